-- The effects that are fitted at one maximum, and the tests by which others join them or leave.
local goodness = require "qhi.likelihood.model.goodness"
local identifiability = require "qhi.likelihood.model.identifiability"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"

local without = lists.without

local choices = {}

---In sigmas. A common effect joins early, since a false one costs little and a missed one biases the terms.
local COMMON_SCORE = 2

---An effect stays if it gains this share of the sigmas that it needed to join, so that none goes back and forth.
local STAYING_SHARE = 0.8

---Among this many rare parameters, one passes by chance in about one fit in 300.
---@param count integer
---@return number sigmas
local function rare_score(count)
  return math.sqrt(2 * math.log(count) + 7.5)
end

---What varies from shot to shot looks like dephasing, unless there are this many times.
local LEAST_MIXTURE_TIMES = 3

---@class qhi.Choice
---@field problem qhi.Problem
---@field progress qhi.Progress
---@field noise qhi.Parameter[] the plain noise and the readout that are fitted
---@field active qhi.Parameter[] effects that are fitted, or held away from 0
---@field point qhi.Maximum the maximum with those
---@field candidates qhi.Parameter[] that are tested
---@field optional table<qhi.Parameter, true> active ones that stay only while they are significant
---@field refused table<qhi.Parameter, true> that promised a gain, and did not give it
---@field scanned table<qhi.Parameter, true> whose ranges were looked along
---@field followed integer? how many were active when the followers were last tried
---@field sigmas table<qhi.Parameter, number> of each that was scored
---@field measurable qhi.Parameter[] common ones, which the errors of the terms allow for
---@field confounded qhi.Parameter[] common ones that these circuits cannot tell from the terms
---@field unaffordable qhi.Parameter[]
---@field alternatives qhi.Parameter[][] pairs that explain the same about as well, of which both are fitted
---@field shifts number[][] of the terms, to where other explanations that fit as well would put them
---@field private informed qhi.Information?
local Choice = {}
Choice.__index = Choice

---@param parameter qhi.Parameter
---@return boolean
local function is_mixture(parameter)
  return parameter.kind == "mixture"
end

---@param parameter qhi.Parameter
---@return boolean?
local function is_common(parameter)
  return parameter.effect.common
end

---@param effects qhi.Parameter[]? by default the active ones
---@return qhi.Parameter[] the noise and those
function Choice:free(effects)
  return lists.joined(self.noise, effects or self.active)
end

---@param effects qhi.Parameter[]
---@param start qhi.Point
---@return qhi.Maximum
function Choice:fit(effects, start)
  return optimise.refine(self.problem, start, self:free(effects), self.progress) --[[@as qhi.Maximum]]
end

---@param effects qhi.Parameter[]
function Choice:fit_also(effects)
  local added = without(effects, self.active)
  if added[1] then
    self.active = lists.joined(self.active, added)
    self.point = self:fit(self.active, self.point)
  end
end

---@return number variance by which the misfit inflates every test
function Choice:inflation()
  self.point.goodness = self.point.goodness or goodness.test(self.problem, self.point, self:free())
  return self.problem.exact and 1e-12 * self.problem.total_shots or self.point.goodness.widened ^ 2
end

---@param better qhi.Point
---@param worse qhi.Point
---@param sigmas number
---@return boolean whether the loss differs by as much as a score of that size would make it
function Choice:is_significant(better, worse, sigmas)
  return 2 * (worse.loss - better.loss) >= sigmas ^ 2 * self:inflation()
end

---Takes these parameters on, if they gain this many sigmas.
---@param wanted qhi.Parameter[]
---@param start qhi.Point
---@param sigmas number
---@return boolean
function Choice:try(wanted, start, sigmas)
  local added = without(wanted, self.active)
  local point = self:fit(lists.joined(self.active, added), start)
  local is_worthwhile = self:is_significant(point, self.point, sigmas)
  for _, parameter in ipairs(added) do
    (is_worthwhile and self.optional or self.refused)[parameter] = true
  end
  if is_worthwhile then
    self.active, self.point = lists.joined(self.active, added), point
  end
  return is_worthwhile
end

---Over the active effects, the candidates and the rates that were not asked for. Mixtures multiply the work, so those
---that are not active are left out.
---@return qhi.Information
function Choice:information()
  if not (self.informed and self.informed.point == self.point) then
    local others = lists.filter(without(self.candidates, self.active), function(one) return not is_mixture(one) end)
    local absent = lists.filter(self.problem.effects, function(one) return one.role == "absent" end)
    absent = lists.find(self.active, function(one) return one.kind == "dissipator" end) and absent or {}
    self.informed =
      informations.at(self.problem, self.point, self:free(lists.joined(self.active, others, absent)), self.progress)
  end
  return self.informed
end

---@param parameter qhi.Parameter
---@return number sigmas allowing for the misfit
function Choice:score(parameter)
  local scale, information = math.sqrt(self:inflation()), self:information()
  if parameter.role == "held" then
    return 0
  elseif not information.place[parameter] then
    if #identifiability.affordable(self.problem, self.active, { parameter }, self.point) == 0 then
      return 0
    end
    information = informations.at(self.problem, self.point, lists.joined(self:free(), { parameter }), self.progress)
  end
  local score, sigma = identifiability.score(information, self.problem:movable(self:free()), parameter)
  self.sigmas[parameter] = sigma * scale
  return score / scale
end

---@param parameter qhi.Parameter
---@return number sigmas
function Choice:needed_score(parameter)
  if is_common(parameter) then
    return lists.find(self.measurable, function(one) return one == parameter end) and COMMON_SCORE or rare_score(10)
  end
  return rare_score(math.max(1, #self.candidates - #lists.filter(self.candidates, is_common)))
end

---Common effects join together, and rare ones singly.
---@param common boolean
---@return boolean whether anything was tried
function Choice:try_significant(common)
  local scores = {}
  local significant = lists.filter(without(self.candidates, self.active), function(one)
    if (is_common(one) or false) ~= common or self.refused[one] then
      return false
    end
    scores[one] = self:score(one)
    return scores[one] >= self:needed_score(one)
      and not (self:information().place[one] and identifiability.would_swamp(self:information(), self:free(), one))
  end)
  local strongest = lists.least(significant, function(one) return -scores[one] end)
  if strongest then
    local fellows = lists.filter(common and without(self.measurable, { strongest }) or {},
      function(one) return (scores[one] or 0) >= COMMON_SCORE end)
    self:try(lists.joined({ strongest }, fellows), self.point, STAYING_SHARE * self:needed_score(strongest))
  end
  return strongest ~= nil
end

---@return boolean whether one was tried
function Choice:drop_needless()
  local optional = lists.filter(self.active, function(one) return self.optional[one] end)
  local weakest, share = lists.least(optional, function(one) return self:score(one) / self:needed_score(one) end)
  if not weakest or share >= STAYING_SHARE then
    return false
  end
  local fewer = without(self.active, { weakest })
  local point = self:fit(fewer, problems.moved(self.point, { [weakest] = 0 }))
  self.optional[weakest] = nil
  if not self:is_significant(self.point, point, self:needed_score(weakest)) then
    self.active, self.point = fewer, point
  end
  return true
end

---Sorts the common candidates by what these circuits can tell of them, and fits those that mimic the terms.
function Choice:fit_mimics()
  if #self.candidates == 0 then
    return
  end
  local information, given = self:information(), self:free(without(self.active, self.candidates))
  self.measurable, self.confounded = identifiability.sort(information, given, lists.filter(self.candidates, is_common))
  -- One time is the paper's own plan, and there an effect that is fitted in vain costs up to a quarter of the shots.
  local mimics = self.problem.is_scan and identifiability.mimics(information, given, self.measurable) or {}
  for _, mimic in ipairs(mimics) do
    self.optional[mimic] = nil
  end
  self:fit_also(mimics)
end

---The errors of the terms allow for every common effect that can be measured, fitted or not.
---@return qhi.Parameter[] effects
function Choice:unknown()
  local unfitted = without(self.measurable, self.active)
  if self.active[1] and unfitted[1] then
    unfitted = identifiability.sort(self:information(), self:free(), unfitted)
  end
  return lists.joined(self.active, unfitted)
end

---@return qhi.Parameter[] the active effects, and the common ones that could be taken for them
function Choice:alike()
  local apart = lists.filter(self.confounded, function(one) return one.kind ~= "dissipator" end)
  return lists.joined(self.active, without(lists.filter(self.candidates, is_common), lists.joined(apart, self.active)))
end

---@param tested qhi.Parameter[]
function Choice:find_candidates(tested)
  local problem = self.problem
  local mixtures = lists.filter(tested, is_mixture)
  local plain = without(tested, mixtures)
  if #problem.request.times < LEAST_MIXTURE_TIMES and not problem.setup.is_protocol then
    tested, mixtures = plain, {}
  end
  local given = without(self.active, tested)
  local affordable = identifiability.affordable(problem, given, plain, self.point)
  local each = mixtures[1] and problem:cost(lists.joined(given, affordable, { mixtures[1] }), self.point.x)
  mixtures = each and identifiability.affords(each * #mixtures / 4) and mixtures or {}
  self.candidates = lists.joined(affordable, mixtures)
  self.unaffordable = without(tested, self.candidates)
end

---It starts by fitting the effects that were named.
---@param problem qhi.Problem
---@param best qhi.Maximum
---@param free qhi.Parameter[] with which it was found
---@param progress qhi.Progress
---@return qhi.Choice
function choices.new(problem, best, free, progress)
  local active = lists.filter(free, function(one) return one.effect end)
  local self = setmetatable({ problem = problem, point = best, progress = progress, optional = {}, refused = {},
    scanned = {}, sigmas = {}, measurable = {}, confounded = {}, alternatives = {}, noise = without(free, active),
    active = active, shifts = {} }, Choice)
  local named = lists.filter(without(problem.effects, active),
    function(one) return one.role == "held" or one.role == "fitted" end)
  self.point = named[1] and problems.as_given(best, named) --[[@as qhi.Maximum]] or best
  self:fit_also(named)
  self:find_candidates(
    lists.filter(problem.effects, function(one) return one.role == "tested" and not one.effect.follows end))
  for _, parameter in ipairs(self.active) do
    self.optional[parameter] = parameter.role == "tested" or nil
  end
  return self
end

---A copy to try something on.
---@param fields table in which it differs
---@return qhi.Choice
function Choice:but(fields)
  return setmetatable(lists.merged(self, fields), Choice)
end

return choices
