-- Whether the repeats of a sweep agree. At the pooled fit each has its own score for every parameter, and shot noise
-- says how far those may scatter. A parameter that scatters more gets a value for each repeat, and the test goes on.
local blocks_of = require "qhi.likelihood.verdict.drift.blocks"
local fit_test = require "qhi.likelihood.model.fit_test"
local follow = require "qhi.likelihood.verdict.drift.follow"
local identifiability = require "qhi.likelihood.model.identifiability"
local lists = require "qhi.base.lists"

local drift = {}

local MOST_PLACES, MOST_MOVING = 100, 8

---The test is paid for even at this many times the cost of an effect's, since it was asked for by repeating.
local COST_SHARE = 8

---In sigmas, against the usual threshold. With these, repeats that agree are taken not to in about one run of 200, and
---most of that chance goes to what the user asked for.
local FOR_ANSWERS, AFTER_THE_FIRST, IN_A_POOR_FIT = -0.35, 1, 2

---In chi-square. Of two parameters that show a drift alike, an answer is named before a nuisance.
local ANSWERS_FIRST = 6

---The deviance of a rare outcome is this much a degree of freedom at most. Past these sigmas the repeats differ.
local RARE_DEVIANCE, GROSS = 1.2, 5

---In deviance a degree of freedom. Past this the repeats lie at other maxima than the one that was followed.
local LOST = 3

---One parameter in each repeat.
---@class qhi.RepeatedParameter
---@field place integer
---@field index integer in the table of parameters
---@field values table<integer, number> by block, where that determines it
---@field sigmas table<integer, number>
---@field mean number weighted
---@field weight number of all
---@field squares number chi-square about the mean
---@field dof integer
---@field nsigma number

---@class qhi.FoundDrift
---@field repeats qhi.Repeats
---@field labels string[]
---@field nsigma number
---@field moved qhi.RepeatedParameter[] empty if the repeats could not be followed
---@field is_lost boolean whether a parameter moved, but too far to be followed from the pooled fit
---@field points number[][] of each repeat
---@field shifts table<integer, number>[] by index. The sum of their outer products is what the covariance lacks

---By one Newton step in each repeat, of this parameter and those that already move.
---@param following qhi.Following
---@param place integer
---@return qhi.RepeatedParameter
local function scatter_of(following, place)
  local held = lists.map(following.indices, function(_, other) return other ~= place end)
  for _, other in ipairs(following.moving) do
    held[other] = false
  end
  local found = { place = place, index = following.indices[place], values = {}, sigmas = {}, weight = 0, dof = -1 }
  local sum = 0
  for r, block in ipairs(following.blocks) do
    local inverse = following.informations[r]:inverse(held)
    if block.label and not inverse.undetermined[place] then
      local value, sigma = following.points[r][found.index] + inverse.steps[place], inverse.sigmas[place]
      found.values[r], found.sigmas[r], found.dof = value, sigma, found.dof + 1
      found.weight, sum = found.weight + sigma ^ -2, sum + value / sigma ^ 2
    end
  end
  found.mean = sum / found.weight
  found.squares = lists.sum(following.blocks,
    function(_, r) return found.values[r] and ((found.values[r] - found.mean) / found.sigmas[r]) ^ 2 or 0 end)
  found.nsigma = found.dof > 0 and fit_test.gaussian_sigmas(found.squares, found.dof, 2 * found.dof) or -math.huge
  return found
end

---@param problem qhi.Problem
---@param index integer
---@return boolean whether it is a term, or else a rate in a fit that has no terms
local function is_answer(problem, index)
  local kind = problem.parameters[index].kind
  return kind == "term" or problem.unknowns == 0 and (kind == "dissipator" or kind == "decay")
end

---@param problem qhi.Problem
---@param following qhi.Following
---@param margin number of sigmas, beyond the usual threshold
---@return qhi.RepeatedParameter? strongest among those that do not move yet, if any scatters too much
local function next_to_move(problem, following, margin)
  local places = lists.without(lists.map(following.indices, function(_, place) return place end), following.moving)
  local all = lists.map(places, function(place) return scatter_of(following, place) end)
  local answers = #lists.filter(all, function(one) return is_answer(problem, one.index) end)
  local for_answers, for_others = fit_test.threshold(answers) + FOR_ANSWERS, fit_test.threshold(#all - answers)
  if not lists.find(all, function(one)
    return one.nsigma > margin + (is_answer(problem, one.index) and for_answers or for_others)
  end) then
    return nil
  end
  return (lists.least(all,
    function(one) return one.dof - one.squares - (is_answer(problem, one.index) and ANSWERS_FIRST or 0) end))
end

---Whatever the model is, the repeats' deviances less that of their sum test whether they have the same probabilities.
---@param found qhi.Maxima
---@param following qhi.Following with nothing moving
---@return number sigmas
local function sigmas_by_circuit(found, following)
  local problem = found.problem
  if problem.sets[2] or problem.levels[1] then
    return 0
  end
  local dof = lists.sum(following.blocks, function(block) return block.problem.cells - block.problem.circuits end)
  dof = RARE_DEVIANCE * (dof - problem.cells + problem.circuits)
  return fit_test.gaussian_sigmas(math.max(0, following.deviance - found.best.goodness.deviance), dof, 2 * dof + 1)
end

---The mean of the repeats is as uncertain as their scatter says. The pooled fit may also lie away from it, as when it
---takes a drift for an effect.
---@param found qhi.Maxima
---@param following qhi.Following
---@param moved qhi.RepeatedParameter[]
---@return table<integer, number>[]
local function shifts_of(found, following, moved)
  local shifts, away = lists.map(following.blocks, function() return {} end), {}
  for _, index in ipairs(following.indices) do
    away[index] = following.points[1][index] - found.best.x[index]
  end
  for _, one in ipairs(moved) do
    local beyond_shot_noise = math.sqrt(math.max(0, 1 - one.dof / one.squares) * (one.dof + 1) / one.dof)
    for r, value in pairs(one.values) do
      shifts[r][one.index] = beyond_shot_noise * (value - one.mean) / (one.sigmas[r] ^ 2 * one.weight)
    end
    away[one.index] = one.mean - found.best.x[one.index]
  end
  return lists.joined(shifts, { away })
end

---@param found qhi.Maxima
---@param blocks qhi.Block[]
---@param progress qhi.Progress
---@return qhi.FoundDrift?
local function compare(found, blocks, progress)
  local problem = found.problem
  local following = follow.new(problem, blocks, problem:movable(found.free), found.best)
  local by_circuit = sigmas_by_circuit(found, following)
  local strongest = next_to_move(problem, following, found:is_poor() and IN_A_POOR_FIT or 0)
  if not strongest and by_circuit < GROSS then
    return nil
  end
  local result = { labels = lists.map(blocks, function(block) return block.label end), is_lost = strongest ~= nil,
    nsigma = math.max(by_circuit, strongest and strongest.nsigma or 0), moved = {}, shifts = {} }
  local joining = strongest
  while joining and #following.moving < MOST_MOVING do
    table.insert(following.moving, joining.place)
    follow.fit(following, progress)
    joining = next_to_move(problem, following, AFTER_THE_FIRST)
  end
  local numbers = lists.sum(blocks, function(block) return block.problem.cells - block.problem.circuits end)
  local allowed = LOST * numbers + found.best.goodness.deviance
  if strongest and (2 * following.loss < allowed or 2 * following.loss < found.best.loss) then
    result.moved = lists.filter(lists.map(following.moving, function(place) return scatter_of(following, place) end),
      function(one) return one.dof > 0 and (one.nsigma > fit_test.POOR or #following.moving == 1) end)
    result.is_lost = false
    result.points, result.shifts = following.points, shifts_of(found, following, result.moved)
  end
  return result
end

---@param found qhi.Maxima
---@param progress qhi.Progress
---@return qhi.FoundDrift[] one for each data set whose repeats disagree
function drift.find(found, progress)
  local problem = found.problem
  if problem.exact or not problem.has_jacobian or problem.unknowns + #found.free > MOST_PLACES then
    return {}
  end
  return lists.map(problem.sets, function(set, k)
    if not (set.source.repeats and identifiability.affords(COST_SHARE * problem:cost(found.free, found.best.x))) then
      return nil
    end
    local blocks = blocks_of(problem, k)
    local _ <close> = setmetatable({}, { __close = function()
      for _, block in ipairs(blocks) do
        local _ <close> = block.problem
      end
    end })
    local result = blocks[1] and compare(found, blocks, progress)
    return result and lists.merged(result, { repeats = set.source.repeats }) or nil
  end)
end

return drift
