-- The fit test.
local effects = require "qhi.likelihood.model.effects"
local fit_test = require "qhi.likelihood.model.fit_test"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local priors = require "qhi.likelihood.model.priors"
local problems = require "qhi.likelihood.model.problem"
local signals = require "qhi.likelihood.model.signal"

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
  local inverse = information:inverse(moving, problem.priors[1] and "all")
  return inverse.rank - priors.degrees(information, inverse.covariance) - lists.sum(effects.LIST, function(effect)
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
---@return qhi.CoreMisfit[] misfits of each set of counts
---@return number taken
local function measure(problem, point, fitted)
  local free, view = problem:movable(fitted), { floor = problems.FLOOR }
  local misfits, core = problem.likelihoods:get(free, point.x):test(point.x, view)
  return misfits, degrees_taken(problem, point, free, core and informations.new(problem, point, free, view, core))
end

---A signal counts its own levels. The other degrees of freedom are shared out by the number of rows.
---@param problem qhi.Problem
---@param taken number in all
---@return number[]
local function shared_out(problem, taken)
  return lists.map(problem.sets, function(set)
    return math.max(0, taken - #problem.levels) * #set.source / problem.circuits
  end)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fitted qhi.Parameter[] beside the terms
---@return number[] degrees of freedom that the fit takes from each data set, beside a signal's levels
function goodness.taken_by_set(problem, point, fitted)
  return shared_out(problem, select(2, measure(problem, point, fitted)))
end

---Each signal has a test of its own kind, and the fit is as poor as the poorest.
---@param problem qhi.Problem
---@param point qhi.Point
---@param misfits qhi.CoreMisfit[]
---@param taken number
---@return qhi.Goodness
local function with_signals(problem, point, misfits, taken)
  local shares, tests, by_counts = shared_out(problem, taken), {}, nil
  for k, set in ipairs(problem.sets) do
    if set.signal then
      tests[#tests + 1] = set.signal:goodness(problem:predict(point, k), point.x, shares[k])
      misfits[k].worst = tests[#tests].worst
    else
      by_counts = (by_counts or 0) + shares[k]
    end
  end
  local all = summed(problem, misfits)
  tests[#tests + 1] = by_counts and judge(all, by_counts)
  local poorest = lists.least(tests, function(test) return test.widened > 1 and -1e9 * test.widened or -test.nsigma end)
  return lists.merged(poorest --[[@as table]], { worst = all.worst,
    deviance = lists.sum(tests, function(test) return test.deviance end),
    dof = lists.sum(tests, function(test) return test.dof end) })
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fitted qhi.Parameter[] beside the terms
---@return qhi.Goodness
function goodness.test(problem, point, fitted)
  local misfits, taken = measure(problem, point, fitted)
  if problem.levels[1] then
    return with_signals(problem, point, misfits, taken)
  end
  return judge(summed(problem, misfits), taken)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fitted qhi.Parameter[] beside the terms
---@param taken number[] the degrees of freedom that the fit takes from each set of counts
---@return qhi.Goodness[]
function goodness.by_set(problem, point, fitted, taken)
  local misfits, in_all = measure(problem, point, fitted)
  local shares = shared_out(problem, in_all)
  return lists.map(problem.sets, function(set, k)
    return set.signal and set.signal:goodness(problem:predict(point, k), point.x, shares[k])
      or judge(misfits[k], taken[k])
  end)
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

---@param problem qhi.Problem
---@param point qhi.Point
---@return number share of the deviance of a fit with no signal that this one takes away
function goodness.explained(problem, point)
  return 1 - point.loss / loss_without_signal(problem, point)
end

---Whether the fit is far better than one in which nothing coherent survives.
---@param problem qhi.Problem
---@param point qhi.Point
---@return boolean
function goodness.has_signal(problem, point)
  local gain, unknowns = 2 * (loss_without_signal(problem, point) - point.loss), problem.unknowns
  local by_chance = signals.allowing_for_noise(problem.sets, unknowns + 6 * math.sqrt(2 * unknowns) + 12)
  return gain > (problem.exact and 1e-10 * problem.total_shots or by_chance)
end

return goodness
