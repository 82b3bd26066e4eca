-- The terms that give a propagator.
local core = require "qhi.core"

---@param problem qhi.Problem
---@param U qhi.Matrix
---@param time number in the problem's units
---@param near number[]? terms to which the branch should be nearest
---@param choice integer 1 for the best branch, 2 for the next, and so on
---@return number[] terms
local function logarithm(problem, U, time, near, choice)
  local H = core.schur_log(U, time, near and problem:to_matrix(near, true), choice)
  local known = problem.model and problem.model.known
  return problem:from_hamiltonian(known and H - core.terms_to_matrix(known, (U:size())) * problem.unit or H)
end

return logarithm
