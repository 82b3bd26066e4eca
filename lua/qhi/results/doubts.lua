-- The warnings that quote values, and so wait until the fit knows its units.
local drift = require "qhi.likelihood.verdict.drift.report"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local doubts = {}

local MOST_NAMED = 3

---@param fit qhi.Fit
---@param hz boolean?
---@param name string
---@param unit string as in qhi.Moved
---@return qhi.Say
function doubts.say(fit, hz, name, unit)
  if unit == "term" and fit.protocol and fit.terms[name] then
    return function(value, sigma) return figures.quantity(value, sigma, fit.units[name]) end
  end
  return figures.of(fit, hz)[unit == "share" and "percent" or unit]
end

---@param fit qhi.Fit
---@param moved qhi.Moved
---@param hz boolean?
---@return string
function doubts.movement(fit, moved, hz)
  local say = doubts.say(fit, hz, moved.name, moved.unit)
  local order = lists.sorted(lists.map(moved.values, function(_, k) return k end),
    function(k) return moved.values[k] end)
  local low, high = order[1], order[#order]
  return ("%s moved between %s and %s, by %s rms"):format(moved.name, say(moved.values[low], moved.errors[low]),
    say(moved.values[high], moved.errors[high]), (say(moved.scatter, moved.scatter):gsub("%b()", "")))
end

---@param fit qhi.Fit
---@param entry qhi.Drift
---@return string
local function drift_message(fit, entry)
  local message = drift.disagreement(entry)
  if not entry.moved[1] then
    message = message .. (entry.mostly and (", most of all in %s, but a fit that lets that move still misses them")
      :format(entry.mostly) or ", though in no one parameter")
  else
    local said = lists.map(table.move(entry.moved, 1, MOST_NAMED, 1, {}),
      function(moved) return doubts.movement(fit, moved) end)
    said[#said + 1] = entry.moved[#said + 1] and text.counted(#entry.moved - #said, "more value") .. " moved too"
    message = ("%s: %s. The fit is of their sum%s"):format(message, table.concat(said, "; "),
      fit.errors and not fit.options.bootstrap and ", with errors widened to match" or "")
  end
  if entry.mimics[1] then
    message = ("%s. In the sum it passes for the effect %s, which no repeat has")
      :format(message, table.concat(entry.mimics, " and "))
  end
  return entry.advice and message .. ". " .. entry.advice or message
end

---What the reader said of the same repeats gives way to this.
---@param fit qhi.Fit
---@param sources qhi.Counts[]
function doubts.warn_of_drift(fit, sources)
  for _, entry in ipairs(fit.drift or {}) do
    local _, earlier = lists.find(fit.warnings, function(warning)
      return lists.find(sources, function(source)
        return source.repeats and source.repeats.over == entry.over and source.repeats.warning == warning.message
      end)
    end)
    if earlier then
      table.remove(fit.warnings, earlier)
    end
    warnings.warn(fit, "drift", drift_message(fit, entry))
  end
end

return doubts
