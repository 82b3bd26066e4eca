-- FROZEN: a user's commands for commit 30df0ab, with every flag and JSON key that it added to 917c999.
-- Run it in a copy of this folder, with qhi on the PATH: qhi run commands_30df0ab.lua
local expect = require "expect"
local json = require "dkjson"
local qhi = require "qhi"

local that, near = expect.that, expect.near

local function run(line, wanted)
  local pipe = assert(io.popen(("(%s) 2>complaints.txt"):format(line)))
  local output, _, _, status = pipe:read "a", pipe:close()
  if status ~= (wanted or 0) then
    error(("`%s` ended with status %d: %s"):format(line, status, expect.read "complaints.txt"), 2)
  end
  return output
end

local function object(line, wanted)
  return assert(json.decode((run(line .. " --json", wanted))))
end

local RAMSEY = " --probes X+ --settings X,Y --times 0.5:10:20"

do -- scans, models and effects
  run("qhi simulate Z=0.2 --known Z=0.1 --effects offset=0.2,dephasing:1=0.05 --out ramsey.csv" .. RAMSEY)
  local fit = object "qhi identify ramsey.csv --terms Z --unit us --effects offset,dephasing"
  expect.terms({ Z = 0.3 }, fit)
  expect.holds({ unit = "us", rivals = {} }, fit)
  expect.fields(fit.effects[1], { name = "string", value = "number", error = "number" })
  near(20, fit.coherence[1].t2, 5 * fit.coherence[1].t2_error)
  expect.terms({ Z = 0.3 }, object "qhi identify ramsey.csv --terms Z --effects auto,offset=0.2,relaxation:1=0")
  that(#object "qhi identify ramsey.csv --terms Z --effects none".effects == 0)
  expect.write("model.json", '{"detuning": {"Z": 0.5}}')
  expect.write("known.txt", "Z=0.1 # measured\n")
  local named = object "qhi identify ramsey.csv --terms @model.json --known @known.txt --readout 0 --depolarizing 0"
  expect.terms({ detuning = 0.4 }, named)
  expect.holds({ definitions = { detuning = { Z = 0.5 } }, known = { Z = 0.1 }, noise = { depolarizing = 0 } }, named)
  that(object "qhi identify ramsey.csv --terms Z --decay 0.05".noise.decay == 0.05)
  run "qhi simulate none --qubits 1 --probes Z-,Z+ --settings Z --times 0:28:15 --effects relaxation=0.1 --out t1.csv"
  near(10, object "qhi identify t1.csv --terms none".coherence[1].t1, 2)
  run "qhi simulate ZX=1 --probes Z+Z+,Z-Z+ --settings IY,IZ --times 0.1:1:10 --readout 0,0,0.01,0.03 --out cr.csv"
  expect.holds({ 1 }, object "qhi identify cr.csv --terms ZX".unread)
  assert(qhi.propagator({ X = 0.3 }, 2):save "U.npy")
  near(0.3, object "qhi identify U.npy --time 2".terms.X, 1e-9)
  run "qhi simulate X=1.5708 --out flip.csv"
  near(1.5708, object "qhi identify flip.csv --reference x".terms.X, 0.05)
end

do -- reading tables
  expect.write("rabi.csv", "len,signal\n0,0.01\n10,0.10\n20,0.35\n30,0.64\n40,0.90\n50,0.99\n60,0.89\n")
  local rabi = "qhi identify rabi.csv --column time=len --column p1=signal --probe Z+ --setting Z --shots 500"
  near(0.0313, object(rabi .. " --terms X --reference X=0.03 --unit ns").terms.X, 0.001)
  local rows = { "qubit,probe,setting,0,1" }
  for name, rate in pairs { q0 = 0.3, q1 = 0.4 } do
    run(("qhi simulate X=%s --out %s.csv"):format(rate, name))
    local counts = qhi.load(name .. ".csv")
    for circuit in counts:circuits() do
      local seen = counts:get(circuit)
      rows[#rows + 1] = table.concat({ name, circuit.probe, circuit.setting, seen["0"] or 0, seen["1"] or 0 }, ",")
    end
  end
  expect.write("both.csv", table.concat(rows, "\n") .. "\n")
  run("qhi identify both.csv", 1)
  local chosen = object "qhi identify both.csv --select qubit=q1 --time 2ns"
  expect.terms({ X = 0.2 }, chosen)
  that(chosen.unit == "ns")
  near(0.35, object "qhi identify both.csv --pool qubit".terms.X, 0.03)
  for _, fit in ipairs(object "qhi identify both.csv --each qubit") do
    expect.terms({ X = ({ q0 = 0.3, q1 = 0.4 })[fit.select.qubit] }, fit)
  end
  that(run "qhi identify q0.csv q1.csv --each file":find "q1")
  run "qhi simulate X=0.3 --times 2 --out later.csv"
  expect.holds({ 1, 2 }, object "qhi identify q0.csv later.csv".times)
  expect.write("swapped.csv", (expect.read "both.csv":gsub("0,1\n", "1,0\n", 1)))
  expect.terms({ X = 0.3 }, object "qhi identify swapped.csv --select qubit=q0 --relabel swap-01")
  for slip in ("reverse-bits reverse-probes reverse-settings reverse-qubits swap-01:1,swap-01"):gmatch "%S+" do
    expect.terms({ X = 0.3 }, object("qhi identify q0.csv --relabel " .. slip))
  end
  expect.terms({ X = -0.3 }, object "qhi identify q0.csv --relabel negate-y-probes,negate-y-settings")
  expect.write("records.json", '[{"probe": "Z+", "setting": "Z", "time": 1, "counts": {"0": 750, "1": 250}}]')
  near(math.pi / 6, object("qhi identify records.json --format records --terms X --reference X=0.5 --readout 0"
    .. " --depolarizing 0 --decay 0").terms.X, 1e-3)
  near(1, object "qhi channel both.csv --select qubit=q0 --unit us --target X=0.3".fidelity, 0.05)
end

do -- channel
  run "qhi simulate X=1.5708 --probes product6 --shots 20000 --readout 0.02,0.05 --out gate.csv"
  local channel = object "qhi channel gate.csv --readout 0.02,0.05 --target x --unit ns"
  expect.fields(channel, { fidelity_error = "number", average_fidelity_error = "number", fidelity_interval = "table",
    average_fidelity_interval = "table", projected_fidelity = "number", ptm_errors = "table", readout = "table",
    unit = "string", notes = "table", warnings = "table" })
  near(1, channel.fidelity, 0.01)
  assert(qhi.matrix { { 0.98, 0.05 }, { 0.02, 0.95 } }:save "A.npy" and qhi.gate "h":save "h.npy")
  near(channel.fidelity, object "qhi channel gate.csv --readout A.npy --target x".fidelity, 1e-9)
  near(1, object "qhi channel h.npy --matrix unitary --target h".fidelity, 1e-9)
  run "qhi channel gate.csv --target x --report gate.html && qhi channel gate.csv --report gate.html"
  that(expect.read "gate.html":find "<svg")
end

do -- plan
  local design = object("qhi plan Z=0.3 --terms Z --decay 0.1 --design 5000 --focus Z --out designed.csv" .. RAMSEY)
  local shots = 0
  for cell in expect.read "designed.csv":gmatch "\n[^,]+,X%+,[XY],(%d+)," do
    shots = shots + cell
  end
  that(shots == 5000 and design.errors.Z < 0.01)
  that(object("qhi plan Z=0.2 --terms Z --known X=0.01 --effects offset=0.1" .. RAMSEY).errors.Z < 0.01)
  run "qhi plan --qubits 1 --times 0,40 --unit ns --qasm idle && qhi plan --qubits 1 --times 80 --unit ns --qasm idle"
  that(expect.read "idle/circuit-12.qasm":find("delay[80ns] q;", 1, true) and not io.open "idle/circuit-13.qasm")
  that(expect.read "idle/plan.csv":find "\n80,Y%+,Z,1000,,\n")
  expect.write("drive.qasm", "gate drive(t) a { rx(t) a; }")
  run "qhi plan --qubits 1 --times 0.5 --gate 'drive(t)' --define drive.qasm --qasm driven"
  that(expect.read "driven/circuit-01.qasm":find("drive(0.5) q[0];", 1, true))
end

do -- chips
  local circuits = " --qubits 24 --sample 240 --times 0,1,2,4 --shots 100"
  run("qhi plan --out chip_plan.csv" .. circuits)
  run("qhi simulate Z1=0.3,Z1Z2=0.05 --readout 0.01,0.03 --out shots.csv" .. circuits)
  local edges = {}
  for qubit = 1, 23 do
    edges[qubit] = qubit .. " " .. qubit + 1
  end
  expect.write("edges.txt", table.concat(edges, "\n") .. "\n")
  for _, graph in ipairs { "chain", "edges.txt" } do -- the second run replaces the outputs of the first
    local fit = object("qhi identify shots.csv --method local --terms Z,ZZ --report chip.html --csv terms.csv --graph "
      .. graph)
    expect.terms({ Z1 = 0.3, Z1Z2 = 0.05 }, fit)
    that(fit.qubits == 24 and #fit.chip.edges == 23 and expect.read "terms.csv":find "\nZ1Z2,")
  end
  that(object("qhi plan Z1=0.3 --graph ring --terms Z,ZZ" .. circuits).errors.Z1 < 0.02)
end

do -- --force
  for _, line in ipairs { "simulate X=1 --out", "plan --qubits 1 --out", "identify q0.csv --report",
    "identify q0.csv --csv", "channel q0.csv --report" } do
    expect.write("precious", "1,2,3,4\n")
    run(("qhi %s precious"):format(line), 2)
    that(expect.read "precious" == "1,2,3,4\n")
    run(("qhi %s precious --force"):format(line))
    that(expect.read "precious" ~= "1,2,3,4\n")
  end
end
