-- The estimate of the paper's method, where the counts hold a full grid.
local logarithm = require "qhi.likelihood.search.logarithm"
local optimise = require "qhi.likelihood.search.optimise"

---@param found qhi.Maxima
---@return qhi.Offer
local function paper(found)
  local estimate, problem = not found.choice and found.propagator, found.problem
  return function()
    if not estimate then
      return nil
    end
    local terms = logarithm(problem, estimate.U, 1, found.reference, 1)
    local start = found:start(terms, optimise.by_smoothing(problem, not found:is_trusted()))
    if problem.depolarizing.role ~= "held" then
      local lost = (1 - estimate.weight) / (1 - 1 / problem.setup.dimension ^ 2)
      start.x[problem.depolarizing.index] = lost > 1e-12 and math.min(lost, 0.99) or 0
    end
    estimate = nil
    return { start }
  end
end

return paper
