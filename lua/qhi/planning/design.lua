-- Shares shots among a plan's circuits, so that the terms that matter come out best.
local check = require "qhi.base.check"
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local focus = require "qhi.planning.focus"
local forecast = require "qhi.planning.forecast"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local problems = require "qhi.likelihood.model.problem"
local Progress = require "qhi.base.progress"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"
local simulator = require "qhi.likelihood.model.simulate"
local starts = require "qhi.likelihood.search.starts"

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
local BLUR = 0.01

local USUAL_UNCERTAINTY = 0.02

---The design is for the mean over this many pairs of guesses, one sigma to either side.
local GUESS_PAIRS = 2

local MOST_ENTRIES = 1 << 24

---A fit is its own model, noise and effects.
---@param fit qhi.Fit
---@param options qhi.DesignOptions
---@return qhi.DesignOptions
local function with_defaults_of(fit, options)
  local expected = lists.filter(fit.effects or {},
    function(entry) return entry.value ~= 0 and not effects.named(entry.name).count end)
  local own = { terms = simulator.terms_of(fit), known = fit.known, effects = lists.joined({ "auto" }, expected) }
  return lists.merged(lists.merged(fit.noise or {}, own), options)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param fit qhi.Fit?
---@param uncertainty number?
---@return qhi.Point[]
local function guesses_around(problem, point, fit, uncertainty)
  local names, scales, guesses = problem:names(), problem.model and problem.model.scales or {}, {}
  local alike = (uncertainty or USUAL_UNCERTAINTY) * problem:size(point.H) / math.sqrt(#names)
  local known = not uncertainty and fit and fit.errors
  for seed = 1, GUESS_PAIRS do
    local shift = lists.map(problem:to_values(starts.random(problem, seed, 1)), function(draw, k)
      local sigma = known and known[names[k]] and known[names[k]] * problem.unit * (scales[k] or 1) or alike
      return draw < 0 and -sigma or sigma
    end)
    for side = -1, 1, 2 do
      guesses[#guesses + 1] = lists.merged(point, { H = problem:add(point.H, problem:from_values(shift), side) })
    end
  end
  return guesses
end

---@param device qhi.Problem
---@param guesses qhi.Point[]
---@param measured qhi.Counts?
---@return qhi.Matrix[] informations
local function information_in_hand(device, guesses, measured)
  if not measured or #measured:times() == 0 then
    return {}
  end
  local plain <close> = problems.new(measured, device.request)
  local earlier = plain:with(device.parameters, guesses[1])
  return lists.map(guesses, function(guess)
    earlier:visit(guess, nil, BLUR)
    earlier.fitter:inform()
    return (select(2, earlier.fitter:slopes()))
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
---@return qhi.Problem device
---@return boolean[] held
local function device_of(problem, point, progress, is_alone)
  local device, held = forecast.with_effects(problem, point, progress)
  device = device.parameters and device or problem:with {}
  held = held or select(2, device:noise_at(point))
  if device.cells * (device.unknowns + #held) > MOST_ENTRIES then
    failure.raise("too_large", "a design is limited to 2^24 for its outcomes times its unknowns: sample the plan")
  elseif is_alone then
    refuse_if_free(device, point, held, errors.unfolded(device, point, held, progress, forecast.FLOOR))
  end
  return device, held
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
  if measured and (measured.dimension ~= plan.dimension or measured.measure.family ~= plan.measure.family
    or measured.probes.family ~= plan.probes.family) then
    failure.mistake(NAME .. ": counts: expected the plan's kind of probes and settings")
  end
  local uncertainty = options.uncertainty ~= nil and check.number(options.uncertainty, NAME .. ": uncertainty", 0, 1)
  local progress = Progress.new(options.progress)
  local plain <close>, point =
    forecast.problem(fit and (fit.H or fit.terms) or H, plan, fit and with_defaults_of(fit, options) or options, NAME)
  local names = plain:names()
  local weights = focus.weights(options.focus, names, NAME .. ": focus")
  local device, held = device_of(plain, point, progress:part(0, 0.3), not measured)
  local guesses = guesses_around(device, point, fit, uncertainty or nil)
  local jacobians = lists.map(guesses, function(guess, k)
    progress:report(0.3 + 0.1 * k, "design")
    device:visit(guess, nil, BLUR, forecast.FLOOR)
    return device.fitter:jacobian()
  end)

  local worths =
    lists.map(names, function(_, k) return 1 / plain.unit / (plain.model and plain.model.scales[k] or 1) end)
  local largest = -select(2, lists.least(worths, function(worth) return -worth end))
  weights = lists.map(weights, function(weight, k) return weight * (worths[k] / largest) ^ 2 end)
  local shares, variances, even = core.share_shots(jacobians, information_in_hand(device, guesses, measured), held,
    weights, costs, budget, EVEN_SHARE)

  local made = plans.new { probes = plan.probes, measure = plan.measure, circuits = rounded(circuits, shares, costs) }
  local fields = core.fields(made)
  fields.errors, fields.even_errors = {}, {}
  for k, name in ipairs(names) do
    fields.errors[name], fields.even_errors[name] = worths[k] * math.sqrt(variances[k]), worths[k] * math.sqrt(even[k])
  end
  fields.gain = lists.sum(even, function(one, k) return one * weights[k] end)
    / lists.sum(variances, function(one, k) return one * weights[k] end)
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
