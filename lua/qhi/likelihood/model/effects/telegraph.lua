-- A qubit's Z term is larger or smaller by this much, shot by shot: charge parity.
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local telegraph = {
  name = "telegraph", on = "number", time_power = -1, squared = true, least = 0, most = 1e100,
  needs = qubits.needed_to_decay,
}

---In radians at the longest time, a step in the width that loses no beat between two starts.
local START_STEP = 0.25

---@param setup qhi.Setup
---@return qhi.Parameter[]
function telegraph.parameters(setup)
  return qubits.each(setup, function(q)
    return { kind = "mixture", letters = { [q] = "Z" }, lower = 0, upper = setup.fastest ^ 2,
      nodes = { -1, 1 }, weights = { 0.5, 0.5 } }
  end)
end

---A fit without the beat sits on one of its two frequencies, or between them.
---@param parameter qhi.Parameter
---@param from qhi.EffectStart
---@return qhi.Point[]
function telegraph.starts(parameter, from)
  local starts, step = {}, START_STEP / from.setup.longest
  for k = 1, math.min(from.most // 3, from.setup.fastest / 4 / step) // 1 do
    for side = -1, 1 do
      starts[#starts + 1] = from.moved(parameter, (k * step) ^ 2, side * k * step)
    end
  end
  return starts
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function telegraph.describe(entry, show)
  return ("qubit %d's Z jumps up or down by %s"):format(entry.on, show.term(entry.value, entry.error))
end

return telegraph
