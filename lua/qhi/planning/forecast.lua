-- What planning needs of a guess: the problem that a fit would face, and the point at which it would stand.
local check = require "qhi.base.check"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local identifiability = require "qhi.likelihood.model.identifiability"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local rows = require "qhi.experiment.rows"
local signal_simulate = require "qhi.likelihood.model.signal.simulate"
local signal_sources = require "qhi.likelihood.model.signal.sources"
local simulator = require "qhi.likelihood.model.simulate"
local specification = require "qhi.likelihood.model.specification"

local forecast = {}

---@class qhi.ForecastOptions: qhi.Noise the noise to expect
---@field terms qhi.TermList? as for qhi.identify
---@field known qhi.Hamiltonian?
---@field effects qhi.EffectsOption? as for qhi.identify, but a value is one to expect
---@field known_noise boolean|string[]|nil whether the fit will be given the noise and the effects, or which of them
---@field set table<string, any>? a protocol's parameters that the fit will hold, or have a prior on
---@field signal qhi.SignalOption? if the circuits give readings in place of counts
---@field threads integer?
---@field progress qhi.ProgressCallback?

forecast.OPTIONS =
  { "terms", "known", "effects", "depolarizing", "decay", "readout", "known_noise", "set", "signal",
    "threads", "progress" }

---In counts. The bound is that of the likelihood itself, which the fit smooths a little more.
forecast.FLOOR = 1e-6

---A probability of a shaped step may be this far off, which moves no error by a percent.
local SLICING_TOLERANCE = 1e-4

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.ForecastOptions
---@param name string
---@return qhi.Problem
---@return qhi.Point
local function of_hamiltonian(H, plan, options, name)
  local request = specification.planned(plan, options, name) --[[@as qhi.Request]]
  if options.set ~= nil then
    failure.mistake(name .. ": set needs a plan with a protocol")
  elseif not request.model and plan.dimension > 64 then
    failure.raise("too_large", "the bound on every term is limited to dimension 64 (6 qubits): name the terms")
  end
  request.threads = check.threads(options, name)
  local guess = request.model and request.model:resolve(H, name .. ": H")
    or hamiltonian.matrix(H, name .. ": H", plan.dimension)
  -- The information needs only each circuit's shots, which leakage lessens.
  local circuits =
    simulator.spoil(simulator.simulate({}, plan, { exact = true, threads = request.threads }), request.effects)
  counts.evolution_times(circuits)
  local problem = problems.new(circuits, request)
  return problem, problem:with_terms(problem.start, problem:from_given(guess))
end

---@param values table<string, number>
---@param plan qhi.WithColumns
---@param options qhi.ForecastOptions|qhi.DesignOptions
---@param name string
---@return qhi.Problem of the plan; counts in hand are the second of its sources
---@return qhi.Point
local function of_protocol(values, plan, options, name)
  local sources = { plan, options.counts and #options.counts > 0 and rows.of(options.counts, plan.protocol) or nil }
  local guess = simulator.with_zeros(values, plan, options.set, name)
  local request = specification.expecting(options, name, function(expected)
    return specification.of_protocols(sources, expected, name, { guess = guess })
  end) --[[@as qhi.Request]]
  request.threads = check.threads(options, name)
  local problem = problems.new({ plan }, request)
  problem:refine_slices(problem.start, SLICING_TOLERANCE)
  return problem, problem.start
end

---The circuits first give their populations, and from those the readings that they would give with no noise. Counts in
---hand count only by their circuits and shots, so they are replaced in the same way.
---@param guess qhi.Hamiltonian|table<string, number>
---@param plan qhi.Plan
---@param options qhi.ForecastOptions|qhi.DesignOptions
---@param name string
---@return qhi.Problem
---@return qhi.Point
local function of_signal(guess, plan, options, name)
  local signal = signal_simulate.check(options.signal, name .. ": signal")
  local source
  if rows.is(plan) then
    source = rows.with_protocol(plan, name)
  else
    source, options = signal_sources.with_terms(rows.of(plan), lists.merged(options, { reference = guess }), name)
    guess = options.reference
  end
  local in_hand = options.counts and #options.counts > 0 and rows.of(options.counts, source.protocol) or nil
  local function expected(circuits)
    local problem <close>, point =
      of_protocol(guess, signal_simulate.as_counts(circuits), lists.merged(options, { counts = false }), name)
    return signal_simulate.readings(simulator.draw(problem, problems.as_given(point, problem.effects), 1), signal)
  end
  in_hand = in_hand and expected(in_hand)
  local problem, point =
    of_protocol(guess, expected(source), lists.merged(options, { counts = in_hand or false }), name)
  local detector, levels = problem.sets[1].signal.detector, {}
  for channel, of_channel in ipairs(detector.levels) do
    for state, level in ipairs(of_channel) do
      local value = signal.levels[math.min(state, #signal.levels)][channel] / (signal.reference or 1)
      levels[level] = (value - detector.centres[channel]) / detector.scale
    end
  end
  problem.in_hand = in_hand
  return problem, problems.moved(point, levels)
end

---@param guess qhi.Hamiltonian|table<string, number> H, or the values of a protocol's parameters
---@param plan qhi.Plan
---@param options qhi.ForecastOptions
---@param name string the function
---@return qhi.Problem problem for the caller to close
---@return qhi.Point with the noise and the effects that are expected
function forecast.problem(guess, plan, options, name)
  local problem, point
  if options.signal ~= nil then
    problem, point = of_signal(guess, plan, options, name)
  elseif options.counts and options.counts.observation then
    failure.mistake(name .. ": counts that hold readings need the option signal, or a fit of them as the guess")
  elseif rows.is(plan) then
    problem, point = of_protocol(guess, rows.with_protocol(plan, name), options, name)
  else
    problem, point = of_hamiltonian(guess, plan, options, name)
  end
  return problem, problems.as_given(point, problem.effects)
end

---The information that a fit would have, and what it would count as unknown by its own rule.
---@param problem qhi.Problem
---@param point qhi.Point
---@param progress qhi.Progress
---@return qhi.Information
---@return qhi.Parameter[] unknown
function forecast.information(problem, point, progress)
  local given = lists.filter(problem.effects, function(one) return one.role == "fitted" or one.role == "held" end)
  local common = lists.filter(problem.effects, function(one) return one.role == "tested" and one.effect.common end)
  common = identifiability.affordable(problem, given, common, point)
  local fitted = lists.joined(problem.noise, given)
  -- Where a site's own rates explain the decay, the fit leaves uniform decay out, which would blur T1.
  if problem.setup.is_protocol and problem.decay.value == 0
    and lists.find(given, function(one) return one.effect.in_coherence and one.value > 0 end) then
    fitted = lists.without(fitted, { problem.decay })
  end
  local information =
    informations.at(problem, point, lists.joined(fitted, common), progress, { floor = forecast.FLOOR })
  return information, lists.joined(fitted, (identifiability.sort(information, fitted, common)))
end

return forecast
