-- NumPy's .npy: counts for a plan, and matrices.
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local number_formats = require "qhi.formats.number_formats"
local pickle = require "qhi.formats.pickle"
local text = require "qhi.base.text"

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
---@field unit string of durations and dates
---@field swapped boolean
---@field fortran boolean
---@field shape integer[]

---@param bytes string|qhi.Bytes
---@return qhi.NpyArray
local function describe(bytes)
  local header, offset = header_of(bytes)
  local order, kind, size, unit = header:match "['\"]descr['\"]%s*:%s*['\"]([<>|=])(%a)(%d*)%[?(%a*)%]?['\"]"
  local fortran = header:match "['\"]fortran_order['\"]%s*:%s*(%a+)"
  if not order or #size > 9 or fortran ~= "True" and fortran ~= "False" then
    failure.bad_data("expected an array of plain numbers; records are not read")
  end
  return { offset = offset, kind = kind == "b" and "u" or kind, size = tonumber(size) or 0, unit = unit,
    shape = shape_of(header), swapped = order:find "[<>]" ~= nil and order ~= NATIVE, fortran = fortran == "True" }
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

---@param values any[] circuits by outcomes
---@param plan qhi.WithColumns
---@param options qhi.ReadOptions
---@return qhi.Counts
local function of_protocol(values, plan, options)
  if options.time then
    failure.bad_data("the plan gives the times of an array, so --time cannot apply")
  elseif #values ~= #plan or type(values[1]) ~= "table" or type(values[1][1]) ~= "number" then
    failure.bad_data("expected an array with a row of counts for each of the plan's %d circuits", #plan)
  end
  local cells = {}
  for _, row in ipairs(values) do
    table.move(row, 1, #row, #cells + 1, cells)
  end
  return rows.from_cells(plan, cells)
end

---@param bytes string|qhi.Bytes
---@param options qhi.LoadOptions
---@return qhi.Counts|qhi.Matrix
function npy.read(bytes, options)
  local array, plan = describe(bytes), options.plan
  local shape = array.shape
  if not array.kind:find "[iufc]" then
    failure.bad_data("expected an array of plain numbers; text, objects and dates are read only as columns in a .npz")
  elseif #shape == 0 then
    failure.bad_data("expected an array with at least one axis")
  elseif rows.is(plan) then
    return of_protocol(npy.values(bytes), plan --[[@as qhi.WithColumns]], options)
  elseif options.protocol then
    failure.bad_data("a bare array has no columns: give the protocol's plan, or save the columns beside it in a .npz")
  elseif plan and options.time and (#plan.times > 1 or plan.times[1] ~= options.time) then
    failure.bad_data("the plan gives the times of an array, so --time cannot apply")
  elseif plan and not is_grid_of_labels(shape, plan) and require("qhi.formats.chip").is_bits(array, plan) then
    local read = require("qhi.formats.chip").from_bits(bytes, array, plan)
    if shape[3] > 1 then
      counts.remark(read, "The last axis of the array is read from the left of the labels: its entry 0 is qubit 1. If "
        .. "entry 0 is Qiskit's bit 0, which is at the right, save the array as bits[..., ::-1].")
    end
    return read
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
---@param array qhi.NpyArray
---@param length integer
---@param item integer bytes
---@param read fun(entry: string): any
---@return any[]
local function read_entries(bytes, array, length, item, read)
  if #bytes - array.offset ~= length * item then
    failure.bad_data("the array's size is not that of its shape")
  end
  local entries, known = {}, {}
  for k = 1, length do
    local entry = bytes:sub(array.offset + (k - 1) * item + 1, array.offset + k * item)
    known[entry] = known[entry] or read(entry)
    entries[k] = known[entry]
  end
  return entries
end

---@param entry string in UTF-32
---@param order string
---@return string
local function from_utf32(entry, order)
  return (entry:gsub("....", function(letter)
    local code = (order .. "I4"):unpack(letter)
    return code > 0 and code < 0x110000 and utf8.char(code) or ""
  end))
end

local SECONDS = { D = 86400, h = 3600, m = 60, s = 1, ms = 1e-3, us = 1e-6, ns = 1e-9, ps = 1e-12 }

---NumPy's timedelta64 and datetime64 count their unit, the second from 1970. The least number stands for none.
---@param ticks integer
---@param array qhi.NpyArray
---@return string
local function clock_text(ticks, array)
  local seconds = SECONDS[array.unit] or failure.bad_data("its unit of time, %q, is not read", array.unit)
  if ticks == math.mininteger then
    return ""
  elseif array.kind == "M" then
    return number_formats.date(ticks * (seconds / 86400) + number_formats.UNIX_EPOCH)
  end
  return ("PT%sS"):format(text.format("%.12f", ticks * 1.0 * seconds))
end

---@param bytes string
---@param array qhi.NpyArray
---@param length integer
---@return any[] entries in the order of the file
local function entries_of(bytes, array, length)
  local order = array.swapped == (NATIVE == "<") and ">" or "<"
  if array.kind == "U" then
    return read_entries(bytes, array, length, 4 * array.size, function(entry) return from_utf32(entry, order) end)
  elseif array.kind == "S" then
    return read_entries(bytes, array, length, array.size, function(entry) return entry:match "^[^\0]*" end)
  elseif array.kind:lower() == "m" then
    return read_entries(bytes, array, length, 8, function(entry)
      return clock_text((order .. "i8"):unpack(entry), array)
    end)
  elseif array.kind:find "[iu]" and array.size == 8 then -- a bitstring of 17 digits or more fits no double
    return read_entries(bytes, array, length, 8, function(entry)
      local whole = (order .. "i8"):unpack(entry)
      local tens = (whole >> 1) // 5
      return whole < 0 and array.kind == "u" and ("%d%d"):format(tens, whole - 10 * tens) or whole
    end)
  elseif array.kind == "O" then
    local entries = pickle.entries(bytes, array.offset + 1)
    return #entries == length and entries or failure.bad_data("the array's size is not that of its shape")
  end
  return as_matrix(bytes, array, { 1, length }):totable().re[1]
end

---As a column of a table: one value, a list, or a list of lists.
---@param bytes string
---@return any
function npy.values(bytes)
  local array = describe(bytes)
  local shape = array.shape
  local size = 1.0
  for _, length in ipairs(shape) do
    size = size * math.max(1, length)
  end
  if #shape > 3 or array.kind == "c" then
    failure.bad_data("expected real numbers or text, with one entry or row for each circuit")
  elseif size > MOST_VALUES then
    failure.raise("too_large", "a column is limited to 2^24 entries")
  end
  local by_columns, strides, count = array.fortran and array.kind ~= "O", {}, 1
  for k = 1, #shape do
    local axis = by_columns and k or #shape + 1 - k
    strides[axis], count = count, count * shape[axis]
  end
  local entries = entries_of(bytes, array, count)
  local function nested(axis, start)
    if axis > #shape then
      return entries[start]
    end
    local part = {}
    for k = 1, shape[axis] do
      part[k] = nested(axis + 1, start + (k - 1) * strides[axis])
    end
    return part
  end
  return #shape == 1 and entries or nested(1, 1)
end

---@param bytes string
---@return integer? length of an array that could label the rows of a table, as a signal or a trace could not
function npy.labels(bytes)
  local header = header_of(bytes)
  local shape = shape_of(header)
  return #shape == 1 and not header:find "['\"][<>]c%d" and shape[1] or nil
end

---@param a qhi.Matrix
---@return string
function npy.from_matrix(a)
  local header = ("{'descr': '%sc16', 'fortran_order': True, 'shape': (%d, %d), }"):format(NATIVE, a:size())
  return npy.MAGIC .. "\1\0" .. ("<s2"):pack(header .. (" "):rep(-(#header + 11) % 64) .. "\n") .. core.matrix_bytes(a)
end

return npy
