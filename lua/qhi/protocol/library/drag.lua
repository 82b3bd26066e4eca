-- Pairs of opposite half turns, against the weight beta of the pulse's derivative in the other quadrature.
-- At the best beta the derivative cancels the phase that level 2 causes, so only what is left over is modelled, and
-- beta may be in any unit. Use two or more numbers of pairs. Time is counted in pulses, and so is the coherence.
local qhi = require "qhi"
local TAU = 2 * math.pi

-- About how far a pair turns the qubit, in radians for each unit of the derivative's weight.
local PAIR_ANGLE = 24

return qhi.protocol {
  qubits = 1,
  columns = { beta = "number", repeats = "number" },
  parameters = function(scan)
    return {
      best_beta = { scan.beta.min, scan.beta.max },
      -- The derivative's weight for each unit of beta.
      sensitivity = { 0, math.pi / (PAIR_ANGLE * scan.repeats.max * scan.beta.step) },
    }
  end,
  steps = function(p, row)
    local weight = p.sensitivity * (row.beta - p.best_beta)
    local function half_turn(sign)
      return qhi.evolve(1, function(t)
        local drive, slope = math.pi * (1 - qhi.math.cos(TAU * t)), math.pi * TAU * qhi.math.sin(TAU * t)
        return { X = sign * drive / 2, Y = sign * weight * slope / 2 }
      end)
    end
    return { qhi.repeated(row.repeats, { half_turn(1), half_turn(-1) }) }
  end,
}
