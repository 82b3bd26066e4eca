-- A Rabi chevron of IQ points, read from CSV and fitted with no guess, in one run. "shots" is a million single shots on
-- a grid of 100 by 100, and "grid" is 1,000 by 1,000 points that are each a circuit of their own.
local measure = require "measure"
local qhi = require "qhi"

local SHAPES = { shots = { side = 100, repeats = 100 }, grid = { side = 1000, repeats = 1 } }
local RABI, RESONANCE, NOISE = 8e6, 5.001e9, 0.3

---@return number
local function noise()
  return NOISE * math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

---@param path string
---@param shape { side: integer, repeats: integer }
local function write(path, shape)
  local file <close> = assert(io.open(path, "w"))
  math.randomseed(1)
  file:write "shot,frequency (Hz),time (ns),I (mV),Q (mV)\n"
  for point = 0, shape.repeats * shape.side * shape.side - 1 do
    local time, line = 400 * (point % shape.side) / shape.side, point // shape.side
    local frequency = 4.98e9 + 40e6 * (line % shape.side) / shape.side
    local rate = math.sqrt(RABI ^ 2 + (frequency - RESONANCE) ^ 2)
    local excited = (RABI / rate * math.sin(math.pi * rate * 1e-9 * time)) ^ 2
    file:write(("%d,%.0f,%g,%.7g,%.7g\n"):format(line // shape.side, frequency, time, 1 - 0.3 * excited + noise(),
      0.5 * excited + noise()))
  end
end

---@param name "shots"|"grid"
return function(name)
  local path = os.getenv "BENCH_FOLDER" .. "/signals.csv"
  write(path, assert(SHAPES[name], "the signals are shots and grid"))
  local start = measure.now()
  local read = assert(qhi.load(path, { protocol = "rabi-chevron" }))
  local reading = measure.now() - start
  local fit = assert(qhi.identify(read))
  measure.line(("a million IQ points, in %d circuits"):format(#read), "s %s, of which reading %.3g; MiB %s",
    measure.goal(measure.now() - start, "<=", 10), reading, measure.goal(measure.memory(), "<=", 1024))
  assert(math.abs(fit.terms.rabi - RABI) < 4 * fit.errors.rabi, "the search missed the maximum")
  os.remove(path)
end
