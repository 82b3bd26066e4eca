-- What a fit says of its priors: what it took from an earlier fit, and what the data contradicted.
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local nuisance = require "qhi.likelihood.model.nuisance"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

---@param parameter qhi.Parameter
---@return string
local function title_of(parameter)
  local address = nuisance.address(parameter)
  if parameter.kind == "readout" then
    return ("the readout of site %d (%s)"):format(address.on, address.part)
  elseif parameter.kind == "level" then
    return ("the level of site %d (%s)"):format(address.on, address.part)
  end
  return parameter.name or nuisance.key(address)
end

---@param problem qhi.Problem
---@param parameter qhi.Parameter
---@param coordinate number
---@param sigma number?
---@return string
local function said(problem, parameter, coordinate, sigma)
  if parameter.kind == "term" then
    return notation.quantity(parameter.origin + parameter.gain * coordinate, sigma and sigma * parameter.gain,
      parameter.unit)
  elseif parameter.kind == "level" then
    return notation.concise(parameter.centre + parameter.swing * coordinate, sigma and sigma * parameter.swing)
  end
  local effect, unit = parameter.effect, problem.request.time_unit
  local entry = effect and effects.to_entry(parameter, coordinate, sigma, problem.unit)
    or { value = coordinate, error = sigma }
  if effect and effect.on == "string" and problem.setup.has_script then
    local term = lists.find(problem.request.compiled.terms, function(one) return one.name == parameter.on end)
    return notation.quantity(entry.value, entry.error, term and term.unit)
  elseif effect and effect.time_power > 0 then
    return notation.quantity(entry.value, entry.error, unit)
  end
  local per = effect and effect.time_power < 0 and (unit and " /" .. unit or " per unit time")
  return notation.concise(entry.value, entry.error) .. (per or "")
end

---@param fit qhi.Fit
---@param problem qhi.Problem
local function note_earlier(fit, problem)
  local names, is_named = {}, {}
  for _, prior in ipairs(problem.priors) do
    for _, index in ipairs(prior.parameters) do
      local parameter = problem.parameters[index]
      local name = parameter.has_prior and nuisance.address(parameter).name
      if name and not is_named[name] then
        names[#names + 1], is_named[name] = name, true
      end
    end
  end
  table.insert(fit.notes, names[1] and ("Taken from the prior: %s."):format(table.concat(names, ", "))
    or "Nothing was taken from the prior.")
  if problem.request.earlier.lacks_unit and problem.setup.has_durations then
    table.insert(fit.notes,
      "The prior's times and rates were not used, since only one of the two fits has a unit of time.")
  end
end

---@param fit qhi.Fit
---@param found qhi.Maxima
local function report(fit, found)
  local problem = found.problem
  if problem.request.earlier then
    note_earlier(fit, problem)
  end
  for _, one in ipairs(found.contradicted or {}) do
    local parameter = one.parameter
    local moved = said(problem, parameter, found.best.x[parameter.index], one.sigma):gsub("%b()", "", 1)
    warnings.warn(fit, "contradicted_prior", ("the data contradict the prior on %s by %s sigma, so it was left out: it "
      .. "says %s, and they say %s"):format(title_of(parameter), text.format("%.1f", one.sigmas),
      said(problem, parameter, one.mean, one.sigma), moved))
  end
end

return report
