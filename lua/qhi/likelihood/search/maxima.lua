-- The maxima of one problem that a search has found. Every one is kept.
local climb = require "qhi.likelihood.search.climb"
local lists = require "qhi.base.lists"
local mirrors = require "qhi.likelihood.search.mirrors"
local ranking = require "qhi.likelihood.search.ranking"

local maxima = {}

---@class qhi.Maxima
---@field problem qhi.Problem
---@field progress qhi.Progress
---@field reference qhi.Matrix|number[]|nil in the problem's units
---@field all qhi.Maximum[] in the order found
---@field best qhi.Maximum
---@field others qhi.Maximum[] that fit about as well
---@field steps integer climbs begun
local Maxima = {}
Maxima.__index = Maxima

---@param problem qhi.Problem
---@param progress qhi.Progress
---@return qhi.Maxima
function maxima.new(problem, progress)
  local reference = problem.request.reference
  return setmetatable({ problem = problem, progress = progress, all = {}, others = {}, steps = 0,
    reference = reference and problem:from_hamiltonian(reference, problem.unit) }, Maxima)
end

---The number of climbs is not known beforehand, so each gets a share of the progress that is left.
---@return qhi.Progress
function Maxima:next_progress()
  local kept = self.problem.parameters and 0.9 or 0.2
  self.steps = self.steps + 1
  return self.progress:part(1 - kept ^ (self.steps - 1), 1 - kept ^ self.steps)
end

function Maxima:rank()
  self.best, self.others = ranking.choose(self.problem, self.all, self.reference)
end

---@param maximum qhi.Maximum
function Maxima:add(maximum)
  local problem = self.problem
  if not problem.model and #problem.request.times == 1 then
    maximum.lead = climb.fold(problem, maximum)
  end
  self.all[#self.all + 1] = maximum
end

---@return boolean
function Maxima:is_poor()
  return not self.best or self.best.goodness.widened > 1
end

---In radians, how far the eigenphases at the shortest time may be off.
---@return number
function Maxima:phase_doubt()
  return 5 * self.problem:spacing_noise(self.best, self.problem.unit) * self.best.goodness.widened + 1e-7
end

---The hills whose tops come within this of the best, in loss.
---@param margin number
---@return qhi.Maximum[]
function Maxima:hills(margin)
  return ranking.distinct(self.problem, self.all, ranking.margin(self.problem, self.best) + margin)
end

---Finishes the climbs that may matter, which on a device stopped a little short.
function Maxima:polish()
  for _, hill in ipairs(self.problem.parameters and self:hills(1) or {}) do
    if not hill.precise then
      local _, at = lists.find(self.all, function(maximum) return maximum == hill end)
      table.remove(self.all, at)
      self:add(climb.refine(self.problem, hill, self:next_progress(), true))
    end
  end
  self:rank()
end

---An effect may tell mirror images apart, or change its own sign with them, so there each is climbed again.
---@param source qhi.Maximum
function Maxima:add_images(source)
  local problem = self.problem
  local images, exact = mirrors.of(problem, source.H, self.reference)
  for _, H in ipairs(images) do
    local image = lists.merged(source, { H = H, mirrors = source })
    if not exact or problem.parameters and #problem.parameters > 0 then
      local loss = problem:loss(image)
      if math.abs(loss - source.loss) > 1e-9 * (1 + source.loss) then
        image = lists.merged(climb.refine(problem, image, self:next_progress(), true), { mirrors = source })
      end
    end
    self.all[#self.all + 1] = problem:distance(H, source.H) > 0 and image or nil
  end
end

---Of this many tied maxima, the images are listed too. More ties than that are noise in a flat trace.
local MOST_MIRRORED = 8

function Maxima:add_mirrors()
  local sources = lists.joined({ self.best }, self.others)
  for k = 1, math.min(#sources, MOST_MIRRORED) do
    local is_listed = lists.find(self.all, function(maximum)
      return maximum.mirrors
        and self.problem:distance(maximum.H, sources[k].H) <= ranking.apart(self.problem, self.best)
    end)
    if not is_listed then
      self:add_images(sources[k])
    end
  end
  self:rank()
end

return maxima
