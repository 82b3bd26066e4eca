-- The bring-up of scripts/protocols on random pairs of transmons, which a twin simulates with no code of the engine.
-- RUNS in the environment is their number, and FIRST the first seed.
package.path = "?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local transmons = require "spec.transmon_twin"

local RUNS, FIRST = tonumber(os.getenv "RUNS") or ... == "slice" and 1 or 20, tonumber(os.getenv "FIRST") or 1
local MOST_SIGMAS, MOST_COHERENT_ERROR = 4, 1e-3

---@param pair table
---@return table fit
---@return table gates
---@return string[] warnings
---@return number seconds of processor time, without the twin's
local function bring_up(pair)
  local folder, warnings, measure, seconds = os.tmpname(), {}, transmons.measure(pair), -os.clock()
  assert(os.remove(folder) and os.execute(("mkdir '%s'"):format(folder)))
  local _ <close> = setmetatable({}, { __close = function() os.execute(("rm -r '%s'"):format(folder)) end })
  local function listen(said)
    for code in said:gmatch "\nwarning %(([%w_]+)%)" do
      warnings[#warnings + 1] = ("%s in %s"):format(code, said:match "^== (%S+)")
    end
  end
  local environment = setmetatable({ print = listen }, { __index = _G })
  local script = assert(loadfile("scripts/protocols/bring_up.lua", "t", environment))
  local fit, gates = script(folder, function(sequences, shots)
    seconds = seconds + os.clock()
    local counts = measure(sequences, shots)
    seconds = seconds - os.clock()
    return counts
  end)
  return fit, gates, warnings, seconds + os.clock()
end

---@param pair table
---@param fit table
---@return table<string, number> sigmas by which each value misses
local function misses(pair, fit)
  local sigmas = {}
  for name, value in pairs(pair.values) do
    sigmas[name] = (fit.terms[name] - value) / fit.errors[name]
  end
  for q, times in ipairs(fit.coherence) do
    for _, key in ipairs { "t1", "t2" } do
      sigmas[("%s of %d"):format(key, q)] = (times[key] - pair[key][q]) / times[key .. "_error"]
    end
  end
  return sigmas
end

print "The bring-up of two transmons: the value that misses most, and the true coherent errors of X1, X2 and CZ"
local values, held, furthest, worst_gate, warned = 0, 0, 0, 0, 0
for seed = FIRST, FIRST + RUNS - 1 do
  math.randomseed(seed)
  local pair = transmons.random()
  local fit, gates, warnings, seconds = bring_up(pair)
  local most, its_name, errors = 0, "", {}
  for name, sigmas in pairs(misses(pair, fit)) do
    values, held = values + 1, held + (math.abs(sigmas) <= 1.96 and 1 or 0)
    if math.abs(sigmas) > most then
      most, its_name = math.abs(sigmas), name
    end
  end
  for k, name in ipairs { "X1", "X2", "CZ" } do
    errors[k] = transmons.coherent_error(pair, gates[name])
  end
  furthest, worst_gate = math.max(furthest, most), math.max(worst_gate, table.unpack(errors))
  warned = warned + (warnings[1] and 1 or 0)
  print(("  %2d: %-14s %.1f sigma; %.1e %.1e %.1e; %.0f s; %s"):format(seed, its_name, most, errors[1], errors[2],
    errors[3], seconds, warnings[1] and table.concat(warnings, ", ") or "no warnings"))
end
print(("  %d devices: %d of %d values within the 95%% interval, all within %.1f sigma; coherent errors up to %.1e; "
  .. "%d with a warning"):format(RUNS, held, values, furthest, worst_gate, warned))
limits.within("bring-up: the furthest value, in sigmas", furthest, 0, MOST_SIGMAS)
limits.within("bring-up: the largest coherent error", worst_gate, 0, MOST_COHERENT_ERROR)
limits.coverage("bring-up", held, values)
