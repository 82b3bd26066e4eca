-- qhi: from the counts of a process tomography experiment to the Hamiltonian.
-- These are the public names. Every module under qhi.* is private.
local hamiltonian = require "qhi.hamiltonian"
local load = require "qhi.load"
local matrix = require "qhi.matrix"
local models = require "qhi.models"
local stages = require "qhi.stages"

return {
  version = require "qhi.version",

  matrix = matrix.new,
  identity = matrix.identity,
  pauli = hamiltonian.pauli,
  gellmann = hamiltonian.gellmann,
  terms = hamiltonian.terms,
  propagator = hamiltonian.propagator,
  random_hamiltonian = hamiltonian.random,
  gate = require("qhi.gates").named,

  probes = require "qhi.probes",
  measure = require "qhi.measure",
  models = { chain = models.chain, graph = models.graph, spin_chain = models.spin_chain },
  plan = require("qhi.plan").new,
  safe_time = stages.safe_time,
  precision = require "qhi.precision",
  paper_bounds = require "qhi.paper_bounds",

  counts = require("qhi.counts").new,
  simulate = require "qhi.simulate",
  load = load.file,
  parse = load.parse,
  journal = require "qhi.journal",

  identify = require "qhi.identify",
  stream = require "qhi.stream",
  lre = stages.lre,
  process_matrix = stages.process_matrix,
  rank_one = stages.rank_one,
  polar = stages.polar,
  tso = stages.tso,
  schur_log = stages.schur_log,

  channel = require "qhi.channel",
  states = require "qhi.states",
  b_matrix = require("qhi.basis").b_matrix,
  era = require "qhi.era",
  traces = require("qhi.era.traces").simulate,

  report = require "qhi.report",
  sweep = require "qhi.sweep",
}
