-- The fit test.
local effects = require "qhi.likelihood.model.effects"
local fit_test = require "qhi.likelihood.model.fit_test"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local goodness = {}

local MOST_WORST = 5

---In the unit of time: at this rate nothing is left of the shortest evolution.
local TOTAL_DECAY = 100

---With no information at hand, each parameter that moves is counted. On one qubit, depolarizing does just what a
---symmetric readout error does, so three of them act as two.
---@param problem qhi.Problem
---@param moving qhi.Parameter[]
---@return integer
local function count_moving(problem, moving)
  local is_redundant = #problem.readout == 2 and problem.setup.qubits == 1
    and #lists.without({ problem.depolarizing, table.unpack(problem.readout) }, moving) == 0
  return problem.unknowns + #moving - (is_redundant and 1 or 0)
end

---The degrees of freedom that the fit takes. What rests at a bound, or only trades with others, takes none.
---@param problem qhi.Problem
---@param point qhi.Point
---@param free qhi.Parameter[]
---@param information qhi.Information?
---@return number
local function degrees_taken(problem, point, free, information)
  local moving = lists.filter(free, function(one) return point.x[one.index] > one.lower end)
  if not information then
    return count_moving(problem, moving)
  end
  return information:inverse(moving).rank - lists.sum(effects.LIST, function(effect)
    local own = effect.pinned and effects.among(free, effect) or {}
    return own[1] and effect.pinned(lists.map(own, function(one) return point.x[one.index] end)) or 0
  end)
end

---Each fitted parameter takes one degree of freedom. With few left, the tail is at least chi-square's.
---@param misfit qhi.CoreMisfit
---@param taken number
---@return qhi.Goodness
local function judge(misfit, taken)
  local mean = math.max(misfit.mean - taken, 0)
  local variance = math.max(misfit.variance - 2 * taken, math.min(2 * mean, 20), 2)
  local tested = fit_test.goodness(math.max(misfit.deviance, 0), mean, variance)
  tested.worst = misfit.worst
  return tested
end

---@param problem qhi.Problem
---@param misfits qhi.CoreMisfit[] of each set
---@return qhi.CoreMisfit
local function summed(problem, misfits)
  local total = { deviance = 0, mean = 0, variance = 0, worst = {} }
  for k, misfit in ipairs(misfits) do
    for _, key in ipairs { "deviance", "mean", "variance" } do
      total[key] = total[key] + misfit[key]
    end
    for _, worst in ipairs(misfit.worst) do
      local row = worst.row and problem.sets[k].source.rows[worst.row]
      table.insert(total.worst, row and lists.merged(row.values,
        { probe = row.probe, setting = row.setting, shots = row.shots, nsigma = worst.nsigma }) or worst)
    end
  end
  total.worst = table.move(lists.sorted(total.worst, function(one) return -one.nsigma end), 1, MOST_WORST, 1, {})
  return total
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fitted qhi.Parameter[] beside the terms
---@return qhi.Goodness
function goodness.test(problem, point, fitted)
  local free, view = problem:movable(fitted), { floor = problems.FLOOR }
  local misfits, core = problem.likelihoods:get(free, point.x):test(point.x, view)
  local information = core and informations.new(problem, point, free, view, core)
  return judge(summed(problem, misfits), degrees_taken(problem, point, free, information))
end

---The least loss with which nothing coherent is seen. A protocol's rows then all give the same, whatever that is.
---@param problem qhi.Problem
---@param point qhi.Point
---@return number
local function loss_without_signal(problem, point)
  if not problem.setup.is_protocol then
    return problem:loss(problems.moved(point, { [problem.decay] = TOTAL_DECAY }))
  end
  local x = problems.moved(problem.start, { [problem.depolarizing] = 1 }).x
  local free = lists.without(problem:movable(problem.noise), { problem.depolarizing, problem.decay })
  local likelihood = problem.likelihoods:get(free, x, true)
  likelihood:start(x, { floor = problems.FLOOR, tolerance = 0.1, most = 10 })
  repeat until likelihood:step()
  return likelihood:point().loss
end

---Whether the fit is far better than one in which nothing coherent survives.
---@param problem qhi.Problem
---@param point qhi.Point
---@return boolean
function goodness.has_signal(problem, point)
  local gain, unknowns = 2 * (loss_without_signal(problem, point) - point.loss), problem.unknowns
  return gain > (problem.exact and 1e-10 * problem.total_shots or unknowns + 6 * math.sqrt(2 * unknowns) + 12)
end

return goodness
