-- The flags that describe a plan and its noise.
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local chip = require "qhi.cli.chip"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local protocol = require "qhi.cli.protocol"
local qhi = require "qhi"
local saved_device = require "qhi.cli.saved_device"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local typed = require "qhi.cli.typed"
local units = require "qhi.base.units"

local experiment = {}

---@param command table
function experiment.declare(command)
  protocol.declare(command, "")
  command:option("--over", "Sweep a protocol's column, as in time=0:400ns:51 or phase=0,90deg. With several, every "
    .. "combination is run."):argname "NAME=LIST":count "*"
  command:option("--plan", "A Lua script that returns the plan, in place of the next six options."):argname "PLAN.lua"
  command:option("--qubits", "The number of qubits (default: those of the Hamiltonian).")
    :argname "N":convert(arguments.integer)
  command:option("--probes",
    "Labels such as Z+Z+,Z-Z+; or product4 (the default), product6 (that of a sample), natural or minimal.")
    :argname "LIST"
  command:option("--settings",
    "Labels such as IX,IY,IZ, where I is a qubit that is not read (default: all)."):argname "LIST"
  command:option("--times --time",
    "Evolution times, such as 0.1,0.2, or FIRST:LAST:COUNT for an even scan, as in 0:400ns:51 (default 1).")
    :argname "LIST"
  command:option("--shots", "Shots a circuit (default 1000)."):argname "N":convert(arguments.integer)
  command:option("--sample", "Only this many circuits, drawn at random."):argname "N":convert(arguments.integer)
  command:option("--seed", "Seeds the sample and the shots (default 0)."):argname "N":convert(arguments.integer)
  command:option("--depolarizing", "The chance of depolarizing."):argname "P":convert(arguments.number)
  command:option("--decay", "The rate at which coherence decays."):argname "RATE"
  command:option("--readout", "The chance of misreading a bit, or of a 0 and of a 1, or such a pair for each qubit.")
    :argname "P[,P]":convert(arguments.numbers)
  command:option("--effects", "Effects and their values, such as offset=2ns,relaxation:2=50us."):argname "LIST"
  command:option("--signal", "Read a signal in place of counts: the level of each state, such as 1.2,0.4 or, as I:Q, "
    .. "1:-0.5,0.2:0.1."):argname "LEVELS"
  command:option("--noise", "One sigma of one shot of that signal."):argname "SIGMA":convert(arguments.number)
  command:option("--photons", "Count photons: the mean that a shot of each state gives."):argname "LEVELS"
    :convert(arguments.numbers)
  command:option("--reference-photons", "The mean of a shot's reference."):argname "N":convert(arguments.number)
  command:option("--known", "A part of H that is given."):argname "TERMS"
  command:option("--out", "Write the table to this file."):argname "FILE"
end

local PROBES = {
  product4 = function(qubits) return qhi.probes.product(qubits, 4) end,
  product6 = function(qubits) return qhi.probes.product(qubits, 6) end,
  natural = function(qubits) return qhi.probes.natural(1 << qubits) end,
  minimal = function(qubits) return qhi.probes.natural(1 << qubits, "minimal") end,
}

---@param H qhi.Hamiltonian?
---@return integer?
local function qubits_of(H)
  if type(H) == "table" then
    return next(H) and #next(H):match "%w*"
  end
  return H and math.log(H:size(), 2)
end

---@param options table
---@param H qhi.Hamiltonian?
---@return qhi.Plan
local function plan_of_flags(options, H)
  local settings = options.settings and text.split(options.settings)
  local qubits = options.qubits or settings and #settings[1] or chip.last_qubit(H) or qubits_of(H)
    or failure.mistake "give --qubits, --settings, a Hamiltonian or --plan"
  if qubits > 20 and not (options.sample or settings) then
    failure.raise("too_large",
      ("%d qubits are past the limit of 20 for all the circuits: give --sample"):format(qubits))
  end
  local measure = terminal.with_arguments(qhi.measure.cube, qubits)
  local set = options.probes or options.sample and "product6" or "product4"
  local is_labels = not set:find "^%l%l%l%l%l"
  local probes = is_labels and text.split(set)
    or PROBES[check.one_of(set, "--probes", text.sorted_keys(PROBES))](measure.qubits)
  return terminal.with_arguments(qhi.plan, { probes = probes, measure = settings or measure,
    times = options.times, shots = options.shots, sample = options.sample, seed = options.seed })
end

---Turns --times into numbers. Their unit, if they have one, becomes that of --unit, which may also be given.
---@param options table
local function read_times(options)
  local written = options.times --[[@as any]]
  local times, word = typed.sweep(written)
  local own = times and word and units.named(word) or nil
  if not times then
    failure.mistake("--times: " .. tostring(word))
  elseif word and not own then
    failure.mistake(("--times: expected times in s, ms, us or ns, got '%s'"):format(written))
  elseif own and options.unit and not units.SECONDS[options.unit] then
    failure.mistake(("--times has a unit, which cannot go with --unit %s"):format(options.unit))
  end
  options.unit = options.unit or own
  options.times = lists.map(times or {}, function(time)
    return own and text.parse(units.shifted(text.number(time), units.shift(own, options.unit))) or time
  end)
end

---@param options table
---@param keys string[]
---@param other string
local function refuse(options, keys, other)
  for _, key in ipairs(keys) do
    if options[key] and (type(options[key]) ~= "table" or options[key][1]) then
      failure.mistake(("--%s cannot go with %s"):format(key, other))
    end
  end
end

---@class qhi.TypedExperiment
---@field plan qhi.Plan
---@field H qhi.Hamiltonian? or the values of a protocol's parameters
---@field noise table the options of qhi.simulate that the flags give
---@field units table<string, string|false>? of a protocol's parameters
---@field unit qhi.Unit? of the times

---@param options table
---@param plan qhi.WithColumns
---@param given string?
---@return qhi.TypedExperiment
local function of_protocol(options, plan, given)
  refuse(options, { "qubits", "sample", "known", "terms", "graph", "qasm" }, "a protocol")
  local known = protocol.parameter_units { plan }
  local values, held = protocol.values(given, known, "TERMS"), protocol.set_parameters(options, { plan }, known)
  if values and held then
    for name, value in pairs(held) do
      values[name] = values[name] or type(value) == "table" and value[1] or value
    end
  end
  return { plan = plan, H = values, units = known, unit = "s",
    noise = { effects = options.effects and typed.effects(options.effects, "s", known), set = held } }
end

---@param options table
---@return qhi.SignalOption?
local function signal_of(options)
  if options.photons then
    refuse(options, { "signal", "noise" }, "--photons")
    return { photons = options.photons, reference = options.reference_photons }
  elseif options.reference_photons then
    failure.mistake("--reference-photons needs --photons")
  elseif not options.signal ~= not options.noise then
    failure.mistake("--signal and --noise go together")
  end
  return options.signal and { noise = options.noise, levels = lists.map(text.split(options.signal), function(level)
    return arguments.numbers((level:gsub(":", ",")))
      or failure.mistake(("--signal: expected a number or I:Q for each state, got '%s'"):format(level))
  end) }
end

---What the flags describe.
---@param options table
---@param given string? H as it was typed
---@param adjust_times (fun(options: table): number[]?)?
---@return qhi.TypedExperiment
function experiment.read(options, given, adjust_times)
  local plan, found
  local fit = saved_device.open(given, options)
  local written = not fit and given or nil
  if options.plan then
    refuse(options, { "qubits", "probes", "settings", "times", "shots", "sample", "protocol", "over" }, "--plan")
    plan = arguments.script(options.plan, "qhi.plan")
  elseif options.protocol[1] then
    plan = protocol.plan(options)
  elseif options.times then
    read_times(options)
    options.times = adjust_times and adjust_times(options) or options.times
  elseif fit then
    options.times = fit.times
  end
  if plan and plan.protocol then
    found = of_protocol(options, plan, written)
  elseif options.over[1] or options.set[1] then
    failure.mistake(("--%s needs --protocol"):format(options.over[1] and "over" or "set"))
  else
    local unit = plan and plan.unit or units.SECONDS[options.unit] and options.unit or nil
    local H = arguments.hamiltonian(written, "TERMS", nil, unit)
    found = { plan = plan or plan_of_flags(options, H), H = H, unit = unit, noise = {
      effects = arguments.effects(options.effects, nil, unit),
      known = arguments.hamiltonian(options.known, "--known", nil, unit) } }
    counts.check_times(found.plan.times)
  end
  found.noise.depolarizing, found.noise.readout = options.depolarizing, arguments.readout(options.readout)
  found.noise.signal = signal_of(options)
  found.noise.decay = options.decay and typed.rate(options.decay, found.unit, "--decay")
  if fit then
    saved_device.fill(fit, found, given --[[@as string]], options.guess ~= nil)
  end
  return found
end

return experiment
