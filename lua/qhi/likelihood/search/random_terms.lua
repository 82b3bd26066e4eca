-- The terms of a random Hamiltonian.
local core = require "qhi.core"
local hamiltonian = require "qhi.algebra.hamiltonian"

---@param problem qhi.Problem
---@param seed integer
---@param spread number in radians at the shortest time, roughly
---@return number[]
local function random_terms(problem, seed, spread)
  if problem:is_dense() and spread > 0 then
    return problem:from_hamiltonian(hamiltonian.random(problem.setup.dimension, { seed = seed, spread = spread }))
  end
  local draws, terms = spread > 0 and core.gaussian(math.max(1, problem.unknowns), 1, seed), {}
  for k = 1, problem.unknowns do
    terms[k] = draws and draws:get(k) * spread / 2 / math.max(2, math.sqrt(problem.unknowns)) or 0
  end
  return terms
end

return random_terms
