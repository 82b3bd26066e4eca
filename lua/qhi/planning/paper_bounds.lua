-- The paper's upper bounds on the error of its method, for its own probes. They hold to first order in the error,
-- and are far from tight: qhi.precision tells what a plan can reach.
local basis = require "qhi.algebra.basis"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local plans = require "qhi.experiment.plan"

---M Tr (X^T X)^-1, where X has a row for each of the M effects: its traceless part, in an orthonormal basis.
---@param measure qhi.Measure
---@return number?
local function regression_gain(measure)
  local d = measure.dimension
  if measure.family == "cube" then
    return 20.0 ^ measure.qubits - 2.0 ^ measure.qubits
  end
  local traceless, identity, gain = {}, core.identity(d), 0
  for _, setting in ipairs(measure:labels()) do
    for _, effect in ipairs(measure:effects(setting)) do
      traceless[#traceless + 1] = effect - identity * (effect:trace() / d)
    end
  end
  local _, values = core.svd(basis.columns(traceless))
  for k = 1, d * d - 1 do
    if (values[k] or 0) <= 1e-9 then
      return nil
    end
    gain = gain + #traceless / values[k] ^ 2
  end
  return gain
end

---@class qhi.PaperBounds each on a mean squared Frobenius norm
---@field state number of each output state: M Tr (X^T X)^-1 / 4N, for N copies of a probe
---@field process number of the process matrix
---@field hamiltonian number of H: the constants behind Theorems 4 and 5

---@param plan qhi.Plan a full grid at one time
---@return qhi.PaperBounds
local function paper_bounds(plan)
  if plans.is_narrowed(plans.check_plain(plan, "qhi.paper_bounds: plan")) or #plan.times ~= 1
    or plan.times[1] == 0 then
    failure.mistake("qhi.paper_bounds: plan: expected a full grid at one time above 0")
  elseif plan.measure.family == "own" and plan.dimension > 32 then
    failure.raise("too_large", "the bounds for a user's own measurement are limited to dimension 32")
  end
  local d, gain = plan.dimension + 0.0, regression_gain(plan.measure)
  if not gain then
    failure.raise("incomplete", "the measurement cannot determine a state: add settings")
  end
  local state = gain / (4.0 * plan.shots[1] * #plan.measure)
  local process = ((6 + 4 * math.sqrt(2)) * d * (d - 1) + d) * state
  local unitary = (2 + 2 / math.sqrt(d)) ^ 2 * process
  return { state = state, process = process, hamiltonian = (math.pi / (2 * plan.times[1])) ^ 2 * unitary }
end

return paper_bounds
