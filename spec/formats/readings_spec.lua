-- Tables of signals, IQ points, corrected populations and photons.
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

local FIRST = { time = 1, probe = "Z+", setting = "Z" }

local function parse(source, options)
  return qhi.parse(source, lists.merged({ probe = "Z+", setting = "Z" }, options or {}))
end

local function first_of(source, options)
  return (assert(parse(source, options)):get(FIRST))
end

local function notes_of(read)
  return table.concat(read.notes or {}, "\n")
end

describe("a table of readings", function()
  it("has a signal, with its unit and its error", function()
    local read = assert(parse "delay (us),Signal (mV),err\n1,-2.5,0.5\n2,3,0.25\n")
    assert.same({ "signal", "mV", "us", { signal = -2.5, error = 0.5 } },
      { read.observation, read.signal_unit, read.unit, (read:get(FIRST)) })
    assert.same({ signal = -2.5 }, first_of("t;signal_mV;error\n1;-2,5;0\n", { columns = { error = "" } }))
    assert.same({ signal = 7 }, first_of("t,lock-in\n1,7\n", { columns = { signal = "lock-in" } }))
    support.fails("bad_data", "line 3: the error must be a number above 0", parse "t,signal,error\n1,2,1\n2,2,0\n")
    support.fails("bad_data", "write both in one unit", parse "t,signal (V),error (mV)\n1,2,1\n")
  end)

  it("has I and Q, or a magnitude with its phase", function()
    assert.same({ I = 3, Q = -4 }, first_of "t,Q (V),I (V)\n1,-4,3\n")
    for _, source in ipairs { "t,magnitude,phase (deg)\n1,2,120\n", "t,mag,phase\n1,2,120\n",
      "t,amplitude,phase\n1,2,2.0943951024\n", "t,magnitude (dB),phase_deg\n1,6.0205999133,-240\n" } do
      local seen = first_of(source)
      assert.near(-1, seen.I, 1e-9)
      assert.near(math.sqrt(3), seen.Q, 1e-9)
    end
    support.fails("bad_data", "line 2: one of I, Q is missing", parse "t,I,Q\n1,0.5,\n")
  end)

  it("leaves a phase that was swept to the protocol", function()
    local swept, measured = { "time,phase,magnitude" }, { "time,phase,magnitude" }
    for k = 1, 12 do
      swept[k + 1], measured[k + 1] = ("%d,%d,1.5"):format(k, k % 2), ("%d,%.3f,1.5"):format(k, math.sin(k * k))
    end
    local read = assert(qhi.parse(table.concat(swept, "\n"), { protocol = "ramsey" }))
    assert.same({ "signal", 1 }, { read.observation, read.rows[1].values.phase })
    read = assert(qhi.parse(table.concat(measured, "\n"), { protocol = "ramsey" }))
    assert.same({ "iq", 0 }, { read.observation, read.rows[1].values.phase })
  end)

  it("has photons, whose repeats and exposures add up", function()
    assert.same({ { photons = 50, reference = 90 }, 3000 },
      { assert(parse "t,photons,ref,reps\n1,20,40,1000\n2,9,9,1000\n1,30,50,2000\n"):get(FIRST) })
    support.fails("bad_data", "--column signal=NAME", parse "t,photons\n1,0.93\n")
    support.fails("bad_data", "--column photons=counts", parse "t,counts\n1,930\n")
  end)

  it("has populations if they leave 0 to 1, or if their shots are left out", function()
    assert.same({ p0 = 0.4, p1 = 0.6 }, first_of "t,P(g),P(e),shots\n1,0.4,0.6,10\n2,1.02,-0.02,10\n")
    assert.same({ p1 = 0.6 }, first_of "t,P1 (%)\n1,60\n2,-2\n")
    assert.same({ p1 = 0.6 }, first_of("t,p1\n1,0.6\n", { columns = { shots = "" } }))
    support.fails("bad_data", "needs the shots", parse "t,p1\n1,0.6\n")
    support.fails("bad_data", "percentages need a %", parse "t,p1,shots\n1,60,10\n")
    support.fails("bad_data", "Without --shots", parse("t,p1\n1,0.6\n2,-0.02\n", { shots = 10 }))
  end)

  it("gives way to counts that stand beside it", function()
    assert.same({ ["0"] = 4, ["1"] = 6 }, first_of("t,p1,signal\n1,0.6,0.123\n", { shots = 10 }))
    assert.same({ ["0"] = 1, ["1"] = 2 }, first_of "t,I,Q,state\n1,0.1,0.2,0\n1,0.3,0.4,1\n1,0.5,0.6,1\n")
    assert.same({ ["1"] = 6, ["0"] = 4 }, first_of("t,signal\n1,0.6\n", { shots = 10, columns = { p1 = "signal" } }))
  end)

  it("pools single shots, and keeps their scatter where the mean is large", function()
    local row = assert(parse("t,shots,I,Q\n1,0,1000000001,1\n1,1,1000000002,5\n1,2,1000000006,0\n")).rows[1]
    assert.same({ 3, 3, { 1000000003, 2 } }, { row.shots, row.repeats, row.reading })
    for place, sum in ipairs { 14, -7, 14 } do
      assert.near(sum, row.scatter[place], 1e-9)
    end
  end)

  it("weighs repeats by their shots or their errors", function()
    assert.same({ { signal = 4 }, 400 }, { assert(parse "t,run,signal,shots\n1,1,1,100\n1,2,5,300\n"):get(FIRST) })
    local seen = first_of "t,signal,error\n1,0,3\n1,25,4\n"
    assert.near(9, seen.signal, 1e-12)
    assert.near(2.4, seen.error, 1e-12)
  end)

  it("adds up no rows that another column tells apart, unless it is told to", function()
    local source = "t,power,signal\n1,3,0.5\n1,6,1.5\n"
    support.fails("bad_data", "--select power=3", parse(source))
    assert.same({ signal = 1 }, first_of(source, { pool = "power" }))
  end)

  it("ends in calibration points, whatever they say", function()
    local source = "t,signal\n1,0.5\n2,0.7\nground,1\n2,3\n,-1\nnan,-2\n"
    local read = assert(parse(source, { calibration_points = 4 }))
    assert.same({ 2, { 2 }, { -1.5 } }, { #read, read.calibration[1].reading, read.calibration[2].reading })
    support.fails("bad_data", "leave none of the 6 rows", parse(source, { calibration_points = 6 }))
    support.raises("an even number", parse, source, { calibration_points = 3 })
    support.fails("bad_data", "never filled", parse("t,signal\n1,1\n2,nan\n3,nan\n", { calibration_points = 2 }))
    support.fails("bad_data", "holds counts", parse("t,0,1\n1,1,1\n2,1,1\n3,1,1\n", { calibration_points = 2 }))
  end)

  it("loses the rows that were never filled, but no zero that was measured", function()
    for source, times in pairs {
      ["t,I,Q\n1,1,2\n2,nan,nan\n3,2,1\n4,0,0\n"] = { 1, 3 },
      ["t,signal\n1,0.5\n2,0.7\n0,0\n0,0\n"] = { 1, 2 },
      ["t,photons\n1,500\n2,0\n"] = { 1 },
      ["t,photons\n1,2\n2,0\n"] = { 1, 2 },
      ["t,signal\n1,0\n2,0.5\n3,0\n4,0\n"] = { 1, 2, 3, 4 },
    } do
      local read = assert(parse(source))
      assert.same(times, read:times())
      assert.equal(#times < select(2, source:gsub("\n", "")) - 1, notes_of(read):find "never filled" ~= nil)
    end
  end)

  it("is read as qudi saves it", function()
    local source = "#Saved Data from the class pulsed_measurement_logic\n#\n#Measurement sweeps: -1\n#Data:\n#=====\n"
      .. "#Controlled variable(s)\tSignal\tError\n0.0e+00\t1.2e+00\t2.5e-02\n1.0e+00\t1.1e+00\t2.4e-02\n"
    assert.same({ signal = 1.1, error = 0.024 }, first_of(source))
    assert.same({ signal = 1.1, error = 0.024 }, first_of(source, { protocol = "rabi" }))
  end)

  it("is of one site", function()
    support.fails("bad_data", "--setting ZI", qhi.parse "t,probe,setting,signal\n1,00,ZZ,0.5\n")
    support.fails("bad_data", "site 1 has 2 levels", parse("t,p1,p2\n1,0.5,0.5\n", { columns = { shots = "" } }))
  end)
end)

describe("readings", function()
  local path
  before_each(function() path = os.tmpname() end)
  after_each(function() os.remove(path) end)

  it("are saved whole", function()
    for _, source in ipairs {
      "t (us),I (mV),Q (mV)\n1,0.1,0.2\n1,0.3,0.7\n2,0,0\n3,1,1\n0,5,6\n0,7,9\n0,1,2\n0,3,5\n",
      "t,signal,error\n1,0.1,0.2\n1,0.3,0.7\n0,5,6\n0,7,9\n0,1,2\n0,3,5\n",
      "t,photons,reference,shots\n1,1,2,30\n1,3,7,50\n0,5,6,9\n0,7,9,9\n0,1,2,9\n0,3,5,9\n",
      "t,p0,p1\n1,0.1,0.9\n1,0.3,0.7\n0,1.1,-0.1\n0,1,0\n0,0,1\n0,0.1,0.9\n",
    } do
      local read = assert(parse(source, { calibration_points = 4, columns = source:find "p0" and { shots = "" } }))
      assert(read:save(path))
      local again = assert(qhi.load(path))
      for _, field in ipairs { "rows", "observation", "channels", "signal_unit", "calibration", "unit", "notes" } do
        assert.same(read[field], again[field], field)
      end
    end
  end)

  it("are pooled across files of one kind", function()
    local other = os.tmpname()
    finally(function() os.remove(other) end)
    local files = { support.write(path, "t,signal\n1,1\n"), support.write(other, "t,signal\n1,4\n") }
    local row = assert(qhi.load(files, { protocol = "t1" })).rows[1]
    assert.same({ { 2.5 }, { 4.5 } }, { row.reading, row.scatter })
    support.write(other, "t,signal (mV)\n1,4\n")
    assert.is_nil(qhi.load(files, { protocol = "t1" }))
  end)

  it("are added by a program, and kept in a journal", function()
    for _, plan in ipairs {
      qhi.plan { protocol = "rabi", over = { time = { 1, 2 } }, shots = 50 },
      qhi.plan { circuits = { lists.merged(FIRST, { shots = 50 }), lists.merged(FIRST, { time = 2, shots = 50 }) },
        probes = qhi.probes.product(1), measure = qhi.measure.cube(1) },
    } do
      local options = { channels = { "I", "Q" } }
      assert.same({ { I = 1, Q = 2 }, 50 }, { assert(qhi.counts(plan, { 1, 2, 3, 4 }, options)):get(FIRST) })
      support.write(path, "")
      local journal = assert(qhi.journal(path, plan, options))
      assert(journal:add(journal:missing()(), { I = 0.1, Q = -0.2 }))
      support.raises("A reading here is I, Q", journal.add, journal, FIRST, { I = 1 })
      journal:close()
      support.write(path, support.read(path) .. "# qhi rows: 1\n2,Z+,Z,0.3,0.4,1,0,0,0,5")
      local reopened <close> = assert(qhi.journal(path, plan, options))
      assert.same({ { I = 0.1, Q = -0.2 }, 50 }, { reopened.counts:get(FIRST) })
      local left = reopened:missing()()
      assert.same({ 2, 50 }, { left.time, left.shots })
    end
  end)
end)
