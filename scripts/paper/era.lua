-- The paper's time against ERA on its spin chain. ERA knows the chain's form and TSO does not; both get exact data.
-- The times are processor seconds, so run it alone, with OPENBLAS_NUM_THREADS=1.
local qhi = require "qhi"

---@param H qhi.Terms
---@param job fun(): { terms: qhi.Terms }
---@return number seconds
---@return number error of the worst coefficient
local function timed(H, job)
  local start, worst = os.clock(), 0
  local found = assert(job()).terms
  local seconds = os.clock() - start
  for name, value in pairs(H) do
    worst = math.max(worst, math.abs((found[name] or found[name:match "%a+"]) - value))
  end
  return seconds, worst
end

return qhi.sweep {
  over = { qubits = { 3, 4, 5 } },
  repeats = 10,
  seed = 6,
  run = function(point)
    local n, H, result = point.qubits, {}, {}
    local terms, rest = qhi.models.spin_chain(n), ("I"):rep(n - 1)
    for _, name in ipairs(terms) do
      H[name] = 0.5 + 0.5 * math.random()
    end
    local traces = qhi.traces(H,
      { probe = "X+" .. ("Z+"):rep(n - 1), observables = { "X" .. rest, "Y" .. rest }, step = 0.2, points = 100 })
    local plan = qhi.plan { probes = qhi.probes.natural(1 << n), measure = qhi.measure.cube(n),
      times = { qhi.safe_time(H) } }
    local counts = qhi.simulate(H, plan, { exact = true })
    result.era_seconds, result.era_error = timed(H, function() return qhi.era(traces, { terms = terms }) end)
    result.tso_seconds, result.tso_error =
      timed(H, function() return qhi.identify(counts, { method = "tso", threads = 1 }) end)
    return result
  end,
  plots = { era = { x = "qubits", y = { "era_seconds", "tso_seconds" }, y_label = "seconds" } },
}
