-- What planning needs of a guess: the problem that a fit would face, and the point at which it would stand.
local check = require "qhi.base.check"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local simulator = require "qhi.likelihood.model.simulate"
local specification = require "qhi.likelihood.model.specification"
local weighing = require "qhi.likelihood.model.weighing"

local forecast = {}

---@class qhi.ForecastOptions: qhi.Noise the noise to expect
---@field terms qhi.TermList? as for qhi.identify
---@field known qhi.Hamiltonian?
---@field effects qhi.EffectsOption? as for qhi.identify, but a value is one to expect
---@field known_noise boolean|string[]|nil whether the fit will be given the noise and the effects, or which of them
---@field threads integer?
---@field progress qhi.ProgressCallback?

forecast.OPTIONS =
  { "terms", "known", "effects", "depolarizing", "decay", "readout", "known_noise", "threads", "progress" }

---In counts. The bound is that of the likelihood itself, which the fit smooths a little more.
forecast.FLOOR = 1e-6

---@param options qhi.ForecastOptions
---@param plan qhi.Plan
---@param name string
---@return qhi.Request
local function request_of(options, plan, name)
  local request = specification.planned(plan, options, name) --[[@as qhi.Request]]
  if not request.model and plan.dimension > 64 then
    failure.raise("too_large", "the bound on every term is limited to dimension 64 (6 qubits): name the terms")
  end
  request.threads = check.threads(options, name)
  return request
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.ForecastOptions
---@param name string the function
---@return qhi.Problem plain for the caller to close
---@return qhi.Point
function forecast.problem(H, plan, options, name)
  local request = request_of(options, plan, name)
  local guess = request.model and request.model:resolve(H, name .. ": H")
    or hamiltonian.matrix(H, name .. ": H", plan.dimension)
  -- The information needs only each circuit's shots, which leakage lessens.
  local circuits =
    simulator.spoil(simulator.simulate({}, plan, { exact = true, threads = request.threads }), request.effects)
  counts.evolution_times(circuits)
  local plain = problems.new(circuits, request)
  return plain, { H = plain:from_hamiltonian(guess, plain.unit), noise = plain.noise }
end

---The effects that a fit would count as unknown, by its own rule.
---@param problem qhi.Problem
---@param point qhi.Point
---@param progress qhi.Progress
---@return qhi.Problem device
---@return boolean[]? held
function forecast.with_effects(problem, point, progress)
  local knobbed = lists.filter(problem.request.effects, function(one) return one.knob end)
  local given = lists.filter(knobbed, function(one) return one.role ~= "tested" end)
  local common = lists.filter(knobbed, function(one) return one.role == "tested" and one.effect.common end)
  common = weighing.affordable(problem, given, common, point)
  if #given + #common == 0 then
    return problem
  end
  local weighed = weighing.new(problem:with(lists.joined(given, common), point), point, progress, forecast.FLOOR)
  return weighed.problem, weighed:held(lists.joined(given, (weighed:sort(given, common))))
end

return forecast
