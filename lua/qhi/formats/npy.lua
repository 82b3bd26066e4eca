-- NumPy's .npy: counts for a plan, and matrices.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"

local npy = {}

npy.MAGIC = "\x93NUMPY"

local NATIVE, MOST_HEADER = ("=I2"):pack(1) == "\1\0" and "<" or ">", 65536

---@param bytes string|qhi.Bytes
---@return string header
---@return integer offset of the data
local function header_of(bytes)
  bytes = bytes:sub(1, MOST_HEADER + 12)
  local version = bytes:sub(1, 6) == npy.MAGIC and #bytes >= 12 and bytes:byte(7)
  if not version or version < 1 or version > 3 then
    failure.bad_data("not a .npy file of version 1 to 3")
  end
  local length, start = (version == 1 and "<I2" or "<I4"):unpack(bytes, 9)
  if length > MOST_HEADER then
    failure.raise("too_large", "the .npy header is past the limit of 64 KiB")
  elseif start + length - 1 > #bytes then
    failure.bad_data("the file is cut off in its header")
  end
  return bytes:sub(start, start + length - 1), start + length - 1
end

---@param header string
---@return integer[]
local function shape_of(header)
  local shape = {}
  for size in (header:match "['\"]shape['\"]%s*:%s*%(([%d%s,L]*)%)" or ""):gmatch "%d+" do
    shape[#shape + 1] = #size <= 12 and tonumber(size)
      or failure.raise("too_large", "an axis is past the limit of 1e12")
    if shape[#shape] == 0 or #shape > 8 then
      failure.bad_data("expected an array of 1 to 8 axes, none of them empty")
    end
  end
  return shape
end

---@param plan qhi.Plan
---@return boolean whether its lists of labels are in the order of its circuits
local function lists_in_order(plan)
  local probes, settings = plan.probe_labels or {}, plan.setting_labels or {}
  local function comes_at(index, probe, setting)
    local circuit = core.plan_circuit(plan, index)
    return (not probe or core.probe_factor(plan.probes, probe) == core.probe_factor(plan.probes, circuit.probe))
      and (not setting or setting:upper():gsub(" ", "") == circuit.setting)
  end
  local each = #(plan.setting_labels or plan.measure)
  return not lists.find(probes, function(probe, k) return not comes_at((k - 1) * each + 1, probe, nil) end)
    and not lists.find(settings, function(setting, k) return not comes_at(k, nil, setting) end)
end

---The axes must be the plan's own, since any other order has the same number of entries.
---@param shape integer[]
---@param plan qhi.Plan
local function check_axes(shape, plan)
  local leading = table.concat(shape, " x ", 1, #shape - 1)
  local grid = ("%d x %d"):format(#(plan.probe_labels or plan.probes), #(plan.setting_labels or plan.measure))
  local timed = #plan.times .. " x " .. grid
  if leading == ("%.0f"):format(#plan) then
    return
  elseif plan.sample or leading ~= timed and (leading ~= grid or #plan.times > 1) then
    failure.bad_data("the array is %s, but the plan needs circuits x outcomes, %.0f x outcomes%s",
      table.concat(shape, " x "),
      #plan, plan.sample and "" or (", or times x probes x settings x outcomes, %s x outcomes"):format(timed))
  elseif not lists_in_order(plan) then
    failure.bad_data("the plan lists its labels in another order than it runs them, so the axes could follow either: "
      .. "list them as plan:circuits() gives them, or save circuits x outcomes in that order")
  end
end

---Where qubits are not read, a setting can have as many outcomes as an array of bits has qubits.
---@param shape integer[]
---@param plan qhi.Plan
---@return boolean
local function is_grid_of_labels(shape, plan)
  return plan.dimension ~= nil and table.concat(plan.setting_labels or {}):find "[Ii]" ~= nil
    and shape[1] == #(plan.probe_labels or plan.probes) and shape[2] == #plan.setting_labels
end

---@class qhi.NpyArray
---@field offset integer
---@field kind string
---@field size integer
---@field swapped boolean
---@field fortran boolean
---@field shape integer[]

---@param bytes string|qhi.Bytes
---@return qhi.NpyArray
local function describe(bytes)
  local header, offset = header_of(bytes)
  local order, kind, size = header:match "['\"]descr['\"]%s*:%s*['\"]([<>|=])(%a)(%d%d?%d?)['\"]"
  local fortran = header:match "['\"]fortran_order['\"]%s*:%s*(%a+)"
  if not order or fortran ~= "True" and fortran ~= "False" then
    failure.bad_data("expected an array of plain numbers; objects and records are not read")
  end
  return { offset = offset, kind = kind == "b" and "u" or kind, size = tonumber(size), shape = shape_of(header),
    swapped = order:find "[<>]" ~= nil and order ~= NATIVE, fortran = fortran == "True" }
end

---@param bytes string|qhi.Bytes
---@param array qhi.NpyArray
---@param shape integer[]
---@return qhi.Matrix
local function as_matrix(bytes, array, shape)
  if 1.0 * shape[1] * (shape[2] or 1) > 1 << 28 then
    failure.raise("too_large", "a matrix is limited to 2^28 entries")
  end
  return core.array_to_matrix(bytes, array.offset, array.kind, array.size, array.swapped, array.fortran, shape)
end

---@param bytes string|qhi.Bytes
---@param options qhi.LoadOptions
---@return qhi.Counts|qhi.Matrix
function npy.read(bytes, options)
  local array, plan = describe(bytes), options.plan
  local shape = array.shape
  if #shape == 0 then
    failure.bad_data("expected an array with at least one axis")
  elseif plan and options.time and (#plan.times > 1 or plan.times[1] ~= options.time) then
    failure.bad_data("the plan gives the times of an array, so --time cannot apply")
  elseif plan and not is_grid_of_labels(shape, plan) and require("qhi.formats.chip").is_bits(array, plan) then
    return require("qhi.formats.chip").from_bits(bytes, array, plan)
  elseif plan then
    check_axes(shape, plan)
    return core.array_to_counts(bytes, array.offset, array.kind, array.size, array.swapped, array.fortran, shape, plan)
  elseif #shape == 3 and shape[2] == shape[3] and not array.fortran and shape[2] <= 1 << 14 then
    shape = { shape[1] * shape[2], shape[3] } -- a stack of square matrices, such as Kraus operators
  elseif #shape > 2 then
    failure.bad_data("an array of counts needs its plan")
  end
  return as_matrix(bytes, array, shape)
end

local MOST_VALUES = 1 << 24

---@param bytes string
---@param array qhi.NpyArray of NumPy's U, which is UTF-32, or of its S
---@param length integer
---@return string[]
local function strings_of(bytes, array, length)
  local unit = array.kind == "U" and 4 or 1
  local letter, strings = ((array.swapped == (NATIVE == "<")) and ">I" or "<I") .. unit, {}
  if #bytes - array.offset ~= length * array.size * unit then
    failure.bad_data("the array's size is not that of its shape")
  end
  for k = 1, length do
    local codes = { letter:rep(array.size):unpack(bytes, array.offset + (k - 1) * array.size * unit + 1) }
    codes[#codes] = nil
    strings[k] = utf8.char(table.unpack(lists.filter(codes, function(code) return code > 0 and code < 0x110000 end)))
  end
  return strings
end

---As a column of a table: one value, a list, or a list of lists.
---@param bytes string
---@return any
function npy.values(bytes)
  local array = describe(bytes)
  local shape, is_text = array.shape, array.kind == "U" or array.kind == "S"
  if #shape > (is_text and 1 or 2) or array.kind == "c" then
    failure.bad_data("expected real numbers or text, with one entry or row for each circuit")
  elseif 1.0 * (shape[1] or 1) * (shape[2] or 1) > MOST_VALUES then
    failure.raise("too_large", "a column is limited to 2^24 entries")
  end
  local values = is_text and strings_of(bytes, array, shape[1] or 1)
    or lists.map(as_matrix(bytes, array, { shape[1] or 1, shape[2] or 1 }):totable().re,
      function(row) return #shape == 2 and row or row[1] end)
  return #shape == 0 and values[1] or values
end

---@param a qhi.Matrix
---@return string
function npy.from_matrix(a)
  local header = ("{'descr': '%sc16', 'fortran_order': True, 'shape': (%d, %d), }"):format(NATIVE, a:size())
  return npy.MAGIC .. "\1\0" .. ("<s2"):pack(header .. (" "):rep(-(#header + 11) % 64) .. "\n") .. core.matrix_bytes(a)
end

return npy
