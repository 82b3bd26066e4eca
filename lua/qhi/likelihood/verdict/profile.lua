-- The errors of effects beside an H that is too large for the information matrix. Each effect is moved and held, all
-- else is fitted again, and the loss rises by half the square of that move in sigmas.
local climb = require "qhi.likelihood.search.climb"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

---A move alone raises the loss by this much. Then a climb that stops within the tolerance still finds the rise that is
---left to a few percent.
local WANTED_RISE, TOLERANCE = 200, 0.2

---In chance, or in the shortest time. It finds the size of that move.
local TRIAL_MOVE = 1e-3

---@param point qhi.Point
---@param parameter qhi.Parameter
---@param move number
---@return qhi.Point
local function moved(point, parameter, move)
  return lists.merged(point,
    { effects = lists.merged(point.effects, { [parameter] = problems.value(point, parameter) + move }) })
end

---It moves down where it can: noise that rests at 0 can stand in for less of an effect, but not for more.
---@param problem qhi.Problem
---@param best qhi.Point
---@param parameter qhi.Parameter
---@param progress qhi.Progress
---@return number
local function sigma_of(problem, best, parameter, progress)
  local value, knob = problems.value(best, parameter), parameter.knob
  local trial_rise = math.abs(problem:loss(moved(best, parameter, TRIAL_MOVE)) - best.loss)
  local move = math.min(TRIAL_MOVE * math.sqrt(WANTED_RISE / trial_rise), (knob.upper - knob.lower) / 4)
  local start = moved(best, parameter, value - move >= knob.lower and -move or move)
  local rise = climb.within(problem:pinning(parameter), start, TOLERANCE, progress).loss - best.loss
  return move / math.sqrt(2 * math.max(rise, 0))
end

---@param problem qhi.Problem
---@param best qhi.Point
---@param progress qhi.Progress
---@return { sigmas: number[] } by the places of the problem's parameters
---@return table<qhi.Parameter, integer> places
local function profile(problem, best, progress)
  local sigmas, places, count = {}, {}, #problem.parameters
  for k, parameter in ipairs(problem.parameters) do
    places[parameter] = k
    sigmas[k] = parameter.role == "held" and 0
      or sigma_of(problem, best, parameter, progress:part((k - 1) / count, k / count))
  end
  return { sigmas = sigmas }, places
end

return profile
