-- Counts from a device with effects. Without any, experiment/simulate.lua draws them directly.
local check = require "qhi.base.check"
local chip_simulate = require "qhi.likelihood.model.chip_simulate"
local core = require "qhi.core"
local effect_options = require "qhi.likelihood.model.effect_options"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local plain = require "qhi.experiment.simulate"
local setups = require "qhi.likelihood.model.setup"
local text = require "qhi.base.text"

local simulator = {}

local NAME = "qhi.simulate"

---@class qhi.SimulateOptions: qhi.Noise
---@field effects qhi.EffectsOption? each with its value
---@field terms qhi.TermList? defines names that H may use
---@field known qhi.Hamiltonian? added to H
---@field seed integer? 0 if absent
---@field exact boolean? shots times probability, in place of a sample
---@field threads integer?

---@param source qhi.Plan|qhi.Counts
---@return number[] times above 0, or 1 if there is none
local function evolution_times(source)
  local times = lists.filter(check.class(source) == "qhi.plan" and source.times or source:times(),
    function(time) return time > 0 end)
  return times[1] and times or { 1 }
end

---The model whose names an effect may be on: those of `terms`, or else those by which H is given.
---@param H qhi.Hamiltonian
---@param options qhi.SimulateOptions
---@param dimension integer
---@return qhi.Model?
local function model_of(H, options, dimension)
  if options.terms ~= nil then
    return named.parse(options.terms, NAME .. ": terms", dimension)
  end
  local names = hamiltonian.is_terms(H) and hamiltonian.untie(H, NAME .. ": H", dimension) and text.sorted_keys(H)
  names = names and #names <= named.MOST_WORDS and lists.filter(names, function(name) return not name:find "^I+$" end)
  return names and named.parse(names, NAME .. ": H", dimension) or nil
end

---Applies the effects that have no knob.
---@param drawn qhi.Counts
---@param parameters qhi.Parameter[]
---@param seed integer? nil for exact counts
---@return qhi.Counts
function simulator.spoil(drawn, parameters, seed)
  for _, effect in ipairs(effects.LIST) do
    local values = {}
    for _, parameter in ipairs(effect.spoil and parameters or {}) do
      if parameter.effect == effect and parameter.value > 0 then
        values[parameter.on] = parameter.value
      end
    end
    drawn = next(values) and effect.spoil(drawn, values, seed) or drawn
  end
  return drawn
end

---@param H qhi.Terms|qhi.Matrix
---@param source qhi.Plan|qhi.Counts
---@param setup qhi.Setup
---@param parameters qhi.Parameter[] each with a knob
---@param options qhi.SimulateOptions
---@return qhi.Counts exact
local function predict(H, source, setup, parameters, options)
  local values = noise.to_list(options, NAME, source.measure)
  values[noise.DECAY] = values[noise.DECAY] * setup.unit
  local words, coefficients, series = plain.evolution(H, source)
  local blueprint = setups.blueprint(setup, parameters, {}, series)
  blueprint.words = words
  return core.predict(source, blueprint, words
    and lists.map(coefficients, function(value) return value * setup.unit end)
    or coefficients * setup.unit,
      lists.joined(values, lists.map(parameters, function(parameter) return parameter.value end)),
    setup.unit, check.threads(options, NAME))
end

---@param process qhi.Hamiltonian|{ kraus: qhi.MatrixLike[] } a channel acts once, whatever the time
---@param source qhi.Plan|qhi.Counts counts lend their circuits and shots
---@param options qhi.SimulateOptions?
---@return qhi.Counts
function simulator.simulate(process, source, options)
  options = check.options(options, NAME,
    { "seed", "exact", "depolarizing", "decay", "readout", "effects", "terms", "known", "threads" })
  if check.class(source) == "qhi.chip_plan" or check.class(source) == "qhi.chip_counts" then
    return chip_simulate(process, source, options)
  elseif check.class(source) ~= "qhi.counts" then
    check.is(source, NAME .. ": plan", "qhi.plan")
  end
  if options.effects == nil and options.terms == nil and options.known == nil then
    return plain.simulate(process, source, options)
  elseif type(process) == "table" and process.kraus then
    failure.mistake(NAME .. ": effects, terms and known need a Hamiltonian, not Kraus operators")
  end
  local model = model_of(process, options, source.dimension)
  local H = model and model:resolve(process, NAME .. ": H") or named.words_of(process, NAME .. ": H", source.dimension)
  for word, value in pairs(options.known ~= nil and named.words_of(options.known, NAME .. ": known", source.dimension)
    or {}) do
    H[word] = (H[word] or 0) + value
  end
  local setup, wanted = setups.new(source, evolution_times(source), model),
    effect_options.parse(options.effects or "none", NAME .. ": effects")
  local parameters = effect_options.parameters(wanted, setup, NAME .. ": effects")
  if wanted.auto or lists.find(parameters, function(parameter) return parameter.role ~= "held" end) then
    failure.mistake(NAME .. ": effects: each needs a value, as in offset=0.01")
  end
  local knobbed = lists.filter(parameters, function(parameter) return parameter.knob end)
  local seed = not check.optional(options.exact, NAME .. ": exact", "boolean") and check.seed(options, NAME) or nil
  if #knobbed == 0 then
    return simulator.spoil(plain.simulate(H, source, options), parameters, seed)
  end
  local expected = predict(H, source, setup, knobbed, options)
  return simulator.spoil(seed and core.resample(expected, seed) or expected, parameters, seed)
end

---@param fit qhi.Fit
---@return qhi.TermList? terms with which it was made
function simulator.terms_of(fit)
  local defined = fit.definitions or {}
  return not fit.H and lists.merged(defined,
    lists.filter(text.sorted_keys(fit.terms), function(name) return not defined[name] end)) or nil
end

---What a fit expects of some circuits, among the shots that do not leak.
---@param fit qhi.Fit
---@param source qhi.Plan|qhi.Counts
---@param terms qhi.Terms? in place of its own, as those of a rival
---@return qhi.Counts exact
function simulator.expected(fit, source, terms)
  local knobbed = lists.filter(fit.effects or {}, function(entry) return not effects.named(entry.name).count end)
  return simulator.simulate(terms and (fit.H and hamiltonian.matrix(terms, NAME, fit.dimension) or terms) or fit.H
    or fit.terms, source,
    lists.merged(fit.noise or {},
      { exact = true, terms = simulator.terms_of(fit), known = fit.known, effects = knobbed[1] and knobbed }))
end

return simulator
