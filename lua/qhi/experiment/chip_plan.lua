-- The circuits of a plan past 20 qubits, which are made when asked for: drawn at random, or from chosen labels.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_sets = require "qhi.experiment.chip_sets"
local core = require "qhi.core"
local failure = require "qhi.base.failure"

local chip_plan = {}

local MOST_CIRCUITS = 1 << 22

---@class qhi.ChipPlan: qhi.Plan
---@field probes qhi.ChipSet
---@field length integer
---@field seed integer

---@param options table of qhi.plan
---@return integer? qubits if these options ask for a wide plan
function chip_plan.width(options)
  local probes, measure = options.probes, options.measure
  if getmetatable(measure) == chip_sets.MEASURE then
    return measure.qubits
  end
  local qubits = type(measure) == "table" and chip_counts.wide_setting(measure[1])
  return qubits or getmetatable(probes) == chip_sets.PROBES and probes.qubits or nil
end

---The circuits are shared evenly among the times, and the last times get those left over.
---@param plan qhi.ChipPlan
---@param index integer from 1
---@return integer which of the times
---@return integer turn among the circuits of that time, from 0
local function place_of(plan, index)
  local each, with_fewer = plan.length // #plan.times, #plan.times - plan.length % #plan.times
  local later = index - 1 - each * with_fewer
  if later < 0 then
    return (index - 1) // each + 1, (index - 1) % each
  end
  return with_fewer + later // (each + 1) + 1, later % (each + 1)
end

---Listed labels take turns, and what is not listed is drawn.
---@param plan qhi.ChipPlan
---@param index integer
---@return qhi.Circuit?
function chip_plan.circuit(plan, index)
  if index > plan.length then
    return nil
  end
  local which, turn = place_of(plan, index)
  local circuit = core.chip_random_circuit(plan.qubits, plan.probes.each, plan.seed, index)
  local probes, settings = plan.probe_labels, plan.setting_labels
  if settings then
    circuit.setting, turn = settings[turn % #settings + 1], turn // #settings
  end
  if probes then
    circuit.probe = probes[turn % #probes + 1]
  end
  circuit.time, circuit.shots = plan.times[which], plan.shots[which]
  return circuit
end

---Labels in their one spelling, or nil for a whole set.
---@param given any
---@param class table of that set
---@param field "probe"|"setting"
---@param qubits integer
---@return string[]?
local function labels_of(given, class, field, qubits)
  local name = "qhi.plan: " .. (field == "probe" and "probes" or "measure")
  if getmetatable(given) == class then
    check.integer(given.qubits, name .. ": the qubits", qubits, qubits)
    return nil
  elseif type(given) ~= "table" or type(given[1]) ~= "string" then
    check.fail(name, ("a built-in set of %d qubits, or a list of labels"):format(qubits), given)
  end
  local labels, seen = {}, {}
  for k, label in ipairs(check.list(given, name)) do
    local trial, circuit = core.chip_counts(qubits), { probe = ("0"):rep(qubits), setting = ("Z"):rep(qubits) }
    circuit[field] = check.is(label, name, "string")
    failure.blame_caller(("%s: label %d: "):format(name, k), core.chip_add,
      trial, circuit.probe, circuit.setting, 0, {})
    labels[k] = core.chip_circuit(trial, 1)[field]
    if seen[labels[k]] then
      check.fail(name, "each label once", label)
    end
    seen[labels[k]] = true
  end
  return labels
end

---@param options table of qhi.plan
---@param times number[]
---@param shots integer[]
---@return table fields of the plan
function chip_plan.new(options, times, shots)
  local qubits = check.integer(chip_plan.width(options), "qhi.plan: the qubits", 1, chip_sets.MOST_QUBITS)
  local plan = {
    qubits = qubits, times = times, shots = shots, seed = check.seed(options, "qhi.plan"),
    probe_labels = labels_of(options.probes, chip_sets.PROBES, "probe", qubits),
    setting_labels = labels_of(options.measure, chip_sets.MEASURE, "setting", qubits),
    probes = chip_sets.probes(qubits, options.probes.each or 6), measure = chip_sets.measure(qubits),
  }
  local listed = plan.probe_labels and plan.setting_labels and #plan.probe_labels * #plan.setting_labels * #times
  if listed and options.sample ~= nil then
    failure.mistake("qhi.plan: past 20 qubits, a plan that lists its probes and settings runs them all: drop sample")
  elseif not listed and options.sample == nil then
    failure.mistake(("qhi.plan: %d qubits have too many circuits to run them all: give a sample, such as %d")
      :format(qubits, 200 * #times))
  end
  plan.length = check.integer(listed or options.sample, "qhi.plan: sample", #times, MOST_CIRCUITS)
  plan.sample = options.sample and plan.length
  return plan
end

return chip_plan
