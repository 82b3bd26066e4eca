-- The refusal of circuits that leave a term free, with what to do about it.
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local informations = require "qhi.likelihood.model.information"
local leaks = require "qhi.experiment.leaks"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local Progress = require "qhi.base.progress"
local quasi_random = require "qhi.algebra.quasi_random"
local text = require "qhi.base.text"

---Each term that is given up costs an inversion.
local MOST_SUGGESTED = 255

---Of depolarizing: it keeps every probability off 0.
local SLIGHT_NOISE = 0.01

---The shares of the shots that leak or are misread, and of the contrast that is lost, which are named as the cause.
local MUCH_LEAKAGE, MUCH_MISREAD, MUCH_NOISE = 0.1, 0.25, 0.5

---Gives up the smallest free term until none is free.
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param given_up boolean[] gains them
---@return qhi.Inverse of the rest
local function give_up_free(information, unknown, given_up)
  while true do
    local inverse = information:inverse(unknown, nil, given_up)
    local smallest = lists.least(errors.free_terms(information.problem, inverse),
      function(k) return math.abs(information.point.x[k]) end)
    if not smallest then
      return inverse
    end
    given_up[smallest] = true
  end
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@return string[] names
local function determined_terms(information, unknown)
  local problem, point, given_up = information.problem, information.point, {}
  local sigmas = give_up_free(information, unknown, given_up).sigmas
  local seen = lists.map(errors.seen_terms(problem, point, sigmas),
    function(value, k) return given_up[k] and 0 or value end)
  if problem:size(seen) > 0 and problem:distance(seen, point.x) > 0 then
    point = problem:with_terms(point, seen)
    return determined_terms(informations.at(problem, point, information.listed, Progress.new()), unknown)
  end
  return lists.filter(problem:names(), function(_, k) return not given_up[k] end)
end

---Whether the circuits would determine the terms of a device with no noise, and with no special values.
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@return boolean
local function are_enough(information, unknown)
  local problem = information.problem
  if problem.setup.is_protocol or not problem:is_cheap(information.listed) then
    return false
  end
  local terms = lists.map(quasi_random(problem.unknowns, 3),
    function(share) return (0.5 + share) / math.sqrt(problem.unknowns) / problem.setup.longest end)
  local point = problems.moved(problem:with_terms(problem.start, terms), { [problem.depolarizing] = SLIGHT_NOISE })
  local ideal = informations.at(problem, point, lists.filter(unknown, function(one) return not one.effect end),
    Progress.new())
  return #errors.free_terms(problem, ideal:inverse(ideal.listed)) == 0
end

---What in the counts, rather than in the circuits, hides the terms.
---@param found qhi.Maxima
---@return string? cause
local function fault_of_counts(found)
  local problem, test = found.problem, found.best.goodness
  local totals = leaks.totals(problem.counts) or { leaked = {}, read = {} }
  for q, leaked in ipairs(totals.leaked) do
    if leaked > MUCH_LEAKAGE * totals.read[q] then
      return ("qubit %d leaked in %.0f%% of shots: fit a protocol with `levels`")
        :format(q, 100 * leaked / totals.read[q])
    end
  end
  for _, one in ipairs(found.free) do
    if (one.kind == "readout" or one.kind == "flip") and found.best.x[one.index] > MUCH_MISREAD then
      return ("qubit %d has lost much of its contrast, as if it had leaked: check its readout and its reset")
        :format(one.on)
    end
  end
  local lost = 1 - problem:visibility(found.best, problem.unit)
  if test.widened > 1 then
    return ("the best fit misses them by %.0f sigma, so they are not those of one unitary, as with leakage or runs of "
      .. "different H: qhi channel shows what the device did"):format(test.nsigma)
  elseif lost > MUCH_NOISE then
    return ("%.0f%% of their contrast is lost by the first time: shorten it, or check the readout"):format(100 * lost)
  end
  return nil
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param free integer how many terms are
---@return string
local function advice_on_circuits(information, unknown, free)
  local problem = information.problem
  local advice = problem.setup.has_script and "sweep a column that shows it, or hold it with `set`"
    or "add circuits with other probes and settings"
  local numbers, unknowns = problem.cells - problem.circuits, problem.unknowns + #unknown
  if problem.counts and problem.unknowns < numbers and numbers < unknowns then
    advice = ("%d numbers are too few beside the noise, so add times or other circuits"):format(numbers)
  end
  if #errors.free_terms(problem, information:inverse {}) < free then
    advice = advice .. ", or give the noise if it is known"
  end
  local enough = problem:is_dense() and problem.unknowns <= MOST_SUGGESTED and determined_terms(information, unknown)
  if enough and enough[1] then
    advice = advice .. "; they do determine --terms " .. table.concat(enough, ",")
  end
  return advice
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param inverse qhi.Inverse
---@param found qhi.Maxima? absent for a plan
local function refuse_if_free(information, unknown, inverse, found)
  local problem = information.problem
  local free = errors.free_terms(problem, inverse)
  if #free == 0 then
    return
  end
  local names = problem:names()
  local listed = text.some(lists.map(free, function(k) return names[k] end))
  if found and are_enough(information, unknown) then
    local cause = fault_of_counts(found)
    if cause then
      failure.raise("incomplete", ("the circuits would do, but the counts leave %s free: %s"):format(listed, cause))
    end
  end
  failure.raise("incomplete", ("these circuits leave %s free, alone or in some combination: %s"):format(listed,
    advice_on_circuits(information, unknown, #free)))
end

return refuse_if_free
