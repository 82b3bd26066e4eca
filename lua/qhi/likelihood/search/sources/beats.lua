-- A beat is the product of two cosines, so one quadrature fits as well with its centre and its width exchanged.
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local splitting = require "qhi.likelihood.model.splitting"

---@param found qhi.Maxima
---@param telegraph qhi.Parameter
---@return qhi.Start?
local function exchanged(found, telegraph)
  local problem, x = found.problem, found.best.x
  local direction = assert(problem:direction_of(telegraph, x))
  local _, k = lists.find(direction, function(share) return share ~= 0 end)
  local gain = k and splitting(problem, x, { target = k }, telegraph.on --[[@as integer]]) / 2 or 0
  if gain == 0 or x[telegraph.index] == 0 then
    return nil
  end
  local width = math.sqrt(x[telegraph.index]) / gain
  local start = found:start({ [k] = x[k] < 0 and -width or width }, optimise.from_near(problem), found.best)
  start.x[telegraph.index] = math.min((gain * x[k]) ^ 2, telegraph.upper)
  return start
end

---@param found qhi.Maxima
---@return qhi.Offer
local function beats(found)
  return found:afterwards(function()
    return lists.map(found.free, function(one)
      local is_beat = one.kind == "mixture" and one.nodes and one.role ~= "held" and found.problem.unknowns > 0
      return is_beat and exchanged(found, one) or nil
    end)
  end)
end

return beats
