-- The search where there are priors. A wrong one can hide behind an effect or in another maximum, so the data are also
-- searched alone. Where a prior costs them more than chance allows, it is left out, one parameter at a time.
local failure = require "qhi.base.failure"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local priors = require "qhi.likelihood.model.priors"
local problems = require "qhi.likelihood.model.problem"
local search = require "qhi.likelihood.search"

---@class qhi.Contradiction
---@field parameter qhi.Parameter
---@field mean number of the prior, as a coordinate
---@field sigma number
---@field sigmas number by which the data contradict it

---@class qhi.DataAlone
---@field problem qhi.Problem
---@field free qhi.Parameter[]
---@field starts qhi.Point[] its own best maximum, and the one that the priors prefer, which may be an alias of it
---@field inflation number of every test, by the misfit that the data have on their own

---@param alone qhi.DataAlone
---@param given qhi.Prior[]
---@param progress qhi.Progress
---@return number deviance the least with these priors
local function least_deviance(alone, given, progress)
  alone.problem:take_priors(given)
  local _, least = lists.least(alone.starts,
    function(start) return optimise.refine(alone.problem, start, alone.free, progress).loss end)
  return 2 * least / alone.inflation
end

---By likelihood ratios: of all the priors together, and of each parameter's.
---@param alone qhi.DataAlone
---@param given qhi.Prior[]
---@param progress qhi.Progress
---@return qhi.Contradiction[]
local function contradictions(alone, given, progress)
  local found, unhindered = {}, least_deviance(alone, {}, progress)
  while given[1] do
    local indices = lists.joined(table.unpack(lists.map(given, function(prior) return prior.parameters end)))
    local deviance, bar = least_deviance(alone, given, progress), fit_test.threshold(#indices) ^ 2
    local cost = deviance - unhindered
    if cost < bar then
      break
    end
    local index, rest = lists.least(indices,
      function(one) return least_deviance(alone, priors.without(given, one), progress) end)
    if deviance - rest < bar and fit_test.gaussian_sigmas(cost, #indices, 2 * #indices) < fit_test.POOR then
      break
    end
    ---@cast index integer
    local mean, sigma = priors.marginal(given, index)
    table.insert(found, { parameter = alone.problem.parameters[index], mean = mean, sigma = sigma,
      sigmas = math.sqrt(math.max(deviance - rest, 0)) })
    given = priors.without(given, index)
  end
  return found
end

---@param problem qhi.Problem with no priors
---@param found qhi.Maxima with them
---@param progress qhi.Progress
---@return qhi.DataAlone
local function search_alone(problem, found, progress)
  local own, failed
  -- A script's own priors are broad, and only keep what its rows cannot tell from running off.
  if lists.find(found.problem.priors, function(prior) return prior.is_given end) then
    own, failed = failure.attempt(search.run, problem, progress)
  end
  if failed and failed.code == "cancelled" then
    error(failed)
  end
  own = own or found
  problem.slices = math.max(problem.slices, found.problem.slices)
  local fixed = {}
  for _, parameter in ipairs(lists.without(problem.nuisance, own.free)) do
    fixed[parameter] = own.best.x[parameter.index]
  end
  return { problem = problem, free = own.free, inflation = own.best.goodness.widened ^ 2,
    starts = { own.best, own ~= found and problems.moved(found.best, fixed) or nil } }
end

---@param problem qhi.Problem which loses the priors that are contradicted
---@param data qhi.Counts|qhi.WithColumns[] its own
---@param progress qhi.Progress
---@return qhi.Maxima
local function with_priors(problem, data, progress)
  if not problem.priors[1] then
    return search.run(problem, progress)
  end
  local found = search.run(problem, progress:part(0, 0.4))
  local bare <close> = problem:with_data(data)
  bare:take_priors {}
  local contradicted =
    contradictions(search_alone(bare, found, progress:part(0.4, 0.8)), problem.priors, progress:part(0.8, 0.8))
  for _, one in ipairs(contradicted) do
    problem:take_priors(priors.without(problem.priors, one.parameter.index))
  end
  found = contradicted[1] and search.run(problem, progress:part(0.8, 1)) or found
  found.contradicted = contradicted
  return found
end

return with_priors
