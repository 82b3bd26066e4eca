-- Two quarter turns about a wait, against its length.
-- The detuning is the qubit's frequency less the drive's. It is given as positive unless the phase shows its sign.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  qubits = 1,
  -- The phase is that of the second pulse. At 0 the fringes start from |1>, and at 180 degrees from |0>.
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
      -- What the qubit gathers during the pulses themselves. It takes the place of the effect `offset`.
      start_phase = whole_turn or { -math.pi / 2, math.pi / 2, unit = "rad" },
    }
  end,
  steps = function(p, row)
    return {
      qhi.pulse(1, math.pi / 2),
      qhi.evolve(row.time, { N = TAU * p.detuning }),
      qhi.pulse(1, math.pi / 2, row.phase + p.start_phase),
    }
  end,
}
