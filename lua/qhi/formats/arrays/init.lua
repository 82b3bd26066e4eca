-- The labelled arrays of an HDF5 or netCDF file as a table: a row for each point, and a column for each coordinate
-- and each array of values.
local axes = require "qhi.formats.arrays.axes"
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local names = require "qhi.formats.arrays.names"
local reader = require "qhi.formats.arrays.reader"
local text = require "qhi.base.text"

local arrays = {}

local MOST_ROWS, MOST_CELLS, MOST_COLUMNS = 1 << 24, 1 << 26, 4096

---@class qhi.ArrayTable
---@field csv string
---@field name_of fun(line: integer): string
---@field notes string[]

---@class qhi.ArrayColumn
---@field heading string
---@field array qhi.LabelledArray? none for the index along an axis
---@field places integer[] see axes.places
---@field is_value boolean?
---@field stands_for string? an array whose name says nothing

---@param listed qhi.LabelledArray[]
---@param field "path"|"group"|"key"
---@return string[]
local function distinct(listed, field)
  local seen = {}
  return lists.map(listed, function(array)
    local is_new = not seen[array[field]]
    seen[array[field]] = true
    return is_new and array[field] or nil
  end)
end

---@param array qhi.LabelledArray
local function check_readable(array)
  if array.problem then
    failure.bad_data("%s cannot be read, since it %s", array.path, array.problem)
  end
end

---The arrays that are named as measured values, or else the largest that are named as nothing else.
---@param data qhi.LabelledArray[]
---@param mentions qhi.Mentions
---@return qhi.LabelledArray[]
local function likely_values(data, mentions)
  local function meant_as(meaning)
    return lists.filter(data, function(array) return select(2, names.of(array, mentions)) == meaning end)
  end
  local named, unnamed = meant_as "value", meant_as(nil)
  if named[1] then
    return named
  end
  local _, most = lists.least(unnamed, function(array) return -array.cells end)
  return lists.filter(unnamed, function(array) return array.cells == -most end)
end

---@param data qhi.LabelledArray[]
---@param mentions qhi.Mentions
---@param chosen qhi.Selection
---@return qhi.LabelledArray[]
local function in_one_group(data, mentions, chosen)
  local groups = distinct(chosen.wanted.group and data or likely_values(data, mentions), "group")
  if not groups[2] and not (groups[1] and groups[1] ~= "" and (chosen.wanted.group or chosen.listing == "group")) then
    return lists.filter(data, function(array) return array.group == groups[1] end)
  end
  local group = chosen:one_of("group", lists.map(groups, function(name) return name == "" and "/" or name end))
  return lists.filter(data, function(array) return array.group == group or array.group == "" and group == "/" end)
end

---Whether two arrays of values go into one table, as I and Q do, and not into one each, as two complex arrays do.
---@param array qhi.LabelledArray
---@param main qhi.LabelledArray
---@param mentions qhi.Mentions
---@return boolean
local function go_together(array, main, mentions)
  if array.path == main.path then
    return true
  end
  return axes.are_same(array, main) and not names.is_complex(array) and not names.is_complex(main)
    and select(2, names.of(array, mentions)) == "value" and select(2, names.of(main, mentions)) == "value"
end

---@param all qhi.LabelledArray[]
---@param mentions qhi.Mentions
---@param chosen qhi.Selection
---@return qhi.LabelledArray[] values
---@return qhi.LabelledArray[] rivals other arrays of values, which are not read
local function choose_values(all, mentions, chosen)
  local data = lists.filter(all, function(array) return not array.is_coordinate end)
  data = in_one_group(data, mentions, chosen)
  local likely = likely_values(data, mentions)
  local main = likely[1]
  if not main then
    failure.bad_data("the file holds no array of measured values%s",
      all[1] and ": it has " .. text.some(distinct(all, "path")) or "")
  end
  local are_several = lists.find(likely, function(array) return not go_together(array, main, mentions) end)
  if are_several or chosen.wanted.array or chosen.listing == "array" then
    local offered = chosen.wanted.array and data or likely
    local key = chosen:one_of("array", distinct(offered, "key"))
    main = lists.find(offered, function(array) return array.key == key end) or main
  end
  local values = lists.filter(data, function(array)
    return go_together(array, main, mentions)
      and select(2, names.of(array, mentions)) == select(2, names.of(main, mentions))
  end)
  lists.map(values, check_readable)
  return values, lists.without(likely, values)
end

---Such as a pulse's height in volts, beside the factor that was swept. It tells no two rows apart.
---@param array qhi.LabelledArray
---@param mentions qhi.Mentions
---@return boolean
local function restates_coordinates(array, mentions)
  local is_swept = false
  for k in ipairs(array.dimensions) do
    local coordinate = array.axes[k] and array.axes[k].coordinate
    if not coordinate or coordinate == array then
      return false
    end
    is_swept = is_swept or coordinate.kind == "real"
  end
  return is_swept and array.kind ~= "text" and not select(2, names.of(array, mentions))
    and not names.heading(array, mentions):lower():find "shots"
end

---The other way about: the user has named the height, so it is the factor that says nothing more.
---@param all qhi.LabelledArray[]
---@param mentions qhi.Mentions
---@return table<qhi.LabelledArray, true>
local function replaced_coordinates(all, mentions)
  local replaced = {}
  for _, array in ipairs(all) do
    local swept = lists.map(array.dimensions, function(dimension, k)
      local coordinate = array.axes[k] and array.axes[k].coordinate
      return coordinate and coordinate.kind == "real" and dimension.length > 1 and coordinate or nil
    end)
    if array.is_coordinate and mentions[names.of(array, mentions):lower()] and #swept == 1
      and not select(2, names.of(swept[1], mentions)) then
      replaced[swept[1]] = true
    end
  end
  return replaced
end

---@param main qhi.LabelledArray
---@param array qhi.LabelledArray
---@return boolean
local function is_in_reach(main, array)
  return array.group == main.group or array.is_coordinate == true
    and lists.find(main.dimensions, function(_, k) return main.axes[k] and main.axes[k].coordinate == array end) ~= nil
end

---An axis that no column runs along alone gets a column of its indices.
---@param main qhi.LabelledArray
---@param labels qhi.ArrayColumn[]
---@return qhi.ArrayColumn[]
local function index_columns(main, labels)
  local labelled = {}
  for _, column in ipairs(labels) do
    local places = lists.filter(column.places, function(place) return place > 0 end)
    labelled[#places == 1 and places[1] or 0] = true
  end
  return lists.map(main.dimensions, function(dimension, k)
    if labelled[k] or main.axes[k] and main.axes[k].coordinate or dimension.length == 1 then
      return nil
    end
    return { heading = main.axes[k] and main.axes[k].name or "axis" .. k, places = { k } }
  end)
end

---@param all qhi.LabelledArray[]
---@param options qhi.ReadOptions
---@return qhi.ArrayColumn[] columns with the values last
---@return qhi.LabelledArray[] left_out
local function choose_columns(all, options)
  local mentions, chosen = names.mentioned(options), options.choice --[[@as qhi.Selection]]
  local values, left_out = choose_values(all, mentions, chosen)
  local main, labels, replaced = values[1], {}, replaced_coordinates(all, mentions)
  local function column_of(array, is_value)
    local places = axes.places(array, main, chosen)
    return places and { heading = names.heading(array, mentions), array = array, places = places, is_value = is_value }
  end
  for _, array in ipairs(lists.without(all, lists.joined(values, left_out))) do
    if is_in_reach(main, array) then
      if array.is_coordinate or select(2, names.of(array, mentions)) then
        check_readable(array)
      end
      local is_redundant = replaced[array] or restates_coordinates(array, mentions)
      local column = not array.problem and not is_redundant and column_of(array, false)
      table.insert(column and labels or left_out, column or array)
    end
  end
  local measured = lists.map(values, function(array) return column_of(array, true) end)
  if not select(2, names.of(main, mentions)) and main.kind == "real" and not values[2] then
    measured[1].heading, measured[1].stands_for = names.with_unit("signal", main), main.path
  end
  return lists.joined(labels, index_columns(main, labels), measured), left_out
end

---A run that was stopped leaves its values shorter than their coordinates.
---@param columns qhi.ArrayColumn[]
---@return integer[] shape
local function shape_of(columns)
  local shape, main = {}, columns[#columns].array --[[@as qhi.LabelledArray]]
  for _, column in ipairs(lists.filter(columns, function(one) return one.is_value end)) do
    for k, place in ipairs(column.places) do
      shape[place] = math.min(shape[place] or math.maxinteger, column.array.dimensions[k].length)
    end
  end
  for _, column in ipairs(lists.filter(columns, function(one) return one.array end)) do
    for k, place in ipairs(column.places) do
      if place > 0 and column.array.dimensions[k].length < (shape[place] or 1) then
        failure.bad_data("%s, of shape %s, is too short for %s, of shape %s", column.array.path,
          axes.shape(column.array), main.path, axes.shape(main))
      end
    end
  end
  local rank = 0
  for place in pairs(shape) do
    rank = math.max(rank, place)
  end
  local lengths = {}
  for place = 1, rank do
    lengths[place] = shape[place] or 1
  end
  return lengths
end

---@param columns qhi.ArrayColumn[]
local function check_size(columns)
  local stored = lists.map(columns, function(column) return column.array end)
  local largest = lists.sorted(stored, function(array) return -array.cells end)[1]
  if largest.cells > MOST_ROWS or largest.cells * #columns > MOST_CELLS or #columns > MOST_COLUMNS then
    failure.raise("too_large", ("%s, of shape %s, in a table of %s is past the limit of 2^24 points, 2^26 cells and "
      .. "%d columns"):format(largest.path, axes.shape(largest), text.counted(#columns, "column"), MOST_COLUMNS))
  end
end

---@param column qhi.ArrayColumn
---@return string
local function described(column)
  if not column.array then
    return "i" .. column.places[1]
  end
  return table.concat({ (column.is_value and "v" or "c") .. column.array.number, table.unpack(column.places) }, " ")
end

---@param shape integer[]
---@return fun(line: integer): string
local function namer(shape)
  return function(line)
    local indices, rest = {}, line - 2
    for k = #shape, 1, -1 do
      indices[k], rest = rest % shape[k], rest // shape[k]
    end
    return line < 2 and "the arrays" or ("entry [%s]"):format(table.concat(indices, ", "))
  end
end

---@param bytes string|qhi.Bytes
---@return qhi.LabelledArray[]
---@return table<string, qhi.ArrayTable> made so far, by their columns
local function open(bytes)
  return axes.label(reader.list(bytes)), {}
end

---@param bytes string|qhi.Bytes
---@param columns qhi.ArrayColumn[]
---@param left_out qhi.LabelledArray[]
---@return qhi.ArrayTable
local function table_of(bytes, columns, left_out)
  check_size(columns)
  local shape, notes = shape_of(columns), {}
  local rows, unfilled = reader.table(bytes, shape, lists.map(columns, described))
  if unfilled == #rows then
    failure.bad_data("no point of %s was ever filled in", columns[#columns].array.path)
  elseif unfilled > 0 then
    notes[1] = ("Left out %s that the run never filled."):format(text.counted(unfilled, "row"))
  end
  notes[#notes + 1] = columns[#columns].stands_for and ('Read "%s" as the signal.'):format(columns[#columns].stands_for)
  if left_out[1] then
    notes[#notes + 1] = ("Not read: %s."):format(text.some(distinct(left_out, "path")))
  end
  local header = csv.line(lists.map(columns, function(column) return column.heading end), #columns)
  return { csv = header .. rows, name_of = namer(shape), notes = notes }
end

---@param bytes string|qhi.Bytes
---@param options qhi.ReadOptions
---@return qhi.ArrayTable
function arrays.as_table(bytes, options)
  local all, made = memo.call(options.memo, open, bytes)
  local columns, left_out = choose_columns(all, options)
  local key = table.concat(lists.map(columns, described), ",")
  made[key] = made[key] or table_of(bytes, columns, left_out)
  if options.calibration_points and made[key].csv:sub(-2) == "\n\n" then
    failure.bad_data("the run stopped before its calibration points: leave out --calibration-points")
  end
  return made[key]
end

return arrays
