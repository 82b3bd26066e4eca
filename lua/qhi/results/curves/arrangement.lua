-- How to lay out rows with columns: which column runs across, which runs up a map, and which part them into panels.
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local arrangement = {}

---A second column with fewer values gives a panel for each, and not a map.
local LEAST_FOR_MAP = 5

---A column with no more values than this is a choice, such as the state of a control qubit, wherever it changes.
local MOST_CHOICES = 3

---Panels of fewer points show nothing, and scattered points need this many to fill a map.
local LEAST_POINTS, LEAST_SCATTERED = 3, 100

---@class qhi.RowGroup the rows of one panel
---@field rows qhi.StoredRow[] in the order of x
---@field labels table<string, number|string> what they share, and the other panels do not

---@class qhi.Arrangement
---@field x string? none if no number varies
---@field y string?
---@field followers string[] columns that change with x, as a Ramsey scan's phase does
---@field is_curve boolean whether there is a row for any value between two of x
---@field groups qhi.RowGroup[]

---@param row qhi.StoredRow
---@param name string
---@return number|string
local function value_of(row, name)
  return row.values[name] or row[name]
end

---@param listed qhi.StoredRow[]
---@param names string[]
---@return qhi.RowGroup[] in the order of their first rows
local function grouped(listed, names)
  local root, groups = {}, {}
  for _, row in ipairs(listed) do
    local node = root
    for _, name in ipairs(names) do
      local value = value_of(row, name)
      node[value] = node[value] or {}
      node = node[value]
    end
    if not node.rows then
      node.rows, node.labels, groups[#groups + 1] = {}, {}, node
      for _, name in ipairs(names) do
        node.labels[name] = value_of(row, name)
      end
    end
    node.rows[#node.rows + 1] = row
  end
  return groups
end

---@param counts qhi.WithColumns
---@param name string
---@return boolean whether it counts something, such as gates
function arrangement.is_whole(counts, name)
  return counts.columns[name] == "number"
    and not lists.find(counts.rows, function(row) return row.values[name] % 1 ~= 0 end)
end

---@param from number
---@param to number
---@param unit qhi.ColumnUnit
---@return number change which for an angle is the shorter way round
function arrangement.change(from, to, unit)
  return unit == "rad" and (to - from + math.pi) % (2 * math.pi) - math.pi or to - from
end

---Whether a column only ever moves one way as x rises, so that its values between two rows can be told.
---@param groups qhi.RowGroup[]
---@param name string
---@param unit qhi.ColumnUnit
---@return boolean
local function is_steady(groups, name, unit)
  for _, group in ipairs(groups) do
    local rises, falls = false, false
    for k = 2, #group.rows do
      local change = arrangement.change(group.rows[k - 1].values[name], group.rows[k].values[name], unit)
      rises, falls = rises or change > 0, falls or change < 0
    end
    if rises and falls then
      return false
    end
  end
  return true
end

---@param counts qhi.WithColumns
---@param measured qhi.StoredRow[]
---@return string[] labels that vary and are no numbers
---@return string[] numbers that vary, those with fewer values first
---@return table<string, integer> sizes
local function varying(counts, measured)
  local labels = lists.filter({ "probe", "setting" }, function(name) return #grouped(measured, { name }) > 1 end)
  local numbers, sizes = {}, {}
  for _, name in ipairs(counts.column_names) do
    sizes[name] = #rows.distinct(counts, name)
    if sizes[name] > 1 then
      table.insert(counts.columns[name] == "text" and labels or numbers, name)
    end
  end
  return labels, lists.sorted(numbers, function(name) return sizes[name] end), sizes
end

---@param counts qhi.WithColumns
---@param found qhi.Arrangement
---@param measured qhi.StoredRow[] in the order of x
---@param parting string[]
local function settle_followers(counts, found, measured, parting)
  local unsteady = lists.filter(found.followers,
    function(name) return not is_steady(found.groups, name, counts.columns[name]) end)
  if #unsteady == 1 and #measured >= LEAST_SCATTERED * #grouped(measured, parting) then
    found.y = unsteady[1]
  end
  found.is_curve = not (found.y or unsteady[1]
    or lists.find(found.followers, function(name) return arrangement.is_whole(counts, name) end))
end

---@param counts qhi.WithColumns
---@return qhi.Arrangement
function arrangement.of(counts)
  local measured = lists.filter(counts.rows, function(row) return row.shots > 0 end)
  local labels, numbers, sizes = varying(counts, measured)
  if not numbers[1] then
    return { followers = {}, is_curve = false, groups = grouped(measured, {}) }
  end
  local has_times = (sizes.time or 0) >= math.min(LEAST_FOR_MAP, sizes[numbers[#numbers]])
  local x = has_times and "time" or numbers[#numbers]
  local found, free = { x = x, followers = {}, is_curve = false }, {}
  measured = lists.sorted(measured, function(row) return row.values[x] end)
  local known = #grouped(measured, lists.joined(labels, { x }))
  for _, name in ipairs(lists.without(numbers, { x })) do
    local with_it = #grouped(measured, lists.joined(labels, free, { x, name }))
    local is_choice = sizes[name] <= MOST_CHOICES and sizes[x] >= LEAST_POINTS * sizes[name]
    table.insert((with_it > known or is_choice) and free or found.followers, name)
    known = with_it
  end
  if free[1] and sizes[free[#free]] >= LEAST_FOR_MAP then
    found.y = table.remove(free)
  end
  found.groups = grouped(measured, lists.joined(labels, free))
  if #measured < LEAST_POINTS * #found.groups then
    found.groups, found.y = grouped(measured, {}), nil
  elseif not found.y then
    settle_followers(counts, found, measured, lists.joined(labels, free))
  end
  return found
end

---@param group qhi.RowGroup
---@return string[] names of its labels, with the probe and the setting first
function arrangement.label_names(group)
  local first = lists.filter({ "probe", "setting" }, function(name) return group.labels[name] end)
  return lists.joined(first, lists.without(text.sorted_keys(group.labels), first))
end

return arrangement
