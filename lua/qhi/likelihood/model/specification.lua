-- What the options of a fit, or of a plan for one, say of the model: its terms, its noise and its effects.
local check = require "qhi.base.check"
local effect_options = require "qhi.likelihood.model.effect_options"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local setups = require "qhi.likelihood.model.setup"

local specification = {}

---@class qhi.Specification
---@field times number[] those above 0
---@field model qhi.Model? nil for every term
---@field noise number[] as experiment/noise.lua lists it
---@field held boolean[] of each of those
---@field setup qhi.Setup
---@field effects qhi.Parameter[]

local PLAIN_NOISE = { "depolarizing", "decay", "readout" }

---@param options table
---@param name string
local function require_local_noise(options, name)
  for _, key in ipairs { "depolarizing", "decay" } do
    if (options[key] or 0) ~= 0 then
      failure.mistake(("%s: %s acts on all the qubits at once, and a chip's noise is local: use the effects "
        .. "relaxation, dephasing and preparation"):format(name, key))
    end
  end
end

---@param experiment qhi.Counts|qhi.Plan
---@param times number[] above 0, ascending
---@param options table with `terms`, `graph`, `known`, `effects` and the noise
---@param name string the function
---@param is_local boolean? whether it is for the local method
---@return qhi.Specification
function specification.new(experiment, times, options, name, is_local)
  local system = experiment.dimension --[[@as qhi.System]]
  if is_local then
    require_local_noise(options, name)
    system = { qubits = experiment.qubits }
  end
  local values, held = noise.to_list(options, name, experiment.measure)
  local model = named.from_options(options, name, system)
  local setup = setups.new(experiment, times[1] and times or { 1 }, model)
  setup.is_local = is_local
  local wanted = effect_options.parse(options.effects == nil and "auto" or options.effects, name .. ": effects")
  return {
    times = times, model = model, noise = values, held = held, setup = setup,
    effects = effect_options.parameters(wanted, setup, name .. ": effects"),
  }
end

---For a plan, a value that is given is one to expect. It is fitted too, unless `known_noise` names it.
---@param plan qhi.Plan
---@param options table
---@param name string the function
---@param is_local boolean?
---@return qhi.Specification
function specification.planned(plan, options, name, is_local)
  local known, all_known = {}, false
  if type(options.known_noise) == "table" then
    for _, one in ipairs(options.known_noise) do
      known[check.one_of(one, name .. ": known_noise", lists.joined(PLAIN_NOISE, effects.NAMES))] = true
    end
  elseif check.optional(options.known_noise, name .. ": known_noise", "boolean") then
    all_known, options = true, lists.merged({ effects = "none" }, options)
  end
  local times = lists.filter(plan.times, function(time) return time > 0 end)
  local made = specification.new(plan, times, options, name, is_local)
  for k in ipairs(made.held) do
    made.held[k] = all_known or known[PLAIN_NOISE[math.min(k, 3)]] or false
  end
  for _, parameter in ipairs(made.effects) do
    if all_known or known[parameter.effect.name] then
      parameter.role = "held"
    elseif parameter.role == "held" then
      parameter.role = "fitted"
    end
  end
  return made
end

return specification
