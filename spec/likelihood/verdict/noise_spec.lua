-- The errors of the noise, and what caution costs.
local qhi = require "qhi"
local summary = require "qhi.results.summary"
local support = require "spec.support"
local twin = require "spec.device_twin"

local RABI = { probes = { "Z+" }, settings = { "Z" }, times = twin.evenly(0.025, 1, 40) }

local function drawn(terms, plan, device, shots)
  math.randomseed(1)
  return twin.sample(twin.chances(terms, plan, device), shots or 1000)
end

describe("the readout", function()
  it("has the binomial error where two circuits measure nothing else", function()
    local fit = assert(qhi.identify({
      { probe = "Z+", setting = "Z", time = 1, counts = { 9800, 200 } },
      { probe = "Z-", setting = "Z", time = 1, counts = { 500, 9500 } },
    }, { terms = "none", effects = "none" }))
    assert.near(math.sqrt(0.02 * 0.98 / 1e4), fit.noise_errors.readout[1][1], 5e-5)
    assert.near(math.sqrt(0.05 * 0.95 / 1e4), fit.noise_errors.readout[1][2], 5e-5)
    assert.matches("readout   2.00(14)%/5.00(22)%", tostring(fit), 1, true)
  end)

  it("of one qubit takes in the depolarizing, from which it cannot be told", function()
    local fit = assert(qhi.identify(drawn({ X = 9 }, RABI, { readout = { 0.08, 0.12 } }), { terms = "X" }))
    local A, sigmas = fit.noise.readout[1], fit.noise_errors.readout[1]
    assert.same({ 0 }, { fit.noise.depolarizing, fit.noise_errors.depolarizing })
    assert.near(0.08, A[2][1], 3 * sigmas[1])
    assert.near(0.12, A[1][2], 3 * sigmas[2])
    assert.is_true(sigmas[1] < 0.01 and sigmas[2] < 0.01)
    assert.not_matches("depolarizing %d", tostring(fit))
  end)

  it("of two qubits stands beside the depolarizing, and is saved with its errors", function()
    local counts =
      qhi.simulate({ ZX = 0.7 }, support.plan(2, { shots = 2000 }), { depolarizing = 0.05, readout = 0.02 })
    local fit = assert(qhi.identify(counts, { effects = "none" }))
    assert.near(0.05, fit.noise.depolarizing, 3 * fit.noise_errors.depolarizing)
    assert.is_true(fit.noise_errors.depolarizing < 0.005)
    assert.same(fit.noise_errors, assert(qhi.parse(require("qhi.formats.fit").write(fit, false))).noise_errors)
  end)
end)

describe("an effect that widens an error", function()
  it("is not called unseen, and the flag that is named wins the error back", function()
    local counts = drawn({ X = 9 }, RABI, { readout = { 0.02, 0.04 } })
    local fit = assert(qhi.identify(counts, { terms = "X" }))
    local factor, flag = tostring(fit):match "an offset widens the error of X (%S+) times.- %-%-effects (%S+)%."
    assert.near(tonumber(factor), fit.errors.X / qhi.identify(counts, { terms = "X", effects = flag }).errors.X, 0.1)
    assert.not_matches("not seen:[^\n]*offset", tostring(fit))
  end)
end)

describe("an effect larger than working devices have", function()
  it("is warned of, unless it was asked for", function()
    local counts = assert(qhi.load "spec/fixtures/scans/slow-edges.csv")
    local function warning(effects)
      return support.warning(qhi.identify(counts, { terms = "X,Z", effects = effects }), "unusual_effect")
    end
    assert.matches("0.17 rad off their axis", warning("auto").message)
    assert.is_nil(warning "auto,rotations")
  end)

  it("may be leakage", function()
    local function warning(share)
      local counts = qhi.simulate({ X = 0.5 }, support.plan(1, { shots = 1000 }), { effects = { leakage = share } })
      return support.warning(qhi.identify(counts), "unusual_effect")
    end
    assert.matches("level 2 is read in 4%d%% of shots", warning(0.45).message)
    assert.is_nil(warning(0.03))
  end)
end)

describe("a term that is not resolved", function()
  it("prints in the unit of its error", function()
    local fit = assert(qhi.identify(drawn({ X = 9 }, RABI, {}), { terms = "X" }))
    fit.terms.X, fit.errors.X, fit.unit = 1e-8, 2 * math.pi * 5e-3, "us"
    assert.matches("terms %(kHz%)%s+X +0%.0%(5%.0%)\n", summary.text(fit, { hz = true }))
  end)
end)

describe("a spread that is fitted at 0, with no decay", function()
  it("gives no T2*", function()
    local plan = qhi.plan { probes = { "X+" }, measure = { "X", "Y" }, times = twin.evenly(0.05, 1, 20), shots = 200 }
    local counts = qhi.simulate({ Z = 5 }, plan, { seed = 3, readout = 0.02 })
    local fit = assert(qhi.identify(counts, { terms = "Z", effects = "spread", decay = 0 }))
    assert.same({ 0, {} }, { fit.effects[1].value, fit.coherence[1] })
  end)
end)
