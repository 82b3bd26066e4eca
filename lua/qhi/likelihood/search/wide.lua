-- The search of a scan: many climbs on a device, from starts of every kind, until the best has been met often enough.
local climb = require "qhi.likelihood.search.climb"
local lists = require "qhi.base.lists"
local ranking = require "qhi.likelihood.search.ranking"
local starts = require "qhi.likelihood.search.starts"

local wide = {}

---The cost of one evaluation, and the terms, up to which a device is searched.
local MOST_COST, MOST_UNKNOWNS = 3e8, 64

---The cost of one evaluation times the starts, which take some 25 evaluations each: about three seconds.
local BUDGET = 1.2e9

local LEAST_STARTS, USUAL_STARTS, MOST_STARTS = 4, 12, 48

---With fewer numbers than this for each unknown, many hills fit well and meeting one often proves little.
local SPARSE_REDUNDANCY, SPARSE_STARTS = 5, 200

---Each hill that fits must be met this often: then one that is as easy to reach is missed in few searches.
local MEETINGS = 3

---@param problem qhi.Problem
---@return boolean
function wide.is_affordable(problem)
  return problem.unknowns <= MOST_UNKNOWNS and problem:cost {} <= MOST_COST
end

---Mirror images have one loss, so hills are told apart by their loss alone.
---@param found qhi.Maxima
---@return boolean
local function has_met_best_often(found)
  local margin = ranking.margin(found.problem, found.best)
  local meetings = #lists.filter(found.all, function(maximum) return maximum.loss <= found.best.loss + 0.1 * margin end)
  return meetings >= (found:is_poor() and 2 or 1) * MEETINGS + #found.others
end

---@param found qhi.Maxima
---@param from qhi.Point the noise and the effects to start with
---@param how function a climb
---@param H qhi.Matrix|number[]
local function try(found, from, how, H)
  found:add(how(found.problem, { H = H, noise = from.noise, effects = from.effects }, found:next_progress()))
end

---A scan that starts late, or has a long gap, can slip by one turn and fit nearly as well.
---@param found qhi.Maxima
---@param from qhi.Point
local function try_slips(found, from)
  local problem, best = found.problem, found.best
  local spread, times = problem:spread(best.H), problem.request.times
  for _, time in ipairs { problem.setup.longest, times[(#times + 1) // 2] / problem.unit } do
    for _, turns in ipairs(spread * time > 2 * math.pi and { -1, 1 } or {}) do
      try(found, from, climb.direct, problem:add(best.H, best.H, turns * 2 * math.pi / (spread * time)))
    end
  end
end

---@param found qhi.Maxima on a device
---@param from qhi.Point
function wide.search(found, from)
  local problem = found.problem
  local traces, cost = starts.listen(problem), problem:cost(problem.parameters)
  local is_sparse = problem.cells - #problem.counts < SPARSE_REDUNDANCY * problem.unknowns
  local most = math.max(LEAST_STARTS, math.min(is_sparse and SPARSE_STARTS or MOST_STARTS, BUDGET // cost))
  if problem.request.search == false then
    try(found, from, climb.refine, found.reference)
    found:rank()
    return found:polish()
  end
  for _, how in ipairs(found.reference and { climb.refine, climb.direct, climb.tethered } or {}) do
    try(found, from, how, found.reference)
  end
  for seed = 1, most do
    if #traces > 0 and seed > 1 and seed % 6 ~= 0 then
      try(found, from, climb.direct, starts.spectral(problem, traces, seed))
    elseif seed == 1 then -- H = 0 is often a saddle
      try(found, from, climb.tethered, starts.random(problem, seed, 0.1 / problem.setup.longest))
    else -- golden steps spread the sizes evenly, and every other one is below pi
      local limit = seed % 4 < 2 and problem.setup.fastest or math.min(math.pi, problem.setup.fastest)
      local H = starts.random(problem, seed, 1)
      local size = seed * 0.6180339887498949 % 1 * limit / math.max(problem:spread(H), 1e-9)
      try(found, from, climb.tethered, problem:add(H, H, size - 1))
    end
    if seed >= math.min(is_sparse and SPARSE_STARTS or USUAL_STARTS, most) and (seed % 4 == 0 or seed == most) then
      found:rank()
      if has_met_best_often(found) then
        break
      end
    end
  end
  if most > USUAL_STARTS then
    try_slips(found, from)
  end
  found:rank()
  found:polish()
end

return wide
