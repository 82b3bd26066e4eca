-- The warnings that a likelihood fit may carry, but for those of rivals.
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local checks = {}

---In radians. One sigma of a phase past this leaves a turn in doubt at under five sigmas.
local COUNTABLE_TURN = 0.7

---A scan of this many times counts its own turns, and its search finds the rivals that miscount by one.
local LEAST_SCAN = 12

---In sigmas. An answer this near to the end of its range was stopped by it.
local AT_LIMIT = 0.05

---@param fit qhi.Fit
---@param found qhi.Maxima
function checks.gaps(fit, found)
  local problem, best, times = found.problem, found.best, found.problem.request.times
  if #times >= LEAST_SCAN or problem.setup.is_protocol then
    return
  end
  for k = 2, #times do
    local turn = times[k] > 2.001 * times[k - 1] and problem:spacing_noise(best, times[k - 1]) * times[k] / problem.unit
    if turn and turn * best.goodness.widened > COUNTABLE_TURN then
      return warnings.warn(fit, "aliased", ("the times up to %s fix H too loosely to count the turns at time %s: "
        .. "add times between them"):format(text.number(times[k - 1]), text.number(times[k])))
    end
  end
end

---@param fit qhi.Fit
---@param found qhi.Maxima
function checks.effects(fit, found)
  for _, one in ipairs(found.free) do
    local doubt = one.role == "tested" and one.effect.doubt and not found.problem.setup.is_protocol
      and one.effect.doubt(found.best.x[one.index], found.problem:spread(found.best.x))
    if doubt then
      warnings.warn(fit, "aliased", doubt)
    end
  end
end

---Loss of contrast that several times show to be decay, or to come before any evolution, is explained.
---@param fit qhi.Fit
---@param found qhi.Maxima
function checks.unitarity(fit, found)
  local problem, is_poor = found.problem, found:is_poor()
  local is_explained = not is_poor and #problem.groups > 1
  if problem.setup.is_protocol or is_explained and #problem.request.effects > 0 then
    return
  end
  local visibility = problem:visibility(found.best, is_explained and 0 or problem.unit)
  local weight = visibility + (1 - visibility) / fit.dimension ^ 2
  warnings.check_weight(fit, is_poor and found.propagator and math.min(weight, found.propagator.weight) or weight)
end

---An end at 0 is taken for a law, such as that a rate is not negative.
---@param fit qhi.Fit
---@param found qhi.Maxima
---@param sigmas number[] of the terms, in the problem's units
function checks.limits(fit, found, sigmas)
  local compiled = found.problem.request.compiled
  if not compiled then
    return
  end
  for k = 1, compiled.unknowns do
    local term, range, x = compiled.terms[k], compiled.ranges[k], found.best.x[k]
    local near = AT_LIMIT * math.min(sigmas[k], term.upper - term.lower)
    local limit = x - term.lower <= near and range.low or term.upper - x <= near and range.high
    if limit and limit ~= 0 then
      warnings.warn(fit, "at_limit", ("%s is at the end of its range, %s, and may lie beyond: widen the range, or "
        .. "the sweep that it comes from")
        :format(term.name, notation.quantity(assert(text.parse(text.format("%.6g", limit))), nil, term.unit)))
    end
  end
end

---@param fit qhi.Fit
---@param found qhi.Maxima
---@param widest number by which an error was widened
---@param has_chirp boolean
function checks.misfit(fit, found, widest, has_chirp)
  if not found:is_poor() then
    return
  end
  local test, cause, widening = found.best.goodness, "a term may be missing", ""
  if fit.drift or has_chirp then
    cause = "the drift may be the cause"
  elseif fit.missing then
    cause = "the missing term may be the cause"
  elseif fit.H then
    cause = "the device is not a noisy unitary of this model"
  elseif test.misses_calibration then
    cause = "the scan does not reach the levels of its calibration points"
  elseif found.problem.setup.has_script then
    cause = "the protocol leaves something out"
  end
  if fit.errors then
    widening = (", and the errors were widened %s%s times")
      :format(widest > test.widened and "up to " or "", text.format("%.3g", widest))
  end
  local function described(circuit)
    if not found.problem.setup.is_protocol then
      return text.circuit(circuit)
    end
    local sources = lists.map(found.problem.sets, function(set) return set.source --[[@as qhi.WithColumns]] end)
    return notation.row(circuit, lists.merged(table.unpack(lists.map(sources, function(one) return one.columns end))),
      sources[1].protocol)
  end
  warnings.warn(fit, "poor_fit", ("the misfit is %s sigma beyond %s, so %s%s; the worst circuits are %s")
    :format(text.format("%.1f", test.nsigma), found.problem.levels[1] and "the noise" or "shot noise", cause, widening,
      table.concat(lists.map(table.move(test.worst, 1, 3, 1, {}), described), ", ")))
end

return checks
