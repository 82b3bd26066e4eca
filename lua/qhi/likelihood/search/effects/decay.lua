-- Once anything decays, every rate that can be measured is fitted, so that T1 and T2 are each their own. Uniform decay
-- only stands in for those, so it is exchanged for them unless it is significant beside them.
local identifiability = require "qhi.likelihood.model.identifiability"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local without = lists.without

---In sigmas: from here on something is taken to decay, and uniform decay stays beside the sites' own rates.
local DECAY_SCORE, UNIFORM_DECAY_SCORE = 3, 2.5

---In e-folds over the scan. Less decay than this moves no frequency by a noticeable part of its error.
local LEAST_DECAY = 0.3

---@param parameter qhi.Parameter
---@return boolean
local function is_rate(parameter)
  return parameter.kind == "dissipator" and parameter.role ~= "held"
end

---@param choice qhi.Choice
---@return qhi.Parameter[] the common rates that are not active, and can be measured
local function other_rates(choice)
  local rates = lists.filter(without(choice.candidates, choice.active),
    function(one) return is_rate(one) and one.effect.common end)
  return rates[1] and identifiability.sort(choice:information(), choice:free(), rates) or {}
end

---@param choice qhi.Choice
---@return boolean
local function decays_uniformly(choice)
  local decay = choice.problem.decay
  local rate = choice.point.x[decay.index]
  if rate == 0 or not lists.find(choice.candidates, is_rate) then
    return false
  elseif lists.find(choice.active, is_rate) then
    return true
  end
  local place = choice:information().place[decay]
  return place ~= nil and rate >= DECAY_SCORE * choice:information():inverse(choice.noise).sigmas[place]
end

---@param choice qhi.Choice
local function exchange_uniform(choice)
  local decay = choice.problem.decay
  local share, values = choice.point.x[decay.index] / 2, { [decay] = 0 }
  for _, one in ipairs(lists.filter(lists.joined(choice.active, choice.candidates), is_rate)) do
    values[one] = choice.point.x[one.index] + ((one.effect.common or one.role == "fitted") and share or 0)
  end
  local trial = choice:but { noise = without(choice.noise, { decay }), point = problems.moved(choice.point, values) }
  local all = lists.joined(choice.active, share > 0 and other_rates(trial) or {})
  for _, one in ipairs(without(choice.candidates, all)) do
    trial.point.x[one.index] = 0
  end
  local point = trial:fit(all, trial.point)
  if not choice:is_significant(choice.point, point, UNIFORM_DECAY_SCORE) then
    choice.noise, choice.active, choice.point = trial.noise, all, point
  end
end

---A damped oscillation shows one rate of decay. With two fitted, its frequency may be free, so the later goes again.
---@param choice qhi.Choice
local function keep_terms_determined(choice)
  local rates = lists.filter(choice.active, function(one) return is_rate(one) and one.role == "tested" end)
  if #rates < 2 or not identifiability.leaves_free(choice:information(), choice:free()) then
    return
  end
  local last = rates[#rates]
  local fewer = without(choice.active, { last })
  if not identifiability.leaves_free(choice:information(), choice:free(fewer)) then
    choice.active, choice.point = fewer, choice:fit(fewer, problems.moved(choice.point, { [last] = 0 }))
    choice.measurable = without(choice.measurable, { last })
    table.insert(choice.confounded, last)
  end
end

---A rate that cannot be told from the terms is held at 0, but it may be what makes the decay. So the terms are found
---again with it in place of the site's other rates.
---@param choice qhi.Choice
local function try_confounded(choice)
  local decay, x = choice.problem.decay, choice.point.x
  for _, rate in ipairs(lists.filter(without(choice.confounded, choice.active), is_rate)) do
    local others = lists.filter(choice:free(), function(one)
      return one == decay or one.kind == "dissipator" and one.on == rate.on and one.role == "tested"
    end)
    local values = { [rate] = lists.sum(others, function(one) return x[one.index] end) }
    if values[rate] * choice.problem.setup.longest > LEAST_DECAY then
      for _, one in ipairs(others) do
        values[one] = 0
      end
      local trial = choice:but { noise = without(choice.noise, others) }
      local effects = lists.joined(without(choice.active, others), { rate })
      local point = trial:fit(effects, problems.moved(choice.point, values))
      if not choice:is_significant(choice.point, point, DECAY_SCORE) then
        table.insert(choice.shifts, choice.problem:shifted(point.x, x, -1))
      end
    end
  end
end

---@param choice qhi.Choice
local function settle_decay(choice)
  local is_uniform = decays_uniformly(choice)
  if is_uniform
    or lists.find(choice.active, function(one) return is_rate(one) and choice:score(one) >= DECAY_SCORE end) then
    choice:fit_also(other_rates(choice))
  end
  if #without({ choice.problem.decay }, choice.noise) == 0 and (is_uniform or lists.find(choice.active, is_rate)) then
    exchange_uniform(choice)
  end
  keep_terms_determined(choice)
  try_confounded(choice)
end

return settle_decay
