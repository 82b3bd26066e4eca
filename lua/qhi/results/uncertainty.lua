-- From a fit's covariance to the error of anything that is computed from it.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local nuisance = require "qhi.likelihood.model.nuisance"

local uncertainty = {}

---Derivatives by the terms, under their names, and by the other parameters, under their keys.
---@alias qhi.Gradient { terms: table<string, number>, nuisance: table<string, number> }

---@param fit qhi.Fit
---@return string[]? names of the terms
---@return qhi.Matrix? their covariance, with any further rows and columns after theirs
function uncertainty.of_terms(fit)
  if fit.covariance then
    return fit.parameters, fit.covariance
  elseif fit.full_covariance and fit.full_covariance.terms[1] then
    return fit.full_covariance.terms, fit.full_covariance.matrix
  end
  return nil, nil
end

---@param covariance qhi.Matrix
---@param slopes number[] for its first rows
---@return number
local function variance_along(covariance, slopes)
  for k = #slopes + 1, (covariance:size()) do
    slopes[k] = 0
  end
  local column = core.matrix(slopes) --[[@as qhi.Matrix]]
  return math.abs((core.inner(column, covariance * column)))
end

---@param slopes table<string, number>
---@param names string[]
---@return number[]? listed nil if one that matters is not among the names
local function in_order(slopes, names)
  local listed = lists.map(names, function(name) return slopes[name] or 0 end)
  local function matters(slope) return slope ~= 0 end
  local all = lists.map(lists.keys(slopes), function(name) return slopes[name] end)
  return #lists.filter(listed, matters) == #lists.filter(all, matters) and listed or nil
end

---To first order. What was held is exact, and must be left out of the gradient.
---@param fit qhi.Fit
---@param gradient qhi.Gradient
---@return number? sigma nil if the fit lacks a covariance that is needed
function uncertainty.along(fit, gradient)
  local full, names, covariance = fit.full_covariance, uncertainty.of_terms(fit)
  if in_order(gradient.nuisance, {}) then
    local slopes = in_order(gradient.terms, names or {})
    return slopes and (covariance and math.sqrt(variance_along(covariance, slopes)) or 0)
  end
  local of_terms = full and in_order(gradient.terms, full.terms)
  local of_others = full and in_order(gradient.nuisance, lists.map(full.nuisance, nuisance.key))
  if full and of_terms and of_others then
    return math.sqrt(variance_along(full.matrix, lists.joined(of_terms, of_others)))
  end
  return nil
end

---Independent steps of one sigma, whose squares add up to the covariance of the terms.
---@param fit qhi.Fit
---@return qhi.Terms[]?
function uncertainty.principal_steps(fit)
  local names, covariance = uncertainty.of_terms(fit)
  if not (names and covariance) then
    return nil
  end
  -- Through the correlations, since a protocol's parameters may differ in size by twenty powers of ten.
  local sigmas = lists.map(names, function(_, k) return math.sqrt(math.max(covariance:get(k, k), 1e-300)) end)
  local variances, vectors = core.eigh(core.matrix(lists.map(names, function(_, j)
    return lists.map(names, function(_, k) return covariance:get(j, k) / sigmas[j] / sigmas[k] end)
  end)) --[[@as qhi.Matrix]])
  return lists.map(variances, function(variance, k)
    local step = {}
    for j, name in ipairs(names) do
      step[name] = sigmas[j] * math.sqrt(math.max(variance, 0)) * vectors:get(j, k)
    end
    return step
  end)
end

---@param terms qhi.Terms
---@param step qhi.Terms
---@param factor number
---@return qhi.Terms
function uncertainty.moved(terms, step, factor)
  local moved = lists.merged(terms)
  for name, change in pairs(step) do
    moved[name] = moved[name] + factor * change
  end
  return moved
end

return uncertainty
