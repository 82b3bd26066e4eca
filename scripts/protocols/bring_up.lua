-- Two transmons, from their design values to calibrated gates: qhi run scripts/protocols/bring_up.lua FOLDER
-- Each step plans a scan from the fits before it, and fits it with a protocol of the library. One joint fit of all the
-- counts then gives the whole device, the settings of its gates, and where their errors come from.
-- Each scan has a journal in FOLDER, so a run that was stopped goes on where it left off.
local qhi = require "qhi"
local TAU = 2 * math.pi

local folder, measure = ... -- a script that loads this one may give its own device
assert(folder, "give a folder for the journals")

local SHOTS, GATE_TIME = 1000, 30e-9

-- Three phases of the last pulse show the sign of a fringe, and its contrast however slow it is.
local PHASES = { 0, TAU / 3, 2 * TAU / 3 }

-- What the chip was made to be. `drive` is the Rabi frequency at an amplitude of 1, and a flux pulse of amplitude a
-- lowers transmon 1 by flux * a^2.
local DESIGN = { frequency = { 5.4e9, 4.8e9 }, anharmonicity = -220e6, drive = 50e6, flux = 1.5e9, t1 = 50e-6 }

---------------------------------------------------------------------------------------------------- Pulses

---A raised cosine, with its derivative in the other quadrature at the weight `beta`; or, with no beta, a square pulse.
---@alias Pulse { amplitude: number, phase: number, beta: number? }

---@class Moment a stretch of time
---@field length number
---@field drives table<integer, Pulse>? by transmon
---@field flux number? the amplitude of a square pulse on transmon 1's flux line

---@class Sequence what the instruments play for one circuit
---@field frequencies number[] of the two drives
---@field moments Moment[]
---@field read string "ZI" for transmon 1, "IZ" for transmon 2, or "ZZ"

-- The settings so far. `amplitude` is that of a half turn.
local transmons = {}
for q, frequency in ipairs(DESIGN.frequency) do
  transmons[q] = { frequency = frequency, amplitude = 1 / (DESIGN.drive * GATE_TIME), beta = 0.5 }
end

---@param q integer
---@param angle number
---@param phase number?
---@return Pulse
local function pulse(q, angle, phase)
  return { amplitude = transmons[q].amplitude * angle / math.pi, phase = phase or 0, beta = transmons[q].beta }
end

---@param q integer
---@param angle number
---@param phase number?
---@return Moment
local function turn(q, angle, phase)
  return { length = GATE_TIME, drives = { [q] = pulse(q, angle, phase) } }
end

---@return Moment
local function flip_both()
  return { length = GATE_TIME, drives = { pulse(1, math.pi), pulse(2, math.pi) } }
end

---@param moments Moment[]
---@param read string
---@return Sequence
local function sequence_of(moments, read)
  return { frequencies = { transmons[1].frequency, transmons[2].frequency }, moments = moments, read = read }
end

---------------------------------------------------------------------------------------------------- The model

-- |20><11|
local JUMP = qhi.matrix({ { 0, 0, 0 }, { 0, 0, 0 }, { 0, 1, 0 } })
  :kron(qhi.matrix { { 0, 1, 0 }, { 0, 0, 0 }, { 0, 0, 0 } })
local OPERATORS = { exchange = JUMP + JUMP:dagger() }

---H in the frames of the two drives, at the time t within a moment.
---@param p table the device's parameters, all in Hz
---@param frequencies number[]
---@param moment Moment
---@param t any
---@return table terms
local function hamiltonian(p, frequencies, moment, t)
  -- What little leaks to level 2 turns thousands of times in a wait. No fit should try to follow that phase.
  local H, is_wait = { N1N2 = TAU * p.zz }, not (moment.drives or moment.flux)
  for q = 1, 2 do
    H["N" .. q] = TAU * (p["frequency" .. q] - frequencies[q])
    H["K" .. q] = TAU * (is_wait and DESIGN.anharmonicity or p["anharmonicity" .. q])
  end
  for q, played in pairs(moment.drives or {}) do
    local envelope, quadrature = 1, 0
    if played.beta then
      local angle = TAU * t / moment.length
      envelope = (1 - qhi.math.cos(angle)) / 2
      quadrature = -played.beta * qhi.math.sin(angle) / (2 * moment.length * DESIGN.anharmonicity)
    end
    local size, cos, sin = TAU * p["drive" .. q] * played.amplitude / 2, math.cos(played.phase), math.sin(played.phase)
    H["X" .. q] = size * (envelope * cos - quadrature * sin)
    H["Y" .. q] = size * (envelope * sin + quadrature * cos)
  end
  if moment.flux then
    H.N1 = H.N1 - TAU * p.flux * moment.flux ^ 2
    H.K1 = H.K1 + TAU * (frequencies[1] - frequencies[2]) -- |20> goes to the frame of |11>
    H.exchange = TAU * p.coupling
  end
  return H
end

---@param p table
---@param sequence Sequence
---@return table[] steps
local function steps_of(p, sequence)
  local steps = {}
  for k, moment in ipairs(sequence.moments) do
    steps[k] = qhi.evolve(moment.length, function(t) return hamiltonian(p, sequence.frequencies, moment, t) end)
  end
  return steps
end

---The protocol of a scan whose rows are the numbers of its sequences.
---@param sequences Sequence[]
---@param near table<string, number> each parameter is sought within a tenth of this, or 30 kHz if a fringe gave it
---@param name string?
---@return qhi.Protocol
local function model_of(sequences, near, name)
  local ranges = {}
  for key, value in pairs(near) do
    local margin = (key == "zz" or key:find "^frequency") and 30e3 or 0.1 * math.abs(value)
    ranges[key] = { value - margin, value + margin, unit = "Hz" }
  end
  return qhi.protocol {
    name = name, levels = { 3, 3 }, operators = OPERATORS, setting = sequences[1].read,
    columns = { sequence = "number" }, parameters = ranges,
    steps = function(p, row) return steps_of(p, sequences[row.sequence]) end,
  }
end

---------------------------------------------------------------------------------------------------- The device

local scans_run = 0

---Stands in for the device: put your own instruments here. Nothing else in this script sees these values.
---@param sequences Sequence[]
---@param shots integer
---@return table<string, integer>[] counts of each outcome, for each sequence
local function simulated(sequences, shots)
  scans_run = scans_run + 1
  local truth = { frequency1 = 5.4213e9, frequency2 = 4.7768e9, anharmonicity1 = -208e6, anharmonicity2 = -231e6,
    drive1 = 57e6, drive2 = 44e6, zz = -120e3, flux = 1.41e9, coupling = 14.2e6 }
  local noise = { effects = { relaxation = { 1 / 62e-6, 1 / 45e-6 }, dephasing = { 1 / 70e-6, 1 / 110e-6 } },
    readout = { { 0.985, 0.04, 0.04 }, { 0.015, 0.96, 0.96 } }, seed = scans_run }
  local numbers, results = {}, {}
  for k = 1, #sequences do
    numbers[k] = k
  end
  local plan = qhi.plan { protocol = model_of(sequences, truth), over = { sequence = numbers }, shots = shots }
  local counts = assert(qhi.simulate(truth, plan, noise))
  for k = 1, #sequences do
    results[k] = counts:get { sequence = k }
  end
  return results
end

measure = measure or simulated

---------------------------------------------------------------------------------------------------- One step

local scans = {}

---@param first number
---@param last number
---@param count integer
---@return number[]
local function evenly(first, last, count)
  local values = {}
  for k = 1, count do
    values[k] = first + (last - first) * (k - 1) / (count - 1)
  end
  return values
end

---Measures what the journal lacks of a scan, keeps the scan for the joint fit, and fits it alone.
---@param name string
---@param protocol string of the library
---@param over table<string, number[]>
---@param play fun(row: table): Sequence
---@return qhi.Fit
local function scan(name, protocol, over, play)
  local plan = qhi.plan { protocol = protocol, over = over, shots = SHOTS }
  local journal <close> = assert(qhi.journal(("%s/%s.csv"):format(folder, name), plan))
  local missing, sequences = {}, {}
  for circuit in journal:missing() do
    missing[#missing + 1], sequences[#sequences + 1] = circuit, play(circuit)
  end
  for k, counts in ipairs(missing[1] and measure(sequences, SHOTS) or {}) do
    assert(journal:add(missing[k], counts))
  end

  local kept = { name = name, sequences = {}, rows = {} }
  for circuit in journal.counts:circuits() do
    table.insert(kept.sequences, play(circuit))
    table.insert(kept.rows, { sequence = #kept.sequences, counts = journal.counts:get(circuit) })
  end
  table.insert(scans, kept)

  local fit = assert(qhi.identify(journal.counts))
  print(("== %s\n%s\n"):format(name, fit))
  return fit
end

---------------------------------------------------------------------------------------------------- Each transmon

local found = {} -- the device's parameters, as the single steps give them

for q, own in ipairs(transmons) do
  local function alone(moments) return sequence_of(moments, q == 1 and "ZI" or "IZ") end
  local function named(step) return ("%s-%d"):format(step, q) end

  -- A weak square pulse finds the line, within 50 MHz of the design.
  local fit = scan(named "spectroscopy", "rabi-chevron",
    { time = { 80e-9 }, frequency = evenly(own.frequency - 50e6, own.frequency + 50e6, 41) }, function(row)
      local weak = { amplitude = 0.4 / (DESIGN.drive * row.time), phase = 0 }
      local sequence = alone { { length = row.time, drives = { [q] = weak } } }
      sequence.frequencies[q] = row.frequency
      return sequence
    end)
  own.frequency = fit.terms.resonance

  -- About one full turn, against the amplitude, gives the half turn.
  fit = scan(named "rabi", "amplitude-rabi", { amplitude = evenly(0, 2 * own.amplitude, 21) },
    function(row) return alone { turn(q, math.pi * row.amplitude / own.amplitude) } end)
  own.amplitude = fit.derived.pi_amplitude.value

  -- With those pulses, fringes give the frequency to a kilohertz.
  fit = scan(named "ramsey", "ramsey", { time = evenly(0, 7.5e-6, 16), phase = PHASES }, function(row)
    return alone { turn(q, math.pi / 2), { length = row.time }, turn(q, math.pi / 2, row.phase) }
  end)
  own.frequency = own.frequency + fit.terms.detuning

  -- T1 comes first, because it says how long the echo should wait.
  fit = scan(named "t1", "t1", { time = evenly(0, 4 * DESIGN.t1, 21) },
    function(row) return alone { turn(q, math.pi), { length = row.time } } end)
  local t1 = assert(fit.coherence[1].t1, "T1 is not resolved")

  scan(named "echo", "echo", { time = evenly(0, 2 * t1, 21) }, function(row)
    local wait = { length = row.time / 2 }
    return alone { turn(q, math.pi / 2), wait, turn(q, math.pi), wait, turn(q, math.pi / 2) }
  end)

  -- Many half turns in a row add up the error of one. The rows with no quarter turn show the contrast.
  fit = scan(named "amplification", "error-amplification",
    { repeats = evenly(0, 20, 21), quarter = { 0, 1 } }, function(row)
      local moments = { turn(q, row.quarter * math.pi / 2) }
      for _ = 1, row.repeats do
        table.insert(moments, turn(q, math.pi))
      end
      return alone(moments)
    end)
  own.amplitude = own.amplitude * fit.derived.amplitude_factor.value

  -- Opposite half turns cancel, but for the phase that level 2 causes. The weight that removes it is 1/2 for a
  -- transmon with the design's anharmonicity.
  fit = scan(named "drag", "drag", { beta = evenly(0.1, 0.9, 9), repeats = { 2, 4, 8 } }, function(row)
    local moments = {}
    for k = 1, 2 * row.repeats do
      moments[k] = turn(q, k % 2 == 1 and math.pi or -math.pi)
      moments[k].drives[q].beta = row.beta
    end
    return alone(moments)
  end)
  own.beta = fit.terms.best_beta

  found["frequency" .. q] = own.frequency
  found["drive" .. q] = 1 / (own.amplitude * GATE_TIME)
  found["anharmonicity" .. q] = DESIGN.anharmonicity / (2 * own.beta)
end

---------------------------------------------------------------------------------------------------- The pair

-- An echo on both transmons cancels every phase but that of |11>.
found.zz = scan("zz", "zz-echo", { time = evenly(0, 9e-6, 7), phase = PHASES }, function(row)
  local wait = { length = row.time / 2 }
  return sequence_of({ turn(2, math.pi / 2), wait, flip_both(), wait, turn(2, math.pi / 2, row.phase) }, "IZ")
end).terms.zz

---@param p table
---@return number gap by which transmon 1 must fall for |20> to meet |11>
local function gap(p)
  return p.frequency1 + p.anharmonicity1 - p.frequency2 - p.zz
end

-- The chevron is centred where the frequencies so far put the resonance.
local expected = math.sqrt(gap(found) / DESIGN.flux)
local chevron = scan("chevron", "cz-chevron",
  { amplitude = evenly(0.92 * expected, 1.08 * expected, 9), time = evenly(0, 64e-9, 17) },
  function(row) return sequence_of({ flip_both(), { length = row.time, flux = row.amplitude } }, "ZZ") end)
local resonance = chevron.terms.resonance

-- Transmon 1 makes a dozen turns about Z during a CZ. The last pulse follows those that we expect, and shows the rest.
local fringes = scan("flux-phase", "ramsey", { time = evenly(0, 80e-9, 9), phase = PHASES }, function(row)
  local flux, phase = { length = row.time, flux = resonance }, row.phase + TAU * gap(found) * row.time
  return sequence_of({ turn(1, math.pi / 2), flux, turn(1, math.pi / 2, phase) }, "ZI")
end)
local fall = gap(found) - fringes.terms.detuning
found.anharmonicity1 = found.anharmonicity1 + fall - gap(found)
found.flux, found.coupling = fall / resonance ^ 2, chevron.terms.coupling

---------------------------------------------------------------------------------------------------- The joint fit

-- Each step saw the device through a simple model of its own. Now the pulses as they were played must explain every
-- count at once. The steps have found the right fringe of everything, so there is no need to search again.
local all_counts, protocols = {}, {}
for k, kept in ipairs(scans) do
  all_counts[k], protocols[k] = kept.rows, model_of(kept.sequences, found, kept.name)
end
local device = assert(qhi.identify(all_counts,
  { protocol = protocols, reference = found, search = false, effects = { "relaxation", "dephasing" } }))
print(("== together\n%s\n"):format(device))

---------------------------------------------------------------------------------------------------- The gates

---@type table<string, { target: any, sequence: Sequence, phase: number, budget: qhi.Budget? }>
local gates = {}

for q, own in ipairs(transmons) do
  own.frequency = device.terms["frequency" .. q]
end
for q, own in ipairs(transmons) do
  local x, idle = qhi.gate "x", qhi.identity(2)
  gates["X" .. q] =
    { target = q == 1 and x:kron(idle) or idle:kron(x), sequence = sequence_of({ turn(q, math.pi) }, "ZZ"), phase = 0 }
  print(("X%d: %.6f GHz, amplitude %.5f, beta %.4f"):format(q, own.frequency / 1e9, own.amplitude, own.beta))
end

---One swing from |11> to |20> and back, just far enough from resonance to cancel the phase that zz adds.
---@param p table<string, number>
---@return number
local function cz_fall(p) return gap(p) + 2 * p.zz end
local amplitude, amplitude_error = device:derive(function(p) return math.sqrt(cz_fall(p) / p.flux) end)
local length, length_error = device:derive(function(p) return 0.5 / p.coupling end)
gates.CZ = { target = "cz", sequence = sequence_of({ { length = length, flux = amplitude } }, "ZZ"),
  phase = TAU * cz_fall(device.terms) * length % TAU } -- by which to turn transmon 1's frame afterwards
print(("CZ: amplitude %.6f +- %.6f, %.3f +- %.3f ns, then %.4f rad about Z on transmon 1")
  :format(amplitude, amplitude_error, 1e9 * length, 1e9 * length_error, gates.CZ.phase))

for _, name in ipairs { "X1", "X2", "CZ" } do
  local gate = gates[name]
  gate.budget = assert(device:budget(gate.target, { operators = OPERATORS, steps = function(p)
    local steps = steps_of(p, gate.sequence)
    table.insert(steps, qhi.apply { N1 = gate.phase })
    return steps
  end }))
  print(("\nThe error budget of %s\n%s"):format(name, gate.budget))
end

return device, gates
