-- What the Fisher information at one point says of each effect: whether these circuits can measure it, by how much it
-- would widen the errors of H, and how far the counts pull it from 0.
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"
local problems = require "qhi.likelihood.model.problem"

local weighing = {}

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

---@class qhi.Weighing
---@field problem qhi.Problem a device that has every parameter in question
---@field point qhi.Point
---@field place table<qhi.Parameter, integer> among H, the plain noise and the effects
---@field private all_held boolean[] every effect, and of the plain noise what always is
local Weighing = {}
Weighing.__index = Weighing

---@param problem qhi.Problem
---@param point qhi.Point
---@param progress qhi.Progress
---@param floor number?
---@return qhi.Weighing
function weighing.new(problem, point, progress, floor)
  local self = setmetatable({ problem = problem, point = point, place = {} }, Weighing)
  self.all_held = select(2, problem:noise_at(point))
  for k, parameter in ipairs(problem.parameters) do
    self.place[parameter], self.all_held[#problem.noise + k] = problem.unknowns + #problem.noise + k, true
  end
  problem:inform(point, progress, floor)
  return self
end

---@param cost number
---@return boolean
function weighing.affords(cost)
  return cost <= MOST_COST
end

---As many of some parameters as can be afforded beside others, an effect at a time.
---@param problem qhi.Problem
---@param beside qhi.Parameter[]
---@param parameters qhi.Parameter[]
---@param point qhi.Point
---@return qhi.Parameter[]
function weighing.affordable(problem, beside, parameters, point)
  local budget = math.max(MOST_COST, #beside > 0 and 4 * problem:cost(beside, point) or 0)
  if problem:cost(lists.joined(beside, parameters), point) <= budget then
    return parameters
  end
  local taken = {}
  for k, parameter in ipairs(parameters) do
    local is_first = k == 1 or parameters[k - 1].effect ~= parameter.effect
    local more = is_first
      and lists.joined(taken, lists.filter(parameters, function(one) return one.effect == parameter.effect end))
    local is_cheap_offset = parameter.knob.kind == "delay" and #problem.request.times > 1
    if more and problem:cost(lists.joined(beside, more), point) <= (is_cheap_offset and MOST_OFFSET_COST or budget) then
      taken = more
    end
  end
  return taken
end

---Which of the fitter's noise to hold, so that of the effects just these are unknown.
---@param free qhi.Parameter[]
---@return boolean[]
function Weighing:held(free)
  local held = lists.copy(self.all_held)
  for _, parameter in ipairs(free) do
    held[self.place[parameter] - self.problem.unknowns] = parameter.role == "held"
  end
  return held
end

---@param free qhi.Parameter[]
---@return number[] sigmas
---@return boolean[] undetermined
function Weighing:errors(free)
  return self.problem.fitter:foresee(self:held(free))
end

---Of the term whose error grows most.
---@param narrow number[]
---@param wide number[]
---@return number
function Weighing:widening(narrow, wide)
  local most = 1
  for k = 1, self.problem.unknowns do
    most = math.max(most, wide[k] / narrow[k])
  end
  return most
end

---@param beside qhi.Parameter[]
---@param candidates qhi.Parameter[]
---@return qhi.Parameter[] measurable beside those and each other; the earlier win
---@return qhi.Parameter[] confounded with H
function Weighing:sort(beside, candidates)
  local measurable, confounded, narrowest = {}, {}, self:errors(beside)
  for _, parameter in ipairs(candidates) do
    local sigmas, undetermined = self:errors(lists.joined(beside, measurable, { parameter }))
    local at, knob = self.place[parameter], parameter.knob
    if self:widening(narrowest, sigmas) > CONFOUNDED then
      confounded[#confounded + 1] = parameter
    elseif not undetermined[at] and sigmas[at] <= VAGUE * (knob.upper - knob.lower) then
      measurable[#measurable + 1] = parameter
    end
  end
  return measurable, confounded
end

---@param beside qhi.Parameter[]
---@param measurable qhi.Parameter[]
---@return qhi.Parameter[] mimics those that must be fitted whether they are seen or not
function Weighing:mimics(beside, measurable)
  local widest = self:errors(lists.joined(beside, measurable))
  local function harm_without(kept) return self:widening(self:errors(lists.joined(beside, kept)), widest) end
  local function all_but(kept, parameter) return lists.filter(kept, function(other) return other ~= parameter end) end
  if harm_without {} <= HARMLESS then
    return {}
  end
  local kept = measurable
  for _, parameter in ipairs(lists.sorted(measurable,
    function(one) return harm_without(all_but(measurable, one)) end)) do
    local fewer = all_but(kept, parameter)
    kept = harm_without(fewer) <= HARMLESS and fewer or kept
  end
  return kept
end

---Whether freeing it would leave H all but undetermined. Then no pull is a reason to.
---@param beside qhi.Parameter[]
---@param parameter qhi.Parameter
---@return boolean
function Weighing:would_swamp(beside, parameter)
  return self:widening(self:errors(beside), (self:errors(lists.joined(beside, { parameter })))) > 2 * CONFOUNDED
end

---The score test: by how many sigmas a fit that set this parameter free would move it, or has moved it. What rests at
---a bound stays there, since it could not give way.
---@param beside qhi.Parameter[]
---@param parameter qhi.Parameter
---@return number sigmas 0 if it would have to leave its range
function Weighing:pull(beside, parameter)
  local problem, point = self.problem, self.point
  local moving = lists.filter(beside, function(one) return problems.value(point, one) > one.knob.lower end)
  local held, at = self:held(lists.joined(moving, { parameter })), self.place[parameter]
  for k, value in ipairs(point.noise) do
    held[k] = held[k] or value <= 0 or value >= noise.most(k)
  end
  local sigmas, undetermined, steps = problem.fitter:foresee(held)
  local reached = problems.value(point, parameter) + steps[at]
  if undetermined[at] or reached < 0 and parameter.knob.lower == 0 then
    return 0
  end
  return math.abs(reached) / sigmas[at]
end

return weighing
