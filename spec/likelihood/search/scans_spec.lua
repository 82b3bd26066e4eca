-- Simulated files on which a lesser search is silently wrong, with the Hamiltonians that made them.
local json = require "dkjson"
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local function case(folder, name, options)
  local path = "spec/fixtures/" .. folder
  local given = json.decode(support.read(path .. "/truth.json"))[name .. ".csv"]
  options = options or {}
  options.terms = given.flags[2]
  for term, value in (given.flags[4] or ""):gmatch "(%a+)=([^,]+)" do
    options.reference = options.reference or {}
    options.reference[term] = tonumber(value)
  end
  return assert(qhi.identify(qhi.load(("%s/%s.csv"):format(path, name)), options)), given.truth
end

local function is_near(truth, terms, fit)
  for name, value in pairs(terms) do
    if math.abs(value - (truth[name] or 0)) > 3 * fit.errors[name] then
      return false
    end
  end
  return true
end

describe("the search", function()
  for folder, names in pairs {
    scans = { "runs-away", "lesser-maximum", "late-start", "uneven-times", "false-aliased", "one-probe" },
    effects = { "offset-rabi", "offset-two-times", "over-rotation", "t1-rabi", "t1-grid" },
  } do
    for _, name in ipairs(names) do
      it("finds the truth of " .. name .. ", and has no doubt", function()
        local fit, truth = case(folder, name)
        support.within_errors(truth, fit, 3)
        assert.same({}, fit.warnings)
      end)
    end
  end

  for _, name in ipairs { "invents-zz", "few-circuits", "rabi-sign", "swap-sign", "single-shots" } do
    it("answers " .. name .. " with the truth, and names its rivals #long", function()
      local fit, truth = case("scans", name)
      support.within_errors(truth, fit, 3)
      assert.is_true(#fit.rivals > 0 and #fit.warnings == 1 and fit.warnings[1].code == "aliased")
    end)
  end

  it("lists the truth among the rivals where two terms can change places, and takes it given a reference", function()
    local fit, truth = case("scans", "z-only")
    local near = 0
    for _, rival in ipairs(fit.rivals) do
      near = near + (is_near(truth, rival.terms, fit) and 1 or 0)
      assert.near(fit.goodness.deviance, rival.deviance, 14)
    end
    assert.equal(1, near)
    fit = case("scans", "z-only", { reference = { ZX = 4e6, IX = -9e6 } })
    support.within_errors(truth, fit, 3)
    assert.same({}, fit.warnings)
  end)

  it("says which sign is open, and a circuit that does settle it", function()
    local fit, truth = case("scans", "rabi-sign")
    local probe, setting, time = fit.warnings[1].message:match "the sign of X.*probe (%S+) setting (%S+) time ([^,]+)"
    local plan = { probes = { probe }, settings = { setting }, times = { tonumber(time) } }
    assert.is_true(twin.deviance(twin.chances(truth, plan, {}), twin.chances(fit.rivals[1].terms, plan, {}), 100) > 100)
    fit = case("scans", "rabi-sign", { reference = { X = -1e6 } })
    support.within_errors({ X = -truth.X }, fit, 3)
    assert.same({}, fit.warnings)
  end)

  it("measures the offset of a Rabi scan", function()
    math.randomseed(1)
    local scan = { probes = { "Z+" }, settings = { "Z" }, times = twin.evenly(0.02, 1, 50) }
    local counts = twin.sample(twin.chances({ X = 14 }, scan, { offset = 0.004, readout = { 0.01, 0.03 } }), 1000)
    local offset = qhi.identify(counts, { terms = "X" }).effects[1]
    assert.near(0.004, offset.value, 3 * offset.error)
    assert.is_true(offset.error < 5e-4)
  end)

  it("does not call a fit aliased because it is poor", function()
    local fit = case("effects", "t1-grid", { effects = "none" })
    assert.is_true(support.warning(fit, "poor_fit") and not support.warning(fit, "aliased"))
    assert.is_nil(support.warning(case("scans", "false-aliased", { effects = "none" }), "aliased"))
  end)

  it("gives the same answer on any number of threads", function()
    assert.same(case("scans", "late-start", { threads = 1 }).terms, case("scans", "late-start", { threads = 3 }).terms)
  end)
end)
