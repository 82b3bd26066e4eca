-- Fits of signals, IQ points and photons.
local qhi = require "qhi"
local support = require "spec.support"

describe("a Rabi scan", function()
  for name, truth in pairs { iq = 12e6, volts = 2e6, photons = 5e6 } do
    it("of " .. name .. " gives its frequency, by a protocol and by its term", function()
      local path = ("spec/fixtures/signals/rabi-%s.csv"):format(name)
      local fit = assert(qhi.identify(assert(qhi.load(path, { protocol = "rabi" }))))
      assert.near(truth, fit.terms.rabi, 4 * fit.errors.rabi)
      assert.is_true(fit.errors.rabi < 2e-3 * truth)
      assert.same({}, fit.warnings)
      local read = assert(qhi.load(path, { probe = "Z+", setting = "Z" }))
      local plain = assert(qhi.identify(read, { terms = "X", reference = { X = 0.01 } }))
      assert.same({ "ns", {} }, { plain.unit, plain.warnings })
      assert.near(fit.terms.rabi, plain.terms.X / math.pi * 1e9, 0.1 * fit.errors.rabi)
    end)
  end
end)

local TAU = 2 * math.pi

local function normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(TAU * math.random())
end

-- A table of `count` rows, whose cells `cells_at` gives for k = 0, 1 and so on.
local function table_of(header, count, cells_at, options)
  local lines = { header }
  math.randomseed(7)
  for k = 0, count - 1 do
    lines[k + 2] = table.concat({ cells_at(k) }, ",")
  end
  return assert(qhi.parse(table.concat(lines, "\n"), options or { protocol = "rabi" }))
end

-- Of a Rabi scan at 5 MHz, in steps of 10 ns.
local function excited(k)
  return math.sin(math.pi * 0.05 * k) ^ 2
end

-- The error of that frequency by linear least squares, with free levels and no effect.
local function rabi_error(count, swing, noise)
  local slopes = 0
  for k = 0, count - 1 do
    slopes = slopes + (swing * math.pi * 1e-8 * k * math.sin(TAU * 0.05 * k)) ^ 2
  end
  return noise / math.sqrt(slopes)
end

local PLAIN = { effects = "none", decay = 0 }

describe("the noise of a signal", function()
  it("is that along the IQ axis, whatever it is across", function()
    for _, across in ipairs { 0.005, 0.3 } do
      local fit = assert(qhi.identify(table_of("time (ns),I (mV),Q (mV)", 200, function(k)
        local along, aside = 0.5 * excited(k) + 0.05 * normal(), across * normal()
        return 10 * k, 3 + 0.6 * along - 0.8 * aside, -1 + 0.8 * along + 0.6 * aside
      end), PLAIN))
      local signal = fit.signals[1]
      assert.same({ "mV", "residuals", {} }, { signal.unit, signal.noise_from, fit.warnings })
      assert.near(0.05, signal.noise, across < 0.1 and 0.006 or 0.02)
      assert.near(rabi_error(200, 0.5, signal.noise), fit.errors.rabi, 0.1 * fit.errors.rabi)
      assert.near(5e6, fit.terms.rabi, 3 * fit.errors.rabi)
      assert.near(3.3, signal.levels[2][1], 3 * signal.level_errors[2][1])
    end
  end)

  it("is as it is stated, or else that of the repeats", function()
    local stated = assert(qhi.identify(table_of("time (ns),signal,error", 100, function(k)
      return 10 * k, excited(k) + 0.01 * normal(), 0.1
    end), PLAIN))
    assert.near(rabi_error(100, 1, 0.1), stated.errors.rabi, 0.02 * stated.errors.rabi)
    local repeated = assert(qhi.identify(table_of("time (ns),signal", 2500, function(k)
      return 10 * (k % 100), excited(k % 100) + 0.5 * normal()
    end), PLAIN))
    assert.equal("repeats", repeated.signals[1].noise_from)
    assert.near(stated.errors.rabi, repeated.errors.rabi, 0.06 * stated.errors.rabi)
  end)

  it("is largest where the qubit is half excited, if it is that of the shots", function()
    local signal = table_of("time (ns),signal", 200, function(k)
      return 10 * k, excited(k) + math.sqrt(excited(k) * (1 - excited(k)) / 100 + 1e-4) * normal()
    end)
    local fit, information = assert(qhi.identify(signal, PLAIN)), 0
    for k = 0, 199 do
      local variance = excited(k) * (1 - excited(k)) / 100 + 1e-4
      information = information + (math.pi * 1e-8 * k * math.sin(TAU * 0.05 * k)) ^ 2 / variance
    end
    assert.near(information ^ -0.5, fit.errors.rabi, 0.1 * fit.errors.rabi)
  end)

  it("may be none at all", function()
    local fit = assert(qhi.identify(table_of("time (ns),signal", 30, function(k) return 10 * k, 2 - excited(k) end)))
    assert.near(5e6, fit.terms.rabi, 0.1)
    assert.same({}, fit.warnings)
  end)

  it("is not taken for a fringe", function()
    support.fails("no_signal", "",
      qhi.identify(table_of("time (ns),I,Q", 20, function(k) return k, normal(), normal() end)))
    support.fails("no_signal", "the same",
      qhi.identify(table_of("time (ns),signal", 20, function(k) return k, 0.3 end)))
  end)
end)

describe("the fit test of a signal", function()
  it("finds a second fringe, slow or fast, with no stated noise", function()
    for _, turns in ipairs { 0.013, 0.25, 0.46 } do
      local fit = assert(qhi.identify(table_of("time (ns),signal", 100, function(k)
        return 10 * k, excited(k) + 0.1 * math.cos(TAU * turns * k) + 0.03 * normal()
      end), PLAIN))
      assert.truthy(support.warning(fit, "poor_fit"))
      assert.is_true(fit.errors.rabi > rabi_error(100, 1, 0.07))
    end
  end)

  it("finds scatter beyond that of the repeats, the errors or the photons", function()
    for header, cells_at in pairs {
      ["time (ns),signal"] = function(k)
        return 10 * (k % 50), excited(k % 50) + 0.1 * math.sin((k % 50) ^ 3) + 0.02 * normal()
      end,
      ["time (ns),signal,error"] = function(k) return 10 * k, excited(k) + 0.1 * normal(), 0.05 end,
      ["time (ns),photons"] = function(k) return 10 * k, math.floor(1e4 - 3e3 * excited(k) + 200 * normal()) end,
    } do
      assert.truthy(support.warning(assert(qhi.identify(table_of(header, 150, cells_at), PLAIN)), "poor_fit"), header)
    end
  end)
end)

describe("the end of a signal that is |0>", function()
  -- A Ramsey scan that starts from its middle, so that swapping the levels is changing the sign of Z.
  local function ramsey(points, swapped)
    return table_of("time,probe,setting,signal", 40 + points, function(k)
      local population = k < 40 and (1 - math.sin(2 * -0.2 * k)) / 2 or (k - 40 + (swapped and 1 or 0)) % 2
      return k, "X+", "Y", 5 + 2 * population + 0.05 * normal()
    end, { calibration_points = points > 0 and points or nil })
  end

  it("is open without calibration points, with all that depends on it", function()
    local fit = assert(qhi.identify(ramsey(0), { terms = "Z" }))
    assert.near(0.2, math.abs(fit.terms.Z), 3 * fit.errors.Z)
    assert.near(-fit.terms.Z, fit.rivals[1].terms.Z, 0.1 * fit.errors.Z)
    assert.matches("sign of Z.*which end of the signal is |0>", support.warning(fit, "aliased").message)
  end)

  it("is settled by them", function()
    for swapped, truth in pairs { [false] = -0.2, [true] = 0.2 } do
      local fit = assert(qhi.identify(ramsey(2, swapped), { terms = "Z" }))
      assert.near(truth, fit.terms.Z, 3 * fit.errors.Z)
      assert.same({ {}, {} }, { fit.rivals, fit.warnings })
    end
  end)

  it("may be in rows that were not named as such", function()
    local fit = assert(qhi.identify(table_of("time (us),signal", 52, function(k)
      return k, (k < 50 and math.exp(-k / 10) or k - 50) + 0.02 * normal()
    end, { protocol = "t1" })))
    assert.matches("--calibration-points", support.warning(fit, "stray_point").message, 1, true)
  end)

  it("is doubted if they contradict the scan", function()
    local fit = assert(qhi.identify(table_of("time (us),signal", 52, function(k)
      return k, (k < 50 and math.exp(-k / 10) or 51 - k) + 0.02 * normal()
    end, { protocol = "t1", calibration_points = 2 })))
    assert.truthy(support.warning(fit, "poor_fit"))
  end)
end)

describe("a simulated signal", function()
  local times = {}
  for k = 1, 60 do
    times[k] = 1e-8 * k
  end
  local plan = qhi.plan { protocol = "rabi", over = { time = times }, shots = 400 }
  local SIGNALS = {
    { levels = { 2, 1.5 }, noise = 1, unit = "mV" }, { levels = { { 1, 2 }, { 1.3, 1.6 } }, noise = 1 },
    { photons = { 30, 21 } }, { photons = { 30, 21 }, reference = 25 },
  }

  it("has the levels and the noise that were given", function()
    for _, signal in ipairs(SIGNALS) do
      local exact = assert(qhi.simulate({ rabi = 5e6 }, plan, { signal = signal, exact = true }))
      local drawn, squares = assert(qhi.simulate({ rabi = 5e6 }, plan, { signal = signal })), 0
      local ends = signal.photons or type(signal.levels[1]) == "table" and { 1, 1.3 } or signal.levels
      for k, row in ipairs(drawn.rows) do
        local mean = (ends[1] + (ends[2] - ends[1]) * excited(k)) * (signal.photons and 400 or 1)
        assert.near(mean, exact.rows[k].reading[1], 1e-6 * mean)
        squares = squares + (row.reading[1] - mean) ^ 2 / (signal.photons and mean or 1 / 400)
      end
      assert.near(60, squares, 3.5 * math.sqrt(120))
    end
    support.raises("no readout error", qhi.simulate, { rabi = 5e6 }, plan, { signal = SIGNALS[1], readout = 0.1 })
  end)

  it("is fitted with the errors that the planner and the bootstrap give", function()
    for _, signal in ipairs(SIGNALS) do
      local bound = assert(qhi.precision({ rabi = 5e6 }, plan, { signal = signal, known_noise = true }))
      local drawn = assert(qhi.simulate({ rabi = 5e6 }, plan, { signal = signal }))
      local fit = assert(qhi.identify(drawn, PLAIN))
      assert.near(bound.errors.rabi, fit.errors.rabi, 0.25 * fit.errors.rabi)
      assert.near(5e6, fit.terms.rabi, 4 * fit.errors.rabi)
      local resampled = assert(qhi.identify(drawn, { effects = "none", decay = 0, bootstrap = 60 }))
      assert.near(fit.errors.rabi, resampled.errors.rabi, 0.3 * fit.errors.rabi)
      if signal.noise then
        assert.near(rabi_error(61, 0.5, 0.05), bound.errors.rabi, 0.02 * bound.errors.rabi)
      end
    end
  end)

  it("is designed for from its fit, with the readings in hand", function()
    local drawn = assert(qhi.simulate({ rabi = 5e6 }, plan, { signal = SIGNALS[2] }))
    local fit = assert(qhi.identify(drawn))
    local design = assert(qhi.design(fit, plan, { counts = drawn }))
    assert.near(fit.errors.rabi / math.sqrt(2), design.even_errors.rabi, 0.25 * design.even_errors.rabi)
    assert.is_true(design.gain > 1.2)
  end)

  it("needs no protocol", function()
    local plain = qhi.plan { probes = { "Z+" }, measure = { "Z" }, times = times, shots = 400 }
    local H, signal = { X = math.pi * 5e6 }, SIGNALS[1]
    local drawn = assert(qhi.simulate(H, plain, { signal = signal }))
    local fit = assert(qhi.identify(drawn, { terms = "X", reference = H }))
    local bound = assert(qhi.precision(H, plain, { signal = signal, terms = "X" }))
    assert.near(H.X, fit.terms.X, 4 * fit.errors.X)
    assert.near(bound.errors.X, fit.errors.X, 0.3 * fit.errors.X)
    assert.is_true(assert(qhi.design(fit, plain)).gain > 1.2)
    assert.truthy(qhi.report(fit):find "signal %(mV%)")
  end)

  it("is printed, saved and drawn in its own unit", function()
    local path = os.tmpname()
    finally(function() os.remove(path) end)
    for k, name in ipairs { "signal (mV)", "IQ from |0&gt; towards |1&gt;", "photons a shot", "photons / reference" } do
      local fit = assert(qhi.identify(assert(qhi.simulate({ rabi = 5e6 }, plan, { signal = SIGNALS[k] }))))
      assert(fit:save(path))
      local loaded = assert(qhi.load(path))
      assert.same(fit.signals, loaded.signals)
      assert.equal(tostring(fit), tostring(loaded))
      assert.is_nil(tostring(fit):find "readout")
      assert.truthy(qhi.report(loaded):find(name, 1, true), name)
    end
  end)

  it("comes from the command too #process", function()
    local output = support.output_of("scripts/qhi simulate rabi=5MHz --protocol rabi --over time=0:600ns:61 "
      .. "--signal 1:2,1.3:1.6 --noise 0.5 | scripts/qhi identify - --protocol rabi")
    assert.near(5, tonumber(output:match "rabi +([%d.]+)"), 0.02)
    assert.near(0.5, tonumber(output:match "noise ([%d.]+) a shot"), 0.15)
  end)
end)

describe("a signal of many rows #long", function()
  it("is searched on a sample, and fitted on all", function()
    local fit = assert(qhi.identify(table_of("time (ns),signal", 17000, function(k)
      return k / 10, excited(k / 100) + normal()
    end), PLAIN))
    assert.near(5e6, fit.terms.rabi, 3 * fit.errors.rabi)
    assert.near(rabi_error(170, 1, 0.1), fit.errors.rabi, 0.06 * fit.errors.rabi)
  end)
end)

describe("a fit of several signals", function()
  it("gives each site its own levels, and tied terms their names", function()
    local fit = assert(qhi.identify(table_of("time,probe,setting,signal", 80, function(k)
      local time, is_first = k // 2 * 0.1, k % 2 == 0
      local swapped = math.sin(2 * 0.9 * time) ^ 2
      return time, "Z-Z+", is_first and "ZI" or "IZ", (is_first and 1 - swapped or 7 - 3 * swapped) + 0.03 * normal()
    end, {}), { terms = "XX+YY", reference = { ["XX+YY"] = 1 } }))
    support.within_errors({ ["XX+YY"] = 0.9 }, fit, 3.5)
    assert.near(1, fit.signals[1].levels[2][1], 0.05)
    assert.near(4, fit.signals[2].levels[2][1], 0.05)
  end)

  it("may be joint with counts", function()
    local signal = table_of("time (ns),signal", 50, function(k) return 10 * k, excited(k) + 0.05 * normal() end)
    local counts = assert(qhi.simulate({ rabi = 5e6 },
      qhi.plan { protocol = "rabi", over = { time = signal:times() }, shots = 100 }, { readout = 0.05 }))
    local apart = assert(qhi.identify(signal, PLAIN)).errors.rabi ^ -2
      + assert(qhi.identify(counts, PLAIN)).errors.rabi ^ -2
    local joint = assert(qhi.identify({ signal, counts }, PLAIN))
    assert.near(apart ^ -0.5, joint.errors.rabi, 0.05 * joint.errors.rabi)
    assert.near(0.05, joint.noise.readout[1][2][1], 0.03)
    assert.truthy(qhi.report(joint):find "P%(1%)")
  end)
end)
