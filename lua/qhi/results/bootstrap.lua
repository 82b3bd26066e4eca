-- Errors from the scatter of replicate experiments, each fitted on the estimate's own branch.
-- The likelihood fit draws them from its model, and the paper's method from the measured frequencies.
local core = require "qhi.core"
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local levels = require "qhi.likelihood.verdict.levels"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local MOST_COVARIANCE = 4096

---Leaving out a larger share of the replicates would shrink the errors.
local MOST_FAILED = 0.05

---The terms, then for a dense fit its lowest level and its spacings.
---@param fit qhi.Fit
---@param names string[]
---@return qhi.Matrix column
local function quantities(fit, names)
  local values = {}
  for k, name in ipairs(names) do
    values[k] = fit.terms[name]
  end
  if fit.levels then
    values[#names + 1] = fit.levels[1]
    table.move(fit.spacings, 1, #fit.spacings, #names + 2, values)
  end
  values[1] = values[1] or 0 -- there may be no terms
  return core.matrix(values)
end

---@class qhi.Scatter running sums of deviations from the estimate
---@field count integer
---@field sums number[]
---@field squares number[]
---@field columns qhi.Matrix[]? the deviations of the terms, while a covariance is affordable

---@param scatter qhi.Scatter
---@param deviation qhi.Matrix
---@param terms integer
local function accumulate(scatter, deviation, terms)
  local values = {}
  scatter.count = scatter.count + 1
  for k = 1, deviation:size() do
    local value = deviation:get(k)
    scatter.sums[k], scatter.squares[k] = (scatter.sums[k] or 0) + value, (scatter.squares[k] or 0) + value * value
    values[k] = k <= terms and value or nil
  end
  if scatter.columns then
    scatter.columns[scatter.count] = core.matrix(values)
  end
end

---@param scatter qhi.Scatter
---@param names string[]
---@param widened number
---@return qhi.Errors
local function to_errors(scatter, names, widened)
  local n, sigmas = scatter.count, {}
  for k, sum in ipairs(scatter.sums) do
    sigmas[k] = widened * math.sqrt(math.max(0, scatter.squares[k] - sum * sum / n) / (n - 1))
  end
  local found = { errors = {}, parameters = names, ground_error = sigmas[#names + 1] }
  found.spacing_errors = #sigmas > #names + 1 and table.move(sigmas, #names + 2, #sigmas, 1, {}) or nil
  for k, name in ipairs(names) do
    found.errors[name] = sigmas[k]
  end
  if scatter.columns then
    local all, sums = core.join_columns(scatter.columns), core.matrix(table.move(scatter.sums, 1, #names, 1, {}))
    found.covariance = (all * all:transpose() - sums * sums:transpose() / n) * (widened ^ 2 / (n - 1))
  end
  return found
end

---The effects that were fitted, about their estimates, since many rest at a bound.
---@param squares table<qhi.EffectValue, number>
---@param fit qhi.Fit
---@param replicate qhi.Fit
local function add_effects(squares, fit, replicate)
  for _, entry in ipairs(fit.effects or {}) do
    local again = entry.error and not entry.jump and lists.find(replicate.effects, function(other)
      return other.name == entry.name and other.on == entry.on and other.with == entry.with and other.part == entry.part
    end)
    squares[entry] = again and (squares[entry] or 0) + (again.value - entry.value) ^ 2 or squares[entry]
  end
end

---@param fit qhi.Fit
---@param request qhi.Request
---@return string[]
local function fitted_names(fit, request)
  if request.compiled then
    return lists.map(request.compiled.terms, function(term) return term.role == "fitted" and term.name or nil end)
  end
  return lists.copy(request.model and request.model.names or core.term_names(fit.dimension))
end

---@param fit qhi.Fit in the traceless gauge
---@param replicator qhi.Replicator
---@param request qhi.Request
local function bootstrap(fit, replicator, request)
  local names = fitted_names(fit, request)
  local effect_squares = {}
  local total, centre = request.bootstrap, quantities(fit, names)
  local scatter = {
    count = 0, sums = {}, squares = {}, columns = #names > 0 and #names <= MOST_COVARIANCE
      and #names * total <= 1 << 26 and {},
  }
  for k = 1, total do
    local part = request.whole_progress:part(0.1 + 0.9 * (k - 1) / total, 0.1 + 0.9 * k / total)
    part:report(0, "bootstrap")
    local seed = (request.seed + 1) * 0x9e3779b97f4a7c15 + k
    local replicate, failed = failure.attempt(replicator, seed, part)
    if replicate then
      accumulate(scatter, quantities(replicate, names) - centre, #names)
      add_effects(effect_squares, fit, replicate)
    elseif failed.code == "cancelled" or k - scatter.count > MOST_FAILED * total then
      failure.raise(failed.code, "in the bootstrap: " .. failed.message)
    end
  end
  local widened = fit.goodness and fit.goodness.widened or 1
  local found = to_errors(scatter, names, widened)
  if fit.H then
    levels.widen_where_close(found, fit.H)
  end
  errors.attach(fit, found, request.ground ~= nil)
  for entry, squares in pairs(effect_squares) do
    entry.error = widened * math.sqrt(squares / scatter.count)
  end
  table.insert(fit.notes, ("The errors are from a bootstrap of %s."):format(text.counted(scatter.count, "replicate")))
end

return bootstrap
