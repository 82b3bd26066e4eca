-- Work that is timed both in this tree and in an older release, so it uses only what both offer. All is seeded.
local measure = require "measure"
local qhi = require "qhi"
local stopwatch = require "stopwatch"

---@class bench.Work
---@field seconds number
---@field answer number on which two builds must agree, such as the deviance
---@field variance number? the terms' summed variance, on which they must agree too
---@field error number?
---@field longest number? wait between two calls of `progress`

---@type table<string, function>
local works = {}

---@param counts qhi.Counts
---@param terms string[]?
---@return bench.Work
---@return qhi.Fit
local function fitted(counts, terms)
  local fit, seconds, longest = measure.sliced(counts, { terms = terms, effects = "none" })
  if seconds < 3 then
    seconds = measure.time(function() return qhi.identify(counts, { terms = terms, effects = "none" }) end)
  end
  local variance = 0
  for _, sigma in pairs(fit.errors or {}) do
    variance = variance + sigma ^ 2
  end
  return { seconds = seconds, answer = fit.goodness.deviance, variance = variance, longest = longest }, fit
end

---@param qubits integer
---@param circuits integer
---@param shots integer
---@param time number
---@return qhi.Plan
local function random_circuits(qubits, circuits, shots, time)
  return qhi.plan { probes = qhi.probes.product(qubits, 6), measure = qhi.measure.cube(qubits), times = { time },
    shots = shots, sample = circuits, seed = 1 }
end

---Where two outcomes are equally likely, rounding decides a draw. So the second build reads the first one's counts.
---@param H qhi.Terms
---@param plan qhi.Plan
---@param noise qhi.SimulateOptions?
---@return qhi.Counts
local function same_counts(H, plan, noise)
  local path = ("%s/%d-%d.csv"):format(os.getenv "BENCH_FOLDER", plan.qubits, #plan)
  local saved <close> = io.open(path)
  assert(saved or qhi.simulate(H, plan, noise):save(path))
  return assert(qhi.load(path))
end

---@param terms string[]
---@param value fun(k: integer): number
---@param plan qhi.Plan
---@return bench.Work
local function named(terms, value, plan)
  local H = {}
  for k, name in ipairs(terms) do
    H[name] = value(k)
  end
  local work, fit = fitted(same_counts(H, plan), terms)
  for name, truth in pairs(H) do
    work.error = math.max(work.error or 0, math.abs(fit.terms[name] - truth))
  end
  return work
end

---@param qubits integer
---@return bench.Work
function works.likelihood(qubits)
  local _, data = measure.experiment(qhi.probes.product(qubits), 1)
  return (fitted(data[1]))
end

---@param qubits integer
---@return bench.Work
function works.neighbours(qubits)
  return named(qhi.models.chain(qubits, 2), function(k) return math.sin(2.4 * k * k) end,
    random_circuits(qubits, 200, 1000, 0.3))
end

---@param qubits integer
---@return bench.Work
function works.chain(qubits)
  return named(qhi.models.spin_chain(qubits), function(k) return 1 + 0.2 * math.sin(2.4 * k) end,
    random_circuits(qubits, 32, 10000, 0.4))
end

---@param qubits integer
---@return bench.Work
function works.dense(qubits)
  local H = qhi.random_hamiltonian(1 << qubits, { seed = 1, spread = 3 })
  local work, fit = fitted(qhi.simulate(H, random_circuits(qubits, 16 << qubits, qubits > 6 and 100000 or 10000, 1)))
  work.error = (fit.H - H):norm() / H:norm()
  return work
end

---@param qubits integer
---@return bench.Work
function works.stream(qubits)
  local H = qhi.random_hamiltonian(1 << qubits, { seed = 1, spread = 2 })
  local plan = qhi.plan { probes = qhi.probes.product(qubits), measure = qhi.measure.cube(qubits), shots = 100 }
  local device, stream, seconds = { kraus = { qhi.propagator(H, 1) } }, assert(qhi.stream(plan)), 0
  for part in plan:by_probe() do
    local counts, start = qhi.simulate(device, part, { seed = 1 }), measure.now()
    assert(stream:add(counts))
    seconds = seconds + measure.now() - start
  end
  local start, fit = measure.now(), assert(stream:identify())
  return { seconds = seconds + measure.now() - start, answer = fit.H:norm(), error = (fit.H - H):norm() / H:norm() }
end

---Its seconds are the sum over four numbers of shots, on one thread.
---@param qubits integer
---@return bench.Work
function works.simulator(qubits)
  local H, work = qhi.random_hamiltonian(1 << qubits, { seed = 1, spread = 2 }), { seconds = 0, answer = 0 }
  for _, shots in ipairs { 100, 1000, 1000000, 1000000000 } do
    local plan = qhi.plan { probes = qhi.probes.product(qubits), measure = qhi.measure.cube(qubits), shots = shots }
    local seconds, counts = measure.time(function() return qhi.simulate(H, plan, { threads = 1 }) end)
    work.seconds, work.answer = work.seconds + seconds, work.answer + qhi.identify(counts, { method = "tso" }).H:norm()
  end
  return work
end

---@param qubits integer
---@return bench.Work
function works.csv(qubits)
  local _, data = measure.experiment(qhi.probes.product(qubits), 1)
  local path = os.getenv "BENCH_FOLDER" .. "/counts.csv"
  os.remove(path)
  assert(data[1]:save(path))
  local file <close> = assert(io.open(path))
  local seconds, read = measure.time(function() return qhi.load(path) end)
  assert(stopwatch.sum(read) == stopwatch.sum(data[1]), "the counts differ")
  return { seconds = seconds, answer = file:seek "end" }
end

local SCANS = {
  t1 = { H = {}, probes = { "Z-" }, measure = { "Z" }, times = 50, step = 4, effect = "relaxation", rate = 1 / 60 },
  ramsey = { H = { Z = 0.23 }, probes = { "X+" }, measure = { "X", "Y" }, times = 60, step = 1.5, effect = "dephasing",
    rate = 1 / 40 },
  cross_resonance = { H = { IX = 1.9, IY = -0.4, IZ = 0.1, ZX = 6.3, ZY = 0.8, ZZ = 0.3 }, probes = { "Z+Z+", "Z-Z+" },
    measure = { "IX", "IY", "IZ" }, times = 81, step = 0.0125, rate = 0.1 },
}

---A common scan, in microseconds, with the effects chosen.
---@param name string
---@return bench.Work
---@return qhi.Fit
---@return table problem for scans.py
function works.scan(name)
  local scan, times, terms, circuits = SCANS[name], {}, {}, {}
  local truth = { rate = scan.rate }
  for k = 1, scan.times do
    times[k] = k * scan.step
  end
  for term, value in pairs(scan.H) do
    terms[#terms + 1], truth[term] = term, value
  end
  table.sort(terms)
  local plan = qhi.plan { probes = scan.probes, measure = scan.measure, times = times, shots = 500 }
  local counts = same_counts(terms[1] and scan.H or { Z = 0 }, plan, { readout = { 0.02, 0.05 },
    effects = scan.effect and { [scan.effect] = scan.rate }, decay = not scan.effect and scan.rate or nil })
  local seconds, fit = measure.time(function() return qhi.identify(counts, { terms = terms }) end)
  for circuit in counts:circuits() do
    circuits[#circuits + 1] =
      { probe = circuit.probe, setting = circuit.setting, time = circuit.time, counts = counts:get(circuit) }
  end
  return { seconds = seconds, answer = fit.goodness.deviance }, fit, { name = name, truth = truth, circuits = circuits }
end

return works
