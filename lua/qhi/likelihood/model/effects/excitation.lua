-- Heat lifts each site by a level at this rate: the jump operator a^dagger.
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local excitation = {
  name = "excitation", on = "number", time_power = -1, least = 0, most = 1e100, needs = qubits.needed_to_decay,
  in_coherence = { t1 = 1, t2 = 0.5 },
  parameters = function(setup) return qubits.jumps(setup, "raise", 1) end,
  describe = function(entry, show)
    return ("qubit %d is excited at %s"):format(entry.on, show.rate(entry.value, entry.error))
  end,
}

return excitation
