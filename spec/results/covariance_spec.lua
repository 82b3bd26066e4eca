-- What rests on a fit's full covariance: derived values, predictions, fidelities and error budgets.
local device_twin = require "spec.device_twin"
local experiments = require "spec.twin_experiments"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.protocol_twin"

local TAU = 2 * math.pi
local DEVICE = { readout = { 0.02, 0.06 }, relaxation = 1 / 2e-6, dephasing = 1 / 3e-6, offset = 6e-9 }

local function relatively_near(expected, actual, part)
  assert.near(expected, actual, part * math.abs(expected))
end

local function reopened(fit)
  local folder, remove = support.folder()
  assert(fit:save(folder .. "/fit.json"))
  local again = assert(qhi.load(folder .. "/fit.json"))
  remove()
  return again
end

describe("the full covariance", function()
  local rabi, gate
  local H = { X = 0.8, Y = 0.01, Z = -0.03 }

  setup(function()
    math.randomseed(1)
    rabi = assert(qhi.identify({ experiments.scan("rabi", { rabi = 8e6 }, 1e-6, 60, DEVICE),
      experiments.scan("t1", {}, 6e-6, 30, DEVICE) }, { protocol = { "rabi", "t1" } }))
    gate = assert(qhi.identify(qhi.simulate(H, support.plan(1, { shots = 20000 }), { seed = 3, readout = 0.02 })))
  end)

  it("holds the errors of the terms and of the effects, and is saved", function()
    for _, fit in ipairs { rabi, gate, reopened(rabi) } do
      local full = fit.full_covariance
      for k, name in ipairs(full.terms) do
        relatively_near(fit.errors[name], math.sqrt((full.matrix:get(k, k))), 0.02)
      end
    end
    local by_part = {}
    for _, entry in ipairs(rabi.full_covariance.nuisance) do
      by_part[entry.part or entry.name] = entry
    end
    assert.near(0.02, by_part["0 as 1"].value, 4 * by_part["0 as 1"].error)
    assert.near(0.06, by_part["1 as 0"].value, 4 * by_part["1 as 0"].error)
    assert.is_true(by_part["1 as 0"].error < 0.02 and by_part.offset.fitted)
  end)

  it("is refused in a saved fit if it is not whole", function()
    local text = require("qhi.formats.fit").write(rabi, true)
    for _, spoil in ipairs {
      function(full) table.remove(full.nuisance) end,
      function(full) full.nuisance[2] = full.nuisance[1] end,
      function(full) full.terms[1] = "other" end,
    } do
      local object = json.read(text)
      spoil(object.full_covariance)
      assert.truthy(select(2, qhi.parse(json.write(object))):find "full_covariance")
    end
  end)

  it("gives a derived value the error that its correlations make", function()
    local full, at = rabi.full_covariance, nil
    for k, entry in ipairs(full.nuisance) do
      at = entry.name == "offset" and k + 1 or at
    end
    local slope = -0.5 / rabi.terms.rabi ^ 2
    local variance = slope ^ 2 * full.matrix:get(1, 1) - 2 * slope * full.matrix:get(1, at) + full.matrix:get(at, at)
    local value, sigma = reopened(rabi):derive(function(p) return 0.5 / p.rabi - p.offset end)
    relatively_near(math.sqrt(variance), sigma, 1e-5)
    assert.near(62.5e-9 - 6e-9, value, 4 * sigma)
    relatively_near(rabi.derived.pi_time.error, select(2, rabi:derive(function(p) return 0.5 / p.rabi end)), 1e-5)
  end)

  it("derives from lifetimes, with all of Lua's own functions", function()
    relatively_near(rabi.coherence[1].t1_error / rabi.coherence[1].t1,
      select(2, rabi:derive(function(p) return math.log(p.t1[1]) end)), 1e-5)
    local rate, sigma = rabi:derive(function(p) return 1 / p.t2[1] - 0.5 / p.t1[1] end)
    assert.near(DEVICE.dephasing, rate, 4 * sigma)
    assert.is_true(sigma < 0.3 * rate)
    assert.same({ 2, 0 }, { rabi:derive(function() return 2 end) })
  end)

  it("names what a function asks for in vain", function()
    assert.error_matches(function() rabi:derive(function(p) return p.rabbi end) end, 'no "rabbi"')
    assert.error_matches(function() gate:derive(function(p) return p.t1[1] end) end, "no t1 for site 1")
    assert.error_matches(function() gate:derive(function() end) end, "returns a number")
    assert.truthy(select(2, gate:derive(function(p) return math.sqrt(-p.X) end)):find "not finite")
  end)

  it("gives an older fit's terms their errors, and nothing an error that it cannot know", function()
    local old = assert(qhi.load "spec/released/stored_30df0ab/effects_fit.json")
    local name = next(old.terms)
    relatively_near(2 * old.errors[name], select(2, old:derive(function(p) return 2 * p[name] end)), 1e-6)
    local predicted = assert(old:predict(support.plan(math.log(old.dimension, 2) // 1 | 0)))[1]
    assert.is_nil(predicted.errors)
    assert.truthy(next(predicted.probabilities))
  end)

  it("predicts another experiment on the same qubit", function()
    local rows = experiments.times(4e-6, 9)
    local truth = experiments.chances("echo", {}, rows, DEVICE)
    for k, row in ipairs(assert(reopened(rabi):predict(qhi.plan { protocol = "echo", circuits = rows }))) do
      assert.equal(rows[k].time, row.time)
      assert.near(truth[k]["1"], row.probabilities["1"], 4 * row.errors["1"])
      assert.is_true(row.errors["1"] > 1e-4 and row.errors["1"] < 0.03)
    end
  end)

  it("predicts with a parameter that is given, and refuses a plan that does not suit the fit", function()
    local ramsey = qhi.plan { protocol = "ramsey", over = { time = { 0, 1e-7 } } }
    assert.truthy(select(2, rabi:predict(ramsey)):find "parameter detuning")
    local values = { detuning = 2e6, start_phase = 0 }
    local row = assert(rabi:predict(ramsey, { set = values }))[2]
    local device = lists.merged(DEVICE, { offset = 0 }) -- start_phase takes its place
    assert.near(experiments.chances("ramsey", values, { { time = 1e-7 } }, device)[1]["0"], row.probabilities["0"],
      4 * row.errors["0"])
    assert.error_matches(function() rabi:predict(support.plan(1)) end, "needs a plan with a protocol")
    assert.truthy(select(2, gate:predict(support.plan(2))):find "dimension 2")
  end)

  it("predicts plain circuits in the plan's order, with errors that grow with time", function()
    local plan = { probes = { "Z+", "Y-" }, settings = { "Z", "X" }, times = { 0, 1, 10 } }
    local truth = {}
    for _, row in ipairs(device_twin.chances(H, plan, { readout = { 0.02, 0.02 } })) do
      truth[row.probe .. row.setting .. row.time] = row.chances[2]
    end
    local largest = {}
    for _, row in ipairs(
      assert(gate:predict(qhi.plan { probes = plan.probes, measure = plan.settings, times = plan.times }))) do
      local time = math.tointeger(row.time)
      assert.near(truth[row.probe .. row.setting .. time], row.probabilities["1"], 4 * row.errors["1"] + 1e-4)
      largest[time] = math.max(largest[time] or 0, row.errors["1"])
    end
    assert.is_true(largest[10] > 3 * largest[1] and largest[10] < 0.1)
  end)

  it("gives a fidelity an error, even where its slope is 0", function()
    local value, sigma = gate:fidelity({ X = 0.5 }, { error = true })
    assert.equal(1, select("#", gate:fidelity { X = 0.5 }))
    local angle = math.sqrt(H.X ^ 2 + H.Y ^ 2 + H.Z ^ 2)
    assert.near((math.cos(angle) * math.cos(0.5) + math.sin(angle) * math.sin(0.5) * H.X / angle) ^ 2, value, 4 * sigma)
    relatively_near(math.sin(0.6) * gate.errors.X, sigma, 0.2)
    value, sigma = gate:fidelity(gate.terms, { error = true })
    assert.near(1, value, 1e-12)
    assert.is_true(sigma > gate.errors.X ^ 2 and sigma < 1e-4)
  end)
end)

describe("an error budget", function()
  local function sum_of(budget)
    local sum = budget.decay.value + budget.leakage.value
    for _, part in pairs(budget.terms) do
      sum = sum + part.value
    end
    return sum
  end

  it("gives each term of H that is off its own share, and decay the rest", function()
    local H, rates = { ZX = math.pi / 4 + 0.03, IX = 0.02 }, { relaxation = { 0.01, 0.02 } }
    local plan = support.plan(2, { times = { 0.5, 1, 2 } })
    local fit = assert(qhi.identify(qhi.simulate(H, plan, { exact = true, effects = rates, readout = 0.03 }),
      { terms = { "ZX", "IX" }, effects = "relaxation" }))
    local budget = assert(fit:budget({ ZX = math.pi / 4 }, { time = 1 }))
    relatively_near(0.03 ^ 2, budget.terms.ZX.value, 2e-3)
    relatively_near(0.02 ^ 2, budget.terms.IX.value, 2e-3)
    assert.near(0, budget.terms.ZZ.value + budget.leakage.value, 1e-9)
    relatively_near(0.03 / 2, budget.decay.value, 0.02)
    relatively_near(experiments.infidelity({ 2, 2 }, function(q) return { q.evolve(1, H) } end,
      twin.qhi.apply { ZX = -math.pi / 4 }, {}, rates), budget.infidelity.value, 1e-4)
    assert.near(budget.infidelity.value, sum_of(budget), 1e-9)
    assert.truthy(tostring(budget):find "^infidelity +0%.016.-\n  ZX .-\n  IX .-\n  decay .-\n  leakage")
  end)

  it("counts the shots that a fit of terms left out as leaked", function()
    local counts = qhi.simulate({ X = 0.6 }, support.plan(1), { exact = true, effects = { leakage = 0.1 } })
    local budget = assert(assert(qhi.identify(counts)):budget { X = 0.5 })
    assert.near(0.1, budget.leakage.value, 1e-6)
    assert.near(0.9 * math.sin(0.1) ^ 2, budget.terms.X.value, 1e-6)
    assert.near(budget.infidelity.value, sum_of(budget), 1e-9)
  end)

  it("finds the leakage of a fast pulse on three levels", function()
    local function drive(q, p, time)
      return { q.evolve(time, { X = TAU * p.rabi / 2, K = TAU * p.anharmonicity }) }
    end
    local function script(q)
      return q.protocol { levels = { 3 }, columns = { time = "s" },
        parameters = { rabi = { 30e6, 50e6, unit = "Hz" }, anharmonicity = { -250e6, -150e6, unit = "Hz" } },
        steps = function(p, row) return drive(q, p, row.time) end }
    end
    local values, device = { rabi = 40e6, anharmonicity = -200e6 }, { relaxation = 1e6, dephasing = 5e5 }
    local rows = experiments.times(150e-9, 120)
    math.randomseed(2)
    local fit = assert(qhi.identify(twin.sample(rows, twin.chances(script(twin.qhi), values, rows, device), 20000),
      { protocol = script(qhi), effects = "relaxation,dephasing" }))
    local budget = assert(fit:budget("x", { steps = function(p) return drive(qhi, p, 12.5e-9) end }))
    local truth = experiments.infidelity({ 3 }, function(q, p) return drive(q, p, 12.5e-9) end, twin.qhi.apply "x",
      values, device)
    assert.near(truth, budget.infidelity.value, 4 * budget.infidelity.error)
    assert.is_true(budget.infidelity.error < 0.1 * truth)
    assert.near(budget.infidelity.value, sum_of(budget), 1e-9)
    local leaked = twin.chances(script(twin.qhi), values, { { time = 12.5e-9 }, { time = 12.5e-9, probe = "Z-" } }, {})
    assert.near((leaked[1]["2"] + leaked[2]["2"]) / 2, budget.leakage.value, 4 * budget.leakage.error)
    assert.is_true(budget.terms.Z.value > 10 * budget.terms.Y.value)
    assert.error_matches(function() fit:budget "x" end, "needs the gate's `steps`")
  end)
end)
