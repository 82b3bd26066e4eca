-- A Hahn echo, against the time of both its waits together.
-- There is no parameter: T2 comes from the effects, and the fit reports it in `coherence`.
local qhi = require "qhi"

return qhi.protocol {
  qubits = 1,
  -- The phase is that of the last pulse. At 0 the echo ends in |0>, and at 180 degrees in |1>.
  columns = { time = "s", phase = { "rad", default = 0 } },
  steps = function(_, row)
    local wait = qhi.evolve(row.time / 2, {})
    return { qhi.pulse(1, math.pi / 2), wait, qhi.pulse(1, math.pi), wait, qhi.pulse(1, math.pi / 2, row.phase) }
  end,
}
