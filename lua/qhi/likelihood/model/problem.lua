-- One likelihood problem: some data sets, the table of parameters that they share, and their loss at any point.
-- Inside, time is counted in units of the shortest evolution, so the terms of a point are the user's H t.
local core = require "qhi.core"
local cost = require "qhi.likelihood.model.cost"
local data_sets = require "qhi.likelihood.model.data_set"
local failure = require "qhi.base.failure"
local likelihoods = require "qhi.likelihood.model.likelihoods"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local parameters = require "qhi.likelihood.model.parameters"
local priors = require "qhi.likelihood.model.priors"
local terms = require "qhi.likelihood.model.terms"

local problems = {}

---Counts added to every cell of model and data alike. They smooth the likelihood where outcomes are nearly never
---seen, and cost almost no information.
problems.FLOOR = 0.1

---Twenty more evaluations of this cost go unnoticed beside the search.
local CHEAP_COST = 3e8

---Of a shaped step. With fewer, two slicings could agree by both missing a pulse.
local FIRST_SLICES, MOST_SLICES = 8, 1 << 14

---@class qhi.Point
---@field x number[] a coordinate for each parameter
---@field loss number?
---@field converged boolean?
---@field precise boolean? whether it was found to the digits of a final answer

---Which circuits a loss is of, and how it is smoothed. The default is all, with none.
---@class qhi.View
---@field last number? the greatest reach in use
---@field smoothing number? the share of the uniform distribution in both model and data
---@field floor number
---@field accuracy number? of the amplitudes, where the adjoint gives the information

---@class qhi.Problem: qhi.ParameterTable
---@field request qhi.Request
---@field setup qhi.Setup
---@field unit number
---@field sets qhi.DataSet[]
---@field priors qhi.Prior[]
---@field counts qhi.Counts? these four are of plain counts
---@field survey qhi.Survey?
---@field model qhi.Model?
---@field series boolean? whether H acts on state vectors, and is never a matrix
---@field unknowns integer the terms that are fitted
---@field words integer of H, known ones too
---@field noise qhi.Parameter[] the plain noise and the readout that are fitted
---@field start qhi.Point with the noise as given, and no effect
---@field groups qhi.ReachGroup[] of all the sets, by rising reach
---@field is_scan boolean whether the circuits have more than one reach above 0, or are a protocol's
---@field circuits integer
---@field cells number
---@field total_shots number
---@field exact boolean
---@field has_jacobian boolean whether a device can hold all the terms
---@field prefers_jacobian boolean even where the adjoint could serve
---@field in_hand qhi.WithColumns? of a planned signal: what is expected of the circuits that were already run
---@field slices integer
---@field likelihoods qhi.Likelihoods
---@field backgrounds table<integer, qhi.Background>
---@field effort qhi.Effort? of a protocol
---@field known_spacing { rate: number, last: number, groups: qhi.ReachGroup[], information: number }? the latest
---@field known_sums qhi.Sums?
local Problem = lists.merged(terms)
Problem.__index = Problem

function Problem:__close()
  self.likelihoods:trim(0, 0)
end

---Takes up the data sets' weights, which change when a signal's noise does.
function Problem:renew()
  local groups = lists.joined(table.unpack(lists.map(self.sets, function(set) return set.groups end)))
  self.groups = self.sets[2] and lists.sorted(groups, function(group) return group.reach end) or groups
  self.total_shots = lists.sum(groups, function(group) return group.shots end)
  self.likelihoods:trim(0, 0)
end

---A fitted term is taken to turn by a third of a radian in the shortest time.
---@param problem qhi.Problem
---@return boolean
local function prefers_series(problem)
  local size, kets, ket_times = problem.unknowns / 3 + problem:known_size(), 0, 0
  for _, group in ipairs(problem.groups) do
    local count = math.min(group.circuits, problem.survey.probes)
    kets, ket_times = kets + count, ket_times + count * group.reach / problem.unit
  end
  return named.prefers_series(problem.counts, problem.words, size * ket_times, kets)
end

---@param self qhi.Problem
---@param counts qhi.Counts
---@param like qhi.Problem?
local function take_counts(self, counts, like)
  local model = self.request.model
  self.counts, self.model, self.survey = counts, model, core.survey(counts)
  self.unknowns = model and #model.names or counts.dimension * counts.dimension - 1
  local set = data_sets.plain(counts, self.setup, self.request.effects, self.survey, like and like.sets[1])
  self.sets, self.groups, self.is_scan = { set }, set.groups, #self.request.times > 1
  self.words = model and lists.sum(self:sums(), rawlen) + #(self:sums().known or {}) or self.unknowns
  self.series = model ~= nil and prefers_series(self)
  self.has_jacobian, self.prefers_jacobian = self.unknowns <= named.MOST_WORDS, self.unknowns == 0
end

---@param self qhi.Problem
---@param sources (qhi.WithColumns|false)[] one for each that was compiled, unless it is left out
local function take_rows(self, sources)
  local compiled = self.request.compiled --[[@as qhi.Compiled]]
  self.sets = {}
  for k, source in ipairs(sources) do
    if source then
      table.insert(self.sets, data_sets.of_rows(source, compiled.sets[k]))
    end
  end
  self:renew()
  self.unknowns, self.words, self.priors = compiled.unknowns, compiled.unknowns, compiled.priors
  self.is_scan, self.has_jacobian, self.prefers_jacobian = true, true, true
end

---Only the likelihood with a Jacobian takes priors.
---@param self qhi.Problem
---@param earlier qhi.EarlierFit
local function take_earlier(self, earlier)
  if not self.has_jacobian then
    failure.raise("too_large", ("a prior is limited to %d terms, so to a dense H of 6 qubits"):format(named.MOST_WORDS))
  end
  self.priors, self.prefers_jacobian = lists.joined(self.priors, { priors.of_earlier(self, earlier) }), true
end

---@param given qhi.Prior[] in place of those that it has
function Problem:take_priors(given)
  self.priors = given
  self.likelihoods:trim(0, 0)
end

---@param data qhi.Counts|(qhi.WithColumns|false)[] plain counts, or the rows of each protocol
---@param request qhi.Request
---@param like qhi.Problem? whose table of parameters it shares
---@return qhi.Problem
function problems.new(data, request, like)
  local compiled = request.compiled
  local self = setmetatable({ request = request, setup = request.setup, unit = request.setup.unit, priors = {},
    backgrounds = like and like.backgrounds or {}, slices = like and like.slices or FIRST_SLICES }, Problem)
  self.likelihoods = likelihoods.new(self)
  if compiled then
    take_rows(self, data)
  else
    take_counts(self, data, like)
  end
  local shared =
    like or parameters.new(request, compiled and compiled.terms or self.unknowns, request.digits or self.sets[1].digits)
  for _, key in ipairs { "parameters", "nuisance", "effects", "depolarizing", "decay", "readout", "levels" } do
    self[key] = shared[key]
  end
  if like then
    self.priors = like.priors
  elseif request.earlier then
    take_earlier(self, request.earlier)
  end
  self.noise = lists.filter(self.nuisance, function(one) return one.role == "fitted" and not one.effect end)
  self.start = { x = lists.map(self.parameters, function(one) return one.effect and 0 or one.value end) }
  self.total_shots = lists.sum(self.groups, function(group) return group.shots end)
  self.circuits = lists.sum(self.sets, function(set) return #set.source end)
  self.cells = lists.sum(self.sets, function(set) return set.cells end)
  self.exact = not lists.find(self.sets, function(set) return not set.exact end)
  return self
end

---The same parameters, with other data. Points pass freely between the two.
---@param data qhi.Counts|(qhi.WithColumns|false)[]
---@return qhi.Problem
function Problem:with_data(data)
  local made = problems.new(data, self.request, self)
  made.prefers_jacobian = self.prefers_jacobian
  for _, set in ipairs(self.levels[1] and made.sets or {}) do
    local before = lists.find(self.sets, function(other) return other.compiled == set.compiled end)
    if set.signal and before then
      set.set_noise(before.signal.noise)
      made:renew()
    end
  end
  return made
end

---The same data, with more parameters at the end of the table. A point passes to it by problems.as_given.
---@param added qhi.Parameter[] gain their indices
---@return qhi.Problem
function Problem:extended(added)
  for k, parameter in ipairs(added) do
    parameter.index = #self.parameters + k
  end
  local made = setmetatable(lists.merged(self, { parameters = lists.joined(self.parameters, added),
    nuisance = lists.joined(self.nuisance, added), backgrounds = lists.merged(self.backgrounds),
    start = problems.as_given(self.start, added), prefers_jacobian = true }), Problem)
  made.likelihoods = likelihoods.new(made)
  return made
end

---A point like another, with other values of some parameters.
---@param point qhi.Point
---@param values table<qhi.Parameter, number>
---@return qhi.Point
function problems.moved(point, values)
  local x = lists.copy(point.x)
  for parameter, value in pairs(values) do
    x[parameter.index] = value
  end
  return { x = x }
end

---A point like another, with some parameters at the values that they were given.
---@param point qhi.Point
---@param given qhi.Parameter[]
---@return qhi.Point
function problems.as_given(point, given)
  local values = {}
  for _, parameter in ipairs(given) do
    values[parameter] = parameter.value
  end
  return problems.moved(point, values)
end

---Those of some parameters that a fit moves. At one time, decay cannot be told from depolarizing.
---@param listed qhi.Parameter[]
---@param last number? the greatest reach in use
---@return qhi.Parameter[]
function Problem:movable(listed, last)
  local has_one_time = self.setup.is_protocol and #self.request.times == 1
    and (self.depolarizing.role == "fitted" or self.levels[1] ~= nil)
    or not self.setup.is_protocol and (last or self.groups[#self.groups].reach) == self.groups[1].reach
  return lists.filter(listed, function(one) return one.role ~= "held" and not (has_one_time and one == self.decay) end)
end

---@return number
function Problem:known_size()
  local size = 0
  for _, value in pairs(self.model and self.model.known or {}) do
    size = size + math.abs(value) * self.unit
  end
  return size
end

---Of one evaluation with a Jacobian, in multiplications.
---@param active qhi.Parameter[] of which the effects count
---@param x number[]? near which
---@param free integer? how many parameters have derivatives; by default all of those, the terms and the noise
---@return number cost math.huge past a limit
function Problem:cost(active, x, free)
  return cost(self, lists.filter(active, function(one) return one.effect end), x, free)
end

---@param active qhi.Parameter[]
---@return boolean
function Problem:is_cheap(active)
  return self:cost(active) <= CHEAP_COST
end

---Fails before a long search if the effects that were named are past a limit.
function Problem:check_effects()
  if self.has_jacobian then
    return
  end
  for _, one in ipairs(self.effects) do
    local is_named = one.role == "held" or one.role == "fitted"
    if one.kind == "delay" and one.role == "fitted" and not self.is_scan then
      failure.raise("incomplete", "at one time the offset cannot be told from the size of H: add a time, or hold it")
    elseif is_named and one.kind ~= "delay" and one.kind ~= "flip" then
      failure.raise("too_large", ("the effect %s is limited to %d terms, so to a dense H of 6 qubits: name the terms")
        :format(one.effect.name, named.MOST_WORDS))
    end
  end
end

local WHOLE = { floor = problems.FLOOR }

---@param point qhi.Point
---@param view qhi.View?
---@return number
function Problem:loss(point, view)
  local is_adjoint = self.likelihoods:is_adjoint({}, point.x)
  local likelihood = self.likelihoods:get(is_adjoint and self:movable(self.noise) or {}, point.x, not is_adjoint)
  return (likelihood:loss(point.x, view or WHOLE))
end

---@param point qhi.Point
---@param set integer
---@return number[] probabilities of each circuit in turn
---@return integer stride the places that each circuit has
function Problem:predict(point, set)
  local probabilities, stride = self.likelihoods:get({}, point.x, true):predict(point.x, WHOLE, set)
  return probabilities, stride
end

---@param a number[]
---@param b number[]
---@return number
local function largest_difference(a, b)
  local largest = 0
  for k, value in ipairs(a) do
    largest = math.max(largest, math.abs(value - b[k]))
  end
  return largest
end

---Halves the slices of shaped steps until that would move no probability at a point by more than the tolerance.
---@param point qhi.Point
---@param tolerance number
---@return boolean whether there are more slices than there were
function Problem:refine_slices(point, tolerance)
  local before = self.slices
  for k, set in ipairs(self.sets) do
    local coarse = set.compiled and set.compiled.core:is_shaped() and self:predict(point, k)
    while coarse do
      if self.slices >= MOST_SLICES then
        failure.raise("too_large", ("a shaped step is not resolved by %d slices: write its H in a rotating frame, or "
          .. "cut it into steps where it jumps"):format(MOST_SLICES))
      end
      self.slices = 2 * self.slices
      local fine = self:predict(point, k)
      if largest_difference(coarse, fine) <= tolerance then
        self.slices = self.slices // 2
        break
      end
      coarse = fine
    end
  end
  self.effort = self.slices == before and self.effort or nil
  return self.slices > before
end

---@param point qhi.Point
---@param time number
---@return number
function Problem:visibility(point, time)
  return (1 - point.x[self.depolarizing.index]) * math.exp(-point.x[self.decay.index] * time / self.unit)
end

---The time at which a plain scan has this reach.
---@param reach number
---@return number in the problem's units
function Problem:time_of(reach)
  local farthest = self.groups[#self.groups].reach
  return farthest > 0 and reach / farthest * self.setup.longest or self.setup.longest
end

---@param problem qhi.Problem
---@param rate number of decay
---@param last number
---@return number information on a level spacing, at full contrast
local function spacing_information(problem, rate, last)
  local known, groups = problem.known_spacing, problem.groups
  if known and known.rate == rate and known.last == last and known.groups == groups then
    return known.information
  end
  local information, per_reach, has_reach = 0, problem:time_of(1), groups[#groups].reach > 0
  for k = 1, #groups do
    if groups[k].reach <= last then
      local time = has_reach and groups[k].reach * per_reach or per_reach
      information = information + groups[k].shots * time * time * math.exp(-2 * rate * time)
    end
  end
  problem.known_spacing = { rate = rate, last = last, groups = groups, information = information }
  return information
end

---About one sigma of a level spacing from the circuits up to a reach, as random circuits would give it.
---@param point qhi.Point
---@param last number
---@return number
function Problem:spacing_noise(point, last)
  local rate, contrast = point.x[self.decay.index], self:visibility(point, 0)
  local information = 1e-300 + contrast ^ 2 * spacing_information(self, rate, last)
  return self.exact and 0 or math.sqrt(2 * math.min(self.setup.dimension + 1, self.unknowns + 1) / information)
end

return problems
