-- The shapes of what a saved fit holds where its counts had columns. All of it is plain data.
local lists = require "qhi.base.lists"
local shapes = require "qhi.formats.shape"

local fit_columns = {}

local NUMBER, POSITIVE = shapes.number_in(-1e200, 1e200), shapes.number_in(1e-100, 1e100)

---JSON's null, which stands for a number that is not finite, is read as false.
---@param value any
---@return boolean
local function is_number_or_none(value)
  return not value or NUMBER(value)
end

fit_columns.DERIVED =
  { optional = true, by_name = { value = is_number_or_none, error = is_number_or_none, unit = "string?" } }

fit_columns.PROTOCOL = {
  optional = true, name = "string?", levels = { list = shapes.number_in(2, 1 << 14, true), least = 1 },
  wants_offset = "boolean?", clock = function(clock) return clock == nil or clock == "s" or clock == "number" end,
  columns = { by_name = "string" }, circuits = function(count) return not count or POSITIVE(count) end,
}

---Several times what results/curves writes.
local MOST_PANELS, MOST_SERIES, MOST_POINTS = 4096, 4, 1 << 16

local AXIS = { name = "string", unit = "string?", whole = "boolean?" }
local VALUES = { list = shapes.number_in(-1e100, 1e100), least = 1 }

---@param shape table
---@return table
local function optional(shape)
  return lists.merged(shape, { optional = true })
end

fit_columns.CURVES = optional { list = {
  caption = "string", x = AXIS, y = optional(AXIS), curve = optional(VALUES),
  series = { least = 1, list = {
    name = "string", x = VALUES, y = optional(VALUES), measured = VALUES, fitted = VALUES,
    shots = optional { list = POSITIVE }, errors = optional { list = POSITIVE },
    curves = optional { list = VALUES, least = 1 },
  } },
} }

local LEVELS, PLACE = { list = VALUES, least = 2 }, shapes.number_in(1, 1e6, true)

---@param words string[]
---@return fun(value: any): boolean
local function one_of(words)
  return function(value) return lists.find(words, function(word) return word == value end) ~= nil end
end

---@param value any
---@return boolean
local function is_positive_or_none(value)
  return value == nil or POSITIVE(value)
end

fit_columns.SIGNALS = optional { least = 1, list = {
  set = PLACE, site = PLACE, observation = one_of { "signal", "iq", "populations", "photons" }, unit = "string?",
  channels = { list = "string", least = 1 }, levels = LEVELS, level_errors = optional(LEVELS),
  noise = is_positive_or_none, reference = is_positive_or_none,
  noise_from = one_of { "errors", "repeats", "residuals", "photons" },
  calibrated = "boolean", has_shots = "boolean?", beside_counts = "boolean?",
} }

---@param signals qhi.SignalFit[] which have the right shape
---@return boolean whether their lists go together
function fit_columns.are_signals_whole(signals)
  return not lists.find(signals, function(signal)
    local width, errors = #lists.without(signal.channels, { "reference" }), signal.level_errors or signal.levels
    return #errors ~= #signal.levels or (signal.noise == nil) ~= (signal.noise_from == "photons")
      or lists.find(lists.joined(signal.levels, errors), function(level) return #level ~= width end)
  end)
end

---@param series qhi.StoredSeries
---@param panel qhi.StoredPanel
---@return boolean
local function is_whole(series, panel)
  local weights, count = series.shots or series.errors, #series.x
  if not weights or series.shots and series.errors or not series.y ~= not panel.y or count > MOST_POINTS
    or #(series.curves or {}) ~= (panel.curve and #(panel.series[1].curves or { false }) or 0) then
    return false
  end
  local chances = series.shots and lists.joined(series.measured, series.fitted) or {}
  return not (lists.find({ series.measured, series.fitted, weights, series.y }, function(one) return #one ~= count end)
    or lists.find(series.curves or {}, function(curve) return #curve ~= #panel.curve or #curve > MOST_POINTS end)
    or lists.find(chances, function(chance) return chance < 0 or chance > 1 end))
end

---@param panels qhi.StoredPanel[] which have the right shape
---@return boolean whether their lists go together
function fit_columns.are_whole(panels)
  return #panels <= MOST_PANELS and not lists.find(panels, function(panel)
    return #panel.series > MOST_SERIES
      or lists.find(panel.series, function(series) return not is_whole(series, panel) end)
  end)
end

---@param circuit table
---@param protocol { columns: table<string, string> }?
---@return boolean
function fit_columns.is_circuit(circuit, protocol)
  for name in pairs(protocol and protocol.columns or {}) do
    local value = circuit[name]
    if not (value == nil or type(value) == "string" or NUMBER(value)) then
      return false
    end
  end
  return protocol ~= nil or circuit.time ~= nil and circuit.time >= 0
end

return fit_columns
