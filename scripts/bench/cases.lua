-- One case of the benchmark, named by the arguments. Each runs in its own process, so that its peak memory is its own.
package.path = "scripts/bench/?.lua;" .. package.path
local measure = require "measure"
local qhi = require "qhi"
local release = require "release"
local stopwatch = require "stopwatch"
local works = require "works"

local line, spell, goal = measure.line, measure.spell, measure.goal

---@type table<string, fun(qubits: integer)>
local cases = {}

---@param H qhi.Matrix
---@param estimates qhi.Matrix[]
---@return number
local function mean_squared_error(H, estimates)
  local total = 0
  for _, estimate in ipairs(estimates) do
    total = total + (estimate - H):norm() ^ 2
  end
  return total / #estimates
end

---@param title string
---@param probes qhi.Probes
---@param sets integer
---@param method "ml"|"tso"
---@param peer_method string
---@param wanted number?
local function against_peer(title, probes, sets, method, peer_method, wanted)
  local H, data = measure.experiment(probes, sets)
  local turn, ours, options = 0, {}, { method = method, effects = method == "ml" and "none" or nil }
  local seconds = measure.time(function()
    turn = turn % sets + 1
    return qhi.identify(data[turn], options)
  end)
  for k, counts in ipairs(data) do
    ours[k] = qhi.identify(counts, options).H
  end
  local memory, peer = measure.memory(), measure.peer(peer_method, data)
  if not peer then
    return line(title, "%s; the peer was not run", spell(seconds))
  end
  local apart, error = mean_squared_error(ours[1], { peer.estimates[1] }), mean_squared_error(H, peer.estimates)
  assert(apart < (method == "tso" and 1e-18 or 9 * error), "the answers disagree")
  line(title, "%s against %s, ratio %s", spell(seconds), spell(peer.seconds),
    goal(peer.seconds / seconds, ">=", wanted))
  line("", "mean squared error %.3g against %.3g; peak %.0f against %.0f MiB",
    mean_squared_error(H, ours), error, memory, peer.memory)
end

---@param qubits integer
function cases.numpy(qubits)
  against_peer(("TSO, %d qubits, against NumPy"):format(qubits), qhi.probes.natural(1 << qubits), 1, "tso", "numpy",
    ({ [2] = 5, [5] = 130 })[qubits])
end

---@param qubits integer
function cases.inversion(qubits)
  against_peer(("TSO, %d qubits, against Qiskit's inversion"):format(qubits), qhi.probes.product(qubits), 10, "tso",
    "linear_inversion", qubits == 3 and 1000 or nil)
end

---@param qubits integer
function cases.cvxpy(qubits)
  against_peer(("likelihood, %d qubits, against CVXPY"):format(qubits), qhi.probes.product(qubits),
    qubits == 2 and 30 or 3, "ml",
    "cvxpy_gaussian_lstsq", qubits == 2 and 100 or nil)
end

---@param qubits integer
function cases.likelihood(qubits)
  local work = works.likelihood(qubits)
  line(("likelihood with errors, %d qubits"):format(qubits), "ms %s",
    goal(1e3 * work.seconds, "<=", ({ [2] = 2, [3] = 50 })[qubits]))
  release("likelihood", qubits, work)
end

---@param qubits integer
function cases.grid(qubits)
  local _, data = measure.experiment(qhi.probes.product(qubits), 1)
  local counts, before = data[1], measure.memory "VmRSS"
  local read = measure.time(function() return stopwatch.sum(counts) end)
  local seconds, fits = { {}, {} }, {}
  for turn = 0, 29 do -- in turns, so that a slow spell of the machine falls on both
    local threads, start = turn % 2 + 1, measure.now()
    fits[threads] = assert(qhi.identify(counts, { method = "tso", threads = threads }))
    table.insert(seconds[threads], measure.now() - start)
  end
  local one, two = measure.median(seconds[1]), measure.median(seconds[2])
  assert((fits[1].H - fits[2].H):norm() < 1e-12, "the answer depends on the threads")
  line(("TSO, %d qubits, product probes"):format(qubits), "%s on two threads, %s on one: %.2f and %.2f ns a count",
    spell(two), spell(one),
    1e9 * two / 24 ^ qubits, 1e9 * one / 24 ^ qubits)
  if qubits == 6 then
    line("", "plain reads of %s: %s", spell(read), goal(two / read, "<=", 12))
    line("", "two threads against one: %s", goal(one / two, ">=", 1.6))
    line("", "MiB beside the counts: %s", goal(measure.memory() - before, "<=", 400))
  end
end

---@param qubits integer
function cases.stream(qubits)
  local work = works.stream(qubits)
  line(("TSO, %d qubits, streamed"):format(qubits), "s %s: %.2f ns a count; error %.3f",
    goal(work.seconds, "<=", 15), 1e9 * work.seconds / 24 ^ qubits, work.error)
  line("", "peak GiB %s", goal(measure.memory() / 1024, "<=", 5))
  release("stream", qubits, work)
end

---@param qubits integer
function cases.simulator(qubits)
  local work = works.simulator(qubits)
  line(("simulator, %d qubits, 100 to 1e9 shots"):format(qubits), "million cells a second on one thread %s",
    goal(4 * 24 ^ qubits / work.seconds / 1e6, ">=", 30))
  release("simulator", qubits, work)
end

---@param qubits integer
function cases.csv(qubits)
  local work = works.csv(qubits)
  line(("counts table, %d qubits, %.0f MB"):format(qubits, work.answer / 1e6), "MB a second %s",
    goal(work.answer / 1e6 / work.seconds, ">=", 150))
  release("csv", qubits, work)
end

---In milliseconds, to three qubits and at any size.
local SMALL_SLICE, ANY_SLICE = 10, 500

---@param qubits integer
function cases.slices(qubits)
  local _, data = measure.experiment(qhi.probes.product(qubits), 1)
  local longest = {}
  for k = 1, 5 do
    longest[k] = select(3, measure.sliced(data[1], {}))
  end
  line(("longest slice, %d qubits, full grid"):format(qubits), "ms %s",
    goal(1e3 * measure.median(longest), "<=", qubits <= 3 and SMALL_SLICE or ANY_SLICE))
end

---@param title string
---@param work bench.Work
---@param goals { seconds: number?, error: number?, memory: number? }
local function say_large_fit(title, work, goals)
  line(title, "s %s; error %s", goal(work.seconds, "<=", goals.seconds), goal(work.error, "<=", goals.error))
  line("", "peak MiB %s; longest slice, ms %s", goal(measure.memory(), "<=", goals.memory),
    goal(1e3 * work.longest, "<=", ANY_SLICE))
end

---@param qubits integer
function cases.dense(qubits)
  local work = works.dense(qubits)
  say_large_fit(("dense, %d qubits, %d circuits"):format(qubits, 16 << qubits), work, ({
    [6] = { error = 0.023, seconds = 0.3 }, [8] = { error = 0.015, seconds = 6, memory = 300 },
    [10] = { error = 0.03, seconds = 300, memory = 3072 },
  })[qubits] or {})
  release("dense", qubits, work)
end

---@param qubits integer
function cases.neighbours(qubits)
  local work = works.neighbours(qubits)
  say_large_fit(("all terms on neighbours, %d qubits"):format(qubits), work, {})
  release("neighbours", qubits, work)
end

---@param qubits integer
function cases.chain(qubits)
  local work = works.chain(qubits)
  say_large_fit(("spin chain, %d qubits"):format(qubits), work, { seconds = 60, error = 0.03, memory = 1024 })
  release("chain", qubits, work)
end

---@param qubits integer
function cases.projection(qubits)
  local H = qhi.random_hamiltonian(1 << qubits, { seed = 1, spread = 2 })
  local plan = qhi.plan { probes = qhi.probes.product(qubits), measure = qhi.measure.cube(qubits), shots = 1000 }
  local D = qhi.process_matrix(plan.probes, qhi.lre(qhi.simulate(H, plan, { depolarizing = 0.02 })))
  local seconds, channel = measure.time(function() return qhi.channel(D) end)
  line(("nearest channel, %d qubits"):format(qubits), "s %s; %d Kraus operators",
    goal(seconds, "<=", qubits == 4 and 0.3 or 15), #channel.kraus)
end

---A plain scan with no guess and its effects chosen, beside lmfit on the closed form from the truth.
---@param name string
function cases.lmfit(name)
  local work, fit, problem = works.scan(name)
  local peer = measure.python("lmfit", "scans.py", problem)
  line(("%s scan, effects chosen"):format(name), "%s", spell(work.seconds))
  for term, value in pairs(peer and fit.terms or {}) do
    assert(math.abs(value - peer.values[term]) < 2 * fit.errors[term], "the maxima disagree")
  end
  if peer then
    line("  lmfit, from the truth", "%s, times that %s", spell(peer.seconds),
      goal(work.seconds / peer.seconds, "<=", 2))
  end
  release("scan", name, work)
end

io.stdout:setvbuf "line"
local case = cases[arg[1]] or require("fits")[arg[1]] or require(arg[1]) -- a larger case has a file of its own
case(math.tointeger(tonumber(arg[2])) or arg[2])
