-- The files that a command reads, and the flags that say how.
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local load = require "qhi.formats.load"
local protocol = require "qhi.cli.protocol"
local relabel = require "qhi.formats.relabel"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local input = {}

---Those that say how a file was read.
input.FLAGS =
  { "time", "unit", "plan", "format", "gate", "select", "pool", "column", "probe", "setting", "shots", "relabel",
    "calibration_points" }

---@param command table
function input.declare(command)
  command:argument("files", "Counts: a table (CSV, .xlsx, JSON records), Qiskit, pyGSTi, forest-benchmarking, .npy or "
    .. ".npz, or any of them in gzip; - for standard input. Several files are read as one."):args "+":argname "FILE"
  command:option("--time", "The evolution time, for a file that records none (default 1), such as 20 or 20ns. A list "
    .. "gives one for each file, or each experiment of a Qiskit batch."):argname "T"
    :convert(function(given) return text.parse(given) or given end)
  command:option("--unit", "The unit of the times, if the file does not say: s, ms, us or ns."):argname "UNIT"
  command:option("--plan", "A Lua script that returns the plan, for your own labels or a .npy array.")
    :argname "PLAN.lua"
  command:option("--format", "One of " .. table.concat(load.FORMATS, ", ") .. " (default: by content)."):argname "F"
  command:option("--gate", "The gate to identify in a pyGSTi file, such as Gx."):argname "NAME"
  command:option("--select", "Read one experiment of several, such as qubit=q0, sheet=Rabi or experiment=0.")
    :argname "KEY=VALUE":count "*"
  command:option("--pool", "Add up the rows that this column tells apart."):argname "COLUMN":count "*"
  command:option("--column", "Read a column by another heading, such as time=len or p1=signal.")
    :argname "HEADING=NAME":count "*"
  command:option("--probe", "The probe of every row, for a table with no such column."):argname "LABEL"
  command:option("--setting", "The setting of every row, likewise."):argname "LABEL"
  command:option("--shots", "The shots of every circuit, likewise."):argname "N":convert(arguments.integer)
  command:option("--relabel", "Mend the labels: " .. table.concat(relabel.NAMES, ", ") .. "."):argname "LIST"
  command:option("--calibration-points", "The last N rows of a signal are |0> and then |1>, in equal shares.")
    :argname "N":convert(arguments.integer)
  command:option("--target", "Give the fidelity to a gate (x, h, cz, cnot, ...), to terms, or to a .npy unitary.")
    :argname "GATE"
  command:option("--threads", "At most this many threads of qhi's own."):argname "N":convert(arguments.integer)
  command:flag("--json", "Print JSON.")
end

---@param path string
---@return string
local function name_of(path)
  return path == "-" and "standard input" or path
end

---@param options table
---@return string
function input.name(options)
  return text.some(lists.map(options.files, name_of))
end

---@param listed string?
---@return string[]
local function entries_of(listed)
  local entries = {}
  for entry in (listed and listed .. "," or ""):gmatch "%s*(.-)%s*," do
    entries[#entries + 1] = entry
  end
  return entries
end

---The times in the unit of --unit, or else in that of the last one that has one: 1,2us is both in microseconds.
---@param options table
---@return number[] times
---@return qhi.Unit? unit
local function times_of(options)
  local unit = options.unit and (units.named(options.unit) or check.one_of(options.unit, "--unit", units.NAMES))
  local entries = entries_of(options.time and text.scalar(options.time))
  for k = #entries, 1, -1 do
    unit = unit or select(2, units.split(entries[k]))
  end
  return lists.map(entries, function(entry)
    local digits, own = units.split(entry)
    local time = text.parse(digits) and text.parse(units.shifted(digits, own and units.shift(own, unit) or 0))
    return check.time(time or failure.mistake(("--time: expected a number, got '%s'"):format(entry)), "--time")
  end), unit
end

---@param options table
---@return number? time if one was given, and no more
---@return qhi.Unit? unit
function input.time(options)
  local times, unit = times_of(options)
  return #times == 1 and times[1] or nil, unit
end

---@param given string[]
---@param flag string
---@param example string
---@return table<string, string[]>?
local function pairs_of(given, flag, example)
  local values = {}
  for _, pair in ipairs(given) do
    local several = pair:find "^[^=,]+=[^=,]*,[^=,]+=" -- else a comma is part of the value
    for _, entry in ipairs(several and entries_of(pair) or { pair }) do
      local key, value = entry:match "^([^=]+)=(.*)$"
      if not key then
        failure.mistake(("%s: expected a pair such as %s, got '%s'"):format(flag, example, entry))
      end
      values[key] = lists.joined(values[key] or {}, { value })
    end
  end
  return next(values) and values
end

---@param options table
---@return qhi.LoadOptions
local function load_options(options)
  local times, unit = times_of(options)
  local how = { time = times[1] and times, unit = unit, format = options.format, gate = options.gate,
    probe = options.probe, setting = options.setting, shots = options.shots,
    calibration_points = options.calibration_points,
    select = pairs_of(options.select, "--select", "qubit=q0"),
      columns = pairs_of(options.column, "--column", "time=len"),
    pool = options.pool[1] and entries_of(table.concat(options.pool, ",")),
    relabel = options.relabel and relabel.check(entries_of(options.relabel), "--relabel") }
  for heading, names in pairs(how.columns or {}) do
    how.columns[heading] = #names == 1 and names[1] or failure.mistake(("--column: %s is given twice"):format(heading))
  end
  how.plan = options.plan and arguments.script(options.plan, "qhi.plan")
  local used = protocol.listed(options)
  how.protocol, how.set = used[2] and used or used[1], protocol.set_columns(options, used)
  if used[2] and #used ~= #options.files then
    failure.mistake(("--protocol: there are %d for %s: give one for all, or one for each"):format(#used,
      text.counted(#options.files, "file")))
  elseif used[1] and how.plan then
    failure.mistake "--protocol cannot go with --plan"
  end
  local finished, problem = pcall(load.check, how, "")
  if not finished then
    failure.mistake((tostring(problem):gsub("^: columns", "--column"):gsub("^: calibration_", "--calibration-")
      :gsub("^: ", "--")))
  end
  return how
end

---@class qhi.Input files that have been read from the disk, and can be parsed several times
---@field sources qhi.Source[]
---@field options qhi.LoadOptions

---@param options table
---@return qhi.Input
function input.open(options)
  local how, seen = load_options(options), {}
  return { options = how, sources = lists.map(options.files, function(path)
    seen[path] = not seen[path] or failure.mistake(("%s is given twice"):format(name_of(path)))
    return path == "-" and load.source_of(io.stdin, name_of(path)) or load.source(path)
  end) }
end

---@param counts qhi.Counts
---@return boolean
local function has_shots(counts)
  if counts.rows then
    return lists.find(counts.rows, function(row) return row.shots > 0 end) ~= nil
  end
  return #counts:times() > 0
end

---@param opened qhi.Input
---@param key string? in lower case, to select by as well
---@param value string?
---@return qhi.Loaded
function input.parse(opened, key, value)
  local select = {}
  for other, values in pairs(opened.options.select or {}) do
    select[other:lower()] = values
  end
  select = lists.merged(select, key and { [key] = value } or {})
  local loaded = load.sources(opened.sources, lists.merged(opened.options, { select = select }))
  for k, one in ipairs(check.class(loaded) == "table" and loaded or { loaded }) do
    if check.class(one):find "counts$" and #one > 0 and not has_shots(one) then
      failure.raise("incomplete", ("%s: this is a plan whose counts are not filled in yet: run its %s, and write down "
        .. "what each gave"):format(opened.sources[k].name, text.counted(#one, "circuit")))
    end
  end
  return loaded
end

---@param options table
---@return qhi.Loaded
function input.read(options)
  return input.parse(input.open(options))
end

return input
