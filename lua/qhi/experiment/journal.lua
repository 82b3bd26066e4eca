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
---@field private path string
---@field private file file*?
local Journal = { __name = "qhi.journal" }

---@return fun(): qhi.Circuit?
function Journal:missing()
  return check.is(self, "journal:missing", "qhi.journal").counts:missing(self.plan)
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
  local rows = counts.check(alone, "journal:add").all_rows(alone)
  counts.add(self.counts, circuit, results)
  local _, failed = failure.attempt(files.put, self.file,
    ("# qhi rows: %d\n%s"):format(select(2, rows:gsub("\n", "")), rows), self.path)
  if failed then
    self:close()
    error(failed)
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

---@param path string
---@param plan qhi.Plan
---@param held qhi.Counts what the file holds so far
---@param file file* open for appending
---@return qhi.Journal
local function new(path, plan, held, file)
  core.fields(held).default_time = #plan.times == 1 and plan.times[1] or nil
  return setmetatable({ counts = held, plan = plan, path = path, file = file }, Journal)
end

return new
