-- The other logarithms of the propagator at the shortest time, where later times or the model can tell them apart.
local core = require "qhi.core"
local hamiltonian = require "qhi.algebra.hamiltonian"
local logarithm = require "qhi.likelihood.search.logarithm"
local maxima = require "qhi.likelihood.search.maxima"
local optimise = require "qhi.likelihood.search.optimise"

local MOST_BRANCHES = 6

---Past this many cells, only two are tried.
local MANY_CELLS = 1e6

---With no matrix to take the logarithm of, each term that is near the cut moves across it.
---@param found qhi.Maxima
---@return qhi.Start[]
local function of_terms(found)
  local problem, starts = found.problem, {}
  for k = 1, found.reference and 0 or problem.unknowns do
    local value = found.best.x[k]
    if 2 * math.abs(value) > math.pi - found:phase_doubt() and #found.all + #starts < MOST_BRANCHES then
      local across = { [k] = value - math.pi * (value > 0 and 1 or -1) }
      starts[#starts + 1] = found:start(across, optimise.by_smoothing(problem), found.best)
    end
  end
  return starts
end

---@param found qhi.Maxima
---@return qhi.Start[]
local function of_matrix(found)
  local problem, starts = found.problem, {}
  local H = problem:to_matrix(found.best.x, true)
  local is_clear_of_cut = found.reference or hamiltonian.spread(H) < math.pi - found:phase_doubt()
  if is_clear_of_cut and not found:is_poor() then
    return starts
  end
  local U = core.propagator(H, 1)
  for choice = 1, math.min(problem.setup.dimension, problem.cells < MANY_CELLS and MOST_BRANCHES or 2) do
    local branch = logarithm(problem, U, 1, nil, choice)
    if problem:distance(branch, found.best.x) > 1e-6 then
      starts[#starts + 1] = found:start(branch, optimise.by_smoothing(problem, problem.model ~= nil))
    end
  end
  return starts
end

---@param found qhi.Maxima
---@return qhi.Offer
local function branches(found)
  local problem = found.problem
  return found:afterwards(function()
    local is_told = problem.request.search == false and problem.is_scan
    if found.is_wide or found.choice or is_told or problem.unknowns == 0 or not (problem.model or problem.is_scan) then
      return nil
    elseif problem.series or problem.model and problem.setup.dimension > maxima.MOST_PAPER_DIMENSION // 2 then
      return of_terms(found)
    end
    return of_matrix(found)
  end)
end

return branches
