local devices = require "spec.chip.devices"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

local QUBITS = 70
local ZEROS, ONES = ("0"):rep(QUBITS), ("1"):rep(QUBITS)
local CIRCUIT = { probe = ("X+Z-"):rep(35), setting = ("YZ"):rep(35), time = 0.5 }

local function sample()
  local plan = devices.plan(QUBITS, { 0, 0.25 }, 3, 8, 1)
  return plan, qhi.simulate({ Z1 = 1, Z64Z65 = 2 }, plan)
end

-- What counts:get gives, as one bitstring a shot.
local function shots_of(counts, circuit)
  local shots = {}
  for outcome, count in pairs((counts:get(circuit))) do
    for _ = 1, count do
      shots[#shots + 1] = outcome
    end
  end
  return shots
end

local function npy(descr, fortran, shape, body)
  local header = ("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n"):format(descr, fortran,
    table.concat(shape, ", "))
  return "\x93NUMPY\1\0" .. ("<s2"):pack(header) .. body
end

local function bit_array(plan, counts, descr, item, fortran)
  local cells, c, shots = {}, 0, plan.shots[1]
  for circuit in plan:circuits() do
    for s, outcome in ipairs(shots_of(counts, circuit)) do
      for q = 1, plan.qubits do
        local place = fortran and c + #plan * (s - 1 + shots * (q - 1)) or (c * shots + s - 1) * plan.qubits + q - 1
        cells[place + 1] = item:pack(tonumber(outcome:sub(q, q)))
      end
    end
    c = c + 1
  end
  return npy(descr, fortran and "True" or "False", { #plan, shots, plan.qubits }, table.concat(cells))
end

describe("a plan of over 20 qubits", function()
  it("draws the same circuits each time, shared evenly among the times", function()
    local plan, at, letters = devices.plan(1000, { 2, 0 }, 5, 10, 7), {}, {}
    for circuit in plan:circuits() do
      at[circuit.time] = (at[circuit.time] or 0) + 1
      for q = 1, 1000 do
        local role = circuit.probe:sub(2 * q - 1, 2 * q) .. circuit.setting:sub(q, q)
        letters[role] = (letters[role] or 0) + 1
      end
    end
    assert.same({ [0] = 5, [2] = 5 }, at)
    assert.equal(18, #require("qhi.base.text").sorted_keys(letters))
    for _, count in pairs(letters) do
      assert.near(10000 / 18, count, 100)
    end
    assert.same(plan:circuits()(), devices.plan(1000, { 2, 0 }, 5, 10, 7):circuits()())
    assert.are_not.same(plan:circuits()(), devices.plan(1000, { 2, 0 }, 5, 10, 8):circuits()())
    assert.equal("a plan of 10 circuits on 1000 qubits", tostring(plan))
  end)

  it("runs every pair of listed labels", function()
    local plan = qhi.plan { probes = { ZEROS, ("+"):rep(QUBITS) }, measure = { ("ZI"):rep(35), ("x"):rep(QUBITS) } }
    local starts = {}
    for circuit in plan:circuits() do
      starts[#starts + 1] = circuit.probe:sub(1, 2) .. circuit.setting:sub(1, 2)
    end
    assert.same({ "Z+ZI", "Z+XX", "X+ZI", "X+XX" }, starts)
  end)

  it("gives the last times the circuits that are left over", function()
    local times = {}
    for circuit in qhi.plan { probes = qhi.probes.product(30), measure = qhi.measure.cube(30), times = { 1, 2, 3 },
      sample = 8 }:circuits() do
      times[#times + 1] = circuit.time
    end
    assert.same({ 1, 1, 2, 2, 2, 3, 3, 3 }, times)
  end)

  it("reaches the command from a script #process", function()
    local folder, remove = support.folder()
    finally(remove)
    support.write(folder .. "/plan.lua", [[local qhi = require "qhi"
      return qhi.plan { probes = qhi.probes.product(24), measure = qhi.measure.cube(24), sample = 5, shots = 3 }]])
    local printed = support.output_of(("scripts/qhi simulate Z1=1 --plan %s/plan.lua"):format(folder))
    assert.equal("counts of 5 circuits on 24 qubits", tostring(qhi.parse(printed)))
  end)

  it("says what it lacks", function()
    local probes, measure = qhi.probes.product(30), qhi.measure.cube(30)
    support.raises("give a sample", qhi.plan, { probes = probes, measure = measure })
    support.raises("the qubits", qhi.plan, { probes = qhi.probes.product(31), measure = measure, sample = 5 })
    support.raises("a built-in set of 30", qhi.plan, { probes = probes, measure = qhi.measure.cube(2), sample = 5 })
    support.raises("label 1: the probe is of 70", qhi.plan, { probes = { ZEROS }, measure = measure, sample = 5 })
    support.raises("10000", qhi.measure.cube, 10001)
  end)
end)

describe("counts of over 20 qubits", function()
  it("take bitstrings with counts, a list of shots, and Qiskit's spaces and hexadecimal", function()
    local counts = qhi.counts { lists.merged(CIRCUIT, { counts = { [ONES] = 2 } }) }
    counts:add(CIRCUIT, { ZEROS, ONES }):add(CIRCUIT, { ["0x200000000000000001"] = 4, ["00 " .. ZEROS:sub(3)] = 1 })
    assert.same({ { [ONES] = 3, [ZEROS] = 2, ["1" .. ZEROS:sub(3) .. "1"] = 4 }, 9 }, { counts:get(CIRCUIT) })
    assert.same({ 1, QUBITS, { 0.5 } }, { #counts, counts.qubits, counts:times() })
  end)

  it("have a bit only for each qubit that is read", function()
    local circuit = lists.merged(CIRCUIT, { setting = "X" .. ("I"):rep(67) .. "ZI" })
    local counts = qhi.counts { lists.merged(circuit, { counts = { ["01"] = 2, ["0x2"] = 1 } }) }
    assert.same({ ["01"] = 2, ["10"] = 1 }, (counts:get(circuit)))
  end)

  it("refuse bad results, and keep none of them", function()
    local counts = qhi.counts((sample()))
    for fragment, results in pairs {
      ["has 69 bits, but the setting reads 70"] = { [ONES] = 1, [ZEROS:sub(2)] = 1 },
      ["place 70 of the outcome"] = { ZEROS, ZEROS:sub(2) .. "2" },
      ["more bits than"] = { ["0x400000000000000000"] = 1 },
      ["whole number"] = { [ONES] = 0.5 },
      ["keyed by bitstring"] = { 3, 4 },
    } do
      support.raises(fragment, counts.add, counts, CIRCUIT, results)
    end
    support.raises("probe of qubit 2", counts.add, counts, lists.merged(CIRCUIT, { probe = "0?" }), {})
    assert.equal(0, #counts)
  end)

  it("save and load whole, with their unit, and read from one row a shot", function()
    local folder, remove = support.folder()
    finally(remove)
    local plan, counts = sample()
    local lines = { "time (us),probe,setting,outcome" }
    for circuit in plan:circuits() do
      for _, outcome in ipairs(shots_of(counts, circuit)) do
        lines[#lines + 1] = table.concat({ circuit.time, circuit.probe, circuit.setting, outcome }, ",")
      end
    end
    local read = assert(qhi.parse(table.concat(lines, "\n") .. "\n"))
    assert(read:save(folder .. "/counts.csv"))
    local loaded = assert(qhi.load(folder .. "/counts.csv"))
    assert.same(support.listed(counts), support.listed(loaded))
    assert.equal("us", loaded.unit)
    lines[5] = lines[5]:sub(1, -2)
    support.fails("bad_data", "line 5", qhi.parse(table.concat(lines, "\n") .. "\n"))
    assert(plan:save(folder .. "/plan.csv"))
    assert.equal(#plan, #assert(qhi.load(folder .. "/plan.csv")))
  end)

  it("come from an array of bits, in any layout and at any width", function()
    for _, qubits in ipairs { 3, QUBITS } do
      local plan = devices.plan(qubits, { 0, 1 }, 3, 8, 1)
      local counts = qhi.simulate({ Z1 = 1 }, plan)
      for _, form in ipairs { { "|b1", "B" }, { "|u1", "B", true }, { "<i8", "<i8" }, { ">u2", ">I2", true } } do
        local read = assert(qhi.parse(bit_array(plan, counts, table.unpack(form)), { plan = plan }))
        assert.same(support.listed(counts), support.listed(read))
      end
    end
    local options = { plan = sample() }
    support.fails("bad_data", "6 x shots x 70", qhi.parse(npy("|u1", "False", { 6, 1, 9 }, ("\0"):rep(54)), options))
    support.fails("bad_data", "size", qhi.parse(npy("|u1", "False", { 6, 1, 70 }, ("\0"):rep(419)), options))
    support.fails("bad_data", "circuit 1: place 1",
      qhi.parse(npy("<u2", "False", { 6, 1, 70 }, ("\0\1"):rep(420)), options))
  end)

  it("come from a list of Qiskit's counts, in the order of the plan", function()
    local plan, counts = sample()
    local listed = {}
    for circuit in plan:circuits() do
      listed[#listed + 1] = counts:get(circuit)
    end
    assert.same(support.listed(counts), support.listed(assert(qhi.parse(json.write(listed), { plan = plan }))))
    support.fails("bad_data", "give their plan", qhi.parse(json.write(listed)))
    support.fails("bad_data", "of 1 circuits", qhi.parse(json.write { listed[1] }, { plan = plan }))
  end)

  it("go through a journal, which drops a torn circuit", function()
    local folder, remove = support.folder()
    finally(remove)
    local path, plan, counts = folder .. "/run.csv", sample()
    local function resume()
      local journal <close>, ran = assert(qhi.journal(path, plan)), 0
      for circuit in journal:missing() do
        ran = ran + (assert(journal:add(circuit, (counts:get(circuit)))) and 1)
      end
      return ran
    end
    assert.equal(#plan, resume())
    support.write(path, support.read(path):sub(1, -400))
    assert.same({ 1, 0 }, { resume(), resume() })
    assert.same(support.listed(counts), support.listed(assert(qhi.load(path))))
  end)
end)

describe("the simulator of a chip at rest", function()
  local function draws_a_triangle(rotations)
    local shots, H = 40000, { Z1 = 0.4, Z2 = -0.7, Z1Z2 = 0.5, Z2Z3 = 0.3, Z1Z3 = -0.6 }
    local noise = { readout = { 0.02, 0.06 },
      effects = { relaxation = 0.4, dephasing = 0.1, preparation = 0.03, offset = 0.1, rotations = rotations } }
    local rest, chi_square, cells = ("I"):rep(18), 0, 0
    for circuit in qhi.plan { probes = { "X+Y-X-", "Y+Z-X+" }, measure = { "XYY", "YZX" } }:circuits() do
      local exact = qhi.simulate(H, qhi.plan { probes = { circuit.probe }, measure = { circuit.setting },
        shots = shots },
        lists.merged(noise, { exact = true })):get(circuit)
      local wide = qhi.plan { probes = { circuit.probe .. ("0"):rep(18) }, measure = { circuit.setting .. rest },
        shots = shots }
      local seen = qhi.simulate(H, wide, noise):get(wide:circuits()())
      for outcome, expected in pairs(exact) do
        chi_square, cells = chi_square + (seen[outcome] - expected) ^ 2 / expected, cells + 1
      end
    end
    assert.equal(32, cells)
    assert.near(28, chi_square, 22)
  end

  it("draws from the exact distribution of a triangle", function() draws_a_triangle() end)

  it("draws from it with imperfect pulses too", function()
    draws_a_triangle { angle = { 0.15, -0.2, 0.1 }, phase = { -0.3, 0.2, 0.25 } }
  end)

  it("refuses more shots than counts can hold, before it draws any", function()
    support.fails("too_large", "would take 121 GiB", qhi.simulate({ Z1 = 1 }, devices.plan(10000, { 1 }, 1e5, 1000, 1)))
  end)

  it("refuses other terms", function()
    support.fails("too_large", "H has X3", qhi.simulate({ X3 = 1 }, (sample())))
  end)
end)
