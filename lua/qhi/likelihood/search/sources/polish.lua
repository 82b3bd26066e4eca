-- Most optimisations stop a little short. Those that may matter are finished.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local ranking = require "qhi.likelihood.search.ranking"

---In loss: the most that finishing one is expected to gain.
local ROOM = 1

---@param found qhi.Maxima
---@return qhi.Offer
local function polish(found)
  return found:afterwards(function()
    local _, least = lists.least(found.all, function(maximum) return maximum.loss end)
    local margin = found.best.loss - least + ranking.margin(found, found.best) + ROOM
    local near = ranking.distinct(found.problem, found.all, margin)
    -- Those that stopped beside one of these would be left behind on its slope, and pass for maxima.
    found.all = lists.joined(near,
      lists.filter(found.all, function(maximum) return maximum.loss > near[1].loss + margin end))
    return lists.map(near, function(maximum)
      if not maximum.precise then
        return { x = maximum.x, schedule = optimise.from_near(found.problem, true), replaces = maximum }
      end
    end)
  end)
end

return polish
