-- A square drive from |0>, against its length and frequency.
local qhi = require "qhi"
local TAU = 2 * math.pi

return qhi.protocol {
  qubits = 1,
  columns = { time = "s", frequency = "Hz" },
  parameters = function(scan)
    local margin = (scan.frequency.max - scan.frequency.min) / 4
    -- A scan of the frequency at one length shows up to two whole turns.
    local turns = scan.time.max > scan.time.min and 0.5 or 2
    return {
      rabi = { 0, turns / scan.time.step, unit = "Hz" },
      resonance = { scan.frequency.min - margin, scan.frequency.max + margin, unit = "Hz" },
    }
  end,
  steps = function(p, row)
    return { qhi.evolve(row.time, { X = TAU * p.rabi / 2, N = TAU * (p.resonance - row.frequency) }) }
  end,
  derived = { pi_time = { function(p) return 0.5 / p.rabi end, unit = "s" } },
}
