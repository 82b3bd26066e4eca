-- A trend as CSV: a row for each experiment, and a column for each value and for its error.
local csv = require "qhi.formats.csv"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local trend = require "qhi.results.trend"

---A label keeps its spelling. Only a signed number is written as one, or it would be guarded as a formula is.
---@param label string
---@return string|number
local function label_cell(label)
  return label:find "^[+-]" and text.parse(label) or label
end

---@param key string
---@param experiments qhi.Experiment[]
---@param all qhi.TrendSeries[]
---@return string
local function write(key, experiments, all)
  local columns, is_taken = {}, {}
  local rows = lists.map(experiments, function() return {} end)
  local function add(heading, cell_of)
    while is_taken[heading] do
      heading = heading .. "_"
    end
    columns[#columns + 1], is_taken[heading] = heading, true
    for k, row in ipairs(rows) do
      row[heading] = cell_of(k)
    end
  end
  add(key, function(k) return label_cell(experiments[k].label) end)
  for _, series in ipairs(all) do
    local points = series.points
    add(trend.heading(series.name, series.unit), function(k) return points[k] and points[k].value end)
    add(trend.heading(series.name .. " error", series.unit), function(k) return points[k] and points[k].error end)
  end
  add("fit test (sigma)", function(k) return experiments[k].nsigma or nil end)
  add("warnings", function(k) return trend.doubts(experiments[k]) end)
  return csv.write(columns, rows)
end

return write
