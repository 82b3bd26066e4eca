-- Dephasing that is faster than a drive leaves only a slow decay, at the square of the drive over that rate. Where a
-- scan decays before it has oscillated, a larger H with faster dephasing may therefore fit as well.
local failure = require "qhi.base.failure"
local identifiability = require "qhi.likelihood.model.identifiability"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"
local ranking = require "qhi.likelihood.search.ranking"
local text = require "qhi.base.text"

---In radians for each e-fold of decay. Past this an oscillation shows, and fixes the drive.
local MOST_TURN = 3

---The dephasing is tried at this many times the decay or the spread, and at this rate for the shortest time.
local FASTER, UNRESOLVED = 4, 3

---In margins of a tie: a slow rise is seen if the loss rises by this much without the decay and the terms.
local LEAST_RISE = 3

---In sigmas: a term is seen from here on, and one that lies this far off is not covered by its error.
local DISTINCT = 4

---@param parameter qhi.Parameter
---@return boolean? whether it is a rate that leads to the mixed state, as a drive with fast dephasing does
local function is_mixing(parameter)
  return parameter.kind == "decay" or parameter.effect and parameter.effect.name == "excitation"
end

---@param found qhi.Maxima
---@param dephasing qhi.Parameter
---@param rate number at which it is held
---@param decay number that the terms must then make
---@param progress qhi.Progress
---@return qhi.Point
local function with_dephasing(found, dephasing, rate, decay, progress)
  local problem, best = found.problem, found.best
  local terms = problem:size(best.x) > 0 and best.x or lists.map(best.x, function() return 1 end)
  terms = problem:shifted(terms, terms, math.sqrt(rate * decay) / problem:spread(terms) - 1)
  local values = { [dephasing] = rate }
  local free = lists.filter(found.free, function(one)
    values[one] = is_mixing(one) and one.role ~= "held" and 0 or values[one]
    return not values[one]
  end)
  return optimise.refine(problem, problems.moved(problem:with_terms(best, terms), values), free, progress)
end

---@param found qhi.Maxima
---@param sigmas number[]
---@return number? rate of a decay that a drive could have made
---@return number? fastest of the decay and the spread
local function slow_decay(found, sigmas)
  local problem, x, unmixed = found.problem, found.best.x, {}
  local mixing, decay = 0, 0
  for _, one in ipairs(found.free) do
    decay = decay + ((one.kind == "decay" or one.kind == "dissipator") and x[one.index] or 0)
    mixing, unmixed[one] = mixing + (is_mixing(one) and x[one.index] or 0), is_mixing(one) and 0 or nil
  end
  local spread = decay > 0 and problem:spread(x) or math.huge
  if spread > MOST_TURN * math.max(decay, 1 / problem.setup.longest) then
    return nil
  elseif mixing >= decay / 4 then
    local still = problem:with_terms(found.best, problem:shifted(x, x, -1))
    local rise = problem:loss(problems.moved(still, unmixed)) - found.best.loss
    return rise > LEAST_RISE * ranking.margin(found, found.best) and mixing or nil, math.max(decay, spread)
  end
  local is_driven = lists.find(sigmas, function(sigma, k) return math.abs(x[k]) > DISTINCT * sigma end)
  return is_driven and decay * problem.setup.longest > 1 and spread ^ 2 / decay or nil, math.max(decay, spread)
end

---@param found qhi.Maxima
---@param sigmas number[] of the terms, in the problem's units
---@param progress qhi.Progress
local function refuse_if_overdamped(found, sigmas, progress)
  local problem, x = found.problem, found.best.x
  if not problem.is_scan or problem.unknowns == 0 or not problem.has_jacobian then
    return
  end
  local slow, fastest = slow_decay(found, sigmas)
  if not slow then
    return
  end
  for _, one in ipairs(problem.effects) do
    local is_open = one.effect.name == "dephasing" and (one.role == "tested" or one.role == "fitted")
      and identifiability.affords(10 * problem:cost(lists.joined(found.free, { one }), x))
    for _, rate in ipairs(is_open and { FASTER * fastest, UNRESOLVED } or {}) do
      local other = with_dephasing(found, one, math.min(rate, one.upper), slow, progress)
      local _, k = lists.find(sigmas,
        function(sigma, k) return math.abs(other.x[k]) - math.abs(x[k]) > DISTINCT * sigma end)
      if k and other.loss < found.best.loss + ranking.margin(found, found.best) then
        local name = problem:names()[k]
        failure.raise("incomplete", ("the scan decays without oscillating, so %s cannot be told from the dephasing: %s "
          .. "fits about as well as %s. Drive harder, add shorter times, or hold the dephasing at its known rate")
          :format(name, text.format("%.3g", problem:to_terms(other.x)[name]),
            text.format("%.3g", problem:to_terms(x)[name])))
      end
    end
  end
end

return refuse_if_overdamped
