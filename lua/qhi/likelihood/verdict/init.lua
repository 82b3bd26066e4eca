-- What the user may believe of the best maximum: its errors, and the warnings.
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local goodness = require "qhi.likelihood.model.goodness"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"
local problems = require "qhi.likelihood.model.problem"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"
local profile = require "qhi.likelihood.verdict.profile"
local replicator = require "qhi.likelihood.verdict.replicate"
local rivals = require "qhi.likelihood.verdict.rivals"
local text = require "qhi.base.text"
local told = require "qhi.likelihood.verdict.effects"
local warnings = require "qhi.tomography.warnings"

local verdict = {}

---Errors cost more than the fit above this dimension, so there they wait to be asked for.
local MOST_DEFAULT_ERRORS = 16

---In radians. One sigma of a phase past this leaves a turn in doubt at under five sigmas.
local COUNTABLE_TURN = 0.7

local LEAST_SCAN = 12

---@param problem qhi.Problem
---@return boolean
local function usually_has_errors(problem)
  return problem.model ~= nil or problem.counts.dimension <= MOST_DEFAULT_ERRORS
end

---Fails at once if errors were asked for that cannot be had.
---@param problem qhi.Problem
---@return boolean
function verdict.wants_errors(problem)
  local request = problem.request
  if request.bootstrap or request.errors == false then
    return false
  elseif request.errors then
    return problem.is_device or problem.fitter:can_inform()
  end
  return usually_has_errors(problem) and problem:can_inform()
end

---The information's rank is also the test of whether the circuits determine H. A full grid needs none.
---@param problem qhi.Problem
---@param search qhi.Search
---@return boolean
local function needs_rank_test(problem, search)
  if search.propagator or not problem:can_inform() then
    return false
  end
  return search.thin or usually_has_errors(problem) and not problem.series
end

---@param search qhi.Search
---@param found qhi.Maxima
local function insist_on_signal(search, found)
  local refusal = search.paper_failure
  if refusal and refusal.code == "no_signal" and not search.is_wide and found:is_poor() then
    error(refusal)
  elseif not goodness.has_signal(found.problem, found.best) then
    failure.raise("no_signal",
      "the counts hold no coherent evolution: no Hamiltonian explains them better than noise does")
  end
end

---A scan counts its own turns, and its search finds the rivals that slip by one.
---@param fit qhi.Fit
---@param problem qhi.Problem
---@param best qhi.Maximum
local function check_leaps(fit, problem, best)
  local times = problem.request.times
  for k = 2, #times < LEAST_SCAN and #times or 0 do
    local turn = times[k] > 2.001 * times[k - 1] and problem:spacing_noise(best, times[k - 1]) * times[k] / problem.unit
    if turn and turn * best.goodness.widened > COUNTABLE_TURN then
      return warnings.warn(fit, "aliased", ("the times up to %s fix H too loosely to count the turns at time %s: "
        .. "add times between them"):format(text.number(times[k - 1]), text.number(times[k])))
    end
  end
end

---@param fit qhi.Fit
---@param widest number
local function warn_of_misfit(fit, widest)
  local test, worst = fit.goodness, {}
  for k = 1, math.min(3, #test.worst) do
    worst[k] = text.circuit(test.worst[k])
  end
  warnings.warn(fit, "poor_fit",
    ("the misfit is %s sigma beyond shot noise, so %s%s; the worst circuits are %s"):format(
    text.format("%.1f", test.nsigma),
    fit.H and "the device is not a noisy unitary of this model" or "a term may be missing",
    fit.errors and (", and the errors were widened %s%s times"):format(widest > test.widened and "up to " or "",
      text.format("%.3g", widest)) or "",
    table.concat(worst, ", ")))
end

---Loss of contrast that several times show to be decay, or to come before any evolution, is explained.
---@param fit qhi.Fit
---@param search qhi.Search
---@param found qhi.Maxima
local function check_unitary(fit, search, found)
  local problem, poor = found.problem, found:is_poor()
  local is_explained = not poor and #problem.times > 1
  if is_explained and #problem.request.effects > 0 then
    return
  end
  local visibility = problem:visibility(found.best, is_explained and 0 or problem.unit)
  local weight = visibility + (1 - visibility) / fit.dimension ^ 2
  warnings.check_weight(fit, poor and search.propagator and math.min(weight, search.propagator.weight) or weight)
end

---@param fit qhi.Fit
---@param search qhi.Search
---@param found qhi.Maxima
---@param sigmas number[]
local function check_aliases(fit, search, found, sigmas)
  local best = found.best
  if rivals.report(fit, found, rivals.among(found, sigmas), sigmas) then
    return
  elseif best.lead and best.lead < found:phase_doubt() then
    warnings.aliased(fit, found.reference ~= nil)
  else
    check_leaps(fit, search.problem, best)
  end
end

---@param fit qhi.Fit
---@param problem qhi.Problem
---@param best qhi.Maximum
local function check_effects(fit, problem, best)
  for _, one in ipairs(problem.parameters or {}) do
    local doubt = one.role == "tested" and one.effect.doubt
      and one.effect.doubt(problems.value(best, one), problem:spread(best.H))
    if doubt then
      warnings.warn(fit, "aliased", doubt)
    end
  end
end

---@param fit qhi.Fit
---@param problem qhi.Problem
local function note_readout(fit, problem)
  local unread =
    lists.map(problem.survey.read, function(axes, q) return problem.setup.reads_bits and axes == 0 and q or nil end)
  fit.unread = unread[1] and unread
  if problem.setup.qubits and not problem.setup.reads_bits then
    table.insert(fit.notes, "Readout error was not fitted: the outcomes of these settings are not qubits' bits.")
  end
end

---@class qhi.Inquiry: qhi.Judged
---@field free qhi.Parameter[] the effects that count as unknown
---@field held boolean[]?
---@field held_unless_fitted boolean[]?
---@field held_among_effects boolean[]? for their own errors: one that is fitted may stand in for one that is not

---@param explained qhi.Explanation
---@return qhi.Inquiry
local function inquiry_of(explained)
  local found, choice = explained.found, explained.choice
  local inquiry = { problem = found.problem, point = found.best, active = {}, free = {}, place = {},
    widened = found.best.goodness.widened }
  if found.problem.parameters and not found.problem.is_device then
    inquiry.active, inquiry.free = choice.active, choice.active
  elseif choice and #choice.active + #choice.candidates > 0 then
    choice.point = found.best
    local weighed = choice:weigh()
    inquiry.active, inquiry.free = choice.active, choice:unknown()
    inquiry.problem, inquiry.place, inquiry.held = weighed.problem, weighed.place, weighed:held(inquiry.free)
    inquiry.held_unless_fitted, inquiry.held_among_effects = weighed:held(inquiry.active), weighed:held(choice:alike())
  end
  return inquiry
end

---An effect that joins at two sigmas adds, on average, this part of the variance that always fitting it would.
local TESTED_SHARE = 0.26

---@param inquiry qhi.Inquiry
---@param inverse qhi.Inverse
local function allow_for_unseen(inquiry, inverse)
  if #inquiry.free == #inquiry.active or inquiry.problem.unknowns == 0 then
    return
  end
  local narrow = errors.invert(inquiry.problem, inquiry.held_unless_fitted)
  inverse.of_terms = inverse.of_terms * TESTED_SHARE + narrow.of_terms * (1 - TESTED_SHARE)
  for k = 1, inquiry.problem.unknowns do
    inverse.sigmas[k] = math.sqrt(inverse.sigmas[k] ^ 2 * TESTED_SHARE + narrow.sigmas[k] ^ 2 * (1 - TESTED_SHARE))
  end
end

---A poor fit's errors grow by the root of its deviance a degree of freedom, or on a device by what the sandwich
---estimate shows, if that is more.
---@param inquiry qhi.Inquiry
---@param inverse qhi.Inverse
---@return number[] widenings of each term
local function widenings_of(inquiry, inverse)
  local problem, widened = inquiry.problem, inquiry.widened
  local variances = widened > 1 and inquiry.held and problem.informed == inquiry.point
    and problem.fitter:scatter(inquiry.held)
  return lists.map(problem:names(), function(_, k)
    return math.max(widened, variances and math.sqrt(variances[k]) / inverse.sigmas[k] or 1)
  end)
end

---@param search qhi.Search
---@param explained qhi.Explanation
---@param progress qhi.Progress
---@return qhi.Fit
---@return qhi.Replicator
function verdict.conclude(search, explained, progress)
  local found, wanted = explained.found, verdict.wants_errors(search.problem)
  local best, problem = found.best, found.problem
  insist_on_signal(search, found)
  local fit, inquiry = problem:to_fit(best), inquiry_of(explained)
  fit.noise, fit.goodness, fit.converged = noise.from_list(best.noise, problem.unit), best.goodness, best.converged

  local inverse, widenings, sigmas = nil, {}, {}
  if wanted or inquiry.held or needs_rank_test(problem, search) then
    inverse = errors.unfolded(inquiry.problem, best, inquiry.held, progress)
    refuse_if_free(inquiry.problem, best, inquiry.held, inverse)
    allow_for_unseen(inquiry, inverse)
    widenings = widenings_of(inquiry, inverse)
  end
  for k = 1, #found.others + (best.lead and 1 or 0) > 0 and problem.unknowns or 0 do
    sigmas[k] = inverse and inverse.sigmas[k] * widenings[k] or problem:spacing_noise(best, math.huge)
    sigmas[k] = problem.exact and 1e-6 / problem.setup.longest or sigmas[k]
  end
  if wanted then
    errors.attach(fit, errors.in_users_units(problem, best, inverse, widenings), problem.request.ground ~= nil)
  end
  if #inquiry.active > 0 and not problem.is_device then
    inverse, inquiry.place = profile(problem, best, progress)
  end
  fit.effects = told.entries(inquiry, inverse, inquiry.held_among_effects)
  fit.coherence = told.coherence(inquiry, inquiry.held)
  fit.notes = explained.choice and told.notes(fit, explained.choice) or {}
  note_readout(fit, problem)

  if not best.converged then
    warnings.warn(fit, "not_converged", "the fit stopped before it reached the maximum of the likelihood")
  end
  check_aliases(fit, search, found, sigmas)
  check_effects(fit, problem, best)
  check_unitary(fit, search, found)
  if found:is_poor() then
    warn_of_misfit(fit,
      -(select(2, lists.least(widenings, function(widening) return -widening end)) or -inquiry.widened))
  end
  return fit, replicator(fit, problem, best, inquiry.free)
end

return verdict
