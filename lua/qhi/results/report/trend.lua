-- A trend as one page: each value with its errors, against the column that tells the experiments apart.
local axis = require "qhi.results.trend.axis"
local chart = require "qhi.results.report.trend_chart"
local document = require "qhi.results.report.document"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local text = require "qhi.base.text"
local trend_table = require "qhi.results.trend.table"
local version = require "qhi.version"

local fill = markup.fill

local MOST_CHARTS, MOST_COLUMNS, MOST_ROWS, MOST_WARNINGS = 48, 6, 200, 12

---@param key string
---@param experiments qhi.Experiment[]
---@return string
local function verdict(key, experiments)
  local said = {}
  for _, experiment in ipairs(experiments) do
    for _, doubt in ipairs(experiment.failed and { experiment.failed } or experiment.warnings) do
      said[#said + 1] = fill('<p class="warning"><b>{} {}{}:</b> {}. <code>{}</code></p>', key, experiment.label,
        experiment.failed and " has no fit" or "", doubt.message, doubt.code)
    end
  end
  if #said > MOST_WARNINGS then
    said[MOST_WARNINGS + 1] = fill('<p class="warning">And {} more.</p>', #said - MOST_WARNINGS)
  end
  said[1] = said[1] or '<p class="clear">No warnings.</p>'
  return table.concat(said, "\n", 1, math.min(#said, MOST_WARNINGS + 1))
end

---@param list any[]
---@param most integer
---@return any[]
local function first(list, most)
  return table.move(list, 1, math.min(#list, most), 1, {})
end

---@param key string
---@param experiments qhi.Experiment[]
---@param all qhi.TrendSeries[]
---@param options qhi.ReportOptions
---@return string html
local function page(key, experiments, all, options)
  local across = axis.of(key, lists.map(experiments, function(experiment) return experiment.label end))
  local leading = lists.filter(all, function(series) return series.stands_out end)
  local drawn = first(lists.filter(all, function(series) return series.stands_out or series.kind == "readout" end),
    MOST_CHARTS)
  local rows = trend_table.rows(key, first(experiments, MOST_ROWS), first(leading, MOST_COLUMNS))
  local header, made = table.remove(rows, 1), { { "qhi", version } }
  for _, name in ipairs(text.sorted_keys(options.made_with)) do
    made[#made + 1] = options.made_with[name] and { name, tostring(options.made_with[name]) } or nil
  end
  return document(options.title or "Trend", ("%s, one for each %s"):format(text.counted(#experiments, "fit"), key),
    table.concat({
      verdict(key, experiments), "<h2>Trends</h2>",
      fill('<p class="note">Bars are one sigma. Fits with a warning are hollow, and not in the mean.{}</p>',
        #all > #drawn and (" Not drawn: %s."):format(text.counted(#all - #drawn, "more value")) or ""),
      table.concat(lists.map(drawn, function(series) return chart(series, experiments, across, key) end), "\n"),
      #experiments > MOST_ROWS and fill("<h2>The first {} fits</h2>", MOST_ROWS) or "<h2>The fits</h2>",
      markup.table(rows, header, "wide"), "<h2>How this was made</h2>", markup.table(made),
    }, "\n"))
end

return page
