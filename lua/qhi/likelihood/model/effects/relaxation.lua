-- Each qubit falls to |0> at this rate: the jump operator |0><1| = (X + iY) / 2.
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local relaxation = {
  name = "relaxation", on = "number", common = true, time_power = -1, least = 0, most = 1e100, needs = qubits.needed,
  on_chips = true, in_coherence = { t1 = 1, t2 = 0.5 },
}

---@param setup qhi.Setup
---@return qhi.Parameter[]
function relaxation.parameters(setup)
  return qubits.each(setup, function(q)
    local X, Y = qubits.word(setup, { [q] = "X" }), qubits.word(setup, { [q] = "Y" })
    return { kind = "dissipator", lower = 0, upper = qubits.FASTEST_RATE,
      pairs = { { X, X, 0.25 }, { Y, Y, 0.25 }, { X, Y, "-0.25i" }, { Y, X, "0.25i" } } }
  end)
end

---Uniform decay with a lopsided readout error can stand in for it, and then no climb leads away.
---@param parameter qhi.Parameter
---@param from qhi.Start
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
