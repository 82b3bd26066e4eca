-- The fit test, given a deviance and the mean and variance that shot noise alone would give it.
local fit_test = {}

---A true model passes this many Gaussian sigmas in about one run in 700.
fit_test.POOR = 3

---The sigmas that the largest of this many Gaussians passes as seldom as one passes POOR.
---@param count integer
---@return number
function fit_test.threshold(count)
  local sigmas = fit_test.POOR + 0.0
  for _ = 1, 8 do -- the tail goes as exp(-x^2 / 2) / x
    sigmas = math.sqrt(fit_test.POOR ^ 2 + 2 * math.log(math.max(count, 1) * fit_test.POOR / sigmas))
  end
  return sigmas
end

---By Wilson and Hilferty's cube root.
---@param deviance number
---@param mean number
---@param variance number
---@return number
function fit_test.gaussian_sigmas(deviance, mean, variance)
  mean = math.max(mean, 1)
  local skew = variance / (9 * mean ^ 2)
  return ((deviance / mean) ^ (1 / 3) - 1 + skew) / math.sqrt(skew)
end

---@param deviance number
---@param mean number after fitting
---@param variance number
---@param tail_variance number? by which a poor fit is judged, if the tail is longer than that variance says
---@return qhi.Goodness
function fit_test.goodness(deviance, mean, variance, tail_variance)
  local is_poor = fit_test.gaussian_sigmas(deviance, mean, tail_variance or variance) > fit_test.POOR
  return {
    deviance = deviance,
    dof = math.floor(mean + 0.5),
    nsigma = (deviance - mean) / math.sqrt(variance),
    widened = is_poor and math.sqrt(deviance / math.max(mean, 1)) or 1,
    worst = {},
  }
end

return fit_test
