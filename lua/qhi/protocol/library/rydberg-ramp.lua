-- A chain of Rydberg atoms under a detuning that ramps steadily, against the time at which it is stopped.
-- The ramp was programmed to go from `first` to `last` in the time `length`: give those three with `set`.
local qhi = require "qhi"
local TAU, ATOMS = 2 * math.pi, 4

return qhi.protocol {
  qubits = ATOMS,
  columns = { time = "s", first = "Hz", last = "Hz", length = "s" },
  parameters = function(scan)
    local swept = math.max(scan.last.max - scan.first.min, scan.first.max - scan.last.min)
    return {
      rabi = { 0, swept / 3, unit = "Hz" },
      -- The true detuning less the programmed one.
      shift = { -swept / 8, swept / 8, unit = "Hz" },
      -- The interaction of two neighbours, which falls as the sixth power of the distance.
      blockade = { 0, 1.5 * swept, unit = "Hz" },
    }
  end,
  steps = function(p, row)
    return {
      qhi.evolve(row.time, function(t)
        local H, detuning = {}, p.shift + row.first + (row.last - row.first) * t / row.length
        for i = 1, ATOMS do
          H["X" .. i], H["N" .. i] = TAU * p.rabi / 2, -TAU * detuning
          for j = i + 1, ATOMS do
            H[("N%dN%d"):format(i, j)] = TAU * p.blockade / (j - i) ^ 6
          end
        end
        return H
      end),
    }
  end,
}
