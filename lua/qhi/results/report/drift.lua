-- What moved from one repeat to the next.
local axis = require "qhi.results.trend.axis"
local chart = require "qhi.results.report.trend_chart"
local lists = require "qhi.base.lists"
local trend = require "qhi.results.trend"

---@param fit qhi.Fit
---@param entry qhi.Drift
---@return qhi.Experiment[]
local function experiments_of(fit, entry)
  local experiments = lists.map(entry.labels,
    function(label) return { label = label, quantities = {}, unit = fit.unit, warnings = {} } end)
  for _, moved in ipairs(entry.moved) do
    local kind, unit = moved.unit == "term" and "term" or "effect", moved.unit ~= "number" and moved.unit or nil
    if kind == "term" and fit.protocol then
      kind, unit = "parameter", fit.units[moved.name]
    end
    for k, place in ipairs(moved.repeats) do
      table.insert(experiments[place].quantities,
        { name = moved.name, kind = kind, unit = unit, value = moved.values[k], error = moved.errors[k] })
    end
  end
  return experiments
end

---@param page qhi.Page
---@return string? html
local function draw(page)
  local parts = {}
  for _, entry in ipairs(page.fit.drift or {}) do
    local experiments, across = experiments_of(page.fit, entry), axis.of(entry.over, entry.labels)
    for _, series in ipairs(trend.series(experiments, page.options.hz)) do
      parts[#parts + 1] = chart(series, experiments, across, entry.over)
    end
  end
  return parts[1] and table.concat(parts, "\n") .. '\n<p class="note">Each repeat has its own value of these, and '
    .. "shares all others. Bars are one sigma.</p>"
end

return draw
