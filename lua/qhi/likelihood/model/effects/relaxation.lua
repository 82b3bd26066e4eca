-- Each qubit falls to |0> at this rate: the jump operator a, which on two levels is |0><1|.
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local relaxation = {
  name = "relaxation", on = "number", common = true, time_power = -1, least = 0, most = 1e100,
  needs = qubits.needed_to_decay, on_chips = true, in_coherence = { t1 = 1, t2 = 0.5 },
}

---@param setup qhi.Setup
---@return qhi.Parameter[]
function relaxation.parameters(setup)
  return qubits.jumps(setup, "lower", 1)
end

---Uniform decay with a lopsided readout error can stand in for it, and then no local optimisation leads away.
---@param parameter qhi.Parameter
---@param from qhi.EffectStart
---@return qhi.Point[]
function relaxation.starts(parameter, from)
  local starts = {}
  for k, lifetimes in ipairs { 0.3, 1, 3, 10 } do
    starts[k] = from.moved(parameter, math.min(lifetimes / from.setup.longest, qubits.FASTEST_RATE))
  end
  return starts
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function relaxation.describe(entry, show)
  return ("qubit %d relaxes at %s"):format(entry.on, show.rate(entry.value, entry.error))
end

return relaxation
