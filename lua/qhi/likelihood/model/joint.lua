-- What data sets must agree on to be fitted together: their sites, and the unit of their durations.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"

local joint = {}

---@alias qhi.Clock "s"|"number" the unit of a protocol's durations: seconds, or one of its own, such as gates

---With nothing in seconds to go by, a shortest evolution of this much is no time in seconds. Beside a frequency in
---hertz it may be longer, though not as long as one gate.
local LONGEST_IN_SECONDS, LONGEST_BESIDE_HERTZ = 0.01, 0.5

---@param source qhi.WithColumns
---@param k integer its place among the data sets
---@return string
function joint.title(source, k)
  return (source.file or ("data set " .. k)) .. (source.protocol.name and " (" .. source.protocol.name .. ")" or "")
end

---@param sources qhi.WithColumns[]
function joint.check_sites(sources)
  local first = table.concat(sources[1].protocol.levels, ", ")
  for k, source in ipairs(sources) do
    local own = table.concat(source.protocol.levels, ", ")
    if own ~= first then
      failure.bad_data("%s has sites of %s levels, but %s has sites of %s", joint.title(sources[1], 1), first,
        joint.title(source, k), own)
    end
  end
end

---Whether any of them wants the effect `offset`. Then it passes over those whose scripts have a parameter in its place.
---@param sources qhi.WithColumns[]
---@return boolean
function joint.wants_offset(sources)
  return lists.find(sources, function(one)
    return one.protocol.columns.time and one.protocol.columns.time.offset ~= false
  end) ~= nil
end

---@param source qhi.WithColumns
---@param is_wanted boolean? as `wants_offset` says of all that were fitted together
---@return boolean
function joint.has_offset(source, is_wanted)
  return source.protocol.columns.time ~= nil and (joint.wants_offset { source } or not is_wanted)
end

---@param source qhi.WithColumns
---@param ranges qhi.Range[] of its own parameters
---@param durations number[] its rows' totals above 0, ascending
---@return qhi.Clock? clock nil if no time passes
function joint.clock_of(source, ranges, durations)
  local columns = source.protocol.columns
  local described = lists.joined(ranges, lists.map(lists.keys(columns), function(name) return columns[name] end))
  local function has(base)
    return lists.find(described, function(one) return one.unit and (quantities.unit(one.unit) or {}).base == base end)
  end
  if not durations[1] then
    return nil
  elseif columns.time and columns.time.unit == "s" then
    return "s"
  elseif has "s" or has "Hz" then
    return durations[1] < LONGEST_BESIDE_HERTZ and "s" or "number"
  end
  return durations[1] < LONGEST_IN_SECONDS and not columns.time and "s" or "number"
end

---Rates of decay are shared, and would be off by the ratio of the two units.
---@param clock qhi.Clock?
---@param title string
---@param other_clock qhi.Clock?
---@param other_title string
function joint.check_clock(clock, title, other_clock, other_title)
  if clock and other_clock and clock ~= other_clock then
    local in_seconds, in_gates = clock == "s" and title or other_title, clock == "s" and other_title or title
    failure.bad_data("%s has durations in seconds, but %s counts them in a unit of its own, such as gates, so they "
      .. "cannot share a rate of decay: give that protocol's steps their lengths in seconds", in_seconds, in_gates)
  end
end

---@param sources qhi.WithColumns[]
---@param sets qhi.CompiledRows[]
---@return qhi.Clock? clock that all of them keep
function joint.clock(sources, sets)
  local first, at = lists.find(sets, function(set) return set.clock end)
  for k, set in ipairs(first and sets or {}) do
    joint.check_clock(first and first.clock, joint.title(sources[at], at or 1), set.clock, joint.title(sources[k], k))
  end
  return first and first.clock
end

return joint
