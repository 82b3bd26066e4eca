-- One value with its errors, against the column that tells some experiments apart.
local axis = require "qhi.results.trend.axis"
local charts = require "qhi.results.report.charts"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local text = require "qhi.base.text"
local trend = require "qhi.results.trend"

local fill, label, line = markup.fill, markup.label, markup.line

local WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 420, 232, 76, 412, 24, 190
local LETTER_WIDTH, LONGEST_LABEL = 7.3, 14

---An error this many times the median one, as of a fit that went wrong, is cut at the frame and does not set the scale.
local WIDEST_ERROR = 10

---@alias qhi.TrendPoint { place: number, value: number, error: number?, experiment: qhi.Experiment }

---@param name string
---@return string its end, where the names of files differ
local function shortened(name)
  local start = utf8.len(name) and utf8.len(name) > LONGEST_LABEL and utf8.offset(name, 2 - LONGEST_LABEL)
  return start and ".." .. name:sub(start) or name:sub(-4 * LONGEST_LABEL)
end

---@param across qhi.TrendAxis
---@param experiments qhi.Experiment[]
---@return fun(place: number): number x
---@return { place: number, label: string }[] ticks as many as have room
local function horizontal(across, experiments)
  local low = lists.least(across.places, function(place) return place end)
  local high = lists.least(across.places, function(place) return -place end)
  local margin = across.kind == "labels" and 0.5 or 0.04 * (high - low)
  if across.kind == "stamps" then
    margin = math.max(margin, 1)
  end
  local x, round = charts.scale(low - margin, high + margin, LEFT, RIGHT)
  local ticks = lists.map(round, function(place) return { place = place, label = charts.tick(place) } end)
  if across.kind == "stamps" then
    ticks = axis.stamp_ticks(low - margin, high + margin)
  elseif across.kind == "labels" then
    ticks = lists.map(experiments, function(one, k) return { place = k, label = shortened(one.label) } end)
  end
  local free_from = 0
  return x, lists.filter(ticks, function(tick)
    local half = LETTER_WIDTH * (utf8.len(tick.label) or #tick.label) / 2
    local has_room = x(tick.place) - half >= free_from and x(tick.place) + half <= WIDTH
    free_from = has_room and x(tick.place) + half + LETTER_WIDTH or free_from
    return has_room
  end)
end

---@param points qhi.TrendPoint[]
---@return number low
---@return number high
local function range_of(points)
  local errors = lists.map(points, function(point) return point.error end)
  table.sort(errors)
  local low, high, widest = math.huge, -math.huge, WIDEST_ERROR * (errors[(#errors + 1) // 2] or 0)
  for _, point in ipairs(points) do
    local sigma = math.min(point.error or 0, widest)
    low, high = math.min(low, point.value - sigma), math.max(high, point.value + sigma)
  end
  return low - 0.05 * (high - low), high + 0.05 * (high - low)
end

---@param points qhi.TrendPoint[]
---@param unit string?
---@return number? mean by the inverse variances, of the fits with no warning
---@return string? said
local function mean_of(points, unit)
  local sound = lists.filter(points,
    function(point) return (point.error or 0) > 0 and not point.experiment.warnings[1] end)
  if #sound < 3 then
    return nil
  end
  local weight = lists.sum(sound, function(point) return point.error ^ -2 end)
  local mean = lists.sum(sound, function(point) return point.value / point.error ^ 2 end) / weight
  local scatter = math.sqrt(lists.sum(sound, function(point) return ((point.value - mean) / point.error) ^ 2 end)
    / (#sound - 1))
  return mean, ("Mean %s%s. The scatter is %s times the errors."):format(
    figures.concise(mean, math.max(1, scatter) / math.sqrt(weight)), unit and " " .. unit or "",
    text.format("%.1f", scatter))
end

---@param series qhi.TrendSeries
---@param experiments qhi.Experiment[]
---@param across qhi.TrendAxis
---@param key string
---@return string
local function chart(series, experiments, across, key)
  local points = lists.map(experiments, function(experiment, k)
    local point = series.points[k]
    return point and { place = across.places[k], value = point.value * series.factor,
      error = point.error and point.error * series.factor, experiment = experiment }
  end)
  local x, x_ticks = horizontal(across, experiments)
  local low, high = range_of(points)
  local y, y_ticks = charts.scale(low, high, BOTTOM, TOP)
  local parts = { label(0, 12, "start", trend.heading(series.name, series.shown_unit)),
    label((LEFT + RIGHT) / 2, HEIGHT - 6, "middle", trend.heading(key, across.is_utc and "UTC" or nil)) }
  for _, tick in ipairs(x_ticks) do
    parts[#parts + 1] = line("grid", x(tick.place), TOP, x(tick.place), BOTTOM + 4)
      .. label(x(tick.place), BOTTOM + 18, "middle", tick.label)
  end
  for _, tick in ipairs(y_ticks) do
    parts[#parts + 1] = line("grid", LEFT, y(tick), RIGHT, y(tick))
      .. label(LEFT - 3, y(tick) + 4, "end", charts.tick(tick))
  end
  local mean, said = mean_of(points, series.shown_unit)
  parts[#parts + 1] = mean and line("mean", LEFT, y(mean), RIGHT, y(mean))
  for _, point in ipairs(points) do
    local at = x(point.place)
    parts[#parts + 1] = point.error and line("level faint", at, math.min(BOTTOM, y(point.value - point.error)), at,
      math.max(TOP, y(point.value + point.error)))
    parts[#parts + 1] = fill('<circle class="{}" cx="{}" cy="{}" r="{}"/>',
      point.experiment.warnings[1] and "doubted" or "", at, y(point.value), #points > 100 and 1.8 or 3)
  end
  local caption = { said }
  caption[#caption + 1] = #points < #experiments and ("Found in %d of %d."):format(#points, #experiments) or nil
  if not lists.find(points, function(point) return point.error end) then
    caption[#caption + 1] = "Its errors were not computed."
  end
  return markup.figure(WIDTH, HEIGHT, parts, table.concat(caption, " "))
end

return chart
