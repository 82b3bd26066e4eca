-- The flags that steer a fit.
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local chip = require "qhi.cli.chip"
local qhi = require "qhi"
local terminal = require "qhi.cli.terminal"

local fitting = {}

---Those that mean nothing without counts.
fitting.FLAGS = { "method", "reference", "terms", "known", "effects", "depolarizing", "decay", "readout", "ground",
  "graph", "coupling_map", "physical", "errors", "bootstrap" }

---@param own table a command
function fitting.declare(own)
  own:option("--method", "ml, the likelihood fit (the default); local, for a whole chip; or tso, the paper's.")
    :argname "tso|ml|local"
  chip.declare_graph(own)
  own:option("--physical", "With --coupling-map: the device's qubit for each of ours from the left, such as 5,3,8.")
    :argname "LIST":convert(arguments.qubits)
  own:option("--reference",
    "A guess at H, such as ZX=0.78,IX=0.1, or a gate. It settles signs and branches."):argname "TERMS"
  own:option("--terms",
    "Fit only these, such as ZI,IZ,XX+YY; words joined by + share a coefficient. Or none, or @FILE."):argname "LIST"
  own:option("--known", "A part of H that is given, and not fitted; or @FILE."):argname "TERMS"
  own:option("--effects",
    "auto (the default), none, or a list to fit, such as offset,relaxation. NAME=VALUE holds one."):argname "LIST"
  own:option("--readout", "Hold the chance of misreading a bit, or of a 0 and of a 1, or such a pair for each qubit.")
    :argname "P[,P]":convert(arguments.numbers)
  own:option("--depolarizing", "Hold the chance of depolarizing."):argname "P":convert(arguments.number)
  own:option("--decay", "Hold the rate of uniform decay."):argname "RATE":convert(arguments.number)
  own:option("--ground", "Fix the lowest level, in place of a zero trace."):argname "LEVEL":convert(arguments.number)
  own:flag("--errors", "Compute errors above 4 qubits too.")
  own:option("--bootstrap", "Take the errors from this many replicates."):argname "N":convert(arguments.integer)
  own:option("--seed", "Seeds the bootstrap (default 0)."):argname "N":convert(arguments.integer)
end

---What can be checked before the file is read.
---@param options table
function fitting.check(options)
  check.one_of(options.method or "ml", "--method", { "tso", "ml", "local" })
end

---@param counts qhi.Counts
---@param options table
---@return qhi.Fit?, string?, string?
function fitting.run(counts, options)
  local bar <close> = terminal.progress_bar()
  local terms, reference = arguments.terms(options.terms), options.reference
  local is_gate = reference and not reference:find "[=@.]"
  return terminal.with_arguments(qhi.identify, counts, {
    method = options.method, reference = is_gate and arguments.target(reference)
      or arguments.hamiltonian(reference, "--reference", terms),
    known = arguments.hamiltonian(options.known, "--known"), effects = arguments.effects(options.effects, terms),
    readout = arguments.readout(options.readout), depolarizing = options.depolarizing, decay = options.decay,
    terms = terms, graph = chip.graph(options), ground = options.ground, errors = options.errors,
    bootstrap = options.bootstrap, seed = options.seed, threads = options.threads, progress = bar.report,
  })
end

return fitting
