-- From one start to a local maximum of the likelihood, in stages.
-- Far from the answer the likelihood is rugged, so the first stages see model and data smoothed with uniform noise.
-- Circuits of great reach make it rugged too, so they join in stages, each reaching at most twice as far as the last.
local core = require "qhi.core"
local devices = require "qhi.likelihood.model.device"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local projected = require "qhi.likelihood.search.projected"

local optimise = {}

---@class qhi.Stage: qhi.View
---@field tolerance number on the squared distance to the maximum, in standard errors
---@field most integer evaluations
---@field rough boolean? only the terms move, with what sets the contrast
---@field moves_offset boolean? even so
---@field moves qhi.Parameter? and this
---@field stiffness number? one over the variance of a Gaussian prior that ties the terms to where the stage starts
---@field held boolean[]? by place, for the adjoint
---@field folds boolean? afterwards, move to the principal branch

---@class qhi.Schedule
---@field [integer] qhi.Stage
---@field is_precise boolean? whether it ends with the digits of a final answer

---Stages end this near, in squared standard errors, until a maximum is known to matter; and then this near.
local NEAR, PRECISE = 0.01, 1e-6

---Evaluations of a stage. One that needs more is creeping along a valley.
local MOST_ROUGH, MOST_NEAR, MOST_FINE = 12, 36, 200

---L-BFGS takes many more, each of which is cheap.
local MOST_SMOOTHED_STEPS, MOST_STEPS = 100, 1000

optimise.ROUGH_SMOOTHING = 0.1

---A stage's prior is this many times narrower than the change of a term that turns its farthest circuit by a radian.
local PRIOR_NARROWING = 3

---Reaches within rounding of double count as double.
local DOUBLE = 2.001

---A point is hopeless if its loss is past this multiple of the least, and this far above it.
local HOPELESS_RATIO, HOPELESS_MARGIN = 4, 50

---@param loss number
---@param least number
---@return boolean
function optimise.is_hopeless(loss, least)
  return loss > math.max(HOPELESS_RATIO * least, least + HOPELESS_MARGIN)
end

---@param fields table
---@return qhi.Stage
local function stage(fields)
  fields.floor = problems.FLOOR
  return fields
end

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
---@param first number? the least reach of the first
---@return qhi.ReachGroup[] totals up to reaches that at most double
function optimise.doublings(problem, first)
  local totals, shots, circuits, groups = {}, 0, 0, problem.groups
  for k, group in ipairs(groups) do
    shots, circuits = shots + group.shots, circuits + (group.reach > 0 and group.circuits or 0)
    local is_due = #totals == 0 or k < #groups and groups[k + 1].reach > DOUBLE * totals[#totals].reach
    if k == #groups or is_due and group.reach > 0 and group.reach >= (first or 0) then
      totals[#totals + 1] = { reach = group.reach, shots = shots, circuits = circuits }
    end
  end
  return totals
end

---With no prior. From a cold start the smoothing is taken off by degrees, once there are enough circuits.
---@param problem qhi.Problem
---@param is_cold boolean?
---@return qhi.Schedule
function optimise.by_smoothing(problem, is_cold)
  local stages, totals, unknowns = { is_precise = true }, optimise.doublings(problem), problem.unknowns
  local function add(total, smoothing, rough, radians)
    stages[#stages + 1] = stage { last = total.reach, smoothing = smoothing, rough = rough, most = MOST_SMOOTHED_STEPS,
      tolerance = math.max(problem.exact and 0 or 0.1 * unknowns, total.shots * radians ^ 2) }
  end
  for k, total in ipairs(totals) do
    if is_cold then
      add(total, 0.5, true, 0.01)
      stages[#stages].folds = k == 1 and problem:is_dense()
      is_cold = k < #totals and total.circuits * (problem.setup.dimension - 1) < 4 * unknowns
      if not is_cold then
        add(total, 0.1, true, 0.01)
        add(total, 0.01, false, 0.003)
      end
    elseif #totals > 1 then
      add(total, 0.01, false, 0.003)
    end
  end
  stages[#stages + 1] = stage { tolerance = final_tolerance(problem), most = MOST_STEPS }
  return stages
end

---@param problem qhi.Problem
---@param total qhi.ReachGroup
---@return qhi.Stage
function optimise.rough_stage(problem, total)
  return stage { last = total.reach, smoothing = optimise.ROUGH_SMOOTHING, rough = true, most = MOST_ROUGH,
    stiffness = (PRIOR_NARROWING * problem:time_of(total.reach)) ^ 2,
    tolerance = math.max(problem.exact and 0 or problem.unknowns, 1e-3 * total.shots) }
end

---@param problem qhi.Problem
---@return qhi.Stage
local function near_stage(problem)
  return stage { most = MOST_NEAR, tolerance = problem.exact and 1e-9 * problem.total_shots or NEAR }
end

---A scan's short times leave some directions almost free, and the terms would run off along them. So each stage is tied
---to the last by a Gaussian prior.
---@param problem qhi.Problem
---@return qhi.Schedule
function optimise.by_reach(problem)
  local stages = lists.map(optimise.doublings(problem), function(total) return optimise.rough_stage(problem, total) end)
  return lists.joined(stages, { near_stage(problem) })
end

---For a start that already has the right frequencies, though perhaps not the right phase.
---@param problem qhi.Problem
---@return qhi.Schedule
function optimise.at_once(problem)
  local all = optimise.rough_stage(problem,
    { reach = problem.groups[#problem.groups].reach, shots = problem.total_shots, circuits = problem.circuits })
  all.moves_offset = true
  return { all, near_stage(problem) }
end

---For a start that is already near.
---@param problem qhi.Problem
---@param is_precise boolean?
---@return qhi.Schedule
function optimise.from_near(problem, is_precise)
  local tolerance = problem.exact and final_tolerance(problem) or is_precise and PRECISE or NEAR
  return { stage { tolerance = tolerance, most = problem.prefers_jacobian and MOST_FINE or MOST_STEPS },
    is_precise = is_precise }
end

---At one time every branch fits alike. Moves to the one nearest to the reference, or with the least spread.
---@param problem qhi.Problem
---@param point qhi.Point
---@return number lead how clearly that branch wins, in radians
function optimise.fold(problem, point)
  local reference, H = problem.request.reference, problem:to_matrix(point.x)
  if not reference then
    local levels = core.eigh(H)
    local lead = math.pi - (levels[#levels] - levels[1])
    if lead > 1e-6 then
      return lead
    end
  end
  local folded, lead = core.schur_log(core.propagator(H, 1), 1, reference and reference * problem.unit, 1)
  point.x = problem:with_terms(point, problem:from_hamiltonian(folded)).x
  return lead
end

---@param problem qhi.Problem
---@param free qhi.Parameter[]
---@param at qhi.Stage
---@return qhi.Parameter[] those that move in this stage
function optimise.moving(problem, free, at)
  return lists.filter(problem:movable(free, at.last), function(one)
    return not at.rough or one.is_linear or one == at.moves or at.moves_offset and one.kind == "delay"
  end)
end

---@param problem qhi.Problem
---@param x number[]
---@param free qhi.Parameter[]
---@param at qhi.Stage
---@return qhi.Likelihood started
local function start_stage(problem, x, free, at)
  local moving = optimise.moving(problem, free, at)
  local likelihoods, listed = problem.likelihoods, moving
  if likelihoods:is_adjoint(free, x) then -- one of those serves all stages, since it is dear to make
    listed, at = problem:movable(free), lists.merged(at, { held = {} })
    for k, parameter in ipairs(listed) do
      at.held[problem.unknowns + k] = not lists.find(moving, function(one) return one == parameter end)
    end
  end
  local likelihood = likelihoods:get(listed, x)
  likelihood:start(x, at)
  return likelihood
end

---Several wide mixtures need more evolutions than the limit. One that was named is then refused, with that cause.
---@param problem qhi.Problem
---@param x number[]
---@param free qhi.Parameter[]
---@return boolean whether one that is only being tried has a share in that
local function is_too_wide(problem, x, free)
  if not lists.find(free, function(one) return one.turn and one.role == "tested" end) then
    return false
  end
  local mixtures = lists.filter(problem.effects, function(one)
    return one.kind == "mixture" and (x[one.index] ~= 0 or lists.find(free, function(other) return other == one end))
  end)
  return problem:cost(mixtures, x) == math.huge
end

---A mixture's nodes were chosen for the width at which a stage began. If it has outgrown them, the stage goes on.
---If it cannot, the stage is undone, since its loss was taken on too few nodes.
---@param problem qhi.Problem
---@param start qhi.Point
---@param reached qhi.Point
---@param free qhi.Parameter[]
---@param at qhi.Stage
---@param progress qhi.Progress
---@return qhi.Point
local function within_nodes(problem, start, reached, free, at, progress)
  if is_too_wide(problem, reached.x, free) then
    return { x = lists.copy(start.x), loss = problem:loss(start, at), converged = false }
  end
  local has_outgrown = lists.find(free, function(one)
    return one.turn and devices.grade(one, reached.x[one.index], 1) > devices.grade(one, start.x[one.index])
  end)
  return has_outgrown and optimise.stage(problem, reached, free, at, progress) or reached
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param free qhi.Parameter[] beside the terms
---@param at qhi.Stage
---@param progress qhi.Progress
---@return qhi.Point
function optimise.stage(problem, point, free, at, progress)
  local likelihood, first = start_stage(problem, point.x, free, at), nil
  repeat
    local done, left = likelihood:step()
    if progress.callback then
      first = first or left < math.huge and left > at.tolerance and left or nil
      local fraction = first and left > 0 and math.log(first / left) / math.log(first / at.tolerance) or 0
      progress:report(math.max(0, math.min(1, fraction)), "fitting")
    end
  until done
  return within_nodes(problem, point, likelihood:point(), free, at, progress)
end

---A signal's levels are linear in the readings, so a start takes those that suit it. Another point's may lie the other
---way up.
---@param problem qhi.Problem
---@param start qhi.Point
---@param last number? the greatest reach in use
---@return qhi.Point
function optimise.solve_levels(problem, start, last)
  local likelihood = problem.likelihoods:get(problem.levels, start.x, true)
  likelihood:start(start.x, stage { last = last, tolerance = NEAR, most = MOST_ROUGH })
  repeat until likelihood:step()
  return likelihood:point()
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param first qhi.Stage
---@return qhi.Point
local function with_levels(problem, start, first)
  return problem.levels[1] and not start.loss and optimise.solve_levels(problem, start, first.last) or start
end

---Where the starts so far ended their rough stages, and the maximum that each place led to.
---@class qhi.RoughRecord
---@field [integer] { rough: qhi.Point, near: qhi.Point }
---@field least number of their losses there

---With more terms than this, a start often ends its rough stages far up a valley that leads to a good maximum.
local MOST_SETTLED = 2

---In radians at the longest time. Starts that end their rough stages this near go on to the same maximum.
local SAME_PLACE = 0.01

---@param problem qhi.Problem
---@param a qhi.Point
---@param b qhi.Point
---@return boolean
local function is_same_place(problem, a, b)
  local most = SAME_PLACE / problem.setup.longest
  return not lists.find(a.x, function(value, k) return math.abs(value - b.x[k]) > most end)
end

---@param problem qhi.Problem
---@param start qhi.Point
---@param free qhi.Parameter[] beside the terms
---@param schedule qhi.Schedule
---@param progress qhi.Progress
---@param record qhi.RoughRecord? which it keeps up
---@return qhi.Point
function optimise.run(problem, start, free, schedule, progress, record)
  if projected.is_needed(free) then
    return projected.descend(problem, start, free, progress)
  end
  local point = with_levels(problem, start, schedule[1])
  for k, at in ipairs(schedule) do
    point = optimise.stage(problem, point, free, at, progress:part((k - 1) / #schedule, k / #schedule))
    if at.folds then
      optimise.fold(problem, point)
    elseif record and k == #schedule - 1 and at.rough then
      record.least = math.min(record.least, point.loss)
      if problem.unknowns <= MOST_SETTLED and optimise.is_hopeless(point.loss, record.least) then
        return { x = point.x, loss = problem:loss(point) }
      end
      local earlier = lists.find(record, function(one) return is_same_place(problem, one.rough, point) end)
      if not earlier then
        earlier = { rough = point,
          near = optimise.stage(problem, point, free, schedule[k + 1], progress:part(k / #schedule, 1)) }
        record[#record + 1] = earlier
      end
      return { x = lists.copy(earlier.near.x), loss = earlier.near.loss, converged = earlier.near.converged,
        precise = schedule.is_precise }
    end
  end
  point.precise = schedule.is_precise
  return point
end

---From near a maximum, about this many.
local USUAL_EVALUATIONS = 10

---Starts of one stage and one likelihood can be shared among threads. Each ends where `run` would take it.
---@param problem qhi.Problem
---@param starts qhi.Start[]
---@param free qhi.Parameter[] beside the terms
---@param progress qhi.Progress
---@return qhi.Point[]? points nil unless they are so alike
function optimise.run_together(problem, starts, free, progress)
  local first, likelihoods = starts[1], problem.likelihoods
  if not first.schedule or projected.is_needed(free) or likelihoods:is_adjoint(free, first.x) then
    return nil
  end
  local at = first.schedule[1]
  local moving = optimise.moving(problem, free, at)
  local key = likelihoods:key(moving, first.x)
  local function differs(start)
    local own = start.schedule and not start.schedule[2] and start.schedule[1]
    return not own or own.rough or own.last or own.tolerance ~= at.tolerance or own.most ~= at.most
      or likelihoods:key(moving, start.x) ~= key
  end
  if lists.find(starts, differs) then
    return nil
  end
  local xs = lists.map(starts, function(start) return with_levels(problem, start, at).x end)
  local batch = { starts = xs, stage = at, share = 1, evaluations = USUAL_EVALUATIONS }
  return lists.map(likelihoods:solve_each(moving, batch, progress), function(reached, k)
    local point = within_nodes(problem, starts[k], reached, free, at, progress)
    point.precise = starts[k].schedule.is_precise
    return point
  end)
end

---@param problem qhi.Problem
---@param start qhi.Point that is already near
---@param free qhi.Parameter[]
---@param progress qhi.Progress
---@param is_precise boolean?
---@return qhi.Point
function optimise.refine(problem, start, free, progress, is_precise)
  return optimise.run(problem, start, free, optimise.from_near(problem, is_precise), progress)
end

return optimise
