-- What a fit asks of a protocol: the ranges of its parameters, the steps of a row, and its derived values.
local check = require "qhi.base.check"
local definition = require "qhi.protocol.definition"
local failure = require "qhi.base.failure"
local library = require "qhi.protocol.library"
local limits = require "qhi.protocol.limits"
local script = require "qhi.protocol.script"
local steps = require "qhi.protocol.steps"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local protocols = {}

---@alias qhi.RowValues table<string, number|string>

local PARAMETERS, ROW, SCAN = script.strict "parameter", script.strict "column", script.strict "numeric column"

---A copy that the script may change, and in which an unknown name is a mistake.
---@param values table
---@param strict table
---@return table
local function for_script(values, strict)
  local copy = {}
  for name, value in pairs(values) do
    copy[name] = value
  end
  return setmetatable(copy, strict)
end

---@param value any a protocol, or the name of one in the library
---@param name string the argument
---@return qhi.Protocol
function protocols.resolve(value, name)
  if check.class(value) == "qhi.protocol" then
    return value
  end
  if not library.protocols[value] then
    check.fail(name, "a qhi.protocol, or one of " .. table.concat(library.NAMES, ", "), value)
  end
  return library.protocols[value] --[[@as qhi.Protocol]]
end

---Values this near, relative to their size, differ only by rounding.
local SAME_VALUE = 1e-12

---The step is the gap that one in this many are within. So one close pair, such as a row at 0 beside a scan that
---starts just after it, does not set the step.
local GAPS_PER_STEP = 8

---@param rows qhi.RowValues[]
---@param name string
---@return { min: number, max: number, step: number }
local function extent_of(rows, name)
  local seen, gaps = {}, {}
  for _, row in ipairs(rows) do
    seen[row[name]] = true
  end
  local values = text.sorted_keys(seen)
  local low, high = values[1] + 0.0, values[#values] + 0.0
  local size = math.max(-low, high)
  for k = 2, #values do
    if values[k] - values[k - 1] > SAME_VALUE * math.max(-values[k - 1], values[k]) then
      gaps[#gaps + 1] = values[k] - values[k - 1] + 0.0
    end
  end
  table.sort(gaps)
  return { min = low, max = high, step = gaps[math.ceil(#gaps / GAPS_PER_STEP)] or size }
end

---@param protocol qhi.Protocol
---@param rows qhi.RowValues[]
---@param held table<string, any>|true? parameters that will not be searched for, whose ranges may be empty; or all
---@param is_signal boolean? whether the rows hold readings in place of counts
---@return qhi.Range[] sorted by name
function protocols.ranges(protocol, rows, held, is_signal)
  if #rows > limits.ROWS then
    failure.raise("too_large", ("%d rows are past a protocol's limit of %d"):format(#rows, limits.ROWS))
  elseif #rows == 0 then
    failure.raise("incomplete", "there are no rows")
  end
  local parameters, position = protocol.parameters, script.definition(protocol.parameters) or protocol.position
  if type(parameters) ~= "table" or getmetatable(parameters) then
    local scan = { signal = is_signal or false } ---@type table<string, any>
    for name, column in pairs(protocol.columns) do
      scan[name] = column.unit ~= "text" and extent_of(rows, name) or nil
    end
    parameters = script.call(position, nil, parameters --[[@as function]], setmetatable(scan, SCAN))
  end
  local ranges = protocol.model and parameters
    or script.call(position, nil, definition.ranges, parameters, protocol.columns)
  for _, range in ipairs(ranges) do
    if not definition.is_open(range) and held ~= true and not (held and held[range.name]) then
      failure.raise("incomplete", ("%swith these rows %s. Sweep a column that shows it, or hold it with `set`")
        :format(protocol.name and "" or position or "", definition.describe(range)))
    end
  end
  return ranges
end

---@param protocol qhi.Protocol
---@param p table<string, qhi.Value>
---@param row qhi.RowValues
---@return qhi.Steps for Program:add, which checks their terms, sites and levels
function protocols.steps(protocol, p, row)
  local given = script.call(protocol.position, row, protocol.steps, for_script(p, PARAMETERS), for_script(row, ROW))
  local finished, list = pcall(steps.list, given, "what `steps` returns")
  if not finished then
    script.call(script.definition(protocol.steps) or protocol.position, row, error, list, 0)
  end
  list.row = row
  return list
end

---Calls a user's function of the parameters, as `derived` and `fit:derive` have them.
---@param formula function
---@param p table
---@param name string
---@return qhi.Value
function protocols.formula(formula, p, name)
  local position = script.definition(formula)
  local value = script.call(position, nil, formula, for_script(p, PARAMETERS))
  if type(value) ~= "number" and not symbols.is(value) then
    script.mistake(position, ("%s: expected it to return a number, or a formula of the parameters, got %s")
      :format(name, check.describe(value)))
  end
  return value
end

---@param protocol qhi.Protocol
---@param p table<string, qhi.Value>
---@return table<string, { value: qhi.Value, unit: string? }>
function protocols.derived(protocol, p)
  local derived = {}
  for _, name in ipairs(text.sorted_keys(protocol.derived)) do
    local entry = protocol.derived[name]
    derived[name] = { value = protocols.formula(entry.formula, p, "derived: " .. name), unit = entry.unit }
  end
  return derived
end

return protocols
