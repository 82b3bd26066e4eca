-- A sweep of two columns as three maps side by side: measured, fitted, and their difference in sigmas.
local charts = require "qhi.results.report.charts"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local points = require "qhi.results.curves.points"
local text = require "qhi.base.text"

local fill, label, line = markup.fill, markup.label, markup.line

local LEFT, TOP, WIDTH, HEIGHT, GAP, SHADES, MOST_TICKS = 70, 20, 246, 230, 16, 48, 8

---The residuals' scale is at least this many sigmas, so that shot noise looks pale.
local LEAST_SIGMAS = 5

---Five stops of viridis (van der Walt and Smith, CC0), whose lightness rises evenly.
local STOPS = { { 68, 1, 84 }, { 59, 82, 139 }, { 33, 145, 140 }, { 94, 201, 98 }, { 253, 231, 37 } }

---@param share number from 0 to 1
---@return string
local function rising(share)
  local stop = math.min(#STOPS - 1, math.floor(share * (#STOPS - 1)) + 1)
  local past = share * (#STOPS - 1) - stop + 1
  return ("#%02x%02x%02x"):format(table.unpack(lists.map(STOPS[stop],
    function(level, k) return math.floor(level + (STOPS[stop + 1][k] - level) * past + 0.5) end)))
end

---@param share number from 0 to 1
---@return string
local function diverging(share)
  return charts.colour(2 * share - 1)
end

---@class qhi.MapAxis
---@field edges table<number, number[]> where the cells of each value begin and end, in pixels from the corner
---@field ticks { place: number, label: string }[]

---Each cell reaches halfway to its neighbours.
---@param all qhi.ScanPoint[]
---@param key "x"|"y"
---@param axis qhi.TimeAxis
---@param length number
---@return qhi.MapAxis
local function cells_along(all, key, axis, length)
  local seen, edges = {}, {}
  for _, point in ipairs(all) do
    seen[point[key]] = true
  end
  local values = text.sorted_keys(seen)
  local function warp(value) return axis.log and axis.low > 0 and math.log(value, 10) or value * axis.factor end
  local function edge(k)
    local before, after = values[math.max(1, math.min(k, #values - 1))], values[math.min(#values, math.max(2, k + 1))]
    return (warp(before) + warp(after)) / 2 + (k == 0 and -1 or k == #values and 1 or 0) * (warp(after) - warp(before))
  end
  local place, ticks = charts.scale(edge(0), edge(#values), 0, length)
  for k, value in ipairs(values) do
    edges[value] = #values > 1 and { place(edge(k - 1)), place(edge(k)) } or { 0, length }
  end
  local is_log = axis.log and axis.low > 0
  if axis.whole then
    local every = math.ceil(#values / MOST_TICKS)
    return { edges = edges, ticks = lists.map(values, function(value, k)
      return (k - 1) % every == 0 and { place = place(warp(value)), label = charts.tick(value) } or nil
    end) }
  end
  ticks = lists.map(ticks, function(tick)
    local is_shown = tick % 1 == 0 or not is_log
    return is_shown and { place = place(tick), label = charts.tick(is_log and 10 ^ tick * axis.factor or tick) } or nil
  end)
  return { edges = edges, ticks = ticks }
end

---@class qhi.MapLayer
---@field title string
---@field value_of fun(point: qhi.ScanPoint): number
---@field low number
---@field high number
---@field colour fun(share: number): string

---One path for each shade keeps a large map small.
---@param all qhi.ScanPoint[]
---@param layer qhi.MapLayer
---@param across qhi.MapAxis
---@param up qhi.MapAxis
---@return string
local function shaded(all, layer, across, up)
  local by_shade = {}
  for _, point in ipairs(all) do
    local share = (layer.value_of(point) - layer.low) / (layer.high - layer.low)
    local shade = math.floor(math.max(0, math.min(1, share)) * SHADES + 0.5)
    local x, y = across.edges[point.x], up.edges[point.y]
    by_shade[shade] = by_shade[shade] or {}
    table.insert(by_shade[shade], text.format("M%.1f ", x[1]) .. text.format("%.1f", HEIGHT - y[1])
      .. text.format("H%.1f", x[2]) .. text.format("V%.1f", HEIGHT - y[2]) .. text.format("H%.1fz", x[1]))
  end
  return table.concat(lists.map(text.sorted_keys(by_shade), function(shade)
    return fill('<path fill="{}" d="{}"/>', layer.colour(shade / SHADES), table.concat(by_shade[shade]))
  end))
end

---@param layer qhi.MapLayer
---@return string
local function colour_bar(layer)
  local parts, y = {}, HEIGHT + 46
  for k = 0, 24 do
    parts[k + 1] = fill('<rect x="{}" y="{}" width="4" height="10" fill="{}"/>', WIDTH / 2 - 50 + 4 * k, y,
      layer.colour(k / 24))
  end
  return table.concat(parts) .. label(WIDTH / 2 - 55, y + 9, "end", text.format("%.3g", layer.low))
    .. label(WIDTH / 2 + 55, y + 9, "start", text.format("%.3g", layer.high))
end

---@param series qhi.Series
---@return qhi.MapLayer[]
local function layers_of(series)
  local function measured(point) return point.seen / point.shots end
  local function fitted(point) return point.expected / point.shots end
  local function miss(point) return points.miss(series, point) end
  local low, high, worst = math.huge, -math.huge, LEAST_SIGMAS
  for _, point in ipairs(series.points) do
    low, high = math.min(low, measured(point), fitted(point)), math.max(high, measured(point), fitted(point))
    worst = math.max(worst, math.ceil(math.abs(miss(point))))
  end
  if not series.is_signal and (high > 0.7 and low < 0.3 or high == low) then
    low, high = 0, 1
  end
  high = high > low and high or low + math.max(1, math.abs(low))
  return {
    { title = "measured " .. series.name, value_of = measured, low = low, high = high, colour = rising },
    { title = "fitted", value_of = fitted, low = low, high = high, colour = rising },
    { title = "measured less fitted, in sigmas", value_of = miss, low = -worst, high = worst, colour = diverging },
  }
end

---@param series qhi.Series
---@param x qhi.TimeAxis
---@param y qhi.TimeAxis
---@param caption string
---@return string
local function maps(series, x, y, caption)
  local across, up = cells_along(series.points, "x", x, WIDTH), cells_along(series.points, "y", y, HEIGHT)
  local parts = { fill('<g transform="translate(10 {}) rotate(-90)">', TOP + HEIGHT / 2)
    .. label(0, 0, "middle", charts.titled(y.name, y.unit)) .. "</g>" }
  for _, tick in ipairs(up.ticks) do
    local at = TOP + HEIGHT - tick.place
    parts[#parts + 1] = line("axis", LEFT - 4, at, LEFT, at) .. label(LEFT - 6, at + 4, "end", tick.label)
  end
  for k, layer in ipairs(layers_of(series)) do
    local ticks, free_from = {}, -math.huge
    for _, tick in ipairs(across.ticks) do
      local half = 3.7 * #tick.label
      local has_room = tick.place - half > free_from and tick.place + half < WIDTH + GAP / 2
      ticks[#ticks + 1] = line("axis", tick.place, HEIGHT, tick.place, HEIGHT + 4)
        .. (has_room and label(tick.place, HEIGHT + 17, "middle", tick.label) or "")
      free_from = has_room and tick.place + half + 6 or free_from
    end
    parts[#parts + 1] = fill('<g transform="translate({} {})">', LEFT + (k - 1) * (WIDTH + GAP), TOP)
      .. label(0, -7, "start", layer.title)
      .. fill('<rect width="{}" height="{}" fill="#d8dde4"/>', WIDTH, HEIGHT)
      .. '<g shape-rendering="crispEdges">' .. shaded(series.points, layer, across, up) .. "</g>"
      .. table.concat(ticks) .. label(WIDTH / 2, HEIGHT + 34, "middle", charts.titled(x.name, x.unit))
      .. colour_bar(layer) .. "</g>"
  end
  local has_gaps = #series.points < #lists.keys(across.edges) * #lists.keys(up.edges)
  return markup.figure(850, TOP + HEIGHT + 62, parts,
    (caption .. (has_gaps and " Grey cells have no row." or "")):match "^ *(.*)")
end

return maps
