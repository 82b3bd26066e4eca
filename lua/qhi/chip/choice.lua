-- Which method runs.
local check = require "qhi.base.check"
local chip_parameters = require "qhi.likelihood.model.chip_parameters"
local failure = require "qhi.base.failure"
local plans = require "qhi.experiment.plan"
local specification = require "qhi.likelihood.model.specification"

local choice = {}

---Circuits x amplitudes x words: the exact fit takes about a quarter of an hour of a core at this size.
local EXACT_REACH = 2 ^ 28

---Without `graph` the caller may count on what only an exact fit has, such as `covariance`. So there it has 8 hours.
local PLAIN_REACH = 2 ^ 33

---Up to here the exact likelihood always runs.
local MOST_DENSE_QUBITS = 10

---@param source qhi.Counts|qhi.Plan
---@param options table
---@return boolean
local function is_out_of_reach(source, options)
  local needs_exact = options.bootstrap or options.prior
  if needs_exact or (source.qubits or 0) <= MOST_DENSE_QUBITS or not plans.has_pauli_labels(source) then
    return false
  end
  local is_local, words = pcall(function()
    return chip_parameters.words(specification.new(source, { 1 }, options, "", true).model, 1)
  end)
  return is_local and #source * 2.0 ^ source.qubits * #words > (options.graph and EXACT_REACH or PLAIN_REACH)
end

---Runs the method that is asked for, or else the likelihood fit. The local method takes its place past 20 qubits, and
---where it would take very long. In that last case a refusal leaves the likelihood fit to it after all.
---@generic T
---@param source qhi.Counts|qhi.Plan
---@param options table
---@param name string the function
---@param run fun(method: string): T
---@return T
function choice.run(source, options, name, run)
  if options.method ~= nil then
    local method = check.one_of(options.method, name .. ": method", { "ml", "tso", "local" })
    if method ~= "local" and not source.dimension then
      failure.raise("too_large", ("method %s stops at 20 qubits, and these counts have %d: use the local method")
        :format(method, source.qubits))
    elseif method == "local" and not plans.has_pauli_labels(source) then
      failure.bad_data("the local method needs product probes and Pauli settings")
    end
    return run(method)
  elseif not source.dimension then
    return run("local")
  elseif is_out_of_reach(source, options) then
    local answer, failed = failure.attempt(run, "local")
    if answer then
      return answer
    elseif failed.code == "cancelled" then
      error(failed)
    end
  end
  return run("ml")
end

return choice
