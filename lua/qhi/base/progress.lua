-- Calls a user's `progress` between the steps of a long job. It is called from Lua, so it may yield.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"

---@alias qhi.ProgressCallback fun(fraction: number, stage: string): boolean? returns false to cancel

---@class qhi.Progress
---@field callback qhi.ProgressCallback?
---@field from number
---@field to number
---@field reached { fraction: number } shared by all parts of one job, so that the fraction never falls
local Progress = {}
Progress.__index = Progress

---Seconds of work between two calls. Small problems run in control loops; large ones lose time by each pause.
local SHORT_SLICE, LONG_SLICE, MOST_SMALL_DIMENSION = 0.002, 0.05, 8

local REVISIONS = {
  ["qhi.counts"] = function(counts) return counts.revision or (select(4, core.counts_kind(counts))) end,
  ["qhi.chip_counts"] = function(counts) return (select(3, core.chip_survey(counts))) end,
}

local function cancel()
  failure.raise("cancelled", "cancelled by the progress function")
end

---@param subject any
---@return fun() guard which raises once the subject, if it is counts, has changed
local function guard_of(subject)
  local revision_of = REVISIONS[check.class(subject)]
  local revision = revision_of and revision_of(subject)
  return function()
    if revision_of and revision_of(subject) ~= revision then
      failure.mistake("the counts were changed while they were being fitted")
    end
  end
end

---The job's instructions run on a thread that the host knows nothing of. As many are spent here on the host's own, so
---its count hook is called as often as without `progress`, and may raise or yield as it would then.
---@param resumable qhi.ResumableJob
---@param seconds number
---@return boolean has_more
local function run_slice(resumable, seconds)
  local has_more, instructions = resumable:resume(seconds)
  while instructions do
    for _ = 1, instructions do end -- one instruction a turn
    has_more, instructions = resumable:resume()
  end
  return has_more
end

---Runs a job so that `options.progress` hears from it at each report and after each slice, even from deep in C.
---The job must call nothing else of the user's, since that could not yield.
---@generic Options, Result
---@param options Options
---@param name string of the public function
---@param subject any the counts, which must not change meanwhile, or else the plan
---@param job fun(options: Options): Result
---@return Result
function Progress.run_sliced(options, name, subject, job)
  if not check.optional(options.progress, name .. ": progress", "function") then
    return job(options)
  end
  local callback, guard, fraction, stage, result = options.progress, guard_of(subject), 0.0, "starting", nil
  local function note(...)
    fraction, stage = ...
    core.pause()
  end
  local resumable <close> =
    core.resumable_job(function() result = job(lists.merged(options, { progress = note })) end, guard)
  if not resumable then
    local function guarded(...)
      local go_on = callback(...)
      guard()
      return go_on
    end
    return job(lists.merged(options, { progress = guarded }))
  end
  local is_small = subject and (subject.dimension or math.huge) <= MOST_SMALL_DIMENSION
  while run_slice(resumable, is_small and SHORT_SLICE or LONG_SLICE) do
    if callback(fraction, stage) == false then
      cancel()
    end
  end
  return result
end

---@param callback qhi.ProgressCallback?
---@return qhi.Progress
function Progress.new(callback)
  return setmetatable({ callback = callback, from = 0, to = 1, reached = { fraction = 0 } }, Progress)
end

---The progress of a part of this job.
---@param from number
---@param to number
---@return qhi.Progress
function Progress:part(from, to)
  if not self.callback then
    return self
  end
  local width = self.to - self.from
  return setmetatable(
    { callback = self.callback, from = self.from + from * width, to = self.from + to * width, reached = self.reached },
    Progress)
end

---Fails as "cancelled" if the user says so.
---@param fraction number of this part
---@param stage string
function Progress:report(fraction, stage)
  if not self.callback then
    return
  end
  self.reached.fraction = math.min(1, math.max(self.reached.fraction, self.from + fraction * (self.to - self.from)))
  if self.callback(self.reached.fraction, stage) == false then
    cancel()
  end
end

return Progress
