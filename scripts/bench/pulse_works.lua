-- Four pulse-level experiments, in microseconds and MHz. pulses.py has the same four, written by itself.
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local text = require "qhi.base.text"

local TAU = 2 * math.pi

---@class bench.PulseWork
---@field title string
---@field protocol qhi.Protocol
---@field over table<string, number[]>
---@field values table<string, number>
---@field effects table<string, number> by the name that `effects` takes
---@field readout number[][]? for a site of three levels
---@field goal number for the ratio of a Jacobian's times
---@field slice number the goal for the longest slice, in seconds
local Work = {}

---@return qhi.Plan with the last column by name running fastest
function Work:plan()
  local rows = { { shots = 1000 } }
  for _, column in ipairs(text.sorted_keys(self.over)) do
    local longer = {}
    for _, row in ipairs(rows) do
      for _, value in ipairs(self.over[column]) do
        longer[#longer + 1] = lists.merged(row, { [column] = value })
      end
    end
    rows = longer
  end
  return assert(qhi.plan { protocol = self.protocol, circuits = rows })
end

---@return string[]|string the option `effects` that holds them at their values
function Work:held()
  local names = text.sorted_keys(self.effects)
  return names[1] and lists.map(names, function(name) return name .. "=" .. self.effects[name] end) or "none"
end

---@param first number
---@param last number
---@param count integer
---@return number[]
local function spaced(first, last, count)
  local values = {}
  for k = 1, count do
    values[k] = first + (last - first) * (k - 1) / (count - 1)
  end
  return values
end

local THREE_LEVELS = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }

---@type table<string, bench.PulseWork>
local works = {}

works.chevron = {
  title = "Rabi chevron", goal = 100, slice = 0.01,
  over = { frequency = spaced(-20, 20, 41), time = spaced(0.008, 0.4, 50) },
  values = { rabi = 8, resonance = 1.3, tilt = 0.002 },
  effects = { offset = 0.002, ["relaxation:1"] = 0.5, ["dephasing:1"] = 0.8, ["excitation:1"] = 0.05 },
  protocol = qhi.protocol {
    qubits = 1, columns = { frequency = "number", time = "s" },
    parameters = { rabi = { 0, 60 }, resonance = { -20, 20 }, tilt = { -0.01, 0.01 } },
    steps = function(p, row)
      local rabi = p.rabi * (1 + p.tilt * row.frequency)
      return { qhi.evolve(row.time, { X = TAU * rabi / 2, N = TAU * (p.resonance - row.frequency) }) }
    end,
  },
}

local LENGTH, ASSUMED = 0.04, -TAU * 230

works.drag = {
  title = "DRAG pulse", goal = 20, slice = 0.1, readout = THREE_LEVELS,
  over = { amplitude = spaced(0.05, 2.05, 41), weight = spaced(-2, 2, 11) },
  values = { gain = 1.02, compression = 0.01, skew = 0.9, detuning = 0.4, anharmonicity = -230 },
  effects = { ["relaxation:1"] = 0.5, ["dephasing:1"] = 0.8 },
  protocol = qhi.protocol {
    levels = { 3 }, columns = { amplitude = "number", weight = "number" },
    parameters = { gain = { 0.5, 1.5 }, compression = { -0.05, 0.05 }, skew = { 0.5, 1.5 }, detuning = { -5, 5 },
      anharmonicity = { -300, -150 } },
    steps = function(p, row)
      local height = p.gain * row.amplitude * (1 - p.compression * row.amplitude ^ 2) * math.pi / LENGTH / 2
      return { qhi.evolve(LENGTH, function(t)
        return { N = TAU * p.detuning, K = TAU * p.anharmonicity, X = height * (1 - qhi.math.cos(TAU * t / LENGTH)),
          Y = -height * p.skew * row.weight * TAU / LENGTH / ASSUMED * qhi.math.sin(TAU * t / LENGTH) }
      end) }
    end,
  },
}

works.flux = {
  title = "flux chevron", goal = 50, slice = 0.1, readout = THREE_LEVELS,
  over = { amplitude = spaced(0.23, 0.27, 41), time = spaced(0.002, 0.1, 50) },
  values = { coupling = 9, resonance = 0.251, slope = 2000, curvature = 3000, first = -230, second = -220 },
  effects = { offset = 0.0005, ["relaxation:1"] = 0.5, ["relaxation:2"] = 0.2, ["dephasing:1"] = 2,
    ["dephasing:2"] = 0.3 },
  protocol = qhi.protocol {
    levels = { 3, 3 }, probe = "Z-Z-", columns = { amplitude = "number", time = "s" },
    parameters = { coupling = { 0, 30 }, resonance = { 0.23, 0.27 }, slope = { 0, 5000 }, curvature = { -1e4, 1e4 },
      first = { -260, -200 }, second = { -260, -200 } },
    steps = function(p, row)
      local away = p.resonance - row.amplitude
      return { qhi.evolve(row.time, { N1 = TAU * (p.slope * away + p.curvature * away * away - p.first),
        K1 = TAU * p.first, K2 = TAU * p.second, ["XX+YY"] = TAU * p.coupling / 2 }) }
    end,
  },
}

local ATOMS, RAMP = 9, 3
local ranges = { rabi = { 0.5, 4 }, first = { -10, -2 }, last = { 4, 14 }, blockade = { 2, 16 } }
local values = { rabi = 2, first = -6, last = 10, blockade = 8 }
for atom = 2, ATOMS do
  ranges["shift" .. atom], values["shift" .. atom] = { -0.3, 0.3 }, 0.1 * math.sin(atom * atom)
end

works.ramp = {
  title = "Rydberg ramp", goal = 10, slice = 0.1, over = { time = spaced(0.3, RAMP, 10) },
  values = values, effects = {},
  protocol = qhi.protocol {
    qubits = ATOMS, columns = { time = "s" }, parameters = ranges,
    steps = function(p, row)
      return { qhi.evolve(row.time, function(t)
        local H, detuning = {}, p.first + (p.last - p.first) * t / RAMP
        for i = 1, ATOMS do
          H["X" .. i], H["N" .. i] = TAU * p.rabi / 2, -TAU * (detuning + (i > 1 and p["shift" .. i] or 0))
          for j = i + 1, ATOMS do
            H[("N%dN%d"):format(i, j)] = TAU * p.blockade / (j - i) ^ 6
          end
        end
        return H
      end) }
    end,
  },
}

for _, work in pairs(works) do
  setmetatable(work, { __index = Work })
end

return works
