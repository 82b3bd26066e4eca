-- Ramsey fringes between levels 1 and 2 of a transmon, against the wait.
-- The detuning is that transition's frequency less the drive's. It is given as positive unless the phase shows its
-- sign. The readout must tell 1 from 2; if yours ends with a half turn between 0 and 1, add qhi.pulse(1, math.pi).
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  levels = { 3 },
  -- The phase is that of the last pulse. At 0 the fringes start from |2>, and at 180 degrees from |1>.
  columns = { time = { "s", offset = false }, phase = { "rad", default = 0 } },
  parameters = function(scan)
    local fastest = 0.5 / scan.time.step
    if scan.phase.max - scan.phase.min > 1.5 * scan.phase.step then
      fastest = fastest / 2 -- a phase that advances with the time takes up the other half of the band
    end
    local shows_sign = math.abs(math.sin(scan.phase.min)) + math.abs(math.sin(scan.phase.step)) > 0.01
    -- Counts tell fringes that start high from those that start low. A signal, whose sign is unknown, does not.
    local whole_turn = not (shows_sign or scan.signal) and { -0.75 * math.pi, 1.25 * math.pi, unit = "rad" }
    return {
      detuning = { shows_sign and -fastest or 0, fastest, unit = "Hz" },
      -- What the transmon gathers during the pulses themselves. It takes the place of the effect `offset`.
      start_phase = whole_turn or { -math.pi / 2, math.pi / 2, unit = "rad" },
    }
  end,
  steps = function(p, row)
    return {
      qhi.pulse(1, math.pi),
      qhi.pulse(1, math.pi / 2, 0, 1),
      qhi.evolve(row.time, { K = TAU * p.detuning }),
      qhi.pulse(1, math.pi / 2, row.phase + p.start_phase, 1),
    }
  end,
}
