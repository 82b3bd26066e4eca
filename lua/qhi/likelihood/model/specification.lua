-- What the options of a fit, or of a plan for one, say of the model: its terms, its noise and its effects.
local check = require "qhi.base.check"
local compile = require "qhi.likelihood.model.compile"
local detectors = require "qhi.likelihood.model.signal.detectors"
local effect_options = require "qhi.likelihood.model.effect_options"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local nuisance = require "qhi.likelihood.model.nuisance"
local priors = require "qhi.likelihood.model.priors"
local Progress = require "qhi.base.progress"
local setups = require "qhi.likelihood.model.setup"

local specification = {}

---@class qhi.Specification
---@field times number[] those above 0
---@field model qhi.Model? nil for every term
---@field noise number[] as experiment/noise.lua lists it
---@field held boolean[] of each of those
---@field readout (number[][]|false)[] A[read][true] as given for each site, if it is
---@field holds_readout boolean
---@field compiled qhi.Compiled? these two are of protocols
---@field digits integer[]? by site, the most that any data set's outcomes have
---@field earlier qhi.EarlierFit? the option `prior`
---@field time_unit qhi.Unit?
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

---The effects that a prior has are fitted too, unless the option says otherwise.
---@param options table
---@param earlier qhi.EarlierFit?
---@param name string the function
---@param lacks_offset boolean? since the scripts have a parameter in its place
---@return qhi.EffectOptions
local function wanted_effects(options, earlier, name, lacks_offset)
  local wanted = effect_options.parse(options.effects == nil and "auto" or options.effects, name .. ": effects")
  if earlier and (wanted.auto or wanted.rules[1]) then
    local entries =
      lists.filter(earlier.entries, function(entry) return not (lacks_offset and nuisance.is_delay(entry)) end)
    wanted.rules = lists.joined(nuisance.rules(entries), wanted.rules)
  end
  return wanted
end

---@param experiment qhi.Counts|qhi.Plan
---@param times number[] above 0, ascending
---@param model qhi.Model?
---@param options table with `effects` and the noise
---@param name string the function
---@param is_local boolean? whether it is for the local method
---@return qhi.Specification
function specification.of_model(experiment, times, model, options, name, is_local)
  local values, held = noise.to_list(options, name, experiment.measure)
  local setup = setups.new(experiment, times[1] and times or { 1 }, model)
  setup.is_local = is_local
  local earlier = priors.earlier(options.prior, experiment.unit, false, name)
  local wanted = wanted_effects(options, earlier, name)
  return {
    earlier = earlier, time_unit = experiment.unit, times = times, model = model, noise = values, held = held,
    setup = setup,
    effects = effect_options.parameters(wanted, setup, name .. ": effects"),
    readout = noise.from_list(values, 1).readout, holds_readout = options.readout ~= nil,
  }
end

---@param experiment qhi.Counts|qhi.Plan
---@param times number[] above 0, ascending
---@param options table with `terms`, `graph`, `known`, `effects` and the noise
---@param name string the function
---@param is_local boolean?
---@return qhi.Specification
function specification.new(experiment, times, options, name, is_local)
  local system = experiment.dimension --[[@as qhi.System]]
  if is_local then
    require_local_noise(options, name)
    system = { qubits = experiment.qubits }
  end
  return specification.of_model(experiment, times, named.from_options(options, name, system), options, name, is_local)
end

---The digits of a site that is read are those that its outcomes name, or that its readout matrix has. With neither, as
---in a plan, they are all its levels.
---@param source qhi.WithColumns
---@param readout (number[][]|false)[]
---@param are_matrices boolean[] whether the readout was given as one
---@param name string
---@return integer[]
local function digits_of(source, readout, are_matrices, name)
  local is_read, levels, seen = {}, source.protocol.levels, {}
  for _, row in ipairs(source.rows) do
    if not seen[row.setting] then
      seen[row.setting] = true
      for site in row.setting:gmatch "()[XYZ]" do
        is_read[site] = true
      end
    end
  end
  return lists.map(levels, function(count, site)
    local named_levels = check.class(source) == "qhi.counts" and math.max(2, source.named_levels[site])
    local given = are_matrices[site] and #readout[site][1]
    if not is_read[site] then
      return 1
    elseif given and (given > count or named_levels and #readout[site] < named_levels) then
      failure.mistake(("%s: readout: site %d has %d levels%s, which a matrix of %d by %d does not fit")
        :format(name, site, count, named_levels and (" and outcomes that name %d"):format(named_levels) or "",
          #readout[site], given))
    end
    return given or named_levels or math.min(count, noise.MOST_DIGITS)
  end)
end

---@param sources qhi.WithColumns[] each with its protocol
---@param options table with `set`, `effects` and the noise
---@param name string the function
---@param how { guess: table<string, number>?, holds_all: boolean?, progress: qhi.Progress? }
---@return qhi.Specification
function specification.of_protocols(sources, options, name, how)
  for _, key in ipairs { "terms", "known", "graph" } do
    if options[key] ~= nil then
      failure.mistake(("%s: %s cannot go with a protocol, whose script says what H is"):format(name, key))
    end
  end
  local set = lists.merged(lists.merged(table.unpack(lists.map(sources, function(one) return one.set end))),
    check.optional(options.set, name .. ": set", "table") or {})
  local wanted = wanted_effects(options, nil, name)
  local values, held = noise.of_state(options, name)
  local readout, are_matrices = noise.readout_matrices(options.readout, name, #sources[1].protocol.levels)
  local compiled, digits = compile.new(sources, { set = set, guess = how.guess, holds_all = how.holds_all, name = name,
    has_offset = effect_options.may_have(wanted, "offset") or effect_options.may_have(wanted, "dead_time")
      or options.prior ~= nil,
    has_rotations = effect_options.may_have(wanted, "rotations") or options.prior ~= nil,
    progress = how.progress or Progress.new() }), {}
  local by_set = detectors.of(sources)
  if options.readout ~= nil and #lists.keys(by_set) == #sources then
    failure.mistake(name .. ": a signal has no readout error, since the level of each state is fitted")
  end
  for k, source in ipairs(sources) do
    local detector = by_set[k]
    compiled.sets[k].detector = detector
    compiled.sets[k].digits = detector and detectors.digits(detector, source.levels)
      or digits_of(source, readout, are_matrices, name)
    for site, count in ipairs(compiled.sets[k].digits) do
      digits[site] = math.max(digits[site] or 1, detector and 1 or count)
    end
  end
  local setup, time_unit = setups.of_protocols(sources, compiled, digits), compiled.clock == "s" and "s" or nil
  local has_script = not sources[1].protocol.model
  if not has_script then
    time_unit = sources[1].unit
  end
  local earlier = priors.earlier(options.prior, time_unit, has_script, name)
  wanted = wanted_effects(options, earlier, name, setup.on_request.offset)
  return {
    earlier = earlier, time_unit = time_unit,
    times = compiled.durations, compiled = compiled, digits = digits, noise = values, held = held, setup = setup,
    effects = effect_options.parameters(wanted, setup, name .. ": effects"),
    readout = readout, holds_readout = options.readout ~= nil,
  }
end

---@param parameter qhi.Parameter
---@return boolean?
local function is_common_rate(parameter)
  return parameter.kind == "dissipator" and parameter.effect.common
end

---For a plan, a value that is given is one to expect. It is fitted too, unless `known_noise` names it.
---@param options table
---@param name string the function
---@param specify fun(options: table): qhi.Specification
---@return qhi.Specification
function specification.expecting(options, name, specify)
  local known, all_known = {}, false
  if type(options.known_noise) == "table" then
    for _, one in ipairs(options.known_noise) do
      known[check.one_of(one, name .. ": known_noise", lists.joined(PLAIN_NOISE, effects.NAMES))] = true
    end
  elseif check.optional(options.known_noise, name .. ": known_noise", "boolean") then
    all_known, options = true, lists.merged({ effects = "none" }, options)
  end
  local made = specify(options)
  local is_auto = wanted_effects(options, nil, name).auto
  made.holds_readout = all_known or known.readout or false
  for k in ipairs(made.held) do
    made.held[k] = all_known or known[PLAIN_NOISE[math.min(k, 3)]] or false
  end
  for _, parameter in ipairs(made.effects) do
    if (all_known or known[parameter.effect.name]) and parameter.role ~= "absent" then
      parameter.role = "held"
    elseif parameter.role == "held" then
      -- Left to choose, a fit takes a site's second rate only if its circuits can tell it from the rest.
      local is_chosen = is_auto and is_common_rate(parameter) and lists.find(made.effects,
        function(one) return one.role == "fitted" and one.on == parameter.on and is_common_rate(one) end)
      parameter.role = is_chosen and "tested" or "fitted"
    end
  end
  return made
end

---@param plan qhi.Plan
---@param options table
---@param name string the function
---@param is_local boolean?
---@return qhi.Specification
function specification.planned(plan, options, name, is_local)
  local times = lists.filter(plan.times, function(time) return time > 0 end)
  return specification.expecting(options, name,
    function(expected) return specification.new(plan, times, expected, name, is_local) end)
end

return specification
