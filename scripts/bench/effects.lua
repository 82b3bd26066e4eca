-- Counts from real devices, with no guess and the effects chosen from the data. SciPy is told which effects those are
-- and starts at qhi's answer, so it neither searches nor chooses. That it stays there is an independent check of qhi.
local measure = require "measure"
local qhi = require "qhi"

local DEVICES = { -- by qubits
  [2] = { title = "cross resonance, effects chosen", file = "boeblingen-cr/counts.csv", terms = "IX,IY,IZ,ZX,ZY,ZZ",
    goal = 1 },
  [3] = { title = "graph state, effects chosen", file = "cusco-idle/graph.csv", terms = "ZII,IZI,IIZ,ZZI,IZZ",
    kets = { graph = { 1, 1, 1, -1, 1, 1, -1, 1 } }, goal = 10 },
}

---Two programs that have one model give one deviance at one point, but for rounding.
local SAME_MODEL = 1e-3

---A gain of 0.1 in the deviance moves no parameter by more than a third of its error.
local SAME_MAXIMUM, SAME_TERM = 0.1, 1 / 3

---@param counts qhi.Counts
---@param fit qhi.Fit
---@param kets table<string, number[]>?
---@return table? answer of effects.py
local function scipy_fit(counts, fit, kets)
  local circuits = {}
  for circuit in counts:circuits() do
    circuits[#circuits + 1] =
      { probe = circuit.probe, setting = circuit.setting, time = circuit.time, counts = counts:get(circuit) }
  end
  return measure.python("scipy", "effects.py",
    { circuits = circuits, kets = kets, terms = fit.terms, effects = fit.effects, noise = fit.noise })
end

---@param qubits integer
return function(qubits)
  local device = assert(DEVICES[qubits], "the devices have 2 and 3 qubits")
  local path = measure.hardware(device.file)
  if not path then
    return measure.line(device.title, "not run: it needs %s in QHI_HARDWARE_DATA", device.file)
  end
  local plan = device.kets and qhi.plan { probes = device.kets, measure = qhi.measure.cube(qubits) }
  local counts = assert(qhi.load(path, { plan = plan }))
  local seconds, fit = measure.time(function() return qhi.identify(counts, { terms = device.terms }) end)
  measure.line(device.title, "s %s", measure.goal(seconds, "<=", device.goal))
  local peer, deviance, apart = scipy_fit(counts, fit, device.kets), fit.goodness.deviance, 0
  if not peer then
    return measure.line("", "the peer was not run")
  end
  for name, value in pairs(fit.terms) do
    apart = math.max(apart, math.abs(peer.terms[name] - value) / fit.errors[name])
  end
  measure.line("  SciPy, from that answer", "%s for %d steps in %d parameters, ratio %.3g", measure.spell(peer.seconds),
    peer.steps, peer.parameters, peer.seconds / seconds)
  measure.line("", "deviance %.4f against %.4f at its start and %.4f at its end; H within %.2g of its errors", deviance,
    peer.first_deviance, peer.deviance, apart)
  assert(math.abs(peer.first_deviance - deviance) < SAME_MODEL, "the models disagree")
  assert(math.abs(peer.deviance - deviance) < SAME_MAXIMUM and apart < SAME_TERM, "the maxima disagree")
end
