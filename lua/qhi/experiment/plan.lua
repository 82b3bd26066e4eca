-- A plan: which circuits to run, with how many shots.
local check = require "qhi.base.check"
local chip_plan = require "qhi.experiment.chip_plan"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local row_plan = require "qhi.experiment.row_plan"
local rows = require "qhi.experiment.rows"
local sets = require "qhi.experiment.sets"
local text = require "qhi.base.text"

local plan = {}

---Up to 20 qubits a plan lies in C. Past that it is a table, with the same methods.
local OF_CHIP = { __name = "qhi.chip_plan", __len = function(self) return self.length end }

local CIRCUIT_AT = { ["qhi.plan"] = core.plan_circuit, [OF_CHIP.__name] = chip_plan.circuit }

---@param value any
---@return boolean
function plan.is(value)
  return CIRCUIT_AT[check.class(value)] ~= nil
end

---A plan of any width. What needs a dimension checks for the class qhi.plan instead.
---@param value any
---@param name string
---@return qhi.Plan
function plan.check(value, name)
  if not plan.is(value) then
    check.fail(name, "a qhi.plan", value)
  end
  return value
end

---A plan of up to 20 qubits, with no protocol.
---@param value any
---@param name string
---@return qhi.Plan
function plan.check_plain(value, name)
  return rows.refuse(check.is(value, name, "qhi.plan"), name)
end

---@param experiment qhi.Plan|qhi.Counts
---@return string
function plan.describe(experiment)
  local circuits = text.counted(#experiment, "circuit")
  if rows.is(experiment) then
    local names = experiment.column_names or {}
    return circuits .. (names[1] and " over " .. table.concat(names, ", ") or "")
  elseif experiment.dimension then
    return ("%s in dimension %d"):format(circuits, experiment.dimension)
  end
  return ("%s on %d qubits"):format(circuits, experiment.qubits)
end

---@param experiment qhi.Plan|qhi.Counts
---@return boolean
function plan.has_pauli_labels(experiment)
  return rows.is(experiment) or experiment.probes.family == "product" and experiment.measure.family == "cube"
end

---@class qhi.Circuit
---@field probe string
---@field setting string
---@field time number
---@field shots number

---@class qhi.PlanOptions
---@field probes qhi.Probes|qhi.OwnProbes|string[] a list of labels gives only those
---@field measure qhi.Measure|qhi.OwnMeasure|string[]
---@field times number[]|number? 1 if absent
---@field shots number|number[]? for each circuit; a list has one for each time. 1000 if absent
---@field sample integer? only this many circuits, drawn at random
---@field seed integer?
---@field protocol qhi.Protocol|string|nil which takes the options of row_plan.lua instead
---@field circuits qhi.Circuit[]? just these, each with its own shots

---@param options qhi.PlanOptions
---@return number[] times ascending
---@return integer[] shots
local function schedule(options)
  local given = type(options.times) == "number" and { options.times } or options.times or { 1 }
  local shots = options.shots == nil and 1000 or options.shots
  if type(shots) == "table" and #shots ~= #check.list(given, "qhi.plan: times") then
    check.fail("qhi.plan: shots", ("a number, or a list of %d"):format(#given), shots)
  end
  local at = {}
  for k, time in ipairs(check.list(given, "qhi.plan: times")) do
    if check.number(time, "qhi.plan: times", 0) > 0 then
      check.time(time, "qhi.plan: times")
    end
    if at[time] then
      check.fail("qhi.plan: times", "each time once", time)
    end
    at[time] = check.integer(type(shots) == "table" and shots[k] or shots, "qhi.plan: shots", 1, 1 << 52)
  end
  local times, listed = text.sorted_keys(at), {}
  for k, time in ipairs(times) do
    listed[k] = at[time]
  end
  return times, listed
end

---@param value any
---@param name string
---@return string[]? labels if the value is a list of them
local function labels_in(value, name)
  if type(value) ~= "table" or type(value[1]) ~= "string" then
    return nil
  end
  return lists.map(check.list(value, name), function(label) return check.is(label, name, "string") end)
end

---Labels name members of the built-in sets, whose size the settings or the other set give.
---@param options qhi.PlanOptions
---@param probe_labels string[]?
---@param setting_labels string[]?
---@return qhi.Probes, qhi.Measure
local function sets_of(options, probe_labels, setting_labels)
  local probes = not probe_labels and sets.probes(options.probes, "qhi.plan: probes")
  local measure = setting_labels
    and core.cube_measure(check.integer(#setting_labels[1], "qhi.plan: measure: the qubits", 1, 20))
    or sets.measure(options.measure, "qhi.plan: measure")
  if probe_labels and (probe_labels[1]:find "^[kK]" or not measure.qubits) then
    return core.natural_probes(measure.dimension, false), measure
  end
  if probes and probes.dimension ~= measure.dimension then
    failure.mistake(("qhi.plan: the probes have dimension %d, but the measurement has %d")
      :format(probes.dimension, measure.dimension))
  end
  return probes or core.product_probes(measure.qubits, false), measure
end

---@param options qhi.PlanOptions
---@return qhi.Plan
local function of_circuits(options)
  local name, listed, most_at, total = "qhi.plan: circuits", {}, {}, 0
  if options.times or options.shots or options.sample then
    failure.mistake(name .. " cannot go with times, shots or sample")
  end
  for k, circuit in ipairs(check.list(options.circuits, name)) do
    local time = check.is(circuit, name, "table").time ~= 0 and check.time(circuit.time, name .. ": time") or 0
    local shots = check.integer(circuit.shots, name .. ": shots", 1, 1 << 52)
    listed[k] = { check.is(circuit.probe, name .. ": probe", "string"),
      check.is(circuit.setting, name .. ": setting", "string"), time, shots }
    most_at[time], total = math.max(most_at[time] or 0, shots), total + shots
  end
  local probes, measure =
    sets_of(options, not options.probes and { listed[1][1] } or nil, not options.measure and { listed[1][2] } or nil)
  local times = text.sorted_keys(most_at)
  local made = failure.blame_caller("qhi.plan: ", core.listed_plan, probes, measure, times,
    lists.map(times, function(time) return most_at[time] end), listed)
  local fields = core.fields(made)
  fields.times, fields.total_shots = times, total
  return made
end

---@param options qhi.PlanOptions
---@return qhi.Plan
function plan.new(options)
  if check.is(options, "qhi.plan", "table").protocol ~= nil then
    return row_plan(options --[[@as qhi.RowPlanOptions]])
  end
  check.options(options, "qhi.plan",
    { "probes", "measure", "times", "shots", "sample", "seed", "circuits", "protocol" })
  if options.circuits ~= nil then
    return of_circuits(options)
  elseif chip_plan.width(options) then
    return setmetatable(chip_plan.new(options, schedule(options)), OF_CHIP)
  end
  local probe_labels = labels_in(options.probes, "qhi.plan: probes")
  local setting_labels = labels_in(options.measure, "qhi.plan: measure")
  local probes, measure = sets_of(options, probe_labels, setting_labels)
  local times, shots = schedule(options)
  local most = math.floor(math.min(1.0 * #times * #(probe_labels or probes) * #(setting_labels or measure), 1 << 26))
  local sample = options.sample ~= nil and check.integer(options.sample, "qhi.plan: sample", 1, most) or nil
  local made = failure.blame_caller("qhi.plan: ", core.plan,
    probes, measure, times, shots, sample or 0, check.seed(options, "qhi.plan"), nil, probe_labels, setting_labels)
  local fields = core.fields(made)
  fields.times, fields.shots, fields.sample = times, shots, sample
  fields.probe_labels, fields.setting_labels = probe_labels, setting_labels
  return made
end

---Whether a plan was narrowed by a sample, by labels or to a list.
---@param listed qhi.Plan
---@return boolean
function plan.is_narrowed(listed)
  return (listed.sample or listed.total_shots or listed.probe_labels or listed.setting_labels) ~= nil
end

local MOST_LISTED = 1 << 16

---For work that loops over the circuits in Lua.
---@param listed qhi.Plan
---@return qhi.Plan
function plan.listable(listed)
  if #listed > MOST_LISTED then
    failure.raise("too_large", ("a design is limited to %d circuits: sample the plan"):format(MOST_LISTED))
  end
  return listed
end

---@class qhi.Plan
---@field probes qhi.Probes
---@field measure qhi.Measure
---@field dimension integer absent past 20 qubits
---@field qubits integer?
---@field times number[]
---@field shots integer[]? of a circuit, for each time
---@field total_shots integer? in their place, if each circuit has its own
---@field sample integer?
---@field column_names string[]? if it is the plan of a protocol: see row_store.lua
---@field probe_labels string[]? if it has only these
---@field setting_labels string[]?
---@operator len: number
local Plan = {}

---@return string
function Plan:__tostring()
  return "a plan of " .. plan.describe(self)
end

---@return fun(): qhi.Circuit?
function Plan:circuits()
  local circuit_at, index = CIRCUIT_AT[check.class(plan.check(self, "plan:circuits"))], 0
  circuit_at = rows.is(self) and rows.circuit or circuit_at
  return function()
    index = index + 1
    return (circuit_at(self, index))
  end
end

---The full grid in parts, each a plan of one probe, to feed a stream.
---@return fun(): qhi.Plan?
function Plan:by_probe()
  local index = 0
  plan.check_plain(self, "plan:by_probe")
  if plan.is_narrowed(self) or #self < 1.0 * #self.probes * #self.measure * #self.times then
    failure.mistake("plan:by_probe: expected the plan of a full grid")
  end
  return function()
    index = index + 1
    if index <= #self.probes then
      local part = core.plan(self.probes, self.measure, self.times, self.shots, 0, 0, index)
      local fields = core.fields(part)
      fields.times, fields.shots = self.times, self.shots
      return part
    end
  end
end

plan.methods = failure.publish(Plan, core.extend("qhi.plan", Plan.__tostring))
OF_CHIP.__index, OF_CHIP.__tostring = plan.methods, Plan.__tostring
rows.PLAN.__index, rows.PLAN.__tostring = plan.methods, Plan.__tostring

return plan
