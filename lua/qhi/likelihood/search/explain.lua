-- Effects and the search together. The effects are chosen at the best plain maximum, and then every hill that they
-- could raise above it is climbed again with them.
local choose = require "qhi.likelihood.search.effects"
local climb = require "qhi.likelihood.search.climb"
local lists = require "qhi.base.lists"
local maxima = require "qhi.likelihood.search.maxima"
local ranking = require "qhi.likelihood.search.ranking"
local wide = require "qhi.likelihood.search.wide"

---Beside those that tie.
local MOST_LESSER_HILLS = 3

---In deviance a degree of freedom. Past this, the hills of the plain model may have been the wrong ones altogether.
local LOST = 2

---@class qhi.Explanation
---@field found qhi.Maxima
---@field choice qhi.Choice?

---@param search qhi.Search
---@param choice qhi.Choice
---@param hills qhi.Maximum[] to climb again
---@param progress qhi.Progress
---@return qhi.Maxima
local function climb_again(search, choice, hills, progress)
  local found, point = maxima.new(choice.problem, progress), choice.point
  found:add(point)
  for _, hill in ipairs(hills) do
    found:add(climb.refine(choice.problem, { H = hill.H, noise = point.noise, effects = point.effects },
      found:next_progress()))
  end
  found:rank()
  found:polish()
  if not search.propagator then
    found:add_mirrors()
  end
  return found
end

---One of each family of mirror images, but for the best's own.
---@param plain qhi.Maxima
---@param gain number in loss, that the effects brought to the best hill
---@return qhi.Maximum[]
local function hills_in_reach(plain, gain)
  local best = plain.best
  local taken, tied = { [best.mirrors or best] = true }, best.loss + ranking.margin(plain.problem, best)
  local function is_new(hill)
    local was_taken = taken[hill.mirrors or hill]
    taken[hill.mirrors or hill] = true
    return not was_taken
  end
  local ties = lists.filter(plain.others, is_new)
  local in_reach = plain:hills(2 * math.max(gain, 0))
  local lesser = lists.filter(in_reach, function(hill) return hill.loss > tied and is_new(hill) end)
  return lists.joined(ties, table.move(lesser, 1, MOST_LESSER_HILLS, 1, {}))
end

---@param search qhi.Search
---@param start qhi.Maximum
---@param progress qhi.Progress
---@return qhi.Explanation
local function from(search, start, progress)
  local plain = search.found
  local choice = choose(plain.problem, start, progress:part(0, 0.5))
  if #choice.active == 0 then
    return { found = plain, choice = choice }
  end
  local hills = hills_in_reach(plain, plain.best.loss - choice.point.loss)
  hills[#hills + 1] = start ~= plain.best and plain.best or nil
  return { found = climb_again(search, choice, hills, progress:part(0.5, 1)), choice = choice }
end

---A large offset shifts every phase, and can hide the true hill from a search without it.
---@param search qhi.Search
---@param explained qhi.Explanation
---@param progress qhi.Progress
---@return qhi.Maximum?
local function search_with_delay(search, explained, progress)
  local best, problem = explained.found.best, search.problem
  local delay = lists.find(problem.request.effects, function(one) return one.knob and one.knob.kind == "delay" end)
  if not delay or not search.is_wide or problem.unknowns == 0 or best.goodness.widened ^ 2 < LOST then
    return nil
  end
  local found = maxima.new(problem:with { delay }, progress)
  wide.search(found, { noise = problem.noise })
  return problem:distance(found.best.H, best.H) * problem.setup.longest > 1 and found.best or nil
end

---@param search qhi.Search
---@param progress qhi.Progress
---@return qhi.Explanation
local function explain(search, progress)
  if not lists.find(search.problem.request.effects, function(one) return one.knob end) then
    return { found = search.found }
  end
  local explained = from(search, search.found.best, progress:part(0, 0.8))
  local choice, best = explained.choice, explained.found.best
  local has_moved = #choice.active > 0 and best.loss < choice.point.loss - ranking.margin(choice.problem, best)
  local elsewhere = has_moved and best or search_with_delay(search, explained, progress:part(0.8, 0.9))
  local again = elsewhere and from(search, elsewhere, progress:part(0.9, 1))
  return again and again.found.best.loss < best.loss + (has_moved and 1 or -1) and again or explained
end

return explain
