-- Shares shots among a plan's circuits, so that the terms that matter come out best.
local check = require "qhi.base.check"
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local focus = require "qhi.planning.focus"
local forecast = require "qhi.planning.forecast"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local plans = require "qhi.experiment.plan"
local problems = require "qhi.likelihood.model.problem"
local Progress = require "qhi.base.progress"
local random_terms = require "qhi.likelihood.search.random_terms"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"
local rows = require "qhi.experiment.rows"
local signal_simulate = require "qhi.likelihood.model.signal.simulate"
local simulator = require "qhi.likelihood.model.simulate"
local targets = require "qhi.planning.targets"

---@class qhi.DesignOptions: qhi.ForecastOptions
---@field shots number? in all, or with `cost` their cost; the plan's own if absent
---@field focus qhi.Focus? every term alike if absent
---@field counts qhi.Counts? already in hand
---@field cost (fun(circuit: qhi.Circuit): number)? of one shot; 1 if absent
---@field uncertainty number? of a guess, as a part of its size. A fit has its errors

---@class qhi.Design: qhi.Plan
---@field errors qhi.Terms to expect, with the counts in hand
---@field even_errors qhi.Terms from the same cost spread evenly
---@field gain number by how many times the summed variance is smaller

local NAME = "qhi.design"

---The best shares lie on a few times, which would alias, and could not test the model. This part stays even.
local EVEN_SHARE = 0.1

---A guess with no noise promises much of outcomes that never come, and no device keeps that promise.
local SMOOTHING = 0.01

local USUAL_UNCERTAINTY = 0.02

---The design is for the mean over this many pairs of guesses, one sigma to either side.
local GUESS_PAIRS = 2

local MOST_ENTRIES = 1 << 24
local TOO_LARGE = "a design is limited to 2^24 for its outcomes times its unknowns: sample the plan"

---A fit is its own model, noise and effects.
---@param fit qhi.Fit
---@param plan qhi.Plan
---@param options qhi.DesignOptions
---@return qhi.Hamiltonian guess
---@return qhi.DesignOptions
local function with_defaults_of(fit, plan, options)
  local noise, guess = fit.noise or {}, fit.H or fit.terms
  local own = { depolarizing = noise.depolarizing, decay = noise.decay, readout = noise.readout,
    effects = lists.filter(fit.effects or {},
      function(entry) return entry.value ~= 0 and not effects.named(entry.name).count end) }
  if fit.signals and not fit.signals[1].beside_counts then
    own.readout, own.signal = nil, options.signal or signal_simulate.option_of(fit.signals[1])
  end
  if rows.is(plan) ~= (fit.protocol ~= nil) then
    failure.mistake(NAME .. ": the fit and the plan must both be of a protocol, or neither")
  elseif fit.protocol then
    local values, _, narrowed = simulator.narrowed(fit, fit.terms, rows.with_protocol(plan, NAME), own)
    guess, own = values, lists.merged(narrowed, { set = {} })
    for name, value in pairs(values) do
      own.set[name] = fit.errors and not fit.errors[name] and value or nil
    end
  else
    own.terms, own.known = simulator.terms_of(fit), fit.known
  end
  own.effects = lists.joined({ "auto" }, own.effects ~= "none" and own.effects or {})
  return guess, lists.merged(own, options)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fit qhi.Fit?
---@param uncertainty number?
---@return qhi.Point[]
local function guesses_around(problem, point, fit, uncertainty)
  local names, guesses = problem:names(), {}
  local alike = (uncertainty or USUAL_UNCERTAINTY) * problem:size(point.x) / math.sqrt(#names)
  local known = not uncertainty and fit and fit.errors or {}
  for seed = 1, GUESS_PAIRS do
    local shift = lists.map(random_terms(problem, seed, 1), function(draw, k)
      local sigma = known[names[k]] and known[names[k]] / problem:worth(k) or alike
      return draw < 0 and -sigma or sigma
    end)
    for side = -1, 1, 2 do
      guesses[#guesses + 1] = problem:with_terms(point, problem:shifted(point.x, shift, side))
    end
  end
  return guesses
end

---@param information qhi.Information
---@return qhi.Matrix
local function prior_information(information)
  local problem, sum = information.problem, {}
  for row = 1, problem.unknowns + #information.listed do
    sum[row] = {}
    for column = 1, problem.unknowns + #information.listed do
      sum[row][column] = 0
    end
  end
  local function place_of(index)
    return index <= problem.unknowns and index or information.place[problem.parameters[index]]
  end
  for _, prior in ipairs(problem.priors) do
    for a, first in ipairs(prior.parameters) do
      for b, second in ipairs(place_of(first) and prior.parameters or {}) do
        local row, column = sum[place_of(first)], place_of(second)
        if column then
          row[column] = row[column] + prior.precision:get(a, b)
        end
      end
    end
  end
  return matrix.new(sum)
end

---@param information qhi.Information of the plan
---@param guesses qhi.Point[]
---@param measured qhi.Counts?
---@return qhi.Matrix[] informations
local function information_in_hand(information, guesses, measured)
  local problem = information.problem
  if not measured or #measured == 0 or problem.counts and #measured:times() == 0 then
    local of_priors = problem.priors[1] and prior_information(information)
    return lists.map(guesses, function() return of_priors end)
  end
  local earlier <close> =
    problem:with_data(problem.counts and measured
      or { false, problem.in_hand or rows.of(measured, problem.sets[1].source.protocol) })
  return lists.map(guesses, function(guess)
    local view = { smoothing = SMOOTHING, floor = problems.FLOOR }
    return (select(2, earlier.likelihoods:get(information.listed, guess.x):inform(guess.x, view):slopes()))
  end)
end

---Carrying what rounding leaves to the next circuit keeps the cost, and spreads shares of under one shot evenly.
---@param circuits qhi.Circuit[]
---@param shares number[]
---@param costs number[]
---@return qhi.Circuit[] those with shots
local function rounded(circuits, shares, costs)
  local spare = 1e-6 * costs[1]
  return lists.map(circuits, function(circuit, k)
    spare = spare + shares[k] * costs[k]
    circuit.shots = spare // costs[k]
    spare = spare - circuit.shots * costs[k]
    return circuit.shots > 0 and circuit or nil
  end)
end

---@param plan qhi.Plan
---@param options qhi.DesignOptions
---@return qhi.Circuit[] circuits
---@return number[] costs of one shot
---@return number budget
local function prices_of(plan, options)
  local cost, circuits, costs, own = check.optional(options.cost, NAME .. ": cost", "function"), {}, {}, 0
  for circuit in plans.listable(plan):circuits() do
    circuits[#circuits + 1] = circuit
    costs[#circuits] = cost and check.time(cost(circuit), NAME .. ": the cost of a shot") or 1
    own = own + circuit.shots * costs[#circuits]
  end
  local dearest = -select(2, lists.least(costs, function(one) return -one end))
  local _, cheapest = lists.least(costs, function(one) return one end)
  return circuits, costs,
    options.shots == nil and own or check.number(options.shots, NAME .. ": shots", dearest, 2.0 ^ 52 * cheapest)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param progress qhi.Progress
---@param is_alone boolean whether there are no counts in hand, so that these circuits must determine H
---@return qhi.Information
---@return qhi.Parameter[] unknown
local function information_of(problem, point, progress, is_alone)
  problem.prefers_jacobian = true
  if problem.cells * problem.unknowns > MOST_ENTRIES then
    failure.raise("too_large", TOO_LARGE)
  end
  local information, unknown = forecast.information(problem, point, progress)
  if problem.cells * (problem.unknowns + #information.listed) > MOST_ENTRIES then
    failure.raise("too_large", TOO_LARGE)
  elseif is_alone then
    local inverse, unfolded = errors.unfolded(information, unknown, progress)
    refuse_if_free(unfolded, unknown, inverse)
  end
  return information, unknown
end

---@class qhi.Aims the variances that a design sums
---@field names string[]
---@field weights number[]
---@field worths number[] what the root of one unit of each is to the user
---@field directions qhi.Matrix[]? if they are not just the terms
---@field unknown qhi.Parameter[]?

---@param problem qhi.Problem
---@param option qhi.Focus?
---@return qhi.Aims
local function aims_of_terms(problem, option)
  local names = problem:names()
  local worths = lists.map(names, function(_, k) return problem:worth(k) end)
  local weights = focus.weights(option, names, NAME .. ": focus")
  local largest = -select(2, lists.least(worths, function(worth) return -worth end))
  return { names = names, worths = worths,
    weights = lists.map(weights, function(weight, k) return weight * (worths[k] / largest) ^ 2 end) }
end

---Unless they are given weights, values of unlike units count by the share of their error that is left.
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param option qhi.Focus?
---@return qhi.Aims
local function aims_of_protocol(information, unknown, option)
  local all, sigmas = targets.of(information, unknown)
  local weights = targets.weights(option, all, sigmas, NAME)
  local aims = { names = {}, weights = {}, worths = {}, directions = {} }
  local focused = lists.filter(all, function(_, k) return weights[k] > 0 end)
  local is_weighted = type(option) == "table" and option[1] == nil
  local are_alike = is_weighted or not lists.find(focused, function(one) return one.unit ~= focused[1].unit end)
  for k, target in ipairs(all) do
    if weights[k] > 0 or not target.key then
      local worth = sigmas[are_alike and focused[1] or target]
      table.insert(aims.names, target.name)
      table.insert(aims.weights, weights[k])
      table.insert(aims.worths, worth)
      table.insert(aims.directions, targets.direction(target, information) / worth)
      aims.unknown = target.key and targets.with_rates(information, unknown) or aims.unknown
    end
  end
  return aims
end

---@param H qhi.Hamiltonian|qhi.Fit
---@param plan qhi.Plan the circuits that are allowed
---@param options qhi.DesignOptions
---@param circuits qhi.Circuit[]
---@param costs number[]
---@param budget number
---@return qhi.Design
local function spend(H, plan, options, circuits, costs, budget)
  local fit, measured = check.class(H) == "qhi.fit" and H or nil, options.counts
  if measured and not (rows.is(plan) or measured.observation)
    and (rows.is(measured) or measured.dimension ~= plan.dimension
    or measured.measure.family ~= plan.measure.family
    or measured.probes.family ~= plan.probes.family) then
    failure.mistake(NAME .. ": counts: expected the plan's kind of probes and settings")
  end
  local uncertainty = options.uncertainty ~= nil and check.number(options.uncertainty, NAME .. ": uncertainty", 0, 1)
  local progress = Progress.new(options.progress)
  if fit then
    H, options = with_defaults_of(fit, plan, options)
  end
  local problem <close>, point = forecast.problem(H, plan, options, NAME)
  local aims = not rows.is(plan) and aims_of_terms(problem, options.focus)
  local information, unknown = information_of(problem, point, progress:part(0, 0.3), not measured)
  aims = aims or aims_of_protocol(information, unknown, options.focus)
  aims.unknown = aims.unknown or unknown
  local guesses = guesses_around(problem, point, fit, uncertainty or nil)
  local jacobians = lists.map(guesses, function(guess, k)
    progress:report(0.3 + 0.1 * k, "design")
    local likelihood = problem.likelihoods:get(information.listed, guess.x)
    return (select(3, likelihood:weighted_rows(guess.x, { smoothing = SMOOTHING, floor = forecast.FLOOR }, 1)))
  end)

  local in_hand = information_in_hand(information, guesses, measured)
  local shares, variances, even = core.share_shots(jacobians, in_hand, information:held(aims.unknown), aims.weights,
    costs, budget, EVEN_SHARE, problem.unknowns, aims.directions)

  local made = plans.new { probes = plan.probes, measure = plan.measure, protocol = plan.protocol,
    circuits = rounded(circuits, shares, costs) }
  local fields = core.fields(made)
  fields.errors, fields.even_errors = {}, {}
  for k = #aims.names, 1, -1 do
    local name, worth = aims.names[k], aims.worths[k]
    fields.errors[name], fields.even_errors[name] = worth * math.sqrt(variances[k]), worth * math.sqrt(even[k])
  end
  fields.gain = lists.sum(even, function(one, k) return one * aims.weights[k] end)
    / lists.sum(variances, function(one, k) return one * aims.weights[k] end)
  return made
end

---@param H qhi.Hamiltonian|qhi.Fit
---@param plan qhi.Plan the circuits that are allowed
---@param options qhi.DesignOptions?
---@return qhi.Design
local function design(H, plan, options)
  options = check.options(options, NAME,
    lists.joined(forecast.OPTIONS, { "shots", "focus", "counts", "cost", "uncertainty" }))
  local circuits, costs, budget = prices_of(check.is(plan, NAME .. ": plan", "qhi.plan"), options)
  return Progress.run_sliced(options, NAME, check.optional(options.counts, NAME .. ": counts", "qhi.counts") or plan,
    function(sliced) return spend(H, plan, sliced, circuits, costs, budget) end)
end

return design
