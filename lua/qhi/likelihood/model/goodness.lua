-- The fit test.
local effects = require "qhi.likelihood.model.effects"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"
local problems = require "qhi.likelihood.model.problem"

local goodness = {}

---On one qubit, depolarizing does just what a symmetric readout error does, so three parameters act as two.
---@param problem qhi.Problem
---@param point qhi.Point
---@return boolean
local function is_redundant(problem, point)
  local redundant = #point.noise == 4
  for k, value in ipairs(point.noise) do
    redundant = redundant and (k == noise.DECAY or value > 0 and not problem.held[k])
  end
  return redundant
end

---The degrees of freedom that the fitter counted as taken, and that are not.
---@param problem qhi.Problem
---@param point qhi.Point
---@return number
local function pinned(problem, point)
  if not problem.is_device then
    return is_redundant(problem, point) and 1 or 0
  end
  return lists.sum(effects.LIST, function(effect)
    local own = effect.pinned and effects.among(problem.parameters, effect) or {}
    local values = lists.map(own, function(parameter) return problems.value(point, parameter) end)
    return own[1] and own[1].role ~= "held" and effect.pinned(values) or 0
  end)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@return qhi.Goodness
function goodness.test(problem, point)
  problem:visit(point)
  local found = problem.fitter:test()
  found.fitted = found.fitted - pinned(problem, point)
  -- Each fitted parameter takes one degree of freedom. With few left, the tail is at least chi-square's.
  local mean = math.max(found.mean - found.fitted, 0)
  local variance = math.max(found.variance - 2 * found.fitted, math.min(2 * mean, 20), 2)
  local tested = fit_test.goodness(math.max(found.deviance, 0), mean, variance)
  tested.worst = found.worst
  return tested
end

---Whether the fit is far better than one in which nothing coherent survives the shortest evolution.
---@param problem qhi.Problem
---@param point qhi.Point
---@return boolean
function goodness.has_signal(problem, point)
  local faded = lists.copy(point.noise)
  faded[noise.DECAY] = 100
  local gain = 2 * (problem:loss { H = point.H, noise = faded, effects = point.effects } - point.loss)
  local unknowns = problem.unknowns
  return gain > (problem.exact and 1e-10 * problem.total_shots or unknowns + 6 * math.sqrt(2 * unknowns) + 12)
end

return goodness
