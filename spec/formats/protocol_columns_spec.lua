-- Tables that are read by a protocol's columns.
local qhi = require "qhi"
local support = require "spec.support"

local protocol = support.protocol

local CHEVRON = protocol({ 2 }, { time = "s", frequency = "Hz" })
local RAMSEY = protocol({ 2 }, { time = "s", phase = { "rad", default = 0 } })
local AMPLITUDE = protocol({ 2 }, { amplitude = "number" })
local QUTRITS = protocol({ 3, 3 }, { gate = "text", repeats = "number" })

local EXPECTED = {
  { frequency = 5.1e9, time = 0, probe = "Z+", setting = "Z", shots = 4, counts = { ["0"] = 4 } },
  { frequency = 5.1e9, time = 8e-9, probe = "Z+", setting = "Z", shots = 4, counts = { ["0"] = 3, ["1"] = 1 } },
  { frequency = 5.1213e9, time = 8e-9, probe = "Z+", setting = "Z", shots = 4, counts = { ["0"] = 2, ["1"] = 2 } },
}

local function parse(source, used, options)
  options = options or {}
  options.protocol = used
  return qhi.parse(source, options)
end

local function refusal(...)
  local read, message = parse(...)
  assert.is_nil(read)
  return message
end

local function notes(...)
  return table.concat(assert(parse(...)).notes or {}, " ")
end

describe("a protocol's columns", function()
  for form, source in pairs {
    wide = "frequency (MHz),time (ns),0,1\n5100,0,4,0\n5100,8,3,1\n5121.3,8,2,2\n",
    long = "outcome,delay_us,freq_ghz,count\n0,0,5.1,4\n0,0.008,5.1,3\n1,0.008,5.1,1\n0,0.008,5.1213,2\n"
      .. "1,0.008,5.1213,2\n",
    ["one row a shot"] = "Frequency [kHz],t [ns],result\n" .. ("5100000,0,g\n"):rep(4) .. ("5100000,8,g\n"):rep(3)
      .. "5100000,8,e\n" .. ("5121300,8,g\n5121300,8,e\n"):rep(2),
    ["probabilities with units in the cells"] = "frequency,time,p1,shots\n5.1 GHz,0,0,4\n5100MHz,8 ns,0.25,4\n"
      .. "5.1213GHz,0.008us,0.5,4\n",
    ["a European sheet under a title"] = "Chevron 1;;;\nfrequencyGHz;Delay in ps;ones;shots\n5,1;0;0;4\n5,1;8000;1;4\n"
      .. "5,1213;8000;2;4\n",
    ["expectation values"] = "frequency (Hz),time (s),<Z>,shots\n5.1e9,0,1,4\n5.1e9,8e-9,0.5,4\n5121300000,8e-9,0,4\n",
    QCoDeS = '# frequency\ttime\tones\tshots\n# "Drive (MHz)"\t"Length (ns)"\t"ones"\t"shots"\n5100\t0\t0\t4\n'
      .. "5100\t8\t1\t4\n5121.3\t8\t2\t4\n",
    records = '[{"frequency_mhz": 5100, "time_ns": 0, "counts": {"0": 4}}, {"frequency_mhz": 5100, "time_ns": 8, '
      .. '"counts": [3, 1]}, {"frequency_mhz": 5121.3, "time_ns": 8, "counts": {"0": 2, "1": 2}}]',
  } do
    it("are read in s and Hz from: " .. form, function()
      assert.same(EXPECTED, support.listed(assert(parse(source, CHEVRON))))
    end)
  end

  it("are read from a grid or a mesh, unless that leaves its axes open", function()
    local flat = "frequency,time,ones,shots\n1,7,0,9\n1,8,1,9\n1,9,2,9\n2,7,3,9\n2,8,4,9\n2,9,5,9\n"
    for _, arrays in ipairs {
      '"frequency": [1, 2], "time": [7, 8, 9], "shots": 9, "ones": [[0, 1, 2], [3, 4, 5]]',
      '"frequency": [[1, 1, 1], [2, 2, 2]], "time": [[7, 8, 9], [7, 8, 9]], "shots": 9, "ones": [[0, 1, 2], [3, 4, 5]]',
      '"frequency": [1, 2], "time": [7, 8, 9], "counts": [[[9, 0], [8, 1], [7, 2]], [[6, 3], [5, 4], [4, 5]]]',
    } do
      assert.same(support.listed(parse(flat, CHEVRON)), support.listed(assert(parse("{" .. arrays .. "}", CHEVRON))))
    end
    assert.matches("is square",
      refusal('{"frequency": [1, 2], "time": [7, 8], "shots": 9, "ones": [[0, 1], [3, 4]]}', CHEVRON))
  end)

  it("are refused under a row of totals, or where an outcome has lost its heading", function()
    assert.matches("one of totals",
      refusal("gate,repeats,00,01,10,11\na,1,1,2,0,0\nb,2,3,4,0,0\nTotal,3,4,6,0,0\n", QUTRITS))
    assert.matches("only 3 of the 4 outcomes", refusal("gate,repeats,00,01,,11\na,1,1,2,3,4\n", QUTRITS))
  end)

  it("take angles in degrees, and a default where there is none", function()
    assert.near(math.pi / 4, parse("time (us),phase (deg),0,1\n1,45,3,4\n", RAMSEY).rows[1].values.phase, 1e-15)
    assert.same({ time = 1e-6, phase = 0 }, parse("time (us),0,1\n1,3,4\n", RAMSEY).rows[1].values)
  end)

  it("say which unit was assumed, and refuse one that is wrong", function()
    assert.matches('"frequency" states no unit, so it is taken to be in Hz',
      notes("frequency,time (ns),0,1\n5,1,3,4\n", CHEVRON))
    assert.equal("", notes("frequency (GHz),time (ns),0,1\n5,1,3,4\n", CHEVRON))
    assert.equal(2e-6, parse("time,0,1\n2,3,4\n", RAMSEY, { unit = "us" }).rows[1].values.time)
    assert.matches("is in V, but the protocol wants a frequency", refusal("frequency (V),t,0,1\n5,1,3,4\n", CHEVRON))
    assert.matches("is in dt", refusal("time (dt),0,1\n5,3,4\n", RAMSEY))
    assert.matches("7 has no unit, where others have", refusal("frequency,t,0,1\n5GHz,1,3,4\n7,1,3,4\n", CHEVRON))
    assert.matches('line 3: the frequency "high" is not', refusal("frequency,t,0,1\n5,1,3,4\nhigh,1,3,4\n", CHEVRON))
  end)

  it("are named beside the file's own if they are missing", function()
    assert.matches("needs the column frequency, and the table has time, 0, 1", refusal("time,0,1\n1,3,4\n", CHEVRON))
    local source = "drive,power,time,0,1\n5,1,1,3,4\n6,2,1,3,4\n"
    assert.matches("--column frequency=drive", refusal(source, CHEVRON))
    assert.equal(2, #parse(source:gsub("power", "note"), CHEVRON, { columns = { frequency = "drive" } }))
  end)

  it("take the one column that is left for the one that is missing", function()
    assert.matches('"gain", the one column left, as the amplitude',
      notes("index,gain,ones,shots\n0,-1,3,9\n1,1,4,9\n", AMPLITUDE))
    assert.matches("needs the column amplitude", refusal("time (ns),ones,shots\n0,3,9\n1,4,9\n", AMPLITUDE))
    assert.matches("needs the column amplitude", refusal("qubit,ones,shots\n0,3,9\n1,4,9\n", AMPLITUDE))
  end)

  it("may be set for all rows, but not against the table", function()
    assert.equal(5e9, parse("time,0,1\n1,3,4\n", CHEVRON, { set = { frequency = "5GHz" } }).rows[1].values.frequency)
    assert.equal(4e-8, parse("frequency,0,1\n1,3,4\n", CHEVRON, { time = 40, unit = "ns" }).rows[1].values.time)
    assert.matches("line 2: the table has its own frequency",
      refusal("frequency,time,0,1\n1,1,3,4\n", CHEVRON, { set = { frequency = 2 } }))
  end)

  it("never pool the rows that another column tells apart", function()
    local source = "frequency (MHz),time (ns),0,1\n5100,8,900,100\n5200,8,100,900\n"
    assert.matches('"frequency %(MHz%)" .* tells apart', refusal(source, RAMSEY))
    assert.equal(1000, parse(source, RAMSEY, { select = { frequency = 5200 } }).rows[1].shots)
    assert.equal(2000, parse(source, RAMSEY, { pool = "frequency" }).rows[1].shots)
    assert.matches('Not used: the column "theta"', notes("time (ns),theta,0,1\n1,0,3,4\n2,1,3,4\n", RAMSEY))
  end)

  it("do not take two experiments for one where only a coordinate differs", function()
    local source = "qubit,amplitude,ones,shots\na,1,100,1000\na,2,900,1000\nb,1,900,1000\nb,2,100,1000\n"
    assert.matches('"qubit" .* tells apart', refusal(source, AMPLITUDE))
  end)

  it("go with outcomes of any number of levels, and with the table's own labels", function()
    local read = parse("gate,repeats,probe,0,1,2,10,11,12,20\ncz,2,11,1,0,0,0,5,0,3\n", QUTRITS)
    assert.same({ { gate = "cz", repeats = 2, probe = "Z-Z-", setting = "ZZ", shots = 9,
      counts = { ["00"] = 1, ["11"] = 5, ["20"] = 3 } } }, support.listed(read))
    assert.same({ 3, 3 }, read.named_levels)
    local ladder = protocol({ 2, 5 }, { time = "s" }, "IZ")
    assert.same({ ["0"] = 1, ["3"] = 2, ["4"] = 3 }, parse("time,n0,n1,n2,n3,n4\n1,1,0,0,2,3\n", ladder).rows[1].counts)
    assert.matches("line 2: the outcome 2 has level 2 on site 1", refusal("time,0,1,2\n1,5,5,1\n", RAMSEY))
  end)
end)

describe("counts with columns on the disk", function()
  local folder, remove = support.folder()
  teardown(remove)
  local plan = qhi.plan { protocol = QUTRITS, over = { gate = { '=a,"b"', "#2" }, repeats = { 0, 1.125 } }, shots = 3 }

  it("read back exactly, with or without their protocol", function()
    local counts = qhi.counts(plan, { 1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 1, 1, 1 })
    counts:add(plan:circuits()(), { ["02"] = 0 })
    assert(counts:save(folder .. "/counts.csv"))
    for _, options in ipairs { {}, { protocol = QUTRITS }, { plan = plan } } do
      local read = assert(qhi.load(folder .. "/counts.csv", options))
      assert.same(support.listed(counts), support.listed(read))
      assert.same({ counts.columns, { 2, 3 } }, { read.columns, read.named_levels })
    end
  end)

  it("keep the format that was first written", function()
    local stored = '# qhi columns: {"columns": {"frequency": "Hz", "time": "s"}, "levels": [2], "version": 1}\n'
      .. "frequency (Hz),time (s),probe,setting,outcome,count\n5100000000,0,Z+,Z,0,4\n5100000000,8e-09,Z+,Z,0,3\n"
      .. "5100000000,8e-09,Z+,Z,1,1\n5121300000,8e-09,Z+,Z,0,2\n5121300000,8e-09,Z+,Z,1,2\n"
    assert.same(EXPECTED, support.listed(assert(qhi.parse(stored))))
    assert.matches("written by a later qhi", select(2, qhi.parse((stored:gsub('"version": 1', '"version": 2')))))
    assert.matches("is damaged", select(2, qhi.parse((stored:gsub("%[2%]", "[1e9]")))))
  end)

  it("start as a plan that a lab fills in", function()
    assert(qhi.plan { protocol = RAMSEY, over = { time = { 0, 1e-6 } }, shots = 7 }:save(folder .. "/plan.csv"))
    local filled = support.read(folder .. "/plan.csv"):gsub(",,\n", ",3,4\n")
    assert.same({ phase = 0, time = 1e-6, probe = "Z+", setting = "Z", shots = 7, counts = { ["0"] = 3, ["1"] = 4 } },
      support.listed(assert(qhi.parse(filled)))[2])
    support.write(folder .. "/plan.csv", filled)
    assert.matches("has counts filled in", select(2, plan:save(folder .. "/plan.csv")))
  end)

  it("are kept in a journal, which drops a torn circuit", function()
    local path = folder .. "/journal.csv"
    local journal = assert(qhi.journal(path, plan))
    for circuit in journal:missing() do
      assert(journal:add(circuit, { ["11"] = 2, ["20"] = 1 }))
    end
    journal:close()
    support.write(path, support.read(path):sub(1, -4))
    local reopened <close> = assert(qhi.journal(path, plan))
    assert.equal(3, #reopened.counts)
    assert.same({ gate = "#2", repeats = 1.125, probe = "Z+Z+", setting = "ZZ", shots = 3 }, reopened:missing()())
  end)

  it("are joined from several files, or kept apart for a joint fit", function()
    local paths = { folder .. "/a.csv", folder .. "/b.csv" }
    support.write(paths[1], "time (ns),0,1\n1000,3,4\n")
    support.write(paths[2], "time (us),0,1\n1,1,1\n2,5,5\n")
    local joined = assert(qhi.load(paths, { protocol = RAMSEY }))
    assert.same({ 2, 9 }, { #joined, joined.rows[1].shots })
    local apart = assert(qhi.load(paths, { protocol = { RAMSEY, CHEVRON }, set = { frequency = 5 } }))
    assert.same({ { time = 1e-6, phase = 0 }, { time = 1e-6, frequency = 5 } },
      { apart[1].rows[1].values, apart[2].rows[1].values })
  end)
end)
