-- The paper's method, method = "tso". Steps 1 to 5 run in one C call, which keeps no state or matrix longer than
-- it must; stages.lua has the same steps one by one.
local core = require "qhi.core"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local Progress = require "qhi.base.progress"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local tso = {}

local MOST_BRANCHES = 6

---@class qhi.Propagator what steps 1 to 5 make of one time
---@field U qhi.Matrix
---@field time number
---@field weight number of the process in this unitary
---@field phase_noise number
---@field skipped integer probes that lacked settings
---@field marginals integer circuits that did not read every qubit

---How far, in radians, shot noise and the part that is not unitary may have moved the eigenphases.
---@param found qhi.Propagator
---@return number
local function margin(found)
  return 5 * found.phase_noise + math.max(0, 1 - found.weight) / 2 + 1e-9
end

---Starts on one branch of the shortest time, and brings in the others, at most doubling the time at once.
---@param found qhi.Propagator[]
---@param reference qhi.Matrix?
---@param choice integer
---@return { H: qhi.Matrix, lead: number, misfit: number, leap: boolean }
local function join_times(found, reference, choice)
  local H, lead = core.schur_log(found[1].U, found[1].time, reference, choice)
  local unitaries, times, weights, information, joined, misfit, leap = {}, {}, {}, 0, found[1].time, 0, false
  for k, one in ipairs(found) do
    leap = leap or k > 1 and one.time > 0.7 * math.sqrt(information)
    unitaries[k], times[k], weights[k] = one.U, one.time, (one.phase_noise + 1e-7) ^ -2
    information = information + weights[k] * one.time ^ 2
    if k > 1 and (k == #found or found[k + 1].time > 2 * joined) then
      H, misfit = core.join_times(H, unitaries, times, weights)
      joined = one.time
    end
  end
  return { H = H, lead = lead, misfit = misfit, leap = leap }
end

---@param found qhi.Propagator[]
---@param request qhi.Request
---@return qhi.Fit
local function from_many_times(found, request)
  local d = found[1].U:size()
  local tolerated = 10 * (#found - 1) * (d * d - 1) -- ten times the misfit of shot noise, whose size is only estimated
  local best, tied = join_times(found, request.reference, 1), false
  local unsettled = best.lead < margin(found[1])
  for choice = 2, (unsettled or best.misfit > tolerated) and math.min(d, MOST_BRANCHES) or 1 do
    local rival = join_times(found, request.reference, choice)
    local alike = 10 + 0.5 * math.min(rival.misfit, best.misfit)
    if (rival.H - best.H):norm() * found[1].time > 0.1 and rival.misfit < best.misfit + alike then
      tied = rival.misfit > best.misfit - alike
      best = tied and best or rival
    end
  end
  local fit = estimates.dense("tso", best.H, found[1].time)
  if tied or best.leap then
    warnings.aliased(fit, request.reference ~= nil)
  end
  if best.misfit > tolerated then
    warnings.warn(fit, "poor_fit", "no one Hamiltonian gives the unitaries of all the times, within their shot noise")
  end
  return fit
end

---Step 6, and the warnings.
---@param found qhi.Propagator[] by ascending time
---@param request qhi.Request
---@return qhi.Fit
function tso.conclude(found, request)
  local first, fit = found[1]
  if #found > 1 then
    fit = from_many_times(found, request)
  else
    local H, lead, levels, U = core.schur_log(first.U, first.time, request.reference, 1)
    fit = estimates.dense("tso", H, first.time, levels, U)
    if lead < margin(first) then
      warnings.aliased(fit, request.reference ~= nil)
    end
  end
  warnings.check_weight(fit, first.weight)
  if first.skipped > 0 then
    table.insert(fit.notes, ("Left out %s that lacked settings."):format(text.counted(first.skipped, "probe")))
  end
  local marginals = lists.sum(found, function(one) return one.marginals end)
  if marginals > 0 then
    table.insert(fit.notes, ("Left out %s that did not read every qubit."):format(text.counted(marginals, "circuit")))
  end
  return fit
end

---@param counts qhi.Counts
---@param request qhi.Request
---@return qhi.Fit
function tso.identify(counts, request)
  local found, unused = {}, {}
  for k, time in ipairs(request.times) do
    request.progress:report((k - 1) / #request.times, "regression")
    local one, failed = failure.attempt(core.tso, counts, time, request.threads)
    if one then
      one.time, found[#found + 1] = time, one
    elseif k == 1 then
      error(failed)
    else
      unused[#unused + 1] = text.number(time)
    end
  end
  local fit = tso.conclude(found, request)
  if #unused > 0 then
    table.insert(fit.notes, ("Left out times that lacked circuits or signal: %s."):format(text.some(unused)))
  end
  return fit
end

---For the bootstrap: draws again from the measured frequencies, and stays on the estimate's branch.
---@param fit qhi.Fit
---@param counts qhi.Counts
---@param request qhi.Request
---@return qhi.Replicator
function tso.replicator(fit, counts, request)
  return function(seed)
    return tso.identify(core.resample(counts, seed),
      { times = request.times, reference = fit.H, threads = request.threads, progress = Progress.new() })
  end
end

return tso
