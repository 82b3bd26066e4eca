-- Fisher scoring for an effect whose allowed values are a convex set that bounds cannot describe. Each step minimises
-- the quadratic model within that set, by the alternating direction method (Boyd and others, 2011).
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"

local cone = {}

local MOST_STEPS, MOST_ROUNDS, MOST_HALVINGS = 60, 150, 12

---Beside an information of diagonal 1, this suits both its strong and its weak directions.
local PENALTY = 0.1

---A fall in loss below this is a tenth of a standard error, in hundreds of parameters.
local ENOUGH = 0.005

---@param problem qhi.Problem
---@return qhi.Effect?
function cone.is_needed(problem)
  local found = lists.find(problem.parameters or {}, function(one) return one.effect.project and one.role ~= "held" end)
  return found and found.effect
end

---@class qhi.Region over H, the plain noise and the effects
---@field lower number[]
---@field upper number[]
---@field first integer the effect's own parameters
---@field last integer
---@field project fun(values: number[]): number[]

---@param problem qhi.Problem
---@param x number[]
---@param held boolean[]
---@return qhi.Region
local function region_of(problem, x, held)
  local effect, terms, plain = cone.is_needed(problem), problem.unknowns, problem.unknowns + #problem.noise
  local _, first = lists.find(problem.parameters, function(parameter) return parameter.effect == effect end)
  local region = { lower = {}, upper = {}, project = effect.project, first = plain + first }
  region.last = region.first + #effects.among(problem.parameters, effect) - 1
  for k, value in ipairs(x) do
    local bounds = k <= terms and { lower = -math.huge, upper = math.huge } or held[k - terms]
      and { lower = value, upper = value }
      or k <= plain and { lower = 0, upper = noise.most(k - terms) } or problem.parameters[k - plain].knob
    region.lower[k], region.upper[k] = bounds.lower, bounds.upper
  end
  return region
end

---@param region qhi.Region
---@param x number[]
---@return number[]
local function project(region, x)
  local inside = lists.map(x, function(value, k) return math.max(region.lower[k], math.min(region.upper[k], value)) end)
  local own = region.project(table.move(inside, region.first, region.last, 1, {}))
  return table.move(own, 1, #own, region.first, inside)
end

---The effect's parameters share one scale, so that its projection is still the nearest point.
---@param information qhi.Matrix
---@param region qhi.Region
---@return number[]
local function scales_of(information, region)
  local diagonal = lists.map(region.lower, function(_, k) return information:get(k, k) + 1e-9 end)
  local mean = lists.sum(table.move(diagonal, region.first, region.last, 1, {})) / (region.last - region.first + 1)
  return lists.map(diagonal,
    function(entry, k) return (k >= region.first and k <= region.last and mean or entry) ^ -0.5 end)
end

---@param column qhi.Matrix
---@return number[]
local function listed(column)
  return column:transpose():totable().re[1]
end

---@param x number[]
---@param gradient number[]
---@param information qhi.Matrix
---@param region qhi.Region
---@return number[] target
local function solve(x, gradient, information, region)
  local scales = scales_of(information, region)
  local S = core.compose(core.identity(#x), scales)
  local values, vectors = core.eigh(S * information * S)
  local inverse = core.compose(vectors, lists.map(values, function(value) return 1 / (value + PENALTY) end))
  local slope, target = S * core.matrix(gradient), x
  local step, tension = slope * 0, slope * 0
  for _ = 1, MOST_ROUNDS do
    local free = inverse * ((step - tension) * PENALTY - slope) + tension
    target = project(region, lists.map(listed(free), function(value, k) return x[k] + value * scales[k] end))
    step = core.matrix(lists.map(target, function(value, k) return (value - x[k]) / scales[k] end))
    tension = free - step
  end
  return target
end

---@param problem qhi.Problem
---@param x number[]
---@return qhi.Point
local function point_at(problem, x)
  local terms, plain = problem.unknowns, problem.unknowns + #problem.noise
  local point = { H = problem:from_values(table.move(x, 1, terms, 1, {})),
    noise = table.move(x, terms + 1, plain, 1, {}), effects = {} }
  for k, parameter in ipairs(problem.parameters) do
    point.effects[parameter] = x[plain + k]
  end
  point.loss = problem:loss(point)
  return point
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param progress qhi.Progress
---@return qhi.Point
function cone.descend(problem, start, progress)
  local values, held = problem:noise_at(start)
  local x = lists.joined(problem:to_values(start.H), values)
  local region, point = region_of(problem, x, held), point_at(problem, x)
  for step = 1, MOST_STEPS do
    progress:report(step / MOST_STEPS, "fitting")
    problem:visit(point)
    problem.fitter:inform()
    local gradient, information = problem.fitter:slopes()
    local target, trial = solve(x, gradient, information, region), nil
    for _ = 1, MOST_HALVINGS do
      trial = point_at(problem, target)
      if trial.loss < point.loss then
        break
      end
      target = lists.map(target, function(value, k) return (value + x[k]) / 2 end)
    end
    local gain = point.loss - trial.loss
    if gain > 0 then
      x, point = target, trial
    end
    point.converged, point.precise = gain < (problem.exact and 1e-9 or ENOUGH), true
    if point.converged then
      break
    end
  end
  return point
end

return cone
