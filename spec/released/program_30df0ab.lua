-- FROZEN: a user's program for commit 30df0ab, with every public name and option that it added to 917c999.
-- Run it in a copy of this folder: qhi run program_30df0ab.lua
local expect = require "expect"
local qhi = require "qhi"

local that, near, same = expect.that, expect.near, expect.matrix
local function go_on() end

local function steps(first, step, count)
  local times = {}
  for k = 1, count do
    times[k] = first + (k - 1) * step
  end
  return times
end

local function effect(fit, name, on, part)
  for _, entry in ipairs(fit.effects) do
    if entry.name == name and entry.on == on and (part == nil or entry.part == part) then
      return entry
    end
  end
end

local function measures(truth, value, sigma, widest)
  that(sigma and sigma < widest, ("an error of %s, not under %g"):format(sigma, widest))
  near(truth, value, 5 * sigma)
end

local function warns(result, code)
  for _, warning in ipairs(result.warnings or {}) do
    if warning.code == code then
      return true
    end
  end
  error("no warning " .. code, 2)
end

local H = { X = 0.3, Z = 0.2 }
local grid =
  qhi.plan { probes = qhi.probes.product(1, 6), measure = qhi.measure.cube(1), times = steps(0, 1, 7), shots = 5000 }
local ramsey = qhi.plan { probes = { "X+" }, measure = { "X", "Y" }, times = steps(0.5, 0.5, 20) }

do -- plans of labels, of listed circuits, and as OpenQASM
  local partial = qhi.plan { probes = { "Z+Z+", "Z-Z+" }, measure = { "IY", "IZ" }, times = steps(0.1, 0.1, 12) }
  that(#partial == 48 and partial.qubits == 2)
  local fit = assert(qhi.identify(qhi.simulate({ ZX = 1, IX = 0.6 }, partial), { terms = "ZX,IX" }))
  expect.terms({ ZX = 1, IX = 0.6 }, fit)
  expect.holds({ 1 }, fit.unread)

  local circuit = { probe = "X+", setting = "Y", time = 2, shots = 70 }
  local listed = qhi.plan { circuits = { circuit, { probe = "Z+", setting = "Z", time = 1, shots = 30 } } }
  that(#listed == 2 and listed.total_shots == 100 and select(2, qhi.simulate(H, listed):get(circuit)) == 70)
  that(grid:qasm(circuit):find "^OPENQASM 3.0;" and grid:qasm(circuit):find("delay[2s] q;", 1, true))
  that(grid:qasm(circuit, { unit = "ns" }):find("ry(pi/2) q[0];\nbarrier q;\ndelay[2ns] q;", 1, true))
  local driven = grid:qasm(circuit, { gate = "drive(t)", define = "gate drive(t) a { rx(t) a; }" })
  that(driven:find("gate drive(t) a", 1, true) and driven:find("drive(2.0) q[0];", 1, true))
  that(expect.length(grid:qasm(circuit, { gate = "x" }):gmatch "\nx q%[0%];") == 2)
end

do -- models
  local counts = assert(qhi.simulate({ Omega = 0.6 }, grid, { terms = { Omega = { X = 0.5 } }, known = { Z = 0.2 } }))
  expect.terms(H, assert(qhi.identify(counts)))
  local fit = assert(qhi.identify(counts, { terms = { Omega = { X = 0.5 } }, known = { Z = 0.2 } }))
  expect.terms({ Omega = 0.6 }, fit)
  expect.holds({ definitions = { Omega = { X = 0.5 } }, known = { Z = 0.2 }, rivals = {} }, fit)
  expect.terms(H, assert(qhi.identify(counts, { reference = { X = 0.29, Z = 0.21 }, search = false })))

  local rabi = qhi.simulate({ X = -0.8 }, qhi.plan { probes = { "Z+" }, measure = { "Z" }, times = ramsey.times })
  local open = assert(qhi.identify(rabi, { terms = "X" }))
  warns(open, "aliased")
  expect.terms({ X = 0.8 }, open)
  near(-0.8, open.rivals[1].terms.X, 0.02)
  near(0, open.rivals[1].deviance - open.goodness.deviance, 0.1)
  expect.terms({ X = -0.8 }, assert(qhi.identify(rabi, { terms = "X", reference = { X = -1 } })))
  expect.terms({ X = math.pi / 2 }, assert(qhi.identify(qhi.simulate({ X = math.pi / 2 },
    qhi.plan { probes = grid.probes, measure = grid.measure }), { reference = "x" })), 0.1)

  local decay = qhi.plan { probes = { "Z-", "Z+" }, measure = { "Z" }, times = steps(0, 2, 15), shots = 4000 }
  local t1 = assert(qhi.identify(qhi.simulate({}, decay, { effects = { relaxation = 0.1 } }), { terms = {} }))
  that(next(t1.terms) == nil)
  measures(10, t1.coherence[1].t1, t1.coherence[1].t1_error, 0.5)
end

do -- effects
  local device = { offset = 0.1, relaxation = 0.03, dephasing = 0.02 }
  local counts = assert(qhi.simulate(H, grid, { effects = device, seed = 2 }))
  for _, wanted in ipairs { "auto", { "offset", "relaxation", "dephasing" }, { "auto", "offset" } } do
    local fit = assert(qhi.identify(counts, { effects = wanted }))
    expect.terms(H, fit)
    measures(0.1, effect(fit, "offset").value, effect(fit, "offset").error, 0.03)
    measures(0.03, effect(fit, "relaxation", 1).value, effect(fit, "relaxation", 1).error, 0.01)
    measures(1 / 0.03, fit.coherence[1].t1, fit.coherence[1].t1_error, 8)
    measures(1 / 0.035, fit.coherence[1].t2, fit.coherence[1].t2_error, 8)
    that(qhi.simulate(fit.terms, grid, { effects = fit.effects }))
  end
  local plain = assert(qhi.identify(counts, { effects = "none" }))
  that(#plain.effects == 0)
  warns(plain, "poor_fit")
  local held = assert(qhi.identify(counts, { effects = { "auto", relaxation = { 0.03 }, rotations = false } }))
  that(effect(held, "relaxation", 1).value == 0.03 and effect(held, "relaxation", 1).error == nil)
  that((effect(held, "rotations", 1) or { value = 0 }).value == 0)
  expect.terms(H, assert(qhi.identify(counts, { effects = device, bootstrap = 12 })))

  for wanted, truth in pairs { ["preparation:1"] = 0.04, ["rotations:1:angle"] = 0.03, ["rotations:1:phase"] = 0.05,
    ["spread:Z"] = 0.06, ["telegraph:1"] = 0.07, ["leakage:1"] = 0.02 } do
    local name, on, part = wanted:match "^(%a+):(%w+):?(%a*)$"
    local made = assert(qhi.simulate(H, grid, { effects = { wanted .. "=" .. truth } }))
    local fit = assert(qhi.identify(made, { effects = { wanted }, readout = 0, depolarizing = 0 }))
    local entry = effect(fit, name, math.tointeger(tonumber(on)) or on, part ~= "" and part or nil)
    expect.terms(H, fit)
    measures(truth, entry.value, entry.error, truth / 4)
  end
  local general = assert(qhi.identify(qhi.simulate(H, grid, { effects = { relaxation = 0.05 } }),
    { effects = { "lindblad" }, decay = 0 }))
  expect.terms(H, general)
  that(effect(general, "lindblad").jump:size() == 2)
  local pair = qhi.plan { probes = qhi.probes.product(2), measure = qhi.measure.cube(2), times = { 0, 1 } }
  local crossed = assert(qhi.identify(qhi.simulate({ ZX = 0.4 }, pair), { terms = "ZX", effects = { "crosstalk" } }))
  that(effect(crossed, "crosstalk", 1, "01>10").with == 2)

  local function error_with(options)
    options.terms = "X,Z"
    return assert(qhi.precision(H, grid, options)).errors.X
  end
  that(error_with { effects = device } > error_with { effects = device, known_noise = { "offset" } })
  that(error_with { effects = "auto" } > error_with { effects = "none" })
  that(#assert(qhi.precision({ X = 0.3 }, grid, { terms = "X", known = { Z = 0.2 } })).parameters == 1)
end

do -- designs
  local how = { terms = "Z", decay = 0.1, shots = 5000 }
  local design = assert(qhi.design({ Z = 0.3 }, ramsey, how))
  that(design.total_shots == 5000 and design.gain > 1 and design.errors.Z < design.even_errors.Z)
  local counts = assert(qhi.simulate({ Z = 0.3 }, design, { decay = 0.1 }))
  local fit = assert(qhi.identify(counts, { terms = "Z" }))
  expect.terms({ Z = 0.3 }, fit)
  that(assert(qhi.design(fit, ramsey, { counts = counts, shots = 3000, focus = { "Z" } })).total_shots == 3000)
  local costed = assert(qhi.design({ X = 0.3 }, grid, { terms = "X,Y", known = { Z = 0.2 }, focus = { X = 2, Y = 1 },
    shots = 20000, cost = function(circuit) return 2 + circuit.time end, uncertainty = 0.05, effects = "none",
    readout = 0.02, depolarizing = 0.01, known_noise = true, threads = 1, progress = go_on }))
  that(costed.total_shots < 10000 and costed.total_shots > 2000)

  local batches, rounds = 0, 0
  local journal <close> = assert(qhi.journal("learned.csv", ramsey))
  local learned, all = assert(qhi.learn(ramsey, { wanted = 0.002, bound = 1, fit = { terms = "Z" }, focus = { "Z" },
    cost = function() return 1 end, journal = journal, first_shots = 500, most_shots = 1e6,
    each_round = function(so_far, shots) rounds = rounds + (so_far.terms.Z and shots > 0 and 1) end,
    run = function(batch)
      batches = batches + 1
      return qhi.simulate({ Z = 0.3 }, batch, { seed = batches })
    end }))
  expect.terms({ Z = 0.3 }, learned, 0.00201)
  that(rounds > 0 and expect.length(all:circuits()) == expect.length(qhi.load "learned.csv":circuits()))
end

do -- counts and their files
  local circuit = { probe = "Z+", setting = "Z", time = 20 }
  local small = qhi.plan { probes = { "Z+" }, measure = { "Z" }, times = { 20, 40 } }
  that(qhi.counts(small, { unit = "ns" }).unit == "ns")
  expect.holds({ { ["0"] = 3, ["1"] = 4 }, 7 }, { qhi.counts(small, { 3, 4, 5, 6 }, { unit = "us" }):get(circuit) })
  local leaky = qhi.counts({ { probe = "Z+", setting = "Z", time = 20, counts = { ["0"] = 5, ["2"] = 1 } } },
    { unit = "ms" })
  expect.holds({ { ["0"] = 5, ["2"] = 1 }, 6 }, { leaky:get(circuit) })

  local function ones(text, options, asked)
    return assert(qhi.parse(text, options)):get(asked or circuit)["1"]
  end
  local scan = assert(qhi.parse("len,p1\n20,0.25\n40,0.5\n",
    { columns = { time = "len" }, probe = "Z+", setting = "Z", shots = 200, unit = "ns" }))
  that(scan.unit == "ns" and scan:get(circuit)["1"] == 50)
  local two = "time (us),qubit,probe,setting,0,1\n20,q0,Z+,Z,900,100\n20,q1,Z+,Z,300,700\n"
  that(ones(two, { select = { qubit = "q1" } }) == 700 and ones(two, { pool = { "qubit" } }) == 800)
  that(ones(two, { select = { qubit = "q1" }, relabel = { "swap-01" } }) == 300)
  that(ones('[{"time": 20, "probe": "Z+", "setting": "Z", "counts": {"0": 4, "1": 6}}]', { format = "records" }) == 6)
  expect.write("early.csv", "probe,setting,0,1\nZ+,Z,9,1\n")
  expect.write("late.csv", "probe,setting,0,1\nZ+,Z,3,7\n")
  local joined = assert(qhi.load({ "early.csv", "late.csv" }, { time = { 10, 20 } }))
  that(joined:times()[1] == 10 and joined:get(circuit)["1"] == 7)
  warns(assert(qhi.parse "probe,setting,0,1\nZ+,X,5,6\nZ+,Z,5,6"), "cut_off")
  warns(assert(qhi.parse "probe,setting,shots,0,1\nZ+,X,100,40,40\nZ+,Z,100,45,30\n"), "shots_differ")
  warns(assert(qhi.parse "probe,setting,outcome,count\nZ+Z+,ZZ,0,40\nZ+Z+,ZZ,1,45\n"), "short_outcomes")

  local timed = qhi.counts(ramsey, { unit = "us" })
  local made = qhi.simulate({ Z = 0.3 }, ramsey)
  for each in made:circuits() do
    timed:add(each, (made:get(each)))
  end
  that(assert(qhi.identify(timed, { terms = "Z" })).unit == "us" and timed:save "timed.csv")
  that(qhi.load "timed.csv".unit == "us")
end

do -- channels
  local plan = qhi.plan { probes = grid.probes, measure = grid.measure, times = { 1 }, shots = 20000 }
  local counts = assert(qhi.simulate({ X = math.pi / 2 }, plan, { readout = { 0.02, 0.05 }, depolarizing = 0.04 }))
  local channel = assert(qhi.channel(counts, { readout = { 0.02, 0.05 }, progress = go_on }))
  expect.fields(channel, { readout = "table", notes = "table", warnings = "table" })
  local found = assert(channel:fidelities "x")
  measures(0.97, found.fidelity, found.fidelity_error, 0.005)
  measures(0.98, found.average_fidelity, found.average_fidelity_error, 0.005)
  near(0.97, found.projected_fidelity, 0.01)
  that(found.fidelity_interval[1] < found.fidelity and found.average_fidelity < found.average_fidelity_interval[2])
  that(channel:ptm_errors():get(2, 2) > 0.001 and qhi.report(channel, { target = "x" }):find "<html")
  local leaked = assert(qhi.channel(qhi.simulate(H, plan, { effects = { leakage = 0.1 } })))
  near(0.1, leaked.leakage, 0.01)
  local h = assert(qhi.channel(qhi.gate "h", { matrix = "unitary" }))
  for kind, matrix in pairs { choi = h:choi(), chi = h:chi(), ptm = h:ptm(), kraus = qhi.gate "h",
    superoperator = qhi.gate "h":kron(qhi.gate "h") } do
    same(h:ptm(), assert(qhi.channel(matrix, { matrix = kind })):ptm(), 1e-6)
  end
  warns(assert(qhi.channel(h:chi "qiskit")), "not_physical")
end

do -- chips
  local plan = qhi.plan { probes = qhi.probes.product(24, 6), measure = qhi.measure.cube(24), times = { 0, 1, 2, 4 },
    sample = 240, shots = 100 }
  local chip = { Z5 = 0.3, Z5Z6 = 0.05 }
  local counts = assert(qhi.simulate(chip, plan, { effects = { relaxation = 0.02 }, readout = { 0.01, 0.03 } }))
  that(#plan == 240 and plan.qubits == 24 and counts.qubits == 24 and #counts:times() == 4)
  that(select(2, counts:get(plan:circuits()())) == 100 and expect.length(counts:missing(plan)) == 0)
  local fit = assert(qhi.identify(counts, { graph = "chain", terms = "Z,ZZ", progress = go_on }))
  expect.terms(chip, fit)
  expect.holds({ method = "local", qubits = 24 }, fit)
  expect.fields(fit, { effects = "table", coherence = "table", noise = "table", goodness = "table" })
  expect.fields(fit.chip, { edges = "table", qubit_misfit = "table", edge_misfit = "table", missing = "table",
    cut = "number", words = "number", shift = "number" })
  measures(0.01, fit.chip.readout[3].zero, fit.chip.readout[3].zero_error, 0.02)
  measures(0.03, fit.chip.readout[3].one, fit.chip.readout[3].one_error, 0.02)
  measures(0.02, effect(fit, "relaxation", 3).value, effect(fit, "relaxation", 3).error, 0.02)
  that(#fit.chip.edges == 23 and tostring(fit):find "ZZ" and qhi.report(fit):find "<svg")
  that(fit:save "terms.csv" and expect.read "terms.csv":find "^name,kind,qubits,value,error\n")
  that(fit:save "chip.json" and qhi.load "chip.json".terms.Z5 == fit.terms.Z5)
  near(1, assert(qhi.precision(chip, plan, { graph = "chain", terms = "Z,ZZ" })).errors.Z5 / fit.errors.Z5, 0.5)

  local lacking = assert(qhi.identify(qhi.simulate({ Z5 = 0.3, Z5Z7 = 0.1 }, plan),
    { graph = "heavy-hex:3x7", terms = "Z,ZZ", effects = "none" }))
  warns(lacking, "missing_term")
  that(lacking.chip.missing[1].name == "Z5Z7" and lacking.chip.missing[1].nsigma > 5)
  measures(0.1, lacking.chip.missing[1].value, lacking.chip.missing[1].error, 0.02)
  expect.holds({ 7, 8, 13, 1 },
    { #qhi.models.graph(4, "chain", { "Z", "ZZ" }), #qhi.models.graph(4, "ring", { "Z", "XX+YY" }),
    #qhi.models.graph(6, "grid:2x3", { "Z", "ZZ" }), #qhi.models.graph(3, { { 1, 2 }, { 2, 3 } }, { "ZXZ" }) })
  local narrow = qhi.plan { probes = qhi.probes.product(3, 6), measure = qhi.measure.cube(3), times = { 0, 1 } }
  local few = assert(qhi.identify(qhi.simulate({ ZZI = 0.2 }, narrow),
    { method = "local", graph = { { 1, 2 }, { 2, 3 } }, terms = "ZZ" }))
  that(few.method == "local")
  expect.terms({ ZZI = 0.2 }, few)

  local circuit, zeros, ones = plan:circuits()(), ("0"):rep(24), ("1"):rep(24)
  local journal <close> = assert(qhi.journal("chip_journal.csv", plan))
  that(journal:add(circuit, { [zeros] = 60, [ones] = 38 }) and journal:add(circuit, { zeros, ones }))
  that(expect.length(journal:missing()) == 239 and qhi.load "chip_journal.csv":get(circuit)[ones] == 39)
  that(plan:save "chip_plan.csv" and counts:save "chip.csv" and plan:qasm(circuit):find("qubit[24] q;", 1, true))
end
