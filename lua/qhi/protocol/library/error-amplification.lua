-- A quarter turn, and then one gate many times, so that its error in angle adds up.
-- Time is counted in gates, and so is the coherence that the fit reports.
local qhi = require "qhi"

-- The angle that the gate should have.
local ANGLE = math.pi

return qhi.protocol {
  qubits = 1,
  -- A small excess looks like a larger one with less contrast. To measure the contrast, add two rows with no quarter
  -- turn: `quarter` 0, and `repeats` 0 and 1.
  columns = { repeats = "number", quarter = { "number", default = 1 } },
  parameters = function(scan)
    local most = math.min(ANGLE / 4, math.pi / 2 / scan.repeats.step)
    return { excess = { -most, most, unit = "rad" } }
  end,
  steps = function(p, row)
    local drive = { X = (ANGLE + p.excess) / 2 }
    local start = qhi.evolve(row.quarter * math.pi / 2 / ANGLE, drive)
    return { start, qhi.repeated(row.repeats, { qhi.evolve(1, drive) }) }
  end,
  -- By which to multiply the gate's amplitude.
  derived = { amplitude_factor = function(p) return ANGLE / (ANGLE + p.excess) end },
}
