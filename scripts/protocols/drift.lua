-- Tracks a drifting detuning: qhi run scripts/protocols/drift.lua
-- The time is far past the paper's limit, which makes each round precise. The last estimate settles the branch.
local qhi = require "qhi"

local plan = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1), times = { 20 }, shots = 300 }

local estimate = { Z = 0.5 } -- from a first calibration, good to pi / (2 x 20)
print "round  true     tracked"
for round = 1, 20 do
  local detuning = 1 + 0.3 * math.sin(round / 6) -- the device
  local counts = assert(qhi.simulate({ Z = detuning / 2 }, plan, { seed = round, decay = 0.002, readout = 0.02 }))
  local fit = assert(qhi.identify(counts, { terms = { "Z" }, reference = estimate }))
  assert(#fit.warnings == 0, tostring(fit))
  estimate = fit.terms
  print(("%5d  %.4f   %.4f +- %.4f"):format(round, detuning, 2 * fit.terms.Z, 2 * fit.errors.Z))
end
