-- What a scan's model lacks: a term, or a rate that changes along the scan.
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local function drawn(terms, plan, device)
  math.randomseed(2)
  return twin.sample(twin.chances(terms, plan, device or { readout = { 0.02, 0.04 } }), 1000)
end

local TIMES = twin.evenly(0.04, 1, 25)

describe("a term that is left out", function()
  it("is named where it explains the counts as well as an effect, and the errors reach the truth", function()
    local truth = { ZX = -6.975385, ZY = -0.7484407, ZZ = 0.09996512, IX = -7.937107, IZ = 0.2522104 }
    local fit = assert(qhi.identify(qhi.load "spec/fixtures/scans/missing-term.csv",
      { terms = "ZX,ZY,ZZ,IX,IZ", reference = truth }))
    local term = fit.missing.terms[1]
    assert.same({ "IY", { "rotations" } }, { term.name, fit.missing.in_place_of })
    assert.near(0.4396, term.value, 3 * term.error)
    support.within_errors(truth, fit, 3)
    assert.matches("^IY = ", support.warning(fit, "missing_term").message)
    assert.same(fit.missing, qhi.parse(require("qhi.formats.fit").write(fit, false)).missing)
  end)

  it("is found with its value, two at once too, and none is where the model is whole", function()
    local truth = { X = 6, Y = 1.5, Z = -0.8 }
    local counts = drawn(truth, { probes = { "Z+", "X+" }, settings = { "X", "Y", "Z" }, times = TIMES })
    local missing = qhi.identify(counts, { terms = "X", effects = "none" }).missing
    assert.same({ 2, true }, { #missing.terms, missing.is_enough })
    for _, term in ipairs(missing.terms) do
      assert.near(truth[term.name], term.value, 4 * term.error)
    end
    assert.same({}, qhi.identify(counts, { terms = "X,Y,Z" }).warnings)
  end)

  it("may be one of a tie that does not hold", function()
    local plan = { probes = { "X+X+" }, settings = { "XI", "YI", "IX", "IY" }, times = TIMES }
    local term = qhi.identify(drawn({ ZI = 5, IZ = 5.1 }, plan), { terms = "ZI+IZ" }).missing.terms[1]
    assert.same({ "ZI", { "IZ" } }, { term.name, term.alike })
    assert.near(-0.1, term.value, 4 * term.error)
  end)

  it("is named for a protocol", function()
    local counts = drawn({ X = 6, Z = 0.5 }, { probes = { "Z+" }, settings = { "X", "Y", "Z" }, times = TIMES })
    local fit = assert(qhi.identify(counts, { protocol = "rabi" }))
    assert.equal("Z", fit.missing.terms[1].name)
    assert.near(0.5, fit.missing.terms[1].value, 0.05)
    assert.matches("script", support.warning(fit, "missing_term").message)
  end)
end)

describe("a rate that changes along the scan", function()
  it("is warned of, and its error reaches the rate at the start", function()
    local counts = qhi.load("spec/fixtures/scans/compressed.csv",
      { probe = "Z+", setting = "Z", columns = { time = "amplitude" } })
    local fit = assert(qhi.identify(counts, { terms = "X", reference = { X = 10 } }))
    assert.matches("^X changes along the scan, by %-", support.warning(fit, "drift").message)
    support.within_errors({ X = 10 }, fit, 2)
  end)

  it("is measured", function()
    local rows = {}
    for k, time in ipairs(TIMES) do
      local plan = { probes = { "Z+" }, settings = { "Z" }, times = { time } }
      rows[k] = twin.chances({ X = 12 * (1 + 0.02 * time) }, plan, { readout = { 0.02, 0.04 } })[1]
    end
    math.randomseed(2)
    local fit = assert(qhi.identify(twin.sample(rows, 20000), { terms = "X" }))
    assert.near(2, tonumber(support.warning(fit, "drift").message:match "by (%S+)%%"), 0.3)
  end)
end)
