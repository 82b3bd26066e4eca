-- Finds a chip's parameters: in stages of ever longer times on a coarse cut, then on ever finer cuts until they stay.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local score_test = require "qhi.chip.score_test"
local text = require "qhi.base.text"

local search = {}

local COARSE_CUT, TIGHTENING, MOST_TIGHTENINGS = 0.008, 4, 8

---In radians: the most that one step may turn a word, and the width of the prior that ties a stage to its start.
local LONGEST_TURN, STAGE_PRIOR = 0.8, 2 / 3

---A step that turns no word by more than this ends a stage. The slopes also hold that far.
local SMALL_TURN = 0.06

---A stage reaches about twice as far as the last. One that reaches further than GAP must be shown to be safe.
local STAGE, GAP = 2.05, 2.5

---At the next time, the phase of a term must be known to this many radians: then the next fringe is 4 sigmas off.
local SAFE_PHASE = math.pi / 4

---In sigmas: a step that moves nothing further than this ends the steps on one cut.
local SETTLED_SIGMAS = 1

---The answer stands when a tighter cut moves the parameters by less than these many sigmas, at most and in root mean
---square, and the loss by less than these many of its own. The next would do less than half, and a sixth, of that.
local MOST_SHIFT, MEAN_SHIFT, LOSS_SHIFT = 0.5, 0.15, 2

---The cut on the slopes is tightened until the errors change by less than this share, in root mean square.
local ERROR_SHIFT = 0.08

local MOST_EVALUATIONS = 30

---@alias qhi.TimeGap { from: number, to: number, names: string[] } leaves these terms unsure of their fringe

---@class qhi.ChipSolution
---@field values number[]
---@field converged boolean
---@field cut number
---@field shift number the most that the last tightening of the cut moved a parameter, in sigmas
---@field gaps qhi.TimeGap[]

---The change in each parameter that turns or shrinks a word by so much.
---@param problem qhi.ChipProblem
---@param values number[]
---@param time number
---@param turn number
---@return number[]
local function changes_for(problem, values, time, turn)
  local rates = { term = 2 * time, relaxation = time, dephasing = time, offset = math.max(2, problem:fastest(values)) }
  return lists.map(problem.parameters, function(parameter) return turn / (rates[parameter.kind] or 4) end)
end

---@param step qhi.ChipStep
---@param units number[] 0 where a parameter is held
---@return number largest change of a parameter, in those units
---@return number root_mean_square
local function size_of(step, units)
  local largest, squares, count = 0, 0, 0
  for k, unit in ipairs(units) do
    if unit > 0 then
      local change = math.abs(step.to[k] - step.from[k]) / unit
      largest, squares, count = math.max(largest, change), squares + change ^ 2, count + 1
    end
  end
  return largest, math.sqrt(squares / math.max(count, 1))
end

---The names of the terms whose errors would turn a word by more than `phase` in this time.
---@param problem qhi.ChipProblem
---@param variances number[]
---@param time number
---@param phase number
---@return string[]
function search.loose_terms(problem, variances, time, phase)
  return lists.filter(problem.model.names, function(_, k) return 2 * time * math.sqrt(variances[k]) > phase end)
end

---A symmetry that turns the sign of a term leaves it no slope at H = 0. So where every term has one, there is no such
---symmetry, and the search may start there.
---@param problem qhi.ChipProblem
local function require_first_order(problem)
  local longest = problem.times[#problem.times]
  problem:predict(problem.start, longest, COARSE_CUT)
  problem.core:weigh(false)
  problem:linearise(problem.start, longest, lists.map(problem.model.names, function() return true end))
  local unseen = search.loose_terms(problem, problem.core:variances(problem.stiffness), 1, 2 * math.pi)
  if #unseen > 0 then
    failure.raise("incomplete", ("these circuits do not show %s to first order, so the sign or the size is open: "
      .. "add random circuits, drop those terms, or give a reference"):format(text.some(unseen)))
  end
end

---Fits the circuits up to one time, tied loosely to where it starts. The weights come from the counts.
---@param problem qhi.ChipProblem
---@param start number[]
---@param time number
---@param free boolean[]
---@param progress qhi.Progress
---@return number[] values
---@return number[] stiffness
local function fit_stage(problem, start, time, free, progress)
  local small = changes_for(problem, start, time, SMALL_TURN)
  local stiffness = lists.map(changes_for(problem, start, time, STAGE_PRIOR), function(width) return width ^ -2 end)
  local values = start
  for step, count in problem:steps { start = start, centre = start, stiffness = stiffness, free = free, time = time,
    longest = changes_for(problem, start, time, LONGEST_TURN), cut = COARSE_CUT, reuse = 0, most = MOST_EVALUATIONS } do
    progress:report(1 - 0.7 ^ count, "local fit")
    problem:require_reach(time)
    if size_of(step, small) < 1 then
      return step.to, stiffness
    end
    values = step.from
  end
  return values, stiffness
end

---@param times number[]
---@return number[] the longest time of each stage
local function stages_of(times)
  local stages = { times[1] }
  for k = 2, #times do
    if k == #times or times[k + 1] > STAGE * stages[#stages] then
      stages[#stages + 1] = times[k]
    end
  end
  return stages
end

---@param problem qhi.ChipProblem
---@param progress qhi.Progress
---@return number[] values
---@return qhi.TimeGap[]
local function fit_stages(problem, progress)
  local stages, values, gaps = stages_of(problem.times), problem.start, {}
  for k, time in ipairs(stages) do
    local free = lists.copy(problem.free)
    free[#free] = free[#free] and (k > 1 or #stages == 1) -- one time cannot tell the offset from H
    local stiffness
    values, stiffness = fit_stage(problem, values, time, free, progress:part((k - 1) / #stages, k / #stages))
    local next_time = stages[k + 1]
    if next_time and next_time > GAP * time then
      local names = search.loose_terms(problem, problem.core:variances(stiffness), next_time, SAFE_PHASE)
      if #names > 0 then
        gaps[#gaps + 1] = { from = time * problem.unit, to = next_time * problem.unit, names = names }
      end
    end
  end
  return values, gaps
end

---The fit of all the times. Its weights come from the model: those from the counts would bias it.
---@class qhi.ChipRefinement
---@field problem qhi.ChipProblem
---@field values number[] after the last step, which is taken on trust
---@field cut number
---@field finer number the factor on the cut of the slopes
---@field sigmas number[]? as the last slopes give them
---@field error_shift number the share by which those slopes changed the errors
---@field step qhi.ChipStep? the last

---@param state qhi.ChipRefinement
local function update_sigmas(state)
  local problem, before, squares = state.problem, state.sigmas, 0
  state.sigmas = lists.map(problem.core:variances(problem.stiffness), math.sqrt)
  if before then
    for k in ipairs(problem.model.names) do
      squares = squares + (before[k] / state.sigmas[k] - 1) ^ 2
    end
    state.error_shift = math.sqrt(squares / math.max(1, #problem.model.names))
  end
end

---Steps until nothing moves by a sigma.
---@param state qhi.ChipRefinement
---@param most integer evaluations
---@param keeps_slopes boolean whether the last slopes may serve
---@param progress qhi.Progress?
---@return boolean settled
local function refine(state, most, keeps_slopes, progress)
  local problem = state.problem
  local time = problem.times[#problem.times]
  for step, count in problem:steps {
    start = state.values, centre = problem.start, stiffness = problem.stiffness, free = problem.free, time = time,
    longest = changes_for(problem, state.values, time, LONGEST_TURN), cut = state.cut, finer = state.finer,
    reuse = SMALL_TURN / LONGEST_TURN, keeps_slopes = keeps_slopes, weighs_by_prediction = true, most = most,
  } do
    if progress then
      progress:report(1 - 0.7 ^ count, "local fit")
    end
    if step.has_new_slopes then
      update_sigmas(state)
    end
    state.step, state.values = step, step.to
    if size_of(step, state.sigmas) < SETTLED_SIGMAS then
      return true
    end
  end
  return false
end

---Frees the effects that were only to be tested, where the counts show them.
---@param state qhi.ChipRefinement
---@param unheld boolean[] the parameters that are free or to be tested
---@return boolean freed
local function test_effects(state, unheld)
  local problem, fitted = state.problem, state.problem.free
  if not lists.find(unheld, function(is_unheld, k) return is_unheld and not fitted[k] end) then
    return false
  end
  local wider = lists.merged(state, { values = state.step.from })
  problem.free = unheld
  refine(wider, 1, false)
  local seen = score_test(problem.parameters, wider.step.to, wider.sigmas)
  problem.free = lists.map(problem.parameters, function(parameter, k)
    return fitted[k] or unheld[k] and seen[parameter.of_effect.effect] or false
  end)
  return next(seen) ~= nil
end

---@param state qhi.ChipRefinement settled
---@param progress qhi.Progress
---@return boolean converged
local function tighten_cut(state, progress)
  for count = 1, MOST_TIGHTENINGS do
    progress:report(1 - 0.5 ^ count, "checking the truncation")
    local loss, needs_slopes = state.step.loss, count == 1 or state.error_shift > ERROR_SHIFT
    state.cut, state.finer = state.cut / TIGHTENING, state.finer * (needs_slopes and TIGHTENING or 1)
    refine(state, 1, not needs_slopes)
    local largest, typical = size_of(state.step, state.sigmas)
    if largest < MOST_SHIFT and typical < MEAN_SHIFT and state.error_shift <= ERROR_SHIFT
      and math.abs(state.step.loss - loss) < LOSS_SHIFT * math.sqrt(2 * loss + 2) then
      return true
    end
  end
  return false
end

---Leaves the problem predicted and linearised just before the last step.
---@param problem qhi.ChipProblem
---@param guessed boolean whether its start is a reference
---@param progress qhi.Progress
---@return qhi.ChipSolution
function search.solve(problem, guessed, progress)
  if not guessed then
    require_first_order(problem)
  end
  local values, gaps = fit_stages(problem, progress:part(0, 0.5))
  local state = { problem = problem, values = values, cut = problem.first_cut, finer = 1, error_shift = math.huge }
  local unheld = lists.map(problem.parameters, function(parameter) return parameter.role ~= "held" end)
  problem:expect_slopes_by(unheld)
  local is_settled = refine(state, MOST_EVALUATIONS, false, progress:part(0.5, 0.7))
  local has_more = test_effects(state, unheld)
  problem:expect_slopes_by(problem.free)
  if has_more then
    is_settled = refine(state, MOST_EVALUATIONS, false, progress:part(0.7, 0.7))
  end
  local converged = is_settled and tighten_cut(state, progress:part(0.7, 1))
  return { values = state.values, converged = converged, cut = state.cut, shift = (size_of(state.step, state.sigmas)),
    gaps = gaps }
end

return search
