-- A half turn, and then a wait.
-- There is no parameter: T1 comes from the effect `relaxation`, and the fit reports it in `coherence`.
local qhi = require "qhi"

return qhi.protocol {
  qubits = 1,
  columns = { time = "s" },
  steps = function(_, row)
    return { qhi.pulse(1, math.pi), qhi.evolve(row.time, {}) }
  end,
}
