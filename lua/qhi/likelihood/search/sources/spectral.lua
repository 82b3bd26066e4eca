-- Hamiltonians with random axes, whose level spacings are the frequencies that a scan's periodograms show.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local optimise = require "qhi.likelihood.search.optimise"
local random_terms = require "qhi.likelihood.search.random_terms"

---Starts each round. The random source adds one.
local ROUND = 3

local MOST_TRACES, MOST_DIMENSION, TUNINGS = 12, 16, 3

---In radians at the longest time. After a step as small as this, another would change nothing.
local TUNED = 0.05

---Noise alone reaches this power at one frequency in 400.
local LEAST_POWER = 12

---A sidelobe has a twentieth of its peak's power, so a second peak needs well over that.
local LEAST_SHARE = 0.15

---@class qhi.Spectrum
---@field state qhi.Matrix the probe's
---@field observable qhi.Matrix a sum of the setting's effects in which no line cancels
---@field peaks qhi.Peak[] in the problem's units

---A pair of levels.
---@class qhi.SpectralLine
---@field low integer
---@field high integer
---@field gap number
---@field strength number
---@field power number? of the peaks that were matched with it
---@field wanted number? their frequency

---@param problem qhi.Problem
---@return qhi.Spectrum[] traces empty if none shows a frequency
local function spectra_of(problem)
  local counts, any = assert(problem.counts), false
  local traces = counts.dimension <= MOST_DIMENSION
    and core.traces(counts, MOST_TRACES, problem.setup.fastest / problem.unit)
  local spectra = lists.map(traces or {}, function(trace)
    local observable, strongest = core.identity(counts.dimension) * 0, trace.peaks[1] and trace.peaks[1].power or 0
    for k, effect in ipairs(counts.measure:effects(trace.setting)) do
      observable = observable + effect * math.cos(k * k)
    end
    local peaks = lists.map(trace.peaks, function(peak)
      local is_clear = peak.power >= math.max(LEAST_POWER, LEAST_SHARE * strongest)
      return is_clear and { frequency = peak.frequency * problem.unit, power = peak.power } or nil
    end)
    any = any or #peaks > 0
    peaks[1] = peaks[1] or { frequency = 1 / problem.setup.longest, power = 1 } -- it moves slowly, if at all
    return { state = counts.probes:state(trace.probe), observable = observable, peaks = peaks }
  end)
  return any and spectra or {}
end

---The pairs of levels whose frequencies a trace would show, the strongest first.
---@param trace qhi.Spectrum
---@param levels number[]
---@param V qhi.Matrix
---@return qhi.SpectralLine[]
local function lines_of(trace, levels, V)
  local state, seen, lines = V:dagger() * trace.state * V, V:dagger() * trace.observable * V, {}
  for high = 2, #levels do
    for low = 1, high - 1 do
      local a, b = state:get(low, high)
      local c, d = seen:get(low, high)
      local strength = (a * a + b * b) * (c * c + d * d)
      lines[#lines + 1] = strength > 1e-12
        and { low = low, high = high, gap = levels[high] - levels[low], strength = strength } or nil
    end
  end
  return lists.sorted(lines, function(line) return -line.strength end)
end

---Pairs each trace's peaks with its strongest lines, and averages the peaks that meet on one line.
---@param traces qhi.Spectrum[]
---@param levels number[]
---@param V qhi.Matrix
---@param most number peaks of a trace
---@return qhi.SpectralLine[]
local function match_lines(traces, levels, V, most)
  local matched, by_pair = {}, {}
  for _, trace in ipairs(traces) do
    local taken = {}
    for _, line in ipairs(lines_of(trace, levels, V)) do
      local peak, key = #taken < most and trace.peaks[#taken + 1], line.low * #levels + line.high
      if peak and not lists.find(taken, function(gap) return math.abs(gap - line.gap) < 1e-9 * gap end) then
        if not by_pair[key] then
          line.power, line.wanted, by_pair[key], matched[#matched + 1] = 0, 0, line, line
        end
        local same = by_pair[key]
        taken[#taken + 1], same.power = line.gap, same.power + peak.power
        same.wanted = same.wanted + (peak.frequency - same.wanted) * peak.power / same.power
      end
    end
  end
  return matched
end

---One Newton step towards those frequencies. A level moves by <a|dH|a>.
---@param problem qhi.Problem
---@param terms number[]
---@param traces qhi.Spectrum[]
---@param most number
---@return number[] terms
local function tune(problem, terms, traces, most)
  local levels, V = core.eigh(problem:to_matrix(terms, true))
  local rows, misses, weight = {}, {}, problem.setup.qubits and problem.setup.dimension or 2
  for k, line in ipairs(match_lines(traces, levels, V, most)) do
    local high, low, trust = V:column(line.high), V:column(line.low), line.power ^ 0.25
    local slope = (high * high:dagger() - low * low:dagger()) * (weight * trust)
    rows[k] = problem.model and problem.model:overlaps(core.matrix_to_terms(slope)) or problem:from_hamiltonian(slope)
    misses[k] = trust * (line.wanted - line.gap)
  end
  if #rows == 0 or core.matrix(rows):norm() < 1e-6 then
    return terms
  end
  local step = matrix.pseudo_inverse(assert(core.matrix(rows)), 1e-3) * core.matrix(misses)
  return problem:shifted(terms, step:transpose():totable().re[1], 1)
end

---Every other one takes only the strongest peak of each trace.
---@param problem qhi.Problem
---@param traces qhi.Spectrum[]
---@param seed integer
---@return number[] terms
local function tuned_terms(problem, traces, seed)
  local strongest = assert(lists.least(traces, function(trace) return -trace.peaks[1].power end))
  local terms = random_terms(problem, seed, 1)
  terms = problem:shifted(terms, terms, strongest.peaks[1].frequency / math.max(problem:spread(terms), 1e-9) - 1)
  for _ = 1, TUNINGS do
    local before = terms
    terms = tune(problem, terms, traces, seed % 2 == 0 and 1 or math.huge)
    if problem:distance(before, terms) * problem.setup.longest < TUNED then
      break
    end
  end
  return terms
end

---@param found qhi.Maxima
---@return qhi.Offer
local function spectral(found)
  local problem, traces = found.problem, nil
  return function()
    local starts = {}
    if problem.counts and found:wants_draws() then
      traces = traces or spectra_of(problem)
      for k = 1, traces[1] and ROUND or 0 do
        found.draws = found.draws + 1
        starts[k] = found:start(tuned_terms(problem, traces, found.draws), optimise.at_once(problem))
      end
    end
    return starts
  end
end

return spectral
