-- About how many multiplications one evaluation of a device takes, with its derivatives. It decides what is done
-- unasked, so it needs to be right only to a factor of a few. A processor does some 5e9 a second.
local devices = require "qhi.likelihood.model.device"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"

local MOST_OPEN_DIMENSION, MOST_BRANCHES, MOST_LAYERS = 128, 1024, 64

---What an evaluation has.
---@class qhi.Load
---@field has table<string, boolean> kinds of parameter
---@field width number of a row in the engine
---@field angle number the sum of the terms' sizes, times the longest time

---@param problem qhi.Problem
---@param load qhi.Load
---@return number
local function on_kets(problem, load)
  local d, n, has = problem.setup.dimension + 0.0, problem.setup.qubits or 1, load.has
  local layers = has.flip and math.min(d, MOST_LAYERS) or 1
  local tangents = problem.unknowns + 1 + (has.angle and 2 * n or 0)
  local kets = layers * math.min(problem.circuits, problem.survey.probes * #problem.groups)
  local evolving = (60 + 8 * tangents) * d ^ 3 + 8 * kets * tangents * (d * d + 30)
  if problem.series then
    evolving = 12 * kets * tangents * (15 + load.angle) * problem.words * d
  end
  return evolving + problem.circuits * layers * d * load.width * (10 + 4 * n)
end

---@param problem qhi.Problem
---@param load qhi.Load
---@return number
local function on_densities(problem, load)
  local n, times, probes, width = problem.setup.qubits, #problem.groups, problem.survey.probes, load.width
  local size = 4.0 ^ n
  local product = size * width * (problem.words / 2 + n + 4)
  local by_series = probes * (10 * times + 4 * load.angle) * product
  local by_squaring = times * size * (14 * product + 3 * (math.log(load.angle + 2, 2) * size + probes) * size * width)
  return math.min(by_series, n <= 4 and by_squaring or math.huge) + 2 * problem.circuits * size * width
end

---A protocol's steps are too various to reckon, so their work is counted in one run on kets.
---@class qhi.Effort
---@field work number for each column of a row
---@field amplitudes number that the probes reach

---@param problem qhi.Problem
---@return qhi.Effort
local function measure_effort(problem)
  local effort, x = { work = 0, amplitudes = 1 }, problem.start.x
  problem.effort = effort -- the run asks for its own cost
  local likelihood = problem.likelihoods:get({}, x, true)
  likelihood:loss(x, { floor = 1 })
  for k in ipairs(problem.sets) do
    local work, size = likelihood:effort(k)
    effort.work, effort.amplitudes = effort.work + work / 4, math.max(effort.amplitudes, size / 2)
  end
  return effort
end

---@param problem qhi.Problem
---@param load qhi.Load
---@return number
local function of_protocol(problem, load)
  local effort = problem.effort or measure_effort(problem)
  local states = 1
  if load.has.dissipator then -- a density matrix has as many columns, and decay fills some more
    states = math.min(problem.setup.dimension ^ 2 / effort.amplitudes, 2 * effort.amplitudes)
  elseif load.has.flip then
    states = math.min(2.0 ^ problem.setup.qubits, MOST_LAYERS)
  end
  return states * load.width * (effort.work + 20 * problem.circuits * effort.amplitudes)
end

---@param problem qhi.Problem
---@param effects qhi.Parameter[] that are active
---@param x number[]?
---@param free integer?
---@return number cost math.huge past a limit
local function cost(problem, effects, x, free)
  local has, branches = {}, 1.0
  for _, parameter in ipairs(effects) do
    has[parameter.kind] = true
    if parameter.kind == "mixture" then
      branches = branches * #devices.nodes(parameter, x and x[parameter.index] or parameter.value or 0)
    end
  end
  if problem.unknowns >= named.MOST_WORDS or branches > MOST_BRANCHES
    or has.dissipator and problem.setup.dimension > MOST_OPEN_DIMENSION then
    return math.huge
  end
  local width = free or problem.unknowns + 2 + #problem.readout + #effects
  local early = problem.unknowns + #lists.filter(effects, function(one) return one.kind ~= "confusion" end)
  local size = problem:known_size() + (x and problem:size(x) * math.sqrt(problem.words) or 1)
  local load = { has = has, width = 4 + math.min(early, width), angle = size * problem.setup.longest }
  local engine = problem.setup.is_protocol and of_protocol or has.dissipator and on_densities or on_kets
  return branches * engine(problem, load) + problem.cells * (200 + width * (width / 4 + 20))
end

return cost
