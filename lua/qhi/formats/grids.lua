-- A sweep of two columns as NumPy users save it: a list for each axis, or a mesh, and arrays of rows for the values.
local failure = require "qhi.base.failure"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local grids = {}

local MOST_CELLS = 1 << 24

---@param value any
---@return integer[] shape by its first entries
local function shape_of(value)
  local shape = {}
  while type(value) == "table" and value[1] ~= nil do
    shape[#shape + 1], value = #value, value[1]
  end
  return shape
end

---The last axis of an array of counts is its outcomes.
---@param name string
---@param value any
---@return integer[] shape of the sweep that it covers
local function swept_shape(name, value)
  local shape, ranks = shape_of(value), headings.read(name).ranks
  if (ranks.count or math.huge) <= headings.USUAL or ranks.outcome or #shape > 2 then
    shape[#shape] = nil
  end
  return shape
end

---@param name string
---@param value table
---@param height integer
---@param width integer
---@return any[]
local function row_by_row(name, value, height, width)
  local flat = {}
  for row = 1, height do
    if type(value[row]) ~= "table" or #value[row] ~= width then
      failure.bad_data("row %d of %q does not have the %d entries of its first", row, name, width)
    end
    table.move(value[row], 1, width, #flat + 1, flat)
  end
  return flat
end

---@param values table<string, any> by name
---@param is_wanted fun(name: string): boolean
---@return table<string, any> values with one entry for each point; or as they were, if they hold no grid
function grids.flattened(values, is_wanted)
  local names = text.sorted_keys(values)
  local main = lists.find(names, function(name) return #swept_shape(name, values[name]) == 2 and is_wanted(name) end)
  if not main then
    return values
  end
  local height, width = table.unpack(shape_of(values[main]))
  if height * width > MOST_CELLS then
    failure.raise("too_large", "a grid is limited to 2^24 points")
  end
  local flat = lists.merged(values)
  for _, name in ipairs(names) do
    local value, shape = values[name], shape_of(values[name])
    if shape[1] == height and shape[2] == width then
      flat[name] = row_by_row(name, value, height, width)
    elseif #shape == 1 and shape[1] == height and height == width and height > 1 then
      failure.bad_data("%q is square, so nothing shows along which of its axes %q runs. Save a value for each point, "
        .. "as numpy.meshgrid gives", main, name)
    elseif #shape == 1 and (shape[1] == height or shape[1] == width) then
      flat[name] = {}
      for point = 0, height * width - 1 do
        flat[name][point + 1] = value[(shape[1] == height and point // width or point % width) + 1]
      end
    end
  end
  return flat
end

return grids
