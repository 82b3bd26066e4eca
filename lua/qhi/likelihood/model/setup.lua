-- What the model needs to know of an experiment. Time is counted in units of the shortest evolution.
local core = require "qhi.core"
local joint = require "qhi.likelihood.model.joint"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local operators = require "qhi.protocol.operators"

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
---@field step number? the usual one, if there are times enough for a scan
---@field terms fun(): { name: string, size: number, scale: number }[] each size is the sum of its words' weights
---@field levels integer[] of each site
---@field is_protocol boolean?
---@field has_script boolean? whether that is one of the user's, and not just the terms of a signal
---@field has_time boolean whether the circuits have a time, which an offset can lengthen
---@field on_request table<string, boolean>? effects that the scripts allow for themselves, which `auto` leaves out
---@field has_durations boolean whether any time passes in them
---@field clock number the unit of time, in those of the steps' durations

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
  local d, levels = experiment.dimension, {}
  local function terms()
    if model then
      return lists.map(model.names, function(name, k)
        local weights = model.words[k].weights
        local size = weights and lists.sum(weights, math.abs) or #model.words[k]
        return { name = name, size = size, scale = model.scales[k] }
      end)
    end
    return lists.map(d * d <= named.MOST_WORDS and core.term_names(d) or {},
      function(name) return { name = name, size = 1, scale = 1 } end)
  end
  for site = 1, experiment.qubits or 1 do
    levels[site] = experiment.qubits and 2 or d
  end
  return {
    dimension = d, qubits = experiment.qubits, probes = experiment.probes, measure = experiment.measure,
    reads_bits = noise.reads_bits(experiment.measure), model = model, terms = terms, levels = levels,
    unit = times[1], longest = times[#times] / times[1], fastest = math.pi / resolution(times),
    step = #times >= LEAST_SCAN and resolution(times) or nil,
    has_time = true, has_durations = true, clock = 1,
  }
end

---@param sources qhi.WithColumns[]
---@param compiled qhi.Compiled
---@param digits integer[] by site
---@return qhi.Setup
function setups.of_protocols(sources, compiled, digits)
  local levels, times = sources[1].protocol.levels, compiled.durations[1] and compiled.durations or { 1 }
  ---@type table
  local labels = { dimension = operators.dimension(levels), qubits = #levels, probes = { family = "product" },
    measure = { family = "cube" } }
  local setup = setups.new(labels, times)
  setup.is_protocol, setup.levels, setup.clock, setup.has_durations = true, levels, times[1], #compiled.durations > 0
  setup.has_time = setup.has_durations
    and lists.find(sources, function(one) return one.protocol.columns.time end) ~= nil
  setup.on_request = { offset = not joint.wants_offset(sources) }
  setup.reads_bits = not lists.find(compiled.sets, function(set)
    return lists.find(digits, function(_, site) return set.digits[site] ~= 2 end)
  end)
  setup.has_script = not sources[1].protocol.model
  function setup.terms()
    return lists.map(compiled.terms, function(term)
      return { name = term.name, size = 1, scale = 1 / (setup.unit * term.gain) }
    end)
  end
  return setup
end

return setups
