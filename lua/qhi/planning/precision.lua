-- Planning: the errors that a plan can reach on a guessed Hamiltonian, by the Cramer-Rao bound.
local check = require "qhi.base.check"
local chip_precision = require "qhi.planning.chip_precision"
local choice = require "qhi.chip.choice"
local errors = require "qhi.likelihood.verdict.errors"
local forecast = require "qhi.planning.forecast"
local focus = require "qhi.planning.focus"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local Progress = require "qhi.base.progress"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"
local targets = require "qhi.planning.targets"

---@class qhi.PrecisionOptions: qhi.ForecastOptions
---@field graph qhi.Graph?
---@field wanted number? one sigma, on the least well known term of the focus
---@field focus qhi.Focus?

---@class qhi.Precision: qhi.Errors
---@field worst string the least well known term
---@field units table<string, string>? these three are of a protocol, as in its fit
---@field derived table<string, { value: number, error: number, unit: string? }>?
---@field coherence qhi.Coherence[]?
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

---@param found qhi.Precision
---@param focused { name: string, error: number }[]
---@param plan qhi.Plan
---@param wanted number?
---@return qhi.Precision
local function with_shots(found, focused, plan, wanted)
  local worst = focused[1]
  for _, one in ipairs(focused) do
    worst = one.error > worst.error * (1 + 1e-9) and one or worst
  end
  local factor = wanted and worst and (worst.error / wanted) ^ 2
  found.worst = worst and worst.name
  found.shots = factor and plan.shots and lists.map(plan.shots, function(shots) return math.ceil(shots * factor) end)
  found.total_shots = factor and plan.total_shots and math.ceil(plan.total_shots * factor)
  return found
end

---@param found qhi.Errors
---@param plan qhi.Plan
---@param model qhi.Model?
---@param options qhi.PrecisionOptions
---@return qhi.Precision
local function summarise(found, plan, model, options)
  ---@cast found qhi.Precision
  local names = found.parameters
  found.mse = plan.dimension and lists.sum(names, function(name, k)
    return (plan.qubits and plan.dimension or 2) * (model and squared_weights(model, k) or 1) * found.errors[name] ^ 2
  end)
  local weights = options.focus ~= nil and focus.weights(options.focus, names, NAME .. ": focus")
  return with_shots(found, lists.map(names, function(name, k)
    return (not weights or weights[k] > 0) and { name = name, error = found.errors[name] } or nil
  end), plan, options.wanted)
end

---@param found qhi.Errors
---@param plan qhi.Plan
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param options qhi.PrecisionOptions
---@return qhi.Precision
local function summarise_protocol(found, plan, information, unknown, options)
  ---@cast found qhi.Precision
  local all, sigmas = targets.of(information, unknown)
  local weights = targets.weights(options.focus, all, sigmas, NAME)
  found.units, found.derived = {}, {}
  found.coherence = lists.map(information.problem.setup.levels, function() return {} end)
  for k, target in ipairs(all) do
    if target.is_derived then
      found.derived[target.name] = { value = target.value, error = sigmas[target], unit = target.unit }
    elseif not target.key then
      found.units[target.name] = target.unit
    elseif weights[k] > 0 or targets.is_resolved(target, sigmas[target]) then
      local own = found.coherence[target.site]
      own[target.key], own[target.key .. "_error"] = target.value, sigmas[target]
    end
  end
  return with_shots(found, lists.map(all, function(target, k)
    return weights[k] > 0 and { name = target.name, error = sigmas[target] } or nil
  end), plan, options.wanted)
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions
---@param method string
---@return qhi.Precision
local function bound(H, plan, options, method)
  if options.wanted ~= nil then
    check.time(options.wanted, NAME .. ": wanted")
  end
  local progress = Progress.new(options.progress)
  if method == "local" then
    local found, model = chip_precision(H, plan, options, progress)
    return summarise(found, plan, model, options)
  end
  local problem <close>, point = forecast.problem(H, plan, options, NAME)
  local information, unknown = forecast.information(problem, point, progress)
  local inverse, unfolded = errors.unfolded(information, unknown, progress)
  refuse_if_free(unfolded, unknown, inverse)
  local found = errors.in_users_units(problem, point, inverse, lists.map(problem:names(), function() return 1 end))
  if problem.setup.is_protocol then
    return summarise_protocol(found, plan, unfolded, unknown, options)
  end
  return summarise(found, plan, problem.model, options)
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options qhi.PrecisionOptions?
---@return qhi.Precision
local function precision(H, plan, options)
  options = check.options(options, NAME, lists.joined(forecast.OPTIONS, { "wanted", "focus", "graph" }))
  plans.check(plan, NAME .. ": plan")
  return Progress.run_sliced(options, NAME, plan, function(sliced)
    return choice.run(plan, sliced, NAME, function(method) return bound(H, plan, sliced, method) end)
  end)
end

return precision
