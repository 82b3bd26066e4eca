-- The likelihood fit, method = "ml": the terms, the noise and the effects that make the data most probable.
local problems = require "qhi.likelihood.model.problem"
local search = require "qhi.likelihood.search.with_priors"
local verdict = require "qhi.likelihood.verdict"

local likelihood = {}

---@param data qhi.Counts|qhi.WithColumns[] plain counts, or the rows of each protocol
---@param request qhi.Request
---@return qhi.Fit
---@return qhi.Replicator
function likelihood.identify(data, request)
  -- The model: one table of parameters, and the probability of each outcome given their values.
  request.progress:report(0, "searching")
  local problem <close> = problems.new(data, request)
  problem:check_effects()
  request.progress:report(0, "searching")
  local searching = verdict.wants_errors(problem) and 0.65 or 0.95

  -- The search: optimise from every start that a source offers, choose the effects at the best maximum, and repeat.
  local found = search(problem, data, request.progress:part(0, searching))

  -- The verdict: errors, rivals, the effects seen and not seen, and the warnings.
  local fit, replicator = verdict.conclude(found, request.progress:part(searching, 1))
  return fit, replicator
end

return likelihood
