-- The unit of a table's times, from its heading, its cells, a column of units or a comment.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local times = {}

---Cells in several units are brought to the smallest, or to the one that was given if some cell has it.
---@param found table<qhi.Unit, true>
---@param stated qhi.Unit? by the heading
---@param given qhi.Unit?
---@return qhi.Unit?
local function common_unit(found, stated, given)
  local listed = text.sorted_keys(found)
  local other = stated and lists.find(listed, function(unit) return unit ~= stated end)
  if other then
    failure.bad_data("the times are headed as %s, but some are written in %s", stated, other)
  end
  return stated or found[given] and given or lists.least(listed, function(unit) return units.SECONDS[unit] end)
end

---@param label string
---@param unit qhi.Unit
---@param must_say boolean whether a bare number is of no known unit
---@param delimiter string
---@return string
local function in_unit(label, unit, must_say, delimiter)
  local digits, own = units.split(label)
  if not own and must_say and (text.parse((digits:gsub(",", "."))) or 0) ~= 0 then
    failure.bad_data("the time %s has no unit, where others have: write it, or give --unit", label)
  end
  local mark = digits:match "^[1-9]%d?%d?([.,])%d%d%d$"
  if own and own ~= unit and mark and mark ~= (delimiter == ";" and "," or ".") then
    failure.bad_data("the time %s is ambiguous: its mark could be a decimal one or could group thousands", label)
  end
  return own and units.shifted(digits, units.shift(own, unit)) or label
end

---@param nanoseconds string[]
---@return qhi.Unit
local function largest_whole_unit(nanoseconds)
  return lists.find(units.NAMES, function(unit)
    return not lists.find(nanoseconds, function(digits)
      return (text.parse(units.shifted(digits, units.shift("ns", unit))) or 0) % 1 ~= 0
    end)
  end) or "ns"
end

---@param survey qhi.TableSurvey
---@return qhi.Unit? unit
---@return string? other a unit that qhi does not know, such as dt
function times.read_unit(survey)
  local layout, given = survey.layout, survey.sheet.options.unit
  local written = survey.roles.time and survey.sheet.header.headings[survey.roles.time[1]].unit
  if written and layout.unit and (units.named(written) or written) ~= (units.named(layout.unit) or layout.unit) then
    failure.bad_data("the times are headed as %s, but a comment says %s", written, layout.unit)
  end
  written = written or layout.unit
  local stated = written and units.named(written)
  local listed, found = layout.time and survey.labels_in(layout.time) or {}, {}
  for _, label in ipairs(listed) do
    found[select(2, units.split(label)) or ""] = true
  end
  found[""] = nil
  local unit = common_unit(found, stated, given)
  local durations = lists.map(listed, units.duration)
  if durations[1] then
    unit, survey.durations = unit or given or largest_whole_unit(durations), true
  end
  if next(found) or durations[1] then
    layout.time.dictionary = {}
    for _, label in ipairs(listed) do
      local nanoseconds = units.duration(label)
      layout.time.dictionary[label] = nanoseconds and units.shifted(nanoseconds, units.shift("ns", unit))
        or in_unit(label, unit, not (stated or given), layout.delimiter)
    end
  end
  return unit, not unit and written ~= "" and written or nil
end

return times
