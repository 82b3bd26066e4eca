-- The flags that steer a fit.
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local chip = require "qhi.cli.chip"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local protocol = require "qhi.cli.protocol"
local qhi = require "qhi"
local terminal = require "qhi.cli.terminal"
local typed = require "qhi.cli.typed"

local fitting = {}

---Those that mean nothing without counts.
fitting.FLAGS = { "method", "reference", "terms", "known", "effects", "depolarizing", "decay", "readout", "ground",
  "graph", "coupling_map", "physical", "errors", "bootstrap", "protocol", "set", "prior", "drop_stray" }

---@param own table a command
function fitting.declare(own)
  protocol.declare(own, " With one for each file, they are fitted together.")
  own:option("--method", "ml, the likelihood fit (the default); local, for a whole chip; or tso, the paper's.")
    :argname "tso|ml|local"
  chip.declare_graph(own)
  own:option("--physical", "With --coupling-map: the device's qubit for each of ours from the left, such as 5,3,8.")
    :argname "LIST":convert(arguments.qubits)
  own:option("--reference",
    "A guess, such as ZX=0.78,IX=0.1, X=6.25MHz or rabi=8MHz, or a gate. It settles signs and branches.")
    :argname "TERMS"
  own:option("--terms",
    "Fit only these, such as ZI,IZ,XX+YY; words joined by + share a coefficient. Or none, or @FILE."):argname "LIST"
  own:option("--known", "A part of H that is given, and not fitted; or @FILE."):argname "TERMS"
  own:option("--effects",
    "auto (the default), none, or a list to fit, such as offset,relaxation. A value holds one: offset=3ns.")
    :argname "LIST"
  own:option("--readout", "Hold the chance of misreading a bit, or of a 0 and of a 1, or such a pair for each qubit.")
    :argname "P[,P]":convert(arguments.numbers)
  own:option("--depolarizing", "Hold the chance of depolarizing."):argname "P":convert(arguments.number)
  own:option("--decay", "Hold the rate of uniform decay, such as 0.02/us."):argname "RATE"
  own:option("--prior", "Take the effects and the readout of a saved fit, with their errors, as a prior.")
    :argname "FIT.json"
  own:option("--ground", "Fix the lowest level, in place of a zero trace."):argname "LEVEL"
  own:flag("--drop-stray", "Leave out the one circuit, if any, that disagrees with all the others.")
  own:flag("--errors", "Compute errors above 4 qubits too.")
  own:option("--bootstrap", "Take the errors from this many replicates."):argname "N":convert(arguments.integer)
  own:option("--seed", "Seeds the bootstrap (default 0)."):argname "N":convert(arguments.integer)
end

---What can be checked before the file is read.
---@param options table
function fitting.check(options)
  check.one_of(options.method or "ml", "--method", { "tso", "ml", "local" })
end

---The unit in which values that are typed with one are given to the fit.
---@param measured { unit: qhi.Unit? }
---@param options table
---@return qhi.Unit?
function fitting.time_unit(measured, options)
  return measured.unit or options.hz and "s" or nil
end

---@param given string? terms, or the name of a gate
---@param terms qhi.TermList?
---@param unit qhi.Unit?
---@return qhi.Target?
function fitting.reference(given, terms, unit)
  if given and not given:find "[=@.]" then
    return arguments.target(given)
  end
  return arguments.hamiltonian(given, "--reference", terms, unit)
end

---@param given string?
---@param unit qhi.Unit?
---@return number?
function fitting.ground(given, unit)
  return given and (typed.term(given, unit, "--ground")
    or failure.mistake(("--ground: expected a number, got '%s'"):format(given)))
end

---@param counts qhi.Counts
---@param options table
---@return table
local function of_terms(counts, options)
  local terms, unit = arguments.terms(options.terms), fitting.time_unit(counts, options)
  return { terms = terms, reference = fitting.reference(options.reference, terms, unit),
    known = arguments.hamiltonian(options.known, "--known", nil, unit),
    effects = arguments.effects(options.effects, terms, unit),
    decay = options.decay and typed.rate(options.decay, unit, "--decay"),
    ground = fitting.ground(options.ground, unit) }
end

---@param all qhi.WithColumns[] the counts of each protocol
---@param options table
---@return table
local function of_protocols(all, options)
  for _, flag in ipairs { "terms", "known", "ground", "graph", "coupling_map", "target" } do
    if options[flag] then
      failure.mistake(("--%s cannot go with a protocol, whose script gives the model")
        :format((flag:gsub("_", "-"))))
    end
  end
  local known = protocol.parameter_units(all)
  return { set = protocol.set_parameters(options, all, known),
    reference = protocol.values(options.reference, known, "--reference"),
    effects = options.effects and typed.effects(options.effects, "s", known),
    decay = options.decay and typed.rate(options.decay, "s", "--decay") }
end

---@param counts qhi.Counts|qhi.Counts[] a list for a joint fit
---@param options table
---@return qhi.Fit?, string?, string?
function fitting.run(counts, options)
  local all = check.class(counts) == "table" and counts or { counts }
  local how = all[1].protocol and of_protocols(all, options) or of_terms(counts, options)
  options.prior_fit = options.prior_fit or options.prior and arguments.fit(options.prior, "--prior")
  how.prior = options.prior_fit
  local bar <close> = terminal.progress_bar()
  return terminal.with_arguments(qhi.identify, counts, lists.merged(how, {
    method = options.method, readout = arguments.readout(options.readout), depolarizing = options.depolarizing,
    graph = chip.graph(options), errors = options.errors, bootstrap = options.bootstrap, seed = options.seed,
    drop_stray = options.drop_stray,
    threads = options.threads, progress = not options.is_one_of_many and bar.report or nil,
  }))
end

return fitting
