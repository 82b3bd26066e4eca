-- Starts from all over a protocol's ranges. The rows of least reach have the broadest maxima, so quasi-random points
-- are scored on those alone. The best go on together, while the reach doubles and the hopeless drop out.
local compile = require "qhi.likelihood.model.compile"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local quasi_random = require "qhi.algebra.quasi_random"
local ranking = require "qhi.likelihood.search.ranking"
local sample = require "qhi.likelihood.search.sample"
local text = require "qhi.base.text"

---The first stage has this share of the rows, and at least this many numbers for each parameter. A row with many
---outcomes counts as a few numbers.
local FIRST_SHARE, NUMBERS_EACH, MOST_NUMBERS_OF_A_ROW = 1 / 8, 10, 8

---Points for each cell of pi in reach, and bounds on their number.
local POINTS_PER_CELL, LEAST_POINTS, MOST_POINTS = 4, 64, 4096

---The cost of scoring them all: about two seconds.
local SCORING_BUDGET = 1e10

---Smoothed this much, the loss of counts is nearly a sum of squares, so one step solves for contrast and baseline.
local SCORING_SMOOTHING = 0.5

---How many go on, and how many are kept however they fit.
local BEAM, LEAST_KEPT = 16, 4

local STEPS_A_STAGE = 6

---In radians of the stage's farthest row. Points that are nearer than these are one: as drawn, and once optimised.
local SAME_CELL, SAME_MAXIMUM = 0.5, 0.15

---@param problem qhi.Problem
---@param round integer later ones start with more rows, in case the first saw too little
---@return number reach
local function first_reach(problem, round)
  local numbers_of_a_row = math.min(MOST_NUMBERS_OF_A_ROW, math.max(1, problem.cells / problem.circuits - 1))
  local wanted = 2 ^ (round - 1)
    * math.max(FIRST_SHARE * problem.circuits, NUMBERS_EACH * problem.unknowns / numbers_of_a_row)
  for _, group in ipairs(problem.groups) do
    wanted = wanted - (group.reach > 0 and group.circuits or 0)
    if wanted <= 0 then
      return group.reach
    end
  end
  return problem.groups[#problem.groups].reach
end

---@param problem qhi.Problem
---@param total qhi.ReachGroup
---@param cost number of scoring one point on all the rows
---@return integer
local function count_points(problem, total, cost)
  local compiled, largest, cells = problem.request.compiled --[[@as qhi.Compiled]], {}, 1
  for _, set in ipairs(problem.sets) do
    local own = set.compiled --[[@as qhi.CompiledRows]]
    local near = lists.filter(own.sequences, function(_, k) return own.reaches[k] <= total.reach end)
    for k, reach in ipairs((select(2, compile.reach(compiled, own, near)))) do
      largest[k] = math.max(largest[k] or 0, reach)
    end
  end
  for k = 1, problem.unknowns do
    cells = cells * math.max(1, largest[k] * (compiled.ranges[k].high - compiled.ranges[k].low) / math.pi)
  end
  local affordable = SCORING_BUDGET / (cost * total.circuits / problem.circuits + 1)
  return math.floor(math.max(LEAST_POINTS, math.min(POINTS_PER_CELL * cells, MOST_POINTS, affordable)))
end

---@param found qhi.Maxima
---@param index integer
---@return number[]
local function draw(found, index)
  local problem, x = found.problem, lists.copy(found.problem.start.x)
  for _, parameter in ipairs(found.free) do
    x[parameter.index] = parameter.effect and found.base.x[parameter.index] or x[parameter.index]
  end
  for k, share in ipairs(quasi_random(problem.unknowns, index)) do
    local term = problem.parameters[k]
    x[k] = term.lower + share * (term.upper - term.lower)
  end
  return x
end

---@param found qhi.Maxima
---@param total qhi.ReachGroup
---@param first integer of the points of the sequence
---@param progress qhi.Progress
---@return qhi.Point[] each with its contrast and baseline solved for
local function scored_points(found, total, first, progress)
  local problem, starts = found.problem, {}
  local linear = lists.filter(problem:movable(found.free), function(one) return one.is_linear end)
  local stage = lists.merged(optimise.rough_stage(problem, total),
    { smoothing = SCORING_SMOOTHING, rough = false, stiffness = 0, most = 1, tolerance = 0 })
  local count = count_points(problem, total, 2 * problem:cost(found.free, found.base.x, #linear))
  for k = 1, count do
    starts[k] = draw(found, first + k)
  end
  -- Far from the data the step promises much more than it gains, so the loss is taken where it lands.
  return problem.likelihoods:solve_each(linear, { starts = starts, stage = stage, holds_terms = true,
    looks_ahead = true, share = total.circuits / problem.circuits }, progress)
end

---@param problem qhi.Problem
---@param points qhi.Point[]
---@param apart number
---@return qhi.Point[] the best that differ
local function best_of(problem, points, apart)
  local finite = lists.sorted(lists.filter(points, function(point) return point.loss < math.huge end),
    function(point) return point.loss end)
  return ranking.distinct(problem, table.move(finite, 1, 8 * BEAM, 1, {}), math.huge, apart, BEAM)
end

---In radians. No number of points finds the one cell of so many. A duration in the wrong unit gives far more.
local MOST_LEAST_REACH = 1e6

---@param found qhi.Maxima
local function check_reach(found)
  local nearest = lists.find(found.problem.groups, function(group) return group.reach > 0 end)
  if nearest and nearest.reach > MOST_LEAST_REACH and not found.reference then
    failure.raise("too_large", ("over the parameters' ranges even the shortest row turns by %s radians, which is too "
      .. "far to search: check the units of the durations and terms, narrow the ranges, or give a reference")
      :format(text.format("%.2g", nearest.reach)))
  end
end

---@param found qhi.Maxima
---@param round integer
---@return qhi.Point[]
local function search_round(found, round)
  local problem, progress = found.problem, found:next_progress()
  local totals = optimise.doublings(problem, first_reach(problem, round))
  check_reach(found)
  local beam = best_of(problem, scored_points(found, totals[1], found.draws * MOST_POINTS, progress:part(0, 0.3)),
    SAME_CELL / problem:time_of(totals[1].reach))
  for k, total in ipairs(totals) do
    local stage = lists.merged(optimise.rough_stage(problem, total), { most = STEPS_A_STAGE, moves_offset = k > 1 })
    local within = progress:part(0.3 + 0.7 * (k - 1) / #totals, 0.3 + 0.7 * k / #totals)
    beam = problem.likelihoods:solve_each(optimise.moving(problem, found.free, stage), { stage = stage,
      starts = lists.map(beam, function(point) return point.x end), share = total.circuits / problem.circuits }, within)
    beam = best_of(problem, beam, SAME_MAXIMUM / problem:time_of(total.reach))
    beam = lists.filter(beam, function(point, place)
      local is_kept = place <= LEAST_KEPT and k < #totals
      return is_kept or not optimise.is_hopeless(point.loss, beam[1].loss)
    end)
  end
  return beam
end

---A later round follows a poor fit, and takes all the rows.
---@param found qhi.Maxima
---@return qhi.Point[]
local function next_round(found)
  local sampled <close> = found.draws == 1 and sample.of(found.problem) or nil
  if not sampled then
    return search_round(found, found.draws)
  end
  local on_sample = { problem = sampled, next_progress = function() return found:next_progress() end }
  return sample.leading(search_round(setmetatable(on_sample, { __index = found }), found.draws))
end

---@param found qhi.Maxima
---@return qhi.Offer
local function ranges(found)
  local problem = found.problem
  return function()
    if not (problem.setup.is_protocol and found:wants_draws()) then
      return nil
    end
    found.draws = found.draws + 1
    return lists.map(next_round(found),
      function(point) return { x = point.x, schedule = optimise.from_near(problem) } end)
  end
end

return ranges
