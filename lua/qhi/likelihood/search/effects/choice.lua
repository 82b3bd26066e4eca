-- Chooses the effects from the data. The common ones that could be taken for the terms are always fitted. The rest wait
-- for their score test: the most significant joins, the fit is repeated, and at the end what was not needed goes again.
local best_along = require "qhi.likelihood.search.effect_range"
local goodness = require "qhi.likelihood.model.goodness"
local identifiability = require "qhi.likelihood.model.identifiability"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"

local without = lists.without

---In sigmas. A common effect joins early, since a false one costs little and a missed one biases the terms. One that
---an optimisation from 0 would miss has had many chances, and must gain more.
local COMMON_SCORE, DISTANT_SCORE = 2, 5

---An effect stays if it gains this share of the sigmas that it needed to join, so that none goes back and forth.
local STAYING_SHARE = 0.8

---In sigmas: from here on something is taken to decay, and uniform decay stays beside the sites' own rates.
local DECAY_SCORE, UNIFORM_DECAY_SCORE = 3, 2.5

---Among this many rare parameters, one passes by chance in about one fit in 300.
---@param count integer
---@return number sigmas
local function rare_score(count)
  return math.sqrt(2 * math.log(count) + 7.5)
end

---What varies from shot to shot looks like dephasing, unless there are this many times.
local LEAST_MIXTURE_TIMES = 3

---A fit that is trapped at the wrong maximum misses by more than this, in deviance a degree of freedom.
local GROSS_MISFIT = 1.5

---In loss. After a gain of this size the point is far from where the effects were first sorted.
local FAR = 10

local MOST_ROUNDS = 24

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
---@field measurable qhi.Parameter[] common ones, which the errors of the terms allow for
---@field confounded qhi.Parameter[] common ones that these circuits cannot tell from the terms
---@field unaffordable qhi.Parameter[]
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
  return identifiability.score(information, self.problem:movable(self:free()), parameter) / scale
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

---An effect can be too large for its score at 0 to show, as when the fit sits on one frequency of a beat.
---@return boolean whether one was found
function Choice:try_ranges()
  local problem = self.problem
  if not problem.is_scan or self.point.loss < self:inflation() and problem.exact
    or self:inflation() < GROSS_MISFIT and not problem.exact then
    return false
  end
  local starts = lists.map(lists.joined(self.active, without(self.candidates, self.active)), function(one)
    local is_open = one.effect.starts and one.role ~= "held" and not self.scanned[one]
    local start = is_open and best_along(problem, self.noise, self.active, one, self.point, self.progress)
    return start and { point = start, parameter = one } or nil
  end)
  for _, start in ipairs(lists.sorted(starts, function(one) return one.point.loss end)) do
    local was_refused = self.refused[start.parameter]
    local held = lists.filter(self.active, function(one) return one.role == "held" end)
    self.scanned[start.parameter] = true
    if self:try({ start.parameter }, problems.as_given(start.point, held), DISTANT_SCORE) then
      return true
    end
    self.refused[start.parameter] = was_refused
  end
  return false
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

---@param parameter qhi.Parameter
---@return boolean
local function is_rate(parameter)
  return parameter.kind == "dissipator" and parameter.role ~= "held"
end

---@return qhi.Parameter[] the common rates that are not active, and can be measured
function Choice:other_rates()
  local rates = lists.filter(without(self.candidates, self.active), function(one) return is_rate(one) and is_common(one) end)
  return rates[1] and identifiability.sort(self:information(), self:free(), rates) or {}
end

---Once anything decays, every rate that can be measured is fitted, so that T1 and T2 are each their own. Uniform decay
---only stands in for those, so it is exchanged for them unless it is significant beside them.
function Choice:settle_decay()
  local decay, has_rate = self.problem.decay, lists.find(self.active, is_rate) ~= nil
  local uniform = self.point.x[decay.index]
  local place = uniform > 0 and lists.find(self.candidates, is_rate) and self:information().place[decay]
  local is_uniform = uniform > 0 and lists.find(self.candidates, is_rate)
    and (has_rate or place and uniform >= DECAY_SCORE * self:information():inverse(self.noise).sigmas[place])
  if is_uniform or lists.find(self.active, function(one) return is_rate(one) and self:score(one) >= DECAY_SCORE end) then
    self:fit_also(self:other_rates())
  end
  if #without({ decay }, self.noise) > 0 or not (is_uniform or lists.find(self.active, is_rate)) then
    return
  end
  local share, values = self.point.x[decay.index] / 2, { [decay] = 0 }
  local trial = setmetatable(lists.merged(self, { noise = without(self.noise, { decay }) }), Choice)
  for _, one in ipairs(lists.filter(lists.joined(self.active, self.candidates), is_rate)) do
    values[one] = self.point.x[one.index] + ((is_common(one) or one.role == "fitted") and share or 0)
  end
  trial.point = problems.moved(self.point, values) --[[@as qhi.Maximum]]
  local all = lists.joined(self.active, share > 0 and trial:other_rates() or {})
  for _, one in ipairs(without(self.candidates, all)) do
    trial.point.x[one.index] = 0
  end
  local point = trial:fit(all, trial.point)
  if not self:is_significant(self.point, point, UNIFORM_DECAY_SCORE) then
    self.noise, self.active, self.point = trial.noise, all, point
  end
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
  return lists.joined(self.active, without(lists.filter(self.candidates, is_common), self.confounded))
end

---@param tested qhi.Parameter[]
function Choice:find_candidates(tested)
  local problem = self.problem
  local mixtures, plain = lists.filter(tested, is_mixture), lists.filter(tested, function(one) return not is_mixture(one) end)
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

---@param problem qhi.Problem
---@param best qhi.Maximum
---@param free qhi.Parameter[] with which it was found
---@param progress qhi.Progress
---@return qhi.Choice whose point is `best` itself if nothing changed
local function choose(problem, best, free, progress)
  local self = setmetatable({ problem = problem, point = best, progress = progress, optional = {}, refused = {},
    scanned = {}, measurable = {}, confounded = {}, noise = lists.filter(free, function(one) return not one.effect end),
    active = lists.filter(free, function(one) return one.effect end) }, Choice)
  local named = without(lists.filter(problem.effects, function(one) return one.role == "held" or one.role == "fitted" end),
    self.active)
  self.point = named[1] and problems.as_given(best, named) --[[@as qhi.Maximum]] or best
  self:fit_also(named)
  self:find_candidates(lists.filter(problem.effects, function(one) return one.role == "tested" end))
  for _, parameter in ipairs(self.active) do
    self.optional[parameter] = parameter.role == "tested" or nil
  end
  self:fit_mimics()
  for _ = 1, MOST_ROUNDS do
    if not (self:try_significant(true) or self:try_ranges() or self:try_significant(false)) then
      break
    end
  end
  repeat until not self:drop_needless()
  if self.point.loss < best.loss - FAR * self:inflation() then
    self:fit_mimics()
  end
  self:settle_decay()
  return self
end

return choose
