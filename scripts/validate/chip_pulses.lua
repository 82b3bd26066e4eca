-- The local method on chips whose pulses are off, each qubit's by its own amount. RUNS is for each size.
package.path = "./?.lua;" .. package.path
local devices = require "spec.chip.devices"
local limits = require "scripts.validate.limits"
local lists = require "qhi.base.lists"
local qhi = require "qhi"

local QUBITS, RUNS = 8, tonumber(os.getenv "RUNS") or ... == "slice" and 5 or 100

---The root mean square of the angles' errors. The phases' is twice that, in radians.
local SIZES = { 0, 0.0025, 0.005, 0.01, 0.02, 0.05 }

---@param size number
---@return number[]
local function draws(size)
  local drawn = {}
  for q = 1, QUBITS do
    drawn[q] = size * math.sqrt(3) * (2 * math.random() - 1)
  end
  return drawn
end

---Every second plan lacks time 0, where the pulses show best.
---@param size number
---@param seed integer
---@return qhi.Fit, number[] pulls
local function fit_one(size, seed)
  local H = devices.random(QUBITS, "chain", 2, 0.3, seed)
  local rotations = { angle = draws(size), phase = draws(2 * size) }
  local plan = devices.plan(QUBITS, seed % 2 == 0 and { 0, 0.3 } or { 0.3 }, 150, 200, seed)
  local counts = qhi.simulate(H, plan, { seed = seed, readout = { 0.01, 0.03 }, effects = { rotations = rotations } })
  local fit = assert(qhi.identify(counts, { graph = "chain", method = "local" }))
  return fit, devices.pulls(fit, H).terms
end

print(("Of %d chains of %d at each size of the pulses' errors: the 95%% intervals that hold; fits over 4 sigma off "
  .. "with no warning;\nfits that allow for the pulses; fits that warn; the root mean square error")
  :format(RUNS, QUBITS))
for k, size in ipairs(SIZES) do
  local held, terms, silent, allowed, warned, variance = 0, 0, 0, 0, 0, 0
  for seed = 1, RUNS do
    local fit, pulls = fit_one(size, 1000 * k + seed)
    held, terms = held + #lists.filter(pulls, function(pull) return math.abs(pull) < 1.96 end), terms + #pulls
    local is_off = lists.find(pulls, function(pull) return math.abs(pull) > 4 end)
    silent, warned = silent + (is_off and not fit.warnings[1] and 1 or 0), warned + (fit.warnings[1] and 1 or 0)
    allowed = allowed + (lists.find(fit.effects or {}, function(one) return one.name == "rotations" end) and 1 or 0)
    for _, sigma in pairs(fit.errors) do
      variance = variance + sigma ^ 2
    end
  end
  local title = ("%.2f%%"):format(100 * size)
  print(("  %s  %.1f%% %3d %3d %3d  %.4f"):format(title, 100 * held / terms, silent, allowed, warned,
    math.sqrt(variance / terms)))
  limits.coverage("pulses off by " .. title, held, terms)
  limits.rare("pulses off by " .. title .. ": over 4 sigma with no warning", silent, RUNS, 0.03)
  limits.rare("pulses off by " .. title .. ": warnings", warned, RUNS, 0.02)
  limits.rare("perfect pulses taken for imperfect", size == 0 and allowed or 0, RUNS, 0.02)
end
