-- Opens the counts table of a live run, and cuts off a circuit that a crash left torn.
local AppendFile = require "qhi.base.append_file"
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local plans = require "qhi.experiment.plan"
local new_journal = require "qhi.experiment.journal"
local rows = require "qhi.experiment.rows"

---@param file qhi.AppendFile
---@param plan qhi.Plan
---@return qhi.Counts held
---@return string? repaired what the file should hold, if it is new or torn
local function read(file, plan)
  local table_format = require "qhi.formats.table"
  local source = files.read(file.path) --[[@as string]]
  local header = table_format.header(plan)
  local whole = source == "" and table_format.marks(plan) .. header or source
  if not ("\n" .. whole):find("\n" .. header, 1, true) then
    failure.bad_data("%s: can only append to a table headed %s", file.name, header:sub(1, -2))
  end
  local held, intact = failure.within(file.name .. ": ", table_format.read, whole, { plan = plan })
  whole = whole:sub(1, intact)
  whole = whole:sub(-1) == "\n" and whole or whole .. "\n"
  if whole == source then
    return held
  end
  return table_format.read(whole, { plan = plan }), whole
end

---The file is read under its lock. A repair replaces it, so it is then locked and read again.
---@param path string
---@param name string
---@param plan qhi.Plan
---@param may_repair boolean
---@return qhi.AppendFile
---@return qhi.Counts held
local function open_file(path, name, plan, may_repair)
  local file, is_wanted = AppendFile.open(path, name), false
  local _ <close> = setmetatable({}, { __close = function() return is_wanted or file:close() end })
  local held, repaired = read(file, plan)
  if repaired and not may_repair then
    failure.bad_data("%s: the journal is cut off", name)
  elseif repaired then
    files.write(file.path, repaired)
    if files.place(file.path).replaceable then
      return open_file(path, name, plan, false)
    end
  end
  is_wanted = true
  return file, held
end

---Makes the file if it is new.
---@param path string
---@param plan qhi.Plan
---@param options { channels: string[]? }? of its readings, if it keeps no counts
---@return qhi.Journal
local function open(path, plan, options)
  check.is(path, "qhi.journal: path", "string")
  plans.check(plan, "qhi.journal: plan")
  options = check.options(options, "qhi.journal", { "channels" })
  if options.channels ~= nil then
    plan = rows.with_channels(plan, options.channels, "qhi.journal: channels")
  end
  local file, held = open_file(path, path, plan, true)
  local function write(alone)
    return require("qhi.formats.table").lines(alone, 1)
  end
  return new_journal(plan, held, file, function() return open_file(file.path, path, plan, false) end,
    plan.column_names and write)
end

return open
