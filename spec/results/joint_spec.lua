-- One device from many experiments: joint fits and priors, on counts from the plain twin.
local experiments = require "spec.twin_experiments"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

local DEVICE = { readout = { 0.02, 0.06 }, relaxation = 1 / 60e-6, dephasing = 1 / 120e-6 }

local function changed(fields)
  return lists.merged(DEVICE, fields)
end

local function messages(fit, code)
  return table.concat(lists.map(fit.warnings, function(one) return one.code == code and one.message or nil end), "\n")
end

local function rabi(frequency, shots)
  return experiments.scan("rabi", { rabi = frequency }, 1e-6, 50, DEVICE, shots)
end

describe("a joint fit", function()
  before_each(function() math.randomseed(5) end)

  it("gives T1, T2 and T2* from their three experiments, and tests each", function()
    local width = 6e3
    local fit = assert(qhi.identify({ experiments.scan("t1", {}, 200e-6, 30, DEVICE),
      experiments.scan("ramsey", { detuning = 1e5, start_phase = 0 }, 50e-6, 50,
        changed { spread = { detuning = width } }),
      experiments.scan("echo", {}, 200e-6, 30, DEVICE) }, { protocol = { "t1", "ramsey", "echo" } }))
    local times = fit.coherence[1]
    assert.near(60e-6, times.t1, 4 * times.t1_error)
    assert.near(60e-6, times.t2, 4 * times.t2_error)
    local rate, spread = 1 / 60e-6, 2 * math.pi * width
    assert.near((math.sqrt(rate ^ 2 + 2 * spread ^ 2) - rate) / spread ^ 2, times.t2_star, 4 * times.t2_star_error)
    assert.is_true(times.t2_star_error < 2e-6 and times.t2_error < 3e-6)
    assert.same({}, fit.warnings)
    assert.equal("data set 2 (ramsey)", fit.goodness.parts[2].name)
    assert.near(fit.goodness.deviance, lists.sum(fit.goodness.parts, function(part) return part.deviance end), 1e-6)
    assert.near(fit.goodness.dof, lists.sum(fit.goodness.parts, function(part) return part.dof end), 2)
  end)

  it("keeps a Rabi scan's offset from a Ramsey scan, which has a phase in its place", function()
    local values, edged = { detuning = 3e6, start_phase = 0.1 }, changed { offset = 8e-9 }
    local fit = assert(qhi.identify({ experiments.scan("rabi", { rabi = 8e6 }, 1e-6, 50, edged),
      experiments.scan("ramsey", values, 2e-6, 50, DEVICE) }, { protocol = { "rabi", "ramsey" } }))
    assert.near(0.1, fit.terms.start_phase, 4 * fit.errors.start_phase)
    assert.same({}, fit.warnings)
    local rows = { { time = 80e-9 } }
    local row = assert(fit:predict(qhi.plan { protocol = "ramsey", circuits = rows }))[1]
    assert.near(experiments.chances("ramsey", values, rows, DEVICE)[1]["1"], row.probabilities["1"],
      4 * row.errors["1"])
  end)

  it("names the data set that disagrees, though it has most of the shots", function()
    local fit = assert(qhi.identify({ rabi(8e6), rabi(8.03e6, 20000), rabi(8e6) }, { protocol = "rabi" }))
    assert.truthy(messages(fit, "poor_fit"):find "data set 2 %(rabi%) disagrees")
    assert.falsy(messages(fit, "poor_fit"):find "data set [13]")
  end)

  it("names both of two that disagree", function()
    local fit = assert(qhi.identify({ rabi(8e6), rabi(8.04e6) }, { protocol = "rabi" }))
    assert.truthy(messages(fit, "poor_fit"):find "data set 1 %(rabi%) and data set 2 %(rabi%) disagree")
  end)

  it("mixes counts with a signal", function()
    local rows, lines = experiments.times(200e-6, 60), { "time (s),signal" }
    for k, chances in ipairs(experiments.chances("t1", {}, rows, changed { readout = false })) do
      lines[k + 1] = ("%g,%.6f"):format(rows[k].time, 3 - 2 * chances["1"] + 0.05 * (math.random() - 0.5))
    end
    local signal = assert(qhi.parse(table.concat(lines, "\n"), { protocol = "t1" }))
    local fit = assert(qhi.identify({ signal, experiments.scan("echo", {}, 200e-6, 30, DEVICE) },
      { protocol = { "t1", "echo" } }))
    local rate, sigma = fit:derive(function(p) return 1 / p.t2[1] - 0.5 / p.t1[1] end)
    assert.near(DEVICE.dephasing, rate, 4 * sigma)
    assert.is_true(sigma < 0.15 * rate)
    assert.same({}, fit.warnings)
    assert.equal(2, #fit.goodness.parts)
    assert.is_true(assert(fit:predict(signal))[10].errors["1"] < 0.03)
  end)

  it("refuses data sets that differ in their sites or their units, and names both", function()
    local function refusal(protocol, rows)
      local _, message, code = qhi.identify({ rabi(8e6), rows }, { protocol = { "rabi", protocol } })
      assert.equal("bad_data", code)
      assert.truthy(message:find("data set 1 (rabi)", 1, true) and message:find "data set 2")
      return message
    end
    local rows = { { time = 1, counts = { 5, 5 } }, { time = 2, counts = { 5, 5 } } }
    local function waits(levels, unit, parameters)
      return qhi.protocol { levels = levels, columns = { time = unit }, parameters = parameters,
        steps = function(_, row) return { qhi.evolve(row.time, {}) } end }
    end
    assert.truthy(refusal(waits({ 3 }, "s"), rows):find "levels")
    assert.truthy(refusal(waits({ 2 }, "s", { rabi = { 0, 1 } }), rows):find "rabi is in Hz")
    assert.truthy(refusal(waits({ 2 }, "number"), rows):find "such as gates")
    assert.truthy(refusal("drag", { { beta = 0, repeats = 1, counts = { 5, 5 } },
      { beta = 1, repeats = 2, counts = { 5, 5 } } }):find "such as gates")
  end)
end)

describe("a prior", function()
  local earlier

  local function short_t1(device, options)
    return assert(qhi.identify(experiments.scan("t1", {}, 70e-6, 30, device),
      lists.merged({ protocol = "t1" }, options)))
  end

  setup(function()
    math.randomseed(6)
    earlier = assert(
      qhi.identify(experiments.scan("rabi", { rabi = 8e6 }, 1e-6, 50, { readout = DEVICE.readout }, 4000),
      { protocol = "rabi", effects = "none" }))
  end)

  before_each(function() math.randomseed(7) end)

  it("gives an error between those of a free and of a held readout", function()
    local errors = lists.map({ {}, { prior = earlier }, { readout = DEVICE.readout } }, function(options)
      math.randomseed(7)
      local fit = short_t1(DEVICE, lists.merged(options, { effects = "relaxation", decay = 0 }))
      assert.near(60e-6, fit.coherence[1].t1, 4 * fit.coherence[1].t1_error)
      assert.same({}, fit.warnings)
      return fit.coherence[1].t1_error
    end)
    assert.is_true(errors[1] > 3 * errors[2] and errors[2] > errors[3])
  end)

  it("adds its information to today's, as a joint fit does", function()
    local first, second = experiments.scan("t1", {}, 300e-6, 30, DEVICE), experiments.scan("t1", {}, 100e-6, 30, DEVICE)
    local how = { protocol = "t1", effects = "relaxation", decay = 0 }
    local joint = assert(qhi.identify({ first, second }, how)).coherence[1]
    local chained = assert(qhi.identify(second, lists.merged(how, { prior = assert(qhi.identify(first, how)) })))
    assert.near(joint.t1, chained.coherence[1].t1, 0.1 * joint.t1_error)
    assert.near(joint.t1_error, chained.coherence[1].t1_error, 0.02 * joint.t1_error)
    assert.truthy(table.concat(chained.notes):find "Taken from the prior: readout, relaxation")
  end)

  it("that is handed on gains nothing on rates that no scan tells apart", function()
    local fit, errors = nil, {}
    for day = 1, 4 do
      local device = changed { relaxation = 5e5, dephasing = 5e5, offset = 3e-9 }
      fit = assert(
        qhi.identify(experiments.scan("rabi", { rabi = 8e6 }, 1e-6, 40, device), { protocol = "rabi", prior = fit }))
      errors[day] = { term = fit.errors.rabi,
        rate = lists.find(fit.full_covariance.nuisance, function(one) return one.name == "relaxation" end).error }
    end
    assert.near(1, errors[4].rate / errors[1].rate, 0.1)
    assert.is_true(errors[4].term < 0.8 * errors[1].term)
    assert.is_nil(fit.coherence[1].t1)
  end)

  it("is named and left out where the data contradict it", function()
    local fit = short_t1(changed { readout = { 0.02, 0.12 } }, { prior = earlier })
    assert.truthy(messages(fit, "contradicted_prior"):find "readout of site 1 %(1 as 0%).*says 0%.0[56].*say 0%.1[12]")
    assert.near(60e-6, fit.coherence[1].t1, 4 * fit.coherence[1].t1_error)
    fit = assert(qhi.identify(rabi(8e6), { protocol = "rabi", set = { rabi = { 8.5e6, 1e3 } } }))
    assert.truthy(messages(fit, "contradicted_prior"):find "prior on rabi")
    assert.near(8e6, fit.terms.rabi, 4 * fit.errors.rabi)
  end)

  it("that picks one of two aliases is no contradiction", function()
    local fit = assert(qhi.identify(rabi(41e6), { protocol = "rabi", set = { rabi = { 41.01e6, 0.05e6 } } }))
    assert.equal("", messages(fit, "contradicted_prior"))
    assert.near(41e6, fit.terms.rabi, 4 * fit.errors.rabi)
  end)

  it("serves a fit of terms, in another unit of time, and its bootstrap", function()
    local before = assert(qhi.identify(experiments.scan("t1", {}, 300e-6, 30, DEVICE), { protocol = "t1" }))
    local lines = { "time (us),0,1" }
    for k, row in ipairs(experiments.scan("rabi", { rabi = 2e5 }, 10e-6, 30, DEVICE)) do
      lines[k + 1] = ("%.9g,%d,%d"):format(row.time * 1e6, row.counts["0"], row.counts["1"])
    end
    local counts = assert(qhi.parse(table.concat(lines, "\n"), { probe = "Z+", setting = "Z" }))
    local fit = assert(qhi.identify(counts, { terms = { "X" }, prior = before }))
    assert.near(math.pi * 0.2, fit.terms.X, 4 * fit.errors.X)
    assert.near(before.coherence[1].t1 * 1e6, fit.coherence[1].t1, before.coherence[1].t1_error * 1e6)
    local drawn = assert(qhi.identify(counts, { terms = { "X" }, prior = before, bootstrap = 60 }))
    local function relaxation(of) return lists.find(of.effects, function(one) return one.name == "relaxation" end) end
    assert.near(1, relaxation(drawn).error / relaxation(fit).error, 0.35)
  end)

  it("carries a signal's levels, and names one that has moved", function()
    local function signal(last, top)
      local rows, lines = experiments.times(last, 60), { "time (s),signal (mV)" }
      for k, chances in ipairs(experiments.chances("t1", {}, rows, changed { readout = false })) do
        lines[k + 1] = ("%g,%.6f"):format(rows[k].time, 3 + (top - 3) * chances["1"] + 0.05 * (math.random() - 0.5))
      end
      return assert(qhi.parse(table.concat(lines, "\n"), { protocol = "t1" }))
    end
    local before = assert(qhi.identify(signal(400e-6, 5)))
    local fit = assert(qhi.identify(signal(40e-6, 5), { prior = before }))
    assert.same({}, fit.warnings)
    assert.near(60e-6, fit.coherence[1].t1, 4 * fit.coherence[1].t1_error)
    assert.is_true(fit.coherence[1].t1_error < before.coherence[1].t1_error)
    fit = assert(qhi.identify(signal(200e-6, 5.2), { prior = before }))
    assert.truthy(messages(fit, "contradicted_prior"):find "level of site 1 %(signal in m?V of 1%)")
  end)

  it("is refused if it has no covariance, or other sites", function()
    local old = assert(qhi.load "spec/released/stored_30df0ab/t1_fit.json")
    assert.truthy(select(2, qhi.identify(rabi(8e6), { protocol = "rabi", prior = old })):find "earlier release")
    assert.truthy(select(2, qhi.identify(qhi.simulate({ ZX = 1 }, support.plan(2)), { prior = earlier })):find "1 site")
  end)
end)

describe("the command #process", function()
  local folder, remove = support.folder()
  teardown(remove)

  local function run(line)
    return support.output_of(("cd %s && %s/scripts/qhi %s 2>&1 || true"):format(folder, os.getenv "PWD", line))
  end

  it("gives a gate's fidelity with its error, and its budget", function()
    run "simulate ZX=0.8,IX=0.02 --times 1,2,4 --effects relaxation=0.02 --readout 0.02 --out gate.csv"
    local line = "identify gate.csv --terms ZX,IX --effects relaxation --target ZX=0.785 --budget"
    assert.truthy(run(line):find "with an error of .*\nbudget +infidelity.*\n +decay +0%.0[12]")
    local printed = json.read(run(line .. " --json"))
    assert.near(1 - printed.fidelity, printed.budget.terms.ZX.value + printed.budget.terms.IX.value,
      printed.fidelity_error)
    assert.truthy(run "identify gate.csv --budget":find "needs %-%-target")
  end)

  it("fits files together, and takes the saved fit as a prior, a device and a guess", function()
    local device = " --readout 0.02,0.06 --effects relaxation=60us "
    run("simulate rabi=8MHz --protocol rabi --over time=0:1us:50" .. device .. "--out rabi.csv")
    run("simulate none --protocol t1 --over time=0:200us:30" .. device .. "--seed 1 --out t1.csv")
    assert.truthy(run "identify rabi.csv t1.csv --protocol rabi,t1":find "\n +t1%.csv %(t1%): deviance")
    run "identify rabi.csv t1.csv --protocol rabi,t1 --json > fit.json"
    local fit = assert(qhi.load(folder .. "/fit.json"))
    assert.equal("rabi.csv (rabi)", fit.goodness.parts[1].name)

    local exact =
      assert(qhi.parse(run "simulate fit.json --protocol echo --over time=0,50us --exact", { protocol = "echo" }))
    assert.near(assert(fit:predict(exact))[2].probabilities["1"], exact.rows[2].counts["1"] / 1000, 1e-6)
    local planned = json.read(run "plan fit.json --protocol rabi --over time=0:1us:50 --json")
    assert.near(1, planned.errors.rabi / fit.errors.rabi, 0.1)

    assert.truthy(run("simulate fit.json --protocol drag --over beta=0,1 --set repeats=1,best_beta=0,sensitivity=0.01")
      :find "such as gates")
    assert.truthy(qhi.report(fit):find("t1.csv (t1)", 1, true))

    run "simulate fit.json --protocol t1 --over time=0:70us:30 --readout 0.02,0.15 --out today.csv"
    assert.truthy(run "identify today.csv --protocol t1 --prior fit.json":find "warning %(contradicted_prior%)")
    assert.truthy(run "identify today.csv --protocol t1 --prior t1.csv":find "%-%-prior: t1.csv")
  end)
end)
