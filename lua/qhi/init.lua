-- qhi: from the counts of a process tomography experiment to the Hamiltonian.
-- These are the public names. Every module under qhi.* is private.
require("qhi.base.address_space").check() -- before OpenBLAS loads, which spins under a tight ulimit -v

local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local load = require "qhi.formats.load"
local matrix = require "qhi.algebra.matrix"
local models = require "qhi.algebra.models"
local script = require "qhi.protocol.script"
local stages = require "qhi.tomography.stages"
local steps = require "qhi.protocol.steps"
require "qhi.results.fit"
require "qhi.formats.save"

local qhi = failure.publish {
  version = require "qhi.version",

  matrix = matrix.new,
  identity = matrix.identity,
  pauli = hamiltonian.pauli,
  gellmann = hamiltonian.gellmann,
  terms = hamiltonian.terms,
  propagator = hamiltonian.propagator,
  random_hamiltonian = hamiltonian.random,
  gate = require("qhi.algebra.gates").named,

  probes = require "qhi.experiment.probes",
  measure = require "qhi.experiment.measure",
  models = { chain = models.chain, graph = models.graph, spin_chain = models.spin_chain },
  plan = require("qhi.experiment.plan").new,
  safe_time = stages.safe_time,
  precision = require "qhi.planning.precision",
  design = require "qhi.planning.design",
  paper_bounds = require "qhi.planning.paper_bounds",

  counts = require("qhi.experiment.counts").new,
  simulate = require("qhi.likelihood.model.simulate").simulate,
  load = load.file,
  parse = load.parse,
  journal = require "qhi.formats.journal",

  identify = require "qhi.results.identify",
  learn = require "qhi.results.learn",
  stream = require "qhi.tomography.stream",
  lre = stages.lre,
  process_matrix = stages.process_matrix,
  rank_one = stages.rank_one,
  polar = stages.polar,
  tso = stages.tso,
  schur_log = stages.schur_log,

  channel = require "qhi.tomography.channel",
  states = require "qhi.tomography.states",
  b_matrix = require("qhi.algebra.basis").b_matrix,
  era = require "qhi.era",
  traces = require("qhi.era.traces").simulate,

  report = require "qhi.results.report",
  sweep = require "qhi.sweep",
}

for name, call in pairs(script.publish {
  protocol = require("qhi.protocol.definition").new,
  evolve = steps.evolve,
  pulse = steps.pulse,
  apply = steps.apply,
  repeated = steps.repeated,
}) do
  qhi[name] = call
end
qhi.math = script.publish(require "qhi.protocol.math")
qhi.protocols = require("qhi.protocol.library").protocols

return qhi
