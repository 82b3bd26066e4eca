-- Random Hamiltonians. A scan gets them of every size that it resolves. A grid starts from zero, and from elsewhere
-- only while its fit is poor or its circuits are few.
local optimise = require "qhi.likelihood.search.optimise"
local quasi_random = require "qhi.algebra.quasi_random"
local random_terms = require "qhi.likelihood.search.random_terms"

---In radians at the longest time. H = 0 is often a saddle, so the first start lies this far from it.
local NEAR_ZERO = 0.1

---Each round, unless there are frequencies to start from, which are a better bet.
local ROUND = 4

---Every other size is below the limit that the shortest time sets, where that is less than the step's. Once something
---fits, those are about its size, as most of its rivals are.
---@param found qhi.Maxima
---@param count integer of this source's starts so far
---@return qhi.Start
local function for_scan(found, count)
  local problem, setup = found.problem, found.problem.setup
  found.draws = found.draws + 1
  local terms = random_terms(problem, found.draws, count == 1 and NEAR_ZERO / setup.longest or 1)
  if count > 1 then
    local share = quasi_random(1, found.draws)[1]
    local spread = share * (count % 2 == 1 and setup.fastest or math.min(math.pi, setup.fastest))
    if count % 2 == 0 and not found:is_poor() then
      spread = (0.5 + share / 2) * problem:spread(found.best.x)
    end
    terms = problem:shifted(terms, terms, spread / math.max(problem:spread(terms), 1e-9) - 1)
  end
  return found:start(terms, optimise.by_reach(problem))
end

---@param found qhi.Maxima
---@return integer starts beside the one from zero, as their cost allows
local function most_restarts(found)
  local cells = found.problem.cells
  if found.is_thin and cells < 1e3 then
    return 48
  end
  return cells < 1e5 and 12 or cells < 1e6 and 3 or 1
end

---@param found qhi.Maxima
---@param seed integer 0 for the start from zero
---@return qhi.Start?
local function for_grid(found, seed)
  local problem, is_trusted = found.problem, found:is_trusted()
  local is_wanted = found:is_poor() or found.is_thin or seed == 0 and not is_trusted
  local is_told = problem.request.search == false and problem.is_scan
  if is_trusted and problem:is_dense() or is_told or seed > most_restarts(found) or not is_wanted then
    return nil
  end
  return found:start(random_terms(problem, seed, seed == 0 and 0 or 1 + seed % 3), optimise.by_smoothing(problem, true))
end

---@param found qhi.Maxima
---@return qhi.Offer
local function random(found)
  local problem, count, drawn = found.problem, 0, found.draws
  return function()
    local starts = {}
    if problem.setup.is_protocol or problem.unknowns == 0 then
      return starts
    elseif found.is_wide then
      for k = 1, found:wants_draws() and (found.draws > drawn and 1 or ROUND) or 0 do
        count = count + 1
        starts[k] = for_scan(found, count)
      end
      drawn = found.draws
    elseif not found.choice then
      starts[1], count = for_grid(found, count), count + 1
    end
    found.is_restarting = not found.is_wide and starts[1] ~= nil
    return starts
  end
end

return random
