-- When the local method runs unasked, and how a graph becomes terms for the exact likelihood.
local chip = require "qhi.chip"
local chip_model = require "qhi.algebra.chip_model"
local chip_noise = require "qhi.likelihood.model.chip_noise"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"

local choice = {}

---Circuits x amplitudes x words: the exact fit takes about a quarter of an hour of a core at this size.
local EXACT_REACH = 2 ^ 28

---Without `graph` the caller may count on what only an exact fit has, such as `covariance`. So there it has 8 hours.
local PLAIN_REACH = 2 ^ 33

---@param source qhi.Counts|qhi.Plan
---@param options table
---@return boolean
local function is_out_of_reach(source, options)
  if options.method ~= nil or options.bootstrap or (source.qubits or 0) <= 10 or not chip.has_pauli_labels(source) then
    return false
  end
  local is_local, model = pcall(chip_model.new, options, source.qubits, "")
  return is_local and #source * 2.0 ^ source.qubits * #model.words > (options.graph and EXACT_REACH or PLAIN_REACH)
    and pcall(chip_noise.read, options, source.qubits, "")
end

---The answer of the local method, if it is asked for, is the only one, or saves the exact likelihood from a very long
---run. In that last case a refusal leaves the exact likelihood to it.
---@generic T
---@param source qhi.Counts|qhi.Plan
---@param options table
---@param run fun(): T
---@return T?
function choice.locally(source, options, run)
  if not source.dimension or options.method == "local" then
    return run()
  elseif not is_out_of_reach(source, options) then
    return nil
  end
  local answer, failed = failure.attempt(run)
  if failed and failed.code == "cancelled" then
    error(failed)
  end
  return answer
end

---The same options with `graph` turned into `terms`.
---@param source qhi.Counts|qhi.Plan
---@param options table
---@param name string the function
---@return table
function choice.without_graph(source, options, name)
  if options.graph == nil then
    return options
  elseif not source.qubits then
    failure.mistake(name .. ": a graph needs qubits, and this dimension is not a power of two")
  end
  local placed = lists.merged(options, { terms = (chip_model.placed_terms(options, source.qubits, name)) })
  placed.graph = nil
  return placed
end

return choice
