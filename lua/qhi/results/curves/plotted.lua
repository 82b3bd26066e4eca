-- What is drawn of a row: the chance of some of its outcomes.
local lists = require "qhi.base.lists"
local row_values = require "qhi.experiment.row_values"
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

---@param counts qhi.WithColumns
---@param setting string
---@return qhi.Plotted[] candidates
function plotted.of(counts, setting)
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
