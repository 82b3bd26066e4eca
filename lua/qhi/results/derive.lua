-- fit:derive: any function of what was fitted, with its error. The function sees plain numbers, so it may use all of
-- Lua, and is differentiated by central differences.
local check = require "qhi.base.check"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local nuisance = require "qhi.likelihood.model.nuisance"
local script = require "qhi.protocol.script"
local text = require "qhi.base.text"
local uncertainty = require "qhi.results.uncertainty"

local NAME = "fit:derive"

---A step is this part of the error, and large enough beside the value to leave six digits of the slope.
local STEP_IN_SIGMAS, LEAST_STEP = 1e-3, 1e-10

local LIFETIMES = { "t1", "t2", "t2_star" }

---One number that the function may read.
---@class qhi.DeriveInput
---@field name string
---@field site integer? of a lifetime
---@field value number
---@field error number? absent if it is exact
---@field gradient qhi.Gradient? by the fit's parameters, if it is known

---A lifetime is one over a sum of rates.
---@param fit qhi.Fit
---@param site integer
---@param key string
---@return qhi.Gradient?
local function lifetime_gradient(fit, site, key)
  local slopes, lifetime = {}, fit.coherence[site][key]
  for _, entry in ipairs(fit.full_covariance and key ~= "t2_star" and fit.full_covariance.nuisance or {}) do
    local shares = entry.on == site and (effects.named(entry.name) or {}).in_coherence
    if entry.name == "decay" or shares then
      slopes[nuisance.key(entry)] = -lifetime ^ 2 * (shares and shares[key] or 1)
    end
  end
  return next(slopes) and { terms = {}, nuisance = slopes }
end

---@param fit qhi.Fit
---@return qhi.DeriveInput
local function offset_of(fit)
  local function is_offset(entry) return entry.name == "offset" end
  local estimated = lists.find(fit.full_covariance and fit.full_covariance.nuisance or {}, is_offset)
  local entry = estimated or lists.find(fit.effects or {}, is_offset) or { value = 0 }
  return { name = "offset", value = entry.value, error = entry.error,
    gradient = { terms = {}, nuisance = { offset = 1 } } }
end

---@param fit qhi.Fit
---@return qhi.DeriveInput[]
local function inputs_of(fit)
  local inputs = lists.map(text.sorted_keys(fit.terms), function(name)
    return { name = name, value = fit.terms[name], error = fit.errors and fit.errors[name],
      gradient = { terms = { [name] = 1 }, nuisance = {} } }
  end)
  if not fit.terms.offset then
    table.insert(inputs, offset_of(fit))
  end
  for site, times in ipairs(fit.coherence or {}) do
    for _, key in ipairs(LIFETIMES) do
      if times[key] and not fit.terms[key] then
        table.insert(inputs, { name = key, site = site, value = times[key], error = times[key .. "_error"],
          gradient = lifetime_gradient(fit, site, key) })
      end
    end
  end
  return inputs
end

local KNOWN = {
  __index = function(known, name)
    error(("the fit has no %s; it has %s"):format(check.describe(name), text.some(text.sorted_keys(known))), 2)
  end,
}

---@param key string
---@param fit qhi.Fit
---@return table list in which a site with no such time is a mistake
local function lifetimes_of(key, fit)
  return setmetatable({}, { __index = function(_, site)
    if math.type(site) == "integer" and (site == 1 or (fit.coherence or {})[site]) then
      error(("the fit gives no %s for site %d, since its circuits do not single that time out"):format(key, site), 2)
    end
  end })
end

---@param fit qhi.Fit
---@param inputs qhi.DeriveInput[]
---@param changed qhi.DeriveInput?
---@param step number?
---@return table p
local function argument_of(fit, inputs, changed, step)
  local p = {}
  for _, key in ipairs(LIFETIMES) do
    p[key] = lifetimes_of(key, fit)
  end
  for _, input in ipairs(inputs) do
    local holder = input.site and p[input.name] or p
    holder[input.site or input.name] = input.value + (input == changed and step or 0)
  end
  return setmetatable(p, KNOWN)
end

---@param fit qhi.Fit
---@param slopes table<qhi.DeriveInput, number> none of them 0
---@return number?
local function error_of(fit, slopes)
  local inputs, gradient = lists.keys(slopes), { terms = {}, nuisance = {} }
  if #inputs == 1 then
    return math.abs(slopes[inputs[1]]) * inputs[1].error
  end
  for input, slope in pairs(slopes) do
    if not input.gradient then
      return nil
    end
    for part, sums in pairs(gradient) do
      for key, inner in pairs(input.gradient[part]) do
        sums[key] = (sums[key] or 0) + slope * inner
      end
    end
  end
  return uncertainty.along(fit, gradient)
end

---@param fit qhi.Fit
---@param formula fun(p: table): number
---@return number value
---@return number? error absent if the fit lacks the errors or the covariance that it needs
local function derive(fit, formula)
  local inputs, slopes = inputs_of(check.is(fit, NAME, "qhi.fit")), {}
  local position = script.definition(check.is(formula, NAME, "function"))
  local function value_at(changed, step)
    local value = script.call(position, nil, formula, argument_of(fit, inputs, changed, step))
    if type(value) ~= "number" then
      check.fail(NAME, "a function that returns a number", value)
    elseif value - value ~= 0 then
      failure.bad_data("%s: the function is not finite %s the fitted values", NAME, changed and "just beside" or "at")
    end
    return value
  end
  local value = value_at()
  if not fit.errors then
    return value, nil
  end
  for _, input in ipairs(inputs) do
    if (input.error or 0) > 0 then
      local step = math.max(STEP_IN_SIGMAS * input.error, LEAST_STEP * math.abs(input.value))
      local slope = (value_at(input, step) - value_at(input, -step)) / (2 * step)
      slopes[input] = slope ~= 0 and slope or nil
    end
  end
  return value, error_of(fit, slopes)
end

return derive
