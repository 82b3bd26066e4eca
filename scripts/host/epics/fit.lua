-- The script of the record in qhi.db. The record calls a global function, with the waveform as the global AA.
-- luacheck: globals rabi_frequency AA
local qhi = require "qhi"

-- One drive of 0.02 us, which is short enough for frequencies below 25 MHz.
local plan = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1), times = { 0.02 } }

-- The record's ERR field holds 200 bytes, with the terminator. The record drops a message's text up to its first colon.
local MOST_BYTES = 199

---@generic T
---@param result T?
---@param message string?
---@return T
local function need(result, message)
  return result or error(("qhi:" .. message):sub(1, MOST_BYTES), 0)
end

---@return number megahertz
function rabi_frequency()
  local counts = need(qhi.counts(plan, AA))
  local fit = need(qhi.identify(counts, { threads = 1 }))
  need(#fit.warnings == 0, fit.warnings[1] and fit.warnings[1].message)
  return math.sqrt(fit.terms.X ^ 2 + fit.terms.Y ^ 2) / math.pi
end
