-- The parameters beside the terms as a fit records them: under names, and in units, that hold in any other problem.
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"

local nuisance = {}

---@class qhi.Nuisance an entry of fit.full_covariance.nuisance
---@field name string an effect, "readout", a signal's "level", "depolarizing" or "decay"
---@field on integer|string|nil
---@field with integer?
---@field part string? of the readout, such as "1 as 0"
---@field value number a width is held as its square, in which the likelihood is smooth at 0
---@field error number
---@field fitted boolean false if it stayed at 0, and the errors only allow for it

---@param parameter qhi.Parameter
---@return qhi.Nuisance without its value
function nuisance.address(parameter)
  local part = parameter.part
  if parameter.kind == "readout" then
    part = ("%d as %d"):format(parameter.from, parameter.to)
  end
  return { name = parameter.effect and parameter.effect.name or parameter.kind, on = parameter.on,
    with = parameter.with, part = part }
end

---As the option `effects` spells it, such as "relaxation:2".
---@param entry qhi.Nuisance|qhi.EffectValue
---@return string
function nuisance.key(entry)
  return table.concat(lists.map({ "name", "on", "with", "part" }, function(field)
    local value = entry[field]
    return type(value) == "number" and ("%d"):format(value) or value
  end), ":")
end

---@param problem qhi.Problem
---@return table<string, qhi.Parameter>
function nuisance.by_key(problem)
  local found = {}
  for _, parameter in ipairs(problem.nuisance) do
    found[nuisance.key(nuisance.address(parameter))] = parameter
  end
  return found
end

---What a coordinate of 1 is worth in an entry's value, beside the centre of a level.
---@param parameter qhi.Parameter
---@param unit number the problem's
---@return number
function nuisance.worth(parameter, unit)
  if parameter.effect then
    return effects.worth(parameter, unit) ^ (parameter.effect.squared and 2 or 1)
  end
  return parameter.kind == "decay" and 1 / unit or parameter.swing or 1
end

---The power of time in the unit of an entry's value. A spread is in the unit of its term.
---@param entry qhi.Nuisance
---@param is_protocol boolean? whose parameters have units of their own
---@return integer
function nuisance.time_power(entry, is_protocol)
  local effect = effects.named(entry.name)
  if not effect then
    return entry.name == "decay" and -1 or 0
  elseif is_protocol and effect.on == "string" then
    return 0
  end
  return effect.time_power * (effect.squared and 2 or 1)
end

---@param entry qhi.Nuisance|qhi.EffectValue
---@return boolean whether it lengthens the circuits, as the offset does
function nuisance.is_delay(entry)
  local effect = effects.named(entry.name)
  return effect ~= nil and effect.time_power == 1
end

---Rules of the option `effects` that fit these, wherever the experiment can have them.
---@param entries qhi.Nuisance[]
---@return qhi.Rule[]
function nuisance.rules(entries)
  return lists.map(entries, function(entry)
    return effects.named(entry.name) and { name = entry.name, on = entry.on, with = entry.with, part = entry.part,
      value = true, if_possible = true }
  end)
end

return nuisance
