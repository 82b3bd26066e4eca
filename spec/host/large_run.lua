-- A job for faults.c that is large enough for threads, state vectors and the deepest stacks.
local qhi = require "qhi"

local function plan(qubits, sample)
  return qhi.plan { probes = qhi.probes.product(qubits, sample and 6), measure = qhi.measure.cube(qubits),
    sample = sample }
end

return function()
  local terms, chain = qhi.models.spin_chain(9), {}
  for _, name in ipairs(terms) do
    chain[name] = 0.2
  end
  local dense = qhi.random_hamiltonian(32, { seed = 1, spread = 2 })
  return table.concat({
    tostring(qhi.identify(qhi.simulate(dense, plan(5), { threads = 3 }), { method = "tso", threads = 3 })),
    tostring(qhi.identify(qhi.simulate(qhi.random_hamiltonian(64), plan(6, 1024), { threads = 3 }),
      { threads = 3 }).converged),
    tostring(qhi.identify(qhi.simulate(chain, plan(9, 24), { threads = 3 }), { terms = terms, threads = 3 })),
    tostring(qhi.channel(qhi.simulate(qhi.random_hamiltonian(16), plan(4)))),
  }, "\n")
end
