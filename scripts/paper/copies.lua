-- The paper's error against the number of copies, for its two-qubit H at t = 0.1.
local qhi = require "qhi"
local common = dofile "scripts/paper/common.lua"

return qhi.sweep {
  over = { copies = { 900, 2700, 9000, 27000, 90000, 270000, 900000 } },
  repeats = 200,
  seed = 6,
  run = function(point, seed)
    return (common.errors(common.TWO_QUBITS, 0.1, point.copies, seed))
  end,
  plots = {
    copies = { x = "copies", y = { "tso", "likelihood", "cramer_rao" }, x_label = "copies of each probe",
      y_label = "mean ||dH||^2" },
  },
}
