-- Time scans as labs run them, on random Hamiltonians, drawn by a twin that shares no code with the fit.
-- RUNS, CASE and EFFECTS in the environment narrow or change it.
package.path = "?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local qhi = require "qhi"
local twin = require "spec.device_twin"

local RUNS = tonumber(os.getenv "RUNS") or ... == "slice" and 30 or 300

---The share of fits that may miss the truth, be refused, or warn of a rival that is none.
local MOST_FAULTS = 0.001

---A rival is a true one if its counts differ from the answer's by less than this deviance: five sigmas.
local TRUE_RIVAL = 25

---In radians a microsecond, for a frequency of either sign within these bounds in megahertz.
---@param least number
---@param most number
---@return number
local function draw(least, most)
  return math.pi * (least + (most - least) * math.random()) * (math.random(2) == 1 and 1 or -1)
end

---@return qhi.Terms
local function cross_resonance()
  return { ZX = draw(0.5, 3), IX = draw(0, 3), ZY = draw(0, 0.3), IY = draw(0, 0.5), ZZ = draw(0, 0.2),
    IZ = draw(0, 0.2) }
end

local EARLY, LATE, CONTROLS = twin.evenly(0.02, 1, 50), twin.evenly(0.4, 2, 41), { "Z+Z+", "Z-Z+" }

local PROTOCOLS = {
  { "Rabi", { "Z+" }, { "Z" }, EARLY, function() return { X = draw(0.7, 20) } end },
  { "Rabi, late", { "Z+" }, { "Z" }, LATE, function() return { X = draw(0.7, 10) } end },
  { "Ramsey", { "X+" }, { "X" }, EARLY, function() return { Z = draw(0.7, 20) } end },
  { "Ramsey in X and Y", { "X+" }, { "X", "Y" }, EARLY, function() return { Z = draw(0.7, 20) } end },
  { "swap", { "Z-Z+" }, { "ZZ" }, EARLY, function() return { ["XX+YY"] = draw(0.4, 10) } end },
  { "ZZ Ramsey", { "Z+X+", "Z-X+" }, { "IX" }, EARLY, function() return { IZ = draw(2, 12), ZZ = draw(0.05, 1) } end },
  { "cross resonance, control not read", CONTROLS, { "IX", "IY", "IZ" }, EARLY, cross_resonance },
  { "cross resonance, control read", CONTROLS, { "ZX", "ZY", "ZZ" }, EARLY, cross_resonance },
  { "cross resonance, late, control not read", CONTROLS, { "IX", "IY", "IZ" }, LATE, cross_resonance },
  { "cross resonance, late, control read", CONTROLS, { "ZX", "ZY", "ZZ" }, LATE, cross_resonance },
  { "cross resonance in Z alone", CONTROLS, { "IZ" }, EARLY,
    function() return { ZX = draw(0.5, 3), IX = draw(0, 3) } end },
}

---@param truth qhi.Terms
---@param terms qhi.Terms
---@param fit qhi.Fit
---@return number sigmas of the worst term
local function miss(truth, terms, fit)
  local worst = 0
  for name, value in pairs(truth) do
    worst = math.max(worst, math.abs(terms[name] - value) / fit.errors[name])
  end
  return worst
end

---@param tally table<string, integer>
---@param truth qhi.Terms
---@param plan table
---@param shots integer
---@return string? fault
local function run(tally, truth, plan, shots)
  local device, names = { readout = { 0.03 * math.random(), 0.06 * math.random() } }, {}
  for name in pairs(truth) do
    names[#names + 1] = name
  end
  table.sort(names)
  local chances = twin.chances(truth, plan, device)
  local fit = qhi.identify(twin.sample(chances, shots), { terms = names, effects = os.getenv "EFFECTS", threads = 1 })
  if not fit then
    return "refused"
  end
  local nearest, aliased, ambiguous = miss(truth, fit.terms, fit), false, false
  for _, warning in ipairs(fit.warnings) do
    aliased = aliased or warning.code == "aliased"
  end
  for _, rival in ipairs(fit.rivals) do
    nearest = math.min(nearest, miss(truth, rival.terms, fit))
    ambiguous = ambiguous or aliased
      and twin.deviance(twin.chances(fit.terms, plan, device), twin.chances(rival.terms, plan, device),
        shots) < TRUE_RIVAL
  end
  tally.aliased = tally.aliased + (aliased and 1 or 0)
  return nearest > 5 and "missed" or aliased and not ambiguous and "needless" or nil
end

print(("Of %d runs: neither answer nor rival within 5 sigma; aliased; of those, with no true rival; refused"):format(
  RUNS))
local total = { runs = 0, missed = 0, needless = 0, refused = 0 }
for number, protocol in ipairs(PROTOCOLS) do
  local title, probes, settings, times, drawn = table.unpack(protocol)
  for _, shots in ipairs(title:find(os.getenv "CASE" or "") and { 100, 1000 } or {}) do
    local tally, seeds = { missed = 0, aliased = 0, needless = 0, refused = 0 }, {}
    for seed = 1, RUNS do
      math.randomseed(seed, 1000 * number + shots)
      local fault = run(tally, drawn(), { probes = probes, settings = settings, times = times }, shots)
      if fault then
        total[fault] = total[fault] + 1
        tally[fault], seeds[#seeds + 1] = tally[fault] + 1, fault .. " " .. seed
      end
    end
    total.runs = total.runs + RUNS
    print(("  %-40s %4d shots %3d %3d %3d %3d  %s"):format(title, shots, tally.missed, tally.aliased, tally.needless,
      tally.refused, table.concat(seeds, ", ", 1, math.min(#seeds, 6))))
  end
end
for _, fault in ipairs { "missed", "needless", "refused" } do
  limits.rare("scans: " .. fault, total[fault], total.runs, MOST_FAULTS)
end
