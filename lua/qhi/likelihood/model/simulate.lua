-- Counts from a device with effects. Without any, experiment/simulate.lua draws them directly.
local check = require "qhi.base.check"
local chip_simulate = require "qhi.likelihood.model.chip_simulate"
local compile = require "qhi.likelihood.model.compile"
local core = require "qhi.core"
local data_sets = require "qhi.likelihood.model.data_set"
local effect_options = require "qhi.likelihood.model.effect_options"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local joint = require "qhi.likelihood.model.joint"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local plain = require "qhi.experiment.simulate"
local problems = require "qhi.likelihood.model.problem"
local protocols = require "qhi.protocol"
local rows = require "qhi.experiment.rows"
local signal_simulate = require "qhi.likelihood.model.signal.simulate"
local signal_sources = require "qhi.likelihood.model.signal.sources"
local specification = require "qhi.likelihood.model.specification"
local text = require "qhi.base.text"

local simulator = {}

local NAME = "qhi.simulate"

---@class qhi.SimulateOptions: qhi.Noise
---@field effects qhi.EffectsOption? each with its value
---@field terms qhi.TermList? defines names that H may use
---@field known qhi.Hamiltonian? added to H
---@field signal qhi.SignalOption? to give readings in place of counts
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

---Applies the effects that are not parameters of the device.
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

---Probabilities are found to this, which it takes 1e14 shots to see.
local SLICING_TOLERANCE = 1e-7

---@param request qhi.Specification
---@param options qhi.SimulateOptions
---@return qhi.Request
local function with_values(request, options)
  if effect_options.parse(options.effects, NAME .. ": effects").auto
    or lists.find(request.effects, function(one) return one.role == "fitted" end) then
    failure.mistake(NAME .. ": effects: each needs a value, as in offset=0.01")
  end
  return lists.merged(request, { threads = check.threads(options, NAME) })
end

---@param options qhi.SimulateOptions
---@return integer? seed nil for exact counts
local function seed_of(options)
  return not check.optional(options.exact, NAME .. ": exact", "boolean") and check.seed(options, NAME) or nil
end

---All of H is the known part of a model whose terms are 0, and are there only for a spread to be on.
---@param H qhi.Terms
---@param source qhi.Plan|qhi.Counts
---@param request qhi.Request
---@return qhi.Counts exact
local function predict(H, source, request)
  local model, varied = named.parse({}, NAME, source.dimension), request.model
  for _, parameter in ipairs(request.effects) do
    if parameter.kind == "mixture" and not parameter.letters then
      local k = #model.names + 1
      model.names[k], model.words[k] = parameter.on, varied and varied.words[parameter.target] or { parameter.on }
      model.scales[k], parameter.target = 1, k
    end
  end
  model.known = next(H) and H or nil
  local blank = core.blank_counts(source)
  if #blank:times() == 0 then
    return blank
  end
  local problem <close> = problems.new(blank, lists.merged(request, { model = model }))
  local x = problems.as_given(problem.start, problem.effects).x
  problem.likelihoods:get({}, x, true):fill(x, {}, blank)
  return blank
end

---@param process qhi.Hamiltonian
---@param source qhi.Plan|qhi.Counts
---@param options qhi.SimulateOptions
---@return qhi.Counts
local function with_effects(process, source, options)
  local model = model_of(process, options, source.dimension)
  local H = model and model:resolve(process, NAME .. ": H") or named.words_of(process, NAME .. ": H", source.dimension)
  if options.known ~= nil then
    for word, value in pairs(named.words_of(options.known, NAME .. ": known", source.dimension)) do
      H[word] = (H[word] or 0) + value
    end
  end
  options = lists.merged({ effects = "none" }, options)
  local request = with_values(specification.of_model(source, evolution_times(source), model, options, NAME), options)
  local seed = seed_of(options)
  if not lists.find(request.effects, function(one) return one.kind and one.role == "held" end) then
    return simulator.spoil(plain.simulate(H, source, options), request.effects, seed)
  end
  local expected = predict(H, source, request)
  return simulator.spoil(seed and core.resample(expected, seed) or expected, request.effects, seed)
end

---Counts with the circuits of a data set, drawn from what a problem predicts of them.
---@param problem qhi.Problem
---@param point qhi.Point
---@param index integer of the set
---@param seed integer? nil for exact counts
---@return qhi.WithColumns
function simulator.draw(problem, point, index, seed)
  local set = problem.sets[index]
  if set.signal and seed then
    return signal_simulate.again(set.signal, problem:predict(point, index), point.x, seed)
  end
  local source, cells, stride = set.source --[[@as qhi.WithColumns]], problem:predict(point, index)
  local shots = lists.map(source.rows, function(row) return row.shots end)
  for at, chance in ipairs(cells) do
    cells[at] = math.max(0, chance) * (seed and 1 or shots[(at - 1) // stride + 1])
  end
  cells = seed and core.multinomials(cells, shots, seed) or cells
  local outcomes = data_sets.outcomes_by_setting(source, set.digits)
  local read = data_sets.outcomes_by_setting(source, lists.map(set.digits, function(count, site)
    local given = problem.request.readout[site]
    return given and #given[1] == count and #given or count
  end))
  local places = {}
  for setting, all in pairs(outcomes) do
    places[setting] = {}
    for m, outcome in ipairs(all) do
      places[setting][outcome] = m
    end
  end
  local made = rows.like(source, lists.map(source.rows, function(row, k)
    local results = {}
    for _, outcome in ipairs(read[row.setting]) do
      local count = cells[(k - 1) * stride + places[row.setting][outcome]]
      results[outcome] = math.tointeger(count) or count
    end
    return results
  end))
  made.exact = not seed or nil
  return made
end

---@param source qhi.WithColumns
---@return qhi.Range[]
local function ranges_of(source)
  local values = lists.map(source.rows, function(row) return row.values end)
  return protocols.ranges(source.protocol --[[@as qhi.Protocol]], values, true)
end

---A parameter that is left out is 0, as a term of H is, if 0 lies well inside its range: a stray phase or a
---compression. One whose range ends there, or lies elsewhere, must be given.
---@param values any
---@param source qhi.WithColumns
---@param set table<string, any>? which gives values too
---@param name string the function
---@return table<string, number> values
---@return string[] omitted
function simulator.with_zeros(values, source, set, name)
  if check.class(values) ~= "table" then
    check.fail(name .. ": the parameters", "their values by name, since the plan has a protocol", values)
  end
  local ranges = ranges_of(source)
  compile.check_names(values, ranges, {}, name)
  local whole, omitted, needed = lists.merged(values), {}, {}
  set = lists.merged(source.set or {}, check.optional(set, name .. ": set", "table") or {})
  for _, range in ipairs(ranges) do
    if values[range.name] == nil and set[range.name] == nil then
      table.insert(range.low < 0 and range.high > 0 and omitted or needed, range.name)
      whole[range.name] = 0
    end
  end
  if needed[1] then
    failure.mistake(("%s: the protocol needs a value of %s"):format(name, table.concat(needed, ", ")))
  end
  return whole, omitted
end

---@param given table<string, number>
---@param source qhi.WithColumns
---@param options qhi.SimulateOptions
---@return qhi.Counts
local function of_protocol(given, source, options)
  local values, omitted = simulator.with_zeros(given, source, nil, NAME)
  source = source.observation and signal_simulate.as_counts(source) or source
  options = lists.merged({ effects = "none" }, options)
  local request =
    with_values(specification.of_protocols({ source }, options, NAME, { guess = values, holds_all = true }), options)
  local problem <close> = problems.new({ source }, request)
  local point = problems.as_given(problem.start, problem.effects)
  problem:refine_slices(point, SLICING_TOLERANCE)
  local made = simulator.draw(problem, point, 1, seed_of(options))
  made.notes = omitted[1] and { ("Simulated with %s at 0."):format(table.concat(omitted, ", ")) }
  return made
end

---@param process qhi.Hamiltonian|{ kraus: qhi.MatrixLike[] } a channel acts once, whatever the time
---@param source qhi.Plan|qhi.Counts counts lend their circuits and shots
---@param options qhi.SimulateOptions?
---@return qhi.Counts
function simulator.simulate(process, source, options)
  options = check.options(options, NAME,
    { "seed", "exact", "depolarizing", "decay", "readout", "effects", "terms", "known", "signal", "threads" })
  if options.signal ~= nil then
    return simulator.readings(process, source, options)
  end
  if check.class(source) == "qhi.chip_plan" or check.class(source) == "qhi.chip_counts" then
    return chip_simulate(process, source, options)
  elseif check.class(source) ~= "qhi.counts" then
    check.is(source, NAME .. ": plan", "qhi.plan")
  end
  if rows.is(source) then
    return of_protocol(process, rows.with_protocol(source, NAME), options)
  elseif options.effects == nil and options.terms == nil and options.known == nil then
    return plain.simulate(process, source, options)
  elseif type(process) == "table" and process.kraus then
    failure.mistake(NAME .. ": effects, terms and known need a Hamiltonian, not Kraus operators")
  end
  return with_effects(process, source, options)
end

---@param process qhi.Hamiltonian
---@param source qhi.Plan|qhi.Counts
---@param options qhi.SimulateOptions with a `signal`
---@return qhi.WithColumns
function simulator.readings(process, source, options)
  local signal = signal_simulate.check(options.signal, NAME .. ": signal")
  local rest = lists.merged(options, { exact = true })
  rest.signal, rest.seed = nil, nil
  if options.readout ~= nil then
    failure.mistake(NAME .. ": a signal has no readout error, but a level for each state")
  end
  local populations = rows.of(simulator.simulate(process, source, rest))
  if not rows.is(source) and source.unit then
    populations.unit, populations.columns.time = source.unit, source.unit
  end
  return signal_simulate.readings(populations, signal, seed_of(options))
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
  local acting = lists.filter(fit.effects or {}, function(entry) return not effects.named(entry.name).count end)
  local options = lists.merged(fit.noise or {}, { exact = true, effects = acting[1] and acting })
  if source.observation then
    options.readout = nil
    if not fit.protocol then
      local given = { terms = simulator.terms_of(fit), known = fit.known }
      source = signal_sources.with_terms(source --[[@as qhi.WithColumns]], given, NAME)
    end
  end
  if rows.is(source) then
    return of_protocol(simulator.narrowed(fit, terms or fit.terms, rows.with_protocol(source, NAME), options))
  end
  options.terms, options.known = simulator.terms_of(fit), fit.known
  return simulator.simulate(terms and (fit.H and hamiltonian.matrix(terms, NAME, fit.dimension) or terms) or fit.H
    or fit.terms, source, options)
end

---What one protocol takes of a joint fit, which has the parameters and the effects of others too.
---@param fit qhi.Fit
---@param terms qhi.Terms
---@param source qhi.WithColumns
---@param options qhi.SimulateOptions with the fit's noise and effects
---@return qhi.Terms
---@return qhi.WithColumns source
---@return qhi.SimulateOptions
function simulator.narrowed(fit, terms, source, options)
  local own, is_timed = {}, joint.has_offset(source, fit.protocol and fit.protocol.wants_offset)
  for _, range in ipairs(ranges_of(source)) do
    own[range.name] = terms[range.name]
  end
  local acting = lists.filter(options.effects or {}, function(entry)
    return (type(entry.on) ~= "string" or own[entry.on]) and (effects.named(entry.name).time_power ~= 1 or is_timed)
  end)
  return own, source, lists.merged(options, { effects = acting[1] and acting or "none" })
end

return simulator
