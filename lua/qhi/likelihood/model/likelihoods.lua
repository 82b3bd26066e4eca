-- The C likelihoods of one problem. Each serves one set of free and of active parameters, and the latest are kept.
local core = require "qhi.core"
local devices = require "qhi.likelihood.model.device"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local signals = require "qhi.likelihood.model.signal"

local likelihoods = {}

---A search goes back and forth among about this many. Large ones are kept alone.
local MOST_KEPT, MOST_KEPT_BYTES = 8, 1 << 26

local MOST_OPEN_DIMENSION = 128

---@class qhi.Likelihoods
---@field private problem qhi.Problem
---@field private kept { key: string, likelihood: qhi.Likelihood, bytes: integer }[] the latest last
local Likelihoods = {}
Likelihoods.__index = Likelihoods

---@param problem qhi.Problem
---@return qhi.Likelihoods
function likelihoods.new(problem)
  return setmetatable({ problem = problem, kept = {} }, Likelihoods)
end

---@param most integer to keep
---@param bytes integer
function Likelihoods:trim(most, bytes)
  while #self.kept > most or lists.sum(self.kept, function(one) return one.bytes end) > bytes do
    local _ <close> = table.remove(self.kept, 1).likelihood
  end
end

---The adjoint takes the plain noise, and beside a dense H that no Jacobian can hold, the offset and the flips too.
---@param problem qhi.Problem
---@param active qhi.Parameter[]
---@return boolean
local function takes_adjoint(problem, active)
  if not problem.has_jacobian then
    return true
  end
  return not problem.prefers_jacobian and not lists.find(active, function(parameter) return parameter.effect end)
end

---@param problem qhi.Problem
---@param options qhi.LikelihoodOptions
---@param active qhi.Parameter[]
---@return qhi.Likelihood
---@return integer bytes
local function new_adjoint(problem, options, active)
  local places, flips, delay = { problem.depolarizing.index, problem.decay.index }, {}, nil
  local qubits = problem.setup.qubits or 0
  for k = 1, 2 * #problem.sets[1].digits do
    places[2 + k] = 0
  end
  for _, parameter in ipairs(active) do
    if parameter.kind == "readout" then
      places[1 + 2 * parameter.on + parameter.from] = parameter.index
    elseif parameter.kind == "delay" then
      delay = parameter.index
    elseif parameter.kind == "flip" then
      flips[qubits + 1 - parameter.on] = parameter.index
    end
  end
  places[#places + 1] = delay
  for q = 1, next(flips) and qubits or 0 do
    places[#places + 1] = flips[q] or 0
  end
  return core.adjoint_likelihood(lists.merged(options, { counts = problem.counts, noise = places,
    words = problem.model and problem:sums(), series = problem.series, time_unit = problem.unit,
    has_delay = delay ~= nil, has_flips = next(flips) ~= nil }))
end

---@param problem qhi.Problem
---@param options qhi.LikelihoodOptions
---@param active qhi.Parameter[]
---@param x number[]
---@return qhi.Likelihood
---@return integer bytes
local function new_general(problem, options, active, x)
  if problem.setup.dimension > MOST_OPEN_DIMENSION
    and lists.find(active, function(parameter) return parameter.kind == "dissipator" end) then
    failure.raise("too_large", ("relaxation and dephasing are limited to 1 to 7 qubits, or to the dimension %d")
      :format(MOST_OPEN_DIMENSION))
  end
  local cost = problem:cost(active, x, options.leading + #options.free) / #problem.sets
  options.priors = lists.joined(problem.priors, signals.priors(problem.sets))
  options.sets = lists.map(problem.sets, function(set)
    return lists.merged(devices.specification(problem, set, active, x), { cost = cost })
  end)
  return core.likelihood(options)
end

---@param problem qhi.Problem
---@param free qhi.Parameter[]
---@param x number[]
---@return qhi.Parameter[] active
---@return string key
local function active_among(problem, free, x)
  local is_free, active, key, length, nuisance = {}, {}, { problem.slices }, 1 + #free, problem.nuisance
  for k = 1, #free do
    is_free[free[k]], key[k + 1] = true, free[k].index
  end
  for k = 1, #nuisance do
    local parameter = nuisance[k]
    if is_free[parameter] or x[parameter.index] ~= 0 then
      active[#active + 1] = parameter
      if parameter.turn then
        key[length + 1], key[length + 2] = -parameter.index, devices.grade(parameter, x[parameter.index])
        length = length + 2
      elseif not is_free[parameter] then
        key[length + 1], length = -parameter.index, length + 1
      end
    end
  end
  return active, ("i4"):rep(length):pack(table.unpack(key))
end

---Whether the likelihood for these would be the adjoint, whose terms cannot be held.
---@param free qhi.Parameter[]
---@param x number[]
---@return boolean
function Likelihoods:is_adjoint(free, x)
  if self.problem.has_jacobian and self.problem.prefers_jacobian then
    return false
  end
  return takes_adjoint(self.problem, (active_among(self.problem, free, x)))
end

---@param free qhi.Parameter[]
---@param x number[]
---@return string key which is the same for points that one likelihood serves
function Likelihoods:key(free, x)
  return (select(2, active_among(self.problem, free, x)))
end

---@param problem qhi.Problem
---@param free qhi.Parameter[]
---@param holds_terms boolean?
---@return qhi.LikelihoodOptions
local function options_for(problem, free, holds_terms)
  return { parameters = problem.parameters, leading = holds_terms and 0 or problem.unknowns,
    free = lists.map(free, function(parameter) return parameter.index end), threads = problem.request.threads }
end

---It stays open until the next call.
---@param free qhi.Parameter[] beside the terms
---@param x number[] which says what is active, and how wide the mixtures are
---@param holds_terms boolean? which only a likelihood with a Jacobian can
---@return qhi.Likelihood
function Likelihoods:get(free, x, holds_terms)
  local problem = self.problem
  local active, key = active_among(problem, free, x)
  local is_adjoint = takes_adjoint(problem, active) and not holds_terms
  key = (is_adjoint and "adjoint " or holds_terms and "held " or "") .. key
  for k = #self.kept, 1, -1 do
    if self.kept[k].key == key then
      table.insert(self.kept, table.remove(self.kept, k))
      return self.kept[#self.kept].likelihood
    end
  end
  self:trim(MOST_KEPT - 1, MOST_KEPT_BYTES)
  local likelihood, bytes =
    (is_adjoint and new_adjoint or new_general)(problem, options_for(problem, free, holds_terms), active, x)
  table.insert(self.kept, { key = key, likelihood = likelihood, bytes = bytes })
  return likelihood
end

---Starts are shared among copies of a likelihood if each copy gets this much to do, which repays making it. But an
---evaluation in a copy cannot pause, so with `progress` it may cost no more than a slice.
local COST_PER_COPY, MOST_COST_IN_COPY = 1e8, 2.5e8

local MOST_COPIES = 64

---Between two reports.
local STARTS_AT_ONCE = 256

---@class qhi.Batch
---@field starts number[][] in which the same parameters are active
---@field stage qhi.Stage
---@field share number of the circuits that the stage takes in
---@field evaluations integer? that each is expected to take, if not the stage's most
---@field holds_terms boolean?
---@field looks_ahead boolean? to where each solver would try next

---Takes each start through one stage, on all the threads that repay it.
---@param free qhi.Parameter[] beside the terms
---@param batch qhi.Batch
---@param progress qhi.Progress
---@return qhi.Point[]
function Likelihoods:solve_each(free, batch, progress)
  local problem, starts, points = self.problem, batch.starts, {}
  if not starts[1] then
    return points
  end
  local x, threads = starts[1], problem.request.threads or 0
  local active = active_among(problem, free, x)
  local cost = batch.share * problem:cost(active, x, #free + (batch.holds_terms and 0 or problem.unknowns))
  local copies = { self:get(free, x, batch.holds_terms) }
  local _ <close> = setmetatable({}, { __close = function()
    for k = 2, #copies do
      local _ <close> = copies[k]
    end
  end })
  local wanted = math.min(threads > 0 and threads or core.processors(), MOST_COPIES, #starts,
    cost * (batch.evaluations or batch.stage.most) * #starts / COST_PER_COPY,
    1 + MOST_KEPT_BYTES / self.kept[#self.kept].bytes)
  -- The spectral engine allocates as it evaluates, which only the calling thread may do.
  if devices.is_spectral(problem, active) or progress.callback and cost > MOST_COST_IN_COPY then
    wanted = 1
  end
  for k = 2, wanted do
    copies[k] = new_general(problem, options_for(problem, free, batch.holds_terms), active, x)
  end
  for _, copy in ipairs(copies) do
    copy:start(x, batch.stage)
  end
  for first = 1, #starts, STARTS_AT_ONCE do
    local some = table.move(starts, first, math.min(#starts, first + STARTS_AT_ONCE - 1), 1, {})
    table.move(core.solve_each(copies, some, batch.looks_ahead), 1, #some, first, points)
    progress:report(#points / #starts, "searching")
  end
  return points
end

return likelihoods
