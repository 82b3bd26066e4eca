-- The statistical figures of docs/accuracy.md: `make validate`, or with ONLY=name one of them. All are seeded.
-- ONLY=slice runs a few draws of the parts that have limits, as CI does.
package.path = "./?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local qhi = require "qhi"
local paper = dofile "scripts/paper/common.lua"

---@type table<string, fun()>
local checks = {}

---@param H qhi.Matrix
---@return qhi.Matrix
local function traceless(H)
  return H - qhi.identity((H:size())) * (H:trace() / H:size())
end

---@param probes qhi.Probes
---@param times number[]
---@param shots integer
---@param sample integer?
---@param seed integer?
---@return qhi.Plan
local function plan_of(probes, times, shots, sample, seed)
  return qhi.plan { probes = probes, measure = qhi.measure.cube(probes.qubits), times = times,
    shots = shots, sample = sample, seed = seed }
end

---@param H qhi.Matrix traceless
---@param plan qhi.Plan
---@param depolarizing number
---@param method string
---@param runs integer
---@return string ratio of the mean squared error to the bound, with its standard error
local function over_bound(H, plan, depolarizing, method, runs)
  local bound = assert(qhi.precision(H, plan, { depolarizing = depolarizing, effects = "none" })).mse
  local sum, squares = 0, 0
  for seed = 1, runs do
    local counts = qhi.simulate(H, plan, { seed = seed, depolarizing = depolarizing })
    local ratio = (assert(qhi.identify(counts,
      { method = method, errors = false, effects = method == "ml" and "none" or nil })).H - H):norm() ^ 2 / bound
    sum, squares = sum + ratio, squares + ratio ^ 2
  end
  return ("%.2f +- %.2f"):format(sum / runs, math.sqrt((squares / runs - (sum / runs) ^ 2) / runs))
end

function checks.efficiency()
  print "Mean squared error over the Cramer-Rao bound: the paper's scaling example, t = 0.01, 729,000 copies a probe"
  local H = paper.ONE_QUBIT
  for qubits, runs in ipairs { 4000, 1000, 200, 30 } do
    for _, probes in ipairs { qhi.probes.natural(1 << qubits), qhi.probes.product(qubits) } do
      local plan = plan_of(probes, { 0.01 }, 729000 // 3 ^ qubits)
      print(("  %d qubits, %s probes, %d runs: likelihood %s, with 2%% depolarizing %s; TSO %s")
        :format(qubits, probes.family, runs,
        over_bound(traceless(H), plan, 0, "ml", runs), over_bound(traceless(H), plan, 0.02, "ml", runs),
          over_bound(traceless(H), plan, 0, "tso", runs)))
    end
    H = H:kron(paper.ONE_QUBIT)
  end
end

---@param title string
---@param runs integer
---@param experiment fun(seed: integer): qhi.Terms, qhi.Counts, qhi.IdentifyOptions?
local function calibrate(title, runs, experiment)
  local covered, values, raised = 0, 0, { poor_fit = 0, not_converged = 0 }
  for seed = 1, runs do
    local truth, counts, options = experiment(seed)
    local fit = assert(qhi.identify(counts, options))
    for name, sigma in pairs(fit.errors) do
      covered, values = covered + (math.abs(fit.terms[name] - truth[name]) <= 1.96 * sigma and 1 or 0), values + 1
    end
    for _, warning in ipairs(fit.warnings) do
      raised[warning.code] = (raised[warning.code] or 0) + 1
    end
  end
  print(("  %-58s %.1f%% of %5d; poor_fit in %d of %d; not converged in %d")
    :format(title, 100 * covered / values, values, raised.poor_fit, runs,
    raised.not_converged))
end

function checks.coverage()
  print "True values within the 95% interval, and false alarms"
  local noisy = { depolarizing = 0.02, readout = { 0.01, 0.05 } }
  for _, case in ipairs {
    { "1 qubit, 1,000 shots", 1, 2000, 2, 1000, {} },
    { "1 qubit, 1,000 shots, noisy", 1, 2000, 2, 1000, noisy },
    { "2 qubits, 1,000 shots", 2, 1000, 2, 1000, {} },
    { "2 qubits, 1,000 shots, noisy", 2, 1000, 2, 1000, noisy },
    { "2 qubits, 10 shots", 2, 500, 2, 10, {} },
    { "2 qubits, 10,000 shots, spread x t = 0.02: rare outcomes", 2, 1000, 0.02, 10000, {} },
    { "3 qubits, 100 shots, spread x t = 0.1: rare outcomes", 3, 200, 0.1, 100, {} },
    { "3 qubits, 1,000 shots, noisy", 3, 200, 2, 1000, noisy },
    { "3 qubits, 128 random circuits, 1,000 shots", 3, 200, 2, 1000, {}, 128 },
  } do
    local title, qubits, runs, spread, shots, noise, sample = table.unpack(case)
    calibrate(title, runs, function(seed)
      local H = qhi.random_hamiltonian(1 << qubits, { seed = seed, spread = spread })
      local plan = plan_of(qhi.probes.product(qubits, sample and 6 or 4), { 1 }, shots, sample, seed)
      return qhi.terms(H), qhi.simulate(H, plan,
        { seed = seed, depolarizing = noise.depolarizing, readout = noise.readout })
    end)
  end
  calibrate("chain of 8, named terms, 32 circuits, 1,000 shots", 200, function(seed)
    local terms, H = qhi.models.spin_chain(8), {}
    for k, name in ipairs(terms) do
      H[name] = 1 + 0.2 * math.sin(seed + 2.4 * k)
    end
    return H, qhi.simulate(H, plan_of(qhi.probes.product(8, 6), { 0.4 }, 1000, 32, seed),
      { seed = seed }), { terms = terms }
  end)
end

function checks.damping()
  local damping, caught, runs =
    { qhi.matrix { { 1, 0 }, { 0, 0.9 ^ 0.5 } }, qhi.matrix { { 0, 0.1 ^ 0.5 }, { 0, 0 } } }, 0, 200
  for seed = 1, runs do
    local U, kraus = qhi.propagator(qhi.random_hamiltonian(4, { seed = seed, spread = 2 }), 1), {}
    for k = 0, 3 do
      kraus[k + 1] = damping[k // 2 + 1]:kron(damping[k % 2 + 1]) * U
    end
    local fit = qhi.identify(qhi.simulate({ kraus = kraus }, plan_of(qhi.probes.product(2), { 1 }, 10000),
      { seed = seed }))
    caught = caught + (fit.goodness.widened > 1 and 1 or 0)
  end
  print(("10%% amplitude damping on each of two qubits, 10,000 shots: poor_fit in %d of %d"):format(caught, runs))
end

function checks.times()
  local H, probes = traceless(paper.TWO_QUBITS), qhi.probes.natural(4)
  local doubling, even, plain = {}, {}, { effects = "none" }
  for k = 1, 64 do
    doubling[k], even[k] = k <= 7 and 0.1 * 2 ^ (k - 1) or nil, 0.1 * k
  end
  for _, times in ipairs { doubling, even } do
    local plan, short = plan_of(probes, times, 1000), plan_of(probes, { 0.1 }, 1000 * #times)
    print(("%d times from 0.1 to 6.4: error over their joint bound %s; the bound at 0.1 alone is %.2f times that one")
      :format(#times,
      over_bound(H, plan, 0, "ml", 300), qhi.precision(H, short, plain).mse / qhi.precision(H, plan, plain).mse))
  end
end

function checks.cold()
  for qubits = 3, 5 do
    local reached, runs = 0, 200
    for seed = 1, runs do
      local H = qhi.random_hamiltonian(1 << qubits, { seed = seed, spread = 3 })
      local plan = plan_of(qhi.probes.product(qubits, 6), { 1 }, 10000, 16 << qubits, seed)
      local fit = qhi.identify(qhi.simulate(H, plan, { seed = seed }), { errors = false })
      reached = reached + (fit and (fit.H - H):norm() < 0.04 * H:norm() and 1 or 0)
    end
    print(("%d qubits, 16d random circuits, spread x t = 3, no guess: %d of %d reach the true H")
      :format(qubits, reached, runs))
  end
end

function checks.slice()
  for _, name in ipairs { "scans", "protocols", "effects", "chip", "chip_pulses", "signals", "bring_up",
    "disguises" } do
    assert(loadfile(("scripts/validate/%s.lua"):format(name)))("slice")
  end
end

io.stdout:setvbuf "line"
for _, name in ipairs(arg[1] and arg
  or { "efficiency", "coverage", "damping", "times", "cold", "scans", "protocols", "effects", "misfit", "warnings",
    "design", "chip", "chip_pulses", "signals", "channel", "joint", "bring_up", "disguises" }) do
  (checks[name] or assert(loadfile(("scripts/validate/%s.lua"):format(name))))()
end
os.exit(limits.broken == 0, true)
