-- A beat is the product of two cosines, so one quadrature fits as well with its centre and its width exchanged, and
-- with an alias in place of either of its two frequencies.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local splitting = require "qhi.likelihood.model.splitting"

---@param found qhi.Maxima
---@param telegraph qhi.Parameter
---@return boolean whether another effect explains the same, so that no beat has been seen
local function stands_in(found, telegraph)
  return lists.find(found.choice and found.choice.alternatives or {},
    function(pair) return pair[1] == telegraph or pair[2] == telegraph end) ~= nil
end

---@param found qhi.Maxima
---@param telegraph qhi.Parameter
---@return qhi.Start[]
local function others_of(found, telegraph)
  local problem, x = found.problem, found.best.x
  local _, k = lists.find(assert(problem:direction_of(telegraph, x)), function(share) return share ~= 0 end)
  local gain = k and splitting(problem, x, { target = k }, telegraph.on --[[@as integer]]) / 2 or 0
  if gain == 0 or x[telegraph.index] == 0 then
    return {}
  end
  local centre, width, turn = gain * math.abs(x[k]), math.sqrt(x[telegraph.index]), problem.setup.fastest
  if width < centre and stands_in(found, telegraph) then
    return {}
  end
  local low, high = math.abs(centre - width), centre + width
  low, high = math.min(low % turn, -low % turn), math.min(high % turn, -high % turn)
  local folded = { (low + high) / 2, math.abs(high - low) / 2 }
  return lists.map({ { width, centre }, folded, { folded[2], folded[1] } }, function(pair)
    local terms = { [k] = (x[k] < 0 and -1 or 1) * pair[1] / gain }
    local start = found:start(terms, optimise.from_near(problem), found.best)
    start.x[telegraph.index] = math.min(pair[2] ^ 2, telegraph.upper)
    return start
  end)
end

---@param found qhi.Maxima
---@return qhi.Offer
local function beats(found)
  return found:afterwards(function()
    local starts = {}
    for _, one in ipairs(found.free) do
      if one.kind == "mixture" and one.nodes and one.role ~= "held" and found.problem.unknowns > 0 then
        starts = lists.joined(starts, others_of(found, one))
      end
    end
    return starts
  end)
end

return beats
