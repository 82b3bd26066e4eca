-- What the user may believe of the best maximum: its errors, its effects, its rivals and the warnings.
local caution = require "qhi.likelihood.verdict.caution"
local checks = require "qhi.likelihood.verdict.checks"
local coherence = require "qhi.likelihood.verdict.coherence"
local drift = require "qhi.likelihood.verdict.drift"
local drift_report = require "qhi.likelihood.verdict.drift.report"
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local find_chirp = require "qhi.likelihood.verdict.chirp"
local find_missing = require "qhi.likelihood.verdict.missing"
local full_covariance = require "qhi.likelihood.verdict.covariance"
local goodness = require "qhi.likelihood.model.goodness"
local informations = require "qhi.likelihood.model.information"
local inquiries = require "qhi.likelihood.verdict.inquiry"
local lists = require "qhi.base.lists"
local noise = require "qhi.likelihood.verdict.noise"
local refuse_if_overdamped = require "qhi.likelihood.verdict.overdamped"
local replicator = require "qhi.likelihood.verdict.replicate"
local report_priors = require "qhi.likelihood.verdict.priors"
local rivals = require "qhi.likelihood.verdict.rivals"
local signals = require "qhi.likelihood.verdict.signals"
local test_parts = require "qhi.likelihood.verdict.parts"
local told = require "qhi.likelihood.verdict.effects"
local warn_of_unusual = require "qhi.likelihood.verdict.unusual"
local warnings = require "qhi.tomography.warnings"

local verdict = {}

---Errors of every term cost more than the fit above this dimension, so there they wait to be asked for.
local MOST_DEFAULT_ERRORS = 16

---@param problem qhi.Problem
---@return boolean
local function usually_has_errors(problem)
  return not problem:is_dense() or problem.setup.dimension <= MOST_DEFAULT_ERRORS
end

---Fails at once if errors were asked for that cannot be had.
---@param problem qhi.Problem
---@return boolean
function verdict.wants_errors(problem)
  local request = problem.request
  if request.bootstrap or request.errors == false then
    return false
  elseif request.errors then
    return informations.check_size(problem)
  end
  return usually_has_errors(problem) and informations.is_within_limits(problem)
end

---The information's rank is also the test of whether the circuits determine the terms. A full grid needs none.
---@param found qhi.Maxima
---@return boolean
local function needs_rank_test(found)
  local problem = found.problem
  if found.propagator or not informations.is_within_limits(problem) then
    return false
  end
  return found.is_thin or usually_has_errors(problem) and not problem.series
end

---@param found qhi.Maxima
local function insist_on_signal(found)
  local refusal = found.paper_failure
  if refusal and refusal.code == "no_signal" and not found.is_wide and found:is_poor() then
    error(refusal)
  elseif goodness.has_signal(found.problem, found.best) then
    return
  elseif found.problem.setup.has_script then
    failure.raise("no_signal", "the data do not change from row to row as the protocol can make them: no values in "
      .. "its ranges explain them better than a constant does")
  end
  failure.raise("no_signal",
    "the counts hold no coherent evolution: no Hamiltonian explains them better than noise does")
end

---@param inquiry qhi.Inquiry
---@return number[] sigmas of the terms, in the problem's units; rough ones where there is no information
local function sigmas_of(inquiry)
  local problem, sigmas = inquiry.problem, {}
  local rough = problem.exact and 1e-6 / problem.setup.longest or problem:spacing_noise(inquiry.point, math.huge)
  for k = 1, problem.unknowns do
    sigmas[k] = inquiry.inverse and not problem.exact and inquiry.inverse.sigmas[k] * inquiry.widenings[k] or rough
  end
  return sigmas
end

---@param fit qhi.Fit
---@param found qhi.Maxima
---@param inquiry qhi.Inquiry
---@param doubt qhi.Doubt
local function warn(fit, found, inquiry, doubt)
  local best, sigmas = found.best, sigmas_of(inquiry)
  if not best.converged then
    warnings.warn(fit, "not_converged", "the fit stopped before it reached the maximum of the likelihood")
  end
  if not rivals.report(fit, found, rivals.among(found, sigmas), sigmas) then
    if best.lead and best.lead < found:phase_doubt() then
      warnings.aliased(fit, found.reference ~= nil)
    else
      checks.gaps(fit, found)
    end
  end
  rivals.check_reference(fit, found, sigmas)
  checks.limits(fit, found, sigmas)
  checks.effects(fit, found)
  checks.unitarity(fit, found)
  checks.misfit(fit, found, inquiries.widest(inquiry), doubt.chirp ~= nil)
  warn_of_unusual(fit, doubt.effects or fit.effects or {}, found)
  if doubt.chirp then
    warnings.warn(fit, "drift", doubt.chirp)
  end
end

---Where repeats that disagree leave no answer, they are the cause, whatever else seems to be.
---@param found qhi.Maxima
---@param drifts qhi.FoundDrift[]
---@param wants_errors boolean
---@param progress qhi.Progress
---@return qhi.Inquiry
local function inquire(found, drifts, wants_errors, progress)
  local inquiry, refusal = failure.attempt(function()
    insist_on_signal(found)
    local made = inquiries.new(found, wants_errors or needs_rank_test(found), progress)
    refuse_if_overdamped(found, sigmas_of(made), progress)
    return made
  end)
  local lost = lists.find(drifts, function(one) return not one.moved[1] end)
  if not inquiry and lost and (refusal.code == "no_signal" or refusal.code == "incomplete") then
    failure.raise(refusal.code, ("%s, and no one H fits their sum%s"):format(
      drift_report.disagreement(lists.merged(lost, { over = lost.repeats.over })),
      lost.repeats.advice and ". " .. lost.repeats.advice or ""))
  elseif not inquiry then
    error(refusal)
  end
  for _, one in ipairs(drifts) do
    inquiries.allow_for(inquiry, one.shifts)
  end
  return inquiry
end

---A way in which the model may be wrong, that the counts point to.
---@class qhi.Doubt
---@field gain number in deviance
---@field shift table<integer, number> of each parameter, if it is so
---@field missing qhi.Missing?
---@field chirp string? a warning
---@field effects qhi.EffectValue[]? with their errors before this widened them

---The errors allow for the likeliest.
---@param found qhi.Maxima
---@param inquiry qhi.Inquiry
---@param progress qhi.Progress
---@return qhi.Doubt?
local function doubt_model(found, inquiry, progress)
  local doubts = { (find_missing(found, inquiry, progress)) }
  doubts[#doubts + 1] = find_chirp(found, inquiry, progress)
  local likeliest = lists.least(doubts, function(one) return -one.gain end)
  if likeliest then
    likeliest.effects = told.entries(inquiry)
    inquiries.allow_for(inquiry, { likeliest.shift })
  end
  return likeliest
end

---@param fit qhi.Fit
---@param costs qhi.Cost[]
---@return string[] effects of which a warning or a note of their own speaks
local function told_already(fit, costs)
  return lists.joined(lists.map(costs, function(cost) return cost.effect.name end),
    fit.missing and fit.missing.in_place_of or {},
    table.unpack(lists.map(fit.drift or {}, function(one) return one.mimics end)))
end

---@param found qhi.Maxima
---@param progress qhi.Progress
---@return qhi.Fit
---@return qhi.Replicator
function verdict.conclude(found, progress)
  local problem, best = found.problem, found.best
  local fit, wants_errors = problem:to_fit(best), verdict.wants_errors(problem)
  fit.goodness, fit.converged = best.goodness, best.converged

  local drifts = drift.find(found, progress:part(0, 0))
  local inquiry = inquire(found, drifts, wants_errors, progress)
  local doubt = not drifts[1] and doubt_model(found, inquiry, progress:part(1, 1)) or {}
  if wants_errors then
    errors.attach(fit, errors.in_users_units(problem, best, inquiry.inverse, inquiry.widenings),
      problem.request.ground ~= nil)
  end
  if wants_errors or problem.request.bootstrap then
    fit.full_covariance = full_covariance(inquiry)
  end
  fit.effects, fit.coherence = told.entries(inquiry, progress), coherence(inquiry, found.choice)
  local costs = caution.costs(fit, inquiry)
  fit.drift, fit.missing = drift_report.entries(fit, found.choice, drifts), doubt.missing
  fit.notes = told.notes(fit, found.choice, told_already(fit, costs))
  caution.note(fit, problem, costs)
  fit.signals = signals.entries(inquiry)
  noise.attach(fit, inquiry)

  warn(fit, found, inquiry, doubt)
  report_priors(fit, found)
  test_parts(fit, found, progress:part(1, 1))
  return fit, replicator(fit, inquiry)
end

return verdict
