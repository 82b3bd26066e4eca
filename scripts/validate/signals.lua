-- Whether errors hold where the noise is not stated: four experiments, each as a signal, as IQ and as photons.
-- The noise is 2 to 30% of the swing and there are 20 to 200 rows, both drawn evenly in the logarithm. The readings
-- come from closed forms, and not from qhi's simulator. RUNS=, CASE= and SEED= narrow a run down.
local limits = require "scripts.validate.limits"
local qhi = require "qhi"

local RUNS = math.tointeger(tonumber(os.getenv "RUNS" or "")) or ... == "slice" and 24 or 300
local TAU = 2 * math.pi

---@param low number
---@param high number
---@return number
local function between(low, high)
  return low * (high / low) ^ math.random()
end

---@return number
local function normal()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(TAU * math.random())
end

---By waiting times, up to a mean past which the Gaussian with its first correction for skew is as good.
---@param mean number
---@return integer
local function poisson(mean)
  if mean > 500 then
    local z = normal()
    return math.floor(mean + math.sqrt(mean) * z + (z * z - 1) / 6 + 0.5)
  end
  local count, waited = -1, 0
  repeat
    count, waited = count + 1, waited - math.log(1 - math.random())
  until waited > mean
  return count
end

---@alias validate.Scan { cells: string, excited: number }[]

---@param count integer
---@param excited fun(time: number): number over a scan of 1 us, in us
---@return validate.Scan
local function time_scan(count, excited)
  local scan = {}
  for k = 1, count do
    local time = (k - 1) / (count - 1)
    scan[k] = { cells = ("%.17g"):format(time), excited = excited(time) }
  end
  return scan
end

---From one and a half periods in all to five rows a period. They decay in one to five times the length of the scan.
---@param name string
---@param sign number
---@return fun(count: integer): validate.Scan, table<string, number>
local function fringes(name, sign)
  return function(count)
    local periods, lifetime = between(1.5, count / 5), between(1, 5)
    return time_scan(count, function(time)
      return (1 + sign * math.exp(-time / lifetime) * math.cos(TAU * periods * time)) / 2
    end), { [name] = 1e6 * periods }
  end
end

---@param count integer
---@return validate.Scan, table<string, number>
local function decay(count)
  local lifetime = 1 / between(3, 6)
  return time_scan(count, function(time) return math.exp(-time / lifetime) end), { t1 = 1e-6 * lifetime }
end

---@param count integer
---@return validate.Scan, table<string, number>
local function chevron(count)
  local lines = math.floor(math.sqrt(count / 1.25))
  local times = count // lines
  local rabi, scan = between(1, times / 4.5), {}
  local resonance = rabi * (math.random() - 0.5)
  for line = 1, lines do
    local frequency = rabi * (2 * (line - 1) / (lines - 1) - 1)
    local rate = math.sqrt(rabi ^ 2 + (frequency - resonance) ^ 2)
    for k = 1, times do
      scan[#scan + 1] = { cells = ("%.17g,%.17g"):format(k / times, 5000 + frequency),
        excited = (rabi / rate * math.sin(math.pi * rate * k / times)) ^ 2 }
    end
  end
  return scan, { rabi = 1e6 * rabi, resonance = 1e6 * (5000 + resonance) }
end

local EXPERIMENTS = {
  { "rabi", "time (us)", fringes("rabi", -1) }, { "t1", "time (us)", decay },
  { "ramsey", "time (us)", fringes("detuning", 1) }, { "rabi-chevron", "time (us),frequency (MHz)", chevron },
}

---@param noise number
---@return string header
---@return fun(excited: number): string
local function as_signal(noise)
  local ground, swing = 10 * normal(), between(1e-3, 10) * (math.random() < 0.5 and -1 or 1)
  return "signal", function(excited) return ("%.12g"):format(ground + swing * (excited + noise * normal())) end
end

---The noise across the axis is 0.5 to 1.5 times that along it.
---@param noise number
---@return string header
---@return fun(excited: number): string
local function as_iq(noise)
  local I, Q, angle, across = normal(), normal(), TAU * math.random(), noise * (0.5 + math.random())
  return "I,Q", function(excited)
    local x, y, cos, sin = excited + noise * normal(), across * normal(), math.cos(angle), math.sin(angle)
    return ("%.12g,%.12g"):format(I + x * cos - y * sin, Q + x * sin + y * cos)
  end
end

---The contrast is 0.3. Half of the runs have a reference, and then a laser that wanders by 3%.
---@param noise number
---@return string header
---@return fun(excited: number): string
local function as_photons(noise)
  local has_reference = math.random() < 0.5
  local bright = (has_reference and 2 or 1) / (0.3 * noise) ^ 2
  return has_reference and "photons,reference" or "photons", function(excited)
    local power = bright * (has_reference and 1 + 0.03 * normal() or 1)
    return poisson(power * (1 - 0.3 * excited)) .. (has_reference and "," .. poisson(power) or "")
  end
end

local READERS = { { "signal", as_signal }, { "iq", as_iq }, { "photons", as_photons } }

---@class validate.Tally
---@field runs integer
---@field intervals integer
---@field held integer
---@field missed integer by over 5 sigma, with no warning
---@field poor integer
---@field aliased integer
---@field unanswered integer refused, or with no T1

---@return validate.Tally
local function new_tally()
  return { runs = 0, intervals = 0, held = 0, missed = 0, poor = 0, aliased = 0, unanswered = 0 }
end

---Where the fit warns of rivals, its answer counts all the same.
---@param fit qhi.Fit?
---@param truth table<string, number>
---@return validate.Tally
local function judged(fit, truth)
  local tally = new_tally()
  tally.runs = 1
  if not fit or truth.t1 and not fit.coherence[1].t1 then
    tally.unanswered = 1
    return tally
  end
  for _, warning in ipairs(fit.warnings) do
    tally.poor = tally.poor + (warning.code == "poor_fit" and 1 or 0)
    tally.aliased = tally.aliased + (warning.code == "aliased" and 1 or 0)
  end
  for name, value in pairs(truth) do
    local found, sigma = fit.terms[name] or fit.coherence[1].t1, fit.errors[name] or fit.coherence[1].t1_error
    local sigmas = math.abs(found - value) / sigma
    tally.intervals, tally.held = tally.intervals + 1, tally.held + (sigmas <= 1.96 and 1 or 0)
    tally.missed = sigmas > 5 and not fit.warnings[1] and 1 or tally.missed
  end
  return tally
end

---@param title string
---@param tally validate.Tally
local function show(title, tally)
  print(("  %-24s %5.1f%% of %4d %7d %8d %8d %10d"):format(title, 100 * tally.held / math.max(1, tally.intervals),
    tally.intervals, tally.missed, tally.poor, tally.aliased, tally.unanswered))
end

local FEW_ROWS, LOUD = 30, 0.15

print(("Signals, %d runs each:      95%% intervals hold  missed poor_fit  aliased unanswered"):format(RUNS))
local all, few, loud, only = new_tally(), new_tally(), new_tally(), math.tointeger(tonumber(os.getenv "SEED" or ""))
for e, experiment in ipairs(EXPERIMENTS) do
  for r, reader in ipairs(READERS) do
    local title, own, odd = experiment[1] .. " as " .. reader[1], new_tally(), {}
    for seed = only or 1, title:find(os.getenv "CASE" or "", 1, true) and (only or RUNS) or 0 do
      math.randomseed(seed, 10 * e + r)
      local count, noise = math.floor(between(20, 201)), between(0.02, 0.3)
      local scan, truth = experiment[3](count)
      local headings, read = reader[2](noise)
      local lines = { experiment[2] .. "," .. headings }
      for k, row in ipairs(scan) do
        lines[k + 1] = row.cells .. "," .. read(row.excited)
      end
      local fit, problem = qhi.identify(assert(qhi.parse(table.concat(lines, "\n"), { protocol = experiment[1] })),
        { threads = 1 })
      local found = judged(fit, truth)
      local tallies = { own, all, count < FEW_ROWS and few or new_tally(), noise > LOUD and loud or new_tally() }
      for key, value in pairs(found) do
        for _, tally in ipairs(tallies) do
          tally[key] = tally[key] + value
        end
      end
      odd[#odd + 1] = found.missed > 0 and "missed " .. seed or found.poor > 0 and "poor " .. seed or nil
      if only then
        print(table.concat(lines, "\n"), ("\n%d rows, noise %.3f:"):format(count, noise), next(truth))
        print(fit or problem)
      end
    end
    if own.runs > 0 then
      show(title, own)
      limits.coverage(title, own.held, own.intervals)
      io.write(odd[1] and "      " .. table.concat(odd, ", ", 1, math.min(#odd, 8)) .. "\n" or "")
    end
  end
end
show("all", all)
show(("with under %d rows"):format(FEW_ROWS), few)
show(("with noise over %.0f%%"):format(100 * LOUD), loud)
limits.coverage("signals", all.held, all.intervals)
limits.rare("signals: a false poor_fit", all.poor, all.runs, 0.005)
limits.rare("signals: missed", all.missed, all.runs, 0.002)
limits.rare("signals: unanswered", all.unanswered, all.runs, 0.06)
