-- The paper's method on counts that arrive one probe at a time. Each probe is regressed as it comes, and its counts
-- are not kept.
local check = require "qhi.base.check"
local core = require "qhi.core"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local plans = require "qhi.experiment.plan"
local rows = require "qhi.experiment.rows"
local tso = require "qhi.tomography.tso"

---@class qhi.Stream
---@field private plan qhi.Plan
---@field private regression qhi.Regression
---@field private found qhi.Propagator?
local Stream = { __name = "qhi.stream" }

---Takes every setting of one or more probes that were not fed before.
---@param counts qhi.Counts
---@return true
function Stream:add(counts)
  local plan = check.is(self, "stream:add", "qhi.stream").plan
  local times = rows.refuse(check.is(counts, "stream:add: counts", "qhi.counts"), "stream:add: counts"):times()
  for _, set in ipairs { "probes", "measure" } do
    if counts[set] ~= plan[set] and (plan[set].family == "own" or counts[set].family ~= plan[set].family
      or counts.dimension ~= plan.dimension) then
      failure.mistake(("stream:add: expected counts over the %s of the stream's plan"):format(set))
    end
  end
  if #times ~= 1 or times[1] ~= plan.times[1] then
    failure.mistake("stream:add: expected counts at the time of the stream's plan, and no other")
  end
  return self.regression:add(counts)
end

---Ends the stream, unless it fails as incomplete. It may be called again with other options.
---@param options { reference: qhi.Hamiltonian?, ground: number? }?
---@return qhi.Fit
function Stream:identify(options)
  local name, plan = "stream:identify", check.is(self, "stream:identify", "qhi.stream").plan
  options = check.options(options, name, { "reference", "ground" })
  local reference = options.reference ~= nil
    and hamiltonian.matrix(options.reference, name .. ": reference", plan.dimension)
  local ground = options.ground ~= nil and check.number(options.ground, name .. ": ground", -1e200, 1e200)
  if not self.found then
    self.found = self.regression:finish()
    self.found.time = plan.times[1]
  end
  local fit = tso.conclude({ self.found }, { reference = reference or nil })
  if ground then
    estimates.shift_ground(fit, ground)
  end
  fit.times, fit.options = { fit.time }, estimates.describe_options(options)
  return fit
end

Stream.__index = failure.publish(Stream)

---@param plan qhi.Plan a full grid at one time
---@param options { threads: integer? }?
---@return qhi.Stream
local function stream(plan, options)
  options = check.options(options, "qhi.stream", { "threads" })
  if plans.is_narrowed(plans.check_plain(plan, "qhi.stream: plan")) or #plan.times ~= 1 or plan.times[1] == 0 then
    failure.mistake("qhi.stream: plan: expected a full grid at one time above 0")
  end
  local regression = core.regression(plan, check.threads(options, "qhi.stream"))
  return setmetatable({ plan = plan, regression = regression }, Stream)
end

return stream
