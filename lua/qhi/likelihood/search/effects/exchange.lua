-- To second order, all that varies from shot to shot acts alike, so the first to join need not be the right one. Each
-- is tried against the likeliest others. Where two explain the data about as well, both are fitted.
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

---In sigmas. One explanation that wins by less than this has not excluded the other.
local DECISIVE = 3

local MOST_TRIED = 3

---@param choice qhi.Choice
---@param mixture qhi.Parameter
---@return qhi.Parameter[] others that would have joined in its place, the likeliest first
---@return qhi.Choice without it
local function substitutes(choice, mixture)
  local fewer = choice:but { active = lists.without(choice.active, { mixture }) }
  fewer.point = fewer:fit(fewer.active, problems.moved(choice.point, { [mixture] = 0 }))
  fewer.point.goodness = choice.point.goodness
  local scores = {}
  local others = lists.filter(lists.without(choice.candidates, choice.active), function(one)
    scores[one] = one.kind == "mixture" and fewer:score(one) or 0
    return scores[one] >= DECISIVE
  end)
  return table.move(lists.sorted(others, function(one) return -scores[one] end), 1, MOST_TRIED, 1, {}), fewer
end

---@param choice qhi.Choice
---@param mixture qhi.Parameter
local function challenge(choice, mixture)
  choice:inflation()
  local others, fewer = substitutes(choice, mixture)
  local best = lists.least(lists.map(others, function(other)
    local variance = math.min(choice.point.x[mixture.index], other.upper)
    local start = problems.moved(choice.point, { [mixture] = 0, [other] = variance })
    return { other = other, point = choice:fit(lists.joined(fewer.active, { other }), start) }
  end), function(tried) return tried.point.loss end)
  if not best or choice:is_significant(choice.point, best.point, DECISIVE) then
    return
  elseif choice:is_significant(best.point, choice.point, DECISIVE) then
    choice.active, choice.point = lists.joined(fewer.active, { best.other }), best.point
  else
    choice.point = best.point.loss < choice.point.loss and best.point or choice.point
    choice:fit_also { best.other }
    table.insert(choice.alternatives, { mixture, best.other })
  end
end

---@param choice qhi.Choice
---@return qhi.Parameter[] those that the data chose, the latest last
local function chosen_mixtures(choice)
  return lists.filter(choice.active, function(one) return one.kind == "mixture" and one.role == "tested" end)
end

---One that joined first may be needless once a later one has taken on its variance.
---@param choice qhi.Choice
---@param earlier qhi.Parameter
---@param later qhi.Parameter
local function merge(choice, earlier, later)
  local x, fewer = choice.point.x, lists.without(choice.active, { earlier })
  local variance = math.min(x[earlier.index] + x[later.index], later.upper)
  local point = choice:fit(fewer, problems.moved(choice.point, { [earlier] = 0, [later] = variance }))
  if not choice:is_significant(choice.point, point, DECISIVE) then
    choice.active, choice.point = fewer, point
  end
end

---@param choice qhi.Choice
local function exchange(choice)
  local mixtures = chosen_mixtures(choice)
  for k = 2, #mixtures do
    merge(choice, mixtures[k - 1], mixtures[k])
  end
  for _, mixture in ipairs(chosen_mixtures(choice)) do
    challenge(choice, mixture)
  end
end

return exchange
