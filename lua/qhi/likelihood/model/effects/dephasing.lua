-- Each qubit loses its phase at this rate: the jump operator Z / sqrt(2).
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local dephasing = {
  name = "dephasing", on = "number", common = true, time_power = -1, least = 0, most = 1e100, needs = qubits.needed,
  on_chips = true, in_coherence = { t1 = 0, t2 = 1 },
}

---@param setup qhi.Setup
---@return qhi.Parameter[]
function dephasing.parameters(setup)
  return qubits.each(setup, function(q)
    local Z = qubits.word(setup, { [q] = "Z" })
    return { kind = "dissipator", lower = 0, upper = qubits.FASTEST_RATE, pairs = { { Z, Z, 0.5 } } }
  end)
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function dephasing.describe(entry, show)
  return ("qubit %d dephases at %s"):format(entry.on, show.rate(entry.value, entry.error))
end

return dephasing
