-- The paper's error against the number of qubits, at t = 0.01 with 729,000 copies of each probe.
local qhi = require "qhi"
local common = dofile "scripts/paper/common.lua"

return qhi.sweep {
  over = { qubits = { 1, 2, 3, 4, 5 } },
  repeats = 10,
  seed = 6,
  run = function(point, seed)
    local H = common.ONE_QUBIT
    for _ = 2, point.qubits do
      H = H:kron(common.ONE_QUBIT)
    end
    local errors, plan = common.errors(H, 0.01, 729000, seed)
    errors.paper_bound = qhi.paper_bounds(plan).hamiltonian
    return errors
  end,
  plots = { qubits = { x = "qubits", y = { "tso", "likelihood", "cramer_rao", "paper_bound" },
    y_label = "mean ||dH||^2" } },
}
