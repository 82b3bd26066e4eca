-- Qubit 1 driven at the frequency of qubit 2, against the length of the pulse's flat top and its amplitude.
-- The table needs a column `setting` with IX, IY and IZ, and both states of `control`. Each rate is twice the
-- coefficient of its term: zx, zy, ix and iy for each unit of amplitude, and the Stark shift iz for its square.
local qhi = require "qhi"

return qhi.protocol {
  qubits = 2,
  setting = "IZ",
  -- `edge` is the length of each of the pulse's two edges, which rise and fall as a cosine.
  columns = { time = "s", amplitude = { "number", default = 1 }, control = { "number", default = 0 },
    edge = { "s", default = 0 } },
  parameters = function(scan)
    local largest, fastest = math.max(scan.amplitude.max, -scan.amplitude.min), 0.25 / scan.time.step
    local rate = { -fastest / largest, fastest / largest, unit = "Hz" }
    -- The part of a rate that is lost, for each unit of the squared amplitude. One amplitude cannot show it.
    local saturation = scan.amplitude.max > scan.amplitude.min and { -0.4 / largest ^ 2, 0.4 / largest ^ 2 } or nil
    return {
      zx = rate, zy = rate, ix = rate, iy = rate, z_saturation = saturation, i_saturation = saturation,
      iz = { -fastest / 4 / largest ^ 2, fastest / 4 / largest ^ 2, unit = "Hz" },
      zz = { -fastest / 4, fastest / 4, unit = "Hz" },
    }
  end,
  steps = function(p, row)
    local z_lost, i_lost = rawget(p, "z_saturation") or 0, rawget(p, "i_saturation") or 0
    local function driven(a)
      local z, i = math.pi * a * (1 - z_lost * a ^ 2), math.pi * a * (1 - i_lost * a ^ 2)
      return { ZX = z * p.zx, ZY = z * p.zy, IX = i * p.ix, IY = i * p.iy, IZ = math.pi * p.iz * a ^ 2,
        ZZ = math.pi * p.zz }
    end
    local function edge(sign)
      local speed = row.edge > 0 and math.pi / row.edge or 0
      return qhi.evolve(row.edge, function(t)
        return driven(row.amplitude * (1 - sign * qhi.math.cos(speed * t)) / 2)
      end)
    end
    return { qhi.pulse(1, math.pi * row.control), edge(1), qhi.evolve(row.time, driven(row.amplitude)), edge(-1) }
  end,
  -- The length times the amplitude of a weak square pulse that makes a CNOT.
  derived = { gate_area = { function(p) return 0.25 / qhi.math.sqrt(p.zx ^ 2 + p.zy ^ 2) end, unit = "s" } },
}
