-- The pictures of a fit of counts with columns, as plain numbers. A saved fit holds them, so its report needs neither
-- the script nor the counts.
local arrangement = require "qhi.results.curves.arrangement"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local plotted = require "qhi.results.curves.plotted"
local points = require "qhi.results.curves.points"
local row_values = require "qhi.experiment.row_values"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local curves = {}

---@alias qhi.StoredAxis { name: string, unit: string?, whole: boolean? }

---@class qhi.StoredSeries
---@field name string
---@field x number[] of each point
---@field y number[]? in a map
---@field measured number[]
---@field shots number[]? of a probability
---@field errors number[]? of a signal
---@field fitted number[]
---@field curves number[][]? at the panel's `curve`: the fit's, and then those of its first rivals

---@class qhi.StoredPanel
---@field caption string
---@field x qhi.StoredAxis
---@field y qhi.StoredAxis?
---@field curve number[]? values of x between the points
---@field series qhi.StoredSeries[]

---What a page can show of one data set.
local MOST_PANELS, MOST_SERIES, MOST_POINTS, CURVE_POINTS, MOST_RIVALS = 8, 4, 400, 400, 2
local MOST_MAPS, MAP_WIDTH, MAP_HEIGHT = 4, 100, 64

---What is computed to choose those, however large the counts are.
local MOST_GROUPS, MOST_ROWS, MOST_CELLS, LEAST_ROWS = 64, 16000, 400000, 16

---A map is drawn of a second outcome if that varies by this share of the first one's variance.
local WORTH_A_MAP = 0.1

---Whole numbers get a curve only where this many lie between the rows, as with the steps of a converter.
local LEAST_WHOLE_GAP = 8

local GOLDEN = 0.6180339887498949

---@type table<qhi.Fit, qhi.WithColumns[]>
local data_of = setmetatable({}, { __mode = "k" })

---@class qhi.Panel: qhi.RowGroup
---@field total integer rows, of which `rows` has some
---@field series (qhi.Series|{ plotted: qhi.Plotted })[]
---@field curve number[]?

---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param listed qhi.StoredRow[] which may repeat a circuit
---@param terms qhi.Terms? of a rival
---@return qhi.StoredRow[] expected for each
local function predict(fit, counts, listed, terms)
  local asked, places = rows.new(rows.COUNTS, counts), {}
  for k, row in ipairs(listed) do
    local entered, place = rows.enter(asked, row.probe, row.setting, row.values)
    entered.shots, places[k] = 1, place
  end
  local expected = plotted.expected(fit, asked, terms)
  return lists.map(places, function(place) return expected[place] end)
end

---@param listed qhi.StoredRow[]
---@param name string
---@return number[] ascending
local function distinct(listed, name)
  local seen = {}
  for _, row in ipairs(listed) do
    seen[row.values[name]] = true
  end
  return text.sorted_keys(seen)
end

---Where each value lies on a map. A grid keeps some of its lines, since pooling would blur fast fringes.
---@param values number[]
---@param most integer
---@param is_grid boolean
---@return table<number, number> places
local function places_of(values, most, is_grid)
  local places = {}
  for _, value in ipairs(is_grid and points.thinned(values, most) or {}) do
    places[value] = value
  end
  most = math.min(most, #values)
  for bin = 0, is_grid and -1 or most - 1 do
    local from, to = bin * #values // most + 1, (bin + 1) * #values // most
    for k = from, to do
      places[values[k]] = (values[from] + values[to]) / 2
    end
  end
  return places
end

---@param group qhi.RowGroup
---@param found qhi.Arrangement
---@param most integer rows
---@return qhi.StoredRow[] drawn
---@return fun(row: qhi.StoredRow, index: integer): number, number? place
local function placed(group, found, most)
  local x, y = found.x, found.y
  if not (x and y) then
    return points.thinned(group.rows, most), function(row, k) return x and row.values[x] or k end
  end
  local xs, ys = distinct(group.rows, x), distinct(group.rows, y)
  local is_grid = 2 * #group.rows >= #xs * #ys
  local shrink = math.min(1, math.sqrt(most / (math.min(#xs, MAP_WIDTH) * math.min(#ys, MAP_HEIGHT))))
  local side = math.ceil(math.sqrt(math.min(most, #group.rows) / 4)) -- about four scattered rows a cell
  local across = places_of(xs, is_grid and math.ceil(shrink * math.min(#xs, MAP_WIDTH)) or side, is_grid)
  local up = places_of(ys, is_grid and math.ceil(shrink * math.min(#ys, MAP_HEIGHT)) or side, is_grid)
  local kept = lists.filter(group.rows, function(row) return across[row.values[x]] and up[row.values[y]] end)
  return is_grid and kept or points.thinned(kept, most),
    function(row) return across[row.values[x]], up[row.values[y]] end
end

---@param one qhi.Plotted
---@param drawn qhi.StoredRow[]
---@param expected qhi.StoredRow[]
---@param place fun(row: qhi.StoredRow, index: integer): number, number?
---@return qhi.Series
local function series_of(one, drawn, expected, place)
  local all, cells = {}, {}
  for k, row in ipairs(drawn) do
    local x, y = place(row, k)
    local value, shots = one.measured(row)
    local cell = y and ("dd"):pack(x, y)
    local point = cells[cell]
    if not point then
      point = { x = x, y = y, shots = 0, seen = 0, expected = 0, pooled = 0 }
      all[#all + 1], cells[cell or k] = point, point
    end
    point.shots, point.pooled = point.shots + shots, point.pooled + 1
    point.seen, point.expected = point.seen + shots * value, point.expected + shots * one.fitted(expected[k])
  end
  if not all[1].y then
    all = points.thinned(one.is_signal and all or points.pooled(all), MOST_POINTS)
  end
  return { name = one.name, is_signal = one.is_signal, plotted = one, points = all, curves = {} }
end

---@param series qhi.Series
---@return qhi.Series[]
local function itself(series)
  return { series }
end

---@param all qhi.Series[]
---@param most integer
---@return qhi.Series[]
local function worth_maps(all, most)
  local _, largest = lists.least(all, function(series) return -points.movement(series) end)
  return lists.filter(points.most_telling(all, most, itself),
    function(series) return points.movement(series) >= -WORTH_A_MAP * largest end)
end

---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param found qhi.Arrangement
---@param set integer the number of the data set
---@return qhi.Panel[]
local function panels_of(fit, counts, found, set)
  local budget = math.min(MOST_ROWS, MOST_CELLS // plotted.width(counts, found.groups[1].rows[1].setting))
  local groups = points.thinned(found.groups,
    math.max(1, math.min(found.y and MOST_MAPS or MOST_GROUPS, budget // LEAST_ROWS)))
  local panels = lists.map(groups, function(group)
    local drawn, place = placed(group, found, math.max(LEAST_ROWS, budget // #groups))
    local setting = drawn[1].setting:gsub("[XY]", "Z")
    drawn = lists.filter(drawn, function(row) return row.setting:gsub("[XY]", "Z") == setting end)
    local expected = predict(fit, counts, drawn)
    local all = lists.map(plotted.of(fit, counts, setting, set), function(one)
      return series_of(one, drawn, expected, place)
    end)
    return { labels = group.labels, rows = drawn, total = #group.rows,
      series = found.y and worth_maps(all, #groups > 2 and 1 or 2) or points.most_telling(all, MOST_SERIES, itself) }
  end)
  return points.most_telling(panels, MOST_PANELS, function(panel) return panel.series end)
end

---Rows between those of a panel. Their steps are uneven, so that a fast oscillation never looks like a slow one.
---@param counts qhi.WithColumns
---@param found qhi.Arrangement
---@param panel qhi.Panel
---@param most integer
---@return qhi.StoredRow[]
local function between(counts, found, panel, most)
  local x, ends, all = found.x --[[@as string]], points.thinned(panel.rows, MOST_POINTS), {}
  local steps, is_whole = math.max(2, most // #ends), arrangement.is_whole(counts, x)
  local is_close = is_whole and lists.find(ends, function(row, k)
    return k > 2 and row.values[x] - ends[k - 1].values[x] < LEAST_WHOLE_GAP
  end)
  if #ends < (is_whole and 3 or 2) or is_close then
    return all
  end
  for k = 1, (#ends - 1) * steps + 1 do
    local from, step = ends[(k - 1) // steps + 1], (k - 1) % steps
    local to, values = ends[(k - 1) // steps + 2] or from, lists.merged(from.values)
    local share = step > 0 and (step + 0.6 * (k * k * GOLDEN % 1 - 0.5)) / steps or 0
    for _, name in ipairs(lists.joined({ x }, found.followers)) do
      local unit = counts.columns[name]
      local change = arrangement.change(values[name], to.values[name], name ~= x and unit or "number")
      local value = values[name] + share * change
      values[name] = row_values.column(is_whole and name == x and math.floor(value + 0.5) or value, name, unit)
    end
    -- An offset makes a step at time 0.
    if not (x == "time" and values[x] == 0 or all[1] and all[#all].values[x] == values[x]) then
      all[#all + 1] = { probe = from.probe, setting = from.setting, values = values }
    end
  end
  return all
end

---A script need not make sense of a row that was never run. Its points are then drawn with no curve.
---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param found qhi.Arrangement
---@param panel qhi.Panel
---@param most integer
local function add_curves(fit, counts, found, panel, most)
  local listed = between(counts, found, panel, most)
  for k = 0, listed[2] and math.min(#fit.rivals, MOST_RIVALS) or -1 do
    local finished, expected = pcall(predict, fit, counts, listed, k > 0 and fit.rivals[k].terms or nil)
    if not finished and not (failure.is_mistake(expected) or failure.is_failure(expected)) then
      error(expected, 0)
    elseif not finished then
      return
    end
    panel.curve = lists.map(listed, function(row) return row.values[found.x] end)
    for _, series in ipairs(panel.series) do
      series.curves[k + 1] = lists.map(expected, function(row) return (series.plotted.fitted(row)) end)
    end
  end
end

---@generic T
---@param list T[]
---@param directive string
---@param value_of (fun(entry: T): number?)?
---@return number[] with no more digits than a picture needs
local function rounded(list, directive, value_of)
  return lists.map(list, function(entry)
    local value = value_of and value_of(entry) or entry
    return text.parse(text.format(directive, value + 0.0))
  end)
end

---@param series qhi.Series
---@return qhi.StoredSeries
local function stored_series(series)
  local all, digits = series.points, series.is_signal and "%.7g" or "%.6f"
  return {
    name = series.name,
    x = rounded(all, "%.12g", function(point) return point.x end),
    y = all[1].y and rounded(all, "%.12g", function(point) return point.y end),
    measured = rounded(all, digits, function(point) return point.seen / point.shots end),
    fitted = rounded(all, digits, function(point) return point.expected / point.shots end),
    shots = not series.is_signal and rounded(all, "%.12g", function(point) return point.shots end) or nil,
    errors = series.is_signal and rounded(all, "%.4g", function(point) return point.shots ^ -0.5 end) or nil,
    curves = series.curves[1] and lists.map(series.curves, function(curve) return rounded(curve, digits) end),
  }
end

---@param counts qhi.WithColumns
---@param name string?
---@return qhi.StoredAxis
local function axis_of(counts, name)
  if not name then
    return { name = "row", whole = true }
  end
  local unit = counts.columns[name]
  return { name = name, unit = unit ~= "number" and unit or nil, whole = arrangement.is_whole(counts, name) or nil }
end

---@param counts qhi.WithColumns
---@param found qhi.Arrangement
---@param panel qhi.Panel
---@param title string? of the data set
---@return string
local function caption_of(counts, found, panel, title)
  local labels = lists.joined({ title }, lists.map(arrangement.label_names(panel), function(name)
    return name .. " " .. figures.cell(panel.labels[name], counts.columns[name])
  end))
  local drawn = panel.series[1].points
  local used = lists.sum(drawn, function(point) return point.pooled end)
  local said = { labels[1] and (title and "" or "At ") .. table.concat(labels, ", ") .. "." }
  said[#said + 1] = found.followers[1] and not found.y
    and ("As %s changes, so %s %s."):format(found.x, found.followers[2] and "do" or "does",
      table.concat(found.followers, " and ")) or nil
  said[#said + 1] = used < panel.total and ("Shown: %d of its %d rows."):format(used, panel.total) or nil
  said[#said + 1] = used > #drawn and "Neighbouring rows are pooled." or nil
  return table.concat(said, " ")
end

---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param title string?
---@param set integer
---@return qhi.StoredPanel[]
local function of_counts(fit, counts, title, set)
  local found = arrangement.of(counts)
  local panels = found.groups[1] and panels_of(fit, counts, found, set) or {}
  local stored = lists.map(panels, function(panel)
    if found.is_curve then
      local budget = MOST_CELLS // (#panels * plotted.width(counts, panel.rows[1].setting))
      add_curves(fit, counts, found, panel, math.min(CURVE_POINTS, budget))
    end
    return { caption = caption_of(counts, found, panel, title), x = axis_of(counts, found.x),
      y = found.y and axis_of(counts, found.y), curve = panel.curve and rounded(panel.curve, "%.12g"),
      series = lists.map(panel.series, stored_series) }
  end)
  if #stored < #found.groups then
    stored[#stored].caption = ("%s These are %d of %d panels."):format(stored[#stored].caption, #stored, #found.groups)
  end
  return stored
end

---@param fit qhi.Fit
---@param data qhi.WithColumns[] one for each part of a joint fit
---@return qhi.StoredPanel[]
function curves.compute(fit, data)
  return lists.joined(table.unpack(lists.map(data, function(counts, k)
    local name = counts.protocol and counts.protocol.name
    return of_counts(fit, counts, data[2] and ("Data set %d%s"):format(k, name and (" (%s)"):format(name) or ""), k)
  end)))
end

---Remembers what a fit was made from. Nothing is computed until a picture is wanted.
---@param fit qhi.Fit
---@param data qhi.WithColumns[]
function curves.attach(fit, data)
  data_of[fit] = data
  if fit.protocol then
    fit.protocol.circuits = lists.sum(data, function(counts) return #counts end)
  end
end

---@param fit qhi.Fit
---@return qhi.StoredPanel[]?
function curves.of(fit)
  if data_of[fit] then
    fit.curves, data_of[fit] = curves.compute(fit, data_of[fit]), nil
  end
  return fit.curves
end

return curves
