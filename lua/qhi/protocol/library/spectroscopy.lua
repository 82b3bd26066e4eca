-- A drive that lasts until the qubit has settled, against its frequency.
-- The line is a Lorentzian. For a short pulse, whose line has side lobes, use rabi-chevron and set its time.
local qhi = require "qhi"

-- The population of |1> at the top of a saturated line. A lower line counts as readout error, and moves nothing else.
local HEIGHT = 0.5

return qhi.protocol {
  qubits = 1,
  columns = { frequency = "Hz" },
  parameters = function(scan)
    return {
      resonance = { scan.frequency.min, scan.frequency.max, unit = "Hz" },
      -- The full width at half the height.
      linewidth = { scan.frequency.step / 2, scan.frequency.max - scan.frequency.min, unit = "Hz" },
    }
  end,
  steps = function(p, row)
    local population = HEIGHT / (1 + (2 * (row.frequency - p.resonance) / p.linewidth) ^ 2)
    -- A half turn about this axis leaves that population in |1>.
    local x, z = qhi.math.sqrt(population), qhi.math.sqrt(1 - population)
    return { qhi.apply { X = math.pi / 2 * x, Z = math.pi / 2 * z } }
  end,
}
