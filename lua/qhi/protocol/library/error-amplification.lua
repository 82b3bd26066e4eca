-- A quarter turn, and then one gate many times, so that its error in angle adds up.
-- Time is counted in gates, and so is the coherence that the fit reports.
local qhi = require "qhi"

-- The angle that the gate should have.
local ANGLE = math.pi

return qhi.protocol {
  qubits = 1,
  columns = { repeats = "number" },
  parameters = function(scan)
    local most = math.min(ANGLE / 4, math.pi / 2 / scan.repeats.step)
    return { excess = { -most, most, unit = "rad" } }
  end,
  steps = function(p, row)
    local drive = { X = (ANGLE + p.excess) / 2 }
    return { qhi.evolve(math.pi / 2 / ANGLE, drive), qhi.repeated(row.repeats, { qhi.evolve(1, drive) }) }
  end,
  -- By which to multiply the gate's amplitude.
  derived = { amplitude_factor = function(p) return ANGLE / (ANGLE + p.excess) end },
}
