-- From one starting point to a maximum of the likelihood.
-- Far from the answer the likelihood is rugged, so a cold start first sees model and data blurred with uniform noise.
-- Long times make it rugged too, so they join in rungs, each at most twice as long as the last.
local cone = require "qhi.likelihood.search.cone"
local core = require "qhi.core"
local lists = require "qhi.base.lists"

local climb = {}

---@class qhi.Stage
---@field last number the longest time in use
---@field blur number
---@field rough boolean? the noise is held
---@field tolerance number on the squared distance to the maximum, in standard errors
---@field tether number? one over the variance of a prior that ties H to where the stage starts
---@field most integer? evaluations
---@field fold boolean? afterwards, move to the principal branch

---@param problem qhi.Problem
---@return number
local function final_tolerance(problem)
  if problem.exact then
    return 1e-22 * problem.total_shots
  end
  local is_cheap = problem.cells < 1e5 and problem.unknowns < 300
  return is_cheap and 1e-10 or 1e-5 * problem.unknowns
end

---@param problem qhi.Problem
---@return { last: number, shots: number, circuits: number }[] rungs with the totals up to each
local function rungs_of(problem)
  local rungs, shots, circuits, times = {}, 0, 0, problem.times
  for k, time in ipairs(times) do
    shots, circuits = shots + problem.shots[k], circuits + (time > 0 and problem.circuits[k] or 0)
    if time > 0 and (#rungs == 0 or k == #times or times[k + 1] > 2.001 * rungs[#rungs].last) then
      rungs[#rungs + 1] = { last = time, shots = shots, circuits = circuits }
    end
  end
  return rungs
end

---@param problem qhi.Problem
---@param cold boolean?
---@return qhi.Stage[]
local function stages_of(problem, cold)
  local stages, rungs, unknowns = {}, rungs_of(problem), problem.unknowns
  local function add(rung, blur, rough, radians)
    local tolerance = math.max(problem.exact and 0 or 0.1 * unknowns, rung.shots * radians ^ 2)
    stages[#stages + 1] = { last = rung.last, blur = blur, rough = rough, tolerance = tolerance }
  end
  for k, rung in ipairs(rungs) do
    if cold then
      add(rung, 0.5, true, 0.01)
      stages[#stages].fold = k == 1
      cold = k < #rungs and rung.circuits * (problem.counts.dimension - 1) < 4 * unknowns
      if not cold then
        add(rung, 0.1, true, 0.01)
        add(rung, 0.01, false, 0.003)
      end
    elseif #rungs > 1 then
      add(rung, 0.01, false, 0.003)
    end
  end
  stages[#stages + 1] = { last = rungs[#rungs].last, blur = 0, tolerance = final_tolerance(problem) }
  return stages
end

---At one time every branch fits alike. Takes the one nearest to the reference, or with the least spread.
---@param problem qhi.Problem
---@param point qhi.Point
---@return number lead how clearly that branch wins, in radians
function climb.fold(problem, point)
  local reference = problem.request.reference
  if not reference then
    local levels = core.eigh(point.H)
    local lead = math.pi - (levels[#levels] - levels[1])
    if lead > 1e-6 then
      return lead
    end
  end
  local lead
  point.H, lead = core.schur_log(core.propagator(point.H, 1), 1, reference and reference * problem.unit, 1)
  return lead
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param stage qhi.Stage
---@param progress qhi.Progress
---@return qhi.Point
local function run(problem, point, stage, progress)
  local fitter, first = problem.fitter, nil
  problem:visit(point, stage.last, stage.blur)
  fitter:start(stage.rough, stage.tolerance, stage.most or stage.blur > 0 and 100 or 1000, stage.tether)
  repeat
    local done, left = fitter:step()
    first = first or left < math.huge and left > stage.tolerance and left or nil
    local fraction = first and left > 0 and math.log(first / left) / math.log(first / stage.tolerance) or 0
    progress:report(math.max(0, math.min(1, fraction)), "fitting")
  until done
  return problem:point()
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param stages qhi.Stage[]
---@param progress qhi.Progress
---@return qhi.Point
local function run_all(problem, start, stages, progress)
  local point = start
  for k, stage in ipairs(stages) do
    point = run(problem, point, stage, progress:part((k - 1) / #stages, k / #stages))
    if stage.fold and not problem.model then
      climb.fold(problem, point)
    end
  end
  return point
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param cold boolean?
---@param progress qhi.Progress
---@return qhi.Point
function climb.from(problem, start, cold, progress)
  return run_all(problem, start, stages_of(problem, cold), progress)
end

---A device's climbs stop this near, in squared standard errors, until they are known to matter.
local NEAR = 0.01

---Each is cut short after so many evaluations. One that needs more is creeping along a valley.
local MOST_ROUGH, MOST_FINE = 12, 200

local SCAN_BLUR = 0.1

---@param problem qhi.Problem
---@param last number
---@param shots number
---@param tether number?
---@return qhi.Stage
local function rough_stage(problem, last, shots, tether)
  return { last = last, blur = SCAN_BLUR, rough = true, tether = tether, most = MOST_ROUGH,
    tolerance = math.max(problem.exact and 0 or problem.unknowns, 1e-3 * shots) }
end

---@param problem qhi.Problem
---@return qhi.Stage
local function near_stage(problem)
  return { last = problem.times[#problem.times], blur = 0, most = 3 * MOST_ROUGH,
    tolerance = problem.exact and 1e-9 * problem.total_shots or NEAR }
end

---On a device, through the rungs. A scan's short times leave some directions almost free, and a climb would run off
---along them, so each rung is tied to the last by a prior of width 1 / (3 t).
---@param problem qhi.Problem
---@param start qhi.Point
---@param progress qhi.Progress
---@return qhi.Point
function climb.tethered(problem, start, progress)
  local stages = lists.map(rungs_of(problem), function(rung)
    return rough_stage(problem, rung.last, rung.shots, (3 * rung.last / problem.unit) ^ 2)
  end)
  return run_all(problem, start, lists.joined(stages, { near_stage(problem) }), progress)
end

---On a device, from a start that already has the right frequencies.
---@param problem qhi.Problem
---@param start qhi.Point
---@param progress qhi.Progress
---@return qhi.Point
function climb.direct(problem, start, progress)
  local last = problem.times[#problem.times]
  return run_all(problem, start,
    { rough_stage(problem, last, problem.total_shots, (3 * problem.setup.longest) ^ 2), near_stage(problem) }, progress)
end

---From a point that is already near, on all the times at once.
---@param problem qhi.Problem
---@param start qhi.Point
---@param progress qhi.Progress
---@param precise boolean? to the digits of a final answer
---@return qhi.Point
function climb.refine(problem, start, progress, precise)
  if cone.is_needed(problem) then
    return cone.descend(problem, start, progress)
  end
  local stage = near_stage(problem)
  stage.most = problem.parameters and MOST_FINE or nil
  stage.tolerance = problem.exact and final_tolerance(problem) or precise and 1e-6 or NEAR
  local point = run(problem, start, stage, progress)
  point.precise = precise
  return point
end

---From a point that is already near, to a squared distance in standard errors.
---@param problem qhi.Problem
---@param start qhi.Point
---@param tolerance number
---@param progress qhi.Progress
---@return qhi.Point
function climb.within(problem, start, tolerance, progress)
  return run(problem, start, { last = problem.times[#problem.times], blur = 0, tolerance = tolerance }, progress)
end

return climb
