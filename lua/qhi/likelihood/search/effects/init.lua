-- Chooses the effects from the data. The common ones that could be taken for the terms are always fitted. The rest join
-- by a score test, or by a search of their ranges. At the end each is tried against the others, and against none.
local choices = require "qhi.likelihood.search.effects.choice"
local exchange = require "qhi.likelihood.search.effects.exchange"
local ranges = require "qhi.likelihood.search.effects.ranges"
local settle_decay = require "qhi.likelihood.search.effects.decay"

---In loss. After a gain of this size the point is far from where the effects were first sorted.
local FAR = 10

local MOST_ROUNDS = 24

---@param problem qhi.Problem
---@param best qhi.Maximum
---@param free qhi.Parameter[] with which it was found
---@param progress qhi.Progress
---@return qhi.Choice whose point is `best` itself if nothing changed
local function choose(problem, best, free, progress)
  local choice = choices.new(problem, best, free, progress)
  choice:fit_mimics()
  for _ = 1, MOST_ROUNDS do
    local has_tried = choice:try_significant(true) or ranges.try_followers(choice) or ranges.try_each(choice, false)
      or ranges.try_each(choice, true) or choice:try_significant(false) or ranges.try_together(choice)
    if not has_tried then
      break
    end
  end
  repeat until not choice:drop_needless()
  if choice.point.loss < best.loss - FAR * choice:inflation() then
    choice:fit_mimics()
  end
  settle_decay(choice)
  exchange(choice)
  return choice
end

return choose
