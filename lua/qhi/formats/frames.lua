-- The shapes in which JSON and NumPy hold a table, brought to one: named columns of one length.
local coordinates = require "qhi.formats.table.coordinates"
local failure = require "qhi.base.failure"
local grids = require "qhi.formats.grids"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local frames = {}

---@class qhi.Frame
---@field length integer
---@field columns table<string, any[]> a record that lacks a key leaves a hole
---@field shared table<string, any> by all records

---json.read_columns gives a list of objects as its columns, with its length under this key.
local LENGTH = 0

---@param value any
---@return boolean
function frames.is_object(value)
  return type(value) == "table" and value[1] == nil
end

---@param value any
---@return boolean
local function is_records(value)
  return type(value) == "table" and value[LENGTH] ~= nil
end

---@param value any
---@return boolean
local function is_list(value)
  return type(value) == "table" and value[1] ~= nil
end

---@param records table
---@param shared table
---@return qhi.Frame
local function of_records(records, shared)
  local columns = lists.merged(records)
  columns[LENGTH] = nil
  return { length = records[LENGTH], columns = columns, shared = shared }
end

---@param value any
---@return any value but a list of objects where it was their columns
function frames.as_written(value)
  if not is_records(value) then
    return value
  end
  local frame, listed = of_records(value, {}), {}
  for k = 1, frame.length do
    listed[k] = {}
  end
  for key, column in pairs(frame.columns) do
    for k, cell in pairs(column) do
      listed[k][key] = cell
    end
  end
  return listed
end

---@param objects any[] whatever is no object is passed over
---@param length integer
---@return table<string, any[]>
function frames.transposed(objects, length)
  local columns = {}
  for k = 1, length do
    if frames.is_object(objects[k]) then
      for key, value in pairs(objects[k]) do
        columns[key] = columns[key] or {}
        columns[key][k] = frames.as_written(value)
      end
    end
  end
  columns[LENGTH] = nil
  return columns
end

---Whether the user has named this column, or it is headed as one that matters. Names such as x or n may be anything.
---@param name string
---@param options qhi.LoadOptions
---@return boolean
function frames.is_wanted(name, options)
  local heading = headings.read(name)
  if options.protocol and coordinates.headed_by(heading, options.protocol --[[@as qhi.Protocol]]) then
    return true
  end
  for _, named in pairs(options.columns or {}) do
    for part in (named .. "+"):gmatch "(.-)%+" do
      if headings.read(part).name == heading.name then
        return true
      end
    end
  end
  for role, rank in pairs(heading.ranks) do
    if role == "time" or rank <= headings.USUAL then
      return true
    end
  end
  return heading.kind ~= nil and name:find "^%a%a?$" == nil
end

---The lists of one length are columns, and all else is shared.
---@param object table
---@param options qhi.LoadOptions
---@return qhi.Frame
function frames.of_columns(object, options)
  local values = {}
  for key, value in pairs(object) do
    values[key] = frames.as_written(value)
  end
  if options.protocol then
    values = grids.flattened(values, function(name) return frames.is_wanted(name, options) end)
  end
  local listed = lists.filter(text.sorted_keys(values), function(key) return is_list(values[key]) end)
  local wanted = lists.filter(listed, function(key) return frames.is_wanted(key, options) end)
  local longest = lists.least(wanted[1] and wanted or listed, function(key) return -#values[key] end)
  local frame = { length = longest and #values[longest] or 1, columns = {}, shared = values }
  local short = lists.find(wanted, function(key) return #values[key] ~= frame.length end)
  if short then
    failure.bad_data("the list %q has %d entries, where %q has %d: give one for each circuit", short, #values[short],
      longest, frame.length)
  end
  for _, key in ipairs(listed) do
    if #values[key] == frame.length then
      frame.columns[key], frame.shared[key] = values[key], nil
    end
  end
  return frame
end

---@param object table
---@return integer
local function count_keys(object)
  local size = 0
  for _ in pairs(object) do
    size = size + 1
  end
  return size
end

---The keys of a data frame's index, in the order of their numbers. Mostly they just count from 0.
---@param object table
---@return string[]
local function index_of(object)
  local keys, size = {}, count_keys(object)
  for k = 1, size do
    keys[k] = ("%d"):format(k - 1)
    if object[keys[k]] == nil then
      keys = text.sorted_keys(object)
      return lists.sorted(keys, function(key) return tonumber(key, 10) or 0 end)
    end
  end
  return keys
end

---An index may be the time, or name the qubit, so it is a column like any other.
---@param frame qhi.Frame
---@param index any
---@return qhi.Frame
local function with_index(frame, index)
  if is_list(index) and #index == frame.length then
    frame.columns[frame.columns.index and "level_0" or "index"] = index
  end
  return frame
end

---@param keys string[]
---@param options qhi.LoadOptions
---@return integer how many of the first are headings, other than the digits that may number rows too
local function count_headings(keys, options)
  return #lists.filter(table.move(keys, 1, 64, 1, {}), function(key)
    return not text.parse(key) and frames.is_wanted(key, options)
  end)
end

---pandas' orient="columns" is an object of columns, and its orient="index" one of rows.
---@param object table<string, table>
---@param options qhi.LoadOptions
---@return qhi.Frame?
local function of_objects(object, options)
  local outer = index_of(object)
  local inner = index_of(object[outer[1]])
  local function in_order(by_key, keys)
    return lists.map(keys, function(key) return by_key[key] end)
  end
  if count_headings(outer, options) <= count_headings(inner, options) then
    local columns = frames.transposed(in_order(object, outer), #outer)
    return with_index({ length = #outer, columns = columns, shared = {} }, outer)
  end
  local frame = { length = #inner, columns = {}, shared = {} }
  for _, key in ipairs(outer) do
    frame.columns[key] = in_order(object[key], inner)
    if #frame.columns[key] ~= #inner or count_keys(object[key]) ~= #inner then
      failure.bad_data("the columns %q and %q do not have the same rows", outer[1], key)
    end
  end
  return with_index(frame, inner)
end

---pandas' orient="split" has the names, and a list for each row.
---@param object { columns: any[], data: any[], index: any }
---@return qhi.Frame
local function of_split(object)
  local frame = { length = #object.data, columns = {}, shared = {} }
  for column, name in ipairs(object.columns) do
    if type(name) == "table" or frame.columns[text.scalar(name)] then
      failure.bad_data("column %d does not have one name of its own", column)
    end
    frame.columns[text.scalar(name)] = lists.map(object.data, function(row, k)
      if type(row) ~= "table" or #row ~= #object.columns then
        failure.bad_data("record %d does not have the %d values that the columns name", k, #object.columns)
      end
      return row[column]
    end)
  end
  return with_index(frame, object.index)
end

---@param value any as json.read_columns gives it
---@param options qhi.LoadOptions
---@return qhi.Frame? frame nil if this is no table
function frames.of_json(value, options)
  if is_records(value) then
    return of_records(value, {})
  elseif not frames.is_object(value) or next(value) == nil then
    return nil
  elseif is_list(value.columns) and is_list(value.data) and is_list(value.data[1]) then
    return of_split(value)
  end
  local holders, are_objects = {}, true
  for key, member in pairs(value) do
    are_objects = are_objects and frames.is_object(member) and not is_records(member)
    holders[#holders + 1] = is_records(member) and not headings.read(key).ranks.count and key or nil
  end
  if are_objects then
    return of_objects(value, options)
  elseif not holders[1] then
    return frames.of_columns(value, options)
  end
  local shared = lists.merged(value)
  shared[holders[1]] = nil
  if frames.is_object(shared.schema) and shared.schema.pandas_version then -- of orient="table"
    shared.schema = nil
  end
  return not holders[2] and of_records(value[holders[1]], shared) or nil
end

return frames
