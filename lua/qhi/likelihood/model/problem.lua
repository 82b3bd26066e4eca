-- One likelihood problem: a C fitter, and what Lua needs to know to steer it.
-- Inside, time is counted in units of the shortest evolution, so a point's H is the user's Ht.
-- The plain fitter has the adjoint gradient, and so takes any number of terms, but of the effects only the offset and
-- the preparation. A device takes all, and has the whole Jacobian at each step. Both have the same loss, and points
-- pass freely between them.
local coordinates = require "qhi.likelihood.model.coordinates"
local core = require "qhi.core"
local cost = require "qhi.likelihood.model.cost"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local setups = require "qhi.likelihood.model.setup"

local problems = {}

---Counts added to every cell of model and data alike. They smooth the likelihood where outcomes are nearly never
---seen, and cost almost no information.
problems.FLOOR = 0.1

local CHEAP_COST = 3e8

---Of an amplitude. The errors need fewer digits, but a free direction must keep under the 1e-9 of the information that
---the rank test allows.
local INFORMATION_ACCURACY = 1e-6

---@class qhi.Point
---@field H qhi.Matrix|number[] every term, or the values of the named ones
---@field noise number[] the plain noise
---@field effects table<qhi.Parameter, number>? one that is absent has its given value
---@field loss number?
---@field converged boolean?
---@field precise boolean? whether it was climbed to the digits of a final answer

---@class qhi.Problem
---@field counts qhi.Counts
---@field request qhi.Request
---@field setup qhi.Setup
---@field survey qhi.Survey
---@field fitter qhi.Fitter|qhi.Device
---@field parameters qhi.Parameter[]? its effects
---@field is_device boolean?
---@field private pinned qhi.Parameter? held where it starts
---@field unit number
---@field model qhi.Model?
---@field unknowns integer of H
---@field words integer of H, known ones too
---@field times number[] with `shots` and `circuits`, for each time that was measured, 0 too
---@field shots number[]
---@field circuits number[]
---@field total_shots number
---@field exact boolean
---@field series boolean whether H acts on state vectors, and is never a matrix
---@field cells number
---@field noise number[] where it starts
---@field held boolean[] of the plain noise
---@field informed qhi.Point? at which the fitter holds the information
---@field private is_first boolean? whether it is a device that was made from no other problem
---@field private opened table[] the fitters of this problem and of all that were made from it
local Problem = lists.merged(coordinates)
Problem.__index = Problem

function Problem:__close()
  for _, fitter in ipairs(self.parameters and not self.is_first and { self.fitter } or self.opened) do
    local _ <close> = fitter
  end
end

---A fitted term is taken to turn by a third of a radian in the shortest time.
---@param problem qhi.Problem
---@return boolean
local function prefers_series(problem)
  local size = problem.unknowns / 3 + problem:known_size()
  local kets = lists.map(problem.circuits, function(circuits) return math.min(circuits, problem.survey.probes) end)
  local ket_times = lists.sum(kets, function(count, k) return count * problem.times[k] / problem.unit end)
  return named.prefers_series(problem.counts, problem.words, size * ket_times, lists.sum(kets))
end

---@param counts qhi.Counts
---@param request qhi.Request
---@return qhi.Problem
function problems.new(counts, request)
  local model, setup = request.model, request.setup
  local self = setmetatable({
    counts = counts, request = request, setup = setup, unit = setup.unit, model = model, survey = core.survey(counts),
    unknowns = model and #model.names or counts.dimension * counts.dimension - 1,
    exact = core.counts_kind(counts), cells = #counts * counts.dimension, opened = {},
    noise = lists.copy(request.noise), held = lists.copy(request.held),
  }, Problem)
  self.times, self.shots, self.circuits = core.counts_times(counts, true)
  self.total_shots = lists.sum(self.shots)
  self.noise[noise.DECAY] = self.noise[noise.DECAY] * self.unit
  for q, axes in ipairs(setup.reads_bits and self.survey.read or {}) do
    self.held[2 * q + 1], self.held[2 * q + 2] = self.held[2 * q + 1] or axes == 0, self.held[2 * q + 2] or axes == 0
  end
  local sums = model and model:sums(self.unit)
  self.words = sums and lists.sum(sums, rawlen) + #(sums.known or {}) or self.unknowns
  self.series = model ~= nil and prefers_series(self)
  if self.unknowns == 0 then
    self = self:with {}
    self.is_first = true
    return self
  end
  self.fitter = core.fitter(counts, sums, self.series, self.unit, request.threads)
  self.opened[1] = self.fitter
  return self
end

---The same problem with these effects, on a device if one can hold H. It closes with this one, or sooner by itself.
---@param parameters qhi.Parameter[]
---@param near qhi.Point? where it will start
---@return qhi.Problem
function Problem:with(parameters, near)
  local made =
    setmetatable(lists.merged(self, { parameters = parameters, is_first = false, informed = false }), Problem)
  local blueprint = self:blueprint(parameters, near)
  made.is_device = self.unknowns <= named.MOST_WORDS
  made.fitter = made.is_device and core.device(self.counts, blueprint, self.unit, self.request.threads)
    or core.fitter(self.counts, nil, false, self.unit, self.request.threads, blueprint.knobs)
  table.insert(self.opened, made.fitter)
  return made
end

---The same, for making devices on which one more of the plain noise is held.
---@param index integer
---@return qhi.Problem
function Problem:holding(index)
  return setmetatable(lists.merged(self, { held = lists.merged(self.held, { [index] = true }) }), Problem)
end

---The same, with one of its effects held where it starts.
---@param parameter qhi.Parameter
---@return qhi.Problem
function Problem:pinning(parameter)
  return setmetatable(lists.merged(self, { pinned = parameter }), Problem)
end

---@param parameters qhi.Parameter[]
---@param near qhi.Point?
---@return qhi.Blueprint
function Problem:blueprint(parameters, near)
  return setups.blueprint(self.setup, parameters, near and near.effects or {}, self.series)
end

---@return number
function Problem:known_size()
  local size = 0
  for _, value in pairs(self.model and self.model.known or {}) do
    size = size + math.abs(value) * self.unit
  end
  return size
end

---Of one evaluation on a device with these effects.
---@param parameters qhi.Parameter[]
---@param near qhi.Point?
---@return number
function Problem:cost(parameters, near)
  if self.unknowns >= named.MOST_WORDS then
    return math.huge
  end
  local size = self:known_size() + (near and self:size(near.H) * math.sqrt(self.words) or 1)
  return cost(self, self:blueprint(parameters, near).knobs, size)
end

---Fails before a long search if the effects that were named are past a limit.
function Problem:check_effects()
  for _, one in ipairs(self.unknowns > named.MOST_WORDS and self.request.effects or {}) do
    local kind = one.role ~= "tested" and one.knob and one.knob.kind
    if kind == "delay" and one.role ~= "held" and #self.request.times == 1 then
      failure.raise("incomplete", "at one time the offset cannot be told from the size of H: add a time, or hold it")
    elseif kind and kind ~= "delay" and kind ~= "flip" then
      failure.raise("too_large", ("the effect %s is limited to %d terms, so to a dense H of 6 qubits: name the terms")
        :format(one.effect.name, named.MOST_WORDS))
    end
  end
end

---Whether twenty more passes over the information would go unnoticed beside the search.
---@return boolean
function Problem:is_cheap()
  return self:cost(self.parameters or {}) <= CHEAP_COST
end

---@param point qhi.Point
---@param parameter qhi.Parameter
---@return number
function problems.value(point, parameter)
  return point.effects and point.effects[parameter] or parameter.value
end

---What the fitter calls the noise: the plain noise, then the effects.
---@param point qhi.Point
---@param last number? the longest time in use
---@return number[] values
---@return boolean[] held
function Problem:noise_at(point, last)
  local values, held = lists.copy(point.noise), lists.copy(self.held)
  -- At one time, decay cannot be told from depolarizing.
  held[noise.DECAY] = held[noise.DECAY] or (last or self.times[#self.times]) == self.times[1]
  for _, parameter in ipairs(self.parameters or {}) do
    table.insert(values, problems.value(point, parameter))
    held[#values] = parameter.role == "held" or parameter == self.pinned
  end
  return values, held
end

---Puts the fitter at a point, on the times up to `last`.
---@param point qhi.Point
---@param last number?
---@param blur number?
---@param floor number?
function Problem:visit(point, last, blur, floor)
  self.informed = nil
  self.fitter:set(point.H, self:noise_at(point, last))
  self.fitter:smooth(last or self.times[#self.times], blur or 0, floor or problems.FLOOR)
end

---@return qhi.Point where the fitter stands
function Problem:point()
  local point, plain = self.fitter:get(), #self.noise
  point.effects = {}
  for k, parameter in ipairs(self.parameters or {}) do
    point.effects[parameter], point.noise[plain + k] = point.noise[plain + k], nil
  end
  return point
end

---@param point qhi.Point
---@return number
function Problem:loss(point)
  self:visit(point)
  return (self.fitter:evaluate())
end

---Sums the Fisher information at a point.
---@param point qhi.Point
---@param progress qhi.Progress
---@param floor number?
function Problem:inform(point, progress, floor)
  if self.informed == point then
    return
  end
  local done = false
  self:visit(point, nil, 0, floor)
  repeat
    done = self.fitter:inform(not done, INFORMATION_ACCURACY)
    progress:report(done, "errors")
  until done == 1
  self.informed = point
end

---@return boolean whether the Fisher information is within its limits
function Problem:can_inform()
  return self.is_device or failure.attempt(self.fitter.can_inform, self.fitter) or false
end

---@param point qhi.Point
---@param time number
---@return number
function Problem:visibility(point, time)
  return (1 - point.noise[noise.DEPOLARIZING]) * math.exp(-point.noise[noise.DECAY] * time / self.unit)
end

---About one sigma of a level spacing from the times up to `last`, as random circuits would give it.
---@param point qhi.Point
---@param last number
---@return number
function Problem:spacing_noise(point, last)
  local information = 1e-300
  for k, time in ipairs(self.times) do
    local seen = time <= last and time / self.unit * self:visibility(point, time) or 0
    information = information + self.shots[k] * seen ^ 2
  end
  return self.exact and 0 or math.sqrt(2 * math.min(self.counts.dimension + 1, self.unknowns + 1) / information)
end

return problems
