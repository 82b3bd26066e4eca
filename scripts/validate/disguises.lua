-- Scans in which an effect or an alias can pass for another answer, with random first times, steps and offsets. They
-- are drawn by a twin that shares no code with the fit. RUNS, CASE and SEED in the environment narrow the run.
package.path = "?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local qhi = require "qhi"
local twin = require "spec.device_twin"

local RUNS, SEED = tonumber(os.getenv "RUNS") or ... == "slice" and 12 or 200, tonumber(os.getenv "SEED")

---The shares of fits that may miss the truth by this many sigmas, be refused, or be called poor.
local FAR, MOST_MISSED, MOST_REFUSED, MOST_POOR = 4, 0.01, 0.01, 0.02

---@param least number
---@param most number
---@return number
local function between(least, most)
  return least + (most - least) * math.random()
end

---@param least number
---@param most number
---@return number
local function signed(least, most)
  return between(least, most) * (math.random(2) == 1 and 1 or -1)
end

---@class qhi.Disguise
---@field truth qhi.Terms
---@field probes string[]
---@field settings string[]
---@field device table as the twin takes it
---@field times number[]?
---@field shots integer?
---@field reference qhi.Terms?
---@field t2_star number?

---@param terms qhi.Terms
---@param device table
---@param settings string[]?
---@return qhi.Disguise
local function ramsey(terms, device, settings)
  device.dephasing, device.relaxation = device.dephasing or between(0.005, 0.04), between(0.002, 0.02)
  return { truth = terms, probes = { "X+" }, settings = settings or { "X", "Y" }, device = device }
end

---@param X number
---@param dephasing number
---@return qhi.Disguise
local function rabi(X, dephasing)
  return { truth = { X = X }, probes = { "Z+" }, settings = { "Z" },
    device = { dephasing = dephasing, relaxation = between(0.005, 0.03) } }
end

---@param shots integer
---@return qhi.Disguise
local function over_rotation(shots)
  local drawn = ramsey({ Z = signed(0.2, 1) }, { angle = signed(0.02, 0.06), dephasing = between(0.005, 0.02) })
  drawn.shots = shots
  return drawn
end

---Time is counted in steps here, so that a term of pi / 2 is at the limit.
---@type { [1]: string, [2]: (fun(): qhi.Disguise), may_refuse: boolean? }[]
local CASES = {
  { "Ramsey with a long offset", function()
    return ramsey({ Z = signed(0.2, 1.2) }, { offset = between(0.5, 1.5) })
  end },
  { "the same, with a reference", function()
    local drawn = ramsey({ Z = signed(0.2, 1.2) }, { offset = between(0.5, 1.5) })
    drawn.reference = { Z = drawn.truth.Z * between(0.97, 1.03) }
    return drawn
  end },
  { "a beat", function()
    local Z = signed(0.3, 0.8)
    return ramsey({ Z = Z }, { telegraph = math.abs(Z) * between(0.08, 0.3) }, math.random(2) == 1 and { "X" } or nil)
  end },
  { "Gaussian decay", function()
    local width = between(0.02, 0.05)
    local drawn = ramsey({ Z = signed(0.2, 1) }, { spread = { Z = width }, dephasing = between(0.002, 0.015) })
    local rate = drawn.device.dephasing + drawn.device.relaxation / 2
    drawn.t2_star = (math.sqrt(rate ^ 2 + 8 * width ^ 2) - rate) / (4 * width ^ 2)
    return drawn
  end },
  { "damped Rabi", function() return rabi(between(0.2, 0.8), between(0.03, 0.2)) end },
  { "overdamped Rabi", function() return rabi(between(0.05, 0.15), between(0.5, 1.5)) end, may_refuse = true },
  { "over-rotation with T1", function() return over_rotation(1000) end },
  { "the same, at 20,000 shots", function() return over_rotation(20000) end },
  { "repeated half turns", function()
    return { truth = { X = math.pi / 2 + signed(0.002, 0.05) }, probes = { "Y-" }, settings = { "Z" },
      device = { offset = 0 }, times = twin.evenly(0, 40, 41) }
  end },
  { "two fast qubits", function()
    return { truth = { ZI = signed(0.6, 1.1), IZ = signed(0.6, 1.1), ZZ = signed(0.005, 0.03) }, probes = { "X+X+" },
      settings = { "XX", "XY", "YX" }, device = {} }
  end },
  { "three ions", function()
    local J = signed(0.03, 0.1)
    return { truth = { ["XXI+IXX"] = J, XIX = J / 2, ["ZII+IZI+IIZ"] = signed(0.1, 0.25) }, probes = { "Z+Z+Z+" },
      settings = { "XXX", "YYY", "ZZZ" }, device = {}, times = twin.evenly(1, 20, 20) }
  end },
}

---@generic K
---@param values table<K, number>?
---@param factor number
---@return table<K, number>?
local function scaled(values, factor)
  local made = {}
  for key, value in pairs(values or {}) do
    made[key] = value * factor
  end
  return values and made
end

---A row at time 0 has the scan's offset in half of the runs.
---@param drawn qhi.Disguise
---@param step number in the user's unit of time
---@return table[] typed counts
local function measure(drawn, step)
  local device, first = drawn.device, math.random(3) == 1 and 0 or between(0.3, 2)
  local times = drawn.times or twin.evenly(first, first + 49, 50)
  local offset, has_dead_time = device.offset or between(-0.25, 0.5), math.random(2) == 1
  local lasting = {}
  for k, time in ipairs(times) do
    lasting[k] = (time > 0 or has_dead_time) and math.max(0, time + offset) or 0
  end
  device.offset, device.readout = nil, { 0.03 * math.random(), 0.06 * math.random() }
  local rows = twin.chances(drawn.truth, { probes = drawn.probes, settings = drawn.settings, times = lasting }, device)
  for k, row in ipairs(rows) do
    row.time = step * times[(k - 1) // (#rows // #times) + 1]
  end
  return twin.sample(rows, drawn.shots or 1000)
end

---@param truth qhi.Terms
---@param terms qhi.Terms
---@param fit qhi.Fit
---@return boolean
local function holds(truth, terms, fit)
  for name, value in pairs(truth) do
    if math.abs(terms[name] - value) > FAR * fit.errors[name] then
      return false
    end
  end
  return true
end

---@param drawn qhi.Disguise
---@return table<string, boolean?> faults
local function run(drawn)
  local step, names = 10 ^ between(-2, 1), {}
  for name in pairs(drawn.truth) do
    names[#names + 1] = name
  end
  table.sort(names)
  local fit, message = qhi.identify(measure(drawn, step),
    { terms = names, reference = scaled(drawn.reference, 1 / step), threads = 1 })
  local truth = assert(scaled(drawn.truth, 1 / step))
  if SEED then
    print(require("dkjson").encode { truth = truth, step = step, device = drawn.device }, "\n", fit or message)
  end
  if not fit then
    return { refused = true }
  end
  local faults = { missed = not holds(truth, fit.terms, fit) }
  for _, rival in ipairs(fit.rivals) do
    faults.missed = faults.missed and not holds(truth, rival.terms, fit)
  end
  for _, warning in ipairs(fit.warnings) do
    faults.poor = faults.poor or warning.code == "poor_fit"
  end
  local times = fit.coherence[1]
  if drawn.t2_star then
    faults.missed = faults.missed or not times.t2_star
      or math.abs(times.t2_star - drawn.t2_star * step) > FAR * times.t2_star_error
  end
  for _, entry in ipairs(drawn.t2_star and fit.effects or {}) do
    faults.misnamed = faults.misnamed or entry.name == "telegraph" and entry.value > 3 * entry.error
  end
  return faults
end

print(("Of %d runs: neither answer nor rival within 4 sigma; refused; poor_fit; a spread called a telegraph")
  :format(RUNS))
for number, case in ipairs(CASES) do
  if case[1]:find(os.getenv "CASE" or "") then
    local tally, seeds = { missed = 0, refused = 0, poor = 0, misnamed = 0 }, {}
    for seed = SEED or 1, SEED or RUNS do
      math.randomseed(seed, number)
      for fault, has_it in pairs(run(case[2]())) do
        tally[fault] = tally[fault] + (has_it and 1 or 0)
        seeds[#seeds + 1] = has_it and not (case.may_refuse and fault == "refused") and fault .. " " .. seed or nil
      end
    end
    print(("  %-30s %3d %3d %3d %3d  %s"):format(case[1], tally.missed, tally.refused, tally.poor, tally.misnamed,
      table.concat(seeds, ", ", 1, math.min(#seeds, 8))))
    limits.rare(case[1] .. ": missed", tally.missed, RUNS, MOST_MISSED)
    limits.rare(case[1] .. ": refused", case.may_refuse and 0 or tally.refused, RUNS, MOST_REFUSED)
    limits.rare(case[1] .. ": poor_fit", tally.poor, RUNS, MOST_POOR)
  end
end
