-- Real signals, as their labs saved them, against separate NumPy and SciPy fits.
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

local TAU = 2 * math.pi

local function with(name, title, check)
  local path = support.shared(name)
  if not path or name:find "%.h%w*5$" and not package.searchpath("qhi.hdf5", package.cpath) then
    return pending(name .. " " .. title)
  end
  it(name .. " " .. title, function() check(path) end)
end

local function fit_of(path, how, options)
  return assert(qhi.identify(assert(qhi.load(path, how)), options))
end

-- Both fits are of the same data, so they must agree within the reference's error, and have errors of its size.
local function agrees(reference, its_error, value, sigma)
  assert.near(reference, value, its_error)
  assert.near(0, math.log(sigma / its_error), math.log(2))
end

local function has_lifetime(fit, key, reference, its_error)
  agrees(reference, its_error, 1e6 * fit.coherence[1][key], 1e6 * fit.coherence[1][key .. "_error"])
end

describe("hardware signals:", function()
  with("quantify-iq/t1.hdf5", "gives T1", function(path)
    local fit = fit_of(path, { protocol = "t1", calibration_points = 2 })
    has_lifetime(fit, "t1", 7.59, 0.09)
    assert.same({}, fit.warnings)
  end)

  with("quantify-iq/echo.hdf5", "gives T2", function(path)
    local fit = fit_of(path, { protocol = "echo", calibration_points = 2 })
    has_lifetime(fit, "t2", 14.9, 0.6)
    assert.same({}, fit.warnings)
  end)

  with("quantify-iq/ramsey.hdf5", "gives the detuning, and the T2 of an exponential decay", function(path)
    local how = { protocol = "ramsey", calibration_points = 2 }
    local fit = fit_of(path, how)
    agrees(166.6e3, 0.5e3, fit.terms.detuning, fit.errors.detuning)
    assert.same({}, fit.warnings)
    has_lifetime(fit_of(path, how, { effects = "dephasing" }), "t2", 9.9, 0.3)
  end)

  with("qudi-nv/rabi.dat", "gives the Rabi frequency", function(path)
    local fit = fit_of(path, { protocol = "rabi" })
    agrees(8.36e6, 0.04e6, fit.terms.rabi / 2, fit.errors.rabi / 2)
    assert.same({}, fit.warnings)
  end)

  -- The reference is p = b + c sin^2(X a + X3 a^3), which is a half turn where that phase is pi / 2.
  with("qua-power-rabi/ds_raw.h5", "gives each qubit's half turn", function(path)
    for qubit, reference in pairs { qC1 = { 10.344, 0.017, -0.280 }, qC2 = { 0.49, 0.06, 0 },
      qC3 = { 3.663, 0.015, -0.023 }, qC4 = { 1.117, 0.007, 0 }, qD1 = { 1.557, 0.006, 0 },
      qD3 = { 8.314, 0.015, -0.170 } } do
      local X, its_error, X3 = table.unpack(reference)
      local fit = fit_of(path, { protocol = "amplitude-rabi", select = { qubit = qubit } })
      local amplitude = fit.derived.pi_amplitude
      local found = math.pi / 2 / amplitude.value - X3 * amplitude.value ^ 2
      local sigma = found * amplitude.error / amplitude.value
      assert.near(X, found, 1.5 * math.max(its_error, sigma), qubit)
      assert.is_true(qubit == "qC2" or sigma < 2 * its_error, qubit)
      assert.is_nil(support.warning(fit, "poor_fit"))
    end
  end)

  -- The amplitude tunes the coupling. The scan starts late, so its phase there is a parameter. The reference has no
  -- effect: left to itself the fit finds a detuning, and gives the same frequency to a smaller coupling.
  with("laboneq-iswap-chevron/chevron.csv", "gives the coupling of each qubit's trace", function(path)
    local swap = qhi.protocol {
      qubits = 1,
      columns = { time = { "s", offset = false }, amplitude = "number" },
      parameters = { coupling = { 5e6, 60e6, unit = "Hz" }, curvature = { -200e6, 0, unit = "Hz" },
        centre = { -0.1, 0.1 }, start = { 5e-9, 15e-9, unit = "s" } },
      steps = function(p, row)
        return { qhi.evolve(row.time - p.start,
          { X = TAU * (p.coupling + p.curvature * (row.amplitude - p.centre) ^ 2) }) }
      end,
    }
    -- SciPy gives these along the data's own axis. Along that of calibration.csv the first is 24.87(14).
    for qubit, reference in pairs { [0] = { 24.62, 0.12, -89, 2 }, { 24.65, 0.08, -88, 1 } } do
      local fit = fit_of(path, { protocol = swap, select = { qubit = qubit } }, { effects = "none", decay = 0 })
      agrees(reference[1], reference[2], fit.terms.coupling / 1e6, fit.errors.coupling / 1e6)
      agrees(reference[3], reference[4], fit.terms.curvature / 1e6, fit.errors.curvature / 1e6)
    end
  end)

  local function populations(steps, parameters)
    return { columns = { shots = "" }, protocol = qhi.protocol {
      levels = { 3 }, columns = { time = { "s", offset = false } }, parameters = parameters, steps = steps } }
  end

  with("gloq-qutrit/ramsey01-short.csv", "gives the detuning and T2", function(path)
    local fit = fit_of(path, populations(function(p, row)
      return { qhi.pulse(1, math.pi / 2), qhi.evolve(row.time, { N = TAU * p.detuning }),
        qhi.pulse(1, math.pi / 2, p.phase) }
    end, { detuning = { 0, 25e6, unit = "Hz" }, phase = { -math.pi / 2, math.pi / 2, unit = "rad" } }),
      { effects = "dephasing", decay = 0 })
    agrees(0.99e6, 700, fit.terms.detuning, fit.errors.detuning)
    agrees(0.670, 0.009, math.abs(fit.terms.phase), fit.errors.phase)
    has_lifetime(fit, "t2", 17.3, 0.9)
  end)

  -- Z is 1 - 2N, so a jump of Z moves the frequency twice as far.
  with("gloq-qutrit/ramsey12.csv", "gives the beat #long", function(path)
    local fit = fit_of(path, { protocol = "ramsey-12" })
    local jump = lists.find(fit.effects, function(effect) return effect.name == "telegraph" end)
    assert.near(1.0309e6, fit.terms.detuning, fit.errors.detuning)
    assert.is_true(fit.errors.detuning < 1e3)
    assert.near(0.1267e6, 2 * jump.value / TAU, 600)
    assert.truthy(support.warning(fit, "poor_fit")) -- as is the reference, with a deviance of 3.1 a degree of freedom
  end)

  -- Level 2 decays twice as fast as level 1.
  with("gloq-qutrit/decay2.csv", "gives the lifetime of level 2", function(path)
    local times = fit_of(path, populations(function(_, row)
      return { qhi.pulse(1, math.pi), qhi.pulse(1, math.pi, 0, 1), qhi.evolve(row.time, {}) }
    end)).coherence[1]
    assert.near(100e-6, times.t1 / 2, times.t1_error / 2)
    assert.is_true(times.t1_error < 0.1 * times.t1)
  end)
end)
