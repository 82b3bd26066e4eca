-- Which arrays of a file share which axes. netCDF and xarray say so by dimensions, and h5py by scales or labels.
-- Arrays that say nothing are matched by their lengths.
local choice = require "qhi.formats.choice"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local axes = {}

---@class qhi.ArrayAxis
---@field name string
---@field coordinate qhi.LabelledArray?

---@class qhi.LabelledArray: qhi.StoredArray
---@field group string its folder in the file
---@field key string its name there
---@field axes table<integer, qhi.ArrayAxis> those of its dimensions that are named
---@field cells number
---@field is_coordinate boolean?

---netCDF-4 keeps a dimension that has no coordinate as an array that was never written.
---@param array qhi.StoredArray
---@return boolean
local function is_bare_dimension(array)
  return (array.NAME or ""):find "^This is a netCDF dimension but not" ~= nil
end

---@param stored qhi.StoredArray
---@return qhi.LabelledArray
local function located(stored)
  local array = lists.merged(stored, { axes = {}, cells = 1.0 })
  array.group, array.key = stored.path:match "^(.-)/?([^/]*)$"
  for _, dimension in ipairs(stored.dimensions) do
    array.cells = array.cells * dimension.length
  end
  if array.CLASS == "DIMENSION_SCALE" and array.dimensions[1] then
    array.dimensions[1].scale = array.identity
  end
  return array
end

---@param arrays qhi.LabelledArray[]
local function name_axes(arrays)
  local by_identity, by_place, known = {}, {}, {}
  for _, array in ipairs(arrays) do
    by_identity[array.identity or ""], by_place[array.group .. "/" .. array.key] = array, array
  end
  for _, array in ipairs(arrays) do
    for k, dimension in ipairs(array.dimensions) do
      local place = dimension.label and array.group .. "/" .. dimension.label
      local key, scale = dimension.scale or place, by_identity[dimension.scale] or by_place[place]
      if key and not known[key] then
        known[key] = { name = dimension.label or scale and scale.key or "axis" .. k }
        if scale and #scale.dimensions == 1 and not is_bare_dimension(scale) then
          known[key].coordinate, scale.axes[1], scale.is_coordinate = scale, known[key], true
        end
      end
      array.axes[k] = array.axes[k] or known[key]
    end
    for name in (array.coordinates or ""):gmatch "%S+" do
      local coordinate = by_place[array.group .. "/" .. name] or {}
      coordinate.is_coordinate = true
    end
  end
end

---The arrays that hold anything, each once, however many names it has.
---@param listed qhi.StoredArray[]
---@return qhi.LabelledArray[]
function axes.label(listed)
  local first_paths = {}
  local arrays = lists.map(listed, function(stored)
    local identity = stored.identity or stored.path
    first_paths[identity] = first_paths[identity] or stored.path
    return first_paths[identity] == stored.path and located(stored) or nil
  end)
  name_axes(arrays)
  ---@param array qhi.LabelledArray
  return lists.filter(arrays, function(array) return not is_bare_dimension(array) and array.cells > 0 end)
end

---@param array qhi.LabelledArray
---@return integer[] lengths but those of 1
local function extent(array)
  return lists.map(array.dimensions, function(dimension) return dimension.length > 1 and dimension.length or nil end)
end

---@param array qhi.LabelledArray
---@param main qhi.LabelledArray
---@param k integer a dimension of the array
---@return integer[] dimensions of the main array that it could run along
local function matches(array, main, k)
  local axis, length = array.axes[k], array.dimensions[k].length
  return lists.map(main.dimensions, function(dimension, place)
    local other = main.axes[place]
    if axis and other then
      return axis == other and place or nil
    end
    return dimension.length == length and length > 1 and place or nil
  end)
end

---A square array with no labels does not show which of its axes a coordinate belongs to.
---@param array qhi.LabelledArray
---@param main qhi.LabelledArray
---@param places integer[]
---@param chosen qhi.Selection
---@return integer
local function told_apart(array, main, places, chosen)
  local open = {}
  for _, place in ipairs(places) do
    local key = "axis" .. place
    local names = chosen.wanted[key] or {}
    chosen.used[key] = true
    if lists.find(names, function(name) return name == array.key end) then
      return place
    end
    open[#open + 1] = not names[1] and place or nil
  end
  if #open ~= 1 then
    failure.bad_data("the array %s has %d axes as long as %s, and no labels. Say which is which, as in --select %s",
      main.path, #places, array.key, choice.typed(("axis%d=%s"):format(places[1], array.key)))
  end
  return open[1]
end

---Whether two arrays have a value for each of the same points.
---@param array qhi.LabelledArray
---@param main qhi.LabelledArray
---@return boolean
function axes.are_same(array, main)
  if array.group ~= main.group then
    return false
  elseif next(array.axes) and next(main.axes) then
    return #array.dimensions == #main.dimensions
      and not lists.find(array.dimensions, function(_, k) return not matches(array, main, k)[1] end)
  end
  return table.concat(extent(array), " ") == table.concat(extent(main), " ")
end

---For each dimension of an array, the main array's that it runs along, or 0 if its length is 1.
---@param array qhi.LabelledArray
---@param main qhi.LabelledArray
---@param chosen qhi.Selection
---@return integer[]? places nil if it has a dimension that the main array lacks
function axes.places(array, main, chosen)
  local places, taken, is_whole = {}, {}, axes.are_same(array, main)
  for k, dimension in ipairs(array.dimensions) do
    local free = lists.filter(matches(array, main, k), function(place) return not taken[place] end)
    if not free[1] and dimension.length > 1 then
      return nil
    end
    places[k] = free[2] and not is_whole and told_apart(array, main, free, chosen) or free[1] or 0
    taken[places[k]] = true
  end
  return places
end

---@param array qhi.LabelledArray
---@return string such as "6 x 199"
function axes.shape(array)
  return table.concat(lists.map(array.dimensions, function(one) return text.number(one.length) end), " x ")
end

return axes
