-- Where to start, and when to start again, on a device with plain noise alone.
local climb = require "qhi.likelihood.search.climb"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local maxima = require "qhi.likelihood.search.maxima"
local noise = require "qhi.experiment.noise"
local starts = require "qhi.likelihood.search.starts"
local wide = require "qhi.likelihood.search.wide"

local search = {}

local MOST_BRANCHES = 6

---The largest dimension in which the paper's method fits in memory.
local MOST_PAPER_START = 128

---In radians. The paper's method is consistent, so below this noise its start lies on the right hill.
local TRUSTED_NOISE = 0.05

---With fewer numbers than this for each unknown, several answers often fit.
local THIN_REDUNDANCY = 6

---Up to this dimension the information says what is free. Above, the labels are asked first, to save a long fit.
local MOST_UNSURVEYED = 16

---@class qhi.Search
---@field problem qhi.Problem
---@field found qhi.Maxima
---@field propagator qhi.Propagator? from the paper's method, at the shortest time
---@field paper_failure qhi.Failure? or why there is none
---@field thin boolean whether the circuits may allow several answers
---@field is_wide boolean? whether the wide search has run
local Search = {}
Search.__index = Search

---@param H qhi.Matrix|number[]
---@param cold boolean?
---@param start_noise number[]?
function Search:try(H, cold, start_noise)
  local found = self.found
  local maximum =
    climb.from(found.problem, { H = H, noise = start_noise or self.problem.noise }, cold, found:next_progress())
  maximum.precise = true
  found:add(maximum)
  found:rank()
end

---The logarithm of a propagator at the shortest time, as a point's H.
---@param U qhi.Matrix
---@param near qhi.Matrix|number[]|nil
---@param choice integer
---@return qhi.Matrix|number[]
function Search:logarithm(U, near, choice)
  local problem = self.problem
  local H = core.schur_log(U, 1, near and problem:to_matrix(near, true), choice)
  local known = problem.model and problem.model.known
  return problem:from_hamiltonian(known and H - core.terms_to_matrix(known, U:size()) * problem.unit or H)
end

function Search:try_paper_estimate()
  local problem, estimate, start_noise = self.problem, self.propagator, lists.copy(self.problem.noise)
  if not problem.held[noise.DEPOLARIZING] then
    local lost = (1 - estimate.weight) / (1 - 1 / problem.counts.dimension ^ 2)
    start_noise[noise.DEPOLARIZING] = lost > 1e-12 and math.min(lost, 0.99) or 0
  end
  self:try(self:logarithm(estimate.U, self.found.reference, 1), estimate.phase_noise > TRUSTED_NOISE, start_noise)
end

---With no matrix to take the logarithm of, each term that is near the cut moves across it.
function Search:try_term_branches()
  local found = self.found
  local best = found.best
  for k, value in ipairs(found.reference and {} or best.H) do
    if 2 * math.abs(value) > math.pi - found:phase_doubt() and #found.all < MOST_BRANCHES then
      local shifted = lists.copy(best.H)
      shifted[k] = value - math.pi * (value > 0 and 1 or -1)
      self:try(shifted, false, best.noise)
    end
  end
end

---The other logarithms of the propagator at the shortest time, where later times or the model can tell them apart.
function Search:try_branches()
  local problem, found = self.problem, self.found
  local best = found.best
  if problem.series or problem.model and problem.counts.dimension > MOST_PAPER_START // 2 then
    return self:try_term_branches()
  end
  local H = problem:to_matrix(best.H, true)
  local is_clear_of_cut = found.reference or hamiltonian.spread(H) < math.pi - found:phase_doubt()
  if is_clear_of_cut and not found:is_poor() then
    return
  end
  local U = core.propagator(H, 1)
  for choice = 1, math.min(problem.counts.dimension, problem.cells < 1e6 and MOST_BRANCHES or 2) do
    local branch = self:logarithm(U, nil, choice)
    if problem:distance(branch, best.H) > 1e-6 then
      self:try(branch, problem.model ~= nil)
    end
  end
end

---@return boolean
function Search:is_trusted()
  return self.propagator ~= nil and self.propagator.phase_noise < TRUSTED_NOISE
end

---@return integer
function Search:most_restarts()
  local cells = self.problem.cells
  if self:is_trusted() and not self.problem.model then
    return -1
  elseif self.thin and cells < 1e3 then
    return 48
  end
  return cells < 1e5 and 12 or cells < 1e6 and 3 or 1
end

---From the reference and from zero, and from elsewhere while the fit is poor or the circuits are few.
function Search:try_cold_starts()
  local found, trusted = self.found, self:is_trusted()
  if found.reference and (found:is_poor() or not trusted or self.problem.model) then
    self:try(found.reference, true)
  end
  if found.reference and not trusted then -- blurring can lead away from the maximum that is nearest
    found:add(climb.refine(self.problem, { H = found.reference, noise = self.problem.noise }, found:next_progress(),
      true))
    found:rank()
  end
  for seed = 0, self:most_restarts() do
    if found:is_poor() or self.thin or seed == 0 and not trusted then
      self:try(starts.random(self.problem, seed, seed == 0 and 0 or 1 + seed % 3), true)
    end
  end
end

---@return boolean
function Search:can_widen()
  return not self.is_wide and #self.problem.request.times > 1 and wide.is_affordable(self.problem)
end

---Moves to a device, and searches it widely.
function Search:widen()
  local before = self.found
  self.found, self.is_wide = maxima.new(self.problem:with {}, before.progress), true
  self.found.all = before.all
  wide.search(self.found, { noise = self.problem.noise })
  if not self.propagator then
    self.found:add_mirrors()
  end
end

---@return boolean whether that found another hill that fits as well or better
function Search:widen_to_better()
  local before, others = self.found.best, #self.found.others
  self:widen()
  return self.found.best.loss < before.loss - 1 or #self.found.others > others
end

---@param problem qhi.Problem
---@return boolean
local function is_thin(problem)
  if problem.model then
    return not problem.series and problem.cells - #problem.counts < 4 * problem.unknowns + 8
  elseif problem.counts.dimension > MOST_UNSURVEYED then
    return core.coverage(problem.counts) < THIN_REDUNDANCY
  end
  return (failure.attempt(core.coverage, problem.counts) or math.huge) < THIN_REDUNDANCY
end

---@param problem qhi.Problem
---@param progress qhi.Progress
---@return qhi.Search
function search.run(problem, progress)
  local self = setmetatable({ problem = problem, found = maxima.new(problem, progress) }, Search)
  if problem.unknowns == 0 then
    self.found:add(climb.refine(problem, { H = {}, noise = problem.noise }, progress, true))
    self.found:rank()
    self.is_wide = true
    return self
  end
  if problem.counts.dimension <= (problem.model and MOST_PAPER_START // 2 or MOST_PAPER_START) then
    self.propagator,
      self.paper_failure = failure.attempt(core.tso, problem.counts, problem.unit, problem.request.threads)
  end
  self.thin = not self.propagator and is_thin(problem)
  if self.propagator then
    self:try_paper_estimate()
  end
  if self:can_widen() and not self:is_trusted() then
    self:widen()
    return self
  end
  self:try_cold_starts()
  if problem.model or #problem.request.times > 1 then
    self:try_branches()
  end
  if not self.propagator then
    self.found:add_mirrors()
  end
  return self
end

return search
