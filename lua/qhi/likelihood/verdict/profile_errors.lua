-- The errors of effects beside an H that is too large for the information matrix. Each effect is moved and held, all
-- else is fitted again, and the loss rises by half the square of that move in sigmas.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"

---A move alone raises the loss by this much. Then a fit that stops within the tolerance still finds the rise that is
---left to a few percent.
local WANTED_RISE, TOLERANCE, MOST_STEPS = 200, 0.2, 1000

---In chance, or in the shortest time. It finds the size of that move.
local TRIAL_MOVE = 1e-3

---It moves down where it can: noise that rests at 0 can stand in for less of an effect, but not for more.
---@param inquiry qhi.Inquiry
---@param parameter qhi.Parameter
---@param progress qhi.Progress
---@return number sigma
local function profile_error(inquiry, parameter, progress)
  local problem, best = inquiry.problem, inquiry.point
  local value = best.x[parameter.index]
  local trial_rise = math.abs(problem:loss(problems.moved(best, { [parameter] = value + TRIAL_MOVE })) - best.loss)
  local move = math.min(TRIAL_MOVE * math.sqrt(WANTED_RISE / trial_rise), (parameter.upper - parameter.lower) / 4)
  local start = problems.moved(best, { [parameter] = value - move >= parameter.lower and value - move or value + move })
  local refitted = optimise.stage(problem, start, lists.without(inquiry.fitted, { parameter }),
    { floor = problems.FLOOR, tolerance = TOLERANCE, most = MOST_STEPS }, progress)
  return move / math.sqrt(2 * math.max(refitted.loss - best.loss, 0))
end

return profile_error
