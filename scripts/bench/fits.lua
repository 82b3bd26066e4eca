-- Whole fits of protocols, with no guess.
local lists = require "qhi.base.lists"
local measure = require "measure"
local qhi = require "qhi"
local stopwatch = require "stopwatch"
local text = require "qhi.base.text"
local works = require "pulse_works"

local line, spell, goal = measure.line, measure.spell, measure.goal

local FIXTURES, READOUT = "spec/fixtures/protocols/", { 0.02, 0.05 }

---A fit that takes longer than this is cancelled, once its slices have been seen.
local MOST_SECONDS = 6

local fits = {}

---@param work bench.PulseWork
---@return qhi.WithColumns
local function counts_of(work)
  return assert(qhi.simulate(work.values, work:plan(), { effects = work:held(), readout = work.readout or READOUT }))
end

---@param arguments string
---@return number seconds of the processor, the median of three runs
---@return number mebibytes
local function command(arguments)
  local seconds = {}
  for k = 1, 3 do
    local before = stopwatch.children()
    assert(os.execute(("scripts/qhi identify %s >/dev/null"):format(arguments)), "the command failed")
    seconds[k] = stopwatch.children() - before
  end
  return measure.median(seconds), select(2, stopwatch.children())
end

local COMMAND_GOALS = { chevron = 0.3, cz_chevron = 10, ramp = 10 }

---@param name string of a script among the specs' fixtures
function fits.command(name)
  local seconds, memory = command(("%s%s.csv --protocol %s%s.lua"):format(FIXTURES, name, FIXTURES, name))
  line(("the command on %s.csv"):format(name), "s of the processor %s; peak MiB %s",
    goal(seconds, "<=", COMMAND_GOALS[name]), goal(memory, "<=", 500))
end

---The whole command, beside one call of SciPy that starts at the answer.
function fits.least_squares()
  local work, folder = works.chevron, os.getenv "BENCH_FOLDER"
  local counts, names = counts_of(work), text.sorted_keys(work.effects)
  assert(counts --[[@as any]]:save(folder .. "/chevron.csv"))
  local script <close> = assert(io.open(folder .. "/chevron.lua", "w"))
  assert(script:write('return dofile("scripts/bench/pulse_works.lua").chevron.protocol\n'):flush())
  local fit = assert(qhi.identify(counts, { effects = names }))
  local answer = lists.merged(fit.terms)
  for _, effect in ipairs(fit.effects) do
    answer[effect.name .. (effect.on and ":" .. effect.on or "")] = effect.value
  end
  local all, readout = text.sorted_keys(answer), fit.noise.readout[1]
  local peer = measure.python("scipy", "pulses.py fit", { name = "chevron", over = work.over, names = all,
    values = lists.map(all, function(name) return answer[name] end), readout = { readout[2][1], readout[1][2] },
    counts = lists.map(counts.rows, function(row) return { row.counts["0"] or 0, row.counts["1"] or 0 } end) })
  if not peer then
    return line("Rabi chevron, SciPy from the answer", "the peer was not run")
  end
  line("Rabi chevron, SciPy from the answer", "%s for %d steps", spell(peer.seconds), peer.steps)
  for k, name in ipairs(all) do
    assert(not fit.errors[name] or math.abs(peer.values[k] - answer[name]) < fit.errors[name], "the maxima disagree")
  end
  for _, run in ipairs { { "named", table.concat(names, ","), 1 }, { "auto", "auto", 3 } } do
    local seconds = command(("%s/chevron.csv --protocol %s/chevron.lua --effects %s"):format(folder, folder, run[2]))
    line(("  the command, effects %s"):format(run[1]), "%s of the processor, times SciPy's %s", spell(seconds),
      goal(seconds / peer.seconds, "<=", run[3]))
  end
end

---Ten times the frequencies of a chevron.
function fits.rows()
  local seconds, work = {}, works.chevron
  for k, count in ipairs { 41, 410 } do
    local frequencies = {}
    for place = 1, count do
      frequencies[place] = -20 + 40 * (place - 1) / (count - 1)
    end
    work.over.frequency = frequencies
    local counts = counts_of(work)
    seconds[k] = measure.time(function() return qhi.identify(counts, { threads = 1 }) end)
  end
  line("Rabi chevron, 2,050 and 20,500 rows", "%s and %s, ratio %s", spell(seconds[1]), spell(seconds[2]),
    goal(seconds[2] / seconds[1], "<=", 12))
end

---@param name string of one of pulse_works.lua, or of a fixture
function fits.cores(name)
  local counts = works[name] and name ~= "ramp" and counts_of(works[name])
    or assert(qhi.load(FIXTURES .. name .. ".csv", { protocol = dofile(FIXTURES .. name .. ".lua") }))
  local seconds, found = {}, {}
  for threads = 1, 2 do
    local start = measure.now()
    found[threads] = assert(qhi.identify(counts, { threads = threads }))
    seconds[threads] = measure.now() - start
  end
  for term, value in pairs(found[1].terms) do
    assert(value == found[2].terms[term], "the answer depends on the threads")
  end
  line(("whole fit of %s"):format(name), "%s on one thread, %s on two, ratio %s", spell(seconds[1]), spell(seconds[2]),
    goal(seconds[1] / seconds[2], ">=", seconds[1] > 1 and 1.6 or nil))
end

---@param name string of one of pulse_works.lua
function fits.protocol_slices(name)
  local counts, longest = counts_of(works[name]), 0
  collectgarbage()
  local start = measure.now()
  local last = start
  local function progress()
    longest, last = math.max(longest, measure.now() - last), measure.now()
    return last - start < MOST_SECONDS
  end
  local fit, message, code = qhi.identify(counts, { progress = progress })
  assert(fit or code == "cancelled", message)
  progress()
  line(("longest slice, %s"):format(works[name].title), "ms %s, in %s%s",
    goal(1e3 * longest, "<=", 1e3 * works[name].slice), spell(last - start), fit and "" or " until it was cancelled")
end

return fits
