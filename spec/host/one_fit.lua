-- A job for faults.c: new counts and one fit with errors. Every tenth run also drops a fit halfway.
local qhi = require "qhi"

local plan, runs = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1) }, 0

return function()
  runs = runs + 1
  local counts = qhi.simulate({ X = 0.7 }, plan, { seed = runs })
  if runs % 10 == 0 then
    coroutine.wrap(qhi.identify)(counts, { progress = coroutine.yield })
  end
  return assert(qhi.identify(counts)).method
end
