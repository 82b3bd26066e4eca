-- A chip's counts and model, with the parameters in the units of the search: the shortest time is 1.
local chip_parameters = require "qhi.likelihood.model.chip_parameters"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local graph = require "qhi.algebra.chip_graph"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local problems = {}

---The width of a prior that only keeps what the counts cannot tell from running off. For H it is in radians.
local WIDTHS = { term = 10, relaxation = 2, dephasing = 2, preparation = 0.1, zero_misread = 0.3, one_misread = 0.3,
  angle = 0.1, phase = 0.2, offset = 1 }

---Slopes need far fewer words than values do: those that they lack bias no term, and only the errors need them finer.
local SLOPE_CUT = 0.01

---A term at 0 still has a slope, so its words are found as if it turned this far. At long times it is less, or else
---pairs of such terms would pass the cut.
local LEAST_TURN, LEAST_TURN_AT_LENGTH = 0.2, 0.08

---Up to this turn of the fastest term, a time counts as short.
local SHORT_TURN = 2

local LARGEST_FIRST_CUT, FIRST_CUT_IN_NOISE = 0.002, 0.3

---An observable with this many words, even at a coarse cut, will need the first cut divided by at least so much.
local WIDE, TIGHTENED_IF_WIDE = 300, 16

---Times closer together than this factor cannot tell an offset from the size of H.
local OFFSET_SPAN = 1.5

local NO_OFFSET = "The times are too alike to show a time offset, so it is taken as 0: one would scale every term."

---@class qhi.ChipProblem
---@field core qhi.ChipCore
---@field model qhi.Model
---@field qubits integer
---@field edges qhi.Edges the graph's, and those that the terms need
---@field unit number
---@field times number[] in that unit
---@field parameters qhi.ChipParameter[]
---@field free boolean[]
---@field notes string[]
---@field stiffness number[] of each parameter's prior
---@field start number[]
---@field first_cut number whose errors lie near the shot noise of all the circuits together
---@field cones qhi.ConeSizes of the last prediction
---@field package fastest_known number
local Problem = {}
Problem.__index = Problem

function Problem:__close()
  self.core:close()
end

---@param kind string
---@param qubit integer
---@return integer
function Problem:index_of(kind, qubit)
  return chip_parameters.index(#self.model.names, kind, qubit)
end

---@param index integer of a term
---@param value number in the problem's units
---@return number value in the user's
function Problem:to_term(index, value)
  return value / self.unit / self.model.scales[index]
end

---Predictions cost more where slopes by the errors of the pulses may follow.
---@param free boolean[]
function Problem:expect_slopes_by(free)
  self.core:want_pulses(lists.find(self.parameters, function(parameter, k)
    return free[k] and (parameter.kind == "angle" or parameter.kind == "phase")
  end) ~= nil)
end

---The rate at which the strongest term turns a word.
---@param values number[]
---@return number
function Problem:fastest(values)
  local largest = self.fastest_known
  for k in ipairs(self.model.names) do
    largest = math.max(largest, math.abs(values[k]))
  end
  return 2 * largest
end

---@param cones qhi.ConeSizes
---@param time number
function Problem:require_narrow(cones, time)
  if cones.time_that_fits then
    failure.raise("too_large", text.format("by time %.3g ", time * self.unit)
      .. "an observable spreads past the limits of the local method (65,536 Pauli words on 64 qubits): "
      .. text.format("times up to about %.2g would do", 0.8 * cones.time_that_fits * self.unit))
  end
end

---The widest observable of the last prediction tells early whether the fit can finish, or what time would do.
---@param time number
function Problem:require_reach(time)
  if self.cones.most_words > WIDE or self.cones.time_that_fits then
    self:require_narrow(self.core:try_cut(self.first_cut / TIGHTENED_IF_WIDE), time)
  end
end

---@param cones qhi.ConeSizes of a prediction
---@param time number
function Problem:accept(cones, time)
  self.cones = cones
  if cones.time_that_fits then
    self:require_reach(time)
  end
  self:require_narrow(cones, time)
end

---Predicts the circuits up to a time.
---@param values number[]
---@param time number
---@param cut number
function Problem:predict(values, time, cut)
  self:accept(self.core:predict(values, time, cut), time)
end

---A term far off resonance has slopes as small as its turn is large, so the cut falls with the time.
---@param values number[]
---@param time number
---@return number cut
---@return number least_turn
function Problem:slope_cut(values, time)
  local turn = self:fastest(values) * time
  if turn <= SHORT_TURN then
    return SLOPE_CUT, LEAST_TURN
  end
  return SLOPE_CUT * SHORT_TURN / turn, LEAST_TURN_AT_LENGTH
end

---At the last prediction.
---@param values number[]
---@param time number
---@param free boolean[]
---@param finer number? a factor by which to tighten the cut
function Problem:linearise(values, time, free, finer)
  local cut, least_turn = self:slope_cut(values, time)
  self:require_narrow(self.core:linearise(free, cut / (finer or 1), least_turn), time)
end

---Starts the solver. Each turn of the loop is one evaluation.
---@param goal qhi.ChipGoal
---@return fun(): qhi.ChipStep?, integer
function Problem:steps(goal)
  local at, count = goal.start, 0
  self.core:start(goal)
  return function()
    local cut, least_turn = self:slope_cut(at, goal.time)
    local step = self.core:step(cut / (goal.finer or 1), least_turn)
    if step then
      self:accept(step.predicted, goal.time)
      self:require_narrow(step.linearised, goal.time)
      if step.loss == math.huge or step.loss ~= step.loss then
        failure.raise("not_converged", "the local fit ran away: give a reference, or a shorter time")
      end
      at, count = step.to, count + 1
    end
    return step, count
  end
end

---Decay is always fitted, and so is an offset wherever the times can tell it from the size of H.
---@param problem qhi.ChipProblem
local function settle_roles(problem)
  for _, parameter in ipairs(problem.parameters) do
    if parameter.role == "tested" and parameter.of_effect.effect.in_coherence then
      parameter.role = "fitted"
    end
  end
  local offset, has_terms = problem.parameters[#problem.parameters], #problem.model.names > 0
  local is_blind = has_terms and problem.times[#problem.times] < OFFSET_SPAN
  if is_blind and offset.role == "fitted" then
    failure.raise("incomplete", "these times cannot tell an offset from H: add one at least 1.5 times as long")
  elseif offset.role == "tested" then
    offset.role = has_terms and not is_blind and "fitted" or "held"
    problem.notes[1] = is_blind and NO_OFFSET or nil
  end
end

---@param counts qhi.Counts kept as bitstrings
---@param request qhi.Request
---@param terms number[]? where they start in the problem's units, in place of the reference
---@return qhi.ChipProblem
function problems.new(counts, request, terms)
  local model, times = assert(request.model), request.times
  local unit = times[1]
  if not unit then
    failure.raise("incomplete", "there are no counts at a time above 0: add circuits that evolve")
  elseif times[#times] > 1e6 * unit then
    failure.raise("too_large", "times of the local method must lie within a factor of 1e6")
  end
  local words = chip_parameters.words(model, unit)
  terms = terms or lists.map(model:project(request.reference --[[@as qhi.Terms?]] or {}), function(value)
    return value * unit
  end)
  local problem = setmetatable({
    model = model, qubits = counts.qubits, unit = unit, notes = {}, fastest_known = 0,
    edges = graph.joining(model.edges or {}, words), parameters = chip_parameters.list(request, terms),
    times = lists.map(times, function(time) return time / unit end),
    first_cut = math.min(LARGEST_FIRST_CUT, FIRST_CUT_IN_NOISE / math.sqrt((select(4, core.chip_survey(counts))))),
  }, Problem)
  for _, value in pairs(model.known or {}) do
    problem.fastest_known = math.max(problem.fastest_known, math.abs(value * unit))
  end
  settle_roles(problem)
  problem.start = lists.map(problem.parameters, function(parameter) return parameter.value end)
  problem.free = lists.map(problem.parameters, function(parameter) return parameter.role == "fitted" end)
  problem.stiffness = lists.map(problem.parameters, function(parameter) return WIDTHS[parameter.kind] ^ -2 end)
  local ends = {}
  for k, edge in ipairs(problem.edges) do
    ends[2 * k - 1], ends[2 * k] = math.min(edge[1], edge[2]), math.max(edge[1], edge[2])
  end
  problem.core = core.chip_problem(counts, words, #model.names, ends, unit, request.threads)
  problem:expect_slopes_by(problem.free)
  return problem
end

return problems
