-- To second order, all that varies from shot to shot acts alike, so the first to join need not be the right one. Each is
-- tried against the likeliest others. Where two explain the data about as well, both are fitted.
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
local function exchange(choice)
  for _, mixture in ipairs(lists.filter(choice.active, function(one) return one.kind == "mixture" end)) do
    if mixture.role == "tested" then
      challenge(choice, mixture)
    end
  end
end

return exchange
