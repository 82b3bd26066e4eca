-- Ten rows of a ramp have many maxima, and some that are wrong pass the fit test.
local qhi = require "qhi"

local TAU, ATOMS, LENGTH = 2 * math.pi, 5, 3

local function ramp()
  local ranges = { rabi = { 0.5, 4 }, first = { -10, -2 }, last = { 4, 14 }, blockade = { 2, 16 } }
  for atom = 2, ATOMS do
    ranges["shift" .. atom] = { -0.3, 0.3 }
  end
  return qhi.protocol { qubits = ATOMS, columns = { time = "s" }, parameters = ranges, steps = function(p, row)
    return { qhi.evolve(row.time, function(t)
      local H, detuning = {}, p.first + (p.last - p.first) * t / LENGTH
      for i = 1, ATOMS do
        H["X" .. i], H["N" .. i] = TAU * p.rabi / 2, -TAU * (detuning + (i > 1 and p["shift" .. i] or 0))
        for j = i + 1, ATOMS do
          H[("N%dN%d"):format(i, j)] = TAU * p.blockade / (j - i) ^ 6
        end
      end
      return H
    end) }
  end }
end

describe("a ramp of few rows #long", function()
  for name, seed in pairs { ["a pulse that is a period longer"] = 24, ["the fringe beside the true one"] = 48 } do
    it("is not taken for " .. name, function()
      math.randomseed(seed)
      local truth = { rabi = 1.5 + math.random(), first = -4 - 4 * math.random(), last = 7 + 5 * math.random(),
        blockade = 5 + 6 * math.random() }
      for atom = 2, ATOMS do
        truth["shift" .. atom] = 0.2 * math.random() - 0.1
      end
      local times = {}
      for k = 1, 10 do
        times[k] = 0.3 * k
      end
      local plan = assert(qhi.plan { protocol = ramp(), over = { time = times }, shots = 1000 })
      local counts = assert(qhi.simulate(truth, plan, { seed = seed, readout = { 0.02, 0.05 } }))
      local fit = assert(qhi.identify(counts, { effects = { "offset" } }))
      for parameter, value in pairs(truth) do
        assert.near(value, fit.terms[parameter], 4 * fit.errors[parameter], parameter)
      end
    end)
  end
end)
