-- Starts from around the best maximum of a protocol. Among many parameters the points of a round lie far apart, and
-- often reach only a fringe beside the true one. With few rows, or a pulse that is a period longer, that may fit well.
local beam = require "qhi.likelihood.search.beam"
local lists = require "qhi.base.lists"
local ranking = require "qhi.likelihood.search.ranking"

---Each after the first follows a gain.
local MOST_ROUNDS = 3

---In sigmas of the fit test. If a wrong maximum is no worse than this, another may be wrong and still pass the test.
local NEAR_FRINGE = 10

---@param found qhi.Maxima
---@return boolean
local function has_near_fringe(found)
  local best = found.best
  local least = best.loss + ranking.margin(found, best)
  local most = least + NEAR_FRINGE * best.goodness.widened ^ 2 * math.sqrt(best.goodness.dof / 2)
  return lists.find(found.all, function(maximum) return maximum.loss > least and maximum.loss < most end) ~= nil
end

---A fit that is still poor once the effects are chosen has been looked at closely before.
---@param found qhi.Maxima
---@return boolean
local function is_in_doubt(found)
  return found:is_poor() and not found.choice or has_near_fringe(found) or ranking.has_aliased_effect(found, found.best)
end

---@param found qhi.Maxima
---@return qhi.Offer
local function nearby(found)
  return function()
    local best, centres = found.best, found.centres
    if not (found.problem.setup.is_protocol and found.is_wide and best) or found:wants_draws() or found.has_put_off
      or #centres == MOST_ROUNDS or not is_in_doubt(found) then
      return nil
    end
    local last = centres[#centres]
    if last and (best.loss > last.loss - ranking.margin(found, best)
      or found.problem:distance(best.x, last.x) <= ranking.apart(found.problem, best)) then
      return nil
    end
    centres[#centres + 1] = best
    return beam(found, 1, best)
  end
end

return nearby
