-- Each qubit loses its phase at this rate: the jump operator sqrt(2) N, which on two levels acts as Z / sqrt(2).
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local dephasing = {
  name = "dephasing", on = "number", common = true, time_power = -1, least = 0, most = 1e100,
  needs = qubits.needed_to_decay, on_chips = true, in_coherence = { t1 = 0, t2 = 1 },
}

---@param setup qhi.Setup
---@return qhi.Parameter[]
function dephasing.parameters(setup)
  return qubits.jumps(setup, "N", 2)
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function dephasing.describe(entry, show)
  return ("qubit %d dephases at %s"):format(entry.on, show.rate(entry.value, entry.error))
end

return dephasing
