-- Planning: the errors that a plan can reach on a guessed Hamiltonian, by the Cramer-Rao bound.
local check = require "qhi.base.check"
local chip_precision = require "qhi.planning.chip_precision"
local choice = require "qhi.chip.choice"
local errors = require "qhi.likelihood.verdict.errors"
local forecast = require "qhi.planning.forecast"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local Progress = require "qhi.base.progress"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"

---@class qhi.PrecisionOptions: qhi.ForecastOptions
---@field graph qhi.Graph?
---@field wanted number? one sigma, on the least well known term

---@class qhi.Precision: qhi.Errors
---@field worst string the least well known term
---@field mse number? the bound on the mean of ||dH||^2, in the traceless gauge; absent past 20 qubits
---@field shots integer[]? of a circuit at each time, to reach the wanted error
---@field total_shots integer? in their place, for a plan with shots for each circuit

local NAME = "qhi.precision"

---@param model qhi.Model
---@param k integer
---@return number
local function squared_weights(model, k)
  local weights = model.words[k].weights
  return weights and lists.sum(weights, function(weight) return (weight * model.scales[k]) ^ 2 end) or #model.words[k]
end

---@param found qhi.Errors
---@param plan qhi.Plan
---@param model qhi.Model?
---@param wanted number?
---@return qhi.Precision
local function summarise(found, plan, model, wanted)
  found.mse, found.worst = plan.dimension and 0, found.parameters[1]
  for k, name in ipairs(found.parameters) do
    local weight = (plan.qubits and plan.dimension or 2) * (model and squared_weights(model, k) or 1)
    found.mse = found.mse and found.mse + weight * found.errors[name] ^ 2
    found.worst = found.errors[name] > found.errors[found.worst] * (1 + 1e-9) and name or found.worst
  end
  local factor = wanted and found.worst and (found.errors[found.worst] / wanted) ^ 2
  found.shots = factor and plan.shots and lists.map(plan.shots, function(shots) return math.ceil(shots * factor) end)
  found.total_shots = factor and plan.total_shots and math.ceil(plan.total_shots * factor)
  return found
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions
---@param method string
---@return qhi.Precision
local function bound(H, plan, options, method)
  local wanted = options.wanted ~= nil and check.time(options.wanted, NAME .. ": wanted") or nil
  local progress = Progress.new(options.progress)
  if method == "local" then
    local found, model = chip_precision(H, plan, options, progress)
    return summarise(found, plan, model, wanted)
  end
  local problem <close>, point = forecast.problem(H, plan, options, NAME)
  local information, unknown = forecast.information(problem, point, progress)
  local inverse, unfolded = errors.unfolded(information, unknown, progress)
  refuse_if_free(unfolded, unknown, inverse)
  local found = errors.in_users_units(problem, point, inverse, lists.map(problem:names(), function() return 1 end))
  found = summarise(found, plan, problem.model, wanted)
  found.mse = not problem.setup.is_protocol and found.mse or nil
  return found
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions?
---@return qhi.Precision
local function precision(H, plan, options)
  options = check.options(options, NAME, lists.joined(forecast.OPTIONS, { "wanted", "graph" }))
  plans.check(plan, NAME .. ": plan")
  return Progress.run_sliced(options, NAME, plan, function(sliced)
    return choice.run(plan, sliced, NAME, function(method) return bound(H, plan, sliced, method) end)
  end)
end

return precision
