-- HDF5 and netCDF. array_files/write.py says what each file holds.
local qhi = require "qhi"
local support = require "spec.support"

local FOLDER = "spec/formats/array_files/"

local function options_with(options)
  return require("qhi.base.lists").merged({ probe = "Z+", setting = "Z" }, options or {})
end

local function load(name, options)
  return qhi.load(FOLDER .. name, options_with(options))
end

local function has_note(counts, fragment)
  return table.concat(counts.notes, "\n"):find(fragment, 1, true) ~= nil
end

local function assert_rabi(counts, megahertz, points, shots)
  shots = shots or 1000
  assert.same({ points, "ns" }, { #counts, counts.unit })
  for time = 0, 10 * (points - 1), 10 do
    local seen = counts:get { time = time, probe = "Z+", setting = "Z" }
    local ones = math.floor(shots * math.sin(math.pi * 1e-3 * megahertz * time) ^ 2 + 0.5)
    assert.same({ shots - ones, ones }, { seen["0"] or 0, seen["1"] or 0 })
  end
end

describe("without the optional module, HDF5", function()
  it("is refused in one line that says how to get it", function()
    local cpath, loaded = package.cpath, package.loaded["qhi.hdf5"]
    package.cpath, package.loaded["qhi.hdf5"] = "/nowhere/?.so", nil
    local result, message, code = qhi.parse(support.read(FOLDER .. "netcdf4.nc"))
    package.cpath, package.loaded["qhi.hdf5"] = cpath, loaded
    support.fails("missing_rock", "build qhi with libhdf5-dev and libnetcdf-dev", result, message, code)
    assert.is_true(#message < 200 and not message:find "\n")
  end)
end)

if not package.searchpath("qhi.hdf5", package.cpath) then
  pending "HDF5 and netCDF: qhi was built without their libraries"
  return
end

describe("labelled arrays", function()
  for _, name in ipairs { "classic.nc", "cdf5.nc", "letters.nc", "netcdf4.nc", "h5netcdf.h5" } do
    it("are a table with its names and units, in xarray's " .. name, function()
      assert_rabi(assert(load(name, { select = { qubit = "q0" } })), 5, 24)
      assert_rabi(assert(load(name, { select = { qubit = "q1" } })), 7, 24)
      support.fails("bad_data", "--select qubit=q0", load(name))
    end)
  end

  it("are unpacked, and lose the rows that were never filled", function()
    for _, name in ipairs { "packed.nc", "stopped3.nc", "stopped4.nc" } do
      assert_rabi(assert(load(name, { shots = 1000 })), 5, 20)
    end
    assert.is_true(has_note(load("packed.nc", { shots = 1000 }), "Left out 4 rows"))
  end)

  it("may be h5py's bare arrays in groups, its records, or single shots along its scales", function()
    local counts = assert(qhi.load(FOLDER .. "plain.h5", { probe = "Z+", shots = 1000, select = { group = "a" } }))
    assert_rabi(counts, 5, 20)
    assert.is_true(has_note(counts, "Not read: a/trace."))
    assert_rabi(qhi.load(FOLDER .. "plain.h5", { probe = "Z+", shots = 1000, select = { group = "b" } }), 7, 20)
    support.fails("bad_data", "2 groups: a, b", load "plain.h5")
    assert_rabi(assert(qhi.load(FOLDER .. "records.h5", { setting = "Z" })), 5, 24)
    assert_rabi(assert(load "scales.h5"), 5, 24, 50)
  end)

  it("are not matched by guess to the axes of a square", function()
    support.fails("bad_data", "--select axis1=qubit", load("square.h5", { shots = 1000 }))
    for axis, name in pairs { axis1 = "qubit", axis2 = "time_ns" } do
      assert_rabi(assert(load("square.h5", { shots = 1000, select = { [axis] = name, qubit = 1 } })), 7, 3)
    end
  end)

  it("may be complex, along an axis of repeats that has no coordinate", function()
    local read = assert(load("complex.h5", { select = { qubit = "q1" } }))
    assert.same({ "iq", "mV", 24, 4 }, { read.observation, read.signal_unit, #read, read.rows[1].repeats })
    for _, row in ipairs(read.rows) do
      local excited = math.sin(math.pi * 7e-3 * row.values.time) ^ 2
      assert.near(1 - 0.8 * excited, row.reading[1], 0.04)
      assert.near(0.6 * excited - 0.5, row.reading[2], 0.04)
    end
  end)

  it("go by any of their three names, as Quantify's do", function()
    for _, columns in ipairs { {}, { time = "x0", magnitude = "y0", phase = "y1" }, { time = "Pulse duration" } } do
      local read = assert(load("quantify.hdf5", { calibration_points = 2, columns = columns }))
      assert.same({ "iq", "V", "s", 24 }, { read.observation, read.signal_unit, read.unit, #read })
      assert.near(-0.5, read.calibration[1].reading[2], 0.08)
      assert.near(0.2, read.calibration[2].reading[1], 0.08)
    end
    support.fails("bad_data", "stopped before its calibration", load("stopped3.nc", { calibration_points = 2 }))
  end)

  it("give a protocol the one coordinate that it lacks, as QUA's do", function()
    local read = assert(qhi.load(FOLDER .. "qua.h5", { protocol = "amplitude-rabi" }))
    assert.same({ "signal", 40, 1.95 }, { read.observation, #read, read.rows[40].values.amplitude })
    assert.is_true(has_note(read, '"amp_prefactor", the one column left, as the amplitude'))
    read = assert(qhi.load(FOLDER .. "qua.h5", { protocol = "amplitude-rabi", columns = { amplitude = "full_amp" } }))
    assert.near(0.195, read.rows[40].values.amplitude, 1e-12)
  end)

  it("are a signal if their name says nothing, once one of them is chosen", function()
    support.fails("bad_data", "--select array=left", load "unnamed.h5")
    local read = assert(load("unnamed.h5", { select = { array = "right" } }))
    assert.near(0.2, read:get { time = 70, probe = "Z+", setting = "Z" }.signal, 0.08)
    assert.is_true(has_note(read, 'Read "right" as the signal.'))
  end)

  it("name the entry that is at fault", function()
    support.fails("bad_data", "entry [1]", load("plain.h5", { select = { group = "a" }, shots = 10,
      columns = { setting = "" } }))
  end)

  it("are fitted one by one by the command #process", function()
    local output = support.output_of(("scripts/qhi identify %snetcdf4.nc --probe Z+ --setting Z --terms X "
      .. "--reference X=0.02 --each qubit --json"):format(FOLDER))
    local rates = {}
    for rate in output:gmatch '"terms": {"X": ([%d.]+)' do
      rates[#rates + 1] = math.floor(rate / math.pi * 1e4 + 0.5) / 10
    end
    assert.same({ 5, 7 }, rates)
  end)
end)

describe("an HDF5 or netCDF file", function()
  local REFUSED = { link = "a link to another file", virtual = "virtual", external = "stored in another file",
    lzf = "plug-in" }

  it("leads to no other file and no plug-in", function()
    for group, why in pairs(REFUSED) do
      support.fails("bad_data", why, load("refused.h5", { shots = 1000, select = { group = group } }))
    end
  end)

  it("is read by a process that opens nothing #process", function()
    local trace = os.tmpname()
    finally(function() os.remove(trace) end)
    for _, name in ipairs { "refused.h5", "classic.nc" } do
      support.output_of(("strace -o %s build/qhi/hdf5-reader %d <%s")
        :format(trace, #support.read(FOLDER .. name), FOLDER .. name))
      local confined = assert(support.read(trace):match "RLIMIT_NOFILE, {rlim_cur=0.*")
      assert.is_nil(confined:match "\n[%w_]*open[^\n]* = %d" or confined:match "socket%(" or confined:match "plain")
    end
  end)

  it("is refused past the limits before it is read", function()
    support.fails("too_large", "24 x 1099511627776", load("refused.h5", { select = { group = "huge" } }))
  end)

  it("is refused in silence where libhdf5 1.10 crashes or never returns #process", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    for name, damage in pairs { ["netcdf4.nc"] = { 2176, "\255" }, ["records.h5"] = { 991, "\255" } } do
      local bytes, at = support.read(FOLDER .. name), damage[1]
      support.write(path, bytes:sub(1, at - 1) .. damage[2] .. bytes:sub(at + 1))
      local status, output, complaints = support.run("scripts/qhi identify --setting Z " .. path)
      assert.same({ 1, "" }, { status, output })
      assert.matches("^qhi: [^\n]*damaged[^\n]*\n$", complaints)
    end
  end)

  -- A descriptor that leaked would soon reach the limit.
  it("is read by a host whose memory fails, and by four threads at once #process", function()
    local job = os.tmpname()
    finally(function() os.remove(job) end)
    support.write(job, ("local BYTES = %q\n"):format(support.read(FOLDER .. "stopped3.nc")) .. [[
      local MODULE = "build/qhi/hdf5.so"
      package.loaded["qhi.hdf5"] = package.loadlib(MODULE, "luaopen_qhi_hdf5")("qhi.hdf5", MODULE)
      local reader = require "qhi.formats.arrays.reader"
      return function() return (reader.table(BYTES, { 24 }, { "c1 1", "v2 1" })):sub(1, 30) end]])
    local output, complaints = support.output_of(("ulimit -n 24; build/faults allocations %s 1 && "
      .. "LOCPATH=build/locale build/faults threads %s 16"):format(job, job))
    assert.matches("^%d+ allocations, [1-9]%d* runs failed\n16 states\n$", output)
    assert.equal("", complaints)
  end)

  it("is refused if it is cut off, even by one byte", function()
    for _, name in ipairs { "classic.nc", "stopped3.nc", "netcdf4.nc" } do
      local bytes = support.read(FOLDER .. name)
      for _, length in ipairs { 6, #bytes // 2, #bytes - 1 } do
        support.fails("bad_data", "", qhi.parse(bytes:sub(1, length), options_with { shots = 1000, pool = "qubit" }))
      end
      support.fails("bad_data", "damaged", qhi.parse(bytes:sub(1, -2), options_with { shots = 1000 }))
    end
  end)
end)
