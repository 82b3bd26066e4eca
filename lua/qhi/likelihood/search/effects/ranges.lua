-- Effects that a score test at 0 cannot see: those that are large, that have no slope there, or that act only together.
local identifiability = require "qhi.likelihood.model.identifiability"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"

local ranges = {}

---In sigmas. An effect that is searched for has had many chances, and must gain more than one that is tested.
local SEARCHED_SCORE = 5

---In sigmas: from here on an effect is there to be followed, and its follower is needed.
local FOLLOWING_SCORE = 3

---The cost of all the steps, and bounds on their number.
local BUDGET, LEAST_STEPS, MOST_STEPS = 1e9, 48, 900

---The look is taken only where this many evaluations could be afforded for one.
local LEAST_EVALUATIONS = 10

---What an effect gets to make its starts from. A start may `shift` the terms by some of its mixture's operator.
---@class qhi.EffectStart
---@field setup qhi.Setup
---@field spread number of the levels
---@field most integer starts
---@field moved fun(parameter: qhi.Parameter, value: number, shift: number?): qhi.Point

---Noise and effects that were fitted at the wrong maximum have hidden the miss, so a search starts without them.
---@param choice qhi.Choice
---@param kept qhi.Parameter[] effects
---@return qhi.Point
local function bare(choice, kept)
  local base = choice.problem:with_terms(choice.problem.start, choice.point.x)
  local levels = lists.filter(choice.noise, function(one) return one.kind == "level" end)
  for _, one in ipairs(lists.joined(kept, levels)) do
    base.x[one.index] = choice.point.x[one.index]
  end
  return base
end

---@param parameter qhi.Parameter
---@return boolean
local function is_held(parameter)
  return parameter.role == "held"
end

---The best of an effect's own starts, by their loss alone, and then optimised.
---@param choice qhi.Choice
---@param parameter qhi.Parameter
---@param kept qhi.Parameter[]
---@param cost number of an evaluation
---@param base qhi.Point
---@return qhi.Point?
local function by_steps(choice, parameter, kept, cost, base)
  local problem = choice.problem
  local direction = problem:direction_of(parameter, base.x)
  local function moved(one, value, shift)
    local start = shift and direction and problem:with_terms(base, problem:shifted(base.x, direction, shift)) or base
    return problems.moved(start, { [one] = value })
  end
  local starts = parameter.effect.starts(parameter, { setup = problem.setup, spread = problem:spread(base.x),
    most = math.max(LEAST_STEPS, math.min(MOST_STEPS, BUDGET // cost)), moved = moved })
  local view = { smoothing = optimise.ROUGH_SMOOTHING, floor = problems.FLOOR }
  local best = lists.least(starts, function(start)
    choice.progress:report(0, "fitting")
    return problem.levels[1] and optimise.solve_levels(problem, start).loss or problem:loss(start, view)
  end)
  return best and choice:fit(lists.joined(kept, { parameter }), best)
end

---Over the shortest times even a wide beat is a small effect, so it grows from 0 as the reach doubles.
---@param choice qhi.Choice
---@param parameter qhi.Parameter
---@param kept qhi.Parameter[]
---@return qhi.Point
local function by_reach(choice, parameter, kept)
  local schedule = optimise.by_reach(choice.problem)
  for _, stage in ipairs(schedule) do
    stage.moves = parameter
  end
  local free = choice:free(lists.joined(kept, { parameter }))
  return optimise.run(choice.problem, bare(choice, kept), free, schedule, choice.progress)
end

---@param choice qhi.Choice
---@param parameter qhi.Parameter
---@return qhi.Point? best
local function best_along(choice, parameter)
  local others = lists.filter(choice.active, function(one) return one ~= parameter and one.kind ~= "dissipator" end)
  local held = lists.filter(others, is_held)
  local phased = lists.filter(others,
    function(one) return is_held(one) or one.effect.starts and parameter.kind ~= "dissipator" end)
  local cost = choice.problem:cost(lists.joined(phased, { parameter }), choice.point.x)
  if not identifiability.affords(LEAST_EVALUATIONS * cost) then
    return nil
  end
  if parameter.kind ~= "mixture" then
    return by_steps(choice, parameter, phased, cost, bare(choice, phased))
  end
  -- A beat needs the decay to show. An offset that was fitted to one of its frequencies may have pulled that aside.
  local problem, found = choice.problem, { by_reach(choice, parameter, held) }
  for _, kept in ipairs(#phased > #held and { phased, held } or { held }) do
    local single = choice:fit(kept, bare(choice, kept))
    local base = problem:with_terms(bare(choice, held), single.x)
    for _, one in ipairs(lists.joined(kept, { problem.decay })) do
      base.x[one.index] = single.x[one.index]
    end
    found[#found + 1] = by_steps(choice, parameter, kept, cost, base)
  end
  return (lists.least(found, function(point) return point.loss end))
end

---@param choice qhi.Choice
---@return boolean
local function is_poor(choice)
  if choice.problem.exact then
    return choice.problem.is_scan and choice.point.loss > choice:inflation()
  end
  return choice.problem.is_scan and choice:inflation() > 1
end

---@param choice qhi.Choice
---@param wanted qhi.Parameter[]
---@param start qhi.Point
---@param sigmas number
---@return boolean whether they joined. If not, they may still join by their scores
local function try(choice, wanted, start, sigmas)
  local refused = lists.merged(choice.refused)
  local has_joined = choice:try(wanted, problems.as_given(start, lists.filter(choice.active, is_held)), sigmas)
  choice.refused = refused
  return has_joined
end

---A fit may sit on one frequency of a beat, or a fringe away from the offset.
---@param choice qhi.Choice
---@param of_mixtures boolean which cost far more than the rest
---@return boolean whether one was found
function ranges.try_each(choice, of_mixtures)
  local listed = is_poor(choice) and lists.joined(choice.active, lists.without(choice.candidates, choice.active)) or {}
  local starts = lists.map(listed, function(one)
    local is_open = one.effect.starts and not is_held(one) and not choice.scanned[one]
    local start = is_open and (one.kind == "mixture") == of_mixtures and best_along(choice, one)
    return start and { point = start, parameter = one } or nil
  end)
  for _, start in ipairs(lists.sorted(starts, function(one) return assert(one).point.loss end)) do
    choice.scanned[start.parameter] = true
    if try(choice, { start.parameter }, start.point, SEARCHED_SCORE) then
      return true
    end
  end
  return false
end

---One that follows another starts from that one's value. It is tried anew whenever a third has joined.
---@param choice qhi.Choice
---@return boolean whether one was found
function ranges.try_followers(choice)
  local problem, x = choice.problem, choice.point.x
  for _, follower in ipairs(lists.without(problem.effects, choice.active)) do
    local leader = follower.role == "tested" and choice.followed ~= #choice.active
      and lists.find(choice.active, function(one) return one.effect.name == follower.effect.follows end)
    if leader and (is_held(leader) or choice:score(leader) >= FOLLOWING_SCORE) then
      choice.followed = #choice.active
      local value = follower.effect.like(x[leader.index], problem:spread(x))
      local start = problems.moved(choice.point, { [follower] = math.min(value, follower.upper) })
      local has_rows = math.abs(problem:loss(start) - problem:loss(choice.point)) > 1e-9 * choice.point.loss
      if has_rows and try(choice, { follower }, start, FOLLOWING_SCORE) then
        return true
      end
    end
  end
  return false
end

---Relaxation shows in a Ramsey scan only through pulses that turn too far, and those only through it. So all the common
---effects are fitted at once, from a start at which the rates share the decay.
---@param choice qhi.Choice
---@return boolean whether that was better
function ranges.try_together(choice)
  local problem, x = choice.problem, choice.point.x
  local common = lists.filter(lists.without(choice.candidates, choice.confounded),
    function(one) return one.effect.common end)
  local rates = lists.filter(common, function(one) return one.kind == "dissipator" end)
  local total = x[problem.decay.index] + lists.sum(rates, function(one) return x[one.index] end)
  if choice.scanned[problem.decay] or total == 0 or #rates == 0 or not is_poor(choice)
    or not identifiability.affords(LEAST_EVALUATIONS * problem:cost(lists.joined(choice.active, common), x)) then
    return false
  end
  choice.scanned[problem.decay] = true
  local values = { [problem.decay] = is_held(problem.decay) and x[problem.decay.index] or 0 }
  for _, rate in ipairs(rates) do
    values[rate] = total / #rates
  end
  return try(choice, common, problems.moved(choice.point, values), FOLLOWING_SCORE)
end

return ranges
