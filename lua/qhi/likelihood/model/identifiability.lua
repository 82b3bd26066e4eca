-- What the Fisher information at one point says of each effect: whether these circuits can measure it, by how much it
-- would widen the errors of the terms, and its score statistic. Each list `beside` includes the plain noise.
local lists = require "qhi.base.lists"

local identifiability = {}

---A test cannot guard against an effect that mimics H: just too small to be seen, it already biases H by several
---sigmas. So the common effects are fitted, but for those that together widen no error by more than this.
local HARMLESS = 1.1

---One that widens an error by more than this, with those before it, is for these circuits a part of H. Held at 0 it
---biases H unseen, so the bar is high: a pulse's phase, which cross resonance shows only faintly, must pass it.
local CONFOUNDED = 25

---One whose error is over this part of its whole range is not measured.
local VAGUE = 1 / 8

---The cost of one evaluation up to which effects are looked for unasked: a fifth of a second. An offset, which
---costs no more than the errors do, may take several seconds.
local MOST_COST, MOST_OFFSET_COST = 1e9, 2e10

---Effects that were named are paid for anyway, so tests may multiply their cost by this.
local MOST_SURCHARGE = 4

---@param cost number
---@return boolean
function identifiability.affords(cost)
  return cost <= MOST_COST
end

---As many of some parameters as can be afforded beside others, an effect at a time.
---@param problem qhi.Problem
---@param active qhi.Parameter[] effects
---@param parameters qhi.Parameter[]
---@param point qhi.Point
---@return qhi.Parameter[]
function identifiability.affordable(problem, active, parameters, point)
  local budget = math.max(MOST_COST, #active > 0 and MOST_SURCHARGE * problem:cost(active, point.x) or 0)
  if #parameters == 0 or problem:cost(lists.joined(active, parameters), point.x) <= math.min(budget, 1e300) then
    return parameters
  end
  local taken = {}
  for k, parameter in ipairs(parameters) do
    if k == 1 or parameters[k - 1].effect ~= parameter.effect then
      local own = lists.filter(parameters, function(one) return one.effect == parameter.effect end)
      local more = lists.joined(taken, own)
      local most = parameter.kind == "delay" and problem.is_scan and MOST_OFFSET_COST or math.min(budget, 1e300)
      taken = problem:cost(lists.joined(active, more), point.x) <= most and more or taken
    end
  end
  return taken
end

---Of the term whose error grows most.
---@param information qhi.Information
---@param narrow qhi.Inverse
---@param wide qhi.Inverse
---@return number
local function widening(information, narrow, wide)
  local most = 1
  for k = 1, information.problem.unknowns do
    most = math.max(most, wide.sigmas[k] / narrow.sigmas[k])
  end
  return most
end

---@param information qhi.Information
---@param inverse qhi.Inverse
---@return boolean
local function has_free_term(information, inverse)
  local _, first = lists.find(inverse.undetermined, function(is_free) return is_free end)
  return first ~= nil and first <= information.problem.unknowns
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@return boolean whether a term is free while those are
function identifiability.leaves_free(information, unknown)
  return has_free_term(information, information:inverse(unknown))
end

---@param information qhi.Information
---@param beside qhi.Parameter[]
---@param candidates qhi.Parameter[]
---@return qhi.Parameter[] measurable beside those and each other; the earlier win
---@return qhi.Parameter[] confounded with the terms
function identifiability.sort(information, beside, candidates)
  local measurable, confounded, narrowest = {}, {}, candidates[1] and information:inverse(beside)
  local was_free = narrowest and has_free_term(information, narrowest)
  for _, parameter in ipairs(candidates) do
    local inverse = information:inverse(lists.joined(beside, measurable, { parameter }))
    local at = information.place[parameter]
    if has_free_term(information, inverse) and (parameter.kind == "dissipator" or not was_free)
      or widening(information, narrowest, inverse) > CONFOUNDED then
      confounded[#confounded + 1] = parameter
    elseif not inverse.undetermined[at] and inverse.sigmas[at] <= VAGUE * (parameter.upper - parameter.lower) then
      measurable[#measurable + 1] = parameter
    end
  end
  return measurable, confounded
end

---@param information qhi.Information
---@param beside qhi.Parameter[]
---@param measurable qhi.Parameter[]
---@return qhi.Parameter[] mimics those that must be fitted whether they are seen or not
function identifiability.mimics(information, beside, measurable)
  local widest = information:inverse(lists.joined(beside, measurable))
  local function harm_with_only(kept)
    return widening(information, information:inverse(lists.joined(beside, kept)), widest)
  end
  if harm_with_only {} <= HARMLESS then
    return {}
  end
  local kept = measurable
  local by_harm = lists.sorted(measurable, function(one) return harm_with_only(lists.without(measurable, { one })) end)
  for _, parameter in ipairs(by_harm) do
    local fewer = lists.without(kept, { parameter })
    kept = harm_with_only(fewer) <= HARMLESS and fewer or kept
  end
  return kept
end

---Whether freeing it would leave the terms all but undetermined. Then no score is a reason to.
---@param information qhi.Information
---@param beside qhi.Parameter[]
---@param parameter qhi.Parameter
---@return boolean
function identifiability.would_swamp(information, beside, parameter)
  local with = information:inverse(lists.joined(beside, { parameter }))
  return widening(information, information:inverse(beside), with) > 2 * CONFOUNDED
end

---The score test: by how many sigmas a fit that set this parameter free would move it, or has moved it. What rests at
---a bound stays there, since it could not give way.
---@param information qhi.Information
---@param beside qhi.Parameter[]
---@param parameter qhi.Parameter
---@return number sigmas 0 if it would have to leave its range
---@return number error of the parameter
function identifiability.score(information, beside, parameter)
  local x, at = information.point.x, information.place[parameter]
  local moving = lists.filter(beside, function(one) return x[one.index] > one.lower and x[one.index] < one.upper end)
  local inverse = information:inverse(lists.joined(moving, { parameter }))
  local reached = x[parameter.index] + inverse.steps[at]
  if inverse.undetermined[at] then
    return 0, math.huge
  end
  return (reached >= 0 or parameter.lower ~= 0) and math.abs(reached) / inverse.sigmas[at] or 0, inverse.sigmas[at]
end

return identifiability
