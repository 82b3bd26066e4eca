-- Devices with each common effect, at sizes from invisible to glaring, drawn by a twin that shares no code with the
-- fit. RUNS is for each size. It, PLAN and EFFECT in the environment narrow the run.
package.path = "?.lua;" .. package.path
local limits = require "scripts.validate.limits"
local qhi = require "qhi"
local twin = require "spec.device_twin"

local RUNS, SHOTS = tonumber(os.getenv "RUNS") or ... == "slice" and 10 or 60, 1000

---Each effect's glaring size, times these.
local SIZES = { 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 }

---@param least number
---@param most number
---@return number of either sign
local function draw(least, most)
  return (least + (most - least) * math.random()) * (math.random(2) == 1 and 1 or -1)
end

---@param qubits integer
---@param tokens string[]
---@return string[] every product of them
local function products(qubits, tokens)
  local all = {}
  for _, rest in ipairs(qubits > 1 and products(qubits - 1, tokens) or { "" }) do
    for _, token in ipairs(tokens) do
      all[#all + 1] = rest .. token
    end
  end
  return all
end

---@param qubits integer
---@param times number[]
---@return table
local function grid(qubits, times)
  local function drawn()
    local terms = {}
    for k, word in ipairs(products(qubits, { "I", "X", "Y", "Z" })) do
      terms[word] = k > 1 and draw(0, qubits == 1 and 0.7 or 0.3) or nil
    end
    return terms
  end
  return { title = ("%d-qubit grid, %s"):format(qubits, #times > 1 and "times 1 and 2" or "one time"), times = times,
    probes = products(qubits, { "Z+", "Z-", "X+", "Y+" }), settings = products(qubits, { "X", "Y", "Z" }),
      draw = drawn }
end

local PLANS = {
  { title = "Rabi", probes = { "Z+" }, settings = { "Z" }, times = twin.evenly(0.02, 1, 50), terms = "X",
    draw = function() return { X = math.abs(draw(5, 30)) } end },
  { title = "cross resonance", probes = { "Z+Z+", "Z-Z+" }, settings = { "IX", "IY", "IZ" },
    times = twin.evenly(0.025, 1, 40), terms = "ZX,ZY,ZZ,IX,IY,IZ", draw = function()
      return { ZX = draw(5, 9), IX = draw(0, 3), ZY = draw(0, 1), IY = draw(0, 1.5), ZZ = draw(0, 0.6),
        IZ = draw(0, 0.6) }
    end },
  grid(1, { 1, 2 }), grid(2, { 1, 2 }), grid(1, { 1 }), grid(2, { 1 }),
}

---@param size number
---@return number[] for two qubits
local function each(size)
  return { size * (0.5 + math.random()), size * (0.5 + math.random()) }
end

---@type { [1]: string, [2]: fun(device: table, size: number, times: number[]) }[]
local EFFECTS = {
  { "none", function() end },
  { "offset", function(device, size, times) device.offset = #times > 1
    and size * draw(0.3, 0.6) * (#times > 2 and times[1] or 0.3) or 0 end },
  { "T1 and T2", function(device, size, times)
    device.relaxation, device.dephasing = each(0.4 * size / times[#times]), each(0.4 * size / times[#times])
  end },
  { "preparation", function(device, size) device.preparation = each(0.08 * size) end },
  { "rotations", function(device, size)
    device.angle, device.phase = { size * draw(0.03, 0.08), size * draw(0.03, 0.08) },
      { size * draw(0, 0.1), size * draw(0, 0.1) }
  end },
}
EFFECTS[6] = { "all together", function(...)
  for k = 2, 5 do
    EFFECTS[k][2](...)
  end
end }

local RARE = { spread = true, telegraph = true, crosstalk = true }

---@param tally table<string, number>
---@param key string
---@param amount number|boolean
local function count(tally, key, amount)
  tally[key] = (tally[key] or 0) + (amount == true and 1 or amount or 0)
end

---An interval is judged where the true value lies three of its sigmas from any bound.
---@param tally table<string, number>
---@param fit qhi.Fit
---@param device table
local function judge_effects(tally, fit, device)
  local rare = false
  for _, entry in ipairs(fit.effects) do
    local truth = device[entry.part or entry.name]
    truth, rare = type(truth) == "table" and truth[entry.on] or truth, rare or RARE[entry.name]
    if truth and math.abs(truth) > 3 * entry.error then
      count(tally, "effects", 1)
      count(tally, "effects held", math.abs(entry.value - truth) <= 1.96 * entry.error)
    end
  end
  count(tally, "rare", rare)
end

---@param tally table<string, number>
---@param plan table
---@param device table
local function run(tally, plan, device)
  local truth = plan.draw()
  local counts = qhi.counts(twin.sample(twin.chances(truth, plan, device), SHOTS))
  local options = { terms = plan.terms, reference = plan.title == "Rabi" and { X = 1 } or nil, threads = 1 }
  local fit, worst = assert(qhi.identify(counts, options)), 0
  for name, value in pairs(truth) do
    local pull = math.abs(fit.terms[name] - value) / fit.errors[name]
    worst = math.max(worst, pull)
    count(tally, "terms", 1)
    count(tally, "held", pull <= 1.96)
    count(tally, "squares", (fit.terms[name] - value) ^ 2)
    count(tally, "bound", fit.errors[name] ^ 2)
  end
  count(tally, "runs", 1)
  count(tally, "silent", worst > 4 and #fit.warnings == 0)
  judge_effects(tally, fit, device)
  options.effects = "none"
  for name, value in pairs(tally.plain and assert(qhi.identify(counts, options)).terms or {}) do
    count(tally, "plain", (value - truth[name]) ^ 2)
  end
end

---The root mean square of each plan's stated errors, over all the effects. Cautious errors cover well and say little,
---so they may not grow by more than a quarter.
local USUAL_ERRORS = { 0.0101, 0.094, 0.0108, 0.0019, 0.0245, 0.0035 }

---@param title string
---@param all table<string, number> over the effects and sizes of one plan
---@param usual_error number
local function require_limits(title, all, usual_error)
  limits.coverage(title, all.held, all.terms)
  limits.rare(title .. ": over 4 sigma with no warning", all.silent, all.runs, 0.007)
  limits.rare(title .. ": a rare effect", all.rare, all.runs, 0.01)
  limits.within(title .. ": squared error over its bound", all.squares / all.bound, 0.5, 1.5)
  limits.within(title .. ": stated error", math.sqrt(all.bound / all.terms), 0, 1.25 * usual_error)
end

print(("Over %d runs at each of %d sizes: H's 95%% intervals hold (the range by size); over 4 sigma with no warning;\n"
  .. "the effects' own hold; a rare effect is reported; squared error over its bound"):format(RUNS, #SIZES))
for p, plan in ipairs(PLANS) do
  local all = {}
  for e, effect in ipairs(plan.title:find(os.getenv "PLAN" or "") and EFFECTS or {}) do
    local total, least, most = { plain = e == 1 and 0 or nil }, 1, 0
    local is_asked = effect[1]:find(os.getenv "EFFECT" or "") and not (effect[1] == "offset" and #plan.times == 1)
    for s, size in ipairs(is_asked and SIZES or {}) do
      local held, terms = total.held or 0, total.terms or 0
      for seed = 1, RUNS do
        math.randomseed(seed, 100 * p + 10 * e + s)
        local device = { readout = { 0.005 + 0.02 * math.random(), 0.01 + 0.05 * math.random() } }
        effect[2](device, size, plan.times)
        run(total, plan, device)
      end
      local share = (total.held - held) / (total.terms - terms)
      least, most = math.min(least, share), math.max(most, share)
    end
    for key, amount in pairs(total) do
      count(all, key, amount)
    end
    if is_asked then
      print(("  %-28s %-12s %.1f%% (%.0f to %3.0f) %2d of %d  %-14s %2d  %.2f%s"):format(plan.title, effect[1],
        100 * total.held / total.terms, 100 * least, 100 * most, total.silent, total.runs,
        total.effects and ("%.1f%% of %d"):format(100 * total["effects held"] / total.effects, total.effects) or "",
        total.rare, total.squares / total.bound,
        total.plain and (", %.2f times that of effects none"):format(total.squares / total.plain) or ""))
    end
  end
  if all.runs and not os.getenv "EFFECT" then
    require_limits(plan.title, all, USUAL_ERRORS[p])
  end
end
