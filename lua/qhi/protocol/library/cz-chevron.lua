-- A flux pulse that brings |11> near |20>, against its length and amplitude.
-- The coupling is the matrix element between them. The other states are far off, and only move the resonance.
-- If one transmon alone was read, it must be the one that falls to 0: give the setting IZ.
local qhi = require "qhi"
local TAU = 2 * math.pi

-- |20><11|
local JUMP = qhi.matrix({ { 0, 0, 0 }, { 0, 0, 0 }, { 0, 1, 0 } })
  :kron(qhi.matrix { { 0, 1, 0 }, { 0, 0, 0 }, { 0, 0, 0 } })

return qhi.protocol {
  levels = { 3, 3 },
  probe = "Z-Z-",
  operators = { exchange = JUMP + JUMP:dagger(), turn = (JUMP - JUMP:dagger()) * "i" },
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
      qhi.apply { turn = p.tilt / 2 },
      qhi.evolve(row.time, { exchange = TAU * p.coupling, K1 = TAU * detuning }),
    }
  end,
  derived = { cz_time = { function(p) return 0.5 / p.coupling end, unit = "s" } },
}
