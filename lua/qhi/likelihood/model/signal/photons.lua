-- Photons, whose noise is Poisson's. Against a reference they are binomial given their sum, so that whatever is common
-- to both, such as the power of a laser, cancels.
local core = require "qhi.core"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"

local photons = {}

---A mean below this is taken for this in the fit test, so that one stray photon does not make a fit poor.
local LEAST_MEAN = 0.5

---@param signal qhi.Signal gains its noise
function photons.prepare(signal)
  signal.noise = { axes = { { 1 } }, variances = { 1 }, from = "photons", dof = math.huge, allowance = 1 }
end

---@param signal qhi.Signal
---@return table fields of core.observation
function photons.observation(signal)
  local has_reference, values, exposures = signal.detector.has_reference, {}, {}
  for k, row in ipairs(signal.source.rows) do
    table.move(row.reading, 1, #row.reading, #values + 1, values)
    exposures[k] = row.shots
  end
  if has_reference then
    return { kind = "photon ratio", stride = 2, values = values }
  end
  return { kind = "photons", stride = 1, values = values, weights = exposures }
end

---@param signal qhi.Signal
---@param pooled qhi.Pooled
---@param rate number photons for each shot, or for each of the reference
---@return number square of Pearson's residual
---@return number variance of that square
local function pearson(signal, pooled, rate)
  local seen, mean, spread = pooled.reading[1], pooled.shots * rate, 1
  if signal.detector.has_reference then
    mean, spread = (seen + pooled.reading[2]) * rate / (1 + rate), 1 / (1 + rate)
  end
  local variance = math.max(mean * spread, LEAST_MEAN)
  return (seen - mean) ^ 2 / variance, 2 + 1 / variance
end

---@param signal qhi.Signal
---@param predicted number[]
---@param x number[]
---@param taken number the degrees of freedom that the fit takes from these rows, beside the levels
---@return qhi.SignalTest
function photons.test(signal, predicted, x, taken)
  local detector, rows, squares, variance = signal.detector, signal.source.rows, {}, 0
  for k, row in ipairs(rows) do
    local square, its_variance = pearson(signal, row, predicted[k])
    squares[k], variance = square, variance + its_variance
  end
  local missed = lists.sum(signal.source.calibration or {}, function(point, state)
    return (pearson(signal, point, detector.scale * x[detector.levels[1][state].index]))
  end)
  local deviance, dof = lists.sum(squares), #rows - taken - #detector.levels[1]
  return { deviance = deviance, dof = dof, row_squares = squares, calibration_deviance = missed,
    nsigma = fit_test.gaussian_sigmas(deviance, dof, math.max(variance * dof / #rows, 20)),
    calibration_sigmas = fit_test.gaussian_sigmas(missed, 2, 4) }
end

---@param signal qhi.Signal
---@return qhi.SignalNoise
function photons.estimate(signal)
  return signal.noise
end

---@param signal qhi.Signal
---@param pooled qhi.Pooled
---@return number rate in units of the mean one
---@return number variance
local function rate_of(signal, pooled)
  local seen, has_reference = pooled.reading[1], signal.detector.has_reference
  local exposure = has_reference and math.max(pooled.reading[2], 1) or pooled.shots
  local variance = math.max(seen, 1) * (has_reference and 1 + seen / exposure or 1)
  return seen / exposure / signal.detector.scale, variance / (exposure * signal.detector.scale) ^ 2
end

---@param signal qhi.Signal
---@param point qhi.Pooled
---@return number[] means of the level that it calibrates
---@return qhi.Matrix precision
function photons.calibration(signal, point)
  local rate, variance = rate_of(signal, point)
  return { rate }, assert(core.matrix { 1 / variance })
end

---The swing is taken to be that of a sine with the spread of the readings.
---@param signal qhi.Signal
---@param row integer
---@return number variance of its reading, in swings
function photons.variance(signal, row)
  local rows = signal.source.rows
  signal.squared_swing = signal.squared_swing
    or 8 * lists.sum(rows, function(one) return (rate_of(signal, one) - 1) ^ 2 end) / #rows + 1e-12
  return select(2, rate_of(signal, rows[row])) / signal.squared_swing
end

return photons
