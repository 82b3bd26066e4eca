-- The flags --protocol, --set and --over, which several commands share.
local arguments = require "qhi.cli.arguments"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local library = require "qhi.protocol.library"
local lists = require "qhi.base.lists"
local protocols = require "qhi.protocol"
local qhi = require "qhi"
local quantities = require "qhi.base.quantities"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local typed = require "qhi.cli.typed"

local protocol = {}

---@param command table
---@param more string what else there is to say of --protocol
function protocol.declare(command, more)
  command:option("--protocol", "What was done in each row: a name that `qhi protocols` lists, or your own script."
    .. more):argname "NAME|FILE.lua":count "*"
  command:option("--set", "Give a column for all rows, or hold a parameter, as in length=40ns. With an error, as in "
    .. "rabi=8.0(1)MHz, it is a prior."):argname "NAME=VALUE":count "*"
end

---@param given string
---@return qhi.Protocol
local function named(given)
  if library.protocols[given] then
    return library.protocols[given]
  elseif not given:find "%.lua$" then -- so that a data file which follows the flag by mistake is never run
    failure.mistake(("--protocol: expected a script whose name ends in .lua, or one of %s; got '%s'")
      :format(table.concat(library.NAMES, ", "), given))
  end
  local own = arguments.script(given, "qhi.protocol")
  own.name = own.name or given:match "[^/]*$"
  return own
end

---Each script is run once, however many files it serves.
---@param options table
---@return qhi.Protocol[]
function protocol.listed(options)
  if not options.protocols then
    local known = {}
    options.protocols = {}
    for _, given in ipairs(options.protocol or {}) do
      for _, name in ipairs(files.exists(given) and { given } or text.split(given)) do
        known[name] = known[name] or named(name)
        table.insert(options.protocols, known[name])
      end
    end
  end
  return options.protocols
end

---@param given string[] each NAME=VALUE, or several joined by commas
---@param flag string
---@param example string
---@return table<string, string>
local function assignments(given, flag, example)
  local written = {}
  for _, entry in ipairs(given[1] and text.split(table.concat(given, ",")) or {}) do
    local name, value = entry:match "^([^=]-)%s*=%s*(.+)$"
    if not name or written[name] then
      failure.mistake(("%s: expected values such as %s, each once, got '%s'"):format(flag, example, entry))
    end
    written[name] = value
  end
  return written
end

---@param options table
---@param used qhi.Protocol[]
---@return table<string, string>? columns that --set gives, as they were typed
function protocol.set_columns(options, used)
  if options.set and options.set[1] and not used[1] then
    failure.mistake "--set needs --protocol"
  end
  local columns = {}
  for name, written in pairs(assignments(options.set or {}, "--set", "length=40ns")) do
    local owner = lists.find(used, function(one) return one.columns[name] end)
    if owner then
      local value = require("qhi.experiment.row_values").column
      columns[name] = failure.blame_caller("--set ", value, written, name, owner.columns[name].unit)
    end
  end
  return used[1] and columns or nil
end

---@param experiments qhi.WithColumns[] counts or plans, each with its protocol
---@return table<string, string|false> units of all their parameters; false for a plain number
function protocol.parameter_units(experiments)
  local found = {}
  for _, experiment in ipairs(experiments) do
    local values = lists.map(experiment.rows, function(row) return row.values end)
    for _, range in ipairs(protocols.ranges(experiment.protocol, values, true)) do
      found[range.name] = range.unit or false
    end
  end
  return found
end

---@param written table<string, string>
---@param known table<string, string|false> see parameter_units
---@param flag string
---@param has_priors boolean? whether a value with an error is kept as both
---@return table<string, any>
local function in_own_units(written, known, flag, has_priors)
  local values = {}
  for _, name in ipairs(text.sorted_keys(written)) do
    if known[name] == nil then
      failure.mistake(("%s: the protocol has no %s %s; its parameters are %s"):format(flag,
        has_priors and "column or parameter" or "parameter", name,
        next(known) and text.some(text.sorted_keys(known)) or "none"))
    end
    local value, error = typed.parameter(written[name], known[name] or nil, ("%s %s"):format(flag, name))
    values[name] = has_priors and error and { value, error } or value
  end
  return values
end

---@param given string? as in "rabi=8MHz,resonance=5.12GHz"
---@param known table<string, string|false>
---@param flag string
---@return table<string, number>?
function protocol.values(given, known, flag)
  if given then
    return in_own_units(assignments(given ~= "none" and { given } or {}, flag, "rabi=8MHz"), known, flag)
  end
end

---@param options table
---@param experiments qhi.WithColumns[]
---@param known table<string, string|false>
---@return table<string, number|number[]>? set the parameters that --set holds, or gives a prior
function protocol.set_parameters(options, experiments, known)
  local written = assignments(options.set or {}, "--set", "length=40ns")
  for name in pairs(written) do
    if known[name] == nil and lists.find(experiments, function(one) return one.columns[name] end) then
      written[name] = nil
    end
  end
  return next(written) and in_own_units(written, known, "--set", true) or nil
end

---@param written string
---@param name string
---@param unit qhi.ColumnUnit
---@return any[]
local function swept(written, name, unit)
  if unit == "text" then
    return text.split(written)
  end
  local values, word = typed.sweep(written)
  local scale = values and word and quantities.unit(word) or nil
  if not values then
    failure.mistake(("--over %s: %s"):format(name, word))
  elseif scale and scale.base ~= unit then
    failure.mistake(("--over %s: expected %s, got '%s'")
      :format(name, quantities.NOUNS[unit] or "bare numbers", written))
  end
  return lists.map(values or {}, function(value) return scale and quantities.converted(value, scale) or value end)
end

---The plan that --protocol, --over and --set describe. --times, --probes and --settings are short for --over.
---@param options table
---@return qhi.Plan
function protocol.plan(options)
  local listed = protocol.listed(options)
  if listed[2] then
    failure.mistake "a plan has one --protocol"
  end
  local given, over = lists.copy(options.over), {}
  for flag, name in pairs { times = "time", probes = "probe", settings = "setting" } do
    given[#given + 1] = options[flag] and ("%s=%s"):format(name, options[flag])
  end
  for _, entry in ipairs(given) do
    local name, written = entry:match "^%s*([^=]-)%s*=%s*(.+)$"
    local column = (name == "probe" or name == "setting") and { unit = "text" } or listed[1].columns[name]
    if not name or over[name] then
      failure.mistake(("--over: expected a sweep such as time=0:400ns:51, one for each column, got '%s'"):format(entry))
    elseif not column then
      failure.mistake(("--over: the protocol has no column %s; it has %s"):format(name,
        next(listed[1].columns) and text.some(text.sorted_keys(listed[1].columns)) or "none"))
    end
    over[name] = swept(written, name, column.unit)
  end
  local set = protocol.set_columns(options, listed) or {}
  for _, name in ipairs(text.sorted_keys(listed[1].columns)) do
    if over[name] and set[name] then
      failure.mistake(("%s is given both by --over and by --set"):format(name))
    elseif not (over[name] or set[name] or listed[1].columns[name].default) then
      failure.mistake(("the protocol needs the column %s: give --over %s=FIRST:LAST:COUNT, or --set %s=VALUE")
        :format(name, name, name))
    end
  end
  return terminal.need(terminal.with_arguments(qhi.plan,
    { protocol = listed[1], over = over, set = set, shots = options.shots }))
end

return protocol
