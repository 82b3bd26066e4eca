-- The scan: what each probe and setting gave against time, beside what the fit and its rivals predict.
local core = require "qhi.core"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local panel = require "qhi.results.report.trace"
local picked = require "qhi.results.curves.points"
local simulator = require "qhi.likelihood.model.simulate"

---Fewer times make no curve to look at.
local LEAST_TIMES = 4

---What a page can show.
local MOST_PANELS, MOST_SERIES, MOST_RIVALS, MOST_POINTS, CURVE_POINTS = 8, 4, 2, 400, 320

---What Lua may read in one pass, however large the counts are.
local MOST_TRACES, MOST_TIMES, MOST_CIRCUITS, MOST_CELLS = 64, 4000, 16000, 200000

---A rival is drawn if it moves a probability by this much.
local VISIBLE = 0.01

local GOLDEN = 0.6180339887498949

---@class qhi.Series one probability against time
---@field name string
---@field outcomes string[] that count towards it
---@field is_signal boolean? it is a reading, and no probability
---@field points qhi.ScanPoint[]
---@field curves number[][][]? the fit's, then its rivals': each a list of time and probability

---@class qhi.DrawnTrace
---@field probe string
---@field setting string
---@field times number[] those that are read
---@field length integer how many it has
---@field outcomes string[]?
---@field series qhi.Series[]?

---@param counts qhi.Counts
---@return qhi.DrawnTrace[] traces as many as can be read, with as many of their times
---@return integer total
local function traces_of(counts)
  local every_time, circuits = counts:times(), MOST_CELLS // counts.dimension
  local searched = picked.thinned(every_time, MOST_TIMES)
  if #searched < LEAST_TIMES then
    return {}, 0
  end
  local listed, total = core.traces(counts, MOST_TIMES)
  listed = lists.filter(listed, function(trace) return trace.length >= LEAST_TIMES end)
  local longest = -(select(2, lists.least(listed, function(trace) return -trace.length end)) or -1)
  listed = picked.thinned(listed, math.max(1, math.min(MOST_TRACES, circuits // math.min(longest, MOST_POINTS))))
  local most = math.min(circuits, MOST_CIRCUITS) // math.max(1, #listed)
  return lists.map(listed, function(trace)
    local times = trace.length == #every_time and searched or lists.filter(searched, function(time)
      return counts:get { probe = trace.probe, setting = trace.setting, time = time }
    end)
    return #times >= LEAST_TIMES and lists.merged(trace, { times = picked.thinned(times, most) }) or nil
  end), total
end

---Each outcome, if they are few. Of many qubits, single outcomes are rare: each qubit's bit and the parity say more.
---@param trace qhi.DrawnTrace
---@param measure qhi.Measure
---@return qhi.Series[]
local function series_of(trace, measure)
  local outcomes = trace.outcomes
  if #outcomes <= MOST_SERIES or measure.family ~= "cube" then
    return lists.map(#outcomes == 2 and { outcomes[2] } or outcomes,
      function(outcome) return { name = ("P(%s)"):format(outcome), outcomes = { outcome } } end)
  end
  local series = {}
  for qubit in trace.setting:gmatch "()[^I]" do
    local bit = #series + 1
    series[bit] = { name = ("P(q%d=1)"):format(qubit),
      outcomes = lists.filter(outcomes, function(outcome) return outcome:sub(bit, bit) == "1" end) }
  end
  series[#series + 1] = { name = "P(odd)",
    outcomes = lists.filter(outcomes, function(outcome) return select(2, outcome:gsub("1", "")) % 2 == 1 end) }
  return series
end

---@param cells table<string, number>
---@param outcomes string[]
---@return number
local function total_of(cells, outcomes)
  local sum = 0
  for _, outcome in ipairs(outcomes) do
    sum = sum + (cells[outcome] or 0)
  end
  return sum
end

---@param page qhi.Page
---@param traces qhi.DrawnTrace[]
---@param times number[]? in place of each trace's own
---@param terms qhi.Terms? of a rival
---@return qhi.Counts probabilities
local function predict(page, traces, times, terms)
  local asked = core.counts(page.counts.probes, page.counts.measure)
  for _, trace in ipairs(traces) do
    for _, time in ipairs(times or trace.times) do
      asked:add({ probe = trace.probe, setting = trace.setting, time = time }, { [trace.outcomes[1]] = 1 })
    end
  end
  return simulator.expected(page.fit, asked, terms)
end

---Gives a trace its series, with their points. Shots that leaked are left out, as they are in the fit.
---@param trace qhi.DrawnTrace
---@param counts qhi.Counts
---@param predicted qhi.Counts
local function add_points(trace, counts, predicted)
  local all = series_of(trace, counts.measure)
  for _, series in ipairs(all) do
    series.points = {}
  end
  for _, time in ipairs(trace.times) do
    local circuit = { probe = trace.probe, setting = trace.setting, time = time }
    local seen, expected = counts:get(circuit), predicted:get(circuit)
    local shots = total_of(seen, trace.outcomes)
    for _, series in ipairs(shots > 0 and all or {}) do
      table.insert(series.points, { x = time, shots = shots, seen = total_of(seen, series.outcomes),
        expected = shots * total_of(expected, series.outcomes), pooled = 1 })
    end
  end
  for _, series in ipairs(all) do
    series.points, series.curves = picked.thinned(picked.pooled(series.points), MOST_POINTS), {}
  end
  trace.series = all[1].points[1] and picked.most_telling(all, MOST_SERIES, function(series) return { series } end)
end

---Logarithmic where most of the times would crowd into the first tenth.
---@param traces qhi.DrawnTrace[]
---@return qhi.TimeAxis
local function axis_of(traces)
  local times = lists.joined(table.unpack(lists.map(traces, function(trace) return trace.times end)))
  table.sort(times)
  local first, last = lists.find(times, function(time) return time > 0 end), times[#times]
  return { name = "time", low = times[1], first = first, high = last,
    log = last > 50 * first and times[#times // 2 + 1] < last / 10 }
end

---From the first time above 0, since an offset makes a step there. The steps are uneven, so that a fast oscillation
---looks rough and never like a slow one.
---@param axis qhi.TimeAxis
---@param count integer
---@return number[]
local function curve_times(axis, count)
  local times = {}
  for k = 0, count do
    local share = (k + (k % count > 0 and 0.6 * (k * k * GOLDEN % 1 - 0.5) or 0)) / count
    times[k + 1] = axis.log and axis.first * (axis.high / axis.first) ^ share
      or axis.first + (axis.high - axis.first) * share
  end
  return times
end

---@param traces qhi.DrawnTrace[]
---@param times number[]
---@param predicted qhi.Counts
---@return number gap the most by which these curves leave the first ones
local function add_curves(traces, times, predicted)
  local gap = 0
  for _, trace in ipairs(traces) do
    for _, series in ipairs(trace.series) do
      table.insert(series.curves, {})
    end
    for k, time in ipairs(times) do
      local expected = predicted:get { probe = trace.probe, setting = trace.setting, time = time }
      for _, series in ipairs(trace.series) do
        local chance = total_of(expected, series.outcomes)
        series.curves[#series.curves][k] = { time, chance }
        gap = math.max(gap, math.abs(chance - series.curves[1][k][2]))
      end
    end
  end
  return gap
end

---@param page qhi.Page
---@param traces qhi.DrawnTrace[]
---@param times number[]
---@return string[] sentences on the rivals
local function add_rivals(page, traces, times)
  return lists.map(table.move(page.fit.rivals, 1, MOST_RIVALS, 1, {}), function(rival, k)
    if add_curves(traces, times, predict(page, traces, times, rival.terms)) >= VISIBLE then
      return ("Rival %d is dashed, and drawn with the fit's noise and effects."):format(k)
    end
    for _, trace in ipairs(traces) do
      for _, series in ipairs(trace.series) do
        table.remove(series.curves)
      end
    end
    return ("Rival %d gives the same curves."):format(k)
  end)
end

---@param trace qhi.DrawnTrace
---@return string
local function caption_of(trace)
  local points = trace.series[1].points
  local times = lists.sum(points, function(point) return point.pooled end)
  local caption = ("Probe %s, setting %s"):format(trace.probe, trace.setting)
  if times < trace.length then
    caption = ("%s, at %d of its %d times"):format(caption, times, trace.length)
  end
  return caption .. (times > #points and ". Neighbouring times with few shots are pooled." or ".")
end

---@param page qhi.Page
---@return string? html nil if the counts are no scan
local function scan(page)
  local counts = page.counts
  local traces, total = traces_of(counts)
  if traces[1] and #traces[1].times < LEAST_TIMES then
    return markup.fill("<p>Not drawn: {} outcomes at each time are too many.</p>", tostring(counts.dimension))
  end
  for _, trace in ipairs(traces) do
    trace.outcomes = counts.measure:outcomes(trace.setting)
  end
  local predicted = traces[1] and predict(page, traces)
  for _, trace in ipairs(traces) do
    add_points(trace, counts, predicted)
  end
  traces = lists.filter(traces, function(trace) return trace.series end)
  if #traces == 0 then
    return nil
  end
  local compared = #traces
  traces = picked.most_telling(traces, MOST_PANELS, function(trace) return trace.series end)

  local axis, wide = axis_of(traces), #traces <= 2
  axis.factor, axis.unit = figures.time_unit(page.fit, page.options.hz, axis.high)
  local times = curve_times(axis,
    math.max(LEAST_TIMES, math.min(CURVE_POINTS * (wide and 2 or 1), MOST_CELLS // (counts.dimension * #traces))))
  add_curves(traces, times, predict(page, traces, times))
  local said = lists.joined({ "Points are measured, with one-sigma bars, and lines are the fit."
    .. " Below each panel is measured less fitted, in sigmas: shot noise keeps nearly all within the band of 3." },
    add_rivals(page, traces, times))
  said[#said + 1] = not page.fit.noise and "The prediction has no noise in it." or nil
  if #traces < total then
    said[#said + 1] = ("Shown: %d of %d pairs of probe and setting%s."):format(#traces, total,
      compared > #traces and (", those that move most or fit worst among %d"):format(compared) or "")
  end
  local panels = lists.map(traces, function(trace) return panel(trace.series, axis, wide, caption_of(trace)) end)
  return table.concat(panels) .. markup.fill('<p class="note">{}</p>', table.concat(said, " "))
end

return scan
