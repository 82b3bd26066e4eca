-- A resonant drive from |0>, against its length.
-- The effect `offset` allows for the edges of the pulse.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  qubits = 1,
  columns = { time = "s" },
  parameters = function(scan)
    return { rabi = { 0, 0.5 / scan.time.step, unit = "Hz" } }
  end,
  steps = function(p, row)
    return { qhi.evolve(row.time, { X = TAU * p.rabi / 2 }) }
  end,
  derived = { pi_time = { function(p) return 0.5 / p.rabi end, unit = "s" } },
}
