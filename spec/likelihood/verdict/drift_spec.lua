-- Repeats of a sweep that do not agree.
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

local RAMSEY = { probes = { "X+" }, settings = { "X", "Y" }, times = twin.evenly(0.05, 1, 20) }

-- The lines of one sweep, each after a prefix.
local function lines_of(prefix, Z, device)
  local lines = {}
  for _, row in ipairs(twin.sample(twin.chances({ Z = Z }, RAMSEY, device or { readout = { 0.02, 0.04 } }), 500)) do
    for outcome, count in ipairs(row.counts) do
      lines[#lines + 1] = ("%s%.2f,X+,%s,%d,%d\n"):format(prefix, row.time, row.setting, outcome - 1, count)
    end
  end
  return table.concat(lines)
end

local HEADER = "time,probe,setting,outcome,count\n"

local function table_of(values, column)
  math.randomseed(3)
  local sweeps = {}
  for k, Z in ipairs(values) do
    sweeps[k] = lines_of(column and k .. "," or "", Z)
  end
  return (column and column .. "," or "") .. HEADER .. table.concat(sweeps)
end

local function fit_of(source, options)
  return assert(qhi.identify(assert(qhi.parse(source, options)), { terms = "Z" }))
end

local WANDERING, STEADY = { 5, 5.1, 5.05, 4.9, 4.95, 5 }, { 5, 5, 5, 5, 5, 5 }

local function follows(truth, moved)
  for k, value in ipairs(truth) do
    assert.near(value, moved.values[k], 4 * moved.errors[k] + 0.01)
  end
end

describe("drift", function()
  it("is followed by a column, or by the order of the rows, and widens the error to that of a mean", function()
    for _, fit in ipairs { fit_of(table_of(WANDERING, "run")), fit_of(table_of(WANDERING)) } do
      assert.same({ "Z", 1 }, { fit.drift[1].moved[1].name, #fit.drift[1].moved })
      follows(WANDERING, fit.drift[1].moved[1])
      assert.near(0.0707 / math.sqrt(6), fit.errors.Z, 0.007)
      assert.near(fit.errors.Z, select(2, fit:derive(function(p) return p.Z end)), 1e-4)
      assert.same({ "drift" }, { fit.warnings[1].code, fit.warnings[2] })
    end
  end)

  it("is not found in repeats that agree, nor in one sweep that is sorted by outcome", function()
    assert.same({}, fit_of(table_of(STEADY, "run")).warnings)
    local zeros, ones = {}, {}
    for line in table_of(STEADY):gmatch "[^\n]+\n" do
      table.insert(line:find ",0,%d+\n" and zeros or line:find ",1,%d+\n" and ones or {}, line)
    end
    assert.same({}, fit_of(HEADER .. table.concat(zeros) .. table.concat(ones)).warnings)
  end)

  it("is followed when every row has its own time stamp", function()
    local second = 0
    local source = table_of(WANDERING):gsub("\n(%d)", function(digit)
      second = second + 1
      return ("\n2026-01-05T10:%02d:%02d,%s"):format((second - 1) // 120, (second - 1) // 2 % 60, digit)
    end)
    follows(WANDERING, fit_of("timestamp," .. source).drift[1].moved[1])
  end)

  it("is followed through relabelling, and not once the counts have been added to", function()
    local swapped = table_of(WANDERING, "run"):gsub(",([01]),(%d+)\n", function(bit, count)
      return (",%d,%s\n"):format(1 - bit, count)
    end)
    follows(WANDERING, fit_of(swapped, { relabel = "swap-01" }).drift[1].moved[1])
    local counts = assert(qhi.parse(table_of(WANDERING, "run")))
    counts:add({ probe = "X+", setting = "X", time = 0.05 }, { 90, 10 })
    assert.is_nil(qhi.identify(counts, { terms = "Z" }).drift)
  end)

  it("of the readout is named as that, and leaves the error of H alone", function()
    math.randomseed(4)
    local sweeps = {}
    for k = 1, 6 do
      sweeps[k] = lines_of(k .. ",", 5, { readout = { 0.02, 0.02 * k } })
    end
    local fit = fit_of("run," .. HEADER .. table.concat(sweeps))
    assert.same({ "the misreading of 1", 1 }, { fit.drift[1].moved[1].name, #fit.drift[1].moved })
    assert.is_true(fit.errors.Z < 1.3 * fit_of(table_of(STEADY, "run")).errors.Z)
  end)

  it("is the cause that is given for files of different H", function()
    local folder, remove = support.folder()
    finally(remove)
    local paths = {}
    for k = 1, 3 do
      paths[k] = ("%s/%d.csv"):format(folder, k)
      qhi.simulate(qhi.random_hamiltonian(2, { seed = 10 + k, spread = 3 }), support.plan(1, { shots = 1000 }))
        :save(paths[k])
    end
    local fit = assert(qhi.identify(qhi.load(paths)))
    assert.matches("^the files differ by %d+ sigma.*%-%-each file", support.warning(fit, "drift").message)
  end)

  it("over a day of Ramsey sweeps is no telegraph, and is saved and drawn", function()
    local counts = assert(qhi.load("spec/fixtures/scans/ramsey-day.csv.gz", { probe = "X+", setting = "X" }))
    local fit = assert(qhi.identify(counts, { terms = "Z", reference = { Z = 0.78 } }))
    local moved = fit.drift[1].moved[1]
    assert.equal("Z", moved.name)
    assert.near(2 * math.pi * 0.003 / math.sqrt(2), moved.scatter, 0.001) -- it swings by 3 kHz either way
    assert.near(math.pi / 4, fit.terms.Z, fit.errors.Z)
    assert.not_matches("jumps up or down", tostring(fit))
    local saved = assert(qhi.parse(require("qhi.formats.fit").write(fit, false)))
    assert.equal(24 * #fit.drift[1].moved, select(2, qhi.report(saved):gsub("<circle", "")))
  end)

  it("of T1 is found by a protocol too", function()
    local fit = assert(qhi.identify(qhi.load("spec/fixtures/scans/t1-day.csv.gz", { protocol = "t1" })))
    local moved = fit.drift[1].moved[1]
    assert.equal("T1", moved.name)
    for hour = 0, 23 do
      assert.near((hour >= 9 and hour <= 11) and 30e-6 or 62e-6, moved.values[hour + 1], 2.5e-6)
    end
    assert.not_matches("pulses", tostring(fit))
  end)

  it("is found in a signal", function()
    math.randomseed(5)
    local lines = { "sweep,time (us),signal\n" }
    for k, rabi in ipairs { 2, 2.02, 1.98, 2.01, 1.99 } do
      for step = 0, 40 do
        local noise = 0.05 * (math.random() + math.random() + math.random() - 1.5)
        lines[#lines + 1] = ("%d,%g,%.4f\n"):format(k, step / 20, math.sin(math.pi * rabi * step / 20) ^ 2 + noise)
      end
    end
    local moved = assert(qhi.identify(qhi.parse(table.concat(lines), { protocol = "rabi" }))).drift[1].moved[1]
    assert.equal("rabi", moved.name)
    assert.near(0.04e6, moved.values[2] - moved.values[3], 0.01e6)
  end)
end)
