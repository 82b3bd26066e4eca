-- A trend as a table for people, with a row for each experiment.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local trend = require "qhi.results.trend"

local trend_table = {}

---So that a row stays about as wide as a terminal.
local MOST_COLUMNS = { term = 8, lifetime = 6, effect = 4 }

---@param all qhi.TrendSeries[]
---@return qhi.TrendSeries[] shown
---@return string? folded a line on the rest
local function shown_series(all)
  local taken, smaller, others = {}, 0, 0
  local shown = lists.filter(all, function(series)
    if series.stands_out and (taken[series.kind] or 0) < (MOST_COLUMNS[series.kind] or math.huge) then
      taken[series.kind] = (taken[series.kind] or 0) + 1
      return true
    elseif series.kind == "term" then
      smaller = smaller + 1
    elseif series.stands_out then
      others = others + 1
    end
    return false
  end)
  local parts = {}
  parts[#parts + 1] = smaller > 0 and text.counted(smaller, "smaller term") or nil
  parts[#parts + 1] = others > 0 and text.counted(others, "more value") or nil
  return shown, parts[1] and table.concat(parts, " and ") .. " in --csv or --json, or with --select"
end

---@param series qhi.TrendSeries
---@param index integer of the experiment
---@return string
local function cell(series, index)
  local point = series.points[index]
  if not point then
    return ""
  elseif series.kind == "fidelity" and not point.error then
    return text.format("%.6f", point.value)
  end
  return figures.concise(point.value * series.factor, point.error and point.error * series.factor)
end

---@param key string the column
---@param experiments qhi.Experiment[]
---@param shown qhi.TrendSeries[]
---@param said_unit string? that of the terms, if the title gives it
---@return string[][] rows the headings first
function trend_table.rows(key, experiments, shown, said_unit)
  local headings = lists.map(shown, function(series)
    return said_unit and series.kind == "term" and series.name or trend.heading(series.name, series.shown_unit)
  end)
  local rows = { lists.joined({ key }, headings, { "fit test", "warnings" }) }
  for k, experiment in ipairs(experiments) do
    if experiment.failed then
      rows[k + 1] = { experiment.label, trend.doubts(experiment) }
    else
      rows[k + 1] = lists.joined({ experiment.label }, lists.map(shown, function(series) return cell(series, k) end),
        { experiment.nsigma and text.format("%+.1f sigma", experiment.nsigma) or "", trend.doubts(experiment) })
    end
  end
  return rows
end

---A minus sign stands to the left of its column, and the last cell of a row may run on.
---@param rows string[][]
---@param values integer how many columns, after the first, hold them
---@return string
local function aligned(rows, values)
  local widths = {}
  local function width_of(content) return utf8.len(content) or #content end
  for _, row in ipairs(rows) do
    for k, content in ipairs(row) do
      row[k] = k > 1 and k <= values + 1 and not content:find "^%-" and " " .. content or content
      widths[k] = math.max(widths[k] or 0, k < #row and width_of(row[k]) or 0)
    end
  end
  return table.concat(lists.map(rows, function(row)
    return (table.concat(lists.map(row, function(content, k)
      return content .. (" "):rep(widths[k] - width_of(content))
    end), "  "):gsub(" +$", ""))
  end), "\n")
end

---@param all qhi.TrendSeries[]
---@return string? unit of the terms, if there are some and they have one unit
local function unit_of_terms(all)
  local terms = lists.filter(all, function(series) return series.kind == "term" end)
  if terms[1] and not lists.find(terms, function(series) return series.shown_unit ~= terms[1].shown_unit end) then
    return terms[1].shown_unit
  end
  return nil
end

---@param key string
---@param experiments qhi.Experiment[]
---@param all qhi.TrendSeries[]
---@return string
function trend_table.text(key, experiments, all)
  local unit, shown, folded = unit_of_terms(all), shown_series(all)
  local parts = { unit and ("terms (%s) for each %s"):format(unit, key) }
  parts[#parts + 1] = aligned(trend_table.rows(key, experiments, shown, unit), #shown)
  parts[#parts + 1] = folded
  return table.concat(parts, "\n\n")
end

return trend_table
