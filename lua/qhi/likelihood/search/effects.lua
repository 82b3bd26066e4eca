-- Chooses the effects from the data. The common ones that could be taken for H are always fitted. The rest wait for
-- their score test: the most significant joins, the fit is repeated, and at the end what was not needed goes again.
local climb = require "qhi.likelihood.search.climb"
local goodness = require "qhi.likelihood.model.goodness"
local leaps = require "qhi.likelihood.search.leaps"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local rates = require "qhi.likelihood.search.rates"
local setups = require "qhi.likelihood.model.setup"
local weighing = require "qhi.likelihood.model.weighing"

local without = lists.without

---In sigmas. A common effect joins early, since a false one costs little and a missed one biases H.
local COMMON_PULL = 2

---Among this many rare parameters, one passes by chance in about one fit in 300.
---@param count integer
---@return number sigmas
local function rare_pull(count)
  return math.sqrt(2 * math.log(count) + 7.5)
end

---What varies from shot to shot looks like dephasing, unless there are this many times.
local LEAST_MIXTURE_TIMES = 3

---A fit that is trapped on the wrong hill misses by more than this, in deviance a degree of freedom.
local GROSS_MISFIT = 1.5

local MOST_ROUNDS = 24

---@class qhi.Choice
---@field base qhi.Problem
---@field progress qhi.Progress
---@field active qhi.Parameter[] fitted, or held away from 0
---@field problem qhi.Problem the device of those
---@field point qhi.Point its maximum
---@field candidates qhi.Parameter[] that are tested
---@field optional table<qhi.Parameter, true> active ones that stay only while they are significant
---@field refused table<qhi.Parameter, true> that promised a gain, and did not give it
---@field leapt table<qhi.Parameter, true> whose starts were tried
---@field measurable qhi.Parameter[] common ones, which the errors of H allow for
---@field confounded qhi.Parameter[] common ones that these circuits cannot tell from H
---@field unaffordable qhi.Parameter[]
---@field weighed qhi.Weighing?
local Choice = lists.merged(rates)
Choice.__index = Choice

---@param parameter qhi.Parameter
---@return boolean
local function is_mixture(parameter)
  return parameter.knob.kind == "mixture"
end

---@param parameters qhi.Parameter[]
---@param built qhi.Point
---@param point qhi.Point
---@return boolean whether a mixture has grown past the width for which its nodes were chosen
local function has_outgrown(parameters, built, point)
  return lists.find(parameters, function(one)
    return one.effect.nodes and math.sqrt(problems.value(point, one)) > setups.reach(one, problems.value(built, one))
  end) ~= nil
end

---@param parameters qhi.Parameter[]
---@param start qhi.Point
---@return qhi.Point
---@return qhi.Problem
function Choice:climb(parameters, start)
  local problem = self.base:with(parameters, start)
  local point = climb.refine(problem, start, self.progress)
  if has_outgrown(parameters, start, point) then
    local _ <close> = problem
    return self:climb(parameters, point)
  end
  return point, problem
end

---@param point qhi.Point
---@param problem qhi.Problem
function Choice:adopt(point, problem)
  local _ <close> = self.problem ~= self.base and self.problem or nil
  self.active, self.point, self.problem = problem.parameters, point, problem
end

---@return number variance by which the misfit inflates every test
function Choice:inflation()
  self.point.goodness = self.point.goodness or goodness.test(self.problem, self.point)
  return self.base.exact and 1e-12 * self.base.total_shots or self.point.goodness.widened ^ 2
end

---Takes these parameters on, if they lower the loss as much as a pull of this size would.
---@param added qhi.Parameter[]
---@param start qhi.Point
---@param pull number
---@return boolean
function Choice:try(added, start, pull)
  local point, problem = self:climb(lists.joined(self.active, without(added, self.active)), start)
  local is_worthwhile = 2 * (self.point.loss - point.loss) >= pull ^ 2 * self:inflation()
  for _, parameter in ipairs(without(added, self.active)) do
    (is_worthwhile and self.optional or self.refused)[parameter] = true
  end
  if is_worthwhile then
    self:adopt(point, problem)
  else
    local _ <close> = problem
  end
  return is_worthwhile
end

---Mixtures multiply the work, so those that are not active are weighed one by one.
---@return qhi.Weighing
function Choice:weigh()
  if not (self.weighed and self.weighed.point == self.point) then
    local _ <close> = self.weighed and self.weighed.problem
    local others = lists.filter(without(self.candidates, self.active), function(one) return not is_mixture(one) end)
    self.weighed = weighing.new(self.base:with(lists.joined(self.active, others), self.point), self.point,
      self.progress)
  end
  return self.weighed
end

---@param parameter qhi.Parameter
---@return number sigmas allowing for the misfit
function Choice:pull(parameter)
  local scale = math.sqrt(self:inflation())
  if self:weigh().place[parameter] then
    return self.weighed:pull(self.active, parameter) / scale
  elseif #weighing.affordable(self.base, self.active, { parameter }, self.point) == 0 then
    return 0
  end
  local problem <close> = self.base:with(lists.joined(self.active, { parameter }), self.point)
  return weighing.new(problem, self.point, self.progress):pull(self.active, parameter) / scale
end

---@param common boolean
---@return qhi.Parameter[]
function Choice:waiting(common)
  return lists.filter(without(self.candidates, self.active), function(one)
    return (one.effect.common or false) == common and not self.refused[one]
  end)
end

---@param parameter qhi.Parameter
---@return number sigmas
function Choice:needed_pull(parameter)
  if parameter.effect.common then
    return lists.find(self.measurable, function(one) return one == parameter end) and COMMON_PULL or rare_pull(10)
  end
  return rare_pull(#lists.filter(self.candidates, function(one) return not one.effect.common end))
end

---Common effects join together, and rare ones singly.
---@param common boolean
---@return boolean whether anything was tried
function Choice:try_significant(common)
  local pulls = {}
  local significant = lists.filter(self:waiting(common), function(one)
    pulls[one] = self:pull(one)
    local is_significant = pulls[one] >= self:needed_pull(one)
    return is_significant and not (self.weighed.place[one] and self.weighed:would_swamp(self.active, one))
  end)
  local strongest = lists.least(significant, function(one) return -pulls[one] end)
  if strongest then
    local fellows = lists.filter(common and without(self.measurable, { strongest }) or {},
      function(one) return (pulls[one] or 0) >= COMMON_PULL end)
    self:try(lists.joined({ strongest }, fellows), self.point, 0.8 * self:needed_pull(strongest))
  end
  return strongest ~= nil
end

---An effect can be too large for a climb from 0 to find, as when the fit sits on one frequency of a beat.
---@return boolean whether one was found
function Choice:try_leaps()
  if self.base.exact and self.point.loss < self:inflation() or not self.base.exact
    and self:inflation() < GROSS_MISFIT then
    return false
  end
  local open = lists.filter(lists.joined(self.active, without(self.candidates, self.active)), function(one)
    return one.effect.starts and one.role ~= "held" and not self.leapt[one] and #self.base.request.times > 1
  end)
  local starts =
    lists.map(open, function(one) return leaps.best(self.base, self.active, one, self.point, self.progress) end)
  for _, start in ipairs(lists.sorted(starts, function(one) return one.loss end)) do
    local refused = self.refused[start.parameter]
    self.leapt[start.parameter] = true
    if self:try({ start.parameter }, start, 5) then
      return true
    end
    self.refused[start.parameter] = refused
  end
  return false
end

---@return boolean whether one went
function Choice:drop_needless()
  local optional = lists.filter(self.active, function(one) return self.optional[one] end)
  local weakest, share = lists.least(optional, function(one) return self:pull(one) / self:needed_pull(one) end)
  if not weakest or share >= 0.8 then
    return false
  end
  local start = lists.merged(self.point, { effects = lists.merged(self.point.effects, { [weakest] = 0 }) })
  local point, problem = self:climb(without(self.active, { weakest }), start)
  self.optional[weakest] = nil
  if 2 * (point.loss - self.point.loss) < self:needed_pull(weakest) ^ 2 * self:inflation() then
    self:adopt(point, problem)
  end
  return true
end

---Sorts the common candidates by what these circuits can tell of them, and fits those that mimic H.
function Choice:fit_mimics()
  local common = lists.filter(self.candidates, function(one) return one.effect.common end)
  local given = without(self.active, self.candidates)
  self.measurable, self.confounded = self:weigh():sort(given, common)
  -- One time is the paper's own plan, and there an effect that is fitted in vain costs up to a quarter of the shots.
  local mimics = #self.base.request.times > 1 and self.weighed:mimics(given, self.measurable) or {}
  for _, mimic in ipairs(mimics) do
    self.optional[mimic] = nil
  end
  if #without(mimics, self.active) > 0 then
    self:adopt(self:climb(lists.joined(self.active, without(mimics, self.active)), self.point))
  end
end

---The errors of H allow for every common effect that can be measured, fitted or not.
---@return qhi.Parameter[]
function Choice:unknown()
  local unfitted = without(self.measurable, self.active)
  return lists.joined(self.active, #self.active > 0 and self:weigh():sort(self.active, unfitted) or unfitted)
end

---@return qhi.Parameter[] the active effects, and the common ones that could be taken for them
function Choice:alike()
  local common = lists.filter(self.candidates, function(one) return one.effect.common end)
  return lists.joined(self.active, without(common, self.confounded))
end

---@param tested qhi.Parameter[]
function Choice:find_candidates(tested)
  local mixtures = #self.base.request.times >= LEAST_MIXTURE_TIMES and lists.filter(tested, is_mixture) or {}
  local plain = lists.filter(tested, function(one) return not is_mixture(one) end)
  local affordable = weighing.affordable(self.base, self.active, plain, self.point)
  local each = mixtures[1] and self.base:cost(lists.joined(self.active, affordable, { mixtures[1] }), self.point)
  mixtures = each and weighing.affords(each * #mixtures / 4) and mixtures or {}
  self.candidates = lists.joined(affordable, mixtures)
  self.unaffordable = without(#self.base.request.times >= LEAST_MIXTURE_TIMES and tested or plain, self.candidates)
end

---@param problem qhi.Problem with plain noise
---@param start qhi.Maximum of that, or of an earlier choice
---@param progress qhi.Progress
---@return qhi.Choice
local function choose(problem, start, progress)
  local self = setmetatable({ base = problem, problem = problem, point = start, progress = progress, active = {},
    optional = {},
    refused = {}, leapt = {}, measurable = {}, confounded = {} }, Choice)
  local knobbed = lists.filter(problem.request.effects, function(one) return one.knob end)
  local tested = lists.filter(knobbed, function(one) return one.role == "tested" end)
  local wanted = lists.filter(knobbed, function(one) return one.role ~= "tested" or problems.value(start, one) ~= 0 end)
  if #wanted > 0 then
    self:adopt(self:climb(wanted, start))
  end
  self:find_candidates(tested)
  for _, parameter in ipairs(without(self.active, without(self.active, tested))) do
    self.optional[parameter] = true
  end
  if #self.candidates > 0 then
    self:fit_mimics()
  end
  for _ = 1, MOST_ROUNDS do
    if not (self:try_significant(true) or self:try_leaps() or self:try_significant(false)) then
      break
    end
  end
  repeat until not self:drop_needless()
  if #self.candidates > 0 and self.point.loss < start.loss - 10 * self:inflation() then
    self:fit_mimics() -- far from where they were first weighed
  end
  self:settle_rates()
  return self
end

return choose
