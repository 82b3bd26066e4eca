-- The circuits at time 0 evolve for this long. A Rabi scan has no pulse there, and so no offset; but the pulses of a
-- Ramsey scan have their edges even with no delay between them.
local offset = require "qhi.likelihood.model.effects.offset"

local dead_time = { name = "dead_time", follows = "offset", needs = offset.needs, stands_alone = true, time_power = 1,
  least = 0, most = 1e100 }

---@param setup qhi.Setup
---@return qhi.Parameter[]
function dead_time.parameters(setup)
  return { { kind = "dead_time", lower = 0, upper = setup.longest / 2 } }
end

---An offset below 0 has the phase of one that is a period longer.
---@param value number of the offset
---@param spread number of the levels
---@return number
function dead_time.like(value, spread)
  return value < 0 and spread > 0 and value % (2 * math.pi / spread) or math.abs(value)
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function dead_time.describe(entry, show)
  return ("the circuits at time 0 last %s"):format(show.time(entry.value, entry.error))
end

return dead_time
