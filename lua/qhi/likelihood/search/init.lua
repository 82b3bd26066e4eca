-- The search for every maximum that matters: one loop, fed by a list of sources of starts.
local choose_effects = require "qhi.likelihood.search.effects"
local lists = require "qhi.base.lists"
local maxima = require "qhi.likelihood.search.maxima"
local ranking = require "qhi.likelihood.search.ranking"
local settle_noise = require "qhi.likelihood.search.noise"

local search = {}

---@class qhi.Start: qhi.Point
---@field schedule qhi.Schedule? nil if it is a maximum as it stands
---@field mirrors qhi.Maximum? of which it is an image
---@field replaces qhi.Maximum?

---Gives starts whenever it is asked, or none.
---@alias qhi.Offer fun(): qhi.Start[]?

---Those that know where to look come first, then those that explore, and last those that follow up what was found.
---@type (fun(found: qhi.Maxima): qhi.Offer)[]
local SOURCES = {
  require "qhi.likelihood.search.sources.earlier",
  require "qhi.likelihood.search.sources.paper",
  require "qhi.likelihood.search.sources.reference",
  require "qhi.likelihood.search.sources.spectral",
  require "qhi.likelihood.search.sources.random",
  require "qhi.likelihood.search.sources.ranges",
  require "qhi.likelihood.search.sources.nearby",
  require "qhi.likelihood.search.sources.fringes",
  require "qhi.likelihood.search.sources.aliases",
  require "qhi.likelihood.search.sources.beats",
  require "qhi.likelihood.search.sources.polish",
  require "qhi.likelihood.search.sources.branches",
  (require "qhi.likelihood.search.sources.mirrors"),
}

---The effects are chosen again whenever the search has found a better maximum with them, but no more often than this.
local MOST_CHOICES = 3

---Optimises from all the starts that the sources offer, round after round, until none has any more.
---@param found qhi.Maxima
local function explore(found)
  local offers = {}
  for k, source in ipairs(SOURCES) do
    offers[k] = source(found)
  end
  repeat
    local tried = 0
    for _, offer in ipairs(offers) do
      local starts = offer()
      if starts and starts[1] then
        found:try(starts)
        tried = tried + #starts
      end
    end
  until tried == 0
end

---A rare effect can make a wrong maximum fit, so one is no reason to stop exploring.
---@param choice qhi.Choice
---@return boolean
local function fits_with_common_effects(choice)
  return choice:inflation() <= 1 and not choice.problem.exact
    and not lists.find(choice.active, function(one) return one.role == "tested" and not one.effect.common end)
end

---At the best maximum. If exploring was put off for the effects and they do not mend the fit, it goes on first.
---@param found qhi.Maxima
---@return qhi.Choice
local function choose(found)
  local problem, best = found.problem, found.best
  local choice = choose_effects(problem, best, found.free, found:next_progress())
  if not found.has_put_off or fits_with_common_effects(choice) then
    return choice
  end
  found.has_put_off = false
  explore(found)
  local is_same = problem:distance(found.best.x, best.x) <= ranking.apart(problem, best)
    and found.best.loss > best.loss - ranking.margin(found, best)
  return is_same and choice or choose_effects(problem, found.best, found.free, found:next_progress())
end

---@param problem qhi.Problem
---@param progress qhi.Progress
---@return qhi.Maxima
function search.run(problem, progress)
  local found = maxima.new(problem, progress)
  explore(found)
  if not found.best then
    found:try {} -- which says why there is none
  end
  if settle_noise(found) then
    explore(found)
  end
  for _ = 1, MOST_CHOICES do
    found:go_on_with(choose(found))
    explore(found)
    local is_sharper = settle_noise(found)
    if problem.levels[1] then
      explore(found)
    end
    if not (is_sharper or found:has_moved()) then
      break
    end
  end
  return found
end

return search
