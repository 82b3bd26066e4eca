-- The chance that a qubit starts in the state opposite to its probe.
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local preparation =
  { name = "preparation", on = "number", common = true, on_chips = true, time_power = 0, least = 0, most = 0.49 }

---@param setup qhi.Setup
---@return string?
function preparation.needs(setup)
  return setup.probes.family ~= "product" and "probes such as Z+X-" or nil
end

---@param setup qhi.Setup
---@return qhi.Parameter[]
function preparation.parameters(setup)
  return qubits.each(setup, function() return { kind = "flip", lower = 0, upper = preparation.most } end)
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function preparation.describe(entry, show)
  return ("qubit %d starts flipped in %s of shots"):format(entry.on, show.percent(entry.value, entry.error))
end

return preparation
