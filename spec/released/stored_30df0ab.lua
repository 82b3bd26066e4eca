-- FROZEN: the files in stored_30df0ab/ were written by commit 30df0ab, with `qhi run stored_30df0ab.lua write`. That
-- also recorded in contents.txt there all that the commit read back from them. Without the argument, this checks that
-- they still give all of it. Run it in a copy of this folder, with qhi on the PATH.
local expect = require "expect"
local qhi = require "qhi"

local STORED = "stored_30df0ab/"

local function chip_plan(sample, shots)
  return qhi.plan { probes = qhi.probes.product(21, 6), measure = qhi.measure.cube(21), times = { 0, 1, 2, 4 },
    sample = sample, shots = shots }
end

-- A sample may be drawn otherwise by a later release, so the journal's plan lists its labels.
local listed = qhi.plan { probes = { ("Z+"):rep(21), ("X-"):rep(21) },
  measure = { ("Z"):rep(21), "I" .. ("X"):rep(20) }, times = { 2 }, shots = 3 }

local SWEEP = [[
return require "qhi".sweep { over = { x = { 1, 2, 4 } }, repeats = 2,
  run = function(point, seed)
    assert(not (os.getenv "OLD" and point.x == 4), "the laser is off")
    return { square = point.x ^ 2, seed = seed, old = os.getenv "OLD" ~= nil }
  end, plots = { square = { x = "x", y = "square" } } }
]]

local function shell(line)
  assert(os.execute(("(%s) > /dev/null 2> complaints.txt"):format(line)) or error(expect.read "complaints.txt"))
end

local function write_fits()
  local times = { 0, 1, 2, 3, 4, 5, 6 }
  local grid = qhi.plan { probes = qhi.probes.product(1, 6), measure = qhi.measure.cube(1), times = times }
  local device = { "offset=0.1", "relaxation=0.03", "dephasing=0.02", "rotations:1:angle=0.03", "spread:Z=0.05",
    "leakage=0.02" }
  assert(qhi.simulate({ X = 0.3, Z = 0.2 }, grid, { effects = device }):save "leaky.csv")
  local counts = assert(qhi.load("leaky.csv", { unit = "us" }))
  assert(qhi.identify(counts, { effects = { "offset", "relaxation", "rotations", "spread:Z", "telegraph", "leakage",
    "dephasing=0.02", "preparation=0" } }):save(STORED .. "effects_fit.json"))
  assert(qhi.identify(counts, { effects = { "lindblad", "offset" } }):save(STORED .. "lindblad_fit.json"))

  local scan = qhi.plan { probes = { "Z+Z+", "Z-Z+" }, measure = { "IZ" }, times = { 0.5, 1, 1.5, 2, 2.5, 3 } }
  local model = { terms = { rate = { IX = 0.5 } }, known = { ZZ = 0.1 } }
  assert(qhi.simulate({ IX = 0.4, ZZ = 0.1 }, scan, { effects = { leakage = 0.02 } }):save "scan.csv")
  counts = assert(qhi.load("scan.csv", { unit = "ns" }))
  assert(counts:save(STORED .. "scan.csv") and qhi.identify(counts, model):save(STORED .. "rivals_fit.json"))
  local pair = qhi.plan { probes = qhi.probes.product(2), measure = qhi.measure.cube(2), times = { 0, 1 } }
  assert(qhi.identify(qhi.simulate({ ZX = 0.4 }, pair), { terms = "ZX", effects = { "crosstalk" } })
    :save(STORED .. "crosstalk_fit.json"))
  shell("qhi simulate none --qubits 1 --probes Z-,Z+ --settings Z --times 0:28:15 --effects relaxation=0.1"
    .. " | qhi identify - --terms none --json > " .. STORED .. "t1_fit.json")
end

local function write_chip()
  local chip = { Z5 = 0.3, Z5Z6 = 0.05, Z5Z7 = 0.1 }
  assert(qhi.simulate(chip, chip_plan(8, 4)):save(STORED .. "chip.csv"))
  assert(chip_plan(4, 3):save(STORED .. "chip_plan.csv"))
  local counts = qhi.simulate(chip, chip_plan(240, 100), { effects = { relaxation = 0.02 }, readout = { 0.01, 0.03 } })
  assert(qhi.identify(counts, { graph = "chain", terms = "Z,ZZ" }):save(STORED .. "chip_fit.json"))
  local journal <close> = assert(qhi.journal(STORED .. "chip_journal.csv", listed))
  local measured = qhi.simulate(chip, listed)
  for _ = 1, 3 do
    local circuit = journal:missing()()
    assert(journal:add(circuit, (measured:get(circuit))))
  end
end

local function write()
  shell("mkdir " .. STORED)
  write_fits()
  write_chip()
  local allowed = qhi.plan { probes = { "X+" }, measure = { "X", "Y" }, times = { 1, 2, 3, 5, 8, 12 } }
  local design = assert(qhi.design({ Z = 0.3 }, allowed, { terms = "Z", decay = 0.1, shots = 5000 }))
  assert(design:save(STORED .. "designed_plan.csv"))
  expect.write(STORED .. "sweep.txt", SWEEP)
  shell("cd " .. STORED .. " && qhi plan --probes X+ --settings X,Y --times 40 --unit ns --qasm qasm"
    .. " && qhi identify t1_fit.json --report report.html --csv terms.csv"
    .. " && ! OLD=1 qhi sweep sweep.txt --out sweep")
end

local function plain(value)
  if type(value) == "userdata" then
    return value:totable()
  elseif type(value) ~= "table" then
    return value
  end
  local copy = {}
  for key, entry in pairs(value) do
    copy[key] = plain(entry)
  end
  return copy
end

local function of_counts(counts)
  local all = { circuits = {}, qubits = counts.qubits, unit = counts.unit }
  for circuit in counts:circuits() do
    local seen, shots = counts:get(circuit)
    all.circuits[("%s %s %g"):format(circuit.probe, circuit.setting, circuit.time)] = { seen = seen, shots = shots }
  end
  all.length = expect.length(counts:circuits())
  return all
end

local FIT_FIELDS = "terms errors H U levels spacings spacing_errors covariance parameters noise goodness converged"
  .. " warnings notes method dimension time times options rivals effects coherence definitions known unread unit"
  .. " qubits chip"

local function of_fit(path)
  local fit, all = assert(qhi.load(path)), {}
  for field in FIT_FIELDS:gmatch "%S+" do
    all[field] = plain(fit[field])
  end
  expect.that(tostring(fit) ~= "" and qhi.report(fit):find "<html" and fit:save "again.json")
  return all
end

-- As a lab would: every shot of a row gives this outcome.
local function filled(path, row)
  return of_counts(assert(qhi.parse((expect.read(STORED .. path):gsub("(%d+),,\n", row)))))
end

local function read()
  local all = {}
  for name in ("effects lindblad rivals crosstalk t1 chip"):gmatch "%S+" do
    all[name .. "_fit"] = of_fit(STORED .. name .. "_fit.json")
    expect.holds(all[name .. "_fit"], of_fit "again.json", name .. " saved again")
  end
  for name in ("scan chip chip_journal"):gmatch "%S+" do
    all[name] = of_counts(assert(qhi.load(STORED .. name .. ".csv")))
  end
  all.designed_plan = filled("designed_plan.csv", "%1,%1,0\n")
  all.qasm_plan = filled("qasm/plan.csv", "%1,0,%1\n")
  all.chip_plan = filled("chip_plan.csv", "%1," .. ("01"):rep(10) .. "1,%1\n")

  shell("rm -rf resumed && cp -R " .. STORED .. " resumed")
  local journal <close> = assert(qhi.journal("resumed/chip_journal.csv", listed))
  for circuit in journal:missing() do
    assert(journal:add(circuit, { [("1"):rep(#circuit.setting:gsub("I", ""))] = 3 }))
  end
  all.resumed_journal = of_counts(assert(qhi.load "resumed/chip_journal.csv"))
  -- What that commit wrote, and would write again, is replaced with no --force.
  shell("cd resumed && qhi sweep sweep.txt --out sweep && qhi plan --qubits 1 --out designed_plan.csv"
    .. " && qhi plan --qubits 1 --qasm qasm && qhi identify chip_fit.json --report report.html --csv terms.csv")
  all.sweep = expect.read "resumed/sweep/results.csv"
  return all
end

local function spell(value)
  if type(value) ~= "table" then
    return ("%q"):format(value)
  end
  local entries = {}
  for key, entry in pairs(value) do
    entries[#entries + 1] = ("[%q]=%s"):format(key, spell(entry))
  end
  table.sort(entries)
  return "{" .. table.concat(entries, ",") .. "}"
end

if ... == "write" then
  write()
  expect.write(STORED .. "contents.txt", "return " .. spell(read()) .. "\n")
else
  expect.holds(dofile(STORED .. "contents.txt"), read(), "stored")
end
