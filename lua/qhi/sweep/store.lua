-- A sweep's folder. sweep.txt names the format and the script. Each process appends to a log of its own in tasks/, one
-- line a task with a checksum, so a line torn by a kill is simply not there. A log opens with the version of its qhi.
local checksums = require "qhi.base.checksums"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local lists = require "qhi.base.lists"
local tasks = require "qhi.sweep.tasks"
local text = require "qhi.base.text"
local version = require "qhi.version"

local store = {}

local FORMAT = "qhi sweep 1\n"

local VERSION_OF_UNMARKED_LOGS = "0.1.0"

---In the order in which they are written.
local TABLES = { "means.csv", "slopes.csv", "results.csv" }

---@alias qhi.TaskResult { fields: table<string, qhi.Scalar>?, failure: string?, version: string? }

local SPECIAL = { nan = 0 / 0, inf = math.huge, ["-inf"] = -math.huge }

---@param source string
---@return string
local function escape(source)
  return (source:gsub("[^%w_.+-]", function(byte) return ("%%%02x"):format(byte:byte()) end))
end

---@param source string
---@return string
local function unescape(source)
  return (source:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end))
end

---@param index integer
---@param outcome qhi.TaskResult
---@return string
local function encode(index, outcome)
  local parts = { index, outcome.failure and "failed " .. escape(outcome.failure) or "done" }
  for _, name in ipairs(text.sorted_keys(outcome.fields or {})) do
    local value = outcome.fields[name]
    parts[#parts + 1] = ("%s=%s:%s"):format(escape(name), math.type(value) or type(value), escape(text.scalar(value)))
  end
  local line = table.concat(parts, " ")
  return ("\n%s #%x\n"):format(line, tasks.hash(line))
end

local DECODERS = {
  integer = function(spelt) return math.tointeger(tonumber(spelt)) end,
  float = function(spelt) return SPECIAL[spelt] or text.parse(spelt) end,
  boolean = function(spelt) return spelt == "true" end,
  string = function(spelt) return spelt end,
}

---@param line string
---@return integer? index
---@return qhi.TaskResult?
function store.decode(line)
  local body, sum = line:match "^(%d+ [^#]*) #(%x+)$"
  if not body or tonumber(sum, 16) ~= tasks.hash(body) then
    return nil
  end
  local index, reason, fields = tonumber(body:match "%d+"), body:match "^%d+ failed (.*)", {}
  for name, kind, spelt in body:gmatch " ([^ =]*)=(%a+):(%S*)" do
    fields[unescape(name)] = (DECODERS[kind] or DECODERS.string)(unescape(spelt))
  end
  return index, reason and { failure = unescape(reason) } or { fields = fields }
end

---@class qhi.Store
---@field folder string
---@field log file*? made when there is something to put in it
local Store = {}
Store.__index = Store

function Store:__close()
  return self.log and self.log:close()
end

---@param folder string
---@param fingerprint string
---@return qhi.Store
function store.open(folder, fingerprint)
  local manifest, expected = folder .. "/sweep.txt", FORMAT .. fingerprint .. "\n"
  local known = files.exists(manifest) and files.read(manifest)
  if known and known ~= expected then
    failure.raise("changed", known:sub(1, #FORMAT) == FORMAT
      and ("%s holds tasks of another script, or of this one before it changed: use a new folder, or remove that one")
      :format(folder)
      or ("%s is not in a format that this qhi knows"):format(manifest))
  end
  for _, name in ipairs(lists.joined(TABLES, { "tasks/claims", "tasks/checksums" })) do
    -- Another process may have begun meanwhile, and it writes the manifest first.
    if not known and files.exists(folder .. "/" .. name) and not files.exists(manifest) then
      failure.raise("changed", ("%s has a %s that no sweep wrote: use a new folder"):format(folder, name))
    end
  end
  files.make_folder(folder .. "/tasks")
  if not known then
    files.write(manifest, expected)
  end
  return setmetatable({ folder = folder }, Store)
end

---@param index integer
---@param outcome qhi.TaskResult
function Store:add(index, outcome)
  local line = encode(index, outcome)
  if not self.log then
    self.log = files.open_new(function(number) return ("%s/tasks/%d.log"):format(self.folder, number) end)
    line = ("qhi %s\n%s"):format(version, line)
  end
  files.put(self.log, line, self.folder)
end

---What all ranks have finished. A success stands over a failure, and a later failure over an earlier.
---@param first_tries boolean? the first outcome of each task stands instead
---@return table<integer, qhi.TaskResult>
---@return integer bytes which grow whenever a rank adds a task
function Store:read(first_tries)
  local outcomes, bytes = {}, 0
  local logs = lists.filter(files.list(self.folder .. "/tasks"), function(name) return name:find "^%d+%.log$" end)
  for _, name in ipairs(lists.sorted(logs, function(name) return tonumber(name:match "%d+") end)) do
    local log = files.read(self.folder .. "/tasks/" .. name)
    local written_by = log:match "^qhi (%S+)\n" or VERSION_OF_UNMARKED_LOGS
    bytes = bytes + #log
    for line in log:gmatch "[^\n]+" do
      local index, outcome = store.decode(line)
      local earlier = outcomes[index]
      if index and outcome and not (earlier and (earlier.fields or first_tries)) then
        outcomes[index], outcome.version = outcome, written_by
      end
    end
  end
  return outcomes, bytes
end

---@alias qhi.SweepTables table<string, string> by file name

---Fails if a table in the folder is someone else's, or has been edited.
---Version 0.1.0 listed no checksums. Its tables are those that the logs give, before or after tasks were tried again.
---@param tables_of fun(outcomes: table<integer, qhi.TaskResult>): qhi.SweepTables
function Store:check_tables(tables_of)
  local list, found = self.folder .. "/tasks/checksums", {}
  for _, name in ipairs(TABLES) do -- before the list is read, since a writer adds to that first
    local path = self.folder .. "/" .. name
    found[name] = files.place(path).replaceable and files.exists(path) and files.read(path) or ""
  end
  local listed = checksums.read_list(list) or {}
  for _, name in ipairs(TABLES) do
    local sum = checksums.of(found[name])
    if found[name] ~= "" and not listed[sum] then
      if found[name] ~= tables_of((self:read()))[name] and found[name] ~= tables_of((self:read(true)))[name] then
        failure.raise("changed", ("%s/%s is not as the sweep wrote it, so it is kept: move it away, and run the sweep "
          .. "again. Its finished tasks are kept too"):format(self.folder, name))
      end
      checksums.add_to_list(list, { sum })
    end
  end
end

---@param tables qhi.SweepTables
function Store:write_tables(tables)
  local sums = lists.map(TABLES, function(name) return checksums.of(tables[name]) end)
  checksums.add_to_list(self.folder .. "/tasks/checksums", sums)
  for _, name in ipairs(TABLES) do
    files.write(self.folder .. "/" .. name, tables[name])
  end
end

return store
