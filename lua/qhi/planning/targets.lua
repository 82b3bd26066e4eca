-- What the plan of a protocol can aim at: its parameters, its derived values, and each site's T1 and T2.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local focus = require "qhi.planning.focus"
local lists = require "qhi.base.lists"
local protocols = require "qhi.protocol"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local targets = {}

---@class qhi.PlanTarget
---@field name string
---@field value number
---@field unit string?
---@field slopes table<integer, number> of its value, by place in the information
---@field is_derived boolean?
---@field site integer? these two are of a lifetime
---@field key "t1"|"t2"|nil

---@param key string
---@param site integer
---@param sites integer
---@return string name as `focus` has it
function targets.lifetime_name(key, site, sites)
  return sites > 1 and ("%s:%d"):format(key, site) or key
end

---@param information qhi.Information
---@return qhi.PlanTarget[]
local function of_parameters(information)
  local problem = information.problem
  local values, terms = problem:to_terms(information.point.x), problem.request.compiled.terms
  return lists.map(problem:names(), function(name, k)
    return { name = name, value = values[name], unit = terms[k].unit, slopes = { [k] = problem:worth(k) } }
  end)
end

---One that is not finite there, or that no fitted parameter moves, is left out.
---@param information qhi.Information
---@return qhi.PlanTarget[]
local function of_derived(information)
  local problem, tape, p, values = information.problem, symbols.tape(), {}, {}
  for k, term in ipairs(problem.request.compiled.terms) do
    p[term.name], values[k] = tape:parameter(k), term.origin + term.gain * information.point.x[k]
  end
  local all = protocols.derived(problem.sets[1].source.protocol --[[@as qhi.Protocol]], p)
  return lists.map(text.sorted_keys(all), function(name)
    local value, gradient = symbols.evaluate(all[name].value, values)
    local slopes = lists.map(problem:names(), function(_, k) return (gradient[k] or 0) * problem:worth(k) end)
    local size = lists.sum(slopes, math.abs)
    if math.abs(value) < math.huge and size > 0 and size < math.huge then
      return { name = name, value = value, unit = all[name].unit, slopes = slopes, is_derived = true }
    end
  end)
end

---@param information qhi.Information
---@return qhi.Parameter[] rates that make up the lifetimes
function targets.rates(information)
  return lists.filter(information.problem.effects,
    function(one) return one.effect.in_coherence and (information.place[one] or one.role == "held") end)
end

---@param information qhi.Information
---@return qhi.PlanTarget[]
local function of_lifetimes(information)
  local problem, x, found = information.problem, information.point.x, {}
  local unit = problem.sets[1].source.unit
  for site = 1, #problem.setup.levels do
    local own = lists.filter(targets.rates(information), function(rate) return rate.on == site end)
    -- With no dephasing in the model, T2 would only restate T1.
    local dephases = lists.find(own, function(rate) return rate.effect.in_coherence.t1 == 0 end)
    for _, key in ipairs { own[1] and "t1", dephases and "t2" } do
      local weights, rate, slopes = { [problem.decay] = 1 }, x[problem.decay.index], {}
      for _, one in ipairs(own) do
        weights[one] = one.effect.in_coherence[key]
        rate = rate + weights[one] * x[one.index]
      end
      for one, weight in pairs(rate > 0 and weights or {}) do
        if information.place[one] then
          slopes[information.place[one]] = -weight * problem.unit / rate ^ 2
        end
      end
      found[#found + 1] = next(slopes) and { name = targets.lifetime_name(key, site, #problem.setup.levels),
        value = problem.unit / rate, unit = unit, slopes = slopes, site = site, key = key }
    end
  end
  return found
end

---As in a fit, a lifetime counts only where it is this many of its errors, with every common rate unknown.
local RESOLVED = 3

---@param target qhi.PlanTarget
---@param information qhi.Information
---@return qhi.Matrix slopes as a column
function targets.direction(target, information)
  local column = {}
  for place = 1, information.problem.unknowns + #information.listed do
    column[place] = target.slopes[place] or 0
  end
  return core.matrix(column) --[[@as qhi.Matrix]]
end

---@param target qhi.PlanTarget
---@param covariance qhi.Matrix over all the places
---@param information qhi.Information
---@return number
local function error_of(target, covariance, information)
  local column = targets.direction(target, information)
  return math.sqrt(math.abs((core.inner(column, covariance * column))))
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@return qhi.Parameter[] unknown with the common rates
function targets.with_rates(information, unknown)
  return lists.joined(unknown, lists.filter(targets.rates(information), function(one) return one.effect.common end))
end

---@param information qhi.Information of a protocol's plan
---@param unknown qhi.Parameter[]
---@return qhi.PlanTarget[] all with the parameters first. A name that comes twice means the first
---@return table<qhi.PlanTarget, number> errors to expect
function targets.of(information, unknown)
  local all, errors = lists.joined(of_parameters(information), of_derived(information)), {}
  local covariance = all[1] and information:inverse(unknown, "all").covariance
  for _, target in ipairs(all) do
    errors[target] = error_of(target, covariance, information)
  end
  local lifetimes = of_lifetimes(information)
  covariance = lifetimes[1] and information:inverse(targets.with_rates(information, unknown), "all").covariance
  for _, target in ipairs(lifetimes) do
    errors[target] = error_of(target, covariance, information)
  end
  return lists.joined(all, lifetimes), errors
end

---@param target qhi.PlanTarget
---@param sigma number
---@return boolean
function targets.is_resolved(target, sigma)
  return not target.key or target.value >= RESOLVED * sigma
end

---What matters where no focus is given: the parameters, or with none the lifetime that is best known.
---@param all qhi.PlanTarget[]
---@param errors table<qhi.PlanTarget, number>
---@return string[] names
local function usual(all, errors)
  local own = lists.map(all, function(target) return not (target.is_derived or target.key) and target.name or nil end)
  local best = lists.least(all, function(target) return errors[target] / math.abs(target.value) end)
  return own[1] and own or { best and best.name }
end

---@param option qhi.Focus?
---@param all qhi.PlanTarget[]
---@param errors table<qhi.PlanTarget, number>
---@param name string
---@return number[] weights of each
function targets.weights(option, all, errors, name)
  if not all[1] then
    failure.mistake(name .. ": the protocol has no parameter, so give the decay to expect, as in the effect "
      .. "relaxation with its value")
  end
  local names = lists.map(all, function(target) return target.name end)
  local weights = focus.weights(option == nil and usual(all, errors) or option, names, name .. ": focus")
  return lists.map(weights, function(weight, k)
    return select(2, lists.find(names, function(other) return other == names[k] end)) == k and weight or 0
  end)
end

---@param fit qhi.Fit
---@return table<string, number> errors of all that a focus may name, where the fit gives one
function targets.errors_of(fit)
  local errors = {}
  for site, own in ipairs(fit.protocol and fit.coherence or {}) do
    for _, key in ipairs { "t1", "t2" } do
      errors[targets.lifetime_name(key, site, #fit.coherence)] = own[key .. "_error"]
    end
  end
  for name, derived in pairs(fit.derived or {}) do
    errors[name] = derived.error
  end
  return lists.merged(errors, fit.errors or {})
end

---@param fit qhi.Fit
---@param protocol qhi.Protocol
---@return string[] names all that a focus may hold, resolved or not
function targets.names(fit, protocol)
  local names = lists.joined(fit.parameters or {}, text.sorted_keys(protocol.derived))
  for site = 1, #protocol.levels do
    for _, key in ipairs { "t1", "t2" } do
      names[#names + 1] = targets.lifetime_name(key, site, #protocol.levels)
    end
  end
  return names
end

---@param fit qhi.Fit
---@return string? name of the lifetime with the least relative error
function targets.best_lifetime(fit)
  local best, least = nil, math.huge
  for site, own in ipairs(fit.coherence or {}) do
    for _, key in ipairs { "t1", "t2" } do
      if own[key] and own[key .. "_error"] / own[key] < least then
        best, least = targets.lifetime_name(key, site, #fit.coherence), own[key .. "_error"] / own[key]
      end
    end
  end
  return best
end

return targets
