-- A chip's counts and model, with the parameters in the units of the search: the shortest time is 1.
local chip_noise = require "qhi.likelihood.model.chip_noise"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local problems = {}

---The width of a prior that only keeps what the counts cannot tell from running off. For H it is in radians.
local WIDTHS = { term = 10, relaxation = 2, dephasing = 2, preparation = 0.1, zero_misread = 0.3, one_misread = 0.3,
  offset = 1 }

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

---@class qhi.ChipRequest
---@field model qhi.ChipModel
---@field times number[] those above 0
---@field given table<string, table<integer, number>> by effect and qubit: where it is held, or starts
---@field is_fitted fun(effect: string, qubit: integer): boolean
---@field notes string[]
---@field tests_preparation boolean whether to fit it if the counts show it
---@field reference number[]? a value for each parameter of H
---@field threads integer?
---@field progress qhi.Progress

---@class qhi.ChipProblem
---@field core qhi.ChipCore
---@field model qhi.ChipModel
---@field unit number
---@field times number[] in that unit
---@field kinds string[] of each parameter: "term", or the effect
---@field sizes number[] of each parameter: the largest factor of its words, or 1
---@field free boolean[]
---@field tests_preparation boolean
---@field stiffness number[] of each parameter's prior
---@field start number[]
---@field first_cut number whose errors lie near the shot noise of all the circuits together
---@field cones qhi.ConeSizes of the last prediction
---@field private fastest_known number
local Problem = {}
Problem.__index = Problem

function Problem:__close()
  self.core:close()
end

---@param effect string
---@param qubit integer?
---@return integer
function Problem:index_of(effect, qubit)
  if effect == "offset" then
    return #self.kinds
  end
  return #self.model.names + chip_noise.EACH * (qubit - 1) + chip_noise.PLACES[effect]
end

---The rate at which the strongest term turns a word.
---@param values number[]
---@return number
function Problem:fastest(values)
  local largest = self.fastest_known
  for k, size in ipairs(self.model.sizes) do
    largest = math.max(largest, size * math.abs(values[k]))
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

---Predicts the circuits up to a time.
---@param values number[]
---@param time number
---@param cut number
function Problem:predict(values, time, cut)
  self.cones = self.core:predict(values, time, cut)
  if self.cones.time_that_fits then
    self:require_reach(time)
  end
  self:require_narrow(self.cones, time)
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

---The step of Gauss and Newton, under Gaussian priors.
---@param values number[]
---@param centre number[]
---@param stiffness number[]
---@return number[]
function Problem:step(values, centre, stiffness)
  return self.core:step(stiffness, lists.map(values, function(value, k) return stiffness[k] * (centre[k] - value) end))
end

---@param problem qhi.ChipProblem
---@param request qhi.ChipRequest
local function describe_parameters(problem, request)
  local model = request.model
  problem.start = lists.joined(
    lists.map(model.names, function(_, k) return ((request.reference or {})[k] or 0) * problem.unit end),
    chip_noise.to_list(request.given, model.qubits, problem.unit))
  problem.kinds = lists.map(problem.start, function(_, k) return k <= #model.names and "term" or "offset" end)
  problem.free = lists.map(problem.kinds, function(kind) return kind == "term" or request.is_fitted(kind, 1) end)
  for effect in pairs(chip_noise.PLACES) do
    for q = 1, model.qubits do
      local k = problem:index_of(effect, q)
      problem.kinds[k], problem.free[k] = effect, request.is_fitted(effect, q)
    end
  end
  problem.sizes, problem.stiffness = {}, {}
  for k, kind in ipairs(problem.kinds) do
    problem.sizes[k] = model.sizes[k] or 1
    problem.stiffness[k] = (problem.sizes[k] / WIDTHS[kind]) ^ 2
  end
end

---@param counts qhi.Counts
---@param request qhi.ChipRequest
---@return qhi.ChipProblem
function problems.new(counts, request)
  local model, unit, edges = request.model, request.times[1], {}
  local problem = setmetatable({ model = model, unit = unit, fastest_known = 0 }, Problem)
  local words = lists.map(model.words, function(word)
    if word.parameter then
      return word
    end
    problem.fastest_known = math.max(problem.fastest_known, math.abs(word.factor * unit))
    return lists.merged(word, { factor = word.factor * unit })
  end)
  for k, edge in ipairs(model.edges) do
    edges[2 * k - 1], edges[2 * k] = math.min(edge[1], edge[2]), math.max(edge[1], edge[2])
  end
  problem.times = lists.map(request.times, function(time) return time / unit end)
  problem.first_cut = math.min(LARGEST_FIRST_CUT, FIRST_CUT_IN_NOISE / math.sqrt((select(4, core.chip_survey(counts)))))
  problem.tests_preparation = request.tests_preparation
  describe_parameters(problem, request)
  problem.core = core.chip_problem(counts, words, #model.names, edges, unit, request.threads)
  return problem
end

return problems
