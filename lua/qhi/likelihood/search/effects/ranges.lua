-- Looks along one effect's range, in steps, for a better maximum than the one that an optimisation from 0 would reach.
local identifiability = require "qhi.likelihood.model.identifiability"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"

---The cost of all the steps, and bounds on their number.
local BUDGET, LEAST_STEPS, MOST_STEPS = 1e9, 48, 900

---The look is taken only where this many evaluations could be afforded for one.
local LEAST_EVALUATIONS = 10

---What an effect gets to make its starts from. A start may `shift` the terms by some of its mixture's operator.
---@class qhi.EffectStart
---@field setup qhi.Setup
---@field spread number of the levels
---@field most integer starts
---@field moved fun(parameter: qhi.Parameter, value: number, shift: number?): qhi.Point

---@param problem qhi.Problem
---@param point qhi.Point
---@param parameter qhi.Parameter
---@return number[]? terms that come nearest to its operator. A protocol's are unknown, so its largest stands in
local function direction_of(problem, point, parameter)
  if not parameter.letters then
    return nil
  elseif not problem.setup.is_protocol then
    return problem:from_hamiltonian { [(("I"):rep(problem.setup.qubits):gsub("().", parameter.letters))] = 1 }
  end
  local terms = table.move(point.x, 1, problem.unknowns, 1, {})
  local _, largest = lists.least(terms, function(value) return -math.abs(value) end)
  return lists.map(terms, function(value) return -math.abs(value) == largest and 1 or 0 end)
end

---Noise that was fitted at the wrong maximum has hidden the miss, so the steps are taken with none, and no other rate.
---@param problem qhi.Problem
---@param noise qhi.Parameter[]
---@param active qhi.Parameter[]
---@param parameter qhi.Parameter
---@param point qhi.Point
---@param progress qhi.Progress
---@return qhi.Point? best
local function best_along(problem, noise, active, parameter, point, progress)
  local kept = lists.filter(active, function(one)
    local moves_phase = one.effect.starts and parameter.kind ~= "dissipator"
    return one ~= parameter and one.kind ~= "dissipator" and (moves_phase or one.role == "held")
  end)
  local base, direction = problem:with_terms(problem.start, point.x), direction_of(problem, point, parameter)
  for _, one in ipairs(lists.joined(kept, lists.filter(noise, function(other) return other.kind == "level" end))) do
    base.x[one.index] = point.x[one.index]
  end
  local cost = problem:cost(lists.joined(kept, { parameter }), point.x)
  if not identifiability.affords(LEAST_EVALUATIONS * cost) then
    return nil
  end
  local function moved(one, value, shift)
    local start = shift and direction and problem:with_terms(base, problem:shifted(base.x, direction, shift)) or base
    return problems.moved(start, { [one] = value })
  end
  local starts = parameter.effect.starts(parameter, { setup = problem.setup, spread = problem:spread(point.x),
    most = math.max(LEAST_STEPS, math.min(MOST_STEPS, BUDGET // cost)), moved = moved })
  local view = { smoothing = optimise.ROUGH_SMOOTHING, floor = problems.FLOOR }
  local best = lists.least(starts, function(start)
    progress:report(0, "fitting")
    return problem:loss(start, view)
  end)
  return best and optimise.refine(problem, best, lists.joined(noise, kept, { parameter }), progress)
end

return best_along
