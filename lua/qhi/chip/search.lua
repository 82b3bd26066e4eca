-- Finds a chip's parameters: up a ladder of times on a coarse cut, then on ever finer cuts until they stay put.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local test_preparation = require "qhi.chip.preparation"
local text = require "qhi.base.text"

local search = {}

local COARSE_CUT, TIGHTENING, MOST_TIGHTENINGS = 0.008, 4, 8

---In radians: the most that one step may turn a word, and the turn at which a rung counts as climbed.
local LONGEST_TURN, SETTLED_TURN = 0.8, 0.06

---A rung reaches about twice as far as the last. One that reaches further than GAP must be shown to be safe.
local RUNG, GAP = 2.05, 2.5

---At the next time, the phase of a term must be known to this many radians: then the next fringe is 4 sigmas off.
local SAFE_PHASE = math.pi / 4

---In sigmas: a step that moves nothing further than this ends the steps on one cut.
local SETTLED_SIGMAS = 1

---The answer stands when a tighter cut moves the parameters by less than these many sigmas, at most and in root mean
---square, and the loss by less than these many of its own. The next would do less than half, and a sixth, of that.
local MOST_SHIFT, MEAN_SHIFT, LOSS_SHIFT = 0.5, 0.15, 2

---The cut on the slopes is tightened until the errors change by less than this share, in root mean square.
local ERROR_SHIFT = 0.08

local MOST_STEPS, MOST_HALVINGS = 25, 4

---@class qhi.ChipSolution
---@field values number[]
---@field converged boolean
---@field cut number
---@field shift number the most that the last tightening of the cut moved a parameter, in sigmas
---@field leaps { from: number, to: number, names: string[] }[] gaps that left terms unsure of their fringe

---How far a change of 1 in each parameter turns or shrinks a word.
---@param problem qhi.ChipProblem
---@param values number[]
---@param time number
---@return number[]
local function leverages(problem, values, time)
  local by_kind = { term = 2 * time, relaxation = time, dephasing = time }
  by_kind.offset = math.max(2, problem:fastest(values))
  return lists.map(problem.parameters, function(parameter) return by_kind[parameter.kind] or 4 end)
end

---@param step number[]
---@param scales number[]
---@return number
local function largest(step, scales)
  local most = 0
  for k, change in ipairs(step) do
    most = math.max(most, math.abs(change) * scales[k])
  end
  return most
end

---Each parameter is reined in alone, so that one unruly qubit does not hold up the chip.
---@param values number[]
---@param step number[]
---@param share number
---@param leverage number[]
---@return number[]
local function moved(values, step, share, leverage)
  return lists.map(values, function(value, k)
    local most = LONGEST_TURN / leverage[k]
    return value + share * math.max(-most, math.min(most, step[k]))
  end)
end

---Fits the circuits up to one time, tied loosely to where it starts.
---@param problem qhi.ChipProblem
---@param start number[]
---@param time number
---@param free boolean[]
---@param progress qhi.Progress
---@return number[] values
---@return number[] stiffness
local function climb(problem, start, time, free, progress)
  local values, leverage = start, leverages(problem, start, time)
  local stiffness = lists.map(leverage, function(turn) return (1.5 * turn) ^ 2 end)
  local function loss_at(point)
    return problem.core:loss() + lists.sum(point, function(value, k) return stiffness[k] * (value - start[k]) ^ 2 end)
  end
  problem:predict(values, time, COARSE_CUT)
  problem.core:weigh(false)
  for count = 1, MOST_STEPS do
    progress:report(1 - 0.7 ^ count, "local fit")
    problem:require_reach(time)
    problem:linearise(values, time, free)
    local step, loss = problem:step(values, start, stiffness), loss_at(values)
    if largest(step, leverage) < SETTLED_TURN then
      return moved(values, step, 1, leverage), stiffness
    end
    local better
    for halvings = 0, MOST_HALVINGS do
      local trial = moved(values, step, 0.5 ^ halvings, leverage)
      problem:predict(trial, time, COARSE_CUT)
      if loss_at(trial) < loss then
        better = trial
        break
      end
    end
    if not better then
      break
    end
    values = better
  end
  return values, stiffness
end

---The names of the terms whose errors would turn a word by more than `phase` in this time.
---@param problem qhi.ChipProblem
---@param variances number[]
---@param time number
---@param phase number
---@return string[]
function search.loose_terms(problem, variances, time, phase)
  return lists.filter(problem.model.names, function(_, k)
    return 2 * time * math.sqrt(variances[k]) > phase
  end)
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

---@param times number[]
---@return number[]
local function rungs_of(times)
  local rungs = { times[1] }
  for k = 2, #times do
    rungs[#rungs + 1] = (k == #times or times[k + 1] > RUNG * rungs[#rungs]) and times[k] or nil
  end
  return rungs
end

---@param problem qhi.ChipProblem
---@param progress qhi.Progress
---@return number[] values
---@return table[] leaps
local function climb_ladder(problem, progress)
  local rungs, values, leaps = rungs_of(problem.times), problem.start, {}
  for k, time in ipairs(rungs) do
    local free = lists.copy(problem.free)
    free[#free] = free[#free] and (k > 1 or #rungs == 1) -- one time cannot tell the offset from H
    local stiffness
    values, stiffness = climb(problem, values, time, free, progress:part((k - 1) / #rungs, k / #rungs))
    local next_time = rungs[k + 1]
    if next_time and next_time > GAP * time then
      local names = search.loose_terms(problem, problem.core:variances(stiffness), next_time, SAFE_PHASE)
      leaps[#leaps + 1] = #names > 0 and { from = time * problem.unit, to = next_time * problem.unit, names = names }
        or nil
    end
  end
  return values, leaps
end

---The state of the last steps, whose weights come from the model: those from the counts would bias it.
---@class qhi.ChipPolish
---@field problem qhi.ChipProblem
---@field time number
---@field values number[]
---@field linear_at number[]?
---@field per_sigma number[]
---@field finer number the factor on the cut of the slopes
---@field error_shift number the share by which the last slopes changed the errors

---@param polish qhi.ChipPolish
local function linearise(polish)
  local problem, before, squares = polish.problem, polish.per_sigma, 0
  problem:linearise(polish.values, polish.time, problem.free, polish.finer)
  polish.linear_at = polish.values
  polish.per_sigma = lists.map(problem.core:variances(problem.stiffness), function(variance)
    return variance > 0 and variance ^ -0.5 or 0
  end)
  for k in ipairs(before and problem.model.names or {}) do
    squares = squares + (polish.per_sigma[k] / before[k] - 1) ^ 2
  end
  polish.error_shift = before and math.sqrt(squares / math.max(1, #problem.model.names)) or math.huge
end

---Takes one step. The slopes are kept while the parameters stay near to where they were found.
---@param polish qhi.ChipPolish
---@param cut number
---@param share number of the step
---@return { most: number, mean: number, loss: number, from: number[] } move in sigmas, and the loss before it
local function advance(polish, cut, share)
  local problem, values = polish.problem, polish.values
  local leverage = leverages(problem, values, polish.time)
  problem:predict(values, polish.time, cut)
  problem.core:weigh(true)
  local drift = polish.linear_at and lists.map(values, function(value, k) return value - polish.linear_at[k] end)
  if not drift or largest(drift, leverage) > SETTLED_TURN then
    linearise(polish)
  end
  local step = problem:step(values, problem.start, problem.stiffness)
  local squares = lists.sum(step, function(change, k) return (change * polish.per_sigma[k]) ^ 2 end)
  polish.values = moved(values, step, share, leverage)
  return {
    most = largest(step, polish.per_sigma), loss = problem.core:loss(), from = values,
    mean = math.sqrt(squares / math.max(1, #lists.filter(problem.free, function(free) return free end))),
  }
end

---@param polish qhi.ChipPolish
---@param cut number
---@param progress qhi.Progress
---@return table move the last
local function settle(polish, cut, progress)
  local move, share = { most = math.huge }, 1
  for count = 1, MOST_STEPS do
    progress:report(1 - 0.7 ^ count, "local fit")
    local last = move.most
    move = advance(polish, cut, share)
    share = move.most < last and share or share / 2
    if move.most < SETTLED_SIGMAS or share < 0.5 ^ MOST_HALVINGS then
      break
    end
  end
  return move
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
  local values, leaps = climb_ladder(problem, progress:part(0, 0.5))
  local polish = { problem = problem, time = problem.times[#problem.times], values = values, finer = 1 }
  local cut = problem.first_cut
  local move = settle(polish, cut, progress:part(0.5, 0.7))
  if move.most < SETTLED_SIGMAS then
    local free = test_preparation(problem, move.from, polish.time)
    problem.free, polish.linear_at = free or problem.free, nil
    move = free and settle(polish, cut, progress:part(0.7, 0.7)) or move
  end
  local converged = move.most < SETTLED_SIGMAS
  for count = 1, converged and MOST_TIGHTENINGS or 0 do
    progress:report(1 - 0.3 * 0.5 ^ count, "checking the truncation")
    local loss = move.loss
    cut = cut / TIGHTENING
    if count == 1 or polish.error_shift > ERROR_SHIFT then
      polish.finer, polish.linear_at = polish.finer * TIGHTENING, nil
    end
    move = advance(polish, cut, 1)
    converged = move.most < MOST_SHIFT and move.mean < MEAN_SHIFT and polish.error_shift <= ERROR_SHIFT
      and math.abs(move.loss - loss) < LOSS_SHIFT * math.sqrt(2 * loss + 2)
    if converged then
      break
    end
  end
  return { values = polish.values, converged = converged, cut = cut, shift = move.most, leaps = leaps }
end

return search
