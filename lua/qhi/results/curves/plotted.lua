-- What is drawn of a row: the chance of some of its outcomes, or its reading.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local readings = require "qhi.experiment.readings"
local row_values = require "qhi.experiment.row_values"
local signal_simulate = require "qhi.likelihood.model.signal.simulate"
local simulator = require "qhi.likelihood.model.simulate"

local plotted = {}

---Past this many, single outcomes are rare, and each site's own level says more.
local MOST_OUTCOMES = 16

---@class qhi.Plotted
---@field name string
---@field is_signal boolean?
---@field measured fun(row: qhi.StoredRow): number, number the value, and its shots or 1 / variance
---@field fitted fun(expected: qhi.StoredRow): number

---@param name string
---@param includes fun(outcome: string): boolean
---@return qhi.Plotted
local function chance_of(name, includes)
  local function share(row)
    local sum = 0
    for outcome, count in pairs(row.counts) do
      sum = sum + (includes(outcome) and count or 0)
    end
    return sum / row.shots, row.shots
  end
  return { name = name, measured = share, fitted = share }
end

---@param counts qhi.WithColumns
---@param setting string
---@return integer[] levels that outcomes name, for each site that is read
local function read_levels(counts, setting)
  return lists.map(row_values.read_sites(setting), function(site) return counts.named_levels[site] end)
end

---@param counts qhi.WithColumns
---@param setting string
---@return integer numbers that a row of this setting holds
function plotted.width(counts, setting)
  local width = 1
  for _, levels in ipairs(read_levels(counts, setting)) do
    width = width * levels
  end
  return width
end

---@param signal qhi.SignalFit
---@return qhi.Plotted
local function photons_of(signal)
  local function measured(row)
    local seen, exposure = row.reading[1], signal.reference and math.max(row.reading[2], 1) or row.shots
    return seen / exposure, exposure ^ 2 / (math.max(seen, 1) * (signal.reference and 1 + seen / exposure or 1))
  end
  return { name = signal.reference and "photons / reference" or "photons a shot", is_signal = true, measured = measured,
    fitted = function(expected) return signal_simulate.mean(signal.levels, expected)[1] end }
end

---@param signal qhi.SignalFit
---@param name string
---@param axis number[] the weight of each channel
---@param origin number[]?
---@return qhi.Plotted
local function along(signal, name, axis, origin)
  local function value_of(reading)
    return lists.sum(axis, function(weight, c) return weight * (reading[c] - (origin and origin[c] or 0)) end)
  end
  return { name = signal.unit and ("%s (%s)"):format(name, signal.unit) or name, is_signal = true,
    measured = function(row)
      return value_of(row.reading), readings.weight(row) / (row.error and 1 or signal.noise ^ 2)
    end,
    fitted = function(expected) return value_of(signal_simulate.mean(signal.levels, expected)) end }
end

---Two levels in the IQ plane are drawn along the line between them.
---@param signal qhi.SignalFit
---@return qhi.Plotted[]
local function channels_of(signal)
  local ground, excited = signal.levels[1], signal.levels[2]
  if signal.observation == "photons" then
    return { photons_of(signal) }
  elseif signal.observation == "iq" and not signal.levels[3] then
    local angle = math.atan(excited[2] - ground[2], excited[1] - ground[1])
    return { along(signal, "IQ from |0> towards |1>", { math.cos(angle), math.sin(angle) }, ground) }
  end
  return lists.map(signal.channels, function(name, c)
    return along(signal, name, lists.map(ground, function(_, other) return other == c and 1 or 0 end))
  end)
end

---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param setting string
---@param set integer the number of the data set
---@return qhi.Plotted[] candidates
local function of_readings(fit, counts, setting, set)
  local alike = lists.filter(fit.signals or {}, function(signal)
    return signal.site == setting:find "[XYZ]" and table.concat(signal.channels) == table.concat(counts.channels)
      and signal.unit == counts.signal_unit
  end)
  local signal = lists.find(alike, function(one) return one.set == set end) or alike[1]
  if not signal then
    failure.mistake("qhi.report: counts: the fit is not of readings such as these")
  end
  return channels_of(signal)
end

---@param fit qhi.Fit
---@param counts qhi.WithColumns
---@param setting string
---@param set integer the number of the data set
---@return qhi.Plotted[] candidates
function plotted.of(fit, counts, setting, set)
  if counts.observation then
    return of_readings(fit, counts, setting, set)
  end
  local levels, width = read_levels(counts, setting), plotted.width(counts, setting)
  if width <= MOST_OUTCOMES then
    return lists.map(width == 2 and { "1" } or row_values.all_outcomes(levels), function(drawn)
      return chance_of(("P(%s)"):format(drawn), function(outcome) return outcome == drawn end)
    end)
  end
  local all = {}
  for k, site in ipairs(row_values.read_sites(setting)) do
    for level = 1, levels[k] - 1 do
      all[#all + 1] = chance_of(("P(q%d=%d)"):format(site, level),
        function(outcome) return outcome:byte(k) == 48 + level end)
    end
  end
  return all
end

---@param fit qhi.Fit
---@param asked qhi.WithColumns counts whose rows have one shot each
---@param terms qhi.Terms? of a rival
---@return qhi.StoredRow[] expected
function plotted.expected(fit, asked, terms)
  return simulator.expected(fit, asked, terms).rows
end

return plotted
