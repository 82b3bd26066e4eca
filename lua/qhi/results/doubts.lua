-- The warnings that quote values, and so wait until the fit knows its units.
local drift = require "qhi.likelihood.verdict.drift.report"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local doubts = {}

local MOST_NAMED = 3

---In sigmas: a term that a missing one moves by less is not named.
local MOVED = 2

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
    message = message .. (entry.is_lost and ", which is too much for the fit of their sum to stand for any of them"
      or ", though in no one parameter")
  else
    local said = lists.map(table.move(entry.moved, 1, MOST_NAMED, 1, {}),
      function(moved) return doubts.movement(fit, moved) end)
    said[#said + 1] = entry.moved[#said + 1] and text.counted(#entry.moved - #said, "more value") .. " moved too"
    local widening = fit.options.bootstrap and ", and the bootstrap's errors do not allow for this"
      or ", with errors widened to match"
    message = ("%s: %s. The fit is of their sum%s"):format(message, table.concat(said, "; "),
      fit.errors and widening or "")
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

---The terms of another fit, those that lie furthest from this one's first.
---@param fit qhi.Fit
---@param other { terms: qhi.Terms, errors: qhi.Terms? }
---@param least number sigmas of the other, below which a term goes unsaid
---@param hz boolean?
---@return string[]
local function other_terms(fit, other, least, hz)
  local errors = other.errors or {}
  local function sigmas(name) return math.abs(other.terms[name] - fit.terms[name]) / (errors[name] or 1) end
  local names = lists.filter(text.sorted_keys(other.errors or other.terms),
    function(name) return not (errors[name] and sigmas(name) < least) end)
  return lists.map(lists.sorted(names, function(name) return -sigmas(name) end), function(name, k)
    return k <= MOST_NAMED
      and ("%s = %s"):format(name, doubts.say(fit, hz, name, "term")(other.terms[name], errors[name])) or nil
  end)
end

---@param fit qhi.Fit
function doubts.warn_of_missing(fit)
  local missing = fit.missing
  if not missing then
    return
  end
  local said = table.concat(lists.map(missing.terms, function(term)
    return ("%s = %s%s"):format(term.name, figures.of(fit).term(term.value, term.error),
      term.alike[1] and (" (or else %s)"):format(text.some(term.alike)) or "")
  end), " and ")
  local message = "the counts call for what the model lacks: " .. said
  if missing.in_place_of[1] then
    message = ("%s, which the model lacks, explains the counts at least as well as the effect %s"):format(said,
      table.concat(missing.in_place_of, " and "))
  end
  local moved = other_terms(fit, { terms = missing.answer, errors = missing.errors }, MOVED)
  if moved[1] then
    message = ("%s. Then %s%s"):format(message, table.concat(moved, ", "),
      fit.errors and not fit.options.bootstrap and ", and the errors were widened to reach that" or "")
  end
  if not missing.is_enough then
    message = message .. ". It does not make the fit good, so it may stand in for something else"
  end
  warnings.warn(fit, "missing_term",
    message .. (fit.protocol and ". Add it to the script's H" or ". Add it to --terms"))
end

---@param fit qhi.Fit that has a stray circuit
---@param hz boolean?
---@return string what the other circuits give
function doubts.without_stray(fit, hz)
  local found, show = fit.stray --[[@as qhi.Stray]], figures.of(fit, hz)
  local said = other_terms(fit, found, 0, hz)
  for site, times in ipairs(found.coherence or {}) do
    for _, key in ipairs { "t1", "t2" } do
      said[#said + 1] = times[key] and #said < 2 * MOST_NAMED and ("%s%s = %s"):format(key:upper(),
        found.coherence[2] and " of qubit " .. site or "", show.time(times[key], times[key .. "_error"])) or nil
    end
  end
  return said[1] and table.concat(said, ", ") or "no other answer"
end

---What a stray circuit alone can cause.
local SYMPTOMS = { not_unitary = true, missing_term = true, unusual_effect = true, drift = true }

---@param fit qhi.Fit of all the circuits
---@param without qhi.Fit
---@param found qhi.Stray
---@param is_dropped boolean?
---@param protocol qhi.Protocol?
---@return qhi.Fit
function doubts.with_stray(fit, without, found, is_dropped, protocol)
  local circuit = fit.protocol and "the row " .. notation.row(found.circuit, fit.protocol.columns, protocol)
    or text.circuit(found.circuit)
  if is_dropped then
    without.stray, found.is_left_out = found, true
    table.insert(without.notes, ("Left out %s, which lay %.0f sigma from the fit."):format(circuit, found.nsigma))
    return without
  end
  fit.stray, fit.missing = found, without.missing and fit.missing
  fit.warnings = lists.filter(fit.warnings, function(warning)
    return not SYMPTOMS[warning.code] or lists.find(without.warnings, function(own) return own.code == warning.code end)
  end)
  for _, warning in ipairs(fit.warnings) do
    if warning.code == "poor_fit" then
      warning.message = warning.message:gsub(", so [^,;]*", ", because of one circuit", 1)
    end
  end
  local may_calibrate = fit.signals and not fit.signals[1].calibrated
  warnings.warn(fit, "stray_point", ("%s lies %.0f sigma from the fit. Without it the fit is %s, and gives %s. "
    .. "--drop-stray leaves it out%s"):format(circuit, found.nsigma,
    without.goodness.widened > 1 and "far better" or "good", doubts.without_stray(fit),
    may_calibrate and ", and --calibration-points N says that the last rows are |0> and |1>" or ""))
  return fit
end

return doubts
