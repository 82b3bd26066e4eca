-- One panel of the scan, as inline SVG.
local charts = require "qhi.results.report.charts"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local points = require "qhi.results.curves.points"
local text = require "qhi.base.text"

local fill, label, line = markup.fill, markup.label, markup.line

---@class qhi.TimeAxis or that of any other column
---@field name string
---@field low number
---@field first number the least value above 0
---@field high number
---@field log boolean
---@field whole boolean? it counts something
---@field factor number
---@field unit string?

---Okabe and Ito's, which the colour-blind can tell apart.
local SERIES_COLOURS = { "#0072b2", "#d55e00", "#009e73", "#cc79a7" }

---A curve is too fast for its samples where one lies this far, as a share of the panel's height,
---from the chord of its neighbours.
local ROUGH = 0.12

---@param curve number[][]
---@param height number
---@return number[][] the part before it first turns too fast to draw
local function smooth_part(curve, height)
  for k = 2, #curve - 1 do
    local before, here, after = curve[k - 1], curve[k], curve[k + 1]
    local chord = before[2] + (after[2] - before[2]) * (here[1] - before[1]) / (after[1] - before[1])
    if math.abs(here[2] - chord) > ROUGH * height then
      return table.move(curve, 1, k - 1, 1, {})
    end
  end
  return curve
end

---@param command string
---@param x number
---@param y number
---@return string
local function move(command, x, y)
  return command .. text.format("%.1f ", x) .. text.format("%.1f", y)
end

---@param steps string[]
---@param stroke string
---@param width number
---@param dashes string?
---@return string
local function path(steps, stroke, width, dashes)
  return steps[1] and fill('<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"'
    .. ' stroke-linecap="round" stroke-linejoin="round"/>', table.concat(steps), stroke, width, dashes or "none") or ""
end

---@param axis qhi.TimeAxis
---@param from number
---@param to number
---@return fun(time: number): number place
---@return number[] ticks times
local function time_scale(axis, from, to)
  if not axis.log then
    local x, ticks = charts.scale(axis.low * axis.factor, axis.high * axis.factor, from, to)
    return function(time) return x(time * axis.factor) end,
      lists.map(ticks, function(at) return not (axis.whole and at % 1 ~= 0) and at / axis.factor or nil end)
  end
  -- Time 0 has no logarithm, so it stands apart at the left.
  local function decades(time) return math.log(time * axis.factor, 10) end
  local x, ticks = charts.scale(decades(axis.first), decades(axis.high), from + (axis.low == 0 and 30 or 0), to)
  return function(time) return time > 0 and x(decades(time)) or from end, lists.joined({ axis.low == 0 and 0 or nil },
    lists.map(ticks, function(tick) return tick % 1 == 0 and 10 ^ tick / axis.factor or nil end))
end

---Wilson's interval at one sigma, which keeps a width where a count is 0.
---@param series qhi.Series
---@param point qhi.ScanPoint
---@return number low
---@return number high
local function interval(series, point)
  local seen, shots = point.seen, point.shots
  if series.is_signal then
    return seen / shots - shots ^ -0.5, seen / shots + shots ^ -0.5
  end
  local half = math.sqrt(math.max(0, seen * (shots - seen)) / shots + 0.25)
  return (seen + 0.5 - half) / (shots + 1), (seen + 0.5 + half) / (shots + 1)
end

---@class qhi.PanelFrame
---@field x fun(time: number): number
---@field y fun(p: number): number
---@field miss fun(z: number): number
---@field height number in the unit of the values
---@field width number in pixels

---@param series qhi.Series
---@param frame qhi.PanelFrame
---@param stroke string
---@return string svg
---@return boolean whether the fitted curve is whole
local function draw_series(series, frame, stroke)
  local curves, parts = lists.map(series.curves, function(curve) return smooth_part(curve, frame.height) end), {}
  for k, curve in ipairs(curves) do
    parts[k] = path(lists.map(curve, function(at, j)
      return move(j == 1 and "M" or "L", frame.x(at[1]), frame.y(at[2]))
    end), stroke, k == 1 and 1.3 or 1, k > 1 and "5 4" or nil)
  end
  local fitted, bars, dots, dashes = curves[1] and curves[1][2] and curves[1] or { { math.huge } }, {}, {}, {}
  local from, to = fitted[1][1], fitted[#fitted][1]
  local half = math.max(2, math.min(5, 0.4 * frame.width / #series.points))
  for _, point in ipairs(series.points) do
    local x, low, high = frame.x(point.x), interval(series, point)
    bars[#bars + 1] = move("M", x, frame.y(low)) .. move("L", x, frame.y(high))
    dots[#dots + 1] = move("M", x, frame.y(point.seen / point.shots)) .. "h0"
      .. move("M", x, frame.miss(points.miss(series, point))) .. "h0"
    if point.x < from or point.x > to + 1e-9 * math.abs(to) then
      dashes[#dashes + 1] = move("M", x - half, frame.y(point.expected / point.shots)) .. text.format("h%.3g", 2 * half)
    end
  end
  return table.concat(parts) .. path(dashes, stroke, 1.3) .. path(bars, stroke, 0.8)
    .. path(dots, stroke, #dots > 60 and 3 or 4), not curves[1] or #curves[1] == #series.curves[1]
end

---@param all qhi.Series[]
---@return number low
---@return number high of the probabilities
---@return number worst miss
local function ranges_of(all)
  local low, high, worst = math.huge, -math.huge, 4
  for _, series in ipairs(all) do
    for _, point in ipairs(series.points) do
      local below, above = interval(series, point)
      local expected = point.expected / point.shots
      low, high = math.min(low, below, expected), math.max(high, above, expected)
      worst = math.max(worst, math.abs(points.miss(series, point)))
    end
    for _, at in ipairs(lists.joined(table.unpack(series.curves))) do
      low, high = math.min(low, at[2]), math.max(high, at[2])
    end
  end
  -- A flat trace keeps the scale of the others, where its noise would pass for a signal; a faint one is enlarged.
  if high > 0.3 and low < 0.7 and not all[1].is_signal then
    low, high = 0, 1
  end
  return low, high, math.ceil(worst)
end

---Probabilities against time, over a strip of their residuals.
---@param all qhi.Series[]
---@param axis qhi.TimeAxis
---@param wide boolean
---@param caption string
---@return string
local function panel(all, axis, wide, caption)
  local width, left, low, high, worst = wide and 850 or 420, all[1].is_signal and 60 or 44, ranges_of(all)
  local right, bottom, middle = width - 6, 176, 220
  local x, x_ticks = time_scale(axis, left + 8, right - 12)
  local y, y_ticks = charts.scale(low, high, bottom, 26)
  local frame = { x = x, y = y, miss = function(sigmas) return middle - 28 * sigmas / worst end,
    height = all[1].is_signal and high - low or 1, width = right - left }
  local parts = { label((left + right) / 2, 282, "middle", charts.titled(axis.name, axis.unit)),
    fill('<rect x="{}" y="{}" width="{}" height="{}" fill="#eef1f5"/>', left, frame.miss(3), right - left,
      frame.miss(-3) - frame.miss(3)) }
  for _, tick in ipairs(x_ticks) do
    local written = charts.tick(tick * axis.factor)
    parts[#parts + 1] = line("grid", x(tick), 22, x(tick), 252)
      .. label(math.min(x(tick), width - 3.7 * #written), 266, "middle", written)
  end
  for _, tick in ipairs(y_ticks) do
    parts[#parts + 1] = line("grid", left, y(tick), right, y(tick)) .. label(left - 5, y(tick) + 4, "end", tick)
  end
  parts[#parts + 1] = line("axis faint", left, middle, right, middle)
    .. label(left - 5, frame.miss(worst) + 8, "end", ("+%.0f\u{3c3}"):format(worst))
    .. label(left - 5, frame.miss(-worst), "end", ("-%.0f\u{3c3}"):format(worst))
  local room, is_whole = (right - left) // #all, true
  for k, series in ipairs(all) do
    local drawn, whole = draw_series(series, frame, SERIES_COLOURS[k])
    local at, letters = left + (k - 1) * math.min(room, 130), (math.min(room, #all > 1 and 130 or room) - 14) // 7
    parts[#parts + 1] = drawn .. path({ move("M", at + 4, 9) .. "h0" }, SERIES_COLOURS[k], 7)
      .. label(at + 12, 13, "start", #series.name > letters and series.name:sub(1, letters - 2) .. ".." or series.name)
    is_whole = is_whole and whole
  end
  return markup.figure(width, 288, parts,
    caption .. (is_whole and "" or " Where the fit turns too fast to draw, a dash marks it at each point."))
end

return panel
