-- A pair of transmons for scripts/protocols/bring_up.lua to calibrate. Its sequences run on the protocols' twin.
local twin = require "spec.protocol_twin"

local transmons = {}

local TAU, qhi = 2 * math.pi, twin.qhi

-- The anharmonicity for which the instruments scale a pulse's derivative.
local ASSUMED = -220e6

local EXCHANGE = {}
for i = 1, 9 do
  EXCHANGE[i] = { 0, 0, 0, 0, 0, 0, 0, 0, 0 }
end
EXCHANGE[5][7], EXCHANGE[7][5] = 1, 1

-- Drawn with math.random.
function transmons.random()
  local function between(low, high) return low + (high - low) * math.random() end
  local pair = { t1 = {}, t2 = {}, misread = {},
    values = { zz = -between(40e3, 200e3), flux = between(1.38e9, 1.62e9), coupling = between(11e6, 18e6) } }
  for q, design in ipairs { 5.4e9, 4.8e9 } do
    pair.values["frequency" .. q] = design + between(-35e6, 35e6)
    pair.values["anharmonicity" .. q] = between(-250e6, -190e6)
    pair.values["drive" .. q] = between(40e6, 62e6)
    pair.t1[q] = between(30e-6, 90e-6)
    pair.t2[q] = between(0.5, 1.5) * pair.t1[q]
    pair.misread[q] = { between(0.005, 0.03), between(0.02, 0.07) }
  end
  return pair
end

-- The twin takes small steps, so it would need hours for a wait of 1e5 radians. Where nothing is driven, the fast
-- phases commute with the rest of H, and are applied at the end. This much anharmonicity stays, which is enough to keep
-- relaxation from carrying the coherence of levels 1 and 2 down to levels 0 and 1.
local KEPT = 0.2e6

-- In radians of the fastest phase, which is that of level 2.
local STEP_ANGLE = 0.6

local function add_steps(steps, values, sites, frequencies, moment)
  local still, fast = { N1N2 = sites[2] and TAU * values.zz }, {}
  for site, q in ipairs(sites) do
    local anharmonicity = values["anharmonicity" .. q]
    still["N" .. site] = TAU * (values["frequency" .. q] - frequencies[q])
    still["K" .. site] = TAU * (moment.drives and anharmonicity or KEPT)
    fast["K" .. site] = TAU * (anharmonicity - KEPT)
  end
  if moment.drives then
    steps[#steps + 1] = qhi.evolve(moment.length, function(t)
      local H = {}
      for term, value in pairs(still) do
        H[term] = value
      end
      for site, q in ipairs(sites) do
        local pulse = moment.drives[q] or { amplitude = 0, phase = 0 }
        local x, y = math.pi * values["drive" .. q] * pulse.amplitude, 0
        if pulse.beta then
          local slope = x * math.pi / moment.length * math.sin(TAU * t / moment.length)
          x, y = x * math.sin(math.pi * t / moment.length) ^ 2, -pulse.beta * slope / (TAU * ASSUMED)
        end
        local cos, sin = math.cos(pulse.phase), math.sin(pulse.phase)
        H["X" .. site], H["Y" .. site] = x * cos - y * sin, x * sin + y * cos
      end
      return H
    end)
    return
  elseif moment.flux then
    local fall = values.flux * moment.flux ^ 2
    still.exchange = TAU * values.coupling
    still.K1 = TAU * (values.anharmonicity1 + frequencies[1] - frequencies[2] - fall)
    fast.N1, fast.K1 = -TAU * fall, TAU * fall
  end
  for term, value in pairs(fast) do
    fast[term] = (value * moment.length + math.pi) % TAU - math.pi
  end
  steps[#steps + 1] = qhi.evolve(moment.length, still)
  steps[#steps + 1] = qhi.apply(fast)
end

local function steps_of(values, sites, sequence)
  local steps = {}
  for _, moment in ipairs(sequence.moments) do
    add_steps(steps, values, sites, sequence.frequencies, moment)
  end
  return steps
end

-- A transmon that stays in |0> and is not read is left out.
local function sites_of(sequences)
  local read = sequences[1].read:find "Z"
  for _, sequence in ipairs(sequences) do
    for _, moment in ipairs(sequence.moments) do
      if sequence.read == "ZZ" or moment.flux or moment.drives and moment.drives[3 - read] then
        return { 1, 2 }
      end
    end
  end
  return { read }
end

-- The function that stands for the device.
function transmons.measure(pair)
  return function(sequences, shots)
    local sites, rows, levels = sites_of(sequences), {}, {}
    local device = { relaxation = {}, dephasing = {}, readout = {}, step_angle = STEP_ANGLE }
    for site, q in ipairs(sites) do
      local zero, one = table.unpack(pair.misread[q])
      levels[site], device.readout[site] = 3, { { 1 - zero, one, one }, { zero, 1 - one, 1 - one } }
      device.relaxation[site], device.dephasing[site] = 1 / pair.t1[q], 1 / pair.t2[q] - 0.5 / pair.t1[q]
    end
    for k, sequence in ipairs(sequences) do
      rows[k] = { sequence = sequence, setting = sites[2] and sequence.read or "Z" }
    end
    local protocol = { levels = levels, operators = { exchange = EXCHANGE },
      steps = function(values, row) return steps_of(values, sites, row.sequence) end }
    local counts = {}
    for k, row in ipairs(twin.sample(rows, twin.chances(protocol, pair.values, rows, device), shots)) do
      counts[k] = row.counts
    end
    return counts
  end
end

-- One less the process fidelity of the true gate with no decay, leakage included: 1 - |Tr(target' U) / 4|^2.
function transmons.coherent_error(pair, gate)
  local steps = steps_of(pair.values, { 1, 2 }, gate.sequence)
  steps[#steps + 1] = qhi.apply { N1 = gate.phase }
  local target = (type(gate.target) == "string" and qhi.gate(gate.target) or gate.target):totable()
  local re, im = 0, 0
  for column, probe in ipairs { "Z+Z+", "Z+Z-", "Z-Z+", "Z-Z-" } do
    local ket = twin.ket({ levels = { 3, 3 }, operators = { exchange = EXCHANGE } }, steps, probe)
    -- The half turn that prepares each |1> gives it the phase -i.
    local angle = math.pi / 2 * select(2, probe:gsub("-", ""))
    for row, state in ipairs { 1, 2, 4, 5 } do
      local x, y = target.re[row][column], -target.im[row][column]
      x, y = x * ket.re[state] - y * ket.im[state], x * ket.im[state] + y * ket.re[state]
      re, im = re + x * math.cos(angle) - y * math.sin(angle), im + x * math.sin(angle) + y * math.cos(angle)
    end
  end
  return 1 - (re ^ 2 + im ^ 2) / 16
end

return transmons
