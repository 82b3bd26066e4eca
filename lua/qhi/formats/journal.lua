-- Opens the counts table of a live run, and cuts off a circuit that a crash left torn.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local plans = require "qhi.experiment.plan"
local new_journal = require "qhi.experiment.journal"

---Makes the file if it is new.
---@param path string
---@param plan qhi.Plan
---@return qhi.Journal
local function open(path, plan)
  check.is(path, "qhi.journal: path", "string")
  plans.check(plan, "qhi.journal: plan")
  local table_format = require "qhi.formats.table"
  local source = files.exists(path) and files.read(path) or ""
  local whole = source == "" and table_format.marks(plan) .. table_format.HEADER or source
  if not ("\n" .. whole):find("\n" .. table_format.HEADER, 1, true) then
    failure.bad_data("%s: can only append to a table headed %s", path, table_format.HEADER:sub(1, -2))
  end
  local read, intact = failure.within(path .. ": ", table_format.read, whole, { plan = plan })
  whole = whole:sub(1, intact)
  whole = whole:sub(-1) == "\n" and whole or whole .. "\n"
  if whole ~= source then
    files.write(path, whole)
    read = table_format.read(whole, { plan = plan })
  end
  return new_journal(path, plan, read, files.open_to_append(path))
end

return open
