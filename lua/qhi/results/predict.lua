-- fit:predict: what the fitted device would give for any circuits, with the errors that the fit leaves.
local check = require "qhi.base.check"
local core = require "qhi.core"
local data_sets = require "qhi.likelihood.model.data_set"
local failure = require "qhi.base.failure"
local fitted_device = require "qhi.results.fitted_device"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local NAME = "fit:predict"

---No number between 0 and 1 scatters by more.
local MOST_ERROR = 0.5

---@class qhi.Prediction: qhi.Circuit
---@field probabilities table<string, number> by outcome
---@field errors table<string, number>? absent if the fit has no full covariance

---@param device qhi.FittedDevice
---@return fun(circuit: qhi.Circuit, index: integer, outcomes: string[]): qhi.Prediction
local function predictor(device)
  local probabilities, stride = device:probabilities()
  local full = device:covariance()
  local slopes = full and device:slopes(full)
  local weighted = full and slopes and full.matrix * slopes
  return function(circuit, index, outcomes)
    local made = lists.merged(circuit, { probabilities = {}, errors = full and {} })
    for m, outcome in ipairs(outcomes) do
      local at = (index - 1) * stride + m
      made.probabilities[outcome] = math.max(0, math.min(1, probabilities[at]))
      if full then
        local variance = slopes and weighted and core.inner(slopes:column(at), weighted:column(at)) or 0
        made.errors[outcome] = math.min(MOST_ERROR, math.sqrt(math.abs(variance)))
      end
    end
    return made
  end
end

---@param fit qhi.Fit
---@param source qhi.WithColumns
---@param set table<string, number>
---@return qhi.Prediction[]
local function of_protocol(fit, source, set)
  if source.observation then -- of a signal, the chance of each state is given
    source = setmetatable(lists.merged(source), rows.PLAN)
    source.observation = nil
  end
  local device <close> = fitted_device.of_plan(fit, source, set, NAME)
  local predict, outcomes = predictor(device), data_sets.outcomes_by_setting(source, device.problem.sets[1].digits)
  return lists.map(source.rows, function(row, k)
    local circuit = lists.merged(row.values, { probe = row.probe, setting = row.setting, shots = row.shots })
    return predict(circuit, k, outcomes[row.setting])
  end)
end

---@param circuit qhi.Circuit
---@param time number
---@return string
local function key_of(circuit, time)
  return ("%a\0%s\0%s"):format(time, circuit.probe, circuit.setting)
end

---@param fit qhi.Fit
---@param source qhi.Plan|qhi.Counts
---@return qhi.Prediction[]
local function of_plain(fit, source)
  if source.dimension ~= fit.dimension then
    failure.bad_data("%s: the fit has dimension %d, but the circuits have %d", NAME, fit.dimension, source.dimension)
  end
  local shift, circuits, times = source.unit and fit.unit and units.shift(source.unit, fit.unit) or 0, {}, {}
  local blank = core.counts(source.probes, source.measure, true, true)
  for circuit in source:circuits() do
    circuits[#circuits + 1] = circuit
    times[circuit.time] = times[circuit.time] or text.parse(units.shifted(text.number(circuit.time), shift))
    -- A circuit is run only if it has a shot.
    core.counts_add(blank, circuit.probe, circuit.setting, times[circuit.time],
      { [source.measure:outcomes(circuit.setting)[1]] = 1 })
  end
  if #circuits == 0 then
    return {}
  end
  local device <close> = fitted_device.of_plain(fit, blank, NAME)
  local predict, places, count = predictor(device), {}, 0
  for circuit in blank:circuits() do
    count = count + 1
    places[key_of(circuit, circuit.time)] = count
  end
  return lists.map(circuits, function(circuit)
    return predict(circuit, places[key_of(circuit, times[circuit.time])], source.measure:outcomes(circuit.setting))
  end)
end

---@param fit qhi.Fit
---@param source qhi.Plan|qhi.Counts counts lend their circuits
---@param options { set: table<string, number>? }? parameters that the fit lacks, or that are to be changed
---@return qhi.Prediction[]
local function predict(fit, source, options)
  fitted_device.check(fit, NAME)
  local set = check.optional(check.options(options, NAME, { "set" }).set, NAME .. ": set", "table")
  for name, value in pairs(set or {}) do
    check.number(value, NAME .. ": set: " .. tostring(name))
  end
  if check.class(source) ~= "qhi.counts" then
    check.is(source, NAME .. ": plan", "qhi.plan")
  end
  if rows.is(source) ~= (fit.protocol ~= nil) then
    failure.mistake(NAME .. (fit.protocol and ": the fit of a protocol needs a plan with a protocol"
      or ": the fit has the terms of H, so it needs a plan with no protocol"))
  elseif fit.protocol then
    return of_protocol(fit, rows.with_protocol(source, NAME), set or {})
  elseif set then
    failure.mistake(NAME .. ": set needs a plan with a protocol")
  end
  return of_plain(fit, source)
end

return predict
