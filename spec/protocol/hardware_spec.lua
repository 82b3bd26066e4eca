-- Real scans, fitted with no guess, against separate fits in NumPy and SciPy.
local qhi = require "qhi"
local support = require "spec.support"

local function with(name, title, check)
  local path = support.shared(name)
  if not path then
    return pending(name .. " " .. title)
  end
  it(name .. " " .. title, function() check(path) end)
end

local function fitted(path, options)
  return assert(qhi.identify(assert(qhi.load(path, options)), { protocol = options.protocol }))
end

local function deviance_ratio(fit)
  return fit.goodness.deviance / fit.goodness.dof
end

describe("protocols on hardware counts:", function()
  -- The reference is p = b + c sin^2(X a + X3 a^3): X, its error, X3, and the deviance for each degree of freedom.
  for qubit, reference in pairs {
    qC1 = { 10.344, 0.017, -0.280, 1.01 }, qC2 = { 0.49, 0.06, 0, 0.94 }, qC3 = { 3.663, 0.015, -0.023, 1.15 },
    qC4 = { 1.117, 0.007, 0, 1.06 }, qD1 = { 1.557, 0.006, 0, 1.10 }, qD3 = { 8.314, 0.015, -0.170, 1.04 },
  } do
    with("qua-power-rabi/rabi.csv", "gives the pi amplitude of " .. qubit, function(path)
      local fit = fitted(path, { protocol = "amplitude-rabi", select = { qubit = qubit } })
      local X, sigma, X3, ratio = table.unpack(reference)
      local amplitude = math.pi / 2 / X
      for _ = 1, 20 do
        amplitude = math.pi / 2 / (X + X3 * amplitude ^ 2)
      end
      local found = fit.derived.pi_amplitude
      assert.near(amplitude, found.value, 2 * math.max(found.error, amplitude * sigma / X))
      assert.truthy(deviance_ratio(fit) < ratio + 0.03)
    end)
  end

  for trace, reference in pairs { [0] = { 11.235e6, 9e3, 0.46219, 2.7 }, { 11.203e6, 8e3, 0.46238, 5.3 } } do
    with("qibocal-cz-chevron/chevron.csv", "gives the coupling and resonance of trace " .. trace, function(path)
      local fit = fitted(path, { protocol = "cz-chevron", select = { trace = tostring(trace) }, setting = "IZ" })
      assert.near(reference[1], fit.terms.coupling, 2 * reference[2])
      assert.near(reference[3], fit.terms.resonance, 5e-5)
      assert.truthy(deviance_ratio(fit) < reference[4] + 0.05)
    end)
  end

  with("aquila-rydberg/floquet.csv", "gives the scales of its two waveforms", function(path)
    local waveforms = {}
    for line in io.lines((path:gsub("%.csv$", "-waveforms.csv"))) do
      local run, control, time, value = line:match "^(%d+),(%a+),([^,]+),([^,%s]+)"
      if run then
        local key = control .. run
        waveforms[key] = waveforms[key] or { times = {}, values = {} }
        table.insert(waveforms[key].times, tonumber(time) * 1e-6)
        table.insert(waveforms[key].values, tonumber(value) * 1e6)
      end
    end
    local fit = fitted(path, { protocol = qhi.protocol {
      qubits = 1,
      columns = { run = "number", time = "s" },
      parameters = { drive = { 0.5, 1.5 }, swing = { 0.5, 1.5 }, shift = { -5, 5 } },
      steps = function(p, row)
        return { qhi.evolve(row.time, function(t)
          local function programmed(control)
            local waveform = waveforms[("%s%d"):format(control, row.run)]
            return qhi.math.interpolate(waveform.times, waveform.values, t)
          end
          return { X = p.drive * programmed "Omega" / 2, N = -p.swing * programmed "Delta" - p.shift * 1e6 }
        end) }
      end,
    } })
    assert.near(1.017, fit.terms.drive, 0.01)
    assert.near(0.988, fit.terms.swing, 0.004)
    assert.near(1.49, fit.terms.shift, 0.14)
    assert.truthy(deviance_ratio(fit) < 1.69 + 0.005)
  end)
end)
