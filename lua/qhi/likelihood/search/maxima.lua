-- What a search has found, with the parameters that it fits and what is left of its budget. Every maximum is kept.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local goodness = require "qhi.likelihood.model.goodness"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"
local quasi_random = require "qhi.algebra.quasi_random"
local ranking = require "qhi.likelihood.search.ranking"

local maxima = {}

---The largest dimension in which the paper's method fits in memory.
maxima.MOST_PAPER_DIMENSION = 128

---In radians. The paper's method is consistent, so below this noise its estimate lies at the right maximum.
local TRUSTED_NOISE = 0.05

---With fewer numbers than this for each unknown, several answers often fit.
local THIN_REDUNDANCY = 6

---Up to this dimension the information says what is free. Above, the labels are asked first, to save a long fit.
local MOST_UNSURVEYED = 16

---The cost of one evaluation, and the terms, up to which a scan is explored with many starts.
local MOST_COST, MOST_UNKNOWNS = 3e8, 64

---The cost of one evaluation times the starts, which take some 25 evaluations each: about three seconds.
local BUDGET = 1.2e9

local LEAST_STARTS, USUAL_STARTS, MOST_STARTS = 4, 12, 48

---A protocol's draw is a whole round of starts. One is enough if it finds a good fit.
local MOST_ROUNDS = 2

---A poor fit that explains this share of a protocol's signal most often lacks only an effect, such as decay.
local MOSTLY_EXPLAINED = 0.9

---With fewer numbers than this for each unknown, many maxima fit well, and meeting one often proves little.
---Among 15 unknowns, one start in a hundred may reach the true one.
local SPARSE_REDUNDANCY, SPARSE_STARTS_EACH, MOST_SPARSE_STARTS = 5, 40, 600

---The best must be met this often: then one that is as easy to reach is missed in few searches.
local MEETINGS = 3

---In deviance a degree of freedom. Past this even with the effects, the maxima may be the wrong ones altogether.
local LOST = 2

---Past this, no effect of a working device explains the misfit. With several terms the search then goes on for longer.
local FAR_LOST, MOST_LOST_STARTS = 30, 400

---With this many times, a scan can tell its offset from its frequencies.
local LEAST_TIMES_FOR_OFFSET = 5

---A probability may be this far off while maxima are looked for. In the end it may be off by this part of the noise of
---all the shots together.
local ROUGH_SLICING, FINE_SLICING = 3e-3, 0.1

---@class qhi.Maxima
---@field problem qhi.Problem
---@field free qhi.Parameter[] that are fitted beside the terms, or are effects that are held
---@field base qhi.Point whose values of those the starts take
---@field choice qhi.Choice? of the effects, once it is made
---@field contradicted qhi.Contradiction[]? priors that were left out
---@field chosen qhi.Maximum? the best just after that
---@field reference number[]? terms
---@field propagator qhi.Propagator? from the paper's method, at the shortest time
---@field paper_failure qhi.Failure? or why there is none
---@field is_thin boolean whether the circuits may allow several answers
---@field is_wide boolean? whether starts are drawn from all that the circuits can resolve
---@field all qhi.Maximum[] with the present parameters, in the order found
---@field best qhi.Maximum
---@field others qhi.Maximum[] that fit about as well
---@field earlier qhi.Maximum[]? found with other parameters, and worth optimising again
---@field is_fresh boolean whether anything has changed since the sources last followed up
---@field draws integer exploring starts so far, which also seeds them
---@field centres qhi.Maximum[] around which a protocol's search has looked more closely
---@field is_restarting boolean? whether a grid is still being tried from random starts
---@field has_put_off boolean? a further round of a protocol's, until the effects have been tried; then false
---@field private rough qhi.RoughRecord? of the starts that explore from the present base
---@field private least_draws integer
---@field private most_draws integer
---@field private most_lost_draws integer?
---@field private progress qhi.Progress
---@field private tries integer
local Maxima = {}
Maxima.__index = Maxima

---@param problem qhi.Problem
---@return boolean
local function is_thin(problem)
  if not problem:is_dense() then
    return not problem.series and problem.cells - problem.circuits < 4 * problem.unknowns + 8
  elseif problem.setup.dimension > MOST_UNSURVEYED then
    return core.coverage(problem.counts) < THIN_REDUNDANCY
  end
  return (failure.attempt(core.coverage, problem.counts) or math.huge) < THIN_REDUNDANCY
end

---So many terms can be followed from the shortest times only if those alone have a number for each.
---@param problem qhi.Problem
local function insist_on_terms(problem)
  local traces = select(2, core.traces(problem.counts --[[@as qhi.Counts]], 1))
  if traces * (problem.setup.dimension - 1) < problem.unknowns then
    failure.raise("incomplete", ("%d pairs of a probe and a setting are too few to search for all %d terms of H: name "
      .. "those that it has with --terms"):format(traces, problem.unknowns))
  end
end

---@return boolean
function Maxima:is_trusted()
  return self.propagator ~= nil and self.propagator.phase_noise < TRUSTED_NOISE
end

---@return boolean
function Maxima:can_widen()
  local problem = self.problem
  if problem.unknowns == 0 or problem.request.search == false then
    return false
  end
  return problem.setup.is_protocol and not self.choice
    or problem.is_scan and problem.unknowns <= MOST_UNKNOWNS and problem:cost(self.free, self.base.x) <= MOST_COST
end

---Lets the exploring sources draw starts, as many as the budget pays for.
function Maxima:widen()
  local problem = self.problem
  local is_sparse = problem.cells - problem.circuits < SPARSE_REDUNDANCY * problem.unknowns
  local least, most = USUAL_STARTS, self.is_wide and USUAL_STARTS or MOST_STARTS
  if problem.setup.is_protocol then
    least, most = 1, MOST_ROUNDS
  elseif is_sparse then
    most = math.min(MOST_SPARSE_STARTS, SPARSE_STARTS_EACH * (problem.unknowns + 1))
    least = most
  end
  local affordable = math.max(LEAST_STARTS, BUDGET // problem:cost(self.free, self.base.x))
  local may_go_on = not (problem.setup.is_protocol or self.is_wide) and problem.unknowns > 2
  most, self.most_lost_draws = math.min(most, affordable), may_go_on and math.min(MOST_LOST_STARTS, affordable) or nil
  self.least_draws, self.most_draws = self.draws + math.min(least, most), self.draws + most
  self.is_wide, self.is_fresh, problem.prefers_jacobian = true, true, true
  self.rough = { least = math.huge }
end

---An offset moves every phase, so a search without it may find only an alias that imitates it. Effects that are held
---belong to the model from the start, where they cost little.
---@param problem qhi.Problem
---@return qhi.Parameter[]
local function first_effects(problem)
  local held = lists.filter(problem.effects, function(one) return one.role == "held" or one.has_prior end)
  local offset = lists.filter(problem.effects, function(one)
    return one.kind == "delay" and one.role ~= "held" and #problem.request.times >= LEAST_TIMES_FOR_OFFSET
  end)
  held = problem:cost(held) <= MOST_COST and held or {}
  return lists.joined(held, lists.without(offset, held))
end

---@param problem qhi.Problem
---@param progress qhi.Progress
---@return qhi.Maxima
function maxima.new(problem, progress)
  local request = problem.request
  local self = setmetatable({ problem = problem, progress = progress, free = problem.noise, base = problem.start,
    all = {}, others = {}, centres = {}, tries = 0, draws = 0, least_draws = 0, most_draws = 0, is_fresh = true,
    reference = request.reference and problem:from_given(request.reference) }, Maxima)
  local most_dimension = problem.model and maxima.MOST_PAPER_DIMENSION // 2 or maxima.MOST_PAPER_DIMENSION
  if problem.counts and problem.unknowns > 0 and problem.setup.dimension <= most_dimension then
    self.propagator, self.paper_failure = failure.attempt(core.tso, problem.counts, problem.unit, request.threads)
  end
  if problem:is_dense() and problem.is_scan and problem.unknowns > MOST_UNKNOWNS and not request.reference then
    insist_on_terms(problem)
  end
  self.is_thin = problem.unknowns > 0 and not self.propagator and is_thin(problem)
  if problem.setup.is_protocol then
    problem:refine_slices(problem.start, ROUGH_SLICING)
    local far = quasi_random(problem.unknowns, 1)
    problem:refine_slices(problem:with_terms(problem.start, lists.map(far, function(share, k)
      return problem.parameters[k].lower + share * (problem.parameters[k].upper - problem.parameters[k].lower)
    end)), ROUGH_SLICING)
  end
  -- With no term and no decay a signal is flat, and nothing would show which way its levels lie.
  if problem.levels[1] and problem.unknowns == 0 and problem.decay.role == "fitted" then
    self.base = problems.moved(self.base, { [problem.decay] = 1 / problem.setup.longest })
  end
  if not self:is_trusted() and self:can_widen() then
    local effects = first_effects(problem)
    self.free, self.base = lists.joined(self.free, effects), problems.as_given(self.base, effects)
    self:fit_known_decay()
    self:widen()
  end
  return self
end

---A data set that no term moves, such as a T1 scan beside a Rabi scan, would have its decay taken for a readout error
---at every start. So it gives its rates first, and the search has them.
---@package
function Maxima:fit_known_decay()
  local problem, values = self.problem, {}
  if not lists.find(problem.sets, function(set) return set.groups[#set.groups].reach == 0 end) then
    return
  end
  local rates = lists.filter(lists.without(problem.effects, self.free), function(one)
    return one.kind == "dissipator" and one.effect.common and (one.role == "tested" or one.role == "fitted")
  end)
  if #rates == 0 or problem:cost(lists.joined(self.free, rates), self.base.x) > MOST_COST then
    return
  end
  for _, rate in ipairs(rates) do
    values[rate] = 1 / problem.setup.longest
  end
  local start = problems.moved(self.base, values)
  local free = lists.without(lists.joined(self.free, rates), { problem.decay })
  local unmoved = lists.merged(optimise.from_near(problem)[1], { last = 0 })
  local fitted = optimise.run(problem, start, free, { unmoved }, self.progress:part(0, 0))
  for _, rate in ipairs(rates) do
    values[rate] = fitted.x[rate.index]
  end
  self.free, self.base = lists.joined(self.free, rates), problems.moved(self.base, values)
end

---The number of starts is not known beforehand, so each gets a share of the progress that is left.
---@return qhi.Progress
function Maxima:next_progress()
  local kept = self.problem.prefers_jacobian and 0.95 or 0.3
  self.tries = self.tries + 1
  return self.progress:part(1 - kept ^ (self.tries - 1), 1 - kept ^ self.tries)
end

---A start with these terms, and the other parameters at their base.
---@param terms number[]
---@param schedule qhi.Schedule
---@param like qhi.Point? in place of the base
---@return qhi.Start
function Maxima:start(terms, schedule, like)
  return { x = self.problem:with_terms(like or self.base, terms).x, schedule = schedule }
end

---@param starts qhi.Start[]
function Maxima:try(starts)
  local problem, reached = self.problem, {}
  local scheduled = lists.filter(starts, function(start) return start.schedule end)
  local together = scheduled[2] and optimise.run_together(problem, scheduled, self.free, self:next_progress())
  for k, point in ipairs(together or {}) do
    reached[scheduled[k]] = point
  end
  for _, start in ipairs(starts) do
    local maximum = start --[[@as qhi.Maximum]]
    if start.schedule then
      maximum = reached[start] or optimise.run(problem, start, self.free, start.schedule, self:next_progress(),
        self.rough) --[[@as qhi.Maximum]]
      maximum.mirrors = start.mirrors
    end
    if problem:is_dense() and not problem.is_scan and not start.mirrors then
      maximum.lead = optimise.fold(problem, maximum)
    end
    self.all = start.replaces and lists.without(self.all, { start.replaces }) or self.all
    self.all[#self.all + 1] = maximum.loss < math.huge and maximum or nil
  end
  if self.all[1] then
    self.best, self.others = ranking.choose(self)
  elseif not self:wants_draws() then
    failure.raise("not_converged", "the model has no finite value at any start: check that its terms and durations "
      .. "are finite over the parameters' ranges")
  end
end

---@return boolean
function Maxima:is_poor()
  return not self.best or self.best.goodness.widened > 1
end

---Mirror images have one loss, so maxima are told apart by their loss alone.
---@return boolean
function Maxima:has_met_best_often()
  local most = self.best.loss + 0.1 * ranking.margin(self, self.best)
  local meetings = lists.sum(self.all, function(maximum) return maximum.loss <= most and 1 or 0 end)
  return meetings >= (self:is_poor() and 2 or 1) * MEETINGS + #self.others
end

---Whether the exploring sources should go on.
---@return boolean
function Maxima:wants_draws()
  if self.draws >= self.most_draws then
    return self.draws < (self.most_lost_draws or 0) and self.best ~= nil and self.best.goodness.widened ^ 2 >= FAR_LOST
  end
  if self.draws < self.least_draws or not self.best then
    return true
  elseif self.problem.setup.is_protocol then
    if self:is_poor() and self.has_put_off == nil then
      self.has_put_off = #self.problem.effects > 0 and not self.choice
        and goodness.explained(self.problem, self.best) >= MOSTLY_EXPLAINED
    end
    return self:is_poor() and not self.has_put_off
  end
  return not self:has_met_best_often()
end

---For a source that follows up what was found: a function that offers its starts once, when exploring is over.
---@param offer fun(): qhi.Start[]?
---@return fun(): qhi.Start[]?
function Maxima:afterwards(offer)
  local is_done = not self.is_fresh
  return function()
    if is_done or not self.best or self.is_restarting or self:wants_draws() then
      return nil
    end
    is_done = true
    return offer()
  end
end

---In radians, how far the eigenphases at the shortest time may be off.
---@return number
function Maxima:phase_doubt()
  return 5 * self.problem:spacing_noise(self.best, self.problem.unit) * self.best.goodness.widened + 1e-7
end

---Takes on a choice of effects. If that changed the model, the maxima so far are only places to start from.
---@param choice qhi.Choice
function Maxima:go_on_with(choice)
  local problem, is_first = self.problem, not self.choice
  local tolerance = problem.exact and 1e-7 or FINE_SLICING / math.sqrt(problem.total_shots)
  local is_finer = problem:refine_slices(choice.point, tolerance)
  self.choice, self.earlier, self.is_fresh, self.most_draws = choice, nil, false, self.draws
  self.rough, self.most_lost_draws, self.has_put_off = nil, nil, false
  if is_finer or choice.point ~= self.best then
    self.earlier = ranking.within_reach(self, self.best.loss - choice.point.loss)
    self.free, self.base, self.all, self.is_fresh = choice:free(), choice.point, {}, true
    local again = self:start(choice.point.x, optimise.from_near(problem))
    self:try { is_finer and again or choice.point --[[@as qhi.Start]] }
  end
  self.chosen = self.best
  local misfit = self.best.goodness.widened ^ 2
  if is_first and (misfit >= LOST or misfit > 1 and not self.is_wide) and self:can_widen() then
    self:widen()
  end
end

---Whether the best maximum is now far better than the one at which the effects were chosen.
---@return boolean
function Maxima:has_moved()
  return #self.problem.effects > 0 and self.best.loss < self.chosen.loss - ranking.margin(self, self.best)
end

return maxima
