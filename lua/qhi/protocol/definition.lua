-- qhi.protocol: checks each field of a script's table, and fills in the defaults.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local limits = require "qhi.protocol.limits"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local operators = require "qhi.protocol.operators"
local script = require "qhi.protocol.script"
local text = require "qhi.base.text"

local definition = {}

---@class qhi.ProtocolColumn
---@field unit "s"|"Hz"|"rad"|"number"|"text"
---@field default number|string?
---@field offset boolean? of `time`: false if the script itself allows for what an offset would do

---@class qhi.Range
---@field name string
---@field low number
---@field high number
---@field unit string?
---@field prior number[]? its mean and its sigma

---@class qhi.Protocol
---@field name string? if it is of the library
---@field levels integer[] by site
---@field columns table<string, qhi.ProtocolColumn>
---@field parameters table|function as the script gave them
---@field steps function
---@field probe string
---@field setting string
---@field derived table<string, { formula: function, unit: string? }>
---@field operators table<string, qhi.Matrix>
---@field model qhi.Model? if it only evolves under named terms. Its `parameters` then gives a list of ranges
---@field position string? of the call that made it
local Protocol = { __name = "qhi.protocol" }

---@param protocol qhi.Protocol
---@return string
function Protocol.__tostring(protocol)
  local columns = next(protocol.columns) and table.concat(text.sorted_keys(protocol.columns), ", ") or "no column"
  return ("protocol %son %s, against %s"):format(protocol.name and protocol.name .. " " or "",
    text.counted(#protocol.levels, "site"), columns)
end

local LONGEST_NAME, LONGEST_UNIT = 63, 31

---@param named any
---@param field string
---@param most integer
---@return string[] names sorted
local function names_in(named, field, most)
  if check.class(named) ~= "table" then
    check.fail(field, "a table by name", named)
  end
  for name in pairs(named) do
    if type(name) ~= "string" or #name > LONGEST_NAME or not name:find "^[A-Za-z][A-Za-z0-9_]*$" then
      check.fail(field, "names as keys: a letter, then letters, digits or _", name)
    end
  end
  local names = text.sorted_keys(named)
  if #names > most then
    failure.mistake(("%s: %d are past the limit of %d"):format(field, #names, most))
  end
  return names
end

---@param entry table
---@param name string
---@param keys table<any, boolean>
---@param form string
local function check_keys(entry, name, keys, form)
  for key in pairs(entry) do
    if not keys[key] then
      failure.mistake(("%s: unknown key %s; expected %s"):format(name, check.describe(key), form))
    end
  end
end

---@param fields table
---@return integer[]
local function levels_of(fields)
  if (fields.qubits == nil) == (fields.levels == nil) then
    failure.mistake("qhi.protocol: expected either qubits, such as 1, or levels, such as { 3, 3 }")
  end
  local levels = {}
  if fields.qubits ~= nil then
    for site = 1, check.integer(fields.qubits, "qhi.protocol: qubits", 1, limits.SITES) do
      levels[site] = 2
    end
    return levels
  end
  local dimension = 1
  for site, count in ipairs(check.list(fields.levels, "qhi.protocol: levels")) do
    levels[site] = check.integer(count, "qhi.protocol: the levels of a site", 2, limits.LEVELS)
    dimension = dimension * levels[site]
    if dimension > limits.DIMENSION then
      failure.mistake(("qhi.protocol: levels: their product is past the limit of %d"):format(limits.DIMENSION))
    end
  end
  return levels
end

---What a circuit, a prediction or a table of counts holds beside a protocol's columns.
local RESERVED = { probe = true, setting = true, shots = true, outcome = true, count = true, counts = true,
  nsigma = true, probabilities = true, errors = true, reading = true, signal = true, photons = true }

---@param name string
---@param given any
---@return qhi.ProtocolColumn
local function column_of(name, given)
  local where = "qhi.protocol: columns: " .. name
  if RESERVED[name] then
    failure.mistake(("%s: that name is qhi's own, as are %s"):format(where,
      table.concat(lists.without(text.sorted_keys(RESERVED), { name }), ", ")))
  end
  given = type(given) == "table" and given or { given }
  check_keys(given, where, { true, default = true, offset = name == "time" },
    'a unit, or such as { "rad", default = 0 }')
  local units = name == "time" and { "s", "number" } or { "s", "Hz", "rad", "number", "text" }
  local unit = check.one_of(given[1], where .. ": the unit, to which a file's is converted", units)
  if unit == "text" then
    check.optional(given.default, where .. ": default", "string")
  elseif given.default ~= nil then
    check.number(given.default, where .. ": default")
  end
  check.optional(given.offset, where .. ": offset", "boolean")
  return { unit = unit, default = given.default, offset = given.offset }
end

---@param unit any
---@param where string
---@return string? unit nil for a plain number
local function unit_of(unit, where)
  if unit ~= nil and (type(unit) ~= "string" or #unit > LONGEST_UNIT or not unit:find "^[^%c]+$") then
    check.fail(where .. ": unit", 'a short text, such as "Hz"', unit)
  end
  return unit ~= "number" and unit or nil
end

---One that a scan of no width makes infinite is left out.
---@param prior any
---@param where string
---@return number[]? prior its mean and its sigma
local function prior_of(prior, where)
  if prior == nil or check.is(prior, where, "table")[2] == math.huge then
    return nil
  end
  check_keys(prior, where, { true, true }, "{ value, error }")
  return { check.number(prior[1], where), check.positive(prior[2], where .. ": the error") }
end

---The ends may still be in the wrong order or not finite, which `definition.is_open` tells.
---@param parameters any
---@param columns table<string, qhi.ProtocolColumn>
---@return qhi.Range[] sorted by name
function definition.ranges(parameters, columns)
  return lists.map(names_in(parameters, "qhi.protocol: parameters", limits.PARAMETERS), function(name)
    local where, range, form = "qhi.protocol: parameters: " .. name, parameters[name], '{ low, high, unit = "Hz" }'
    if columns[name] then
      failure.mistake(where .. ": a column has that name too")
    elseif type(range) ~= "table" or type(range[1]) ~= "number" or type(range[2]) ~= "number" then
      check.fail(where, "a range of two numbers, " .. form, range)
    end
    check_keys(range, where, { true, true, unit = true, prior = true }, form)
    return { name = name, low = range[1] + 0.0, high = range[2] + 0.0, unit = unit_of(range.unit, where),
      prior = prior_of(range.prior, where .. ": prior") }
  end)
end

---@param range qhi.Range
---@return boolean
function definition.is_open(range)
  return range.low < range.high and range.high - range.low < math.huge
end

---@param range qhi.Range
---@return string
function definition.describe(range)
  return ("the range of %s is from %s to %s"):format(range.name, text.scalar(range.low), text.scalar(range.high))
end

---@param value any
---@return boolean
local function is_callable(value)
  return type(value) == "function" or core.call_metamethod(value) and true or false
end

---@param parameters any
---@param columns table<string, qhi.ProtocolColumn>
---@return table|function
local function parameters_of(parameters, columns)
  if is_callable(parameters) then
    return parameters
  end
  local copy = {}
  for _, range in ipairs(definition.ranges(parameters, columns)) do
    if not definition.is_open(range) then
      failure.mistake(("qhi.protocol: %s; expected finite ends that rise. The option `set` holds a parameter")
        :format(definition.describe(range)))
    end
    copy[range.name] = { range.low, range.high, unit = range.unit, prior = range.prior }
  end
  return copy
end

---@param fields table
---@param sites integer
---@return string probe
---@return string setting
local function labels_of(fields, sites)
  local probe, setting = fields.probe, fields.setting
  if probe ~= nil and (type(probe) ~= "string" or #probe ~= 2 * sites or probe:gsub("[XYZ][+-]", "") ~= "") then
    check.fail("qhi.protocol: probe", "one of Z+ Z- X+ X- Y+ Y- for each of " .. text.counted(sites, "site"), probe)
  elseif setting ~= nil and (type(setting) ~= "string" or #setting ~= sites or not setting:find "^I*[XYZ][IXYZ]*$") then
    check.fail("qhi.protocol: setting", ("X, Y, Z, or I if it is not read, for each of %s, and not only I")
      :format(text.counted(sites, "site")), setting)
  end
  return probe or ("Z+"):rep(sites), setting or ("Z"):rep(sites)
end

---@param derived any
---@return table<string, { formula: function, unit: string? }>
local function derived_of(derived)
  local all = {}
  for _, name in ipairs(names_in(derived, "qhi.protocol: derived", limits.PARAMETERS)) do
    local where, entry = "qhi.protocol: derived: " .. name, derived[name]
    if type(entry) ~= "table" or is_callable(entry) then
      entry = { entry }
    end
    check_keys(entry, where, { true, unit = true }, '{ function(p) ... end, unit = "s" }')
    all[name] = { formula = check.is(entry[1], where, "function"), unit = unit_of(entry.unit, where) }
  end
  return all
end

---@param given any
---@param levels integer[]
---@return table<string, qhi.Matrix>
local function operators_of(given, levels)
  local own, dimension = {}, operators.dimension(levels)
  for _, name in ipairs(names_in(given, "qhi.protocol: operators", limits.PARAMETERS)) do
    local where = "qhi.protocol: operators: " .. name
    if operators.is_spelt(name) or name == "re" then
      failure.mistake(where .. ": that name already has a meaning as a term")
    elseif dimension > limits.DENSE then
      failure.mistake(("%s: a matrix of dimension %d is past the limit of %d"):format(where, dimension, limits.DENSE))
    end
    own[name] = matrix.hermitian(given[name], where, dimension)
  end
  return own
end

---@param value any
---@return any
local function or_empty(value)
  return value == nil and {} or value
end

---@param fields table
---@return qhi.Protocol
function definition.new(fields)
  check.options(check.is(fields, "qhi.protocol", "table"), "qhi.protocol",
    { "name", "qubits", "levels", "columns", "parameters", "steps", "probe", "setting", "derived", "operators" })
  local levels, columns = levels_of(fields), {}
  for _, name in ipairs(names_in(or_empty(fields.columns), "qhi.protocol: columns", limits.COLUMNS)) do
    columns[name] = column_of(name, fields.columns[name])
  end
  local probe, setting = labels_of(fields, #levels)
  return setmetatable({
    name = check.optional(fields.name, "qhi.protocol: name", "string"),
    levels = levels,
    columns = columns,
    parameters = parameters_of(or_empty(fields.parameters), columns),
    steps = check.is(fields.steps, "qhi.protocol: steps", "function"),
    probe = probe,
    setting = setting,
    derived = derived_of(or_empty(fields.derived)),
    operators = operators_of(or_empty(fields.operators), levels),
    position = core.position(script.CALLER),
  }, Protocol)
end

return definition
