-- The Qiskit, pyGSTi and NumPy fixtures were written by those packages: see spec/fixtures/generate.py.
local qhi = require "qhi"
local support = require "spec.support"

local TERMS, ONE_QUBIT = { XI = 0.3, IY = 0.5, ZY = -0.2, YX = 0.15, IZ = 0.1 }, { X = 0.3, Y = 0.5, Z = -0.2 }

local function fit_of(name, truth, options)
  local fit = assert(qhi.identify(assert(qhi.load("spec/fixtures/" .. name, options))))
  support.within_errors(truth, fit, 3.5)
  assert.same({}, fit.warnings)
  return fit
end

local function record(counts, metadata)
  return ('[{"counts": %s, "shots": 999, "metadata": {"p_idx": [0, 0], "m_idx": [0, 0], %s}}]'):format(counts, metadata)
end

describe("Qiskit records", function()
  it("give H in either preparation basis", function()
    fit_of("qiskit_four.json", TERMS)
    fit_of("qiskit_six.json", TERMS)
    fit_of("qiskit_one_qubit.json", ONE_QUBIT)
  end)

  it("give the readout error of each qubit from a mitigated run", function()
    assert.same({ 0, 1 }, qhi.load "spec/fixtures/qiskit_mitigated.json":times())
    local readout = fit_of("qiskit_mitigated.json", TERMS).noise.readout
    support.near(qhi.matrix { { 0.97, 0.05 }, { 0.03, 0.95 } }, qhi.matrix(readout[1]), 0.01)
    support.near(qhi.matrix { { 0.99, 0.1 }, { 0.01, 0.9 } }, qhi.matrix(readout[2]), 0.01)
  end)

  it("sum over other bits, and read hexadecimal keys", function()
    local function outcomes(json) return support.listed(assert(qhi.parse(json)))[1].counts end
    assert.same({ ["01"] = 7 }, outcomes(record('{"01 0": 3, "01 1": 4}', '"clbits": [1, 2]')))
    assert.same({ ["00"] = 50, ["11"] = 30 }, outcomes(record('{"0x0": 50, "0x3": 30}', '"clbits": [0, 1]')))
  end)

  it("are refused with the record and the cause", function()
    support.fails("bad_data", "record 1: ", qhi.parse(record('{"00": -1}', '"clbits": [0, 1]')))
    support.fails("bad_data", "has no bit 5", qhi.parse(record('{"00": 1}', '"clbits": [0, 5]')))
    support.fails("bad_data", "cut off", qhi.parse(support.read "spec/fixtures/qiskit_four.json":sub(1, 5000)))
    support.fails("too_large", "64 levels", qhi.parse(("["):rep(100000)))
  end)
end)

describe("pyGSTi data sets", function()
  it("give a two-qubit gate", function()
    fit_of("pygsti_two_qubits.txt", TERMS, { gate = "Gu" })
  end)

  it("give a small over-rotation from repeats of a gate that is also a fiducial", function()
    assert.is_true(fit_of("pygsti_one_qubit.txt", { X = math.pi / 4 + 0.001 }, { gate = "Gx" }).errors.X < 2e-4)
  end)

  it("read the old columns, voided lines and labelled counts", function()
    local expected = { { probe = "Y-", setting = "Z", time = 8, shots = 100, counts = { ["0"] = 70, ["1"] = 30 } } }
    for _, source in ipairs {
      "## Columns = plus count, count total\nGx(Gi)^8 30 1e+02\nGy(Gi)^2 0 0\n",
      "## Columns = 0 count, 1 count\nGxpi2:0(Gi:0)^8@(0) 70 30 # a note\n(Gi:0)^2@(0) BAD\n(Gi:0)@(0) -- --\n",
      "Gx(Gi)^8 0:70 1:30\n",
    } do
      assert.same(expected, support.listed(assert(qhi.parse(source, { gate = "Gi" }))))
    end
  end)

  it("are refused without a gate, and with the line of a fault", function()
    support.fails("bad_data", "--gate: the file has Gxpi2:0, Gypi2:0", qhi.load "spec/fixtures/pygsti_one_qubit.txt")
    local head = "## Columns = 0 count, 1 count\n"
    support.fails("bad_data", "line 2: there are 1 of the 2 columns", qhi.parse(head .. "Gx 5", { gate = "Gx" }))
    support.fails("too_large", "line 2: ", qhi.parse(head .. ("("):rep(1000) .. " 1 2\n", { gate = "Gx" }))
  end)
end)

describe("forest-benchmarking results", function()
  it("give H from SIC inputs and calibrated values", function()
    support.near(qhi.pauli(ONE_QUBIT), fit_of("forest_sic.json", ONE_QUBIT).H, 1e-6)
  end)

  it("give a two-qubit H from observables that omit identities, one of them above 1", function()
    local U, results, probes = qhi.propagator(TERMS, 1), {}, qhi.probes.product(2, 6)
    local function add(label, word, value)
      results[#results + 1] = ('{"setting": "%s_0 * %s_1\u{2192}(1+0j)*%s", "expectation": %.17g, "total_counts": 500}')
        :format(label:sub(1, 2), label:sub(3), (word:gsub("(.)(.)", "%10%21"):gsub("I%d", "")), value)
    end
    for _, label in ipairs(probes:labels()) do
      for word, value in pairs(qhi.terms(U * probes:state(label) * U:dagger())) do
        add(label, word, 4 * value)
      end
    end
    local function identified(method)
      return qhi.identify(assert(qhi.parse("[" .. table.concat(results, ",") .. "]")), { method = method }).H
    end
    support.near(qhi.pauli(TERMS), identified "tso", 1e-9)
    add("Z+Z+", "ZI", 1.02)
    support.near(qhi.pauli(TERMS), identified "ml", 0.02)
  end)
end)

describe("pyGSTi's columns", function()
  it("cannot lose an outcome through a slip in its name", function()
    local clean = support.read "spec/fixtures/pygsti_one_qubit.txt"
    local function with(name)
      return qhi.parse((clean:gsub("1 count", name, 1)), { gate = "Gx" })
    end
    assert.same(support.listed(with "1 count"), support.listed(with "1  Count"))
    for _, name in ipairs { "1 counts", "1count", "1 count (bright)", "1" } do
      support.fails("bad_data", "must be an outcome", with(name))
    end
    support.fails("bad_data", "must name two outcomes", with "1 cuont")
  end)
end)

describe("JSON", function()
  it("is refused with its line where a comma or colon is lost, so that a count cannot be misread", function()
    local function file(counts)
      return '[{"metadata": {"p_idx": [0], "m_idx": [0], "clbits": [0]},\n"counts": {' .. counts .. "}}]"
    end
    assert.same({ ["0"] = 480, ["1"] = 520 },
      (qhi.parse(file '"0": 480, "1": 520'):get { probe = "Z+", setting = "Z" }))
    for _, counts in ipairs { '"0": 48 0, "1": 520', '"0": 480 "1": 520', '"0", 480, "1": 520', '"0": 4,80', '0: 1',
      '"0": 480,', '"0": [480}', '"0": 48true' } do
      support.fails("bad_data", "line 2: not valid JSON", qhi.parse(file(counts)))
    end
    support.fails("bad_data", "line 3: there is more text", qhi.parse(file '"0": 1' .. "\n[]"))
    support.fails("bad_data", "line 2: the JSON is cut off", qhi.parse(file '"0": 1':sub(1, -2)))
  end)
end)

describe(".npy files", function()
  it("give a matrix, and counts for a plan in any byte and axis order", function()
    assert.equal(qhi.matrix { { 1, "2+3i", 4 }, { "5i", 6, -7 } }, qhi.load "spec/fixtures/npy_matrix.npy")
    local counts = assert(qhi.load("spec/fixtures/npy_counts.npy", { plan = support.plan(1) }))
    assert.same({ ["0"] = 8, ["1"] = 9 }, (counts:get { probe = "Z-", setting = "Y" }))
  end)

  it("of shots have qubit 1 first, and say so", function()
    local header = "{'descr': '|b1', 'fortran_order': False, 'shape': (1, 2, 3), }\n"
    local counts = assert(qhi.parse("\x93NUMPY\1\0" .. ("<s2"):pack(header) .. "\1\0\0\1\1\0",
      { plan = qhi.plan { probes = { "000" }, measure = { "ZZZ" } } }))
    assert.same({ ["100"] = 1, ["110"] = 1 }, support.listed(counts)[1].counts)
    assert.matches("entry 0 is qubit 1", counts.notes[1])
  end)

  it("are refused if they are cut off, or of another shape than the plan", function()
    support.fails("bad_data", "cut off", qhi.parse(support.read "spec/fixtures/npy_matrix.npy":sub(1, -2)))
    support.fails("bad_data", "the plan needs", qhi.load("spec/fixtures/npy_counts.npy", { plan = support.plan(2) }))
  end)
end)

describe("the fuzzers' targets", function()
  local targets = dofile "spec/fuzz/targets.lua"
  local _, listing = support.run "ls spec/fixtures/* spec/fuzz/found/*"
  for path in listing:gmatch "[^\n]+" do
    local target = targets[path:match "(%a+)[^/]*$"]
    if target then
      it("bear " .. path, function()
        assert.has_no.errors(function() target(support.read(path)) end)
      end)
    end
  end
end)
