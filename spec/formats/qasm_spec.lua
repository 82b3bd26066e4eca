local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"

local QUARTER = math.pi / 4
local GATES = {
  x = qhi.gate "x",
  ["rx(pi/2)"] = qhi.propagator({ X = QUARTER }, 1), ["ry(pi/2)"] = qhi.propagator({ Y = QUARTER }, 1),
  ["rx(-pi/2)"] = qhi.propagator({ X = -QUARTER }, 1), ["ry(-pi/2)"] = qhi.propagator({ Y = -QUARTER }, 1),
}

-- The chance of each bit string, with index 0 of q and of c at the right. A delay evolves under H.
local function chances(program, H)
  local qubits, read, shares = tonumber(program:match "qubit%[(%d+)%]"), {}, {}
  local function on(index, gate)
    return qhi.identity(1 << qubits - 1 - index):kron(gate):kron(qhi.identity(1 << index))
  end
  local state = qhi.identity(1 << qubits):column(1)
  for line in program:gmatch "[^\n]+" do
    local gate, index, target = line:match "^(.-) q%[(%d+)%],? ?q?%[?(%d*)"
    if line:find "^delay" then
      state = qhi.propagator(H, tonumber(line:match "%[(.*)s%]")) * state
    elseif line:find "measure" then
      read[line:match "%d+" + 1] = tonumber(index)
    elseif gate == "cx" then
      local set = on(index + 0, qhi.matrix { { 0, 0 }, { 0, 1 } }) * state
      state = state - set + on(target + 0, GATES.x) * set
    elseif gate then
      state = on(index + 0, GATES[gate]) * state
    end
  end
  for k = 0, (1 << qubits) - 1 do
    local bits, amplitude = "", qhi.matrix { { { state:get(k + 1) } } }
    for _, index in ipairs(read) do
      bits = (k >> index & 1) .. bits
    end
    shares[bits] = (shares[bits] or 0) + core.inner(amplitude, amplitude)
  end
  return shares
end

describe("a circuit in OpenQASM", function()
  for name, options in pairs {
    ["six probes a qubit"] = { probes = qhi.probes.product(2, 6), measure = qhi.measure.cube(2), times = { 0, 0.7 } },
    ["the paper's probes"] = { probes = qhi.probes.natural(8), measure = { "XYZ", "YZX" }, times = { 1e-1 } },
    ["unread qubits"] = { probes = { "X-Z-Y+" }, measure = { "IXY", "ZIX", "YII" }, times = { 2 } },
  } do
    it("gives the simulator's outcomes, with " .. name, function()
      local plan = qhi.plan(options)
      local H = qhi.random_hamiltonian(plan.dimension, { spread = 4 })
      local counts = qhi.simulate(H, plan, { exact = true })
      for circuit in plan:circuits() do
        for bits, share in pairs(chances(plan:qasm(circuit):gsub("//[^\n]*", ""), H)) do
          assert.near((counts:get(circuit)[bits] or 0) / 1000, share, 1e-9)
        end
      end
    end)
  end

  local plan, circuit = support.plan(2), { probe = "Z-Z+", setting = "ZZ", time = 2 }

  it("evolves by a delay, a repeated gate, or a gate of the time", function()
    assert.matches("\ndelay[2ns] q;\n", plan:qasm(circuit, { unit = "ns" }), 1, true)
    assert.matches(("barrier q;\ncx q[1], q[0];\n"):rep(2) .. "barrier q;\nc[1] = measure q[1];",
      plan:qasm(circuit, { gate = "cx" }), 1, true)
    assert.matches("\ngate tilt%(a, b%) c, d { }\n.*\ntilt%(2.0/4, tau%*2.0%) q%[1%], q%[0%];\nbarrier q;\nc",
      plan:qasm(circuit, { gate = "tilt(t/4, tau*t)", define = "gate tilt(a, b) c, d { }" }))
  end)

  it("is the same circuit on physical qubits", function()
    local natural = qhi.plan { probes = qhi.probes.natural(8), measure = { "XIY" }, times = { 0, 2 } }
    for each in natural:circuits() do
      for _, gate in ipairs { false, "ccx" } do
        local pinned = natural:qasm(each, { gate = gate or nil, physical = { 7, 0, 4 } }):gsub("//[^\n]*", "")
        local named = natural:qasm(each, { gate = gate or nil }):gsub("//[^\n]*", ""):gsub("qubit%[3%] q; ", "")
          :gsub("reset q;", "reset $7;\nreset $0;\nreset $4;"):gsub(" q;", " $7, $0, $4;")
        assert.equal((named:gsub("q%[(%d)%]", { ["2"] = "$7", ["1"] = "$0", ["0"] = "$4" })), pinned)
      end
    end
    support.raises("each of 2 qubits", plan.qasm, plan, circuit, { physical = { 1 } })
    support.raises("each qubit once", plan.qasm, plan, circuit, { physical = { 1, 1 } })
  end)

  it("has only times that the device's clock can count", function()
    local late = { probe = "Z+Z+", setting = "ZZ", time = 1.2e-8 }
    assert.equal(plan:qasm(late), plan:qasm(late, { clock = 4e-9 }))
    support.raises("the time 2 is no multiple of 0.75, so the device would run another than the plan has: use 2.25",
      plan.qasm, plan, circuit, { clock = 0.75 })
  end)

  it("is written for a plan of a whole chip", function()
    local wide = qhi.plan { probes = { ("Z+"):rep(29) .. "Z-" }, measure = { "X" .. ("I"):rep(28) .. "Z" } }
    assert.matches("x q%[0%];.*c%[1%] = measure q%[29%];\nc%[0%] = measure q%[0%];\n$", wide:qasm(wide:circuits()()))
  end)

  it("is refused where it would be wrong", function()
    support.raises("acts on 1 qubit", plan.qasm, plan, circuit, { gate = "x" })
    support.raises("a gate such as", plan.qasm, plan, circuit, { gate = "cz q[0]; reset" })
    support.raises("whole number", plan.qasm, plan, { probe = "Z+Z+", setting = "ZZ", time = 0.5 }, { gate = "cz" })
    support.raises("probe", plan.qasm, plan, { probe = "Z+", setting = "ZZ" })
    support.raises("setting", plan.qasm, plan, { probe = "Z+Z+", setting = "II" })
    local own = support.plan(1, { probes = qhi.probes.sic(2) })
    support.raises("product or natural probes", own.qasm, own, own:circuits()())
  end)
end)

describe("qhi plan --qasm #process", function()
  it("rounds the times to the clock, in the circuits and in the table", function()
    local folder, remove = support.folder()
    finally(remove)
    local _, notes = support.output_of("scripts/qhi plan --probes Z+Z+Z+ --settings ZZZ"
      .. " --times 0,0.001,0.009,0.011,0.013 --unit us --clock 4ns --physical 9,3:2 --qasm " .. folder)
    assert.equal("note: the clock moves 4 of 5 times, as 0.001 to 0.004; 4 distinct ones are left\n", notes)
    local listed = {}
    for time in support.read(folder .. "/plan.csv"):gmatch "\n([%d.]+)," do
      listed[#listed + 1] = time
      local delay = support.read(("%s/circuit-%d.qasm"):format(folder, #listed)):match "delay%[(.*)us%] $9, $3, $2;"
      assert.equal(time, delay or "0")
    end
    assert.same({ "0", "0.004", "0.008", "0.012" }, listed)
  end)

  it("writes a file for each row of the table, and leaves none of an earlier plan", function()
    local folder, remove = support.folder()
    finally(remove)
    support.output_of("scripts/qhi plan --qubits 1 --times 1,2 --qasm " .. folder .. "/new")
    support.output_of("scripts/qhi plan --qubits 2 --sample 3 --times 20 --unit ns --qasm " .. folder .. "/new")
    assert.equal("circuit-1.qasm\ncircuit-2.qasm\ncircuit-3.qasm\nplan.csv\n",
      (support.output_of("ls " .. folder .. "/new")))
    local listed, number = support.read(folder .. "/new/plan.csv"), 0
    for probe, setting in listed:gmatch "\n20,([^,]+),([^,]+)" do
      number = number + 1
      assert.matches(("probe %s setting %s time 20 shots 1000\n"):format(probe, setting),
        support.read(("%s/new/circuit-%d.qasm"):format(folder, number)), 1, true)
    end
    assert.same({ 3, "ns" }, { number, qhi.parse((listed:gsub(",,,,\n", ",1000,0,0,0\n"))).unit })
    assert.equal(2, (support.run "scripts/qhi plan --qubits 1 --gate x"))
  end)
end)
