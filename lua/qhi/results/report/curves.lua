-- Draws a fit against its swept columns, from the plain numbers that results/curves made.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local maps = require "qhi.results.report.map"
local markup = require "qhi.results.report.markup"
local trace = require "qhi.results.report.trace"
local units = require "qhi.base.units"

---A rival is drawn if it moves a value by this share of the whole range.
local VISIBLE = 0.01

---Logarithmic where most of the values would crowd into the first tenth.
---@param stored qhi.StoredAxis
---@param values number[]
---@return qhi.TimeAxis
local function axis_of(stored, values)
  values = lists.copy(values)
  table.sort(values)
  local low, high = values[1], values[#values]
  local first, seconds = lists.find(values, function(value) return value > 0 end) or high, units.SECONDS[stored.unit]
  local factor, unit = figures.lab_unit(math.max(-low, high) * (seconds or 1), seconds and "s" or stored.unit)
  return { name = stored.name, whole = stored.whole, low = low, first = first, high = high, unit = unit,
    factor = factor * (seconds or 1), log = low >= 0 and high > 50 * first and values[#values // 2 + 1] < high / 10 }
end

---@param stored qhi.StoredSeries
---@return qhi.Series
local function series_of(stored)
  return { name = stored.name, is_signal = stored.errors ~= nil, curves = {},
    points = lists.map(stored.x, function(x, k)
      local shots = stored.errors and stored.errors[k] ^ -2 or stored.shots[k]
      return { x = x, y = stored.y and stored.y[k], shots = shots, seen = shots * stored.measured[k],
        expected = shots * stored.fitted[k], pooled = 1 }
    end) }
end

---@param panel qhi.StoredPanel
---@param place integer among the curves
---@return boolean
local function is_visible(panel, place)
  return lists.find(panel.series, function(series)
    local own = series.curves[1]
    local range = series.errors and math.max(table.unpack(own)) - math.min(table.unpack(own)) or 1
    return lists.find(series.curves[place], function(value, k) return math.abs(value - own[k]) > VISIBLE * range end)
  end) ~= nil
end

---@param panel qhi.StoredPanel
---@param wide boolean
---@param drawn_rivals table<integer, boolean> gains whether each rival could be told from the fit
---@return string
local function line_panel(panel, wide, drawn_rivals)
  local all, axis = lists.map(panel.series, series_of), axis_of(panel.x, panel.series[1].x)
  for place = 1, panel.curve and #panel.series[1].curves or 0 do
    local is_drawn = place == 1 or is_visible(panel, place)
    drawn_rivals[place - 1] = drawn_rivals[place - 1] or is_drawn
    for k, series in ipairs(is_drawn and all or {}) do
      local curve = lists.map(panel.curve, function(x, j)
        return not (axis.log and x < axis.first) and { x, panel.series[k].curves[place][j] } or nil
      end)
      series.curves[#series.curves + 1] = curve[1] and curve
    end
  end
  return trace(all, axis, wide, panel.caption)
end

---@param panels qhi.StoredPanel[]
---@return string? html
local function draw(panels)
  local lines, parts, drawn_rivals = lists.filter(panels, function(panel) return not panel.y end), {}, {}
  for _, panel in ipairs(panels) do
    if not panel.y then
      parts[#parts + 1] = line_panel(panel, #lines <= 2, drawn_rivals)
    end
    for _, stored in ipairs(panel.y and panel.series or {}) do
      parts[#parts + 1] = maps(series_of(stored), axis_of(panel.x, stored.x), axis_of(panel.y, stored.y), panel.caption)
    end
  end
  local has_dashes = lists.find(lines, function(panel) return not panel.curve end)
  local said = { lines[1] and ("Points are measured, with one-sigma bars, and %s the fit. Below each panel is measured "
    .. "less fitted, in sigmas: noise alone keeps nearly all within the band of 3."):format(
    not has_dashes and "lines are" or drawn_rivals[0] and "lines or dashes are" or "dashes are") }
  said[#said + 1] = #lines < #panels and "Noise alone leaves the map at the right pale, and with no pattern." or nil
  for k, is_drawn in ipairs(drawn_rivals) do
    said[#said + 1] = (is_drawn and "Rival %d is dashed, and drawn with the fit's noise and effects."
      or "Rival %d gives the same curves."):format(k)
  end
  return parts[1] and table.concat(parts) .. markup.fill('<p class="note">{}</p>', table.concat(said, " "))
end

return draw
