-- What the model needs to know of an experiment. Time is counted in units of the shortest evolution.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"

local setups = {}

---@class qhi.Setup
---@field dimension integer
---@field qubits integer?
---@field probes qhi.Probes
---@field measure qhi.Measure
---@field reads_bits boolean
---@field is_local boolean? whether it is for the local method
---@field model qhi.Model?
---@field unit number the shortest time above 0
---@field longest number
---@field fastest number the largest spread of levels that the times tell from a smaller one
---@field terms fun(): { name: string, words: qhi.Sum, scale: number }[]

---With this many times it is a scan, whose usual step limits the spread. With fewer it is the smallest step.
local LEAST_SCAN = 5

---Among a few times, a step below this part of the first says too little to widen the limit further.
local FINEST_STEP = 0.25

---@param times number[] above 0, ascending
---@return number step in units of the first
local function resolution(times)
  local steps =
    lists.sorted(lists.map(times, function(time, k) return k > 1 and (time - times[k - 1]) / times[1] or nil end),
    math.abs)
  if #times >= LEAST_SCAN then
    return steps[#steps // 4 + 1]
  end
  return math.max(FINEST_STEP, math.min(1, steps[1] or 1))
end

---@param experiment qhi.Counts|qhi.Plan
---@param times number[] above 0, ascending
---@param model qhi.Model?
---@return qhi.Setup
function setups.new(experiment, times, model)
  local d = experiment.dimension
  local function terms()
    if model then
      return lists.map(model.names,
        function(name, k) return { name = name, words = model.words[k], scale = model.scales[k] } end)
    end
    return lists.map(d * d <= named.MOST_WORDS and core.term_names(d) or {},
      function(name) return { name = name, words = { name }, scale = 1 } end)
  end
  return {
    dimension = d, qubits = experiment.qubits, probes = experiment.probes, measure = experiment.measure,
    reads_bits = noise.reads_bits(experiment.measure), model = model, terms = terms,
    unit = times[1], longest = times[#times] / times[1], fastest = math.pi / resolution(times),
  }
end

---A mixture's nodes hold up to this many times the width that it starts from, and at least to this phase.
local ROOM_TO_GROW, LEAST_TURN = 1.3, 0.1

---@param parameter qhi.Parameter
---@param value number
---@return number width up to which its nodes hold
function setups.reach(parameter, value)
  return math.max(ROOM_TO_GROW * math.sqrt(value), LEAST_TURN / parameter.turn)
end

---@param setup qhi.Setup
---@param parameters qhi.Parameter[] each with a knob
---@param values table<qhi.Parameter, number> near which the mixtures must hold
---@param series boolean?
---@return qhi.Blueprint
function setups.blueprint(setup, parameters, values, series)
  local knobs = lists.map(parameters, function(parameter)
    if not parameter.effect.nodes then
      return parameter.knob
    end
    local reach = setups.reach(parameter, values[parameter] or parameter.value)
    local nodes, weights = parameter.effect.nodes(parameter, reach)
    return lists.merged(parameter.knob, { nodes = nodes, weights = weights })
  end)
  return { words = setup.model and setup.model:sums(setup.unit), series = series, knobs = knobs }
end

return setups
