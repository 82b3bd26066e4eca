-- The public names. Everything else under qhi.* is private.
local exports = {
  matrix = { "matrix", "new" }, identity = { "matrix", "identity" }, complex = { "matrix", "complex" },
  pauli = { "hamiltonian", "pauli" }, gellmann = { "hamiltonian", "gellmann" }, terms = { "hamiltonian", "terms" },
  propagator = { "hamiltonian", "propagator" }, random_hamiltonian = { "hamiltonian", "random" },
  gate = { "gates", "unitary" },
  probes = { "probes" }, measure = { "measure" }, plan = { "plan", "new" }, counts = { "counts", "new" },
  simulate = { "simulate" }, models = { "models" },
  lre = { "stages", "lre" }, process_matrix = { "stages", "process_matrix" }, rank_one = { "stages", "rank_one" },
  polar = { "stages", "polar" }, tso = { "stages", "tso" }, schur_log = { "stages", "schur_log" },
  safe_time = { "stages", "safe_time" }, stream = { "stream" },
  identify = { "identify" }, precision = { "precision" }, paper_bounds = { "paper_bounds" },
  channel = { "channel" }, state = { "state" }, basis = { "basis" },
  load = { "load" }, journal = { "journal" }, report = { "report" },
  sweep = { "sweep" }, era = { "era" }, traces = { "traces" },
}

return setmetatable({ version = "0.1.0" }, {
  __index = function(qhi, name)
    local export = exports[name]
    if export then
      local module = require("qhi." .. export[1])
      qhi[name] = export[2] and module[export[2]] or module
      return rawget(qhi, name)
    end
  end,
})
