-- The errors that the local method would give on a plan, for a guess at H.
local check = require "qhi.base.check"
local chip = require "qhi.chip"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_model = require "qhi.algebra.chip_model"
local chip_noise = require "qhi.likelihood.model.chip_noise"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local problems = require "qhi.chip.problem"
local Progress = require "qhi.base.progress"
local requests = require "qhi.chip.request"
local text = require "qhi.base.text"
local verdict = require "qhi.chip.verdict"

local NAME = "qhi.precision"

---The fit's slopes end at least this much finer than those of its search.
local FINER = 4

---Counts that hold the plan's shots, and no outcomes of any meaning.
---@param plan qhi.Plan
---@return qhi.Counts
local function shots_of(plan)
  if plan.measure and not chip.has_pauli_labels(plan) then
    failure.bad_data("the local method needs product probes and Pauli settings")
  end
  local counts = chip_counts.new(plan.qubits)
  for circuit in plan:circuits() do
    chip_counts.add(counts, circuit.probe, circuit.setting, circuit.time, { ["0x0"] = circuit.shots })
  end
  return counts
end

---The noise that is given is expected, and unless it is known it is fitted too.
---@param H qhi.Terms
---@param counts qhi.Counts
---@param options qhi.PrecisionOptions
---@param progress qhi.Progress
---@return qhi.ChipRequest
local function request_of(H, counts, options, progress)
  local how = lists.merged(options, { reference = H })
  if options.terms == nil and options.graph == nil then
    how.terms = text.sorted_keys(H)
  end
  local request, known = requests.new(counts, how, NAME, progress), {}
  for _, name in ipairs(type(options.known_noise) == "table" and options.known_noise or {}) do
    known[check.one_of(name, NAME .. ": known_noise", { "readout", table.unpack(chip_noise.EFFECTS) })] = true
  end
  known.zero_misread, known.one_misread = known.readout, known.readout
  local all_known = type(options.known_noise) ~= "table"
    and check.optional(options.known_noise, NAME .. ": known_noise", "boolean")
  local is_fitted = request.is_fitted
  function request.is_fitted(effect, qubit)
    local is_expected = effect:find "misread" or (request.given[effect][qubit] or 0) ~= 0
    return not (all_known or known[effect]) and (is_fitted(effect, qubit) or is_expected) and true or false
  end
  return request
end

---A guess with terms that the fit will lack would make a poor fit, not a precise one.
---@param H qhi.Terms
---@param model qhi.ChipModel
local function require_within(H, model)
  local outside = chip_model.words_outside(model, H, NAME .. ": H")
  if #outside > 0 then
    failure.mistake(("%s: H has %s, which the terms to fit lack"):format(NAME, text.some(outside)))
  end
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions
---@return qhi.Precision
local function precision(H, plan, options)
  local wanted = options.wanted ~= nil and check.time(options.wanted, NAME .. ": wanted") or nil
  local progress = Progress.new(options.progress)
  local counts = shots_of(plan)
  H = check.is(requests.terms_of(H, plan.qubits, NAME .. ": H"), NAME .. ": H", "table")
  chip_model.weighted_words(options.terms == nil and H or {}, plan.qubits, NAME .. ": H")
  local request = request_of(H, counts, options, progress)
  local model = request.model
  check.integer(#model.names, NAME .. ": the number of terms", 1)
  require_within(H, model)
  local problem <close> = problems.new(counts, request)
  local longest = problem.times[#problem.times]
  progress:report(0.1, "predicting")
  problem:predict(problem.start, longest, problem.first_cut)
  problem.core:weigh(true)
  progress:report(0.4, "errors")
  problem:linearise(problem.start, longest, problem.free, FINER)
  local variances = problem.core:judge(problem.stiffness, true).variances
  verdict.require_determined(problem, variances)
  local found = { method = "local", parameters = model.names, errors = {} }
  for k, name in ipairs(model.names) do
    found.errors[name] = math.sqrt(variances[k]) / problem.unit
  end
  found.worst = lists.least(model.names, function(name) return -found.errors[name] end)
  found.shots = wanted and lists.map(plan.shots, function(shots)
    return math.ceil(shots * (found.errors[found.worst] / wanted) ^ 2)
  end)
  progress:report(1, "done")
  return found
end

return precision
