-- Fisher scoring for an effect whose allowed values are a convex set that bounds cannot describe. Each step minimises
-- the quadratic model within that set, by the alternating direction method (Boyd and others, 2011).
local core = require "qhi.core"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"

local projected = {}

local MOST_STEPS, MOST_ROUNDS, MOST_HALVINGS = 60, 150, 12

---Beside an information of diagonal 1, this suits both its strong and its weak directions.
local PENALTY = 0.1

---A fall in loss below this is a tenth of a standard error, in hundreds of parameters.
local ENOUGH = 0.005

---@param free qhi.Parameter[]
---@return qhi.Effect?
function projected.is_needed(free)
  local found = lists.find(free, function(one) return one.effect and one.effect.project and one.role ~= "held" end)
  return found and found.effect
end

---@class qhi.Region over the terms and the other free parameters
---@field indices integer[] of those in the table
---@field lower number[]
---@field upper number[]
---@field first integer the effect's own parameters
---@field last integer
---@field project fun(values: number[]): number[]

---@param problem qhi.Problem
---@param free qhi.Parameter[]
---@return qhi.Region
local function region_of(problem, free)
  local effect = assert(projected.is_needed(free))
  local region = { indices = {}, lower = {}, upper = {}, project = effect.project }
  for k, parameter in ipairs(lists.joined(table.move(problem.parameters, 1, problem.unknowns, 1, {}), free)) do
    region.indices[k] = parameter.index or k
    region.lower[k], region.upper[k] = parameter.lower or -math.huge, parameter.upper or math.huge
    if parameter.effect == effect then
      region.first, region.last = region.first or k, k
    end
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
    step = assert(core.matrix(lists.map(target, function(value, k) return (value - x[k]) / scales[k] end)))
    tension = free - step
  end
  return target
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param fitted qhi.Parameter[]
---@param progress qhi.Progress
---@return qhi.Point
function projected.descend(problem, start, fitted, progress)
  local free = problem:movable(fitted)
  local region = region_of(problem, free)
  local function point_at(values)
    local point = { x = lists.copy(start.x) }
    for k, index in ipairs(region.indices) do
      point.x[index] = values[k]
    end
    point.loss = problem:loss(point)
    return point
  end
  local values = lists.map(region.indices, function(index) return start.x[index] end)
  local point = point_at(values)
  for step = 1, MOST_STEPS do
    local within = progress:part((step - 1) / MOST_STEPS, step / MOST_STEPS)
    local gradient, information = informations.at(problem, point, free, within).core:slopes()
    local target, trial = solve(values, gradient, information, region), nil
    for _ = 1, MOST_HALVINGS do
      trial = point_at(target)
      if trial.loss < point.loss then
        break
      end
      target = lists.map(target, function(value, k) return (value + values[k]) / 2 end)
    end
    local gain = point.loss - trial.loss
    if gain > 0 then
      values, point = target, trial
    end
    point.converged, point.precise = gain < (problem.exact and 1e-9 or ENOUGH), true
    if point.converged then
      break
    end
  end
  return point
end

return projected
