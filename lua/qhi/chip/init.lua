-- The local method: every term of a whole chip, from the bits of each qubit and each edge.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local missing = require "qhi.chip.missing"
local problems = require "qhi.chip.problem"
local Progress = require "qhi.base.progress"
local requests = require "qhi.chip.request"
local search = require "qhi.chip.search"
local text = require "qhi.base.text"
local verdict = require "qhi.chip.verdict"
local warnings = require "qhi.tomography.warnings"

local chip = {}

local NAME = "qhi.identify"

---@param data qhi.Counts|qhi.Plan
---@return boolean
function chip.has_pauli_labels(data)
  return data.probes.family == "product" and data.measure.family == "cube"
end

---@param data qhi.Counts
---@return qhi.Counts
local function as_bitstrings(data)
  if chip_counts.is(data) then
    return data
  elseif not chip.has_pauli_labels(data) then
    failure.bad_data("the local method needs product probes and Pauli settings")
  end
  return core.chip_widen(data)
end

---@param fit qhi.Fit
---@param counts qhi.Counts
local function inherit(fit, counts)
  for _, warning in ipairs(counts.warnings or {}) do
    warnings.warn(fit, warning.code, warning.message)
  end
  fit.notes = lists.joined(fit.notes, counts.notes or {})
  local empty = select(2, core.chip_survey(counts))
  if empty > 0 then
    warnings.warn(fit, "empty_circuit", ("left out %s with no counts"):format(text.counted(empty, "circuit")))
  end
end

---@param data qhi.Counts
---@param options qhi.IdentifyOptions
---@return qhi.Fit
function chip.identify(data, options)
  local method = options.method == nil and "local" or options.method
  if check.one_of(method, NAME .. ": method", { "ml", "tso", "local" }) ~= "local" then
    failure.raise("too_large", ("method %s stops at 20 qubits, and these counts have %d: use the local method")
      :format(options.method, data.qubits))
  end
  check.optional(options.errors, NAME .. ": errors", "boolean")
  local counts = as_bitstrings(data)
  local progress = Progress.new(options.progress)
  local request = requests.new(counts, options, NAME, progress)
  local problem <close> = problems.new(counts, request)
  local solution = search.solve(problem, request.reference ~= nil, progress:part(0, 0.75))
  progress:report(0.75, "errors")
  local fit = verdict.fit(problem, solution, request.reference ~= nil)
  if solution.converged then
    verdict.add_missing(fit, missing.find(counts, request, problem, solution.values))
  end
  fit.times, fit.notes, fit.unit = request.times, request.notes, data.unit
  if chip_counts.is(data) then
    inherit(fit, data)
  else
    warnings.inherit(fit, data)
  end
  progress:report(1, "done")
  return fit
end

return chip
