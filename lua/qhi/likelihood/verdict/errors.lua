-- Errors from the Fisher information at a point, with the noise and the effects that are not held counted as unknown.
local core = require "qhi.core"
local estimates = require "qhi.tomography.estimate"
local levels = require "qhi.likelihood.verdict.levels"
local lists = require "qhi.base.lists"

local errors = {}

---@class qhi.Errors
---@field errors qhi.Terms
---@field covariance qhi.Matrix?
---@field parameters string[]
---@field spacing_errors number[]?
---@field ground_error number? of the lowest level, in the traceless gauge

---@class qhi.Inverse of the information, in the problem's units
---@field of_terms qhi.Matrix
---@field sigmas number[] of H, the plain noise and the effects
---@field undetermined boolean[]
---@field of_noise qhi.Matrix

---@param problem qhi.Problem once it holds the information
---@param held boolean[]?
---@param held_terms boolean[]?
---@return qhi.Inverse
function errors.invert(problem, held, held_terms)
  local of_terms, sigmas, undetermined, of_noise = problem.fitter:covariance(held, held_terms)
  return { of_terms = of_terms, sigmas = sigmas, undetermined = undetermined, of_noise = of_noise }
end

---@param problem qhi.Problem
---@param inverse qhi.Inverse
---@return integer[] terms
function errors.free_terms(problem, inverse)
  return lists.map(inverse.undetermined, function(is_free, k) return k <= problem.unknowns and is_free and k or nil end)
end

---In radians at the longest time. With an error past this the likelihood is far from Gaussian.
local LINEAR_TURN = 0.5

---The steps along a weak direction, each this many times the last, from this turn on.
local FIRST_TURN, STEP, STEPS = 1e-3, 1.5, 20

---A term that acts only through its square, as a detuning does on Rabi's oscillation, has no information at 0, and yet
---is bounded. Its error is the distance at which the information gives that same distance as the error.
---@param problem qhi.Problem
---@param point qhi.Point
---@param held boolean[]?
---@param progress qhi.Progress
---@param floor number?
---@return qhi.Inverse
function errors.unfolded(problem, point, held, progress, floor)
  problem:inform(point, progress, floor)
  local inverse, longest = errors.invert(problem, held), problem.setup.longest
  local _, least =
    lists.least(table.move(inverse.sigmas, 1, problem.unknowns, 1, {}), function(sigma) return -sigma end)
  local is_weak = least and (-least * longest > LINEAR_TURN or #errors.free_terms(problem, inverse) > 0)
  if not is_weak or not problem:is_cheap() then
    return inverse
  end
  local variances, vectors = core.eigh(inverse.of_terms)
  local weakest, direction = math.sqrt(variances[#variances]), {}
  for k = #variances, 1, -1 do -- along every direction that is about as weak, since each may be a fold
    local column = (variances[k] > 1e-3 * variances[#variances] or variances[k] * longest ^ 2 > 1) and vectors:column(k)
    for term = 1, column and #variances or 0 do
      direction[term] = (direction[term] or 0) + column:get(term)
    end
  end
  for step = 0, STEPS - 1 do
    local distance = FIRST_TURN * STEP ^ step / longest
    if distance >= weakest / 2 then
      break
    end
    problem:inform(lists.merged(point, { H = problem:add(point.H, problem:from_values(direction), distance) }),
      progress,
      floor)
    local there = errors.invert(problem, held)
    local variances_there = core.eigh(there.of_terms)
    if #errors.free_terms(problem, there) == 0 and variances_there[#variances_there] <= (STEP * distance) ^ 2 then
      return there
    end
  end
  problem:inform(point, progress, floor)
  return inverse
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param inverse qhi.Inverse
---@param widenings number[] of each term
---@return qhi.Errors
function errors.in_users_units(problem, point, inverse, widenings)
  local names, scales = problem:names(), problem.model and problem.model.scales or {}
  local factors = lists.map(widenings, function(widening, k) return widening / problem.unit / (scales[k] or 1) end)
  local found = { errors = {}, parameters = names }
  for k, name in ipairs(names) do
    found.errors[name] = inverse.sigmas[k] * factors[k]
  end
  if lists.find(factors, function(factor) return factor ~= factors[1] end) then
    local scaling = core.compose(core.identity(#names), factors)
    found.covariance = scaling * inverse.of_terms * scaling
  elseif #names > 0 then
    found.covariance = inverse.of_terms * factors[1] ^ 2
  end
  if not problem.model then
    found.spacing_errors = core.level_errors(point.H, found.covariance)
    found.ground_error = table.remove(found.spacing_errors, 1)
    levels.widen_where_close(found, point.H / problem.unit)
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
