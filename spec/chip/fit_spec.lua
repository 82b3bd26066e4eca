local devices = require "spec.chip.devices"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

local HEXAGONS, QUBITS = "heavy-hex:3x7", 24

local function idle_counts(seed, longest, more)
  local H, noise = devices.idle(QUBITS, HEXAGONS, seed)
  local plan = devices.plan(QUBITS, devices.ladder(longest), 50, 150, seed)
  return assert(qhi.simulate(lists.merged(H, more or {}), plan, noise)), H, noise
end

local function small(H, qubits, times, options)
  local counts = qhi.simulate(H, devices.plan(qubits, times, 80, 500, 1), options)
  return counts
end

describe("the local method", function()
  it("finds every term of uncoupled blocks with no guess, and none between them", function()
    local counts, H = devices.blocks(6, 4, { 0, 0.3 }, 90, 150, { seed = 1, readout = { 0.01, 0.03 } })
    local fit = assert(qhi.identify(counts, { graph = "chain" }))
    local pulls = devices.pulls(fit, H).terms
    assert.same({ "local", 24, 24 * 12 - 9, {}, {} }, { fit.method, fit.qubits, #pulls, fit.warnings, fit.rivals })
    assert.near(1, devices.rms(pulls), 0.13)
    assert.near(0, fit.goodness.nsigma, 3)
    assert.is_true(fit.errors.X4Y5 < 0.05 and fit.chip.shift < 0.5)
  end)

  it("finds Z, ZZ, lifetimes, readout and the offset of a chip at rest, over 20 turns", function()
    local H, noise = devices.idle(QUBITS, HEXAGONS, 2)
    noise.effects.offset = 0.05
    local counts = qhi.simulate(H, devices.plan(QUBITS, devices.ladder(40), 50, 150, 2), noise)
    local fit = assert(qhi.identify(counts, { graph = HEXAGONS, terms = "Z,ZZ" }))
    assert.same({}, fit.warnings)
    for kind, pulls in pairs(devices.pulls(fit, H, noise)) do
      assert.near(1, devices.rms(pulls), 0.45, kind)
    end
    assert.is_true(fit.errors.Z3Z4 < 6e-4 and fit.coherence[3].t1_error < 0.15 * fit.coherence[3].t1)
    assert.equal("offset", fit.effects[1].name)
    assert.near(0.05, fit.effects[1].value, 3 * fit.effects[1].error)
  end)

  it("names a stray coupling between next neighbours, and where the fit is worst", function()
    local fit = assert(qhi.identify(idle_counts(3, 5, { Z5Z7 = 0.15 }), { graph = HEXAGONS, terms = "Z,ZZ" }))
    assert.same({ "Z5Z7" }, lists.map(fit.chip.missing, function(term) return term.name end))
    assert.near(0.15, fit.chip.missing[1].value, 3 * fit.chip.missing[1].error)
    assert.matches("Z5Z7 %(.* sigma%)$", support.warning(fit, "missing_term").message)
    assert.matches("worst at qubit [57] .-, qubit [57] ", support.warning(fit, "poor_fit").message)
  end)

  it("gives the same answer on any number of threads, and in any unit of time", function()
    local counts = idle_counts(4, 1)
    local options = { graph = HEXAGONS, terms = "Z,ZZ" }
    local one = qhi.identify(counts, lists.merged(options, { threads = 1 }))
    assert.same(one.terms, qhi.identify(counts, lists.merged(options, { threads = 3 })).terms)
    local rows = lists.map(support.listed(counts),
      function(row) return lists.merged(row, { time = row.time * 1e-9 }) end)
    local in_seconds = qhi.identify(qhi.counts(rows, { unit = "s" }), options)
    assert.equal("s", in_seconds.unit)
    for name, value in pairs(one.terms) do
      assert.near(value, in_seconds.terms[name] * 1e-9, 1e-3 * one.errors[name])
      assert.near(1, in_seconds.errors[name] * 1e-9 / one.errors[name], 1e-3)
    end
  end)

  it("leaves no bias of truncation where the shots are very many", function()
    local H = devices.random(6, "chain", 2, 0.5, 5)
    local counts = qhi.simulate(H, devices.plan(6, { 0, 0.3 }, 60, 1e7, 5), { exact = true, readout = 0.02 })
    local fit = assert(qhi.identify(counts, { method = "local", graph = "chain" }))
    assert.is_true(fit.errors.XYIIII < 3e-4)
    support.within_errors(H, fit, 0.25)
  end)

  it("fits tied and named terms beside a known part, and finds a tie that does not hold", function()
    local H = { X1 = 0.3, X2 = 0.3, X3 = 0.3, X4 = 0.3, ["X1X2+Y1Y2"] = 0.4, Z2X3Z4 = -0.3, Z3Z4 = 0.8 }
    local options = { method = "local", known = { Z3Z4 = 0.8 },
      terms = { "X1X2+Y1Y2", "IZXZ", Omega = { X1 = 0.5, X2 = 0.5, X3 = 0.5, X4 = 0.5 } } }
    local fit = assert(qhi.identify(small(H, 4, { 0, 0.4 }), options))
    assert.same({}, fit.warnings)
    support.within_errors({ Omega = 0.6, ["XXII+YYII"] = 0.4, IZXZ = -0.3 }, fit, 3.5)
    fit = qhi.identify(small(lists.merged(H, { X2 = 0.45 }), 4, { 0, 0.4 }), options)
    assert.equal("IXII", fit.chip.missing[1].name)
  end)

  it("reads circuits that leave qubits unread, and circuits of one shot", function()
    local H, rows = devices.random(3, "chain", { "X", "Z", "ZZ" }, 0.5, 6), {}
    for k, row in ipairs(support.listed(qhi.simulate(H, devices.plan(3, { 0, 0.3, 0.6 }, 1500, 1, 6),
      { readout = 0.02 }))) do
      local unread, outcome = k % 5 + 1, next(row.counts)
      local function without(label, filler) return label:sub(1, unread - 1) .. filler .. label:sub(unread + 1) end
      rows[k] = unread > 3 and row
        or lists.merged(row, { setting = without(row.setting, "I"), counts = { [without(outcome, "")] = 1 } })
    end
    local fit = assert(qhi.identify(rows, { method = "local", graph = "chain", terms = "X,Z,ZZ" }))
    support.within_errors(H, fit, 3.5, 0.1)
    assert.near(0, fit.goodness.nsigma, 3)
    assert.is_true(fit.errors.ZZI < 0.15)
  end)

  it("holds the effects that are given, and fits only those that are listed", function()
    local counts, _, noise = idle_counts(7, 1)
    local fit = assert(qhi.identify(counts, { graph = HEXAGONS, terms = "Z,ZZ", readout = noise.readout,
      effects = { "dephasing", "dephasing:2=0.01", relaxation = noise.effects.relaxation } }))
    assert.equal(QUBITS - 1, #lists.filter(fit.effects, function(one) return one.error end))
    assert.same({}, lists.filter(fit.effects, function(one) return one.error and one.name ~= "dephasing" end))
    assert.near(1 / noise.effects.relaxation[5], fit.coherence[5].t1, 1e-9)
    assert.same({ noise.readout[5][2], 0 }, { fit.chip.readout[5].one, fit.chip.readout[5].one_error })
  end)

  it("tells faulty preparation from readout error where the counts show it", function()
    local function mean_preparation(chance)
      local H = { Z1Z2 = 0.4, Z2Z3 = 0.5, Z3Z4 = 0.6 }
      local counts = small(H, 21, { 0, 0.7, 1.4 }, { readout = 0.02, effects = { preparation = chance } })
      local fit = qhi.identify(counts, { terms = "Z1Z2,Z2Z3,Z3Z4" })
      local found = lists.filter(fit.effects, function(one) return one.name == "preparation" and one.on <= 4 end)
      return found[1] and lists.sum(found, function(effect) return effect.value end) / 4
    end
    assert.is_nil(mean_preparation(0))
    assert.near(0.05, mean_preparation(0.05), 0.01)
  end)

  it("allows for pulses that turn too far, where the counts show them", function()
    local H, angles = devices.random(5, "chain", 2, 0.3, 3), { 0.03, -0.02, 0.04, 0, -0.03 }
    local function fit_of(rotations, effects)
      local counts = qhi.simulate(H, devices.plan(5, { 0, 0.3 }, 120, 2000, 3),
        { readout = 0.02, effects = { rotations = rotations } })
      local fit = assert(qhi.identify(counts, { method = "local", graph = "chain", effects = effects }))
      return fit, lists.filter(fit.effects, function(one) return one.part == "angle" end)
    end
    local fit, found = fit_of { angle = angles }
    support.within_errors(H, fit, 3.5)
    assert.same({ {}, 5 }, { fit.warnings, #found })
    for q, angle in ipairs(angles) do
      assert.near(angle, found[q].value, 0.005)
    end
    assert.matches("qubit 3's pulses turn [34]%.%d+%(%d+%)%% too far", tostring(fit))
    assert.same({}, select(2, fit_of(0)))
    assert.is_true(devices.rms(devices.pulls(fit_of({ angle = angles }, "none"), H).terms) > 1.2)
  end)

  it("starts the exact fit, whose errors it nearly has", function()
    local H = devices.random(5, "chain", 2, 0.5, 8)
    local counts = qhi.simulate(H, devices.plan(5, { 0, 0.3 }, 150, 1000, 8), { readout = 0.02 })
    local near = qhi.identify(counts, { method = "local", graph = "chain", effects = "none" })
    local exact = assert(qhi.identify(counts, { graph = "chain", reference = near.terms, effects = "none",
      errors = true }))
    assert.equal("ml", exact.method)
    support.within_errors(exact.terms, near, 2)
    local ratios = lists.map(exact.parameters, function(name) return near.errors[name] / exact.errors[name] end)
    assert.near(1.1, devices.rms(ratios), 0.15)
  end)

  it("runs unasked only where the exact likelihood is out of reach", function()
    local choice = require "qhi.chip.choice"
    local function chosen(qubits, circuits, options)
      local plan = devices.plan(qubits, { 1 }, circuits, 1, 1)
      return choice.run(plan, lists.merged({ graph = "chain" }, options or {}), "", tostring) == "local"
    end
    assert.same({ false, false, true, true }, { chosen(10, 1e4), chosen(16, 5), chosen(16, 200), chosen(21, 1) })
    assert.same({ false, false, false }, { chosen(16, 200, { method = "ml" }), chosen(16, 200, { decay = 0.1 }),
      chosen(16, 200, { terms = { "X", "X1X2X3X4" } }) })
    local by_name = { terms = qhi.models.chain(16, 2) }
    assert.equal("ml", choice.run(devices.plan(16, { 1 }, 200, 1, 1), by_name, "", tostring))
  end)

  it("gives effects that can be simulated, though an estimate of a rate may be negative", function()
    local plan = devices.plan(21, { 0, 1, 2 }, 30, 100, 1)
    local fit = assert(qhi.identify(qhi.simulate({ Z1 = 0.3, Z2 = 0.3 }, plan), { terms = { w = { Z1 = 2, Z2 = 2 } } }))
    assert.truthy(lists.find(fit.effects, function(one) return one.name == "dephasing" and one.value < 0 end))
    local device = lists.merged(fit.noise, { effects = fit.effects, terms = fit.definitions })
    local again = qhi.identify(assert(qhi.simulate(fit.terms, plan, device)), { terms = fit.definitions })
    support.within_errors({ w = 0.15 }, again, 4)
    support.raises("relaxation: expected", qhi.simulate, {}, plan, { effects = { relaxation = -1 } })
  end)

  it("predicts its own errors", function()
    local counts, H, noise = idle_counts(9, 5)
    local options = { graph = HEXAGONS, terms = "Z,ZZ" }
    local fit = qhi.identify(counts, options)
    local bound = assert(qhi.precision(H, devices.plan(QUBITS, devices.ladder(5), 50, 150, 9),
      lists.merged(options, { readout = noise.readout, effects = noise.effects, wanted = 1e-3 })))
    for name, sigma in pairs(fit.errors) do
      assert.near(1, bound.errors[name] / sigma, 0.15, name)
    end
    assert.equal(math.ceil(150 * (bound.errors[bound.worst] / 1e-3) ^ 2), bound.shots[1])
    support.raises("H has X1", qhi.precision, { X1 = 1 }, devices.plan(QUBITS, { 1 }, 50, 150, 9), options)
  end)
end)

describe("the local method does not hide", function()
  it("a light cone that is too wide, and names a time that does", function()
    local H, plan = devices.random(36, "grid:6x6", 2, 1, 1), devices.plan(36, { 0.7 }, 1, 100, 1)
    local _, message, code = qhi.identify(qhi.simulate({}, plan), { graph = "grid:6x6", reference = H })
    assert.equal("too_large", code)
    assert.near(0.2, tonumber(message:match "times up to about (%S+) would do"), 0.12)
  end)

  it("terms whose sign the circuits leave open", function()
    local plan = qhi.plan { probes = { "Z+Z+Z+" }, measure = { "ZZZ" }, times = { 0, 0.3, 0.6 } }
    support.fails("incomplete", "do not show XII, IXI, IIX to first order",
      qhi.identify(qhi.simulate({ X1 = 0.5, X2 = -0.5 }, plan), { method = "local", graph = "chain", terms = "X" }))
  end)

  it("a gap in time that loses count of the turns", function()
    local fit = qhi.identify(small({ Z1 = 0.5, Z2 = 0.2 }, 2, { 0.5, 300 }), { method = "local", terms = "Z1,Z2" })
    assert.matches("add times between", support.warning(fit, "aliased").message)
  end)

  it("a turn of nearly half a circle, unless a reference settles it", function()
    local counts, options = small({ Z1 = 1.4 }, 2, { 0, 1 }), { method = "local", terms = "Z1" }
    assert.truthy(support.warning(assert(qhi.identify(counts, options)), "aliased"))
    assert.same({}, qhi.identify(counts, lists.merged(options, { reference = { Z1 = 1.3 } })).warnings)
  end)

  it("that a missing term may only stand in for noise", function()
    local counts = small({ X1 = 0.2, Z1Z2 = 0.3 }, 2, { 0, 0.5, 1 }, { effects = { relaxation = 0.3 } })
    local fit = assert(qhi.identify(counts, { method = "local", terms = "Z1Z2", effects = "none" }))
    assert.matches("stand in for something else", support.warning(fit, "missing_term").message)
  end)

  it("counts that hold no signal", function()
    local counts = qhi.simulate({}, devices.plan(QUBITS, { 0, 1 }, 60, 100, 1), { effects = { relaxation = 5 } })
    support.fails("no_signal", "shortest time", qhi.identify(counts, { graph = "chain", terms = "Z" }))
  end)

  it("options that it cannot honour", function()
    local counts = qhi.simulate({}, devices.plan(QUBITS, { 1 }, 2, 1, 1))
    for fragment, options in pairs {
      bootstrap = { bootstrap = 10 }, ground = { ground = 0 }, decay = { decay = 0.1 },
        spread = { effects = { "spread" } },
      ["has 30 qubits"] = { graph = "grid:5x6" }, ["counted from 1"] = { graph = { { 0, 1 } } },
      search = { search = "junk" }, seed = { seed = "x" }, leakage = { effects = "leakage=0.01" },
      ["qubits 1 to 24"] = { terms = "Z25" }, ["each term once"] = { terms = "Z1Z2,Z2Z1" },
    } do
      support.raises(fragment, qhi.identify, counts, lists.merged({ graph = "chain" }, options))
    end
    support.fails("too_large", "needs their graph", qhi.identify(counts))
    support.fails("too_large", "stops at 20 qubits", qhi.identify(counts, { graph = "chain", method = "ml" }))
    support.fails("too_large", "acts on 4", qhi.identify(counts, { terms = "X1X2X3X4" }))
    support.fails("incomplete", "offset", qhi.identify(counts, { graph = "chain", effects = { "offset" } }))
    support.fails("cancelled", "cancelled", qhi.identify(idle_counts(1, 1), { terms = "Z1", progress = function()
      return false
    end }))
  end)
end)
