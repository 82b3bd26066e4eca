-- For each protocol of the library, a scan as a lab would run it on a random device, drawn with math.random.
-- Each gives { rows, truth, device, shots }, and `coherence` where T1 or T2 is the answer.
local evenly = require("spec.device_twin").evenly
local grid = require("spec.protocol_twin").grid

local TAU = 2 * math.pi

local function between(low, high)
  return low + (high - low) * math.random()
end

local function either_sign(low, high)
  return between(low, high) * (math.random(2) == 1 and 1 or -1)
end

-- Sites whose T1 lies within a factor of two of `t1`, with a T2 from half of that to one and a half times it.
local function device_of(sites, t1)
  local device = { relaxation = {}, dephasing = {}, readout = {} }
  for site = 1, sites do
    local rate, zero, one = 1 / (t1 * 2 ^ between(-1, 1)), between(0.005, 0.03), between(0.02, 0.08)
    device.relaxation[site], device.dephasing[site] = rate, rate / between(0.5, 1.5) - rate / 2
    device.readout[site] = { { 1 - zero, one }, { zero, 1 - one } }
  end
  return device
end

local function read_in_three_levels(device)
  for site, A in ipairs(device.readout) do
    local up, down = between(0.005, 0.03), between(0.04, 0.1)
    device.readout[site] =
      { { A[1][1] - 0.002, A[1][2], 0.015 }, { A[2][1], A[2][2] - up, down }, { 0.002, up, 0.985 - down } }
  end
  return device
end

local function with(rows, columns)
  for k, row in ipairs(rows) do
    for name, value in pairs(columns) do
      row[name] = type(value) == "function" and value(row, k) or value
    end
  end
  return rows
end

local function flux_chevron(device)
  return { rows = grid({ "amplitude", evenly(0.23, 0.27, 11) }, { "time", evenly(4e-9, 120e-9, 30) }), device = device,
    truth = { coupling = between(5e6, 16e6), resonance = between(0.24, 0.26), slope = between(1e9, 3e9),
      curvature = between(-4, 4), tilt = between(-0.15, 0.15) }, shots = 500 }
end

local experiments = {}

experiments["rabi"] = function()
  return { rows = grid { "time", evenly(8e-9, 400e-9, 50) }, truth = { rabi = between(3e6, 45e6) },
    device = device_of(1, 3e-6), shots = 500 }
end

experiments["amplitude-rabi"] = function()
  return { rows = grid { "amplitude", evenly(math.random(2) - 2, 1, 81) }, device = device_of(1, 1),
    truth = { gain = between(5, 40), compression = between(0, 0.12) }, shots = 200 }
end

experiments["rabi-chevron"] = function()
  return { rows = grid({ "frequency", evenly(5.1e9, 5.14e9, 15) }, { "time", evenly(0, 400e-9, 41) }),
    truth = { rabi = between(3e6, 20e6), resonance = between(5.105e9, 5.135e9) }, device = device_of(1, 10e-6),
    shots = 200 }
end

experiments["spectroscopy"] = function()
  return { rows = grid { "frequency", evenly(5.1e9, 5.14e9, 161) }, device = device_of(1, 1),
    truth = { resonance = between(5.105e9, 5.135e9), linewidth = between(0.7e6, 6e6) }, shots = 500 }
end

experiments["t1"] = function()
  local device = device_of(1, 50e-6)
  return { rows = grid { "time", evenly(0, 250e-6, 51) }, truth = {}, device = device, shots = 1000,
    coherence = { t1 = 1 / device.relaxation[1] } }
end

experiments["echo"] = function()
  local device = device_of(1, 50e-6)
  return { rows = grid { "time", evenly(0, 250e-6, 51) }, truth = {}, device = device, shots = 1000,
    coherence = { t2 = 1 / (device.relaxation[1] / 2 + device.dephasing[1]) } }
end

-- Half of the scans have both quadratures, which show the sign.
local function ramsey(device)
  local times, truth = { "time", evenly(0, 30e-6, 61) }, { start_phase = between(-0.7, 0.7) }
  local has_phase = math.random(2) == 1
  truth.detuning = has_phase and either_sign(50e3, 800e3) or between(50e3, 800e3)
  return { rows = has_phase and grid({ "phase", { 0, TAU / 4 } }, times) or grid(times), truth = truth, device = device,
    shots = 500 }
end

experiments["ramsey"] = function()
  return ramsey(device_of(1, 40e-6))
end

experiments["ramsey-12"] = function()
  return ramsey(read_in_three_levels(device_of(1, 60e-6)))
end

experiments["error-amplification"] = function()
  local rows = grid { "repeats", evenly(0, 40, 41) }
  rows[42], rows[43] = { repeats = 0, quarter = 0 }, { repeats = 1, quarter = 0 }
  return { rows = rows, truth = { excess = between(-0.2, 0.2) }, device = device_of(1, 500), shots = 1000 }
end

experiments["drag"] = function()
  return { rows = grid({ "beta", evenly(-1, 2, 21) }, { "repeats", { 1, 3, 5 } }), device = device_of(1, 500),
    truth = { best_beta = between(-0.3, 1.3), sensitivity = between(0.015, 0.06) }, shots = 500 }
end

experiments["zz-echo"] = function()
  local rows = grid({ "control", { 0, 1 } }, { "time", evenly(0, 30e-6, 61) })
  return { rows = with(rows, { phase = function(row) return TAU * 200e3 * row.time end }), device = device_of(2, 50e-6),
    truth = { zz = either_sign(10e3, 300e3), start_phase = between(-0.3, 0.3) }, shots = 500 }
end

experiments["swap-chevron"] = function()
  return flux_chevron(device_of(2, 10e-6))
end

experiments["cz-chevron"] = function()
  return flux_chevron(read_in_three_levels(device_of(2, 10e-6)))
end

experiments["cross-resonance"] = function()
  local rows = grid({ "amplitude", { 0.2, 0.35, 0.5 } }, { "control", { 0, 1 } }, { "time", evenly(0, 1e-6, 26) },
    { "setting", { "IX", "IY", "IZ" } })
  return { rows = with(rows, { edge = 30e-9 }), device = device_of(2, 50e-6), shots = 500,
    truth = { zx = either_sign(1e6, 6e6), zy = either_sign(0, 1e6), ix = either_sign(0, 6e6), iy = either_sign(0, 1e6),
      iz = either_sign(0, 1e6), zz = either_sign(0, 0.2e6), z_saturation = between(0, 0.6),
      i_saturation = between(0, 0.3) } }
end

experiments["molmer-sorensen"] = function()
  local device, detuning = device_of(2, 10e-3), between(7e3, 20e3)
  local rows = grid { "time", evenly(0, 250e-6, 51) }
  for _, row in ipairs(with(grid { "phase", evenly(0, TAU / 2, 16) }, { time = 1 / detuning, analysis = 1 })) do
    rows[#rows + 1] = row
  end
  return { rows = rows, device = device, shots = 300,
    truth = { detuning = detuning, strength = between(0.7, 1.1), parity_phase = between(-0.3, 1.9) } }
end

experiments["rydberg-ramp"] = function()
  return { rows = with(grid { "time", evenly(0, 2e-6, 21) }, { first = -6e6, last = 10e6, length = 2e-6 }),
    truth = { rabi = between(1e6, 3e6), shift = between(-0.5e6, 0.5e6), blockade = between(4e6, 12e6) },
    device = device_of(4, 100e-6), shots = 300 }
end

-- These four are not of the library, and are like none that is. Their scripts are in spec/fixtures/protocols.

experiments["stirap"] = function()
  return { rows = grid({ "delay", evenly(-100e-9, 100e-9, 15) }, { "detuning", { -4e6, 0, 4e6 } }), shots = 500,
    truth = { pump = between(10e6, 40e6), stokes = between(10e6, 40e6), middle = between(-10e6, 10e6),
      skew = between(-15e-9, 15e-9) }, device = read_in_three_levels(device_of(1, 20e-6)) }
end

experiments["nuclear-spin"] = function()
  return { rows = grid({ "pulses", { 8, 32 } }, { "tau", evenly(0.4e-6, 3.4e-6, 151) }), device = device_of(1, 2e-3),
    truth = { parallel = between(-100e3, 100e3), transverse = between(15e3, 80e3) }, shots = 300 }
end

experiments["revival"] = function()
  return { rows = grid({ "drive", { 0.5, 1 } }, { "time", evenly(0, 300e-9, 101) }), device = device_of(1, 5e-6),
    truth = { coupling = between(5e6, 18e6), detuning = between(2e6, 12e6), gain = between(1, 1.9) }, shots = 300 }
end

experiments["disordered-ramp"] = function()
  local truth = { rabi = between(1.5, 2.5), first = between(-4, -8), last = between(7, 12), blockade = between(5, 11) }
  for atom = 2, 5 do
    truth["shift" .. atom] = between(-0.1, 0.1)
  end
  return { rows = grid { "time", evenly(0.3, 3, 10) }, truth = truth, device = { readout = device_of(5, 1).readout },
    shots = 1000 }
end

return experiments
