-- Gaussian priors: from an earlier fit's effects and readout, and with any one parameter set free.
local check = require "qhi.base.check"
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local nuisance = require "qhi.likelihood.model.nuisance"
local units = require "qhi.base.units"

local priors = {}

---What an earlier fit says of the device, in today's unit of time.
---@class qhi.EarlierFit
---@field entries qhi.Nuisance[]
---@field covariance number[][]
---@field sites integer
---@field lacks_unit boolean whether its times and rates were left out, since only one of the two has a unit

---@param fit qhi.Fit
---@param entry qhi.Nuisance
---@param is_protocol boolean of today's fit
---@return boolean whether it belongs to the device, and not to that one experiment
local function is_carried(fit, entry, is_protocol)
  local effect = effects.named(entry.name)
  if effect and effect.on == "string" and (fit.protocol ~= nil) ~= is_protocol then
    return false
  end
  return entry.fitted and (effect ~= nil or entry.name == "readout" or entry.name == "level")
end

---@param fit any the option `prior`
---@param unit qhi.Unit? of today's times
---@param is_protocol boolean
---@param name string the function
---@return qhi.EarlierFit?
function priors.earlier(fit, unit, is_protocol, name)
  if not check.optional(fit, name .. ": prior", "qhi.fit") then
    return nil
  elseif not (fit.full_covariance and fit.noise) then
    failure.bad_data("the prior has no covariance of its effects and readout: it must be a likelihood fit with errors, "
      .. "and one from an earlier release must be made again")
  end
  local full, own_unit = fit.full_covariance, fit.unit
  if fit.protocol then
    own_unit = fit.protocol.clock == "s" and "s" or nil
  end
  local ratio = own_unit and unit and units.SECONDS[own_unit] / units.SECONDS[unit] or 1
  local made, rows, factors = { entries = {}, sites = #fit.noise.readout, lacks_unit = false }, {}, {}
  for k, entry in ipairs(full.nuisance) do
    local power = nuisance.time_power(entry, is_protocol)
    if is_carried(fit, entry, is_protocol) and power ~= 0 and (own_unit == nil) ~= (unit == nil) then
      made.lacks_unit = true
    elseif is_carried(fit, entry, is_protocol) then
      rows[#rows + 1], factors[#factors + 1] = #full.terms + k, ratio ^ power
      table.insert(made.entries, lists.merged(entry, { value = entry.value * ratio ^ power }))
    end
  end
  made.covariance = lists.map(rows, function(row, j)
    return lists.map(rows, function(column, k) return full.matrix:get(row, column) * factors[j] * factors[k] end)
  end)
  return made
end

---@param matrix number[][] symmetric
---@param power number
---@return qhi.Matrix? factor F with F F^T the matrix to twice that power, for 1/2 or -1/2; nil unless it is positive
local function factor_of(matrix, power)
  local scales = lists.map(matrix, function(row, k) return row[k] > 0 and math.sqrt(row[k]) or nil end)
  if #scales < #matrix then
    return nil
  end
  local values, vectors = core.eigh(core.matrix(lists.map(matrix, function(row, j)
    return lists.map(row, function(entry, k) return entry / scales[j] / scales[k] end)
  end)) --[[@as qhi.Matrix]])
  if values[1] <= 0 then
    return nil
  end
  return core.compose(core.identity(#scales), lists.map(scales, function(scale) return scale ^ (2 * power) end))
    * core.compose(vectors, lists.map(values, function(value) return value ^ power end))
end

---Its parameters start at their means. What is held today is left out.
---@param problem qhi.Problem
---@param earlier qhi.EarlierFit
---@return qhi.Prior?
function priors.of_earlier(problem, earlier)
  local sites = #problem.setup.levels
  if earlier.sites > 0 and earlier.sites ~= sites then
    failure.bad_data("the prior is a fit of %d site%s, but the counts have %d", earlier.sites,
      earlier.sites == 1 and "" or "s", sites)
  end
  local by_key, prior, rows, worths = nuisance.by_key(problem), { parameters = {}, means = {}, is_given = true }, {}, {}
  for k, entry in ipairs(earlier.entries) do
    local parameter = by_key[nuisance.key(entry)]
    if parameter and parameter.role == "fitted" then
      local at = #rows + 1
      rows[at], worths[at] = k, nuisance.worth(parameter, problem.unit)
      prior.parameters[at], prior.means[at] = parameter.index, (entry.value - (parameter.centre or 0)) / worths[at]
      parameter.value = math.max(parameter.lower, math.min(parameter.upper, prior.means[at]))
      parameter.has_prior = true
    end
  end
  if #problem.readout == 2 and problem.readout[1].has_prior then
    problem.depolarizing.role = "held" -- one qubit's readout stands for it, in the prior too
  end
  if #rows == 0 then
    return nil
  end
  local root = factor_of(lists.map(rows, function(row, j)
    return lists.map(rows, function(column, k) return earlier.covariance[row][column] / worths[j] / worths[k] end)
  end), -0.5) or failure.bad_data("the prior's covariance is not positive definite")
  ---@cast root qhi.Matrix
  prior.precision = root * root:dagger()
  return prior
end

---@param prior qhi.Prior
---@return qhi.Matrix factor F with F F^T its covariance
local function covariance_factor(prior)
  return assert(factor_of(prior.precision:totable().re, -0.5))
end

---@param all qhi.Prior[]
---@param index integer of a parameter that one of them is on
---@return number mean
---@return number sigma
function priors.marginal(all, index)
  local function place_in(prior)
    return select(2, lists.find(prior.parameters, function(one) return one == index end))
  end
  local prior = assert(lists.find(all, place_in))
  return prior.means[place_in(prior)], covariance_factor(prior):transpose():column(place_in(prior)):norm()
end

---What they say of the other parameters, whatever this one may be: the Schur complement of the precision.
---@param all qhi.Prior[]
---@param index integer
---@return qhi.Prior[]
function priors.without(all, index)
  return lists.map(all, function(prior)
    local _, at = lists.find(prior.parameters, function(one) return one == index end)
    if not at or #prior.parameters == 1 then
      return not at and prior or nil
    end
    local function others(list) return lists.filter(list, function(_, k) return k ~= at end) end
    local P = prior.precision:totable().re
    return lists.merged(prior, { parameters = others(prior.parameters), means = others(prior.means),
      precision = core.matrix(others(lists.map(P, function(row)
        return others(lists.map(row, function(entry, k) return entry - row[at] * P[at][k] / P[at][at] end))
      end))) })
  end)
end

---For the bootstrap: the earlier measurements made again, of a device at this point.
---@param all qhi.Prior[]
---@param x number[]
---@param seed integer
---@return qhi.Prior[]
function priors.redrawn(all, x, seed)
  return lists.map(all, function(prior, k)
    local shifts = covariance_factor(prior) * core.gaussian(#prior.parameters, 1, ~seed + k)
    return lists.merged(prior,
      { means = lists.map(prior.parameters, function(index, j) return x[index] + shifts:get(j) end) })
  end)
end

---@param information qhi.Information
---@param covariance qhi.Matrix by its places
---@return number degrees of freedom of the fit that the priors supply, so that the data keep them: Tr(P C)
function priors.degrees(information, covariance)
  local problem, sum = information.problem, 0
  local function place_of(index)
    return index <= problem.unknowns and index or information.place[problem.parameters[index]]
  end
  for _, prior in ipairs(problem.priors) do
    for j, first in ipairs(prior.parameters) do
      for k, second in ipairs(prior.parameters) do
        if place_of(first) and place_of(second) then
          sum = sum + prior.precision:get(j, k) * covariance:get(place_of(first), place_of(second))
        end
      end
    end
  end
  return sum
end

return priors
