-- Tells a file's format from its content, and hands it to that reader with no option that it cannot honour.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"

local recognise = {}

local HEAD_BYTES, MOST_NESTED = 1 << 16, 2

local TABLE_OPTIONS = { time = true, plan = true, columns = true, probe = true, setting = true, shots = true,
  calibration_points = true }

local FORMATS = {
  csv = { title = "a table", honours = TABLE_OPTIONS },
  records = { title = "a list of records", honours = TABLE_OPTIONS },
  qiskit = { title = "a Qiskit dump", honours = { time = true, times = true, plan = true } },
  pygsti = { title = "a pyGSTi file", honours = { time = true, gate = true } },
  forest = { title = "a forest-benchmarking file", honours = { time = true } },
  npy = { title = "a NumPy array", honours = { time = true, plan = true } },
  fit = { title = "a saved fit", honours = {} },
}
FORMATS.qiskit6 = FORMATS.qiskit

local FLAGS = {
  { "times", "a list of times" }, { "time", "--time" }, { "plan", "--plan" }, { "columns", "--column" },
  { "probe", "--probe" }, { "setting", "--setting" }, { "shots", "--shots" },
  { "calibration_points", "--calibration-points" },
}

---@param format string
---@param options qhi.ReadOptions
local function check_honoured(format, options)
  if options.gate and not FORMATS[format].honours.gate then
    failure.bad_data("a gate can be named only in a pyGSTi file, and this is not one")
  end
  for _, flag in ipairs(FLAGS) do
    if options[flag[1]] and not FORMATS[format].honours[flag[1]] then
      failure.bad_data("this is %s, to which %s cannot apply", FORMATS[format].title, flag[2])
    end
  end
end

local UNREAD = {
  ["\xd0\xcf\x11\xe0"] = "an old .xls workbook, or one with a password: save it as .xlsx or CSV",
  MATLAB = "a MATLAB file: write its counts to CSV",
  PAR1 = "a Parquet file: write it to CSV",
  ["\x80\4\x95"] = "a Python pickle, which only Python can read: write its counts to CSV or JSON",
  ["\x80\5\x95"] = "a Python pickle, which only Python can read: write its counts to CSV or JSON",
  BZh9 = "compressed with bzip2: unpack it, or use gzip",
  ["\xfd7zXZ"] = "compressed with xz: unpack it, or use gzip",
  ["\x28\xb5\x2f\xfd"] = "compressed with zstd: unpack it, or use gzip",
}

---@param head string
local function check_readable(head)
  for magic, what in pairs(UNREAD) do
    if head:sub(1, #magic) == magic and (magic ~= "MATLAB" or head:find "^MATLAB %d%.%d MAT") then
      failure.bad_data("this is %s", what)
    end
  end
end

---@param head string
---@return "json"|"pygsti"|"csv"
local function text_format(head)
  if head:find "^%s*%[%s*[{[%]]" and not head:find "^%s*%[%][^\n]*%d" or head:find '^%s*{%s*"'
    or head:find '^%s*%[%s*["%d-][^%a]*%]%s*$' or head:find "^%s*{%s*}%s*$" then
    return "json"
  elseif head:find("##", 1, true) and (head:find "##%s*Columns%s*=" or head:find "##%s*Outcomes%s*=")
    or head:find("\ntimes:", 1, true) and head:find "\ntimes:[^\n]*\noutcomes:" then -- a plain search is far quicker
    return "pygsti"
  end
  for line in head:gmatch "[^\r\n]+" do
    if not line:find "^%s*#" and line:find "%S" then
      return line:find "^%s*[{(G[]%S*%s+[01]+:%S" and "pygsti" or "csv"
    end
  end
  return "csv"
end

---The size past which a file that starts so is not worth reading. Qiskit's `memory` is passed over, and does not count.
---@param head string
---@return integer? most_bytes
---@return string? what
function recognise.limit(head)
  local format = text_format(head:gsub("^\xef\xbb\xbf", ""))
  if format == "json" and not head:find '"memory"' then
    return json.MOST_BYTES, "JSON"
  elseif format == "pygsti" then
    return require("qhi.formats.pygsti").MOST_BYTES, "a pyGSTi file"
  end
  return nil
end

---@param value any[] a list's first entry
---@return string
local function json_format(value)
  local first = type(value[1]) == "table" and value[1] or {}
  local metadata = type(first.metadata) == "table" and first.metadata or {}
  if type(first.setting) == "string"
    and (first.setting:find "\u{2192}" or first.total_counts and first.expectation) then
    return "forest"
  elseif metadata.p_idx or metadata.m_idx or metadata.state_label or metadata.composite_metadata then
    return "qiskit"
  end
  return "records"
end

---Reads CSV that was made from something else, whose lines have another name.
---@param source string
---@param options qhi.ReadOptions
---@param name_of fun(line: integer): string
---@return qhi.Counts
local function read_converted(source, options, name_of)
  local function renamed(message)
    return (message:gsub("line (%d+)", function(line) return name_of(tonumber(line)) end))
  end
  check_honoured("csv", options)
  local decoded = memo.call(options.memo, core.decode, source)
  local read, failed = failure.attempt(require("qhi.formats.table").read, decoded, options)
  if not read then
    failure.raise(failed.code, renamed(failed.message))
  end
  for _, warning in ipairs(read.warnings or {}) do
    warning.message = renamed(warning.message)
  end
  return read
end

---Every shot may be listed under `memory`, which is passed over unless some record has no counts beside it.
---@param source string|qhi.Bytes
---@return any
local function read_written(source)
  local value = json.read(source, "memory")
  local function lacks_counts(record) return type(record) == "table" and record.memory and not record.counts end
  return type(value) == "table" and lists.find(value, lacks_counts) and json.read(source) or value
end

---@param source string|qhi.Bytes
---@return any
local function read_columns(source)
  local value, has_skipped = json.read_columns(source, "memory")
  local function lacks_counts()
    for k in pairs(value.memory) do
      if not value.counts[k] then
        return true
      end
    end
    return false
  end
  if has_skipped and (not (value[0] and value.memory and value.counts) or lacks_counts()) then
    return (json.read_columns(source))
  end
  return value
end

---@class qhi.Converted CSV that was made from named columns
---@field source string
---@field record_of fun(line: integer): integer?

---@param source string|qhi.Bytes
---@param options qhi.ReadOptions
---@return qhi.Converted? converted nil for a saved fit
local function convert_records(source, options)
  local records, value = require "qhi.formats.records", read_columns(source)
  if type(value) == "table" and value.qhi_fit and not options.format then
    return nil
  end
  local frame = require("qhi.formats.frames").of_json(value, options) or records.refuse(value)
  local csv, record_of = records.as_csv(frame, options)
  if not require("qhi.formats.table.header").is_in(csv, options) then
    records.refuse(value)
  end
  return { source = csv, record_of = record_of }
end

---@param converted qhi.Converted
---@param options qhi.ReadOptions
---@param row string what a row was
---@param header string and what the header was
---@return qhi.Counts
local function read_named_columns(converted, options, row, header)
  return read_converted(converted.source, options, function(line)
    return converted.record_of(line) and ("%s %d"):format(row, converted.record_of(line)) or header
  end)
end

---@param source string|qhi.Bytes
---@param format string
---@param options qhi.ReadOptions
---@return qhi.Loaded
local function read_json(source, format, options)
  if format == "json" then
    local first = memo.call(options.memo, json.read_first, source, "memory")
    if require("qhi.formats.chip").is_count_list(first, options.plan) then
      check_honoured("qiskit", options)
      return require("qhi.formats.chip").from_count_list(json.read(source), options)
    end
    format = json_format(first)
  end
  local converted = format == "records" and memo.call(options.memo, convert_records, source, options)
  if converted then
    check_honoured(format, options)
    return read_named_columns(converted, options, "record", "the keys")
  end
  format = format == "records" and "fit" or format
  check_honoured(format, options)
  local value = memo.call(options.memo, read_written, source)
  if format == "fit" and (type(value) ~= "table" or not value.qhi_fit) then
    failure.bad_data("this is not a saved fit")
  end
  return require("qhi.formats." .. format:gsub("6", "")).read(value, options)
end

---@param archive qhi.Zip
---@param main string
---@param options qhi.ReadOptions
---@return string[] names
---@return string[] tables the names of those that hold one
---@return table<string, string> texts
local function convert_sheets(archive, main, options)
  local names, text_of = require("qhi.formats.xlsx").sheets(archive, main)
  local texts = {}
  local tables = lists.filter(names, function(name)
    texts[name] = text_of(name)
    return require("qhi.formats.table.header").is_in(core.decode(texts[name]), options)
  end)
  return names, tables, texts
end

---Sheets that hold no table, such as notes, are passed over.
---@param archive qhi.Zip
---@param main string
---@param options qhi.ReadOptions
---@return qhi.Counts
local function read_workbook(archive, main, options)
  local names, tables, texts = memo.call(options.memo, convert_sheets, archive, main, options)
  if #names == 0 then
    failure.bad_data("the workbook has no sheets")
  end
  local offered = options.choice.wanted.sheet and names or tables[1] and tables or { names[1] }
  local chosen, parts = options.choice:among("sheet", offered), {}
  local used = options.choice.used
  for k, name in ipairs(chosen) do
    options.choice.used = lists.merged(used)
    parts[k] = { name = "sheet " .. name, counts = failure.within(("sheet %s: "):format(name), read_converted,
      texts[name], options, function(line) return "row " .. line end) }
  end
  return require "qhi.formats.join"(parts, true)
end

---@param archive qhi.Zip
---@param options qhi.ReadOptions
---@return qhi.Converted
local function convert_arrays(archive, options)
  local frame = require("qhi.formats.npz").frame(archive, options)
  local source, record_of = require("qhi.formats.records").as_csv(frame, options)
  return { source = source, record_of = record_of }
end

---@param archive qhi.Zip
---@param options qhi.ReadOptions
---@return qhi.Loaded
local function read_arrays(archive, options)
  local npz = require "qhi.formats.npz"
  if not npz.holds_columns(archive, options) then
    local bytes = npz.one_array(archive, options)
    check_honoured("npy", options)
    return require("qhi.formats.npy").read(bytes, options)
  end
  return read_named_columns(memo.call(options.memo, convert_arrays, archive, options), options, "entry", "the arrays")
end

---Folders, and the hidden files that a Mac adds, are no members.
---@param bytes string|qhi.Bytes
---@return qhi.Zip
---@return string[] members
---@return string? workbook the path of its main part
local function open_archive(bytes)
  local archive = require("qhi.formats.zip").open(bytes)
  local members = lists.filter(archive.names, function(name)
    return not (name:find "[/\\]$" or name:find "^__MACOSX/" or ("/" .. name):find "/%.[^/]*$")
  end)
  return archive, members, require("qhi.formats.xlsx").find(archive)
end

---@param archive qhi.Zip
---@return table<string, string> contents by name, each unpacked when it is first asked for
local function contents_of(archive)
  return setmetatable({}, { __index = function(contents, name)
    contents[name] = archive:read(name)
    return contents[name]
  end })
end

---HDF5's signature may follow a block of the user's own, of 512 bytes times a power of 2.
---@param head string
---@return boolean
local function is_hdf5_or_netcdf(head)
  local offset = 0
  while offset < #head and head:sub(offset + 1, offset + 8) ~= "\x89HDF\r\n\x1a\n" do
    offset = math.max(512, 2 * offset)
  end
  return offset < #head or head:find "^\x89HDF" ~= nil or head:find "^CDF[\1\2\5]" ~= nil
end

---@param bytes string|qhi.Bytes
---@param options qhi.ReadOptions
---@return qhi.Counts
local function read_labelled_arrays(bytes, options)
  local made = require("qhi.formats.arrays").as_table(bytes, options)
  local read = read_converted(made.csv, options, made.name_of)
  for _, note in ipairs(made.notes) do
    require("qhi.experiment.counts").remark(read, note)
  end
  return read
end

---@param bytes string|qhi.Bytes
---@param options qhi.ReadOptions
---@param depth integer
---@return qhi.Loaded
local function read_archive(bytes, options, depth)
  local archive, members, workbook = memo.call(options.memo, open_archive, bytes)
  if workbook then
    return read_workbook(archive, workbook, options)
  elseif archive:has "content.xml" or archive:has "[Content_Types].xml" or #members == 0 then
    failure.bad_data("this compressed file is no .xlsx workbook and holds no counts: save the sheet as .xlsx or CSV")
  elseif not lists.find(members, function(name) return not name:find "%.npy$" end) then
    return read_arrays(archive, options)
  end
  local name = options.choice:one_of("member", members)
  local content = memo.call(options.memo, contents_of, archive)[name]
  return failure.within(name .. ": ", recognise.read, content, options, depth + 1)
end

---@param bytes string|qhi.Bytes
---@param options qhi.ReadOptions
---@param depth integer? how many times it has been unpacked
---@return qhi.Loaded
function recognise.read(bytes, options, depth)
  local head = bytes:sub(1, HEAD_BYTES)
  depth = depth or 0
  if depth > MOST_NESTED then
    failure.raise("too_large", ("the file is compressed more than %d times over"):format(MOST_NESTED))
  elseif head:find "^\x1f\x8b" then
    return recognise.read(memo.call(options.memo, require("qhi.formats.inflate").gzip, bytes), options, depth + 1)
  elseif head:find "^PK\3\4" or head:find "^PK\5\6" then
    return read_archive(bytes, options, depth)
  elseif options.format == "npy" or not options.format and head:find "^\x93NUMPY" then
    check_honoured("npy", options)
    return require("qhi.formats.npy").read(bytes, options)
  end
  check_readable(head)
  if is_hdf5_or_netcdf(head) then
    return read_labelled_arrays(bytes, options)
  end
  local source = memo.call(options.memo, core.decode, bytes)
  head = source:sub(1, HEAD_BYTES)
  if #source == #head and not head:find "%S" then
    failure.bad_data("the file is empty")
  end
  local format = options.format or memo.call(options.memo, text_format, head)
  if format ~= "csv" and format ~= "pygsti" then
    return read_json(source, format, options)
  end
  check_honoured(format, options)
  if format == "pygsti" then
    return require("qhi.formats.pygsti").read(source, options)
  end
  return (require("qhi.formats.table").read(source, options))
end

return recognise
