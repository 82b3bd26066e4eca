-- Physical models, and circuits that leave qubits unread.
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local function drawn(terms, scan, device)
  math.randomseed(3)
  return qhi.counts(twin.sample(twin.chances(terms, scan, device or {}), 1000))
end

describe("a model", function()
  local SCAN = { probes = { "Z+Z+" }, settings = { "ZZ", "YI" }, times = twin.evenly(0.1, 3, 30) }

  it("has named parameters over weighted words, beside a part that is known", function()
    local fit = qhi.identify(drawn({ XI = 1.5, IX = 0.75, ZZ = 2 }, SCAN),
      { terms = { Omega = { XI = 0.5, X2 = 0.25 } }, known = { ZZ = 2 } })
    support.within_errors({ Omega = 3 }, fit, 3)
    assert.is_true(fit.errors.Omega < 0.03 and fit.terms.ZZ == nil and #fit.warnings == 0)
  end)

  it("may have a stiff known part", function()
    local fit = qhi.identify(drawn({ XI = 1, IX = 1, ZZ = 1e4, ZI = -1e4, IZ = -1e4 }, SCAN),
      { terms = "XI+IX", known = { ZZ = 1e4, ZI = -1e4, IZ = -1e4 }, effects = "none" })
    support.within_errors({ ["XI+IX"] = 1 }, fit, 3)
  end)

  it("that is undetermined comes with terms that are not #long", function()
    local counts = drawn({ ZX = 2, IX = 0.7 },
      { probes = { "Z+Z+", "Z-Z+" }, settings = { "IX", "IY", "IZ" }, times = SCAN.times })
    local _, message, code = qhi.identify(counts)
    assert.equal("incomplete", code)
    support.within_errors({ ZX = 2, IX = 0.7 },
      assert(qhi.identify(counts, { terms = message:match "%-%-terms ([%u,]+)" })),
      3.5, 0.3)
  end)
end)

describe("a qubit that is not read", function()
  it("has no readout error fitted, and the other has", function()
    local fit = qhi.identify(drawn({ ZX = 2, IX = 0.7 }, { probes = { "Z+Z+", "Z-Z+" }, settings = { "IY", "IZ" },
      times = twin.evenly(0.1, 3, 30) }, { readout = { 0.02, 0.08 } }),
        { terms = "ZX,IX", effects = "none", depolarizing = 0 })
    support.near(qhi.matrix { { 0.98, 0.08 }, { 0.02, 0.92 } }, qhi.matrix(fit.noise.readout[2]), 0.02)
    assert.same({ { 1, 0 }, { 0, 1 } }, fit.noise.readout[1])
  end)

  it("is left out of the paper's method, with a note", function()
    local counts = qhi.simulate({ ZX = 0.4 }, support.plan(2))
    local whole = qhi.identify(counts, { method = "tso" })
    local fit = qhi.identify(counts:add({ probe = "Z+Z+", setting = "IX", time = 1 }, { 5, 5 }), { method = "tso" })
    assert.same(whole.terms, fit.terms)
    assert.matches("1 circuit that did not read every qubit", tostring(fit))
  end)
end)
