-- What Qiskit's indices p_idx and m_idx stand for. List position 0 is the rightmost qubit, so labels keep Qiskit's
-- written order.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local measures = require "qhi.formats.measures"
local sets = require "qhi.experiment.sets"
local text = require "qhi.base.text"

local bases = {}

local FOUR, SIX = { "Z+", "Z-", "X+", "Y+" }, { "Z+", "Z-", "X+", "X-", "Y+", "Y-" }
local AXES = { "Z", "X", "Y" }

-- Each label of a product of a user's own is held as a matrix.
local MOST_OWN, LABEL_SIZE = 1 << 12, 64

---@class qhi.QiskitBases
---@field probe fun(indices: any): string
---@field setting fun(indices: any): string
---@field calibration fun(bits: string): string, string the probe and the setting of that circuit
---@field probes qhi.Probes? unless they are the built-in ones
---@field measure qhi.Measure?
---@field note string?

---@param indices any
---@param size integer
---@return integer[] from the left, counted from 1
local function checked(indices, size)
  if type(indices) ~= "table" or #indices == 0 then
    failure.bad_data "expected p_idx and m_idx, as process tomography writes them"
  end
  local places = {}
  for k, index in ipairs(indices) do
    places[#indices + 1 - k] = type(index) == "number" and index >= 0 and index < size and math.tointeger(index + 1)
      or failure.bad_data("index %s is not from 0 to %d; a basis of your own needs --plan", check.describe(index),
        size - 1)
  end
  return places
end

---@param names string[]
---@param joint string
---@return fun(indices: any): string
local function speller(names, joint)
  return function(indices)
    return table.concat(lists.map(checked(indices, #names), function(place) return names[place] end), joint)
  end
end

---For a plan of all the qubits, whose labels are listed with the leftmost qubit's index running slowest.
---@param names string[]
---@param qubits integer
---@return fun(indices: any): string
local function indexer(names, qubits)
  local each = math.floor((#names) ^ (1 / qubits) + 0.5)
  if each ^ qubits ~= #names then
    failure.bad_data("the plan's %d labels are not the product of a basis for each of %d qubits", #names, qubits)
  end
  return function(indices)
    local index = 0
    for _, place in ipairs(checked(indices, each)) do
      index = index * each + place - 1
    end
    return names[index + 1] or failure.bad_data("expected an index for each of %d qubits", qubits)
  end
end

---@param labels string[]
---@param factors qhi.Matrix[]
---@param qubits integer
---@param joint string
---@return string[], qhi.Matrix[]
local function power(labels, factors, qubits, joint)
  local all_labels, all = labels, factors
  for _ = 2, qubits do
    local longer, larger = {}, {}
    for k, label in ipairs(all_labels) do
      for j, factor in ipairs(factors) do
        longer[#longer + 1], larger[#larger + 1] = label .. joint .. labels[j], all[k]:kron(factor)
      end
    end
    all_labels, all = longer, larger
  end
  return all_labels, all
end

---@param plan qhi.Plan
---@param copies integer
---@param calibrated boolean whether the basis states are needed too
---@return qhi.Probes
local function own_probes(plan, copies, calibrated)
  local labels = plan.probes:labels()
  local factors = lists.map(labels, function(label) return core.probe_factor(plan.probes, label) end)
  labels, factors = power(labels, factors, copies, " ")
  local basis = measures.signed_setting(("Z+"):rep(plan.qubits * copies))
  for k, bits in ipairs(calibrated and basis.outcomes or {}) do
    labels[#labels + 1], factors[#factors + 1] = "calibration " .. bits, basis.factors[k]
  end
  return sets.probes_from_factors(labels, factors, "the plan's probes")
end

---@param plan qhi.Plan
---@param copies integer
---@param calibrated boolean
---@return qhi.Measure
local function own_measure(plan, copies, calibrated)
  local labels, basis = plan.measure:labels(), measures.signed_setting(("Z+"):rep(plan.qubits * copies))
  local bases_of = lists.map(labels, function(label)
    local kets = lists.map(plan.measure:outcomes(label), function(_, k)
      return core.effect_factor(plan.measure, label, k)
    end)
    local columns = core.join_columns(kets)
    if #kets ~= plan.dimension or select(2, columns:size()) ~= plan.dimension then
      failure.bad_data("the plan's setting %s is no orthonormal basis, as Qiskit's are", label)
    end
    return columns
  end)
  labels, bases_of = power(labels, bases_of, copies, " ")
  local settings = lists.map(labels, function(label, s)
    return { label = label, outcomes = basis.outcomes,
      factors = lists.map(basis.outcomes, function(_, k) return bases_of[s]:column(k) end) }
  end)
  settings[#settings + 1] = calibrated and lists.merged(basis, { label = "calibration" }) or nil
  return sets.measure_from_factors(settings, "the plan's settings")
end

---@param circuits qhi.QiskitCircuit[]
---@return number
local function highest_preparation(circuits)
  local highest = 0
  for _, circuit in ipairs(circuits) do
    for _, index in ipairs(type(circuit.metadata.p_idx) == "table" and circuit.metadata.p_idx or {}) do
      highest = type(index) == "number" and math.max(highest, index) or highest
    end
  end
  return highest
end

---A plan of one qubit serves for each. Its own sets and its lists of labels are indexed in their order; a whole
---built-in set stands for Qiskit's own.
---@param made qhi.QiskitBases
---@param plan qhi.Plan
---@param qubits integer
---@param calibrated boolean
local function apply_plan(made, plan, qubits, calibrated)
  if plan.qubits ~= 1 and plan.qubits ~= qubits then
    failure.bad_data("the records are of %s, so the plan must be of one qubit or of as many",
      text.counted(qubits, "qubit"))
  elseif not plan.dimension then
    return
  end
  local copies = qubits // plan.qubits
  local function namer(labels, joint)
    local too_long = lists.find(labels, function(label) return copies * (#label + #joint) > LABEL_SIZE end)
    if joint == " " and (too_long or (#labels) ^ copies > MOST_OWN or qubits > measures.MOST_QUBITS) then
      failure.raise("too_large", "a basis of your own is limited to 5 qubits, 4,096 products and labels of 63 bytes")
    end
    return plan.qubits == 1 and speller(labels, joint) or indexer(labels, qubits)
  end
  if plan.probes.family ~= "product" then
    made.probe, made.note = namer(plan.probe_labels or plan.probes:labels(), " "), nil
    made.probes = own_probes(plan, copies, calibrated)
  elseif plan.probe_labels then
    made.probe, made.note = namer(plan.probe_labels, ""), nil
  end
  if plan.measure.family == "own" then
    made.setting, made.measure = namer(plan.measure:labels(), " "), own_measure(plan, copies, calibrated)
  elseif plan.setting_labels then
    made.setting = namer(plan.setting_labels, "")
  end
end

---@param circuits qhi.QiskitCircuit[] of tomography
---@param qubits integer
---@param calibrated boolean
---@param options qhi.ReadOptions
---@return qhi.QiskitBases
function bases.new(circuits, qubits, calibrated, options)
  local highest = highest_preparation(circuits)
  local six = highest > 3 or options.format == "qiskit6"
  local made = { probe = speller(six and SIX or FOUR, ""), setting = speller(AXES, "") }
  if highest == 3 and not six then
    made.note = "Preparation 3 is read as Y+, as in Qiskit's default basis; format qiskit6 reads it as X-."
  end
  function made.calibration(bits)
    return made.probes and "calibration " .. bits or bits, made.measure and "calibration" or ("Z"):rep(qubits)
  end
  if options.plan then
    apply_plan(made, options.plan, qubits, calibrated)
  end
  return made
end

return bases
