-- The maxima that were found before the effects were chosen, with the noise and the effects of the best.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"

---@param found qhi.Maxima
---@return qhi.Offer
local function earlier(found)
  local maxima = found.earlier
  return function()
    local starts = lists.map(maxima or {}, function(maximum)
      return found:start(maximum.x, optimise.from_near(found.problem))
    end)
    maxima = nil
    return starts
  end
end

return earlier
