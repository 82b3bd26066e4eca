-- The plan of a protocol: every combination of some values of its columns, or a list of rows.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local protocols = require "qhi.protocol"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local NAME, USUAL_SHOTS = "qhi.plan", 1000

---@class qhi.RowPlanOptions
---@field protocol qhi.Protocol|string
---@field over table<string, any>? a list of values for each column, and for `probe` and `setting`
---@field circuits table[]? or else just these rows, each with its own shots
---@field set table<string, any>? columns that are the same in all rows
---@field shots integer? of each circuit

---Every combination, with the time changing fastest.
---@param over any
---@param protocol qhi.Protocol
---@return table[] circuits
local function combinations(over, protocol)
  local names = lists.joined({ "probe", "setting" }, lists.without(text.sorted_keys(protocol.columns), { "time" }))
  names[#names + 1] = protocol.columns.time and "time"
  check.options(check.is(over, NAME .. ": over", "table"), NAME .. ": over", names)
  local axes, count = {}, 1.0
  for _, name in ipairs(names) do
    local values = over[name]
    if values ~= nil then
      values = type(values) == "table" and check.list(values, NAME .. ": over: " .. name) or { values }
      axes[#axes + 1], count = { name = name, values = values }, count * #values
    end
  end
  rows.check_size(count)
  local circuits = {}
  for index = 1, count do
    local circuit, rest = {}, index - 1
    for k = #axes, 1, -1 do
      local values = axes[k].values
      circuit[axes[k].name], rest = values[rest % #values + 1], rest // #values
    end
    circuits[index] = circuit
  end
  return circuits
end

---@param options qhi.RowPlanOptions
---@return qhi.Plan
local function new(options)
  check.options(options, NAME, { "protocol", "over", "circuits", "set", "shots" })
  local protocol = protocols.resolve(options.protocol, NAME .. ": protocol")
  if options.over ~= nil and options.circuits ~= nil then
    failure.mistake(NAME .. ": give over or circuits, not both")
  end
  check.options(options.set, NAME .. ": set", text.sorted_keys(protocol.columns))
  local shots = check.integer(options.shots == nil and USUAL_SHOTS or options.shots, NAME .. ": shots", 1, 1 << 52)
  local circuits = options.circuits
  if circuits == nil then
    circuits = combinations(options.over == nil and {} or options.over, protocol)
  end
  local given = rows.typed_columns(circuits, NAME .. ": circuits", protocol)
  local made = rows.new(rows.PLAN, failure.blame_caller(NAME .. ": ", rows.shape, protocol, given, options.set))
  for k, circuit in ipairs(circuits) do
    local name = options.circuits and ("%s: circuit %d"):format(NAME, k) or NAME .. ": over"
    local row = rows.enter(made, rows.labels_of(made, rows.with_defaults(circuit, protocol, given), name))
    if row.shots > 0 and not options.circuits then
      failure.mistake(name .. ": expected each value once")
    end
    local own = circuit.shots == nil and shots or check.integer(circuit.shots, name .. ": shots", 1, 1 << 52)
    row.shots = row.shots + own
  end
  return rows.finish_plan(made)
end

return new
