-- A Molmer-Sorensen drive on two ions, against its length, and a parity scan after it.
-- Site 3 is their mode of motion, which starts in its ground state and is not read. The detuning is given as positive.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  levels = { 2, 2, 10 },
  setting = "ZZI",
  -- In a row whose `analysis` is 1, a quarter turn of both ions follows, with this phase.
  columns = { time = "s", analysis = { "number", default = 0 }, phase = { "rad", default = 0 } },
  parameters = function(scan)
    return {
      detuning = { 0.25 / scan.time.max, 0.25 / scan.time.step, unit = "Hz" },
      -- Twice the coupling over the detuning, which is 1 for a gate of one loop. Above 1.3 the mode needs more levels.
      strength = { 0, 1.3 },
      -- Between the drive and the analysis pulses. The parity repeats every half turn.
      parity_phase = scan.analysis.max > 0 and { -math.pi / 4, 3 * math.pi / 4, unit = "rad" } or nil,
    }
  end,
  steps = function(p, row)
    local coupling = p.strength * p.detuning / 2
    local drive = qhi.evolve(row.time, { ["X1X3+X2X3"] = TAU * coupling / 2, N3 = -TAU * p.detuning })
    if row.analysis == 0 then
      return { drive }
    end
    local phase = row.phase + p.parity_phase
    return { drive, qhi.pulse(1, math.pi / 2, phase), qhi.pulse(2, math.pi / 2, phase) }
  end,
  derived = {
    coupling = { function(p) return p.strength * p.detuning / 2 end, unit = "Hz" },
    loop_time = { function(p) return 1 / p.detuning end, unit = "s" },
    -- When the ions are fully entangled, if that is also a whole number of loops.
    gate_time = { function(p) return 1 / (p.strength ^ 2 * p.detuning) end, unit = "s" },
  },
}
