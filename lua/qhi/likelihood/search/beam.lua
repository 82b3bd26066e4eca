-- One round of a protocol's search. The rows of least reach have the broadest maxima, so quasi-random points are scored
-- on those alone. The best go on together, while the reach doubles and the hopeless drop out.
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

---Of each range, on either side of a centre. It holds a few fringes, with points far closer than a whole round's.
local NEARBY = 0.15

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
---@param centre qhi.Point? near which to draw, and with no offset
---@return number[]
local function draw(found, index, centre)
  local problem, x = found.problem, lists.copy(found.problem.start.x)
  for _, parameter in ipairs(found.free) do
    local is_open_offset = parameter.kind == "delay" and parameter.role ~= "held" and not parameter.has_prior
    if parameter.effect and not (centre and is_open_offset) then
      x[parameter.index] = found.base.x[parameter.index]
    end
  end
  for k, share in ipairs(quasi_random(problem.unknowns, index)) do
    local low, high = problem.parameters[k].lower --[[@as number]], problem.parameters[k].upper --[[@as number]]
    if centre then
      local width = NEARBY * (high - low)
      low, high = math.max(low, centre.x[k] - width), math.min(high, centre.x[k] + width)
    end
    x[k] = low + share * (high - low)
  end
  return x
end

---@param found qhi.Maxima
---@param total qhi.ReachGroup
---@param centre qhi.Point?
---@param progress qhi.Progress
---@return qhi.Point[] each with its contrast and baseline solved for
local function scored_points(found, total, centre, progress)
  local problem, starts = found.problem, {}
  local linear = lists.filter(problem:movable(found.free), function(one) return one.is_linear end)
  local stage = lists.merged(optimise.rough_stage(problem, total),
    { smoothing = SCORING_SMOOTHING, rough = false, stiffness = 0, most = 1, tolerance = 0 })
  local count = count_points(problem, total, 2 * problem:cost(found.free, found.base.x, #linear))
  for k = 1, count do
    starts[k] = draw(found, found.draws * MOST_POINTS + k, centre)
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
---@param centre qhi.Point?
---@return qhi.Point[]
local function search_round(found, round, centre)
  local problem, progress = found.problem, found:next_progress()
  local totals = optimise.doublings(problem, first_reach(problem, round))
  check_reach(found)
  progress:report(0, "searching")
  local kept = best_of(problem, scored_points(found, totals[1], centre, progress:part(0, 0.3)),
    SAME_CELL / problem:time_of(totals[1].reach))
  for k, total in ipairs(totals) do
    local stage = lists.merged(optimise.rough_stage(problem, total), { most = STEPS_A_STAGE, moves_offset = k > 1 })
    local within = progress:part(0.3 + 0.7 * (k - 1) / #totals, 0.3 + 0.7 * k / #totals)
    kept = problem.likelihoods:solve_each(optimise.moving(problem, found.free, stage), { stage = stage,
      starts = lists.map(kept, function(point) return point.x end), share = total.circuits / problem.circuits }, within)
    kept = best_of(problem, kept, SAME_MAXIMUM / problem:time_of(total.reach))
    kept = lists.filter(kept, function(point, place)
      local is_kept = place <= LEAST_KEPT and k < #totals
      return is_kept or not optimise.is_hopeless(point.loss, kept[1].loss)
    end)
  end
  return kept
end

---@param found qhi.Maxima
---@param round integer a later one follows a poor fit, and takes all the rows
---@param centre qhi.Point? near which to look, in place of the whole ranges
---@return qhi.Start[]
local function beam(found, round, centre)
  local sampled <close> = round == 1 and sample.of(found.problem) or nil
  local points
  -- A sample breaks up the even steps of a scan, so it may cost more than all the rows.
  if sampled and sampled:cost(found.free, found.base.x) < found.problem:cost(found.free, found.base.x) then
    local on_sample = { problem = sampled, next_progress = function() return found:next_progress() end }
    points = sample.leading(search_round(setmetatable(on_sample, { __index = found }), round, centre))
  else
    points = search_round(found, round, centre)
  end
  return lists.map(points, function(point) return { x = point.x, schedule = optimise.from_near(found.problem) } end)
end

return beam
