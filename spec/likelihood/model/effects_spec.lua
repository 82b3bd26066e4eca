-- Every effect in the simulator, the fit, the planner and a saved fit, against a twin written from the definitions.
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local H, READOUT = { ZX = 2.1, IX = -0.9, IZ = 0.5, ZI = 1.3 }, { 0.02, 0.05 }
local TERMS = "ZX,IX,IZ,ZI"
local SCAN = { probes = { "Z+Z+", "Z-X+", "X+Y-", "Y+Z-" }, settings = { "ZZ", "XY", "YX", "IX", "YI" },
  times = twin.evenly(0, 3, 16) }
local GRID =
  { probes = qhi.probes.product(2):labels(), settings = qhi.measure.cube(2):labels(), times = { 0, 0.3, 1.2 } }

local function plan_of(scan, shots)
  return qhi.plan { probes = scan.probes, measure = scan.settings, times = scan.times, shots = shots }
end

local function drawn(terms, scan, device, shots)
  math.randomseed(7)
  return qhi.counts(twin.sample(twin.chances(terms, scan, device), shots or 2000))
end

local function entry(fit, name, on, part)
  for _, one in ipairs(fit.effects) do
    if one.name == name and one.on == on and one.part == part then
      return one
    end
  end
  error(("no %s on %s"):format(name, on))
end

local function has(fit, value, name, on, part)
  local found = entry(fit, name, on, part)
  assert.near(value, found.value, 3.5 * found.error, name)
  assert.is_true(found.error < math.abs(value) / 4, name)
end

local function says(fit, fragment)
  assert.matches(fragment, tostring(fit))
end

-- The twin's device, and the same in qhi's words.
local DEVICES = {
  offset = { { offset = -0.04 }, { offset = -0.04 } },
  relaxation = { { relaxation = { 0.1, 0.2 } }, { relaxation = { 0.1, 0.2 } } },
  dephasing = { { dephasing = { 0, 0.15 } }, "dephasing:2=0.15" },
  preparation = { { preparation = { 0.06, 0.03 } }, { preparation = { 0.06, 0.03 } } },
  rotations = { { angle = 0.04, phase = { 0.1, 0 } }, "rotations=0.04,rotations:1:phase=0.1" },
  spread = { { spread = { IX = 0.25 } }, { spread = { IX = 0.25 } } },
  telegraph = { { telegraph = { 0.4, 0 } }, "telegraph:1=0.4" },
  lindblad = { { jumps = { XX = 0.05 } },
    { { name = "lindblad", value = 0.1, jump = qhi.pauli { XX = math.sqrt(0.5) } } } },
}

describe("the effect", function()
  for name, pair in pairs(DEVICES) do
    local device, effects = pair[1], pair[2]
    device.readout = READOUT

    it(name .. " is simulated as the twin has it", function()
      local counts = qhi.simulate(H, plan_of(SCAN, 1), { exact = true, effects = effects, readout = READOUT })
      for _, row in ipairs(twin.chances(H, SCAN, device)) do
        local seen = counts:get { probe = row.probe, setting = row.setting, time = row.time }
        for m, outcome in ipairs(counts.measure:outcomes(row.setting)) do
          assert.near(row.chances[m], seen[outcome] or 0, name == "spread" and 2e-5 or 1e-9)
        end
      end
    end)

    it(name .. " leaves H right when it is held at its value, or fitted #long", function()
      local counts = drawn(H, name == "lindblad" and GRID or SCAN, device)
      for _, choice in ipairs { effects, name == "lindblad" and name or "auto" } do
        local fit = assert(qhi.identify(counts, { terms = TERMS, effects = choice }))
        support.within_errors(H, fit, 3.5)
        assert.same({}, fit.warnings)
      end
      assert.truthy(support.warning(qhi.identify(counts, { terms = TERMS, effects = "none" }), "poor_fit"))
    end)
  end

  it("crosstalk moves the shots that its definition says, and is found", function()
    local effects = { { name = "crosstalk", on = 1, with = 2, part = "01>10", value = 0.05 } }
    local circuit, plan = { probe = "X+Y-", setting = "ZZ", time = 0 }, plan_of(SCAN, 4000)
    local seen = qhi.simulate(H, plan, { exact = true, effects = effects }):get(circuit)
    assert.near(1050, seen["10"], 1e-6)
    assert.near(950, seen["01"], 1e-6)
    has(qhi.identify(qhi.simulate(H, plan, { effects = effects }), { terms = TERMS }), 0.05, "crosstalk", 1, "01>10")
  end)

  it("leakage that is held is given back as it is", function()
    local fit = qhi.identify(qhi.load "spec/fixtures/effects/leakage.csv", { effects = "leakage=0.25" })
    assert.same({ { name = "leakage", on = 1, value = 0.25 } }, fit.effects)
  end)

  it("leakage is counted, and H fitted to the other shots", function()
    local fit = qhi.identify(qhi.load "spec/fixtures/effects/leakage.csv")
    support.within_errors({ X = 0.6 }, fit, 3)
    has(fit, 0.3, "leakage", 1)
    fit = qhi.identify(qhi.simulate(H, plan_of(SCAN, 500), { effects = "leakage:2=0.1" }), { terms = TERMS })
    support.within_errors(H, fit, 3.5)
    has(fit, 0.1, "leakage", 2)
  end)

  it("lindblad finds a jump operator and its rate", function()
    local fit = qhi.identify(drawn(H, GRID, DEVICES.lindblad[1], 20000), { terms = TERMS, effects = "lindblad" })
    assert.near(0.1, fit.effects[1].value, 0.01)
    assert.near(math.sqrt(0.5), math.abs((fit.effects[1].jump:get(1, 4))), 0.05)
  end)

  it("offset is found on a qutrit", function()
    local truth = qhi.random_hamiltonian(3, { spread = 1.2 })
    local plan = qhi.plan { probes = qhi.probes.mub(3), measure = qhi.measure.mub(3), times = { 1, 2 }, shots = 5000 }
    local counts = qhi.counts(plan)
    for circuit in plan:circuits() do
      local late =
        qhi.plan { probes = plan.probes, measure = plan.measure, times = { circuit.time + 0.2 }, shots = 5000 }
      counts:add(circuit, qhi.simulate(truth, late, { seed = circuit.time // 1 | 0 })
        :get { probe = circuit.probe, setting = circuit.setting, time = circuit.time + 0.2 })
    end
    local fit = qhi.identify(counts)
    support.within_errors(qhi.terms(truth), fit, 3.5)
    has(fit, 0.2, "offset")
  end)
end)

describe("a fit with effects", function()
  local DEVICE =
    { offset = -0.04, relaxation = { 0.1, 0.2 }, dephasing = { 0.05, 0.1 }, angle = 0.04, readout = READOUT }
  local counts = drawn(H, SCAN, DEVICE, 5000)
  local fit = assert(qhi.identify(counts, { terms = TERMS }))

  it("gives them with errors, and T1 and T2 as a lab measures them", function()
    has(fit, -0.04, "offset")
    has(fit, 0.04, "rotations", 2, "angle")
    for q, times in ipairs(fit.coherence) do
      assert.near(1 / DEVICE.relaxation[q], times.t1, 3.5 * times.t1_error)
      assert.near(1 / (DEVICE.relaxation[q] / 2 + DEVICE.dephasing[q]), times.t2, 3.5 * times.t2_error)
    end
    says(fit, "pulses 0%.0%d+%(%d+%) short")
    says(fit, "Looked for and not seen: [^\n]*telegraph")
    assert.same({}, fit.warnings)
  end)

  it("is saved whole, and its effects simulate the device again", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    assert(fit:save(path))
    local opened = assert(qhi.load(path))
    assert.equal(tostring(fit), tostring(opened))
    assert.same({ fit.effects, fit.coherence }, { opened.effects, opened.coherence })
    local again = qhi.simulate(opened.terms, plan_of(SCAN, 5000), { effects = opened.effects, readout = READOUT })
    has(qhi.identify(again, { terms = TERMS }), -0.04, "offset")
  end)

  it("has the errors that the planner foretells, and those of a bootstrap", function()
    local named = "offset,relaxation,dephasing,rotations"
    local own = qhi.identify(counts, { terms = TERMS, effects = named })
    local options = { terms = TERMS, readout = READOUT,
      effects = { offset = -0.04, relaxation = DEVICE.relaxation, dephasing = DEVICE.dephasing, rotations = 0.04 } }
    local planned = qhi.precision(H, plan_of(SCAN, 5000), options)
    options.known_noise = { "offset" }
    assert.is_true(qhi.precision(H, plan_of(SCAN, 5000), options).errors.ZX < 0.8 * planned.errors.ZX)
    local resampled = qhi.identify(counts, { terms = TERMS, effects = named, bootstrap = 40 })
    for name, sigma in pairs(own.errors) do
      assert.near(1, planned.errors[name] / sigma, 0.1, name)
      assert.near(1, resampled.errors[name] / sigma, 0.35, name)
    end
  end)

  it("needs no Hamiltonian for a T1 scan", function()
    for longest, most_error in pairs { [100] = 15, [300] = 3, [1000] = 3 } do
      local scan = { probes = { "Z-" }, settings = { "Z" }, times = twin.evenly(0, longest, 31) }
      local times = qhi.identify(drawn({}, scan, { relaxation = 0.01, readout = READOUT }), { terms = {} }).coherence[1]
      assert.near(100, times.t1, 3 * times.t1_error)
      assert.is_true(times.t1_error < most_error and times.t2 == nil)
    end
  end)

  it("is not trapped on one frequency of a beat", function()
    local scan = { probes = { "X+" }, settings = { "X", "Y" }, times = twin.evenly(1, 100, 100) }
    local beat = qhi.identify(drawn({ Z = 0.3 }, scan, { telegraph = 0.08, dephasing = 0.01 }), { terms = "Z" })
    support.within_errors({ Z = 0.3 }, beat, 3)
    has(beat, 0.08, "telegraph", 1)
  end)

  it("does not take swapped outcomes for an offset in silence", function()
    local scan = { probes = { "Z+" }, settings = { "Z" }, times = twin.evenly(0.02, 1, 50) }
    local swapped = qhi.identify(drawn({ X = 14 }, scan, { readout = { 0.98, 0.95 } }),
      { terms = "X", reference = { X = 14 } })
    assert.is_true(#swapped.warnings > 0)
  end)

  it("says that one time cannot show an offset", function()
    says(qhi.identify(qhi.simulate({ X = 0.4 }, support.plan(1))), "cannot tell H from offset")
  end)

  it("is refused at once beside too many terms", function()
    local few = qhi.simulate({ ZIIIIII = 1 }, support.plan(7, { sample = 4 }))
    support.fails("too_large", "rotations is limited", qhi.identify(few, { effects = "rotations" }))
    support.fails("incomplete", "add a time", qhi.identify(few, { effects = "offset" }))
  end)

  it("refuses what has no meaning, by name", function()
    for effects, fragment in pairs { t1 = "auto, none or an effect", ["relaxation:3"] = "nothing at 3",
      ["relaxation=-1"] = "relaxation", ["offset=soon"] = "a number", ["none,offset"] = "an effect",
      ["spread:YY"] = "nothing at" } do
      support.raises(fragment, qhi.identify, counts, { terms = TERMS, effects = effects })
    end
  end)
end)
