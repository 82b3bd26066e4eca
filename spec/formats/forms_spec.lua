-- The forms in which labs keep counts, each against the plain table of the same counts.
local qhi = require "qhi"
local support = require "spec.support"

local function rows(source, options)
  return support.listed(assert(qhi.parse(source, options)))
end

local SCAN = { probe = "Z+", setting = "Z" }
local function scan(more)
  return require("qhi.base.lists").merged(SCAN, more or {})
end

describe("a scan of one qubit", function()
  local expected = rows "time,probe,setting,outcome,count\n10,Z+,Z,0,150\n10,Z+,Z,1,50\n20,Z+,Z,0,20\n20,Z+,Z,1,180\n"

  for name, form in pairs {
    ["the usual names"] = { "Delay,Prep,Basis,Result,Counts\n10,0,z,0,150\n10,0,z,1,50\n20,0,z,0,20\n20,0,z,1,180\n" },
    ["camel case"] = { "waitTime,initialState,measBasis,n0,n1\n10,g,Z,150,50\n20,g,Z,20,180\n" },
    probabilities = { "t,probe,setting,P(0),P(1),shots\n10,Z+,Z,0.75,0.25,200\n20,Z+,Z,0.1,0.9,200\n" },
    ["probabilities under plain outcomes"] = { "t,0,1\n10,0.75,0.25\n20,0.1,0.9\n", scan { shots = 200 } },
    ["probabilities in rows"] = { "t,outcome,prob\n10,0,.75\n20,0,.1\n10,1,.25\n20,1,.9\n", scan { shots = 200 } },
    ["the probability of one outcome"] = { "tau,excited state population,N\n10,0.25,200\n20,0.9,200\n", SCAN },
    ["percentages that say so"] = { "t,P1 (%)\n10,25\n20,90\n", scan { shots = 200 } },
    ["percentages with their sign"] = { "t;p_e\n10;25,0 %\n20;90%\n", scan { shots = 200 } },
    ["percentages that only add to 100"] = { "t,0,1,shots\n10,75,25,200\n20,10,90,200\n", SCAN },
    ["expectation values"] = { "t,probe,<I>,<Z>\n10,Z+,1,0.5\n20,Z+,1,-0.8\n", { shots = 200 } },
    ["expectation values in rows"] =
      { "t,probe,observable,expval\n10,Z+,Z,0.5\n10,Z+,I,1\n20,Z+,Z,-0.8\n", { shots = 200 } },
    ["the excited count alone"] = { "t,ones,shots\n10,50,200\n20,180,200\n", SCAN },
    ["the ground count alone"] = { "t,0,total\n10,150,200\n20,20,200\n", SCAN },
    ["only the rows of outcome 1"] = { "t,outcome,count,shots\n10,1,50,200\n20,1,180,200\n", SCAN },
    ["shots as the name of the counts"] = { "t,outcome,shots\n10,0,150\n10,1,50\n20,0,20\n20,1,180\n", SCAN },
    ["one row a shot"] = { "shot,t,state\n" .. ("7,10,g\n"):rep(150) .. ("8,10,e\n"):rep(50) .. ("9,20,g\n"):rep(20)
      .. ("9,20,e\n"):rep(180), SCAN },
    ["eigenvalues"] = { "t,probe,setting,+1,-1\n10,+Z,+Z,150,50\n20,+Z,+Z,20,180\n" },
    ["eigenvalues without their plus"] = { "t,outcome,count\n10,1,150\n10,-1,50\n20,1,20\n20,-1,180\n", SCAN },
    kets = { "t,probe,setting,|0>,|1>\n10,|0>,Z,150,50\n20,|0\u{27e9},\u{3c3}z,20,180\n" },
    projectors = { "t,input,projector,coincidences\n10,H,H,150\n10,H,V,50\n20,H,V,180\n20,H,H,20\n" },
    ["projectors as columns"] = { "t,input,H,V\n10,H,150,50\n20,H,20,180\n" },
    ["columns of other names"] = { "len,signal\n10,.25\n20,.9\n",
      scan { shots = 200, columns = { time = "len", p1 = "signal" } } },
    ["no header"] = { "1.0e+01 2.5e-01\n2.0e+01 9.0e-01\n", scan { shots = 200, columns = { time = "1", p1 = "2" } } },
    ["NumPy's header"] = { "# time (us) p1\n10 0.25\n20 0.9\n", scan { shots = 200 } },
    ["decimals with no last line end"] = { "t,p1\n10,0.25\n20,0.90", scan { shots = 200 } },
    ["a sep= line"] = { "sep=:\nt:0:1\n10:150:50\n20:20:180\n", SCAN },
    ["counts beside what was computed from them"] = {
      "t,p1,p1_err,n0,n1,p1_corrected\n10,0.3,0.03,100,50,0.2\n10,0,0.1,50,0,-0.1\n20,0.9,0.02,20,180,1.1\n", SCAN },
    ["a clock under the name time"] = { "time,delay,0,1\n12:00:01,10,150,50\n12:00:07,20,20,180\n", SCAN },
    ["a stopwatch under the name time"] = { "time,delay,0,1\n0:00:00.5,10,150,50\n0:00:07,20,20,180\n", SCAN },
    ["a pivot table"] = { ",,,count,count\noutcome,,,0,1\n,,,,\nt,probe,setting,,\n10,Z+,Z,150,50\n20,Z+,Z,20,180\n" },
    ["a pivot table of one label"] = { ",count,count\n\noutcome,0,1\ntime,,\n10,150,50\n20,20,180\n", SCAN },
    ["NumPy's exponents"] =
      { "t outcome count\n1e1 0.0e+00 1.5e+02\n1e1 1.0e+00 50\n20 0E+00 20\n20 1E+00 180\n", SCAN },
    records = { '[{"t": 10, "probe": "Z+", "setting": "Z", "counts": {"0": 150, "1": 50}},'
      .. '{"t": 20, "probe": "Z+", "setting": "Z", "counts": [20, 180]}]' },
    ["records of one line each"] = { '{"t": 10, "p1": 0.25}\n{"t": 20, "p1": 0.9}\n', scan { shots = 200 } },
    ["records beside what they share"] =
      { '{"shots": 200, "data": [{"t": 10, "n1": 50}, {"t": 20, "n1": 180}]}', SCAN },
    ["records of every shot"] = { ('{"data": [{"t": 10, "memory": [%s"1"]}, {"t": 20, "memory": [%s"1"]}]}')
      :format(('"0",'):rep(150) .. ('"1",'):rep(49), ('"0",'):rep(20) .. ('"1",'):rep(179)), SCAN },
    ["JSON columns"] = { '{"delays": [10, 20], "p1": [0.25, 0.9], "shots": 200}', SCAN },
    ["a Qiskit scan"] = { '[{"job_id": "a", "counts": {"0x0": 150, "0x1": 50}, "shots": 200, "metadata": {"xval": 10}},'
      .. '{"job_id": "b", "counts": {"0x0": 20, "0x1": 180}, "shots": 200, "metadata": {"xval": 20}}]', SCAN },
  } do
    it("reads the same as " .. name, function()
      local counts = assert(qhi.parse(form[1], form[2]))
      assert.same(expected, support.listed(counts))
      assert.is_nil(counts.warnings)
    end)
  end
end)

describe("the labels of two qubits", function()
  local expected = rows "probe,setting,outcome,count\nY+X-,XZ,01,5\nY+X-,XZ,11,7\n"

  for _, form in ipairs {
    { "|+i>|->", "X,Z", "|01>", "|11>" }, { "+Y-X", "x z", "ge", "ee" }, { "|i,->", "X\u{2297}Z", "+1-1", "-1-1" },
    { "Yp_Xm", "X+Z+", "(0, 1)", "(1, 1)" }, { "RA", "DA HV", "0x1", "0x3" }, { "r-", "XZ", "1", "3" },
    { "plus_i minus", "sigma_x sigma_z", "+-", "--" },
  } do
    it("may be " .. table.concat(form, " "), function()
      assert.same(expected, rows(("probe;setting;outcome;count\n%s;%s;%s;5\n%s;%s;%s;7\n")
        :format(form[1], form[2], form[3], form[1], form[2], form[4])))
    end)
  end

  it("may have a column for each qubit", function()
    local shots = ("Y+,X-,X,Z,0,1\n"):rep(5) .. ("Y+,X-,X,Z,1,1\n"):rep(7)
    assert.same(expected, rows("prep_q0,prep_q1,basis_q0,basis_q1,q0,q1\n" .. shots))
    assert.same(expected, rows("a,b,basis1,basis2,c,d\n" .. shots, { columns = { probe = "a+b", outcome = "c+d" } }))
  end)

  it("are all looked at, although a large table is first surveyed by its start", function()
    local counts = assert(qhi.parse("probe,setting,outcome\n" .. ("Z+Z+,ZZ,00\n"):rep(30000) .. "|00>,ZZ,ge\n"))
    assert.same({ ["00"] = 30000, ["01"] = 1 }, (counts:get { probe = "00", setting = "ZZ" }))
  end)
end)

describe("a form with a measurement of its own", function()
  local H = { XI = 0.3, IY = 0.5, ZY = -0.2, YX = 0.15, IZ = 0.1 }
  local U, probes = qhi.propagator(H, 1), qhi.probes.product(2, 6)

  -- Tr(operator rho) for each probe and label, by plain matrix algebra.
  local function fit_of(header, operators, row_of)
    local lines = { header }
    for _, probe in ipairs(probes:labels()) do
      for label, operator in pairs(operators) do
        lines[#lines + 1] = row_of(probe, label, ((operator * U * probes:state(probe) * U:dagger()):trace()))
      end
    end
    local fit = assert(qhi.identify(assert(qhi.parse(table.concat(lines, "\n") .. "\n", { shots = 1e6 }))))
    support.near(qhi.pauli(H), fit.H, 1e-3)
  end

  it("gives H from the expectation values of Pauli words", function()
    local words = {}
    for name in pairs(qhi.terms(qhi.random_hamiltonian(4))) do
      words[name] = qhi.pauli { [name] = 1 }
    end
    fit_of("probe,pauli,expectation", words, function(...) return ("%s,%s,%.6f"):format(...) end)
  end)

  it("gives H from sixteen projectors, which make up no whole bases", function()
    local projectors = {}
    for first in ("HVDR"):gmatch "." do
      for second in ("HVDR"):gmatch "." do
        projectors[first .. second] = probes:state(first .. second)
      end
    end
    fit_of("input,projector,counts", projectors, function(probe, label, p)
      return ("%s,%s,%.0f"):format(probe, label, math.abs(1e6 * p))
    end)
  end)

  it("keeps the sign of a setting, so that the readout error stays that of the bit", function()
    local half, X, Y = qhi.identity(2) / 2, qhi.pauli { X = 0.5 }, qhi.pauli { Y = 0.5 }
    local plan = qhi.plan { probes = qhi.probes.product(1, 6), shots = 1e6,
      measure = { ["X-"] = { half - X, half + X }, ["-Y"] = { half - Y, half + Y }, Z = qhi.identity(2) } }
    local lines = { "probe,setting,0,1" }
    for k, row in ipairs(support.listed(qhi.simulate({ X = 0.3, Z = 0.4 }, plan, { readout = { 0.01, 0.1 } }))) do
      lines[k + 1] = ("%s,%s,%d,%d"):format(row.probe, row.setting, row.counts["0"], row.counts["1"])
    end
    local fit = assert(qhi.identify(assert(qhi.parse(table.concat(lines, "\n") .. "\n"))))
    support.within_errors({ X = 0.3, Z = 0.4 }, fit, 4)
    assert.is_nil(support.warning(fit, "poor_fit"))
  end)
end)

describe("the unit of time", function()
  local function read(heading, first, second, unit)
    return qhi.parse(("%s,0,1\n%s,1,2\n%s,3,4\n"):format(heading, first, second), scan { unit = unit })
  end

  for heading, unit in pairs {
    ["time (us)"] = "us", ["Time [ns]"] = "ns", delay_ns = "ns", ["t / \u{b5}s"] = "us", ["tau (\u{3bc}sec)"] = "us",
    ["wait time in ms"] = "ms", ["TIME (Seconds)"] = "s", time_s = "s",
  } do
    it("comes from the heading " .. heading, function()
      assert.equal(unit, assert(read(heading, 1, 2)).unit)
    end)
  end

  it("comes from the cells, which are brought exactly to the smallest", function()
    local counts = assert(read("t", "500 ns", "1.1us"))
    assert.same({ "ns", { 500, 1100 } }, { counts.unit, counts:times() })
    assert.equal("us", qhi.parse("t,unit,0,1\n1,us,1,2\n", SCAN).unit)
  end)

  for _, form in ipairs {
    { "0 days 00:00:00.000020", "0 days 00:00:00.001500" }, { "0:00:00.000020", "0:00:00.001500" },
    { "P0DT0H0M0.00002S", "PT0.0015S" }, { '"00:00:00,00002"', "1500 us" },
  } do
    it("comes from durations such as " .. form[1], function()
      for _, heading in ipairs { "time", "delay", "duration" } do
        local counts = assert(read(heading, form[1], form[2]))
        assert.same({ "us", { 20, 1500 } }, { counts.unit, counts:times() })
      end
    end)
  end

  it("is the one that is stated, or the largest in which durations are whole", function()
    assert.same({ 0.02, 1.5 }, assert(read("time (ms)", "0:00:00.000020", "0:00:00.0015")):times())
    assert.same({ 0, 2e4 }, assert(read("time", "0:00:00", "0:00:00.000020", "ns")):times())
    assert.same({ 0, 2.5 }, assert(read("time", "0 days", "0 days 00:00:00.0000000025")):times())
    assert.same({ 90, 86401 }, assert(read("time", "PT1M30S", '"1 day, 0:00:01"')):times())
  end)

  it("comes from a comment that labels the columns", function()
    local options = scan { shots = 200, columns = { time = "tau_set" } }
    local counts = assert(qhi.parse('# tau_set\tp1\n# "Wait (us)"\t"P1 (%)"\n# 2\n1\t0.5\n2\t1\n', options))
    assert.same({ "us", { ["0"] = 199, ["1"] = 1 } }, { counts.unit, support.listed(counts)[1].counts })
    assert.equal("us", assert(qhi.parse('"# t",n0,n1\n"# ""Time (us)""",a,b,\n1,2,3\n', SCAN)).unit)
    assert.equal("ns", assert(qhi.parse("# t n0 n1\n# ns - -\n1 2 3\n", SCAN)).unit)
    support.fails("bad_data", "beside the header says ns", qhi.parse("t_us,0,1\n# (ns),,\n1,2,3\n", SCAN))
  end)

  it("is not that of a detector's counting time, and is saved even where qhi does not know it", function()
    local counted = assert(read("duration (s)", 10, 10))
    assert.same({ { 1 } }, { counted:times(), counted.unit })
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    assert(read("time (dt)", 16, 32):save(path))
    support.fails("bad_data", "are in dt", qhi.load(path, { unit = "s" }))
  end)

  it("is refused where two sources differ, or one cell lacks it", function()
    support.fails("bad_data", "are in us, but the unit was given as ns", read("time (us)", 1, 2, "ns"))
    support.fails("bad_data", "are in dt", read("time (dt)", 1, 2, "ns"))
    support.fails("bad_data", "headed as us, but some are written in ns", read("time (us)", 1, "2 ns"))
    support.fails("bad_data", "the time 2 has no unit", read("time", "1 us", 2))
    local saved = "# qhi unit: %s\ntime,probe,setting,outcome,count\n1,Z+,Z,0,5\n"
    support.fails("bad_data", "line 4: a table with another unit", qhi.parse(saved:format "us" .. saved:format "ns"))
  end)
end)

describe("a column headed as a time", function()
  local function read(heading, first, second, options)
    return qhi.parse(("%s,0,1\n%s,90,10\n%s,20,80\n"):format(heading, first, second), scan(options))
  end

  it("is never dropped for being written in a way that qhi cannot read", function()
    for _, cells in ipairs {
      { "0:01:30", "0:02:30" }, { "00:20.5", "00:40.5" }, { "1970-01-01 00:00:00.00002", "1970-01-01 00:00:00.00004" },
      { "-1 days +23:59:59", "-1 days +23:59:58" },
    } do
      support.fails("bad_data", "could be a date or a time of day", read("time", cells[1], cells[2]))
    end
    support.fails("bad_data", "whose counts differ", read("time", "1:30:00", "2:30:00"))
  end)

  it("may hold time stamps, which a note then names", function()
    local counts = assert(qhi.parse "time,probe,setting,0,1\n2024-05-01 10:00,Z+,Z,1,2\n2024-05-01 10:01,Z+,X,1,2\n")
    assert.equal('Not used: the column "time".', counts.notes[2])
  end)

  it("gives way to the time that the user gives, if it was only guessed to be the time", function()
    local counts = assert(qhi.parse("delay_ns,0,1\n250,1,2\n", scan { time = 1 }))
    assert.same({ { 1 }, nil }, { counts:times(), counts.unit })
    assert.matches('Not used: the column "delay_ns"', counts.notes[1])
    assert.equal("ns", assert(qhi.parse("delay_ns,0,1\n250,1,2\n", scan { time = 250 })).unit)
    assert.same({ 3 }, assert(qhi.parse("t,delay,0,1\n1,2,5,5\n", scan { time = 3 })):times())
    support.fails("bad_data", "--column time=delay in place of --time", read("delay", 10, 20, { time = 10 }))
    support.fails("bad_data", "its own times", read("time", "0:00:00.00001", "0:00:00.00001", { time = 1 }))
  end)
end)

describe("a refusal", function()
  local HEAD = "time,probe,setting,0,1\n1,Z+,Z,5,5\n"
  local QUTRIT = qhi.plan { probes = qhi.probes.natural(3), measure = qhi.measure.mub(3) }

  for cause, case in pairs {
    ["line 3: this is a row of totals"] = { HEAD .. "Total,,,5,5\n" },
    ["line 3: the row has numbers but no labels. If it is a row of totals"] = { HEAD .. ",,,5,5\n" },
    ["line 2: this is a row of units"] = { "time,probe,setting,0,1\nus,,,,\n1,Z+,Z,5,5\n" },
    ['line 3: the cell under "probe" is blank. If that means "as above"'] = { HEAD .. "1,,X,5,5\n" },
    ["line 1: this row of counts stands above the header"] = { "2,Z+,Z,5,5\n" .. HEAD },
    ["line 3: the header takes up two rows"] = { ",,p1,p1\ntime,,0,1\nprobe,setting,,\nZ+,Z,0.5,0.25\n" },
    ["line 2: 1,000 is ambiguous"] = { 't,ones,shots\n1,80,"1,000"\n', SCAN },
    ["give the raw counts"] = { HEAD .. "2,Z+,Z,10.3,-0.3\n" },
    ["probability -0.02 is outside 0 to 1"] = { "t,p1\n1,0.5\n2,-0.02\n", scan { shots = 9 } },
    ["the only values are corrected ones"] = { "t,probe,setting,p1_mitigated\n1,Z+,Z,0.5\n" },
    ["probabilities, so it needs the shots"] = { "t,p1\n1,0.5\n", SCAN },
    ["one outcome only, so it needs the shots"] = { "t,1\n1,5\n", SCAN },
    ["the count 12 is above the 10 shots"] = { "t,1,shots\n1,12,10\n", SCAN },
    ["line 3: the circuit's probabilities add to 0.7"] = { "t,p0,p1\n1,.5,.5\n2,.3,.4\n", scan { shots = 50 } },
    ["--shots differs from the column"] = { "t,p1,shots\n1,0.5,10\n", scan { shots = 20 } },
    ['which outcome the column "population" is of'] = { "t,population\n1,0.5\n", scan { shots = 10 } },
    ["--column p1=lockin"] = { "t,probe,setting,lockin\n1,Z+,Z,0.5\n" },
    ["--column count=ticks"] = { "probe,setting,outcome,ticks\nZ+,Z,0,5\nZ+,Z,1,7\n" },
    ["--probe Z+"] = { "t,p1,shots\n1,0.5,10\n" },
    ["--column time=1 --column p1=2"] = { "1,0.5\n2,0.7\n", SCAN },
    ["so --probe cannot apply"] = { HEAD, { probe = "X+" } },
    ['there is no column "len"'] = { HEAD, { columns = { time = "len" } } },
    ['two columns could be the time: "t", "delay"'] = { "t,delay,0,1\n1,2,5,5\n", SCAN },
    ["head them as <X>"] = { "probe,X,Y,Z\nZ+,0.5,0.5,0.9\n", { shots = 10 } },
    ["do not make up whole bases"] = { "input,projector,count\nH,H,5\nH,V,5\nH,D,5\n" },
    ["1 of the 4 projectors"] = { "input,projector,count\nH,H,5\nH,V,5\nV,V,5\n" },
    ["hold a 2 and never a 0"] = { "probe,setting,1,2\nZ+,Z,5,5\n" },
    ["write I in the setting"] = { "probe,setting,p1,shots\nZ+Z+,ZZ,0.5,10\n" },
    ["this JSON is an object with the keys name, version"] = { '{"name": "x", "version": 1}' },
    ["this JSON is a list of objects with the keys 00, 11"] = { '[{"00": 5, "11": 7}]' },
    ["record 2: count -1 is negative"] = { '[{"t": 1, "counts": [1, 2]}, {"t": 2, "counts": [3, -1]}]', SCAN },
    ['the key "0" stands twice'] = { '[{"t": 1, "counts": {"0": 1, "0": 2}}]', SCAN },
    ['the list "t" has 1 entries'] = { '{"t": [1], "p1": [0.5, 0.6]}', scan { shots = 9 } },
    ["that of the identity"] = { "probe,<I>\nZ+,1\n", { shots = 9 } },
    ["no outcome comes twice"] = { "t,outcome\n1,0\n1,1\n2,0\n2,1\n3,0\n3,1\n4,0\n4,1\n", SCAN },
    ['"O", "1" add to 100'] = { "t,O,1,shots\n1,45,55,900\n2,25,75,900\n3,96,4,900\n", SCAN },
    ['"population" is of. Add'] = { "probe,basis,population\n0,+X,0.5\n0,-X,0.4\n", { shots = 10 } },
    ["only 2 of the 3 outcomes"] = { "probe,setting,0,1,two\nk0,m0,1,2,3\n", { plan = QUTRIT } },
    ["need settings whose outcomes are 0 and 1"] = { "probe,setting,ev\nk0,m0,0.5\n", { plan = QUTRIT, shots = 9 } },
    ["an old .xls workbook"] = { "\xd0\xcf\x11\xe0\xa1\xb1" },
  } do
    it("says: " .. cause, function()
      support.fails("bad_data", cause, qhi.parse(case[1], case[2]))
    end)
  end
end)

describe("a circuit whose values are missing", function()
  for name, source in pairs {
    ["one outcome"] = "t,ones,shots\n1,3,10\n2,nan,10\n3,,10\n",
    probabilities = "t,p0,p1,shots\n1,0.7,0.3,10\n2,NA,NA,NA\n3,#N/A,,10\n1,nan,nan,10\n",
    ["the long form"] = "t,outcome,count\n2,0,NaN\n1,0,7\n1,1,3\n2,1,NaN\n3,0,\n3,1,\n",
  } do
    it("has no shots, in a table of " .. name, function()
      local counts = assert(qhi.parse(source, SCAN))
      assert.same({ 3, { 1 } }, { #counts, counts:times() })
      assert.same({ ["0"] = 7, ["1"] = 3 }, (counts:get { probe = "Z+", setting = "Z", time = 1 }))
    end)
  end

  it("is refused if only some are", function()
    support.fails("bad_data", 'line 2: "nan" is not a finite number', qhi.parse("t,0,1\n1,nan,5\n", SCAN))
    support.fails("bad_data", "line 2: the count is missing",
      qhi.parse("t,outcome,count\n1,0,\n1,1,5\n" .. ("2,1,5\n"):rep(50), SCAN))
  end)
end)

describe("a column of shots", function()
  local function table_with(last, others)
    local lines = { "time,probe,setting,shots,outcome,count" }
    for time = 1, 12 do
      lines[time + 1] = ("%d,Z+,Z,50,0,20\n%d,Z+,Z,50,1,%d"):format(time, time, time == 12 and last or others)
    end
    return table.concat(lines, "\n") .. "\n"
  end

  it("names the line whose counts miss it", function()
    support.fails("bad_data", "line 24: the circuit's counts add to 23, but its shots are 50",
      qhi.parse(table_with(3, 30)))
    support.fails("bad_data", "line 3: the circuit's counts add to 20",
      qhi.parse "t,probe,setting,shots,0,1\n1,Z+,Z,10,5,5\n1,Z+,Z,10,15,5\n")
    assert.is_nil(assert(qhi.parse(table_with(3, 30), { columns = { shots = "" } })).warnings)
  end)

  it("allows repeats of other sizes", function()
    assert.is_nil(assert(qhi.parse(table_with(30, 30) .. "1,Z+,Z,7,1,4\n1,Z+,Z,7,0,3\n")).warnings)
  end)

  it("is only doubted where most circuits miss it, as after post-selection", function()
    assert.equal("shots_differ", assert(qhi.parse(table_with(28, 27))).warnings[1].code)
  end)
end)

describe("a qubit that is not read", function()
  local path = os.tmpname()
  teardown(function() os.remove(path) end)

  local function plan_of(settings)
    return qhi.plan { probes = { "Z+Z+", "Z-Z+" }, measure = settings, shots = 10 }
  end

  it("has no bit in a blank plan, which reads back once it is filled in", function()
    assert(plan_of { "IX", "IY" }:save(path))
    assert.matches("shots,0,1\n", support.read(path))
    local filled = support.read(path):gsub(",,\n", ",3,7\n")
    assert.same({ ["0"] = 3, ["1"] = 7 }, (qhi.parse(filled):get { probe = "Z-Z+", setting = "IY" }))
    assert(plan_of { "IX", "ZZ" }:save(path))
    assert.matches("shots,outcome,count\n", support.read(path))
  end)

  it("is never read from the columns of two bits, where its place would be a guess", function()
    support.fails("bad_data", "expected 1 bit", qhi.parse "probe,setting,00,01,10,11\n00,XI,5,0,5,0\n")
    local mixed = "probe,setting,0,1,00,01,10,11\n00,XI,4,6,0,0,,\n00,ZZ,%s,,1,2,3,4\n"
    assert.same({ ["0"] = 4, ["1"] = 6 }, (qhi.parse(mixed:format ""):get { probe = "00", setting = "XI" }))
    support.fails("bad_data", "line 3: outcome 0 is short of the 2 bits", qhi.parse(mixed:format "9"))
    assert.equal("short_outcomes", qhi.parse "probe,setting,0,1\n00,ZX,5,5\n".warnings[1].code)
  end)

  it("takes no cells in a flat list, or is padded with zeros", function()
    local plan, last = plan_of { "ZZ", "IX" }, { probe = "Z-Z+", setting = "IX" }
    local seen = { ["0"] = 11, ["1"] = 12 }
    assert.same(seen, (qhi.counts(plan, { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 }):get(last)))
    assert.same(seen,
      (qhi.counts(plan, ("=I4"):rep(16):pack(1, 2, 3, 4, 5, 6, 0, 0, 7, 8, 9, 10, 11, 12, 0, 0)):get(last)))
    support.fails("bad_data", "past the setting's last outcome", qhi.counts(plan, ("=I4"):pack(1):rep(16)))
  end)

  it("has an axis of two in an array, whose other axes follow the plan's labels", function()
    local header = "{'descr': '|u1', 'fortran_order': False, 'shape': (2, 3, 2), }\n"
    local array = "\x93NUMPY\1\0" .. ("<s2"):pack(header) .. "\1\2\3\4\5\6\7\8\9\10\11\12"
    local counts = assert(qhi.parse(array, { plan = plan_of { "IX", "IY", "IZ" } }))
    assert.same({ ["0"] = 9, ["1"] = 10 }, (counts:get { probe = "Z-Z+", setting = "IY" }))
    support.fails("bad_data", "in another order", qhi.parse(array, { plan = plan_of { "IZ", "IX", "IY" } }))
  end)
end)
