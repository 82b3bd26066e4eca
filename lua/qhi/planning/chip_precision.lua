-- The errors that the local method would give on a plan, for a guess at H.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local problems = require "qhi.chip.problem"
local specification = require "qhi.likelihood.model.specification"
local text = require "qhi.base.text"
local verdict = require "qhi.chip.verdict"

local NAME = "qhi.precision"

---The fit's slopes end at least this much finer than those of its search.
local FINER = 4

---Counts that hold the plan's shots, and no outcomes of any meaning.
---@param plan qhi.Plan
---@return qhi.Counts
local function shots_of(plan)
  local counts = chip_counts.new(plan.qubits)
  for circuit in plan:circuits() do
    chip_counts.add(counts, circuit.probe, circuit.setting, circuit.time, { ["0x0"] = circuit.shots })
  end
  return counts
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions
---@return qhi.Request
local function request_of(H, plan, options)
  if options.terms == nil and options.graph == nil then
    local words = named.words_of(H, NAME .. ": H", { qubits = plan.qubits })
    local terms = hamiltonian.is_terms(H) and H or words --[[@as qhi.Terms]]
    options = lists.merged(options, { terms = text.sorted_keys(terms) })
  end
  local planned = specification.planned(plan, options, NAME, true)
  local model = assert(planned.model)
  check.integer(#model.names, NAME .. ": the number of terms", 1)
  local guess, fitted = model:resolve(H, NAME .. ": H"), model:expand(model.scales, 1)
  local outside = lists.filter(text.sorted_keys(guess), function(word) return not fitted[word] end)
  if #outside > 0 then -- that would make a poor fit, not a precise one
    failure.mistake(("%s: H has %s, which the terms to fit lack"):format(NAME, text.some(outside)))
  end
  return lists.merged(planned, { reference = guess, threads = check.threads(options, NAME) })
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions
---@param progress qhi.Progress
---@return { method: string, parameters: string[], errors: qhi.Terms }
---@return qhi.Model
local function precision(H, plan, options, progress)
  local request = request_of(H, plan, options)
  local problem <close> = problems.new(shots_of(plan), request)
  local model, longest = problem.model, problem.times[#problem.times]
  progress:report(0.1, "predicting")
  problem:predict(problem.start, longest, problem.first_cut)
  problem.core:weigh(true)
  progress:report(0.4, "errors")
  problem:linearise(problem.start, longest, problem.free, FINER)
  local variances, errors = problem.core:judge(problem.stiffness, true).variances, {}
  verdict.require_determined(problem, variances)
  for k, name in ipairs(model.names) do
    errors[name] = problem:to_term(k, math.sqrt(variances[k]))
  end
  progress:report(1, "done")
  return { method = "local", parameters = model.names, errors = errors }, model
end

return precision
