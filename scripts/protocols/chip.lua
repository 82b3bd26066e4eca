-- Maps a whole processor at rest, in microseconds and kHz: qhi run scripts/protocols/chip.lua [REPORT.html]
-- One ladder of random circuits gives every detuning, ZZ coupling, T1, T2 and readout error, and any stray coupling.
local qhi = require "qhi"

local QUBITS, GRAPH = 24, "heavy-hex:3x7"
local KHZ = 2 * math.pi * 1e-3 -- in rad/us

-- The shortest time must turn no qubit by over a quarter turn, and the longest should be near T2. Time 0 shows the
-- readout error.
local plan = qhi.plan {
  probes = qhi.probes.product(QUBITS, 6),
  measure = qhi.measure.cube(QUBITS),
  times = { 0, 1, 2, 4, 8, 16, 32 },
  sample = 7 * 50,
  shots = 200,
}

---Stands in for the device, with a coupling between qubits 5 and 7 that its graph lacks: put your own experiment here.
---@return qhi.Counts
local function measure()
  local H, relaxation = { Z5Z7 = 2 * KHZ }, {}
  for k, name in ipairs(qhi.models.graph(QUBITS, GRAPH, { "Z", "ZZ" })) do
    H[name] = (k <= QUBITS and 50 * math.sin(k) or 10 + 4 * math.cos(k)) * KHZ
  end
  for q = 1, QUBITS do
    relaxation[q] = 1 / (q == 12 and 35 or 150)
  end
  return assert(qhi.simulate(H, plan, { readout = { 0.01, 0.03 },
    effects = { relaxation = relaxation, dephasing = 0.01 } }))
end

local counts, terms = measure(), { "Z", "ZZ" }
local fit = assert(qhi.identify(counts, { graph = GRAPH, terms = terms }))
if fit.chip.missing[1] then
  for _, term in ipairs(fit.chip.missing) do
    print(("the model lacks %s (%.0f sigma)"):format(term.name, term.nsigma))
    terms[#terms + 1] = term.name
  end
  fit = assert(qhi.identify(counts, { graph = GRAPH, terms = terms, reference = fit.terms }))
end
assert(#fit.warnings == 0, tostring(fit))

for _, name in ipairs { "Z5Z6", table.unpack(terms, 3) } do
  print(("%s %.2f +- %.2f kHz"):format(name, fit.terms[name] / KHZ, fit.errors[name] / KHZ))
end
for q, own in ipairs(fit.coherence) do
  if own.t1 and own.t1 < 100 then
    print(("qubit %d has a short T1, %.1f +- %.1f us"):format(q, own.t1, own.t1_error))
  end
end
if arg[1] then
  local page <close> = assert(io.open(arg[1], "w"))
  assert(page:write(qhi.report(fit, { title = "A chip at rest" })))
end
