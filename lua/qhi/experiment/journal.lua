-- The counts file of a live run. Each circuit is on the disk before the next one starts, under a comment that says how
-- many rows it has, so that one torn by a crash is recognised and run again.
local check = require "qhi.base.check"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"

---@class qhi.Journal
---@field counts qhi.Counts all that the file holds
---@field private plan qhi.Plan
---@field package file qhi.AppendFile?
---@field package write (fun(counts: qhi.Counts): string)? as lines, where their storage cannot say
---@field package reopen fun(): qhi.AppendFile, qhi.Counts
local Journal = { __name = "qhi.journal" }

---@return fun(): qhi.Circuit?
function Journal:missing()
  return check.is(self, "journal:missing", "qhi.journal").counts:missing(self.plan)
end

---@param some qhi.Counts
---@param all qhi.Counts
---@return boolean
local function are_among(some, all)
  for circuit in some:circuits() do
    local outcomes = all:get(circuit) or {}
    for outcome, count in pairs(some:get(circuit) or {}) do
      if outcomes[outcome] ~= count then
        return false
      end
    end
  end
  return true
end

---If the file has changed but holds the same counts, as after `journal.counts:save`, the journal goes on in it.
---@param self qhi.Journal
---@param file qhi.AppendFile
---@return qhi.AppendFile
local function current_file(self, file)
  if file:is_unchanged() then
    return file
  elseif not files.exists(file.path) then
    failure.raise("io", file.name .. ": the file was moved or removed while the journal was open")
  end
  local reopened, held = failure.attempt(self.reopen)
  if reopened then
    file:close()
    self.file = reopened
  end
  if not (reopened and are_among(held, self.counts) and are_among(self.counts, held)) then
    failure.raise("io", file.name .. ": the file was changed or replaced while the journal was open")
  end
  return reopened
end

---Bad results raise. A failure to write closes the journal; opening it again repairs the file.
---@param circuit qhi.Circuit
---@param results qhi.Outcomes
---@return true
function Journal:add(circuit, results)
  if not check.is(self, "journal:add", "qhi.journal").file then
    failure.mistake("journal:add: the journal is closed")
  end
  local alone = counts.add(counts.new(self.plan), circuit, results)
  local rows = (self.write or counts.check(alone, "journal:add").all_rows)(alone)
  local file, failed = failure.attempt(current_file, self, self.file)
  counts.add(self.counts, circuit, results)
  if file then
    local lines = select(2, rows:gsub("\n", ""))
    failed = select(2, failure.attempt(file.put, file, ("# qhi rows: %d\n%s"):format(lines, rows)))
  end
  if failed then
    self:close()
    failure.raise("io", failed.message .. "; journal.counts has every circuit, and can be saved under another name")
  end
  return true
end

function Journal:close()
  if check.is(self, "journal:close", "qhi.journal").file then
    self.file:close()
    self.file = nil
  end
end

Journal.__close, Journal.__index = Journal.close, failure.publish(Journal)

---@param plan qhi.Plan
---@param held qhi.Counts what the file holds so far
---@param file qhi.AppendFile
---@param reopen fun(): qhi.AppendFile, qhi.Counts opens and reads whatever then has the file's name
---@param write (fun(counts: qhi.Counts): string)?
---@return qhi.Journal
local function new(plan, held, file, reopen, write)
  core.fields(held).default_time = #plan.times == 1 and plan.times[1] or nil
  return setmetatable({ counts = held, plan = plan, file = file, reopen = reopen, write = write }, Journal)
end

return new
