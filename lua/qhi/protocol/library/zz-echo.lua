-- An echo on two qubits, which leaves only the shift zz of |11>, against the time of both waits together.
-- Qubit 2 is read. The shift is given as positive unless the phase shows its sign.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  qubits = 2,
  setting = "IZ",
  -- The phase is that of the last pulse. Qubit 1 starts in the state `control`, 0 or 1.
  columns = { time = { "s", offset = false }, phase = { "rad", default = 0 }, control = { "number", default = 0 } },
  parameters = function(scan)
    local fastest = 1 / scan.time.step -- the fringes go at half the shift
    if scan.phase.max - scan.phase.min > 1.5 * scan.phase.step then
      fastest = fastest / 2 -- a phase that advances with the time takes up the other half of the band
    end
    local shows_sign = math.abs(math.sin(scan.phase.min)) + math.abs(math.sin(scan.phase.step)) > 0.01
    -- Counts tell fringes that start high from those that start low. A signal, whose sign is unknown, does not.
    local whole_turn = not (shows_sign or scan.signal) and { -0.75 * math.pi, 1.25 * math.pi, unit = "rad" }
    return {
      zz = { shows_sign and -fastest or 0, fastest, unit = "Hz" },
      -- What qubit 2 gathers during the pulses themselves. It takes the place of the effect `offset`.
      start_phase = whole_turn or { -math.pi / 2, math.pi / 2, unit = "rad" },
    }
  end,
  steps = function(p, row)
    local wait = qhi.evolve(row.time / 2, { NN = TAU * p.zz })
    return {
      qhi.pulse(1, math.pi * row.control), qhi.pulse(2, math.pi / 2),
      wait, qhi.pulse(1, math.pi), qhi.pulse(2, math.pi), wait,
      qhi.pulse(2, math.pi / 2, row.phase + p.start_phase),
    }
  end,
}
