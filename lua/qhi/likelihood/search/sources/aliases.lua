-- At even steps, a level that moves by a whole turn a step gives the same counts. Such aliases are offered where they
-- spread about as little as the best maximum does, or as the step allows. So is a shorter offset for a long one.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local ranking = require "qhi.likelihood.search.ranking"

local MOST_DIMENSION = 16

---On the circle of phases, the levels can be cut apart at each gap.
---@param problem qhi.Problem
---@param x number[]
---@param turn number
---@return number[][] terms
local function by_levels(problem, x, turn)
  local H = problem:to_matrix(x, true)
  local levels, V = core.eigh(H)
  return lists.map(levels, function(lowest)
    local moves = lists.map(levels, function(level) return lowest + (level - lowest) % turn - level end)
    return problem:shifted(x, problem:from_hamiltonian(core.compose(V, moves)), 1)
  end)
end

---@param problem qhi.Problem
---@param x number[]
---@param turn number
---@return number[][] terms each with one moved towards 0 and past it
local function by_terms(problem, x, turn)
  return lists.map(problem:names(), function(_, k)
    return problem:with_terms({ x = x }, { [k] = x[k] - (x[k] > 0 and turn or -turn) / 2 }).x
  end)
end

---Unless the first time is a whole number of steps, an alias needs another offset.
---@param found qhi.Maxima
---@param terms number[]
---@return qhi.Start[]
local function at_each_phase(found, terms)
  local problem = found.problem
  local offset = lists.find(found.free, function(one) return one.kind == "delay" and one.role ~= "held" end)
  return lists.map(offset and { 0, 1, -1, 2 } or { 0 }, function(quarters)
    local start = found:start(terms, optimise.at_once(problem), found.best)
    if offset then
      start.x[offset.index] = quarters * math.pi / 2 / math.max(problem:spread(terms), 2 * math.pi / offset.upper)
    end
    return start
  end)
end

---@param found qhi.Maxima
---@return qhi.Offer
local function aliases(found)
  local problem, setup = found.problem, found.problem.setup
  return found:afterwards(function()
    local x, starts = found.best.x, {}
    local spread = setup.step and not setup.is_protocol and problem.unknowns > 0 and problem:spread(x) or 0
    if problem.request.search == false then
      return starts
    elseif spread > 0 and ranking.has_aliased_effect(found, found.best) then
      starts = at_each_phase(found, x)
    end
    if spread * ranking.NEAR_LIMIT < setup.fastest then
      return starts
    end
    local most = ranking.NEAR_LIMIT * math.max(spread, setup.fastest)
    local make = setup.dimension <= MOST_DIMENSION and by_levels or by_terms
    for _, terms in ipairs(make(problem, x, 2 * math.pi / setup.step)) do
      if problem:spread(terms) <= most and problem:distance(terms, x) > ranking.apart(problem, found.best) then
        starts = lists.joined(starts, at_each_phase(found, terms))
      end
    end
    return starts
  end)
end

return aliases
