-- Doubles the evolution time until the level spacing is known well enough:
-- qhi run scripts/protocols/adaptive.lua [WANTED]
local qhi = require "qhi"

local wanted = tonumber(arg[1] or 1e-4) or error("expected a number, the wanted error", 0)
local probes, measure = qhi.probes.product(1), qhi.measure.cube(1)

---Stands in for the device, whose levels are 1.3 apart.
---@param plan qhi.Plan
---@return qhi.Counts
local function run(plan)
  return assert(qhi.simulate({ X = 0.25, Z = 0.6 }, plan, { seed = 1, decay = 1e-4, readout = 0.02 }))
end

local counts = qhi.counts(qhi.plan { probes = probes, measure = measure })
local time = qhi.safe_time(2) -- all that is known beforehand: no level is larger than 2
for _ = 1, 16 do
  local new = run(qhi.plan { probes = probes, measure = measure, times = { time }, shots = 200 })
  for circuit in new:circuits() do
    counts:add(circuit, (new:get(circuit)))
  end
  local fit = assert(qhi.identify(counts))
  print(("up to time %8.2f: spacing %.6f +- %.6f"):format(time, fit.spacings[1], fit.spacing_errors[1]))
  if fit.spacing_errors[1] <= wanted and #fit.warnings == 0 then
    return
  end
  time = 2 * time
end
error("the coherence is gone before the wanted error is reached: take more shots", 0)
