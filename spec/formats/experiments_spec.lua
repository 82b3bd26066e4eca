-- Files that hold several experiments, and files inside files. spec/fixtures/generate.py wrote the fixtures.
local qhi = require "qhi"
local support = require "spec.support"
local zlib = require "zlib"

local TERMS, ONE_QUBIT = { XI = 0.3, IY = 0.5, ZY = -0.2, YX = 0.15, IZ = 0.1 }, { X = 0.3, Y = 0.5, Z = -0.2 }

local function load(name, options)
  return qhi.load("spec/fixtures/" .. name, options)
end

local function gives(truth, name, options)
  local counts = assert(load(name, options))
  local fit = assert(qhi.identify(counts))
  support.within_errors(truth, fit, 4)
  assert.is_nil(support.warning(fit, "poor_fit"))
  return counts
end

local function notes_of(counts)
  return table.concat(counts.notes or {}, "\n")
end

describe("rows of one circuit", function()
  local function twice(column, first, second, options)
    return qhi.parse(("%s,time,probe,setting,0,1\n%s,1,Z+,Z,40,2\n%s,1,Z+,Z,3,40\n"):format(column, first, second),
      options)
  end
  local function seen(counts, message)
    return (assert(counts, message):get { probe = "Z+", setting = "Z" })
  end

  it("add up where only a repeat or a time stamp tells them apart", function()
    for column, values in pairs {
      run = { 1, 2 }, ["Job ID"] = { "a", "b" }, [""] = { 0, 1 }, ["Unnamed: 0"] = { 0, 1 }, timestamp = { 17e8, 18e8 },
      taken = { "2024-05-01 10:00", "2024-05-01 10:05" }, qubit = { "q0", "q0" },
    } do
      assert.same({ ["0"] = 43, ["1"] = 42 }, seen(twice(column, values[1], values[2])), column)
    end
  end)

  it("are otherwise refused with the column if they differ, and can be selected or pooled", function()
    support.fails("bad_data", 'the column "Drive (V)" (0.10, 0.2) tells apart', twice("Drive (V)", "0.10", "0.2"))
    support.fails("bad_data", "--select 'Drive (V)=0.10'", twice("Drive (V)", "0.10", "0.2"))
    assert.same({ ["0"] = 40, ["1"] = 2 }, seen(twice("Drive (V)", "0.10", "0.2", { select = { drive = 0.1 } })))
    assert.same({ ["0"] = 43, ["1"] = 42 }, seen(twice("qubit", "q0", "q1", { pool = "qubit" })))
    support.fails("bad_data", "tells apart", twice("qubit", "q0", "q1", { select = { qubit = { "q0", "q1" } } }))
    support.fails("bad_data", "the file has q0, q1", twice("qubit", "q0", "q1", { select = { qubit = "q2" } }))
    support.fails("bad_data", 'no column "qbit"', twice("qubit", "q0", "q1", { select = { qbit = "q0" } }))
    support.fails("bad_data", "are blank", twice("qubit", "q0", "", { select = { qubit = "q0" } }))
  end)

  it("are refused where a name that is often harmless has one value for each repeat", function()
    for _, name in ipairs { "q", "id", "sigma", "angle error" } do
      local rows = name .. ",t,probe,setting,0,1\n%s,1,Z+,Z,1,20\n%s,2,Z+,Z,3,4\n%s,1,Z+,Z,50,6\n%s,2,Z+,Z,7,8\n"
      support.fails("bad_data", ('"%s" (3, 5) tells apart'):format(name), qhi.parse(rows:format(3, 3, 5, 5)))
      assert.is_nil(assert(qhi.parse(rows:format(1, 2, 3, 4))).warnings)
    end
    support.fails("bad_data", "column 1 has no heading", qhi.parse ",probe,setting,0,1\n10,Z+,Z,1,20\n20,Z+,Z,30,4\n")
  end)

  it("are refused where the time has a name that qhi does not know", function()
    support.fails("bad_data", "--column time=flat_top",
      qhi.parse "flat_top,probe,setting,0,1\n1,Z+,Z,1,20\n2,Z+,Z,30,4\n")
  end)

  it("need not be shared for two qubits to be refused, and any other column that varies is noted", function()
    local apart = "%s,time,probe,setting,0,1\nq0,1,Z+,Z,1,2\nq1,2,Z+,Z,3,4\n"
    support.fails("bad_data", "seems to mark different experiments", qhi.parse(apart:format "qubit"))
    assert.matches('Not used: the column "phase"', notes_of(qhi.parse(apart:format "phase")))
  end)
end)

describe("one experiment after another", function()
  local core, reader = require "qhi.core", require "qhi.formats.load"

  -- Each qubit's counts, and how often these functions of the core were called.
  local function read_each(bytes, select, ...)
    local calls, all, sources, options = {}, {}, { { bytes = bytes } }, { memo = {}, select = select }
    for _, name in ipairs { ... } do
      calls[name] = spy.on(core, name)
    end
    for _, value in ipairs(reader.groups(sources, options, "qubit")) do
      options.select = { qubit = value, day = select and select.day }
      all[value] = support.listed(reader.sources(sources, options))
    end
    for name, spied in pairs(calls) do
      calls[name] = #spied.calls
      spied:revert()
    end
    return all, calls
  end

  it("takes each one's own rows from a single index, however they are mixed", function()
    math.randomseed(3)
    local lines = { "probe,setting,qubit,day,outcome,count" }
    for k = 2, 400 do
      lines[k] = k % 37 == 0 and "# a comment" or ("Z+,%s,q%d,%d,%d,%d"):format(k < 200 and "X" or '"Y"',
        k % 50 < 9 and 1 or math.random(5), math.random(3), math.random(0, 1), math.random(9))
    end
    for _, days in ipairs { { 2 }, { 1, 3 } } do
      local all, calls = read_each(table.concat(lines, "\r\n") .. "\r\n", { day = days }, "table_index")
      assert.equal(2, calls.table_index)
      for q = 1, 5 do
        local own = require("qhi.base.lists").filter(lines, function(line, k)
          return k == 1 or line:find((",q%d,[%s],"):format(q, table.concat(days)))
        end)
        assert.same(support.listed(qhi.parse(table.concat(own, "\n") .. "\n")), all["q" .. q])
      end
    end
  end)

  it("parses JSON once, and unpacks it once", function()
    local record = '{"qubit": %d, "probe": "Z+", "setting": "Z", "counts": [%d, 1]}\n'
    local source = record:format(1, 7) .. record:format(2, 8) .. record:format(3, 9)
    local all, calls = read_each(zlib.deflate(6, 31)(source, "finish"), nil, "read_json", "table_from_columns")
    assert.same({ read_json = 2, table_from_columns = 1 }, calls) -- a look at the first record, and all of them
    assert.same({ ["0"] = 9, ["1"] = 1 }, all["3"][1].counts)
  end)

  it("names the line of a fault in the whole file", function()
    support.fails("bad_data", "line 5: count -1", qhi.parse(
      "qubit,probe,setting,0,1\na,Z+,Z,1,1\nb,Z+,Z,1,1\n\na,Z+,X,-1,1\n", { select = { qubit = "a" } }))
  end)
end)

describe("several files", function()
  local folder, remove = support.folder()
  teardown(remove)
  local function write(name, content)
    return support.write(folder .. "/" .. name, content)
  end
  local a, b = write("a", "probe,setting,0,1,2\nZ+,Z,1,2,3\n"), write("b", "probe,setting,0,1\nZ+,Z,30,40\n")

  it("take a time each, and are not added up for the lack of one", function()
    local counts = assert(qhi.load({ a, b }, { time = { 2, 5 } }))
    assert.same({ ["0"] = 1, ["1"] = 2, ["2"] = 3 }, (counts:get { probe = "Z+", setting = "Z", time = 2 }))
    assert.same({ 2, 5 }, counts:times())
    support.fails("bad_data", "Give a time for each file", qhi.load { a, b })
    support.fails("bad_data", "3 times for 2 files", qhi.load({ a, b }, { time = { 1, 2, 3 } }))
    assert.equal(76, qhi.load({ a, b }, { pool = "file" }):circuits()().shots)
  end)

  it("are brought to one unit, and must be of one system", function()
    local us, ns = write("us", "t_us,probe,setting,0,1\n1.1,Z+,Z,1,2\n"),
      write("ns", "t_ns,probe,setting,0,1\n7,Z+,Z,1,2\n")
    local counts = assert(qhi.load { us, ns })
    assert.same({ "ns", { 7, 1100 } }, { counts.unit, counts:times() })
    support.fails("bad_data", "unit of time", qhi.load { us, write("bare", "t,probe,setting,0,1\n7,Z+,Z,1,2\n") })
    support.fails("bad_data", "differ in their qubits",
      qhi.load { a, write("two", "probe,setting,00,11\n00,ZZ,1,2\n") })
  end)
end)

describe("an option that a format cannot honour", function()
  for flag, case in pairs {
    ["--plan"] = { "pygsti_one_qubit.txt", { gate = "Gx", plan = support.plan(1) } },
    ["--shots"] = { "qiskit_one_qubit.json", { shots = 10 } },
    ["--probe"] = { "forest_sic.json", { probe = "Z+" } },
    ["--time"] = { "npy_counts.npy", { plan = support.plan(1), time = 2 } },
    ["a list of times"] = { "table_wide.csv", { time = { 1, 2 } } },
    ['no "qubit" to select'] = { "qiskit_one_qubit.json", { select = { qubit = 0 } } },
  } do
    it("is refused: " .. flag, function()
      support.fails("bad_data", flag, load(case[1], case[2]))
    end)
  end
end)

describe("Qiskit's", function()
  it("parallel run inside a batch is three experiments", function()
    support.fails("bad_data", "3 experiments: 0 (12 circuits on the run's qubits [2])", load "qiskit_nested.json.gz")
    for number, truth in ipairs { ONE_QUBIT, { X = 0.7 }, { Y = 0.4 } } do
      gives(truth, "qiskit_nested.json.gz", { select = { experiment = number - 1 } })
    end
    support.fails("bad_data", "3 experiments", load("qiskit_nested.json.gz", { time = { 1, 2, 3 } }))
  end)

  it("batch is one process if each experiment is given a time", function()
    assert.same({ 1, 1.5 }, gives(ONE_QUBIT, "qiskit_times.json.gz", { time = { 1, 1.5 } }):times())
    support.fails("bad_data", "2 experiments", load("qiskit_times.json.gz", { time = 1 }))
  end)

  it("own bases come from a plan of one qubit", function()
    local plan = qhi.plan { probes = { "0", "1", "+", "l" },
      measure = { { { 1, -1 }, { 1, 1 } }, { { 1, 0 }, { 0, 1 } }, { { 1, "i" }, { 1, "-i" } } } }
    gives(TERMS, "qiskit_own.json.gz", { plan = plan })
    local kets = qhi.plan { probes = { { 1, 0 }, { 0, 1 }, { 1, 1 }, { 1, "-i" } }, measure = plan.measure }
    gives(TERMS, "qiskit_own.json.gz", { plan = kets })
    support.fails("bad_data", "of one qubit or of as many", load("qiskit_own.json.gz", { plan = support.plan(3) }))
  end)

  for name, indices in pairs { order = "1,0", subset = "0,1" } do
    it("calibration of another " .. name .. " is left out, unless its qubits are given", function()
      local file = ("qiskit_calibration_%s.json.gz"):format(name)
      assert.matches("calibration is left out", notes_of(gives(TERMS, file)))
      assert.same({ 0, 1 }, gives(TERMS, file, { select = { calibration = indices } }):times())
    end)
  end

  it("metadata tell experiments apart as columns do, and memory stands in for counts", function()
    local record = '{"memory": ["0x1", "0x0", "0x1"], "metadata": {"p_idx": [0], "m_idx": [0], "amp": %s}}'
    local dump = ("[%s, %s]"):format(record:format "0.1", record:format "0.2")
    support.fails("bad_data", "--select amp=0.1", qhi.parse(dump))
    assert.same({ ["0"] = 1, ["1"] = 2 }, support.listed(qhi.parse(dump, { select = { amp = 0.2 } }))[1].counts)
  end)

  it("metadata are pooled over where the counts agree", function()
    local record = '{"counts": {"0": %d, "1": 50}, "metadata": {"p_idx": [0], "m_idx": [0], "user": "%s"}}'
    local function dump(count) return ("[%s, %s]"):format(record:format(50, "a"), record:format(count, "b")) end
    assert.matches('Pooled over "user"', notes_of(assert(qhi.parse(dump(55)))))
    support.fails("bad_data", "--select user=a", qhi.parse(dump(500)))
  end)
end)

describe("pyGSTi's", function()
  it("data sets are selected by name", function()
    support.fails("bad_data", "2 datasets: Monday, Tuesday", load("pygsti_several.txt", { gate = "Gu" }))
    gives(ONE_QUBIT, "pygsti_several.txt", { gate = "Gu", select = { dataset = "Tuesday" } })
  end)

  it("time stamps and repeats add up alike", function()
    local stamped = gives(ONE_QUBIT, "pygsti_stamped.txt", { gate = "Gu" })
    assert.same(support.listed(stamped), support.listed(assert(load("pygsti_repeats.txt", { gate = "Gu" }))))
  end)

  it("fiducials may be written as powers", function()
    local plain = support.read "spec/fixtures/pygsti_one_qubit.txt"
    local powers, changed = plain:gsub("Gypi2:0Gypi2:0Gypi2:0", "(Gypi2:0)^3")
    assert.is_true(changed > 10)
    assert.same(support.listed(qhi.parse(plain, { gate = "Gx" })), support.listed(qhi.parse(powers, { gate = "Gx" })))
  end)

  it("fiducials hold the same imperfect gate, and still give the paper's method its grid", function()
    local truth = { XI = 0.83, ZZ = 0.03 }
    local counts = gives(truth, "pygsti_in_fiducials.txt", { gate = "Gxpi2:0" })
    support.near(qhi.pauli(truth), assert(qhi.identify(counts, { method = "tso" })).H, 0.03)
    assert.is_true(assert(qhi.channel(counts, { time = 1 })):fidelity(truth) > 0.98)
  end)
end)

describe("a packed file", function()
  local plain = support.read "spec/fixtures/table_long.csv"
  local expected = support.listed(qhi.parse(plain))
  local function gzip(content)
    return (zlib.deflate(6, 31)(content, "finish"))
  end

  it("reads as its table does", function()
    for _, name in ipairs { "xlsx_merged.xlsx", "npz_columns.npz", "records_pandas.json" } do
      assert.same(expected, support.listed(assert(load(name))), name)
    end
    assert.same(expected, support.listed(assert(qhi.parse(gzip(plain:sub(1, 100)) .. gzip(plain:sub(101))))))
  end)

  it("has its sheets and arrays selected by name", function()
    support.fails("bad_data", "2 sheets: q0, q1", load "xlsx_sheets.xlsx")
    assert.same(expected, support.listed(assert(load("xlsx_sheets.xlsx", { select = { sheet = "q0" } }))))
    assert.equal(3 * expected[1].shots, load("xlsx_sheets.xlsx", { pool = "sheet" }):circuits()().shots)
    support.fails("bad_data", "2 arrays: counts, freqs", load("npz_arrays.npz", { plan = support.plan(1) }))
    local counts = assert(load("npz_arrays.npz", { plan = support.plan(1), select = { array = "counts" } }))
    assert.same({ ["0"] = 8, ["1"] = 9 }, (counts:get { probe = "Z-", setting = "Y" }))
  end)

  it("is refused if it is cut off or damaged", function()
    support.fails("bad_data", "cut off", qhi.parse(gzip(plain):sub(1, -5)))
    local book = support.read "spec/fixtures/xlsx_sheets.xlsx"
    support.fails("bad_data", "damaged or cut off", qhi.parse(book:sub(1, -30)))
    local arrays = support.read "spec/fixtures/npz_arrays.npz":gsub("\9\0\0\0\0\0\0\0", "\8\0\0\0\0\0\0\0", 1)
    support.fails("bad_data", "damaged", qhi.parse(arrays, { plan = support.plan(1), select = { array = "counts" } }))
  end)

  it("is refused if it expands past the limit, or is packed again and again", function()
    local inflate = require "qhi.formats.inflate"
    local limit = inflate.MOST_BYTES
    finally(function() inflate.MOST_BYTES = limit end)
    inflate.MOST_BYTES = 1 << 20
    support.fails("too_large", "past the limit of 1 MiB", qhi.parse(gzip(("\n"):rep(1 << 21))))
    inflate.MOST_BYTES = 1000
    support.fails("too_large", "expands past the limit", load "xlsx_sheets.xlsx")
    support.fails("too_large", "times over", qhi.parse(gzip(gzip(gzip(plain)))))
  end)
end)

describe("a JSON file past its limit", function()
  it("is refused before it is read", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    local file = assert(io.open(path, "wb"))
    assert(file:write '[{"counts": ' and file:seek("set", 600 << 20) and file:write "]" and file:close())
    collectgarbage()
    local before = collectgarbage "count"
    support.fails("too_large", "JSON is limited to 512 MiB", qhi.load(path))
    assert.is_true(collectgarbage "count" - before < 1024)
  end)

  it("does not count the key that is passed over", function()
    local read, long = require("qhi.core").read_json, '{"memory": [' .. ('"0x0", '):rep(100) .. '1], "n": [1, 2]}'
    assert.same({ memory = true, n = { 1, 2 } }, read(long, 100, "memory"))
    support.raises("JSON is limited", read, long, 100)
  end)

  it("is otherwise read as another reader does", function()
    local source =
      '{"a\\u00e9\\ud83d\\ude00\\n\\"\\\\": [0, -1, 9007199254740993, 1.5e-3, 2E2, true, null, "", {}, []]}'
    assert.same(require("dkjson").decode(source, 1, false, nil, nil), require("qhi.formats.json").read(source))
  end)
end)
