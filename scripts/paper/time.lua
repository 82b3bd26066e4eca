-- The paper's error against the evolution time, with 729,000 copies of each probe.
local qhi = require "qhi"
local common = dofile "scripts/paper/common.lua"

return qhi.sweep {
  over = { time = { 0.01, 0.02, 0.04, 0.07, 0.1, 0.16, 0.25 } },
  repeats = 200,
  seed = 6,
  run = function(point, seed)
    return (common.errors(common.TWO_QUBITS, point.time, 729000, seed))
  end,
  plots = { time = { x = "time", y = { "tso", "likelihood", "cramer_rao" }, y_label = "mean ||dH||^2" } },
}
