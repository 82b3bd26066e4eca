-- The propagation of every observable on a qubit or an edge, beside monoprop and pauli-prop, each on one thread.
-- The error is that of the means in random circuits, against exact ones. Each peer gets the quickest of its Trotter
-- steps and cuts that is as accurate as qhi. Only qhi's time includes reading the means off.
local chip_counts = require "qhi.experiment.chip_counts"
local data = require "chip_data"
local files = require "qhi.base.files"
local json = require "qhi.formats.json"
local measure = require "measure"
local problems = require "qhi.chip.problem"
local qhi = require "qhi"
local requests = require "qhi.results.request"

local CUT = 3e-4

return function(qubits)
  local H, folder = data.chain(qubits), os.getenv "BENCH_FOLDER"
  local plan = qhi.plan { probes = qhi.probes.product(qubits, 6), measure = qhi.measure.cube(qubits), times = data.TIME,
    sample = 60 }
  local counts = chip_counts.from(assert(qhi.simulate(H, plan, { exact = true })))
  local problem <close> = problems.new(counts, requests.new(counts, { graph = "chain", reference = H, threads = 1 },
    "local"))
  local seconds = measure.time(function()
    problem:predict(problem.start, 1, CUT)
    return true
  end)
  local exact, squares = {}, 0
  for site = 1, 2 * qubits - 1 do
    local predicted, seen = problem.core:means(site)
    exact[site] = seen
    for k, mean in ipairs(predicted) do
      squares = squares + (mean - seen[k]) ^ 2
    end
  end
  local error = math.sqrt(squares / #exact / #counts)
  data.write(folder, H, counts)
  files.write(folder .. "/means.json", json.write(exact))
  measure.line(("propagation on a chain of %d"):format(qubits), "%s at error %.2g", measure.spell(seconds), error)
  for _, peer in ipairs { "monoprop", "pauli-prop" } do
    local output = data.python(peer:gsub("-", "_"), ('%s "$BENCH_FOLDER" %.6g'):format(peer, error))
    local theirs, their_error, steps, cut = (output or ""):match "^(%d%S*) (%S+) (%S+) (%S+)"
    if theirs then
      measure.line("  " .. peer, "%s at error %.2g (%d steps, cut %.1e), ratio %s", measure.spell(tonumber(theirs)),
        their_error, steps, cut, measure.goal(theirs / seconds, ">=", 1))
    else
      measure.line("  " .. peer, output and "did not reach that error" or "was not run")
    end
  end
end
