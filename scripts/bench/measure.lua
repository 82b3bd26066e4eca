-- Timing, memory, peers and printing for the benchmark's cases. release.lua runs this in an older qhi too.
local files = require "qhi.base.files"
local json = require "qhi.formats.json"
local qhi = require "qhi"
local stopwatch = require "stopwatch"

local measure = { now = stopwatch.now }

---@param seconds number[]
---@return number
function measure.median(seconds)
  table.sort(seconds)
  return seconds[(#seconds + 1) // 2]
end

---The median of at least three calls, and of a second's worth.
---@param job fun(): any
---@return number seconds
---@return any result
function measure.time(job)
  local seconds, total, result = {}, 0, nil
  while #seconds < 3 or total < 1 do
    local start = stopwatch.now()
    result = assert(job())
    seconds[#seconds + 1] = stopwatch.now() - start
    total = total + seconds[#seconds]
  end
  return measure.median(seconds), result
end

---Runs a fit once, and finds the longest wait between its start, its calls of `progress` and its end.
---@param counts qhi.Counts
---@param options qhi.IdentifyOptions
---@return qhi.Fit fit
---@return number seconds
---@return number longest
function measure.sliced(counts, options)
  local start, longest = stopwatch.now(), 0
  local last = start
  function options.progress()
    longest, last = math.max(longest, stopwatch.now() - last), stopwatch.now()
  end
  local fit = assert(qhi.identify(counts, options))
  options.progress()
  return fit, last - start, longest
end

---@param field "VmHWM"|"VmRSS"|nil the peak, unless the present size is asked for
---@return number mebibytes of this process
function measure.memory(field)
  local status <close> = assert(io.open "/proc/self/status")
  return tonumber(status:read("a"):match((field or "VmHWM") .. ":%s*(%d+)")) / 1024
end

---@param seconds number
---@return string
function measure.spell(seconds)
  return seconds < 1e-3 and ("%.3g us"):format(1e6 * seconds) or seconds < 1 and ("%.3g ms"):format(1e3 * seconds)
    or ("%.3g s"):format(seconds)
end

---@param what string
---@param format string
---@param ... any
function measure.line(what, format, ...)
  print(("%-44s"):format(what) .. format:format(...))
end

---@param value number
---@param relation ">="|"<="
---@param goal number?
---@return string
function measure.goal(value, relation, goal)
  if not goal then
    return ("%.4g"):format(value)
  end
  local met = relation == ">=" and value >= goal or relation == "<=" and value <= goal
  return ("%.4g [goal %s %g: %s]"):format(value, relation, goal, met and "met" or "MISSED")
end

---A random H with spread x t = 2 at t = 1, and data sets of 1,000 shots a circuit on the full grid.
---@param probes qhi.Probes
---@param sets integer
---@return qhi.Matrix H
---@return qhi.Counts[]
function measure.experiment(probes, sets)
  local H, data = qhi.random_hamiltonian(probes.dimension, { seed = 1, spread = 2 }), {}
  local plan = qhi.plan { probes = probes, measure = qhi.measure.cube(probes.qubits), shots = 1000 }
  for seed = 1, sets do
    data[seed] = assert(qhi.simulate(H, plan, { seed = seed }))
  end
  return H, data
end

---@param name string of a file among the counts from real hardware, which are no part of the project
---@return string? path nil if it is missing
function measure.hardware(name)
  local folder = os.getenv "QHI_HARDWARE_DATA"
  local path = folder and folder .. "/" .. name
  local file <close> = path and io.open(path)
  return file and path
end

---@param modules string
---@return boolean
function measure.python_has(modules)
  local check = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, '%s'.split(', '))))"
  return os.execute(('"${BENCH_PYTHON:-false}" -c "%s" 2>/dev/null'):format(check:format(modules))) == true
end

---Gives a problem to one of the Python scripts here, as JSON. On matrices this small a second thread only slows NumPy.
---@param modules string that it needs
---@param command string
---@param problem table
---@return table? answer nil if a module is missing
function measure.python(modules, command, problem)
  if not measure.python_has(modules) then
    return nil
  end
  files.write(os.getenv "BENCH_FOLDER" .. "/problem.json", json.write(problem))
  local pipe =
    io.popen(('OPENBLAS_NUM_THREADS=1 "$BENCH_PYTHON" scripts/bench/%s "$BENCH_FOLDER/problem.json"'):format(command))
  local output = pipe:read "a"
  assert(pipe:close(), "the peer failed")
  return json.read(output)
end

---@param method string
---@param data qhi.Counts[]
---@return { seconds: number, memory: number, estimates: qhi.Matrix[] }? result nil if the peer is missing
function measure.peer(method, data)
  local folder = os.getenv "BENCH_FOLDER"
  local file <close> = assert(io.open(folder .. "/counts", "wb"))
  for _, counts in ipairs(data) do
    assert(file:write(stopwatch.cells(counts)):flush())
  end
  local module = method == "numpy" and "scipy" or method:find "cvxpy" and "qiskit_experiments, cvxpy"
    or "qiskit_experiments"
  if not measure.python_has(module) then
    return nil
  end
  local pipe <close> =
    io.popen(('"$BENCH_PYTHON" scripts/bench/peers.py %s %d 1 "$BENCH_FOLDER"'):format(method, data[1].qubits))
  local result = { seconds = assert(pipe:read "n", "the peer failed"), memory = pipe:read "n", estimates = {} }
  for k in ipairs(data) do
    result.estimates[k] = assert(qhi.load(("%s/%d.npy"):format(folder, k)))
  end
  return result
end

return measure
