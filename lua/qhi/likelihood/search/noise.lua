-- Where a signal's noise is not stated, it is found from the best fit so far. That changes every loss, so the maxima
-- are weighed again, until the noise and the fit agree.
local goodness = require "qhi.likelihood.model.goodness"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"

---As factors of a variance: within the first the noise has settled, and past the second effects may show that did not.
local SETTLED, SHARPER = 1.01, 1.3

---Readings with no noise at all take several rounds, each of which finds it smaller.
local MOST_ROUNDS = 8

---@param problem qhi.Problem
---@param point qhi.Point
---@param free qhi.Parameter[]
---@return number change the largest factor by which a row's weight has risen or fallen
local function reweigh(problem, point, free)
  local change, taken = 1, goodness.taken_by_set(problem, point, free)
  for k, set in ipairs(problem.sets) do
    local signal = set.signal
    if signal and signal.noise.from ~= "photons" and signal.noise.from ~= "errors" then
      local before = signal.noise
      set.set_noise(signal:estimate_noise(problem:predict(point, k), point.x, taken[k]))
      local ratio = signal.noise.variances[1] / before.variances[1]
      change = math.max(change, ratio, 1 / ratio, before.dof == math.huge and SHARPER or 1)
    end
  end
  if change > 1 then
    problem:renew()
  end
  return change
end

---@param found qhi.Maxima
---@return boolean is_sharper whether the noise is far from what it was
local function settle_noise(found)
  local problem, total = found.problem, 1
  local function weighed(maximum)
    return { x = maximum.x, loss = problem:loss(maximum), converged = maximum.converged, mirrors = maximum.mirrors }
  end
  for _ = 1, problem.levels[1] and MOST_ROUNDS or 0 do
    local least = lists.least(found.all, function(maximum) return maximum.loss end)
    local change = least and reweigh(problem, least, found.free) or 1
    if change == 1 then
      break
    end
    local _, place = lists.find(found.all, function(maximum) return maximum == least end)
    found.all, found.chosen = lists.map(found.all, weighed), found.chosen and weighed(found.chosen)
    found.earlier, found.is_fresh, total = nil, true, total * change
    found:try { { x = found.all[place].x, schedule = optimise.from_near(problem, true), replaces = found.all[place] } }
    if change <= SETTLED then
      break
    end
  end
  return total >= SHARPER
end

return settle_noise
