-- Counts: what came back from each circuit. Up to 20 qubits a circuit has a cell for every outcome, and past that it
-- keeps the bitstrings that were seen. Those with a protocol's columns are rows in Lua.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local plans = require "qhi.experiment.plan"
local protocols = require "qhi.protocol"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local counts = {}

---@alias qhi.Outcomes table<string, number>|number[] counts by outcome, or a list in outcome order
---@alias qhi.Warning { code: string, message: string }
---@alias qhi.TypedCounts qhi.Row[]|table<string, table<string, qhi.Outcomes>>

---@class qhi.Row
---@field probe string
---@field setting string
---@field time number?
---@field counts qhi.Outcomes? or else one outcome and its count
---@field outcome string?
---@field count number?

counts.NO_TIME = "No time was given, so the time is 1: H is in radians per gate."

---@class qhi.Storage
---@field add fun(to: qhi.Counts, probe: string, setting: string, time: number, results: table)
---@field get fun(of: qhi.Counts, probe: string, setting: string, time: number): table<string, number>?, number?
---@field circuit fun(of: qhi.Counts, index: integer): qhi.Circuit?
---@field times fun(of: qhi.Counts): number[]
---@field all_rows fun(of: qhi.Counts): string as lines of a table

---@type qhi.Storage
local CELLS = {
  add = core.counts_add,
  get = core.counts_get,
  times = core.counts_times,
  all_rows = function(of) return (core.write_table(of, 1)) end,
  circuit = function(of, index)
    local circuit, _, lost = core.counts_circuit(of, index)
    if circuit then
      circuit.shots = circuit.shots + lost
    end
    return circuit
  end,
}

local STORAGES = { ["qhi.counts"] = CELLS, [chip_counts.CLASS] = chip_counts }

---@param value any
---@return qhi.Storage? storage nil unless the value is counts
function counts.storage(value)
  return getmetatable(value) == rows.COUNTS and rows or STORAGES[check.class(value)]
end

---Counts in either storage. What needs a cell for every outcome checks for the class qhi.counts instead.
---@param value any
---@param name string
---@return qhi.Storage
function counts.check(value, name)
  local storage = counts.storage(value)
  if not storage then
    check.fail(name, "a qhi.counts", value)
  end
  return storage --[[@as qhi.Storage]]
end

---Adds something that every fit of these counts will repeat: a doubt if it has a code, else a note.
---@param noted qhi.Counts
---@param message string
---@param code string?
function counts.remark(noted, message, code)
  local fields, kind = core.fields(noted), code and "warnings" or "notes"
  fields[kind] = fields[kind] or {}
  table.insert(fields[kind], code and { code = code, message = message } or message)
end

---@param self qhi.Counts
---@param circuit any
---@param name string
---@return string probe
---@return string setting
---@return any time or else the values of all the columns
local function labels_of(self, circuit, name)
  if rows.is(self) then
    return rows.labels_of(self, circuit, name)
  end
  check.is(circuit, name .. ": circuit", "table")
  local time = circuit.time == nil and (self.default_time or 1) or circuit.time
  return check.is(circuit.probe, name .. ": probe", "string"), check.is(circuit.setting, name .. ": setting", "string"),
    check.number(time, name .. ": time", 0)
end

---@param typed qhi.TypedCounts
---@return qhi.Row[]
local function rows_of(typed)
  if typed[1] ~= nil or next(typed) == nil then
    return check.list(typed, "qhi.counts")
  end
  local listed = {}
  for probe, settings in pairs(typed) do
    for setting, results in pairs(check.is(settings, "qhi.counts: probe " .. tostring(probe), "table")) do
      listed[#listed + 1] = { probe = probe, setting = setting, counts = results }
    end
  end
  return listed
end

---@param experiment qhi.Plan|qhi.Counts
---@return qhi.Counts empty of its probes and settings
function counts.like(experiment)
  if rows.is(experiment) then
    return rows.new(rows.COUNTS, experiment)
  elseif experiment.dimension then
    return core.counts(experiment.probes, experiment.measure)
  end
  return chip_counts.new(experiment.qubits)
end

---@param first any the first row, whose labels tell the sets if there is no plan
---@param plan qhi.Plan?
---@return qhi.Counts
local function empty_for(first, plan)
  if plan ~= nil then
    return counts.like(plans.check(plan, "qhi.counts: plan"))
  end
  local qubits = chip_counts.wide_setting(check.is(first, "qhi.counts: row 1", "table").setting)
  return qubits and chip_counts.new(qubits) or core.counts(failure.within("row 1: ", core.sets_from_labels,
    check.is(first.probe, "qhi.counts: row 1: probe", "string"),
    check.is(first.setting, "qhi.counts: row 1: setting", "string")))
end

---A chip's labels are too long for a message.
---@param self qhi.Counts
---@param format string with places for a probe and a setting
---@param probe string
---@param setting string
---@return string
local function mention(self, format, probe, setting)
  return self.dimension and format:format(probe, setting) or ""
end

---@param typed qhi.TypedCounts
---@param options { plan: qhi.Plan?, time: number? }
---@return qhi.Counts
local function from_typed(typed, options)
  local listed = rows_of(typed)
  local made, timed = empty_for(listed[1], options.plan), 0
  local add = counts.check(made, "qhi.counts").add
  core.fields(made).default_time = options.time ~= nil and check.time(options.time, "qhi.counts: time") or nil
  for k, row in ipairs(listed) do
    local name = "qhi.counts: row " .. k
    local probe, setting, time = labels_of(made, row, name)
    check.options(row, name, { "probe", "setting", "time", "shots", "counts", "outcome", "count" })
    local results = row.counts or { [check.is(row.outcome, name .. ": outcome", "string")] = row.count or false }
    failure.within(("row %d%s: "):format(k, mention(made, " (probe %s, setting %s)", probe, setting)), add,
      made, probe, setting, time, check.is(results, name, "table"))
    timed = timed + (row.time and 1 or 0)
  end
  if timed == 0 and not options.time then
    counts.remark(made, counts.NO_TIME)
  elseif timed < #listed and not options.time then
    failure.raise("bad_data", "only some of the rows have a time")
  end
  return made
end

---@param typed table[]
---@param options { protocol: any, plan: qhi.WithColumns?, set: table? }
---@return qhi.Counts
local function for_protocol(typed, options)
  local plan = options.plan
  check.options(options, "qhi.counts of a protocol", plan and { "plan" } or { "protocol", "set" })
  local protocol = protocols.resolve(plan and plan.protocol or options.protocol, "qhi.counts: protocol")
  if plan then
    return rows.of(typed, protocol, rows.set_of(plan))
  end
  return rows.of(typed, protocol, check.options(options.set, "qhi.counts: set", text.sorted_keys(protocol.columns)))
end

---@param flat number[]
---@return string
local function as_doubles(flat)
  local packed = {}
  for k, count in ipairs(check.list(flat, "qhi.counts: the counts")) do
    packed[k] = ("=d"):pack(check.is(count, "qhi.counts: count " .. k, "number"))
  end
  return table.concat(packed)
end

---@param plan qhi.Plan
---@param cells string|number[]|nil
---@return qhi.Counts
local function for_plan(plan, cells)
  if cells and not plan.dimension then
    failure.mistake("qhi.counts: a flat list has a cell for every outcome, so it stops at 20 qubits")
  elseif cells and rows.is(plan) then
    return rows.from_cells(plan --[[@as qhi.WithColumns]], cells)
  elseif type(cells) == "string" then
    return core.array_to_counts(cells, 0, "u", 4, false, false, { math.max(1, #cells // 4) }, plan)
  elseif cells then
    return core.array_to_counts(as_doubles(cells), 0, "f", 8, false, false, { #cells }, plan)
  end
  local made = counts.like(plan)
  core.fields(made).default_time = #plan.times == 1 and plan.times[1] or nil
  return made
end

---Empty counts for a plan; counts for a plan from a flat list, or from a string of 32-bit integers; or counts typed
---by hand. The options come last.
---@param source qhi.Plan|qhi.TypedCounts
---@param more string|number[]|{ plan: qhi.Plan?, time: number?, unit: qhi.Unit? }|nil
---@param options { unit: qhi.Unit? }? after a plan's counts
---@return qhi.Counts
function counts.new(source, more, options)
  local made
  if type(source) == "table" and not plans.is(source) then
    options = check.options(more, "qhi.counts", { "plan", "time", "unit", "protocol", "set" })
    if options.protocol ~= nil or rows.is(options.plan) then
      return for_protocol(source, options)
    end
    made = from_typed(source, check.options(options, "qhi.counts with no protocol", { "plan", "time", "unit" }))
  elseif not plans.is(source) then
    check.fail("qhi.counts", "a plan or a table of counts", source)
  elseif type(more) == "table" and (type(next(more)) == "string" or not source.dimension and not next(more)) then
    return counts.new(source, nil, more)
  elseif more ~= nil and type(more) ~= "string" and type(more) ~= "table" then
    check.fail("qhi.counts: the packed counts", "a string or a list", more)
  else
    options = check.options(options, "qhi.counts", { "unit", "channels" })
    if options.channels ~= nil then
      check.options(options, "qhi.counts of a signal", { "channels" })
      return for_plan(rows.with_channels(source, options.channels, "qhi.counts: channels"), more)
    end
    made = for_plan(source, more)
  end
  ---@cast options table
  if rows.is(made) then
    check.options(options, "qhi.counts of a protocol, whose times are in s", {})
  else
    core.fields(made).unit = units.check(options.unit, "qhi.counts: unit")
  end
  return made
end

---Counts with a cell for every outcome, or a table of them typed by hand.
---@param value qhi.Counts|qhi.TypedCounts
---@param name string
---@return qhi.Counts
function counts.from(value, name)
  if type(value) == "table" and not getmetatable(value) then
    return from_typed(value, {})
  end
  return rows.refuse(check.is(value, name, "qhi.counts"), name)
end

---@param times number[] ascending
function counts.check_times(times)
  local shortest, longest = times[times[1] == 0 and 2 or 1], times[#times]
  if shortest and (shortest < 1e-100 or longest > 1e100 or longest > 1e12 * shortest) then
    failure.raise("too_large", "times must lie from 1e-100 to 1e100, and within a factor of 1e12")
  end
end

---The times above 0 that have shots.
---@param measured qhi.Counts
---@return number[]
function counts.evolution_times(measured)
  local times = counts.check(measured, "counts").times(measured)
  if times[1] == 0 then
    table.remove(times, 1)
  end
  if #times == 0 then
    failure.raise("incomplete", "there are no counts at a time above 0: add circuits that evolve")
  end
  counts.check_times(times)
  return times
end

---The time to analyse: the one asked for, or the only one above 0.
---@param measured qhi.Counts
---@param asked number?
---@param name string
---@return number
function counts.one_time(measured, asked, name)
  if asked ~= nil then
    return check.number(asked, name .. ": time", 0)
  end
  local times = counts.evolution_times(measured)
  if #times > 1 then
    failure.bad_data("the counts hold %d times: choose one", #times)
  end
  return times[1]
end

---@class qhi.Counts
---@field probes qhi.Probes
---@field measure qhi.Measure
---@field dimension integer absent past 20 qubits
---@field qubits integer?
---@field unit qhi.Unit? of the times, if it is known
---@field other_unit string? that the times have, if qhi cannot convert it
---@field protocol qhi.Protocol? these three are of counts with columns: see row_store.lua
---@field rows qhi.StoredRow[]?
---@field column_names string[]?
---@field default_time number? of a circuit that is added without one
---@field observation qhi.ObservationKind? if they hold readings
---@field repeats qhi.Repeats? that were added up
---@field notes string[]?
---@field warnings qhi.Warning[]?
---@operator len: integer
local Counts = {}

---@return string
function Counts:__tostring()
  return "counts of " .. plans.describe(self)
end

---Adds to a circuit. Bad results raise, and change nothing.
---@param circuit qhi.Circuit
---@param results qhi.Outcomes
---@return qhi.Counts self
function Counts:add(circuit, results)
  local storage = counts.check(self, "counts:add")
  local probe, setting, time = labels_of(self, circuit, "counts:add")
  failure.blame_caller("counts:add: " .. mention(self, "probe %s, setting %s: ", probe, setting), storage.add,
    self, probe, setting, time, check.is(results, "counts:add: results", "table"),
    self.observation and circuit.shots)
  return self
end

---@param circuit qhi.Circuit
---@return table<string, number>? seen the outcomes with counts, those that leaked too; nil if the circuit is absent
---@return number? shots
function Counts:get(circuit)
  local storage = counts.check(self, "counts:get")
  local seen, shots = failure.blame_caller("", storage.get, self, labels_of(self, circuit, "counts:get"))
  return seen, shots
end

---By time, then probe, then setting. Those with columns come in the order in which they were added.
---@return fun(): qhi.Circuit?
function Counts:circuits()
  local storage, index = counts.check(self, "counts:circuits"), 0
  return function()
    index = index + 1
    return (storage.circuit(self, index))
  end
end

---@return number[] times that have shots, ascending
function Counts:times()
  return (counts.check(self, "counts:times").times(self))
end

---The circuits of a plan that still lack shots, each with the shots that it lacks.
---@param plan qhi.Plan
---@return fun(): qhi.Circuit?
function Counts:missing(plan)
  local circuits = plans.check(plan, "counts:missing: plan"):circuits()
  counts.check(self, "counts:missing")
  if not (self.dimension and plan.dimension) then
    check.integer(plan.qubits, "counts:missing: the plan's qubits", self.qubits, self.qubits)
  end
  return function()
    for circuit in circuits do
      circuit.shots = circuit.shots - (select(2, self:get(circuit)) or 0)
      if circuit.shots > 0.5 then
        return circuit
      end
    end
  end
end

counts.add, counts.labels_of = Counts.add, labels_of
counts.methods = failure.publish(Counts, core.extend("qhi.counts", Counts.__tostring))
setmetatable(core.extend(chip_counts.CLASS, Counts.__tostring), { __index = counts.methods })
rows.COUNTS.__index, rows.COUNTS.__tostring = counts.methods, Counts.__tostring

return counts
