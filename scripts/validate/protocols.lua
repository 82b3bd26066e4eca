-- Each protocol of the library on random devices with decay and readout error, drawn by a twin that shares no code
-- with the engine. RUNS, CASE and EFFECTS in the environment narrow or change it, and SEED prints one fit.
package.path = "?.lua;" .. package.path
local experiments = require "spec.protocol_experiments"
local limits = require "scripts.validate.limits"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local twin = require "spec.protocol_twin"

local SEED = tonumber(os.getenv "SEED")
local RUNS = tonumber(os.getenv "RUNS") or ... == "slice" and 8 or 200

---These are like none of the library's.
local OTHERS = { "stirap", "nuclear-spin", "revival", "disordered-ramp" }

local NAMES = lists.joined(require("qhi.protocol.library").NAMES, ... == "slice" and {} or OTHERS)

---A detuning and its phase miss together, so a few runs say too little of their coverage.
local LEAST_RUNS = { ramsey = 40 }

---These take over a second a run, so they get a quarter of the runs.
local SLOW = { ["cross-resonance"] = true, ["molmer-sorensen"] = true, ["rydberg-ramp"] = true, stirap = true,
  ["nuclear-spin"] = true, revival = true, ["disordered-ramp"] = true }

---The share of fits that may be refused, or have neither the answer nor a rival within 5 sigmas of the truth.
local MOST_MISSED = 0.01

---@param truth table<string, number>
---@param terms table<string, number>
---@param fit table
---@return number sigmas of the worst parameter
local function distance(truth, terms, fit)
  local worst = 0
  for name, value in pairs(truth) do
    worst = math.max(worst, math.abs(terms[name] - value) / fit.errors[name])
  end
  return worst
end

---How far the answer lies from the truth in each thing that the protocol measures, in its own sigmas.
---@param experiment table
---@param fit table
---@return number[]
local function deviations(experiment, fit)
  local all, coherence = {}, fit.coherence and fit.coherence[1] or {}
  for name, value in pairs(experiment.truth) do
    all[#all + 1] = math.abs(fit.terms[name] - value) / fit.errors[name]
  end
  for name, value in pairs(experiment.coherence or {}) do
    all[#all + 1] = coherence[name] and math.abs(coherence[name] - value) / coherence[name .. "_error"] or math.huge
  end
  return all
end

---@param name string
---@param tally table
---@return boolean found
local function run(name, tally)
  local path = (qhi.protocols[name] and "lua/qhi/protocol/library/" or "spec/fixtures/protocols/") .. name .. ".lua"
  local experiment, protocol = experiments[name](), dofile(path)
  local chances = twin.chances(twin.load(path), experiment.truth, experiment.rows, experiment.device)
  local counts = assert(qhi.counts(twin.sample(experiment.rows, chances, experiment.shots), { protocol = protocol }))
  local started = os.clock()
  local fit, problem = qhi.identify(counts, { effects = os.getenv "EFFECTS", threads = 1 })
  tally.seconds = tally.seconds + os.clock() - started
  if SEED then
    for parameter, value in pairs(experiment.coherence or experiment.truth) do
      print("true", parameter, value)
    end
    print(fit or problem)
  end
  if not fit then
    return false
  end
  local nearest = 0
  for _, sigmas in ipairs(deviations(experiment, fit)) do
    nearest = math.max(nearest, sigmas)
    tally.held, tally.intervals = tally.held + (sigmas <= 1.96 and 1 or 0), tally.intervals + 1
  end
  for _, rival in ipairs(fit.rivals) do
    nearest = math.min(nearest, distance(experiment.truth, rival.terms, fit))
  end
  for _, warning in ipairs(fit.warnings) do
    tally.warnings[warning.code] = (tally.warnings[warning.code] or 0) + 1
  end
  return nearest <= 5
end

print "Runs; refused, or neither answer nor rival within 5 sigma; 95% intervals that hold; CPU seconds a fit; warnings"
for _, name in ipairs(NAMES) do
  if name:find(os.getenv "CASE" or "") then
    local runs = SLOW[name] and math.ceil(RUNS / 4) or math.max(RUNS, LEAST_RUNS[name] or 0)
    local tally, missed, warnings = { held = 0, intervals = 0, seconds = 0, warnings = {} }, {}, {}
    for seed = SEED or 1, SEED or runs do
      math.randomseed(seed, #name * name:byte(-1))
      missed[#missed + 1] = not run(name, tally) and seed or nil
    end
    for code, count in pairs(tally.warnings) do
      warnings[#warnings + 1] = code .. " " .. count
    end
    table.sort(warnings)
    print(("  %-20s %3d %3d %5.1f%% of %4d %6.2f  %s%s"):format(name, runs, #missed, 100 * tally.held / tally.intervals,
      tally.intervals, tally.seconds / (SEED and 1 or runs), table.concat(warnings, ", "),
      missed[1] and "; missed seeds " .. table.concat(missed, " ", 1, math.min(#missed, 8)) or ""))
    limits.rare(name .. ": missed", #missed, runs, MOST_MISSED)
    limits.coverage(name, tally.held, tally.intervals)
  end
end
