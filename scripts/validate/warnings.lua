-- How often drift, a missing term and a stray point are found, and how often each warning comes falsely. The counts
-- are drawn by a twin that shares no code with the fit. RUNS and CASE in the environment narrow it.
package.path = "?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local qhi = require "qhi"
local twin = require "spec.device_twin"

local RUNS, SHOTS = assert(math.tointeger(tonumber(os.getenv "RUNS" or 200))), 200

local CODES, MOST_FALSE, LEAST_FOUND = { "drift", "missing_term", "unusual_effect", "stray_point" }, 0.01, 0.9

---@param least number
---@param most number
---@return number
local function between(least, most)
  return least + (most - least) * math.random()
end

---@return number
local function normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

---A working device, on a scan that lasts about 1. Each effect is there half of the time.
---@param scan table
---@return table
local function draw_device(scan)
  local function maybe(least, most) return math.random(2) == 1 and between(least, most) or 0 end
  local device = { readout = { between(0, 0.03), between(0, 0.06) }, relaxation = maybe(0, 0.5),
    dephasing = maybe(0, 1), offset = maybe(0, 0.02), angle = maybe(-0.03, 0.03), phase = maybe(-0.02, 0.02),
    preparation = maybe(0, 0.02) }
  device.relaxation = scan.name == "T1" and between(1, 4) or device.relaxation
  return device
end

---@return qhi.Terms
local function cross_resonance()
  return { ZX = between(2, 9), IX = between(-9, 9), ZY = between(-1, 1), IY = between(-1, 1), ZZ = between(-0.5, 0.5),
    IZ = between(-0.5, 0.5) }
end

local SCANS = {
  { name = "Rabi", probes = { "Z+" }, settings = { "Z" }, draw = function() return { X = between(5, 25) } end },
  { name = "Ramsey", probes = { "X+" }, settings = { "X" }, moving = "Z",
    draw = function() return { Z = between(5, 25) } end },
  { name = "Rabi in X, Y and Z", probes = { "Z+" }, settings = { "X", "Y", "Z" },
    draw = function() return { X = between(5, 15), Z = between(-5, 5) } end },
  { name = "cross resonance", probes = { "Z+Z+", "Z-Z+" }, settings = { "IX", "IY", "IZ" }, moving = "ZX",
    draw = cross_resonance },
  { name = "the same with no IY", probes = { "Z+Z+", "Z-Z+" }, settings = { "IX", "IY", "IZ" }, draw = function()
    local terms = cross_resonance()
    terms.IY = nil
    return terms
  end },
  { name = "T1", probes = { "Z-" }, settings = { "Z" }, draw = function() return {} end },
  { name = "the protocol rabi", probes = { "Z+" }, settings = { "Z" }, moving = "X", protocol = "rabi",
    draw = function() return { X = between(5, 25) } end },
}

---@param scan table
---@return table
local function draw_plan(scan)
  return { probes = scan.probes, settings = scan.settings, times = twin.evenly(between(0.02, 0.1), 1, 40) }
end

---@param sweeps table[][] the twin's rows for each
---@param scan table
---@return qhi.Counts
local function drawn(sweeps, scan)
  local lines = { "run,time (s),probe,setting,outcome,count" }
  for run, chances in ipairs(sweeps) do
    for _, row in ipairs(twin.sample(chances, SHOTS)) do
      for outcome, count in ipairs(row.counts) do
        lines[#lines + 1] = ("%d,%.9f,%s,%s,%d,%d"):format(run, row.time, row.probe, row.setting, outcome - 1, count)
      end
    end
  end
  return assert(qhi.parse(table.concat(lines, "\n") .. "\n", { protocol = scan.protocol })) --[[@as qhi.Counts]]
end

---@param counts qhi.Counts
---@param scan table
---@param truth qhi.Terms
---@return qhi.Fit? fit
---@return table<string, true> codes of its warnings
local function fit_of(counts, scan, truth)
  local names, codes = {}, {}
  for name in pairs(truth) do
    names[#names + 1] = name
  end
  table.sort(names)
  local fit = qhi.identify(counts, scan.protocol and { threads = 1 }
    or { terms = names[1] and names or "none", reference = names[1] and truth, threads = 1 })
  for _, warning in ipairs(fit and fit.warnings or {}) do
    codes[warning.code] = true
  end
  return fit, codes
end

---@param fit qhi.Fit
---@param scan table
---@return number value of what moves, as the twin has it
---@return number error
local function answer_of(fit, scan)
  if scan.protocol then
    return math.pi * fit.terms.rabi, math.pi * fit.errors.rabi
  end
  return fit.terms[scan.moving], fit.errors[scan.moving]
end

---@param title string
---@param number integer that seeds it
---@param run fun(tally: table<string, number>)
---@param runs integer?
---@return table<string, number>? tally nil if CASE leaves it out
local function tallied(title, number, run, runs)
  if not title:find(os.getenv "CASE" or "") then
    return nil
  end
  local tally = setmetatable({}, { __index = function() return 0 end })
  for seed = 1, runs or RUNS do
    math.randomseed(seed, number)
    run(tally)
  end
  return tally
end

---@param tally table<string, number>
---@param key string
---@param happened any
local function count(tally, key, happened)
  tally[key] = tally[key] + (happened and 1 or 0)
end

print(("Of %d clean runs of 6 sweeps: %s; 95%% intervals of the readout that hold")
  :format(RUNS, table.concat(CODES, ", ")))
for number, scan in ipairs(SCANS) do
  local tally = tallied("clean " .. scan.name, number, function(tally)
    local truth, device = scan.draw(), draw_device(scan)
    local chances = twin.chances(truth, draw_plan(scan), device)
    local fit, codes = fit_of(drawn({ chances, chances, chances, chances, chances, chances }, scan), scan, truth)
    for _, code in ipairs(CODES) do
      count(tally, code, codes[code])
    end
    -- A flipped start looks like readout error on these scans, and the pulse of a T1 scan has an angle.
    if fit and device.preparation == 0 and device.angle == 0 then
      local site = #fit.noise.readout
      count(tally, "intervals", true)
      count(tally, "held",
        math.abs(fit.noise.readout[site][2][1] - device.readout[1]) <= 1.96 * fit.noise_errors.readout[site][1])
    end
  end)
  if tally then
    print(("  %-20s %3d %3d %3d %3d   %d of %d"):format(scan.name, tally.drift, tally.missing_term,
      tally.unusual_effect, tally.stray_point, tally.held, tally.intervals))
    for _, code in ipairs(CODES) do
      limits.rare(("%s: false %s"):format(scan.name, code), tally[code], RUNS, MOST_FALSE)
    end
  end
end

print "Sweeps whose own fits scatter by twice their error: drift found; the right term named; 95% intervals that hold"
for number, scan in ipairs(SCANS) do
  for _, sweeps in ipairs(scan.moving and { 3, 6, 12 } or {}) do
    local tally = tallied(("drift %s, %d"):format(scan.name, sweeps), 100 * sweeps + number, function(tally)
      local truth, device, plan, all = scan.draw(), draw_device(scan), draw_plan(scan), {}
      local single = fit_of(drawn({ twin.chances(truth, plan, device) }, scan), scan, truth)
      local width = single and math.sqrt(3) * select(2, answer_of(single, scan)) -- shot noise makes up the rest
      for k = 1, width and sweeps or 0 do
        local moved = {}
        for name, value in pairs(truth) do
          moved[name] = value + (name == scan.moving and width * normal() or 0)
        end
        all[k] = twin.chances(moved, plan, device)
      end
      local fit, codes = fit_of(drawn(all[1] and all or { twin.chances(truth, plan, device) }, scan), scan, truth)
      if single and fit then
        local value, sigma = answer_of(fit, scan)
        local first = fit.drift and fit.drift[1].moved[1]
        count(tally, "runs", true)
        count(tally, "found", codes.drift)
        count(tally, "named", first and first.name == (scan.protocol or scan.moving))
        count(tally, "held", math.abs(value - truth[scan.moving]) <= 1.96 * sigma)
      end
    end, RUNS // (#scan.settings[1] == 1 and 2 or 8)) -- the twin is slow on two qubits
    if tally then
      print(("  %-20s %2d sweeps %3d %3d %3d of %d"):format(scan.name, sweeps, tally.found, tally.named, tally.held,
        tally.runs))
      if sweeps >= 12 then
        limits.rare(("%s, %d sweeps: drift missed"):format(scan.name, sweeps), tally.runs - tally.found, tally.runs,
          1 - LEAST_FOUND)
      end
    end
  end
end

local missing = tallied("missing", 50, function(tally)
  local scan, truth = SCANS[4], cross_resonance()
  truth.IY = between(0.2, 1)
  local chances = twin.chances(truth, draw_plan(scan), draw_device(scan))
  local counts = drawn({ chances, chances, chances, chances, chances }, scan)
  truth.IY = nil
  local fit, codes = fit_of(counts, scan, truth)
  local is_off = false
  for name, value in pairs(fit and truth or {}) do
    is_off = is_off or math.abs(assert(fit).terms[name] - value) > 4 * assert(fit).errors[name]
  end
  count(tally, "found", codes.missing_term)
  count(tally, "named", fit and fit.missing and fit.missing.terms[1].name == "IY")
  count(tally, "silent", is_off and not next(codes))
end)
if missing then
  print(("Cross resonance with IY of 0.2 to 1 left out, of %d: missing_term in %d, naming IY in %d; over 4 sigma off "
    .. "with no warning in %d"):format(RUNS, missing.found, missing.named, missing.silent))
end

local stray = tallied("stray", 51, function(tally)
  local scan = SCANS[2]
  local truth = scan.draw()
  local chances = twin.chances(truth, draw_plan(scan), draw_device(scan))
  local row = chances[math.random(#chances)]
  local chance = row.chances[1] + (row.chances[1] < 0.5 and 0.3 or -0.3)
  row.chances = { chance, 1 - chance }
  local fit = fit_of(drawn({ chances }, scan), scan, truth)
  count(tally, "named", fit and fit.stray and math.abs(fit.stray.circuit.time - row.time) < 1e-6)
end)
if stray then
  print(("Ramsey with one point off by 0.3, of %d: stray_point names it in %d"):format(RUNS, stray.named))
  limits.rare("stray point missed", RUNS - stray.named, RUNS, 1 - LEAST_FOUND)
end
