-- The user's guess. With no terms to find, the only start is the base.
local optimise = require "qhi.likelihood.search.optimise"

---Smoothing can lead away from the maximum that is nearest, so that is always tried too.
---@param found qhi.Maxima
---@return qhi.Schedule[]
local function schedules_for(found)
  local problem = found.problem
  if problem.unknowns == 0 or problem.request.search == false and problem.is_scan and not found:is_trusted() then
    return { optimise.from_near(problem, true) }
  elseif found.is_wide then
    return { optimise.from_near(problem), optimise.at_once(problem), optimise.by_reach(problem) }
  elseif not found:is_trusted() then
    return { optimise.by_smoothing(problem, true), optimise.from_near(problem, true) }
  end
  return (found:is_poor() or problem.model) and { optimise.by_smoothing(problem, true) } or {}
end

---@param found qhi.Maxima
---@return qhi.Offer
local function reference(found)
  local terms = (not found.choice or found:wants_draws()) and (found.problem.unknowns == 0 and {} or found.reference)
  return function()
    local starts = {}
    for k, schedule in ipairs(terms and schedules_for(found) or {}) do
      starts[k] = found:start(terms --[[@as number[] ]], schedule)
    end
    terms = nil
    return starts
  end
end

return reference
