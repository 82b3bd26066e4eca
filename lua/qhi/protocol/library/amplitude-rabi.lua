-- A resonant pulse of one length, against its amplitude.
-- The drive may compress, so the angle is a cubic in the amplitude.
local qhi = require "qhi"

return qhi.protocol {
  qubits = 1,
  columns = { amplitude = "number" },
  parameters = function(scan)
    local largest = math.max(scan.amplitude.max, -scan.amplitude.min)
    return {
      -- The angle for each unit of amplitude, at the pi pulse.
      gain = { 0.2 / largest, math.pi / scan.amplitude.step, unit = "rad" },
      -- The part of the gain that is lost, for each unit of the squared amplitude. The prior matters only where the
      -- scan stops short of a half turn, which cannot show it.
      compression = { -0.2 / largest ^ 2, 0.35 / largest ^ 2, prior = { 0, 0.15 / largest ^ 2 } },
    }
  end,
  steps = function(p, row)
    local pi_amplitude = math.pi / p.gain
    -- The divisor is near 1, unless the pi pulse lies far beyond the scan. There it keeps the angle rising up to pi.
    local compression = p.compression / (1 + 3 * qhi.math.abs(p.compression) * pi_amplitude ^ 2)
    local angle = p.gain * row.amplitude * (1 - compression * (row.amplitude ^ 2 - pi_amplitude ^ 2))
    return { qhi.apply { X = angle / 2 } }
  end,
  derived = { pi_amplitude = function(p) return math.pi / p.gain end },
}
