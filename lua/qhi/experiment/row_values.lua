-- What one row of an experiment with columns may hold: the value of each column, its labels, and its outcomes.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local text = require "qhi.base.text"

local row_values = {}

---@alias qhi.ColumnUnit "s"|"Hz"|"rad"|"number"|"text"|qhi.Unit
---@alias qhi.Values table<string, any> by column: a number, or a text

---Whole numbers up to here are integers, so that a script can spell "X" .. row.site. Their cubes do not overflow.
local LARGEST_INTEGER = 1e6

local MOST_TEXT_BYTES, MOST_SHOTS = 63, 2 ^ 53

---@param value number
---@param unit qhi.ColumnUnit
---@return number
local function as_number(value, unit)
  if unit == "number" and math.abs(value + 0.0) <= LARGEST_INTEGER then
    return math.tointeger(value) or value
  end
  return value + 0.0
end

---A column's value as it is kept. A number may be given as text with a unit, such as "40ns".
---@param value any
---@param column string
---@param unit qhi.ColumnUnit
---@return number|string
function row_values.column(value, column, unit)
  if unit == "text" then
    value = type(value) == "number" and text.scalar(value) or value
    if type(value) ~= "string" or #value > MOST_TEXT_BYTES or not value:find "^[^\0-\31\127]+$"
      or failure.attempt(core.decode, value) ~= value then
      failure.bad_data("%s: expected 1 to %d bytes of plain text, got %s", column, MOST_TEXT_BYTES,
        check.describe(value))
    end
    return value
  end
  local typed = type(value) == "string" and quantities.parse(value)
  if typed and not typed.error and (typed.base or unit) == unit then
    value = typed.value
  end
  if type(value) ~= "number" or value - value ~= 0 then
    failure.bad_data("%s: expected %s, got %s", column, quantities.NOUNS[unit] or "a finite number",
      check.describe(value))
  end
  return as_number(value, unit)
end

---@type table<string, qhi.Circuit?>
local spelt = setmetatable({}, { __mode = "v" })

---Labels in their one spelling.
---@param probe string
---@param setting string
---@param sites integer
---@return string probe
---@return string setting
function row_values.labels(probe, setting, sites)
  local key = ("%d %s\0%s"):format(sites, probe, setting)
  local circuit = spelt[key]
  if not circuit then
    local trial = core.counts(core.product_probes(sites, false), core.cube_measure(sites))
    core.counts_add(trial, probe, setting, 0, {})
    circuit = core.counts_circuit(trial, 1)
    spelt[key] = circuit
  end
  ---@cast circuit qhi.Circuit
  return circuit.probe, circuit.setting
end

---@param setting string
---@return integer[] sites that it reads
function row_values.read_sites(setting)
  local sites = {}
  for site in setting:gmatch "()[XYZ]" do
    sites[#sites + 1] = site
  end
  return sites
end

---Every outcome, in order.
---@param levels integer[] of each site that is read
---@return string[]
function row_values.all_outcomes(levels)
  local outcomes = { "" }
  for _, count in ipairs(levels) do
    local longer = {}
    for _, start in ipairs(outcomes) do
      for level = 0, math.min(count, 10) - 1 do
        longer[#longer + 1] = start .. level
      end
    end
    outcomes = longer
  end
  return outcomes
end

---@param outcome any
---@param sites integer[] that are read
---@param levels integer[] of all sites
---@return string outcome with the leading zeros that a spreadsheet drops
function row_values.outcome(outcome, sites, levels)
  local digits = type(outcome) == "string" and outcome:gsub(" ", "") or ""
  if not digits:find "^%d+$" or #digits > #sites then
    failure.bad_data("unknown outcome %s: expected %s, one for each site that is read", check.describe(outcome),
      text.counted(#sites, "digit"))
  end
  digits = ("0"):rep(#sites - #digits) .. digits
  for k, site in ipairs(sites) do
    if digits:byte(k) - 48 >= levels[site] then
      failure.bad_data("the outcome %s has level %s on site %d, which has %d levels. A protocol gives it more with "
        .. "`levels`", digits, digits:sub(k, k), site, levels[site])
    end
  end
  return digits
end

---A list has a count for every outcome of the sites' own levels, or of two levels each.
---@param listed number[]
---@param sites integer[]
---@param levels integer[]
---@return table<string, number>
local function by_outcome(listed, sites, levels)
  local is_binary = #listed == 1 << #sites
  local outcomes = row_values.all_outcomes(lists.map(sites, function(site) return is_binary and 2 or levels[site] end))
  if #listed ~= #outcomes or #lists.keys(listed) ~= #listed then
    failure.bad_data("expected counts keyed by outcome, or a list of all %d in outcome order", #outcomes)
  end
  local keyed = {}
  for k, outcome in ipairs(outcomes) do
    keyed[outcome] = listed[k]
  end
  return keyed
end

---@param results qhi.Outcomes
---@param setting string
---@param levels integer[]
---@param exact boolean? whether counts may be fractions
---@return table<string, number> counts by outcome, with the zeros that were given
function row_values.results(results, setting, levels, exact)
  local sites, checked = row_values.read_sites(setting), {}
  for outcome, count in pairs(results[1] ~= nil and by_outcome(results, sites, levels) or results) do
    local digits = row_values.outcome(outcome, sites, levels)
    if type(count) ~= "number" or not (count >= 0 and count < MOST_SHOTS) or not exact and count % 1 ~= 0 then
      failure.bad_data("outcome %s: expected a count, a whole number from 0 to 2^53, got %s", digits,
        check.describe(count))
    end
    checked[digits] = (checked[digits] or 0) + (math.tointeger(count) or count)
  end
  return checked
end

return row_values
