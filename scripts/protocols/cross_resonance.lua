-- Calibrates a cross-resonance gate, in seconds and MHz: qhi run scripts/protocols/cross_resonance.lua
-- A tone on the target qubit cancels the drive's crosstalk, IX and IY; the ZX rate then sets the gate's length.
local qhi = require "qhi"

local MHZ = 2 * math.pi * 1e6

local plan = qhi.plan {
  probes = qhi.probes.product(2),
  measure = qhi.measure.cube(2),
  times = { 40e-9, 80e-9, 160e-9, 320e-9 },
  shots = 1000,
}

---Stands in for the device: put your own experiment here.
---@param tone { IX: number, IY: number }
---@param seed integer
---@return qhi.Counts
local function measure(tone, seed)
  local H = { ZI = 2.1 * MHZ, ZX = 0.9 * MHZ, ZZ = 0.04 * MHZ, IX = 0.62 * MHZ + tone.IX, IY = -0.25 * MHZ + tone.IY }
  return assert(qhi.simulate(H, plan, { seed = seed, decay = 1 / 30e-6, readout = { 0.01, 0.04 } }))
end

local tone, fit = { IX = 0, IY = 0 }, nil
for round = 1, 2 do
  fit = assert(qhi.identify(measure(tone, round)))
  assert(#fit.warnings == 0, tostring(fit))
  for _, name in ipairs { "ZX", "IX", "IY", "ZZ" } do
    print(("round %d  %s %7.4f +- %.4f MHz"):format(round, name, fit.terms[name] / MHZ, fit.errors[name] / MHZ))
  end
  tone = { IX = tone.IX - fit.terms.IX, IY = tone.IY - fit.terms.IY }
end

local length = math.pi / 4 / fit.terms.ZX
print(("a ZX(90) gate takes %.1f +- %.1f ns"):format(1e9 * length, 1e9 * length * fit.errors.ZX / fit.terms.ZX))
