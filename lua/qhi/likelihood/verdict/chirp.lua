-- Whether a term changes along a scan, as when a drive compresses, or the device drifts while the times run in order.
-- Most of that is just another H. What is left is a score test for x + b t in place of each term x.
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local LEAST_TIMES = 8

---The whole Jacobian is held, which has the parameters times the cells.
local MOST_ENTRIES = 1e6

---Of each parameter's own information. It keeps those that only trade with each other from swamping the rest.
local WEAK_PRIOR = 1e-9

---The other parameters may leave no less than this share of the information on b.
local LEAST_LEFT = 1e-4

---A poor fit is put down to a chirp only if that takes away this share of its excess deviance.
local EXPLAINED = 0.5

---Of one term's b, where t is 1 at the longest time.
---@class qhi.ChirpSums
---@field term integer
---@field slope number of the loss
---@field own number its information
---@field shared number[] its information with each place

---@param information qhi.Information
---@return qhi.ChirpSums[]
local function sums_of(information)
  local problem, x = information.problem, information.point.x
  local longest = problem.setup.longest * problem.unit
  local times = lists.map(problem.sets, function(set)
    return set.compiled and lists.map(set.source.rows, function(row) return row.values.time or 0 end) or false
  end)
  local trends = problem.likelihoods:get(information.listed, x):trends(x, information.view, times)
  return lists.map(trends, function(sums, term)
    local shared = lists.map(sums, function(sum, k) return k > 2 and sum / longest or nil end)
    return { term = term, slope = sums[1] / longest, own = sums[2] / longest ^ 2, shared = shared }
  end)
end

---@param inquiry qhi.Inquiry
---@return boolean
local function can_test(inquiry)
  local problem, information = inquiry.problem, inquiry.information
  return information ~= nil and information.point == inquiry.point and problem.unknowns > 0 and problem.setup.has_time
    and #problem.request.times >= LEAST_TIMES
    and not problem.likelihoods:is_adjoint(information.listed, inquiry.point.x)
    and (problem.unknowns + #information.listed) * problem.cells <= MOST_ENTRIES
end

---@param inquiry qhi.Inquiry
---@param progress qhi.Progress
---@return { term: integer, gain: number, change: number, steps: number[] }? strongest with the step of each place
local function strongest_of(inquiry, progress)
  local information = inquiry.information --[[@as qhi.Information]]
  local gradient, matrix = information.core:slopes()
  progress:report(1, "checking")
  local held, all = information:held(inquiry.unknown), sums_of(information)
  local places = lists.map(gradient, function(_, place) return not held[place] and place or nil end)
  local priors = lists.map(gradient, function(_, place) return WEAK_PRIOR * matrix:get(place, place) end)
  local covariance = information:inverse(inquiry.unknown, "all", nil, priors).covariance:totable().re
  return (lists.least(lists.map(all, function(sums)
    local left, slope = sums.own, sums.slope
    local taken = lists.map(covariance, function(row)
      return lists.sum(places, function(place) return row[place] * sums.shared[place] end)
    end)
    for _, place in ipairs(places) do
      left, slope = left - taken[place] * sums.shared[place], slope - taken[place] * gradient[place]
    end
    return left > LEAST_LEFT * sums.own and { term = sums.term, gain = slope ^ 2 / left, change = -slope / left,
      steps = lists.map(taken, function(share) return share * slope / left end) } or nil
  end), function(one) return -assert(one).gain end))
end

---@param found qhi.Maxima
---@param inquiry qhi.Inquiry
---@param progress qhi.Progress
---@return qhi.Doubt?
local function find_chirp(found, inquiry, progress)
  local problem, test = found.problem, found.best.goodness
  local chirp = not problem.exact and can_test(inquiry) and strongest_of(inquiry, progress)
  local sigmas = chirp and math.sqrt(chirp.gain) / test.widened or 0
  if not chirp or sigmas < fit_test.threshold(2 * problem.unknowns)
    or found:is_poor() and chirp.gain < EXPLAINED * (test.deviance - test.dof) then
    return nil
  end
  local shift, term = {}, chirp.term
  for place, step in ipairs(chirp.steps) do
    shift[place <= problem.unknowns and place or inquiry.information.listed[place - problem.unknowns].index] = step
  end
  local name = problem:names()[term]
  local share = chirp.change * problem:worth(term) / problem:to_terms(found.best.x)[name]
  local size = math.abs(share) < 1 and (", by %s%%"):format(text.format("%+.2g", 100 * share)) or ""
  return { gain = chirp.gain, shift = shift, chirp = ("%s changes along the scan%s (%s sigma), and its error was "
    .. "widened to match. If the device drifted, run the times in a shuffled order; if a drive compresses, fit a "
    .. "protocol that says so, such as amplitude-rabi"):format(name, size, text.format("%.1f", sigmas)) }
end

return find_chirp
