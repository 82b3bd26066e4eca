-- The closed loop: measure, fit, design the next batch, and stop at the wanted error.
local check = require "qhi.base.check"
local counts = require "qhi.experiment.counts"
local design = require "qhi.planning.design"
local failure = require "qhi.base.failure"
local focus = require "qhi.planning.focus"
local identify = require "qhi.results.identify"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local rows = require "qhi.experiment.rows"
local stages = require "qhi.tomography.stages"
local targets = require "qhi.planning.targets"
local telling = require "qhi.planning.telling"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

---@class qhi.LearnOptions
---@field run fun(batch: qhi.Plan): qhi.Counts measures
---@field wanted number one sigma, on the least well known term of the focus
---@field bound number? on the size of every level
---@field focus qhi.Focus?
---@field fit qhi.IdentifyOptions?
---@field cost (fun(circuit: qhi.Circuit): number)?
---@field journal qhi.Journal? holds the counts so far, and gets the new ones
---@field first_shots integer?
---@field most_shots number?
---@field each_round fun(fit: qhi.Fit, shots: number)?

local NAME = "qhi.learn"

local FIRST_SHOTS, MOST_SHOTS = 2000, 1e8

---The first batch reaches this many safe times. Each later one reaches at most that many times further.
local FIRST_REACH, FURTHER = 16, 4

---In radians: a time is used once the terms' errors turn its phase by less than this.
local COUNTABLE_TURN = 0.3

---Once a batch no longer divides the error by the first of these, the next is that many times all the shots so far.
local QUICK_FALL, GROWTH = 1.5, 3

---The last batch aims this far past the wanted error, in shots, so that it is seldom followed by a small one.
local OVERSHOOT = 1.1

---As a part of the shots so far. A smaller batch would move the errors less than they wander.
local LEAST_BATCH = 0.05

---@class qhi.Loop: qhi.LearnOptions
---@field plan qhi.Plan
---@field circuits qhi.Circuit[] all that are allowed
---@field counts qhi.Counts
---@field shots number so far
---@field reach number the longest time that may be used
---@field batch number shots of the first, and of each while the error falls quickly
---@field effort number doubles with each batch that fails to settle the rivals
---@field error number? before the last batch
local Loop = {}
Loop.__index = Loop

---@param circuits qhi.Circuit[]
---@return qhi.Plan
function Loop:plan_of(circuits)
  return plans.new { probes = self.plan.probes, measure = self.plan.measure, protocol = self.plan.protocol,
    circuits = circuits }
end

---@param shots number in all, as near as at least one a circuit allows
---@return qhi.Plan
function Loop:evenly(shots)
  local near = self.plan.protocol and self.circuits
    or lists.filter(self.circuits, function(circuit) return circuit.time <= self.reach end)
  return self:plan_of(lists.map(near, function(one) return lists.merged(one, { shots = math.ceil(shots / #near) }) end))
end

---@param batch qhi.Plan
function Loop:measure(batch)
  local new, before = self.run(batch), self.shots
  if self.plan.protocol then
    new = rows.of(new, self.plan.protocol)
    check.is(new, NAME .. ": what run returned", "qhi.counts")
  else
    new = counts.from(new, NAME .. ": what run returned")
  end
  for circuit in new:circuits() do
    if circuit.shots > 0 then
      local added, message, code = (self.journal or self.counts):add(circuit, (new:get(circuit)))
      if not added then
        failure.raise(code, message)
      end
    end
    self.shots = self.shots + circuit.shots
  end
  if self.shots == before then
    failure.bad_data "the batch came back with no shots"
  end
end

---Whether the plan has times that are not yet in use. A protocol's rows are all allowed from the start.
---@return boolean
function Loop:can_reach_further()
  return not self.plan.protocol and self.reach < self.plan.times[#self.plan.times]
end

---@param fit qhi.Fit
---@return string[] names that matter. Of a protocol with no parameter, that is the lifetime which is best known
function Loop:focused(fit)
  if self.focus == nil and fit.protocol and not next(fit.errors) then
    return { targets.best_lifetime(fit) }
  end
  local names = self.focus ~= nil and fit.protocol and targets.names(fit, self.plan.protocol) or fit.parameters
  local weights = focus.weights(self.focus, names, NAME .. ": focus")
  return lists.filter(names, function(_, k) return weights[k] > 0 end)
end

---@param fit qhi.Fit
---@param sigmas qhi.Terms? by default the fit's own
---@return number error which is infinite while a lifetime is not resolved
function Loop:worst(fit, sigmas)
  local names, known = self:focused(fit), sigmas or targets.errors_of(fit)
  local _, least = lists.least(names, function(name) return -(known[name] or math.huge) end)
  return least and -least or math.huge
end

---From the last answer alone, while that has no rival. Whatever would end the loop is searched in full.
---@param last qhi.Fit?
---@return qhi.Fit? fit nil if the counts are still too few
function Loop:refit(last)
  local options = lists.merged(self.fit or {}, { errors = true })
  if last and #last.rivals == 0 and self.shots < self.most_shots then
    local quick, failed =
      failure.attempt(identify, self.counts, lists.merged(options, { reference = last.terms, search = false }))
    if quick and quick.goodness.widened == 1 and self:worst(quick) > self.wanted then
      return quick
    elseif failed and failed.code == "cancelled" then
      error(failed)
    end
  end
  local fit, failed = failure.attempt(identify, self.counts, options)
  local may_mend = failed
    and (failed.code == "no_signal" or failed.code == "incomplete" and self:can_reach_further())
  if failed and not (may_mend and self.shots < self.most_shots) then
    error(failed)
  end
  return fit
end

---A batch is sized in shots, and the cost only says where they go.
---@param fit qhi.Fit
---@param allowed qhi.Plan
---@param shots number
---@return qhi.Design
function Loop:designed(fit, allowed, shots)
  local dearest = 0
  for circuit in allowed:circuits() do
    dearest = math.max(dearest, self.cost and check.time(self.cost(circuit), NAME .. ": the cost of a shot") or 1)
  end
  local options = { counts = self.counts, shots = math.max(shots, 1) * dearest, cost = self.cost,
    focus = self.focus or fit.protocol and not next(fit.errors) and self:focused(fit) or nil,
    set = self.fit and self.fit.set, threads = self.fit and self.fit.threads }
  local batch = design(fit, allowed, options)
  if batch.total_shots <= shots + 1 then
    return batch
  end
  options.shots = math.max(dearest, options.shots * shots / batch.total_shots)
  return design(fit, allowed, options)
end

---@param fit qhi.Fit
---@return qhi.Plan
function Loop:next_batch(fit)
  local sigma = self:worst(fit)
  if self:can_reach_further() then
    local spacing = 2 * math.sqrt(lists.sum(fit.parameters, function(name) return fit.errors[name] ^ 2 end))
    self.reach = math.max(self.reach, math.min(FURTHER * self.reach, COUNTABLE_TURN / spacing))
  end
  local is_quick = self:can_reach_further() and (not self.error or sigma < self.error / QUICK_FALL)
  local shots = math.min(is_quick and self.batch or GROWTH * self.shots, self.most_shots - self.shots)
  local allowed = self:evenly(self.shots + shots)
  local batch = self:designed(fit, allowed, shots)
  local needed = OVERSHOOT * (self.wanted ^ -2 - sigma ^ -2) / (self:worst(fit, batch.errors) ^ -2 - sigma ^ -2)
  self.error = sigma
  if needed > 0 and needed < 1 then
    return self:designed(fit, allowed, math.min(shots, math.max(needed * shots, LEAST_BATCH * self.shots)))
  end
  return batch
end

---@param fit qhi.Fit?
---@return qhi.Plan? batch nil when the loop is done
function Loop:decide(fit)
  if not fit then
    self.reach = FURTHER * self.reach
    return self:evenly(math.min(self.shots, self.most_shots - self.shots))
  end
  local is_precise = self:worst(fit) <= self.wanted
  if self.shots >= self.most_shots then
    if not is_precise then
      warnings.warn(fit, "not_converged",
        ("%s shots ran out before the wanted error was reached"):format(text.number(self.most_shots)))
    end
    return nil
  end
  local affordable = math.min(self.shots, self.most_shots - self.shots)
  local deciding = #fit.rivals > 0 and telling(fit, self:evenly(1), affordable, self.effort) or {}
  self.effort = #deciding > 0 and 2 * self.effort or 1
  if #deciding > 0 then
    return self:plan_of(deciding)
  elseif self:worst(fit) == math.huge then
    return self:evenly(affordable)
  end
  return not is_precise and self:next_batch(fit) or nil
end

---@param plan qhi.Plan
---@param options qhi.LearnOptions
---@return qhi.Loop
local function new_loop(plan, options)
  local self = setmetatable(lists.merged(options, { plan = plan, circuits = {}, shots = 0, effort = 1 }), Loop)
  check.is(self.run, NAME .. ": run", "function")
  check.time(self.wanted, NAME .. ": wanted")
  for key, class in pairs { fit = "table", cost = "function", each_round = "function", journal = "qhi.journal" } do
    check.optional(self[key], NAME .. ": " .. key, class)
  end
  if self.fit and self.fit.method == "tso" then
    failure.mistake(NAME .. ": fit: the loop needs the likelihood fit")
  end
  self.most_shots = check.number(self.most_shots or MOST_SHOTS, NAME .. ": most_shots", 1, 2.0 ^ 52)
  self.batch = math.min(check.integer(self.first_shots or FIRST_SHOTS, NAME .. ": first_shots", 1), self.most_shots)
  self.counts = self.journal and self.journal.counts or counts.new(plan)
  for circuit in plans.listable(plan):circuits() do
    self.circuits[#self.circuits + 1] = circuit
  end
  if plan.protocol and self.bound ~= nil then
    failure.mistake(NAME .. ": bound cannot go with a protocol, whose parameters have their ranges")
  end
  local shortest = lists.find(plan.times, function(time) return time > 0 end) or 0
  local safe = self.bound ~= nil and stages.safe_time(check.time(self.bound, NAME .. ": bound")) or math.huge
  if shortest > safe then
    check.fail(NAME .. ": plan", ("a shortest time of at most %s, for this bound"):format(text.format("%.4g", safe)),
      shortest)
  end
  self.reach = FIRST_REACH * safe
  for circuit in self.counts:circuits() do
    self.shots, self.reach = self.shots + circuit.shots, math.max(self.reach, circuit.time or 0)
  end
  return self
end

---@param plan qhi.Plan the circuits that are allowed; its shots play no part
---@param options qhi.LearnOptions
---@return qhi.Fit
---@return qhi.Counts
local function learn(plan, options)
  local loop =
    new_loop(check.is(plan, NAME .. ": plan", "qhi.plan"), check.options(check.is(options, NAME, "table"), NAME,
    { "run", "wanted", "bound", "focus", "fit", "cost", "journal", "first_shots", "most_shots", "each_round" }))
  local batch, fit = loop.shots < loop.batch and loop:evenly(loop.batch) or nil, nil
  repeat
    if batch then
      loop:measure(batch)
    end
    fit = loop:refit(fit)
    if fit and loop.each_round then
      loop.each_round(fit, loop.shots)
    end
    batch = loop:decide(fit)
  until not batch
  return fit, loop.counts
end

return learn
