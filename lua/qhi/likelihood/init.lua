-- The likelihood fit, method = "ml": H, the noise and the effects that make the counts most probable.
local explain = require "qhi.likelihood.search.explain"
local problems = require "qhi.likelihood.model.problem"
local search = require "qhi.likelihood.search"
local verdict = require "qhi.likelihood.verdict"

local likelihood = {}

---@param counts qhi.Counts
---@param request qhi.Request
---@return qhi.Fit
---@return qhi.Replicator
function likelihood.identify(counts, request)
  local progress = request.progress

  -- The model: the probability of each outcome, given H and the plain noise.
  local problem <close> = problems.new(counts, request)
  problem:check_effects()
  local searching = verdict.wants_errors(problem) and 0.5 or 0.8

  -- The search: climb from the paper's estimate, the reference, the traces' frequencies or zero. Keep every maximum.
  local searched = search.run(problem, progress:part(0, searching))

  -- The effects: fit those that could be taken for H, test the rest, and climb the maxima again.
  local explained = explain(searched, progress:part(searching, searching + 0.15))

  -- A full grid is searched from the paper's estimate alone, unless the fit is still poor.
  if explained.found:is_poor() and searched:can_widen() and searched:widen_to_better() then
    explained = explain(searched, progress:part(searching + 0.15, searching + 0.15))
  end

  -- The verdict: errors, rivals, the effects seen and not seen, and the warnings.
  local fit, replicator = verdict.conclude(searched, explained, progress:part(searching + 0.15, 1))
  return fit, replicator
end

return likelihood
