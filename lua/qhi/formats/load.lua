-- Reads users' files, recognising the format by content. Each reader is loaded when it is first needed.
local check = require "qhi.base.check"
local choice = require "qhi.formats.choice"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local protocols = require "qhi.protocol"
local recognise = require "qhi.formats.recognise"
local relabel = require "qhi.formats.relabel"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local load = {}

load.FORMATS = { "csv", "records", "qiskit", "qiskit6", "pygsti", "forest", "npy", "fit" }

---@class qhi.LoadOptions
---@field format string?
---@field time number|number[]? for files that record none; a list has one for each file, or each experiment of a batch
---@field unit qhi.Unit? of the times
---@field plan qhi.Plan? defines a user's own labels, and the axes of a .npy array
---@field gate string? the process, in a pyGSTi file
---@field select table<string, qhi.Scalar|qhi.Scalar[]>? one experiment of several
---@field pool string|string[]? what may differ between the rows that are added up
---@field columns table<string, string>? from a heading that qhi knows to the column that is read by it
---@field probe string? for a table that has no such column
---@field setting string?
---@field shots integer?
---@field protocol qhi.Protocol|string|(qhi.Protocol|string)[]|nil whose columns are read; a list has one for each file
---@field set table<string, any>? columns that are the same in all rows
---@field relabel string|string[]? mistakes to undo
---@field calibration_points integer? the last rows of a signal, which are |0> and then |1>

---@class qhi.ReadOptions: qhi.LoadOptions as a reader gets them
---@field time number?
---@field protocol qhi.Protocol?
---@field times number[]? if several were given
---@field choice qhi.Selection?
---@field memo qhi.Memo?

---@alias qhi.Loaded qhi.Counts|qhi.Fit|qhi.Matrix
---@alias qhi.Source { name: string?, bytes: string|qhi.Bytes }

local OPTIONS = {
  "format", "time", "unit", "plan", "gate", "select", "pool", "columns", "probe", "setting", "shots", "relabel",
  "protocol", "set", "calibration_points",
}

---@param given any one value, a list of them, or nil
---@param name string
---@return any[]
local function as_list(given, name)
  return type(given) == "table" and check.list(given, name) or { given }
end

---@param options table which have been checked
---@return qhi.Protocol[]
local function protocols_of(options)
  return check.class(options.protocol) == "table" and options.protocol or { options.protocol }
end

---@param options table
---@param name string
---@return table options with each protocol in place of its name
local function with_protocols(options, name)
  local given, plan = options.protocol, options.plan
  if given ~= nil and plan ~= nil then
    failure.mistake(name .. ": give a protocol or a plan, not both")
  elseif given == nil and check.optional(options.set, name .. ": set", "table") then
    failure.mistake(name .. ": set needs a protocol")
  elseif given == nil then
    return options
  end
  check.optional(options.set, name .. ": set", "table")
  local function resolve(one) return protocols.resolve(one, name .. ": protocol") end
  local is_list = check.class(given) == "table"
  return lists.merged(options,
    { protocol = is_list and lists.map(check.list(given, name .. ": protocol"), resolve) or resolve(given) })
end

---@param options table
---@param name string
local function check_names(options, name)
  for key, values in pairs(check.optional(options.select, name .. ": select", "table") or {}) do
    check.is(key, name .. ": select: a key", "string")
    for _, value in ipairs(as_list(values, name .. ": select")) do
      check.is(value, name .. ": select: " .. key, type(value) == "number" and "number" or "string")
    end
  end
  for _, key in ipairs(type(options.pool) == "table" and options.pool or { options.pool }) do
    check.is(key, name .. ": pool", "string")
  end
  for role, column in pairs(check.optional(options.columns, name .. ": columns", "table") or {}) do
    local heading = require("qhi.formats.table.headings").read(check.is(role, name .. ": columns", "string"))
    check.is(column, name .. ": columns: " .. role, "string")
    local is_protocols = lists.find(protocols_of(options), function(protocol) return protocol.columns[role] end)
    if not (heading.kind or heading.reading or next(heading.ranks) or is_protocols) then
      check.fail(name .. ": columns", "a heading such as time, probe, setting, outcome, count, p1, <Z> or signal", role)
    end
  end
end

---@param options qhi.LoadOptions?
---@param name string
---@return qhi.LoadOptions
function load.check(options, name)
  options = with_protocols(check.options(options, name, OPTIONS), name)
  if check.class(options.plan) ~= "qhi.chip_plan" then
    check.optional(options.plan, name .. ": plan", "qhi.plan")
  end
  for _, key in ipairs { "gate", "probe", "setting" } do
    check.optional(options[key], name .. ": " .. key, "string")
  end
  for _, time in ipairs(as_list(options.time, name .. ": time")) do
    check.time(time, name .. ": time")
  end
  check.integer(options.shots == nil and 1 or options.shots, name .. ": shots", 1, 1 << 52)
  local points = options.calibration_points
  if points ~= nil and check.integer(points, name .. ": calibration_points", 2, 1 << 30) % 2 ~= 0 then
    check.fail(name .. ": calibration_points", "an even number, since half are |0> and half |1>", points)
  end
  check.one_of(options.format == nil and "csv" or options.format, name .. ": format", load.FORMATS)
  units.check(options.unit, name .. ": unit")
  relabel.check(options.relabel, name .. ": relabel")
  check_names(options, name)
  return options
end

---@param loaded qhi.Loaded
---@param unit qhi.Unit?
local function settle_unit(loaded, unit)
  if check.class(loaded) == "qhi.fit" then
    loaded.unit = units.agreed(loaded.unit, unit)
  elseif check.class(loaded) ~= "qhi.matrix" and not rows.is(loaded) then
    core.fields(loaded).unit = units.agreed(loaded.unit or unit and loaded.other_unit, unit)
  end
end

---@param source qhi.Source
---@param options qhi.ReadOptions
---@return qhi.Loaded
local function read_source(source, options)
  return failure.within(source.name and source.name .. ": " or "", function()
    local loaded = recognise.read(source.bytes, options)
    options.choice:check_all_used()
    settle_unit(loaded, options.unit)
    if options.protocol and check.class(loaded) == "qhi.counts" and not rows.is(loaded) then
      return rows.of(loaded, options.protocol, options.set)
    end
    return loaded
  end)
end

---@param sources qhi.Source[]
---@return string[]
local function names_of(sources)
  return lists.map(sources, function(source) return source.name end)
end

---@param sources qhi.Source[]
---@param options qhi.LoadOptions
---@param listing string? only find the values of this key
---@return qhi.Loaded|string[]
local function read_sources(sources, options, listing)
  local times = type(options.time) == "table" and options.time or { options.time }
  if #sources > 1 and #times > 1 and #times ~= #sources then
    failure.bad_data("there are %d times for %d files: give one for each", #times, #sources)
  end
  local of_files, parts, listed = choice.new(options), {}, {}
  local chosen = #sources > 1 and of_files:offer("file", memo.call(options.memo, names_of, sources))
  for k, source in ipairs(sources) do
    if not chosen or lists.find(chosen, function(name) return name == source.name end) then
      local own = lists.merged(options, { choice = choice.new(options) })
      own.time = times[#sources > 1 and #times > 1 and k or 1]
      own.times = #sources == 1 and #times > 1 and times or nil
      own.choice.listing, own.choice.used.file = listing, #sources > 1 or nil
      local loaded, failed = failure.attempt(read_source, source, own)
      listed[#listed + 1] = own.choice.listed or not loaded and error(failed) or nil
      parts[#parts + 1] = { name = source.name, counts = loaded }
    end
  end
  return listing and lists.joined(table.unpack(listed))
    or require "qhi.formats.join"(parts, of_files.pooled.file == true)
end

---The options of each file of a joint fit. A column that is named for another file's protocol is left out.
---@param sources qhi.Source[]
---@param options qhi.LoadOptions
---@return qhi.LoadOptions[]
local function apart(sources, options)
  local listed = protocols_of(options)
  if #listed ~= #sources then
    failure.bad_data("there are %d protocols for %s: give one for each", #listed, text.counted(#sources, "file"))
  end
  return lists.map(listed, function(protocol)
    local own = lists.merged(options, { protocol = protocol, columns = options.columns and {} })
    for role, column in pairs(options.columns or {}) do
      local is_others = not protocol.columns[role] and lists.find(listed, function(one) return one.columns[role] end)
      own.columns[role] = not is_others and column or nil
    end
    return own
  end)
end

---@param sources qhi.Source[]
---@param options qhi.LoadOptions which have been checked
---@return qhi.Loaded|qhi.Counts[] loaded a list, if there is a list of protocols
function load.sources(sources, options)
  if check.class(options.protocol) == "table" then
    return lists.map(apart(sources, options), function(own, k)
      local loaded = load.sources({ sources[k] }, own)
      if rows.is(loaded) then
        loaded.file = sources[k].name
      end
      return loaded
    end)
  end
  local loaded, names = read_sources(sources, options), relabel.check(options.relabel, "relabel")
  if options.set and rows.is(loaded) then
    loaded.set = options.set
  end
  if names[1] then
    loaded = relabel.undone(loaded, names)
    counts.remark(loaded, ("Relabelled: %s."):format(table.concat(names, ", ")))
  end
  return loaded
end

---The values by which `select` can take each experiment.
---@param sources qhi.Source[]
---@param options qhi.LoadOptions
---@param key string
---@return string[]
function load.groups(sources, options, key)
  if key == "file" and #sources > 1 then
    return names_of(sources)
  end
  if check.class(options.protocol) == "table" then
    sources, options = { sources[1] }, apart(sources, options)[1]
  end
  local seen = {}
  return lists.filter(read_sources(sources, options, key), function(value)
    local same = text.parse(value) or value
    seen[same] = (seen[same] or 0) + 1
    return seen[same] == 1
  end)
end

---A file past the limit of its format is refused before it takes any memory.
---@param file file*
---@param name string
---@return qhi.Source
function load.source_of(file, name)
  return { name = name, bytes = files.read_all(file, name, true, recognise.limit) }
end

---@param path string
---@return qhi.Source
function load.source(path)
  files.check_path(path)
  local file <close>, problem = io.open(path, "rb")
  return load.source_of(file or failure.raise("io", problem), path)
end

---@param bytes string the content of a file
---@param options qhi.LoadOptions?
---@return qhi.Loaded
function load.parse(bytes, options)
  return load.sources({ { bytes = check.is(bytes, "qhi.parse: bytes", "string") } }, load.check(options, "qhi.parse"))
end

---@param paths string|string[]
---@param options qhi.LoadOptions?
---@return qhi.Loaded
function load.file(paths, options)
  options = load.check(options, "qhi.load")
  return load.sources(lists.map(type(paths) == "table" and check.list(paths, "qhi.load: path") or { paths or false },
    function(path) return load.source(check.is(path, "qhi.load: path", "string")) end), options)
end

return load
