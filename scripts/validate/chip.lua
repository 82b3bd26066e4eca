-- The local method over many draws: coverage on a heavy hexagon at rest, the fit test, stray couplings, and its errors
-- beside those of the exact likelihood.
package.path = "./?.lua;" .. package.path
local devices = require "spec.chip.devices"
local limits = require "scripts.validate.limits"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local text = require "qhi.base.text"

local HEXAGONS, AT_REST, BLOCKS = "heavy-hex:8x16", 5, 20
if ... == "slice" then
  AT_REST, BLOCKS = 2, 4
end

---@param all table<string, number[]>
---@param pulls table<string, number[]>
local function gather(all, pulls)
  for kind, own in pairs(pulls) do
    all[kind] = lists.joined(all[kind] or {}, own)
  end
end

---@param all table<string, number[]>
local function print_coverage(all)
  for _, kind in ipairs(text.sorted_keys(all)) do
    local covered = #lists.filter(all[kind], function(pull) return math.abs(pull) < 1.96 end)
    print(("  %-8s %.1f%% of %d intervals of 95%% cover"):format(kind, 100 * covered / #all[kind], #all[kind]))
    limits.coverage("chip: " .. kind, covered, #all[kind])
  end
end

---@param fits qhi.Fit[]
local function print_tests(fits)
  local sigmas = lists.map(fits, function(fit) return fit.goodness.nsigma end)
  local warned = #lists.filter(fits, function(fit) return fit.warnings[1] end)
  print(("  fit test: mean %+.2f sigma, root mean square %.2f; %d of %d fits warn"):format(lists.sum(sigmas) / #fits,
    devices.rms(sigmas), warned, #fits))
  limits.within("chip: the fit test's root mean square", devices.rms(sigmas), 0, 2)
  limits.rare("chip: fits that warn", warned, #fits, 0.01)
end

---@param seed integer
---@param stray qhi.Terms
---@return qhi.Fit, qhi.Terms, table
local function fit_at_rest(seed, stray)
  local H, noise = devices.idle(156, HEXAGONS, seed)
  local plan = devices.plan(156, devices.ladder(40), 60, 200, seed)
  local counts = assert(qhi.simulate(lists.merged(H, stray), plan, noise))
  return assert(qhi.identify(counts, { graph = HEXAGONS, terms = "Z,ZZ" })), H, noise
end

local all, fits = {}, {}
for seed = 1, AT_REST do
  local fit, H, noise = fit_at_rest(seed, {})
  fits[seed] = fit
  gather(all, devices.pulls(fit, H, noise))
end
print(("%d heavy hexagons of 156 qubits at rest, to 20 turns:"):format(AT_REST))
print_coverage(all)
print_tests(fits)
local named = lists.map(fit_at_rest(0, { Z65Z67 = 0.004 }).chip.missing, function(term)
  return ("%s = %.4f +- %.4f"):format(term.name, term.value, term.error)
end)
print("  with Z65Z67 = 0.004 outside the graph, it names: " .. table.concat(named, ", "))
limits.within("chip: terms named beside the stray one", #named - 1, 0, 0)
limits.within("chip: the stray term", tonumber((named[1] or ""):match "^Z65Z67 = (%S+)") or 0, 0.002, 0.006)

all, fits = {}, {}
for seed = 1, BLOCKS do
  local counts, H = devices.blocks(4, 6, { 0, 0.3 }, 120, 300, { seed = seed, readout = { 0.01, 0.03 } })
  fits[seed] = assert(qhi.identify(counts, { graph = "chain" }))
  gather(all, devices.pulls(fits[seed], H))
end
print(("%d chains of four uncoupled blocks of 6, with all twelve terms a site:"):format(BLOCKS))
print_coverage(all)
print_tests(fits)

local H, plan = devices.random(10, "chain", 2, 0.5, 1), devices.plan(10, { 0.3 }, 200, 1000, 1)
local options = { graph = "chain", readout = { 0.01, 0.03 }, effects = "none" }
local counts = qhi.simulate(H, plan, { readout = options.readout })
local fit = assert(qhi.identify(counts, lists.merged(options, { method = "local" })))
local bound = assert(qhi.precision(H, plan, lists.merged(options, { known_noise = true })))

---@param errors qhi.Terms
---@return number
local function rms_of(errors)
  return devices.rms(lists.map(bound.parameters, function(name) return errors[name] end))
end

print(("10 qubits: errors of %.5f, which is %.3f times the exact likelihood's; pulls %.2f"):format(rms_of(fit.errors),
  rms_of(fit.errors) / rms_of(bound.errors), devices.rms(devices.pulls(fit, H).terms)))
limits.within("chip: errors over the exact likelihood's", rms_of(fit.errors) / rms_of(bound.errors), 0.95, 1.15)
