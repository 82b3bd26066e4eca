-- The simulated experiments of docs/recipes.md: for each file of scripts/sample, what was swept and the true values.
local TAU = 2 * math.pi

---@class qhi.Sample
---@field file string
---@field protocol string
---@field sweeps { heading: string, name: string, scale: number?, values: (number|string)[] }[] as the file has them
---@field truth table<string, number>
---@field device table as spec/protocol_twin.lua takes it
---@field shots integer? of counts
---@field iq { zero: number[], one: number[], noise: number }? in their place: where each state lies, in mV
---@field set table<string, number>? columns that the file lacks
---@field t1 number? with t2, where the recipe gives it as its answer
---@field t2 number?

local SCALES = { ns = 1e-9, us = 1e-6, MHz = 1e6, deg = TAU / 360 }

---@param heading string such as "time (ns)"
---@param values (number|string)[]
---@return table
local function listed(heading, values)
  return { heading = heading, name = heading:match "^%S+", scale = SCALES[heading:match "%((.*)%)"], values = values }
end

---@param heading string
---@param first number
---@param last number
---@param count integer
---@return table
local function swept(heading, first, last, count)
  local values = {}
  for k = 1, count do
    values[k] = tonumber(("%.6g"):format(first + (last - first) * (k - 1) / (count - 1)))
  end
  return listed(heading, values)
end

---@param t1 number
---@param t2 number
---@param readout table?
---@return table
local function device(t1, t2, readout)
  return { relaxation = 1 / t1, dephasing = 1 / t2 - 0.5 / t1, readout = readout or { 0.02, 0.05 } }
end

local TRANSMON, IN_GATES = device(60e-6, 40e-6), device(1500, 1000)
local THREE_LEVELS = { { 0.98, 0.04, 0.015 }, { 0.018, 0.94, 0.075 }, { 0.002, 0.02, 0.91 } }

---@type qhi.Sample[]
return {
  { file = "spectroscopy", protocol = "spectroscopy", sweeps = { swept("frequency (MHz)", 5100, 5140, 101) },
    truth = { resonance = 5121.3e6, linewidth = 3e6 }, device = TRANSMON, shots = 500 },
  { file = "rabi", protocol = "rabi", sweeps = { swept("time (ns)", 8, 400, 50) },
    truth = { rabi = 8e6 }, device = TRANSMON, shots = 500 },
  { file = "rabi-iq", protocol = "rabi", sweeps = { swept("time (ns)", 8, 400, 50) },
    truth = { rabi = 8e6 }, device = {}, iq = { zero = { 1.2, -0.4 }, one = { 0.5, 0.3 }, noise = 0.03 } },
  { file = "amplitude-rabi", protocol = "amplitude-rabi", sweeps = { swept("amplitude", 0, 1, 51) },
    truth = { gain = math.pi / 0.24, compression = 0.08 }, device = TRANSMON, shots = 500 },
  { file = "chevron", protocol = "rabi-chevron",
    sweeps = { swept("frequency (MHz)", 5100, 5140, 21), swept("time (ns)", 0, 400, 41) },
    truth = { rabi = 8e6, resonance = 5121.3e6 }, device = TRANSMON, shots = 500 },
  { file = "t1", protocol = "t1", sweeps = { swept("time (us)", 0, 250, 51) },
    truth = {}, t1 = 60e-6, device = TRANSMON, shots = 1000 },
  { file = "echo", protocol = "echo", sweeps = { swept("time (us)", 0, 150, 51) },
    truth = {}, t2 = 40e-6, device = TRANSMON, shots = 1000 },
  { file = "fringes", protocol = "ramsey", sweeps = { listed("phase (deg)", { 0, 90 }), swept("time (us)", 0, 60, 41) },
    truth = { detuning = -85e3, start_phase = 0 }, t2 = 40e-6, device = TRANSMON, shots = 500 },
  { file = "amplification", protocol = "error-amplification", sweeps = { swept("repeats", 0, 100, 51) },
    truth = { excess = 0.06 }, device = IN_GATES, shots = 1000 },
  { file = "drag", protocol = "drag", sweeps = { listed("repeats", { 1, 3, 5 }), swept("beta", -0.5, 1.5, 21) },
    truth = { best_beta = 0.55, sensitivity = 0.03 }, device = IN_GATES, shots = 500 },
  { file = "zz", protocol = "zz-echo", sweeps = { listed("phase (deg)", { 0, 90 }), swept("time (us)", 0, 40, 41) },
    truth = { zz = 120e3, start_phase = 0 }, device = TRANSMON, shots = 500 },
  { file = "cz", protocol = "cz-chevron",
    sweeps = { swept("amplitude", 0.23, 0.27, 15), swept("time (ns)", 4, 120, 30) },
    truth = { coupling = 9e6, resonance = 0.251, slope = 2e9, curvature = 2, tilt = 0.05 },
    device = device(60e-6, 40e-6, THREE_LEVELS), shots = 500 },
  { file = "cross-resonance", protocol = "cross-resonance",
    sweeps = { listed("control", { 0, 1 }), listed("setting", { "IX", "IY", "IZ" }), swept("time (ns)", 0, 1000, 26) },
    truth = { zx = 1.8e6, zy = 0.2e6, ix = 1.1e6, iy = -0.4e6, iz = 0.05e6, zz = 0.06e6, z_saturation = 0,
      i_saturation = 0 }, device = TRANSMON, shots = 500 },
  { file = "ions", protocol = "molmer-sorensen", sweeps = { swept("time (us)", 0, 250, 41) },
    truth = { detuning = 10e3, strength = 0.95 }, device = { readout = { 0.003, 0.008 } }, shots = 300 },
  { file = "atoms", protocol = "rydberg-ramp", sweeps = { swept("time (us)", 0, 2, 21) },
    set = { first = -6e6, last = 10e6, length = 2e-6 }, truth = { rabi = 2e6, shift = 0.2e6, blockade = 8e6 },
    device = { readout = { 0.01, 0.06 } }, shots = 300 },
}
