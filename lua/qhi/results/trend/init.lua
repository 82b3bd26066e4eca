-- The fits of many experiments, turned into one series for each quantity.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local quantities = require "qhi.results.trend.quantities"
local units = require "qhi.base.units"

local trend = {}

---@class qhi.Experiment what a trend keeps of one fit, as plain values
---@field label string its value of the column
---@field quantities qhi.TrendQuantity[]
---@field unit qhi.Unit? of its times
---@field nsigma number? of the fit test
---@field warnings qhi.Warning[]
---@field failed qhi.Failure?

---@class qhi.TrendSeries
---@field name string
---@field kind string
---@field stands_out boolean? in some experiment
---@field points table<integer, { value: number, error: number? }> by experiment
---@field size number of its largest value
---@field unit string? of the points
---@field factor number from that to the unit that people read
---@field shown_unit string?

local KINDS = { term = 1, parameter = 1, fidelity = 2, lifetime = 3, effect = 4, readout = 5 }
local TIME_POWERS = { time = 1, rate = -1, term = -1 }

---@param label string
---@param fit qhi.Fit
---@param fidelity { value: number, error: number? }?
---@return qhi.Experiment
function trend.experiment(label, fit, fidelity)
  return { label = label, quantities = quantities.of(fit, fidelity), unit = fit.unit, warnings = fit.warnings,
    nsigma = fit.goodness and fit.goodness.dof > 0 and fit.goodness.nsigma or nil }
end

---@param experiments qhi.Experiment[]
---@return qhi.Unit? unit theirs, or seconds if they differ
local function common_unit(experiments)
  local common
  for _, experiment in ipairs(experiments) do
    if common and experiment.unit and experiment.unit ~= common then
      return "s"
    end
    common = common or experiment.unit
  end
  return common
end

---@param series qhi.TrendSeries with the unit of its quantities
---@param time_unit qhi.Unit?
---@param largest_term number
---@param hz boolean?
local function choose_units(series, time_unit, largest_term, hz)
  local like_a_fit = { unit = time_unit, terms = { largest = series.kind == "term" and largest_term or series.size } }
  local per_time = time_unit and "/" .. time_unit or " per unit time"
  if series.unit == "term" then
    series.unit, series.factor, series.shown_unit = "rad" .. per_time, figures.term_unit(like_a_fit, hz)
  elseif series.unit == "time" then
    series.unit, series.factor, series.shown_unit = time_unit, figures.time_unit(like_a_fit, hz, series.size)
  elseif series.unit == "rate" then
    local factor, unit = figures.time_unit(like_a_fit, hz, 100 / math.max(series.size, 1e-300))
    series.unit, series.factor = "1" .. per_time, 1 / factor
    series.shown_unit = unit and "1/" .. unit or series.unit
  elseif series.unit == "share" then
    series.unit, series.factor, series.shown_unit = nil, 100, "%"
  else
    series.factor, series.shown_unit = figures.lab_unit(series.size, series.unit)
  end
end

---Times of no stated unit cannot be compared with those that have one, so they make series of their own.
---@param experiments qhi.Experiment[]
---@param hz boolean?
---@return qhi.TrendSeries[] series terms by size, and then lifetimes, effects and readout
function trend.series(experiments, hz)
  local all, by_key, time_units, largest_term = {}, {}, {}, {}
  local common = common_unit(experiments)
  for k, experiment in ipairs(experiments) do
    local time_unit = experiment.unit and common
    local ratio = time_unit and units.SECONDS[experiment.unit] / units.SECONDS[time_unit] or 1
    for _, one in ipairs(experiment.quantities) do
      local power = TIME_POWERS[one.unit]
      local key = table.concat({ one.kind, one.name, one.unit or "", power and time_unit or "" }, "\n")
      if not by_key[key] then
        by_key[key] = { name = one.name, kind = one.kind, unit = one.unit, size = 0, points = {} }
        all[#all + 1], time_units[by_key[key]] = by_key[key], time_unit
      end
      local series, factor = by_key[key], ratio ^ (power or 0)
      series.points[k] = { value = one.value * factor, error = one.error and one.error * factor or nil }
      series.size = math.max(series.size, math.abs(one.value * factor))
      series.stands_out = series.stands_out or one.stands_out
      if one.kind == "term" then
        largest_term[time_unit or ""] = math.max(largest_term[time_unit or ""] or 0, series.size)
      end
    end
  end
  for _, series in ipairs(all) do
    choose_units(series, time_units[series], largest_term[time_units[series] or ""], hz)
  end
  all = lists.sorted(all, function(series) return series.kind == "term" and -series.size or 0 end)
  return lists.sorted(all, function(series) return KINDS[series.kind] end)
end

---@param name string
---@param unit string?
---@return string
function trend.heading(name, unit)
  return unit and ("%s (%s)"):format(name, unit) or name
end

---@param experiment qhi.Experiment
---@return string codes of its warnings, or of its failure
function trend.doubts(experiment)
  if experiment.failed then
    return "no fit: " .. experiment.failed.code
  end
  return table.concat(lists.map(experiment.warnings, function(warning) return warning.code end), ", ")
end

return trend
