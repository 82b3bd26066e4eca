-- The options of qhi.identify, checked against the counts.
local check = require "qhi.base.check"
local compile = require "qhi.likelihood.model.compile"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local gates = require "qhi.algebra.gates"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local Progress = require "qhi.base.progress"
local specification = require "qhi.likelihood.model.specification"

local requests = {}

---@class qhi.IdentifyOptions: qhi.Noise noise that is given is held at that value
---@field method "ml"|"tso"|"local"|nil
---@field protocol qhi.Protocol|string|(qhi.Protocol|string)[]|nil by default that of the counts
---@field set table<string, any>? a column for all rows, or a parameter that is held or has a prior
---@field prior qhi.Fit? an earlier fit, whose effects and readout are a Gaussian prior
---@field graph qhi.Graph? on which patterns of terms are placed
---@field reference qhi.Hamiltonian|string|nil a guess at H, or the gate that was meant
---@field terms qhi.TermList?
---@field known qhi.Hamiltonian? a part of H that is given
---@field effects qhi.EffectsOption? "auto" if absent
---@field search boolean? false to fit a scan from the reference alone
---@field drop_stray boolean? leave out the one circuit, if any, that disagrees with all the others
---@field ground number?
---@field errors boolean?
---@field bootstrap integer? replicates
---@field seed integer?
---@field threads integer?
---@field progress qhi.ProgressCallback?

requests.OPTIONS = {
  "method", "reference", "terms", "known", "effects", "ground", "errors", "bootstrap", "seed", "depolarizing", "decay",
  "readout", "protocol", "set", "prior", "graph", "search", "threads", "progress", "drop_stray",
}

---@class qhi.Request: qhi.Specification
---@field method string
---@field reference qhi.Matrix|qhi.Terms|nil words, for named terms
---@field search boolean?
---@field ground number?
---@field errors boolean?
---@field bootstrap integer?
---@field seed integer
---@field threads integer?
---@field progress qhi.Progress of the fit
---@field whole_progress qhi.Progress

local NAME = "qhi.identify"

local NEEDS_LIKELIHOOD = 'needs the likelihood fit, not method "tso"'

---The options that each method cannot honour, and why.
local REFUSED = {
  ml = {},
  tso = {
    terms = NEEDS_LIKELIHOOD, graph = NEEDS_LIKELIHOOD, known = NEEDS_LIKELIHOOD, effects = NEEDS_LIKELIHOOD,
    depolarizing = NEEDS_LIKELIHOOD, decay = NEEDS_LIKELIHOOD, readout = NEEDS_LIKELIHOOD, prior = NEEDS_LIKELIHOOD,
    drop_stray = NEEDS_LIKELIHOOD,
  },
  ["local"] = {
    ground = "needs the levels, which the local method does not find",
    prior = 'needs the exact likelihood, method "ml"',
    drop_stray = 'needs the exact likelihood, method "ml"',
    bootstrap = "is not done by the local method, whose errors already come from the shots",
  },
}

---@param options qhi.IdentifyOptions
---@param method string
local function check_conflicts(options, method)
  for _, key in ipairs(requests.OPTIONS) do
    if REFUSED[method][key] and options[key] ~= nil and options[key] ~= "none" then
      failure.mistake(("%s: %s %s"):format(NAME, key, REFUSED[method][key]))
    end
  end
  if method == "tso" and options.errors and not options.bootstrap then
    failure.mistake(NAME .. ": errors of method \"tso\" need a bootstrap, such as bootstrap = 200")
  elseif method ~= "local" and options.search == false and options.reference == nil then
    failure.mistake(NAME .. ": search = false needs a reference to start from")
  elseif (options.terms or options.graph or options.known) ~= nil and options.ground ~= nil then
    failure.mistake(NAME .. ": ground needs the levels, which a fit of named terms does not find")
  end
end

---A matrix that is Hermitian too, as X is, is taken for a Hamiltonian.
---@param a qhi.Matrix
---@return boolean
local function is_only_unitary(a)
  return (a - a:dagger()):norm() > 1e-4 * a:norm() and matrix.from_identity(a:dagger() * a) < 1e-4
end

---@param value qhi.Hamiltonian|string a gate's name stands for its logarithm at the shortest time
---@param data qhi.Counts
---@param request qhi.Request
---@return qhi.Matrix|qhi.Terms
local function read_reference(value, data, request)
  local name = NAME .. ": reference"
  local is_gate = type(value) == "string"
    or not hamiltonian.is_terms(value) and is_only_unitary(matrix.square(value --[[@as qhi.MatrixLike]], name))
  if is_gate and data.dimension then
    value = core.schur_log(gates.target(value, name, data.dimension, 1), request.times[1], nil, 1)
  end
  ---@cast value qhi.Hamiltonian
  return request.model and request.model:resolve(value, name) or hamiltonian.matrix(value, name, data.dimension)
end

---@param sources qhi.WithColumns[]
---@param options qhi.IdentifyOptions
---@param request qhi.Request so far
---@return qhi.Request
local function of_protocols(sources, options, request)
  if options.ground ~= nil then
    failure.mistake(NAME .. ": ground needs the levels, which a fit with a protocol does not find")
  end
  request = lists.merged(request, specification.of_protocols(sources, options, NAME, { progress = request.progress }))
  request.reference = check.optional(options.reference, NAME .. ": reference", "table")
  local reference = (request.reference or {}) --[[@as table]]
  compile.check_names(reference, request.compiled.ranges, {}, NAME .. ": reference")
  for name, value in pairs(reference) do
    check.number(value, NAME .. ": reference: " .. name)
  end
  return request
end

---@param data qhi.Counts|qhi.WithColumns[] plain counts, or data sets with their protocols
---@param options qhi.IdentifyOptions
---@param method string
---@return qhi.Request
function requests.new(data, options, method)
  local whole_progress = Progress.new(options.progress)
  local request = {
    method = method,
    ground = options.ground ~= nil and check.number(options.ground, NAME .. ": ground", -1e200, 1e200) or nil,
    search = check.optional(options.search, NAME .. ": search", "boolean"),
    errors = check.optional(options.errors, NAME .. ": errors", "boolean"),
    bootstrap = options.bootstrap ~= nil and check.integer(options.bootstrap, NAME .. ": bootstrap", 2, 100000) or nil,
    seed = check.seed(options, NAME),
    threads = check.threads(options, NAME),
    whole_progress = whole_progress,
    progress = options.bootstrap and whole_progress:part(0, 0.1) or whole_progress,
  }
  check.optional(options.drop_stray, NAME .. ": drop_stray", "boolean")
  check_conflicts(options, method)
  if check.class(data) == "table" then
    return of_protocols(data, options, request)
  elseif options.set ~= nil then
    failure.mistake(NAME .. ": set needs a protocol; a part of H that is given goes in `known`")
  end
  local times = counts.evolution_times(data)
  if method == "tso" then
    request.times = times
  else
    request = lists.merged(request, specification.new(data, times, options, NAME, method == "local"))
  end
  if method ~= "local" and data.dimension > hamiltonian.MOST_DENSE and not (request.model and data.qubits) then
    failure.raise("too_large", ("a dense Hamiltonian of dimension %d is past the limit of %d (10 qubits): "
      .. "name its terms"):format(data.dimension, hamiltonian.MOST_DENSE))
  end
  request.reference = options.reference ~= nil and read_reference(options.reference, data, request) or nil
  return request
end

return requests
