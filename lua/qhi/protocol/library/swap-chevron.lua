-- A flux pulse that brings |10> near |01>, against its length and amplitude.
-- The coupling is the matrix element between them, so at resonance the populations swing at twice that frequency.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  qubits = 2,
  probe = "Z-Z+",
  columns = { time = "s", amplitude = "number" },
  parameters = function(scan)
    local fastest, span = 0.5 / scan.time.step, scan.amplitude.max - scan.amplitude.min
    return {
      coupling = { 0, fastest / 2, unit = "Hz" },
      resonance = { scan.amplitude.min, scan.amplitude.max },
      -- The detuning is a parabola in the amplitude. No scan shows its sign, so the slope is positive.
      slope = { 0, 2 * fastest / span, unit = "Hz" },
      curvature = { -1 / span, 1 / span },
      -- The rising edge of the pulse turns the start a little towards the other state.
      tilt = { -0.5, 0.5, unit = "rad" },
    }
  end,
  steps = function(p, row)
    local away = row.amplitude - p.resonance
    local detuning = p.slope * away * (1 + p.curvature * away)
    return {
      qhi.apply { XY = p.tilt / 4, YX = -p.tilt / 4 },
      qhi.evolve(row.time, { ["XX+YY"] = TAU * p.coupling / 2, N1 = TAU * detuning }),
    }
  end,
  derived = { swap_time = { function(p) return 0.25 / p.coupling end, unit = "s" } },
}
