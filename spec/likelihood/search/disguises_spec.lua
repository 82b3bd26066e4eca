-- Simulated scans in which an effect or an alias can pass for another answer, with the values that made them.
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local RAMSEY = { probe = "X+", setting = "X" }

local function identify(name, options, labels)
  return qhi.identify(assert(qhi.load(("spec/fixtures/disguises/%s.csv"):format(name), labels)), options)
end

local function codes(fit)
  return lists.map(fit.warnings, function(warning) return warning.code end)
end

local function effect(fit, name)
  return (lists.find(fit.effects, function(entry) return entry.name == name end))
end

local function is_listed(truth, fit)
  return lists.find(lists.joined({ fit }, fit.rivals), function(one)
    return not lists.find(lists.keys(truth),
      function(name) return math.abs(one.terms[name] - truth[name]) > 3 * fit.errors[name] end)
  end) ~= nil
end

local function drawn(terms, scan, device)
  math.randomseed(1)
  return twin.sample(twin.chances(terms, scan, device), 1000)
end

describe("the search", function()
  it("takes no alias for a long offset, with a reference or without", function()
    for name, case in pairs { ["offset-alias"] = { 0.02265431, 19.84 },
      ["offset-alias-reference"] = { 0.03678572, 24.49, { Z = 0.0378893 } } } do
      local fit = identify(name, { terms = "Z", reference = case[3] })
      support.within_errors({ Z = case[1] }, fit, 3)
      assert.near(case[2], effect(fit, "offset").value, 3 * effect(fit, "offset").error)
      assert.is_nil(lists.find(codes(fit), function(code) return code == "aliased" or code == "poor_fit" end))
    end
  end)

  it("lists the truth where it lies just past the limit of the step", function()
    local fast = identify("zz-alias", { terms = "ZI,IZ,ZZ" })
    assert.is_true(is_listed({ ZI = -42.56925, IZ = -42.17125, ZZ = -0.3601284 }, fast))
    local turns = identify("half-turns", { terms = "X" }, { setting = "Z", columns = { time = "n_gates" } })
    assert.is_true(is_listed({ X = 1.5768 }, turns) and is_listed({ X = 1.5768 - math.pi }, turns))
    assert.same({ { "aliased" }, { "aliased" } }, { codes(fast), codes(turns) })
  end)

  it("warns when a reference picks a fast alias, and notes one that is far off", function()
    local labels = { probe = "Z+", setting = "Z" }
    assert.matches("the reference chose an alias",
      identify("typed-back", { terms = "X", reference = { X = 6.25 } }, labels).warnings[1].message)
    local fit = identify("typed-back", { terms = "X", reference = { X = 0.004 } }, labels)
    support.within_errors({ X = 0.0392699 }, fit, 3)
    assert.matches("The reference is far from the answer", table.concat(fit.notes))
  end)

  it("lists the mirror image that parity hides from a setting of Y, with no random start", function()
    local truth = { ["XXI+IXX"] = 0.3, ["ZII+IZI+IIZ"] = 0.7 }
    local counts = drawn(truth,
      { probes = { "Z+Z+Z+" }, settings = { "XXX", "YYY", "ZZZ" }, times = twin.evenly(0.3, 3, 10) }, {})
    local fit = qhi.identify(counts, { terms = lists.keys(truth), reference = truth, search = false, effects = "none" })
    assert.is_true(is_listed({ ["XXI+IXX"] = -0.3, ["ZII+IZI+IIZ"] = -0.7 }, fit))
  end)

  it("finds a beat, narrow or wide", function()
    for name, case in pairs { beat = { 1.5707963, 0.1570796, RAMSEY }, ["wide-beat"] = { 13.56069, 3.511 } } do
      local fit = identify(name, { terms = "Z" }, case[3])
      support.within_errors({ Z = case[1] }, fit, 3)
      assert.near(case[2], effect(fit, "telegraph").value, 3 * effect(fit, "telegraph").error)
      assert.equal(1, fit.goodness.widened)
    end
  end)

  it("names a circuit that tells a beat from its exchange, which the scan's own setting cannot", function()
    assert.matches("differs in Z .*setting Y", identify("beat", { terms = "Z" }, RAMSEY).warnings[1].message)
  end)

  it("calls no Gaussian decay a telegraph, and gives its T2 and T2*", function()
    local fit = identify("gaussian-decay", { terms = "Z" })
    local times, rate, variance = fit.coherence[1], 1 / 2, 0.8374 ^ 2
    assert.near(1 / rate, times.t2, 3 * times.t2_error)
    assert.near((math.sqrt(rate ^ 2 + 8 * variance) - rate) / (4 * variance), times.t2_star, 3 * times.t2_star_error)
    assert.is_true(times.t2_star_error < 0.02 * times.t2_star)
    assert.matches("cannot tell a telegraph of qubit 1 from a spread of Z", table.concat(fit.notes))
    assert.matches("T2%* = 0.68", tostring(fit))
    assert.is_nil(tostring(fit):find "jumps up or down")
  end)

  it("gives the row at time 0 the phase of the scan where it has it", function()
    local fit = identify("row-at-zero", { terms = "Z" }, RAMSEY)
    assert.near(8, fit.coherence[1].t2, 3 * fit.coherence[1].t2_error)
    assert.near(effect(fit, "offset").value, effect(fit, "dead_time").value, 3 * effect(fit, "dead_time").error)
    assert.same({ 1, fit.coherence[1].t2 }, { fit.goodness.widened, fit.coherence[1].t2_star })
  end)

  it("fits relaxation that shows only through pulses that turn too far", function()
    local fit = identify("rotation-and-t1", { terms = "Z" })
    support.within_errors({ Z = -30.82432 }, fit, 3)
    assert.same({}, codes(fit))
  end)

  it("fits a damped Rabi scan, but gives it no T1, and refuses one that is overdamped", function()
    local fit = identify("damped-rabi", { terms = "X", reference = { X = 19.2371 } })
    support.within_errors({ X = 18.67676 }, fit, 3)
    assert.same({ {} }, fit.coherence)
    local _, message, code = identify("overdamped", { terms = "X", reference = { X = 4.6406 } })
    assert.equal("incomplete", code)
    assert.matches("X cannot be told from the dephasing", message)
  end)

  it("gives no T2 where only relaxation was asked for and seen", function()
    local fit = qhi.identify(drawn({}, { probes = { "Z-" }, settings = { "Z" }, times = twin.evenly(2, 240, 40) },
      { relaxation = 1 / 80, dephasing = 0.1 }), { terms = {}, effects = "relaxation" })
    assert.near(80, fit.coherence[1].t1, 3 * fit.coherence[1].t1_error)
    assert.is_nil(fit.coherence[1].t2)
  end)

  it("fits the rate at which heat excites a qubit", function()
    local heat, rows = 0.1, {}
    for _, time in ipairs(twin.evenly(0.1, 4, 20)) do
      for probe, start in pairs { ["Z+"] = 0, ["Z-"] = 1 } do
        local one = heat + (start - heat) * math.exp(-time)
        rows[#rows + 1] = { probe = probe, setting = "Z", time = time, chances = { 1 - one, one } }
      end
    end
    table.sort(rows, function(a, b) return a.time < b.time or a.time == b.time and a.probe < b.probe end)
    math.randomseed(1)
    local fit = qhi.identify(twin.sample(rows, 10000), { terms = {}, effects = "relaxation,excitation", decay = 0 })
    assert.near(heat, effect(fit, "excitation").value, 3 * effect(fit, "excitation").error)
    assert.near(1, fit.coherence[1].t1, 3 * fit.coherence[1].t1_error)
  end)

  it("finds a Rabi frequency beside a T1 scan that has far more shots", function()
    local function scan(times, shots, one)
      local lines = { "time (us),ones,shots" }
      for k, time in ipairs(times) do
        lines[k + 1] = ("%g,%d,%d"):format(time, math.floor(shots * (0.02 + 0.94 * one(time)) + 0.5), shots)
      end
      return table.concat(lines, "\n")
    end
    local t1 = scan(twin.evenly(0, 250, 26), 24000, function(time) return math.exp(-time / 60) end)
    local rabi = scan(twin.evenly(0.05, 1, 20), 2000, function(time) return math.sin(math.pi * 1.59 * time) ^ 2 end)
    local fit = qhi.identify { qhi.parse(t1, { protocol = "t1" }), qhi.parse(rabi, { protocol = "rabi" }) }
    support.within_errors({ rabi = 1.59e6 }, fit, 3)
    assert.near(60e-6, fit.coherence[1].t1, 3 * fit.coherence[1].t1_error)
  end)

  it("warns of a wide telegraph that stands in for a detuning under a drive", function()
    local fit = qhi.identify(drawn({ X = 10, Z = 5 },
      { probes = { "Z+", "Z-" }, settings = { "Z" }, times = twin.evenly(0.02, 1, 50) }, {}),
      { terms = "X", readout = 0, depolarizing = 0, effects = "auto,preparation=0,rotations=0" })
    assert.matches("telegraph is comparable to the terms",
      table.concat(lists.map(fit.warnings, function(warning) return warning.message end)))
  end)

  it("answers where a trial widens the spreads past the limit on evolutions", function()
    math.randomseed(160, 6)
    local truth = { X = 5 + 10 * math.random(), Y = 4 * math.random() - 2, Z = 6 * math.random() - 3 }
    local rows = {}
    for k, time in ipairs(twin.evenly(0.025, 1, 40)) do
      local drifting = { readout = { 0.01, 0.07 + 0.06 * (2 * (k - 1) / 39 - 1) } }
      local circuits = { probes = { "Z+", "X+" }, settings = { "X", "Y", "Z" }, times = { time } }
      rows = lists.joined(rows, twin.sample(twin.chances(truth, circuits, drifting), 1000))
    end
    local fit = assert(qhi.identify(rows, { reference = truth, threads = 1 }))
    support.within_errors(truth, fit, 3)
    assert.equal("poor_fit", codes(fit)[1])
  end)

  it("says at once that a scan of four qubits from one probe needs its terms", function()
    local plan = qhi.plan { probes = { "Z+Z-Z+Z-" }, measure = { "XXXX", "ZZZZ" }, times = twin.evenly(0.1, 4, 40) }
    local _, message, code = qhi.identify(qhi.simulate(qhi.random_hamiltonian(16), plan))
    assert.equal("incomplete", code)
    assert.matches("too few to search for all 255 terms.*%-%-terms", message)
  end)
end)
