-- Small, seeded versions of what scripts/validate.lua measures in full.
local qhi = require "qhi"
local support = require "spec.support"

local plan, warning = support.plan, support.warning
local PAPER_H = support.traceless(support.PAPER_H)

local function mean_squared_error(H, experiment, runs, depolarizing, method)
  local sum = 0
  for seed = 1, runs do
    local counts = qhi.simulate(H, experiment, { seed = seed, depolarizing = depolarizing })
    sum = sum + (assert(qhi.identify(counts, { method = method })).H - H):norm() ^ 2
  end
  return sum / runs
end

-- The share of 95% intervals that hold the truth, and the share of fits that are called poor.
local function coverage(runs, experiment)
  local covered, values, poor = 0, 0, 0
  for seed = 1, runs do
    local truth, fit = experiment(seed)
    for name, value in pairs(fit.terms) do
      covered = covered + (math.abs(value - truth[name]) <= 1.96 * fit.errors[name] and 1 or 0)
      values = values + 1
    end
    poor = poor + (warning(fit, "poor_fit") and 1 or 0)
  end
  assert.is_true(values >= 1000)
  return covered / values, poor / runs
end

describe("the likelihood fit", function()
  it("reaches the Cramer-Rao bound, which the paper's method does not #long", function()
    for _, probes in ipairs { qhi.probes.natural(4), qhi.probes.product(2) } do
      for _, depolarizing in ipairs { 0, 0.02 } do
        local experiment = plan(2, { probes = probes, times = { 0.01 }, shots = 81000 })
        local bound = qhi.precision(PAPER_H, experiment, { depolarizing = depolarizing }).mse
        assert.near(1, mean_squared_error(PAPER_H, experiment, 100, depolarizing) / bound, 0.15)
        assert.is_true(mean_squared_error(PAPER_H, experiment, 20, depolarizing, "tso") > 2 * bound)
      end
    end
  end)

  it("covers the truth at the stated rate, and seldom cries poor_fit #repeats", function()
    for _, case in ipairs { { 1, 1000, 600 }, { 2, 1000, 200, 0.02, { 0.01, 0.05 } }, { 2, 30, 200 } } do
      local qubits, shots, runs, depolarizing, readout = table.unpack(case, 1, 5)
      local covered, poor = coverage(runs, function(seed)
        local H = qhi.random_hamiltonian(1 << qubits, { seed = seed, spread = 1.5 })
        local noise = { seed = seed, depolarizing = depolarizing, readout = readout }
        return qhi.terms(H), qhi.identify(qhi.simulate(H, plan(qubits, { shots = shots }), noise))
      end)
      assert.near(0.95, covered, 0.02)
      assert.is_true(poor <= 0.01)
    end
  end)

  it("gives the scatter of the level spacings", function()
    local levels, squares = PAPER_H:eigh(), 0
    for seed = 1, 200 do
      local fit = qhi.identify(qhi.simulate(PAPER_H, plan(2, { times = { 0.1 } }), { seed = seed }))
      for k = 1, 3 do
        squares = squares + ((fit.spacings[k] - levels[k + 1] + levels[k]) / fit.spacing_errors[k]) ^ 2 / 600
      end
    end
    assert.near(1, squares, 0.2)
  end)

  it("catches amplitude damping, widens the errors and names the worst circuits", function()
    local kraus, single = {}, support.damping(0.1)
    for k = 0, 3 do
      kraus[k + 1] = single[k // 2 + 1]:kron(single[k % 2 + 1]) * qhi.propagator(PAPER_H, 0.1)
    end
    for seed = 1, 10 do
      local fit = qhi.identify(qhi.simulate({ kraus = kraus }, plan(2, { shots = 10000 }), { seed = seed }),
        { effects = "none" })
      assert.matches(fit.goodness.worst[1].probe, warning(fit, "poor_fit").message, 1, true)
      assert.near(math.sqrt(fit.goodness.deviance / fit.goodness.dof), fit.goodness.widened, 0.01)
    end
  end)

  it("finds the noise, or holds it where it is given", function()
    local readout = { { { 0.99, 0.08 }, { 0.01, 0.92 } }, { { 0.96, 0.02 }, { 0.04, 0.98 } } }
    local noise = { exact = true, depolarizing = 0.03, decay = 0.2, readout = readout }
    local counts = qhi.simulate(PAPER_H, plan(2, { times = { 0, 0.1, 0.3 } }), noise)
    local free, held = qhi.identify(counts), qhi.identify(counts, { readout = readout, decay = 0.25 })
    support.near(PAPER_H, free.H, 1e-7)
    assert.near(0.03, free.noise.depolarizing, 1e-7)
    assert.near(0.2, free.noise.decay, 1e-6)
    support.near(qhi.matrix(readout[1]), qhi.matrix(free.noise.readout[1]), 1e-7)
    assert.near(0.25, held.noise.decay, 1e-15)
    assert.equal(0.02, held.noise.readout[2][1][2])
  end)

  it("joins doubling times from no guess, within their joint bound #long", function()
    local ladder = plan(2, { times = { 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4 } })
    local bound = qhi.precision(PAPER_H, ladder).mse
    assert.is_true(mean_squared_error(PAPER_H, ladder, 60) < 1.25 * bound)
    bound = qhi.precision(PAPER_H, ladder, { effects = "none" }).mse
    assert.is_true(qhi.precision(PAPER_H, plan(2, { times = { 0.1 }, shots = 7000 }),
      { effects = "none" }).mse > 5 * bound)
  end)

  it("doubts a leap between times that the shorter one cannot bridge", function()
    local fit = qhi.identify(qhi.simulate({ X = 0.5 }, plan(1, { times = { 1, 1000 }, shots = 100 })))
    assert.truthy(warning(fit, "aliased"))
  end)

  it("gives errors up to four qubits, and above on request", function()
    local counts = qhi.simulate(qhi.random_hamiltonian(32), plan(5, { sample = 300 }))
    assert.is_nil(qhi.identify(counts).errors)
    local fit = qhi.identify(counts, { errors = true })
    assert.near(fit.errors[fit.parameters[7]] ^ 2, fit.covariance:get(7, 7), 1e-15)
    support.within_errors(qhi.terms(qhi.random_hamiltonian(32)), fit, 4.5)
  end)

  it("gives the same estimate on any number of threads", function()
    local counts = qhi.simulate(qhi.random_hamiltonian(32), plan(5, { sample = 512 }))
    support.near(qhi.identify(counts, { threads = 1 }).H, qhi.identify(counts, { threads = 3 }).H, 1e-12)
  end)

  it("says so when it stops short of the maximum", function()
    local optimise = require "qhi.likelihood.search.optimise"
    local stage = optimise.stage
    finally(function() optimise.stage = stage end)
    optimise.stage = function(problem, start, free, _, progress)
      return stage(problem, start, free, { floor = 0.1, tolerance = 1e-12, most = 1 }, progress)
    end
    local fit = qhi.identify(qhi.simulate(PAPER_H, plan(2, { times = { 0.1 } })), { effects = "none" })
    assert.is_false(fit.converged)
    assert.truthy(warning(fit, "not_converged"))
  end)
end)

describe("the bootstrap", function()
  it("agrees with the Fisher errors, and with the scatter of the paper's method", function()
    local experiment = plan(2, { times = { 0.1 } })
    local counts = qhi.simulate(PAPER_H, experiment, { depolarizing = 0.02 })
    local function variance(options) return qhi.identify(counts, options).covariance:trace() end
    assert.near(1, variance { bootstrap = 200 } / variance {}, 0.12)
    local scatter = mean_squared_error(PAPER_H, experiment, 200, 0.02, "tso") / 4
    assert.near(1, variance { method = "tso", bootstrap = 200 } / scatter, 0.15)
  end)

  it("stays on the estimate's branch at the tie", function()
    local counts = qhi.simulate({ X = math.pi / 2 }, plan(1), { depolarizing = 0.05 })
    for _, method in ipairs { "tso", "ml" } do
      assert.is_true(qhi.identify(counts, { method = method, bootstrap = 100 }).errors.X < 0.02)
    end
  end)
end)

describe("few circuits", function()
  for qubits = 3, 5 do
    it(("reach a dense H of %d qubits from 100 of 100 cold starts #repeats"):format(qubits), function()
      for seed = 1, 100 do
        local H = qhi.random_hamiltonian(1 << qubits, { seed = seed, spread = 3 })
        local experiment = plan(qubits, { sample = 16 << qubits, seed = seed, shots = 10000 })
        local fit = assert(qhi.identify(qhi.simulate(H, experiment, { seed = seed }),
          { errors = false, effects = seed > 5 and "none" or "auto" })) -- the search is the same, and far shorter
        support.near(H, fit.H, 0.03 * H:norm())
      end
    end)
  end

  it("may be a run that stopped halfway, or a grid with holes", function()
    local rows = support.listed(qhi.simulate(PAPER_H, plan(2, { times = { 0.1 } })))
    local holes = {}
    for k, row in ipairs(rows) do
      holes[#holes + 1] = k % 5 > 1 and row or nil
    end
    for _, part in ipairs { holes, table.move(rows, 1, 80, 1, {}) } do
      support.within_errors(qhi.terms(PAPER_H), assert(qhi.identify(part)), 4)
    end
  end)

  it("are refused if they leave something free, which is named", function()
    local counts = qhi.simulate({ ZI = 0.3, IZ = 0.2 }, plan(2, { probes = { { 1, 1, 0, 0 }, { 1, "i", 0, 0 } } }))
    support.fails("incomplete", "leave ZI free", qhi.identify(counts, { terms = "ZI,IZ" }))
    support.fails("incomplete", "free",
      qhi.identify(qhi.simulate(qhi.random_hamiltonian(64), plan(6, { sample = 20 }))))
  end)

  it("are refused past the limits", function()
    local function one_circuit(qubits)
      return { { probe = ("Z+"):rep(qubits), setting = ("X"):rep(qubits), outcome = ("0"):rep(qubits), count = 1 } }
    end
    support.fails("too_large", "name its terms", qhi.identify(one_circuit(11)))
    support.fails("too_large", "limit of 20", qhi.identify(one_circuit(21), { terms = ("Z"):rep(21) }))
  end)
end)

describe("named terms", function()
  local function chain(qubits)
    local names, H = qhi.models.spin_chain(qubits), {}
    for k, name in ipairs(names) do
      H[name] = 1 + 0.2 * math.sin(k)
    end
    return H, names
  end

  it("cover the truth at the stated rate on state vectors #repeats", function()
    local H, names = chain(7)
    local covered, poor = coverage(100, function(seed)
      local counts = qhi.simulate(H, plan(7, { times = { 0.4 }, sample = 24, seed = seed }), { seed = seed })
      return H, assert(qhi.identify(counts, { terms = names }))
    end)
    assert.near(0.95, covered, 0.02)
    assert.is_true(poor <= 0.01)
  end)

  it("work past the reach of a matrix", function()
    local H, names = chain(12)
    local counts = qhi.simulate(H, plan(12, { times = { 0.4 }, sample = 16, shots = 10000 }))
    local fit = assert(qhi.identify(counts, { terms = names }))
    assert.is_nil(fit.H)
    support.within_errors(H, fit, 4)
  end)

  it("show a missing term as poor_fit", function()
    for _, qubits in ipairs { 3, 7 } do
      local H, names = chain(qubits)
      H["XZ" .. ("I"):rep(qubits - 2)] = 0.2
      local counts = qhi.simulate(H, plan(qubits, { times = { 0.4 }, sample = 32, shots = 10000 }))
      assert.matches("a term may be missing", warning(qhi.identify(counts, { terms = names }), "poor_fit").message)
    end
  end)
end)
