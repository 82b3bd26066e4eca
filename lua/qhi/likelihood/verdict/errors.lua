-- Errors from the Fisher information at a point, with the noise and the effects that are not held counted as unknown.
local core = require "qhi.core"
local estimates = require "qhi.tomography.estimate"
local informations = require "qhi.likelihood.model.information"
local levels = require "qhi.likelihood.verdict.levels"
local lists = require "qhi.base.lists"
local told = require "qhi.likelihood.verdict.effects"

local errors = {}

---@class qhi.Errors
---@field errors qhi.Terms
---@field covariance qhi.Matrix?
---@field parameters string[]
---@field spacing_errors number[]?
---@field ground_error number? of the lowest level, in the traceless gauge

---@param problem qhi.Problem
---@param inverse qhi.Inverse
---@return integer[] terms
function errors.free_terms(problem, inverse)
  return lists.map(inverse.undetermined, function(is_free, k) return k <= problem.unknowns and is_free and k or nil end)
end

---A term that acts through its square stands twice as many errors from 0 as the loss bears out, so
---near the bar the loss decides.
---@param problem qhi.Problem
---@param point qhi.Point
---@param sigmas number[]
---@return number[] terms with 0 for each that is not seen
function errors.seen_terms(problem, point, sigmas)
  return lists.map(problem:names(), function(_, k)
    local score = math.abs(point.x[k]) / sigmas[k]
    if score >= told.SEEN and score < 2 * told.SEEN then
      score = math.sqrt(2 * math.max(0, problem:loss(problem:with_terms(point, { [k] = 0 })) - problem:loss(point)))
    end
    return score >= told.SEEN and point.x[k] or 0
  end)
end

---In radians at the longest time. With an error past this the likelihood is far from Gaussian.
local LINEAR_TURN = 0.5

---The steps along a weak direction, each this many times the last, from this turn on.
local FIRST_TURN, STEP, STEPS = 1e-3, 1.5, 20

---Along every direction that is about as weak as the weakest, since each may be a fold.
---@param covariance qhi.Matrix
---@param longest number
---@return number[] direction
---@return number sigma of the weakest
local function weak_direction(covariance, longest)
  local variances, vectors = core.eigh(covariance)
  local direction = lists.map(variances, function() return 0 end)
  for k, variance in ipairs(variances) do
    if variance > 1e-3 * variances[#variances] or variance * longest ^ 2 > 1 then
      for term in ipairs(direction) do
        direction[term] = direction[term] + vectors:get(term, k)
      end
    end
  end
  return direction, math.sqrt(variances[#variances])
end

---A term that acts only through its square, as a detuning does on Rabi's oscillation, has no information at 0, and yet
---is bounded. Its error is the distance at which the information gives that same distance as the error.
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param progress qhi.Progress
---@return qhi.Inverse with the covariance of the terms
---@return qhi.Information that it is the inverse of
function errors.unfolded(information, unknown, progress)
  local problem, point, inverse = information.problem, information.point, information:inverse(unknown, "terms")
  local longest = problem.setup.longest
  local is_weak = lists.find(table.move(inverse.sigmas, 1, problem.unknowns, 1, {}), function(sigma, k)
    return sigma * longest > LINEAR_TURN or inverse.undetermined[k]
  end)
  if not is_weak or not problem:is_cheap(information.listed) then
    return inverse, information
  end
  local direction, weakest = weak_direction(inverse.covariance, longest)
  for step = 0, STEPS - 1 do
    local distance = FIRST_TURN * STEP ^ step / longest
    if distance >= weakest / 2 then
      break
    end
    local moved = problem:with_terms(point, problem:shifted(point.x, direction, distance))
    local there = informations.at(problem, moved, information.listed, progress, information.view)
    local its_inverse = there:inverse(unknown, "terms")
    if #errors.free_terms(problem, its_inverse) == 0
      and select(2, weak_direction(its_inverse.covariance, longest)) <= STEP * distance then
      return its_inverse, there
    end
  end
  return inverse, information
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param inverse qhi.Inverse
---@param widenings number[] of each term
---@return qhi.Errors
function errors.in_users_units(problem, point, inverse, widenings)
  local names = problem:names()
  local factors = lists.map(widenings, function(widening, k) return widening * problem:worth(k) end)
  local found = { errors = {}, parameters = names }
  for k, name in ipairs(names) do
    found.errors[name] = inverse.sigmas[k] * factors[k]
  end
  if lists.find(factors, function(factor) return factor ~= factors[1] end) then
    local scaling = core.compose(core.identity(#names), factors)
    found.covariance = scaling * inverse.covariance * scaling
  elseif #names > 0 then
    found.covariance = inverse.covariance * factors[1] ^ 2
  end
  if problem:is_dense() then
    local H = problem:to_matrix(point.x)
    found.spacing_errors = core.level_errors(H, found.covariance)
    found.ground_error = table.remove(found.spacing_errors, 1)
    levels.widen_where_close(found, H / problem.unit)
  end
  return found
end

---@param fit qhi.Fit
---@param found qhi.Errors
---@param grounded boolean whether the fit will have an identity term, which moves with the lowest level
function errors.attach(fit, found, grounded)
  fit.errors, fit.covariance, fit.parameters = found.errors, found.covariance, found.parameters
  fit.spacing_errors = found.spacing_errors
  if grounded then
    fit.errors[estimates.identity_name(fit.dimension)] = found.ground_error
  end
end

return errors
