-- The mirror images of the maxima that tie. An effect may tell images apart, or change its own sign with them, so where
-- the loss differs an image is optimised again.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local ranking = require "qhi.likelihood.search.ranking"
local symmetries = require "qhi.likelihood.search.symmetries"

---Of this many tied maxima, the images are listed too. More ties than that are noise in a flat trace.
local MOST_MIRRORED = 8

---A guess at an image that is worse by this many margins of a tie is none.
local HOPELESS = 10

---@param found qhi.Maxima
---@param source qhi.Maximum
---@param known qhi.Start[]? the sure images, if guesses are wanted
---@return qhi.Start[]
local function images_of(found, source, known)
  local problem = found.problem
  local images, is_exact = symmetries.images(problem, source.x, found.reference, known ~= nil)
  is_exact = is_exact and not lists.find(found.free, function(one) return one.effect end)
  local met = lists.joined({ source }, known or {})
  return lists.map(images, function(terms)
    if lists.find(met, function(one) return problem:distance(terms, one.x) == 0 end) then
      return nil
    end
    local image = lists.merged(source, problem:with_terms(source, terms), { mirrors = source })
    image.x = problem.levels[1] and optimise.solve_levels(problem, image).x or image.x
    local rise = is_exact and 0 or problem:loss(image) - source.loss
    if math.abs(rise) > 1e-9 * (1 + source.loss) then
      image.schedule = optimise.from_near(problem, true)
    end
    return not (known and rise > HOPELESS * ranking.margin(found, source)) and image or nil
  end)
end

---@param found qhi.Maxima
---@return qhi.Offer
local function mirrors(found)
  local problem = found.problem
  return found:afterwards(function()
    local starts, apart = {}, ranking.apart(problem, found.best)
    if found.propagator or problem.unknowns == 0 then
      return starts
    end
    for _, source in ipairs(table.move(lists.joined({ found.best }, found.others), 1, MOST_MIRRORED, 1, {})) do
      local is_listed = lists.find(lists.joined(found.all, starts), function(other)
        return other.mirrors and problem:distance(other.x, source.x) <= apart
      end)
      if not is_listed then
        local sure = images_of(found, source)
        starts = lists.joined(starts, sure, images_of(found, source, sure))
      end
    end
    return starts
  end)
end

return mirrors
