-- The noise of a signal, and its fit test. Stated errors are taken as they are. Otherwise the variance comes from the
-- repeats and the residuals, apart for each axis of the noise: that across the IQ axis is no measure of that along it.
local core = require "qhi.core"
local detectors = require "qhi.likelihood.model.signal.detectors"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local neighbours = require "qhi.likelihood.model.signal.neighbours"
local readings = require "qhi.experiment.readings"

local gaussian = {}

---A row's variance along an axis is that axis's, over the row's weight, and along the first times the row's shape.
---@class qhi.SignalNoise
---@field axes number[][] orthonormal, in the space of the channels
---@field variances number[] by axis
---@field shapes number[]? by row: 1 + 4 k p (1 - p), where the qubit's own projection noise shows
---@field from "errors"|"repeats"|"residuals"|"photons"
---@field dof number of the variances
---@field allowance number by which they were raised for being uncertain

---Repeats with fewer degrees of freedom than this are no yardstick for the fit test, and only join the residuals.
local FEWEST_REPEATS = 10

---In swings. Below this the residuals are rounding, or what the solver left.
local LEAST_NOISE = 1e-8

---An axis with less than this share of the largest variance holds no reading, as the sum of populations does not.
local EMPTY_AXIS = 1e-4

---The sizes k of projection noise that are tried, and the deviance that one must gain: two sigmas.
local PROJECTION_SIZES, PROJECTION_GAIN = { 0.5, 1, 2, 4, 8, 16 }, 4

---Student's t over the Gaussian's 1.96, squared, by the Cornish-Fisher series. A variance that is raised by this gives
---95% intervals that hold, although it was only estimated.
---@param dof number
---@return number
local function allowance(dof)
  return (1 + 1.2104 / dof + 1.4401 / dof ^ 2 + 1.3040 / dof ^ 3 + 0.8110 / dof ^ 4) ^ 2
end

---@param count integer
---@return number[][]
local function identity(count)
  return core.identity(count):totable().re
end

---@param signal qhi.Signal
---@param pooled qhi.Pooled
---@return number
local function weight_of(signal, pooled)
  return readings.weight(pooled) * (pooled.error and signal.detector.scale ^ 2 or 1)
end

---@param axis number[]
---@param flat number[]
---@param offset integer before the first channel
---@return number
local function along(axis, flat, offset)
  local sum = 0
  for c = 1, #axis do
    sum = sum + axis[c] * flat[offset + c]
  end
  return sum
end

---@param signal qhi.Signal
---@param pooled qhi.Pooled
---@param axis number[]
---@return number squares of its repeats about their mean, each times its weight
local function scatter_along(signal, pooled, axis)
  local sum, place = 0, 0
  for a = 1, pooled.scatter and #axis or 0 do
    for b = 1, a do
      place = place + 1
      sum = sum + (a == b and 1 or 2) * axis[a] * axis[b] * pooled.scatter[place]
    end
  end
  return math.max(0, sum) / signal.detector.scale ^ 2
end

---@param signal qhi.Signal
---@param predicted number[]
---@return qhi.Matrix sums of the products of the weighted residuals
local function residual_products(signal, predicted)
  local count, values, sums = #signal.detector.channels, signal.values, {}
  for a = 1, count do
    sums[a] = {}
    for b = 1, count do
      sums[a][b] = lists.sum(signal.weights, function(weight, k)
        local at = (k - 1) * count
        return weight * (values[at + a] - predicted[at + a]) * (values[at + b] - predicted[at + b])
      end)
    end
  end
  return (core.matrix(sums) + core.matrix(sums):transpose()) / 2
end

---@param column qhi.Matrix a real unit vector, but for the phase that a complex solver may give it
---@return number[]
local function real_vector(column)
  local parts = column:transpose():totable()
  local re, im = parts.re[1], parts.im[1]
  local lead = lists.least(lists.map(re, function(_, k) return k end), function(k) return -re[k] ^ 2 - im[k] ^ 2 end)
  local size = math.sqrt(re[lead] ^ 2 + im[lead] ^ 2)
  return lists.map(re, function(part, k) return (part * re[lead] + im[k] * im[lead]) / size end)
end

---Two levels lie on a line, along which alone the noise matters. With more, the axes are those of the residuals.
---@param signal qhi.Signal
---@param predicted number[]
---@param x number[]
---@return number[][] axes
---@return integer informative how many of the first say anything about the qubit
local function axes_at(signal, predicted, x)
  local detector = signal.detector
  local count, swing = #detector.channels, detectors.swing(detector, x)
  if count == 1 then
    return { { 1 } }, 1
  elseif #detector.levels[1] == 2 then
    local length = math.sqrt(along(swing, swing, 0))
    local I, Q = length > 0 and swing[1] / length or 1, length > 0 and swing[2] / length or 0
    return { { I, Q }, { -Q, I } }, 1
  end
  local variances, vectors = core.eigh(residual_products(signal, predicted))
  local axes, informative = {}, 0
  for k = count, 1, -1 do
    axes[#axes + 1] = real_vector(vectors:column(k))
    informative = informative + (variances[k] >= EMPTY_AXIS * variances[count] and 1 or 0)
  end
  return axes, informative
end

---What the readings show along one axis. All sums are weighted.
---@class qhi.AxisSums
---@field residuals number[]
---@field curve number[] the model's values, less their mean
---@field squares number of the residuals
---@field scatter number of the repeats
---@field repeats integer the degrees of freedom of that

---@param signal qhi.Signal
---@param predicted number[]
---@param axis number[]
---@param shapes number[]?
---@return qhi.AxisSums
local function sums_along(signal, predicted, axis, shapes)
  local residuals, curve, squares, scatter, repeats, mean = {}, {}, 0, 0, 0, 0
  local rows, count = signal.source.rows, #axis
  for k, weight in ipairs(signal.weights) do
    local shape, row = shapes and shapes[k] or 1, rows[k]
    curve[k] = along(axis, predicted, (k - 1) * count)
    residuals[k] = (along(axis, signal.values, (k - 1) * count) - curve[k]) * math.sqrt(weight / shape)
    squares, mean = squares + residuals[k] ^ 2, mean + curve[k] / #rows
    if row.repeats then
      scatter, repeats = scatter + scatter_along(signal, row, axis) / shape, repeats + row.repeats - 1
    end
  end
  for k = 1, #curve do
    curve[k] = curve[k] - mean
  end
  for _, point in ipairs(signal.source.calibration or {}) do
    scatter, repeats = scatter + scatter_along(signal, point, axis), repeats + (point.repeats or 1) - 1
  end
  -- Copies of one reading are no repeats.
  local are_copies = scatter <= 1e-12 * squares or signal.source.has_errors
  return { residuals = residuals, curve = curve, squares = squares, scatter = are_copies and 0 or scatter,
    repeats = are_copies and 0 or repeats }
end

---Paulson's form of Wilson and Hilferty's cube root, for a ratio of two variances.
---@param ratio number
---@param dof number
---@param other_dof number
---@return number
local function sigmas_of_ratio(ratio, dof, other_dof)
  local a, b, root = 2 / (9 * dof), 2 / (9 * other_dof), ratio ^ (1 / 3)
  return ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
end

---@class qhi.AxisTest
---@field sigmas number of the misfit
---@field variance number of the noise, without the misfit if there is one
---@field dof number of that
---@field from "errors"|"repeats"|"residuals"

---@param signal qhi.Signal
---@param sums qhi.AxisSums
---@param taken number
---@return qhi.AxisTest
local function test_axis(signal, sums, taken)
  local free = math.max(#sums.residuals - taken, 1)
  local test = { variance = (sums.squares + sums.scatter) / (free + sums.repeats), dof = free + sums.repeats }
  if signal.source.has_errors then
    return { sigmas = fit_test.gaussian_sigmas(sums.squares, free, 2 * math.max(free, 10)), variance = 1,
      dof = math.huge, from = "errors" }
  elseif test.variance <= signal.least_variance then
    return { sigmas = 0, variance = signal.least_variance, dof = test.dof, from = "residuals" }
  elseif sums.repeats >= FEWEST_REPEATS then
    local variance = sums.scatter / sums.repeats
    test.sigmas, test.from = sigmas_of_ratio(sums.squares / free / variance, free, sums.repeats), "repeats"
    test.variance = test.sigmas > fit_test.POOR and variance or test.variance
    return test
  end
  signal.chains = signal.chains or neighbours.chains(signal.source)
  local serial = neighbours.test(sums.residuals, sums.curve, taken, signal.chains)
  test.sigmas, test.from = serial.sigmas, "residuals"
  test.variance = test.variance * (test.sigmas > fit_test.POOR and serial.white or 1)
  return test
end

---@param signal qhi.Signal
---@param pooled qhi.Pooled
---@return number[] values inside the fit
local function scaled(signal, pooled)
  local detector = signal.detector
  return lists.map(pooled.reading, function(value, c) return (value - detector.centres[c]) / detector.scale end)
end

---@param signal qhi.Signal
---@param x number[]
---@param axis number[]
---@return number squares of the calibration points' weighted distances from their levels
local function calibration_squares(signal, x, axis)
  return lists.sum(signal.source.calibration or {}, function(point, state)
    local levels = lists.map(signal.detector.levels, function(of_channel) return x[of_channel[state].index] end)
    return weight_of(signal, point) * (along(axis, scaled(signal, point), 0) - along(axis, levels, 0)) ^ 2
  end)
end

---@param signal qhi.Signal
---@param informative integer
---@param taken number by all but the levels
---@return number taken along each informative axis
local function taken_along(signal, informative, taken)
  return #signal.detector.levels[1] + taken / informative
end

---@param signal qhi.Signal
---@param predicted number[]
---@param x number[]
---@param taken number the degrees of freedom that the fit takes from these rows, beside the levels
---@return qhi.SignalTest
function gaussian.test(signal, predicted, x, taken)
  local axes, informative = axes_at(signal, predicted, x)
  local noise, own = signal.noise, taken_along(signal, informative, taken)
  local result = { deviance = 0, dof = 0, nsigma = -math.huge, calibration_sigmas = 0, calibration_deviance = 0,
    row_squares = {} }
  for a = 1, informative do
    local sums = sums_along(signal, predicted, axes[a], a == 1 and noise.shapes or nil)
    local test, variance = test_axis(signal, sums, own), noise.variances[a] / noise.allowance
    result.deviance, result.dof = result.deviance + sums.squares / variance, result.dof + #sums.residuals - own
    result.nsigma = math.max(result.nsigma, test.sigmas - (fit_test.threshold(informative) - fit_test.POOR))
    for k, residual in ipairs(sums.residuals) do
      result.row_squares[k] = (result.row_squares[k] or 0) + residual ^ 2 / variance
    end
    local missed = calibration_squares(signal, x, axes[a])
    result.calibration_deviance = result.calibration_deviance + missed / variance
    result.calibration_sigmas =
      math.max(result.calibration_sigmas, sigmas_of_ratio(missed / 2 / test.variance, 2, test.dof))
  end
  return result
end

---An average of shots scatters most where the qubit is half excited, which is just where a fringe tells its phase.
---One variance for all rows would then make the errors too small.
---@param signal qhi.Signal
---@param predicted number[]
---@param x number[]
---@param axis number[]
---@return number[]? shapes nil if the readings do not show it
local function projection_shapes(signal, predicted, x, axis)
  local levels, rows = signal.detector.levels, signal.source.rows
  local ground = along(axis, lists.map(levels, function(of_channel) return x[of_channel[1].index] end), 0)
  local swing, sums = along(axis, detectors.swing(signal.detector, x), 0), sums_along(signal, predicted, axis)
  local spreads, squares, counts = {}, {}, {}
  for k, residual in ipairs(sums.residuals) do
    local share = (along(axis, predicted, (k - 1) * #axis) - ground) / swing
    spreads[k], counts[k] = share > 0 and share < 1 and 4 * share * (1 - share) or 0, rows[k].repeats or 1
    squares[k] = residual ^ 2 + scatter_along(signal, rows[k], axis)
  end
  local total = lists.sum(counts)
  local function deviance(size)
    local logarithms, sum = 0, 1e-300
    for k, spread in ipairs(spreads) do
      logarithms, sum = logarithms + counts[k] * math.log(1 + size * spread), sum + squares[k] / (1 + size * spread)
    end
    return logarithms + total * math.log(sum)
  end
  local size, least = lists.least(PROJECTION_SIZES, deviance)
  return least < deviance(0) - PROJECTION_GAIN and lists.map(spreads, function(one) return 1 + size * one end) or nil
end

---@param signal qhi.Signal
---@param predicted number[]
---@param x number[]
---@param taken number as in `test`
---@return qhi.SignalNoise that the readings show about this fit
function gaussian.estimate(signal, predicted, x, taken)
  local axes, informative = axes_at(signal, predicted, x)
  local noise, own = { axes = axes, variances = {} }, taken_along(signal, informative, taken)
  if #signal.detector.levels[1] == 2 and not signal.source.has_errors then
    noise.shapes = projection_shapes(signal, predicted, x, axes[1])
  end
  for a, axis in ipairs(axes) do
    local sums = sums_along(signal, predicted, axis, a == 1 and noise.shapes or nil)
    if a <= informative then
      local test = test_axis(signal, sums, own)
      noise.from, noise.dof, noise.allowance = test.from, test.dof, allowance(test.dof)
      noise.variances[a] = math.max(test.variance, signal.least_variance) * noise.allowance
    else
      local variance = (sums.squares + sums.scatter) / math.max(#sums.residuals + sums.repeats - 2, 1)
      local is_idle = signal.source.has_errors or variance < EMPTY_AXIS * noise.variances[1]
      noise.variances[a] = is_idle and noise.variances[1] or variance
    end
  end
  return noise
end

---Before any fit, the noise is taken to be a third of the spread of the readings. The search needs no more.
local FIRST_VARIANCE = 1 / 8 / 9

---@param signal qhi.Signal gains its values, its weights and a first noise
function gaussian.prepare(signal)
  local detector, values, weights = signal.detector, {}, {}
  local count = #detector.channels
  for k, row in ipairs(signal.source.rows) do
    weights[k] = weight_of(signal, row)
    for c = 1, count do
      values[(k - 1) * count + c] = (row.reading[c] - detector.centres[c]) / detector.scale
    end
  end
  local usual, has_errors = lists.sum(weights) / #weights, signal.source.has_errors
  signal.values, signal.weights, signal.least_variance = values, weights, has_errors and 0 or usual * LEAST_NOISE ^ 2
  signal.noise = { axes = identity(count), dof = math.huge, allowance = 1,
    from = has_errors and "errors" or "residuals",
    variances = lists.map(detector.channels, function() return has_errors and 1 or usual * FIRST_VARIANCE end) }
end

---@param signal qhi.Signal
---@return table fields of core.observation
function gaussian.observation(signal)
  local noise, values, weights = signal.noise, {}, {}
  local count = #noise.axes
  for k, weight in ipairs(signal.weights) do
    for a, axis in ipairs(noise.axes) do
      local at, shape = (k - 1) * count, a == 1 and noise.shapes and noise.shapes[k] or 1
      values[at + a], weights[at + a] = along(axis, signal.values, at), weight / (noise.variances[a] * shape)
    end
  end
  return { kind = "gaussian", stride = count, values = values, weights = weights,
    axes = lists.joined(table.unpack(noise.axes)) }
end

---@param signal qhi.Signal
---@param point qhi.Pooled
---@return number[] means of the levels that it calibrates, by channel
---@return qhi.Matrix precision
function gaussian.calibration(signal, point)
  local axes, weight = assert(core.matrix(signal.noise.axes)), weight_of(signal, point)
  local weights = lists.map(signal.noise.variances, function(variance) return weight / variance end)
  return scaled(signal, point), core.compose(axes:transpose(), weights)
end

---@param signal qhi.Signal
---@param row integer
---@return number variance of its reading along the first axis, in swings
function gaussian.variance(signal, row)
  local noise = signal.noise
  return noise.variances[1] * (noise.shapes and noise.shapes[row] or 1) / signal.weights[row]
end

return gaussian
