-- The effects: ways in which a real device departs from a Hamiltonian with plain noise. Each is one file in this
-- folder. The fit, the simulator, the planner and the report all read this list.
local lists = require "qhi.base.lists"

local effects = {}

---@class qhi.Effect
---@field name string
---@field on "number"|"string"|nil whether it is on a qubit, on a term, or on neither
---@field common boolean? most devices have it, so it is fitted wherever it could be taken for H
---@field on_chips boolean? the local method has it
---@field stands_alone boolean? no effect that was left out, being small, can be taken for it
---@field on_request boolean? never chosen from the data
---@field time_power integer 1 for a time, -1 for a rate, 0 for a pure number
---@field squared boolean? its coordinate is the square of its value
---@field least number of a value that a user gives
---@field most number
---@field main_part string? to which such a value goes, if no part is named
---@field needs (fun(setup: qhi.Setup): string?)? what it lacks to have a meaning
---@field parameters fun(setup: qhi.Setup): qhi.Parameter[]
---@field describe fun(entry: qhi.EffectValue, show: qhi.Show): string
---@field in_coherence { t1: number, t2: number }? what one unit of it adds to its qubit's 1 / T1 and 1 / T2
---@field starts (fun(parameter: qhi.Parameter, from: qhi.EffectStart): qhi.Point[])? where 0 is no good start
---@field follows string? it is tried only once that effect is seen, and is otherwise not spoken of
---@field like (fun(value: number, spread: number): number)? where it then starts
---@field is_alias (fun(value: number, spread: number): boolean)? whether a smaller value should be preferred
---@field doubt (fun(value: number, spread: number): string?)? why a fitted value may stand for something else
---@field count (fun(counts: qhi.Counts, own: qhi.Parameter[]): qhi.EffectValue[])? of one that the counts show directly
---@field spoil (fun(counts: qhi.Counts, values: table<integer, number>, seed: integer?): qhi.Counts)? simulates that
---@field project (fun(values: number[]): number[])? to the nearest allowed values, where bounds cannot tell
---@field pinned (fun(values: number[]): integer)? how many degrees of freedom that takes away
---@field from_entries function? these two, where users see other figures than its parameters
---@field to_entries function?

---@class qhi.EffectValue an entry of fit.effects
---@field name string
---@field on integer|string|nil
---@field with integer?
---@field part string?
---@field jump qhi.Matrix?
---@field value number
---@field error number? absent if it was held

---@type qhi.Effect[]
effects.LIST = lists.map({
  "offset", "relaxation", "dephasing", "excitation", "preparation", "rotations", "spread", "telegraph", "crosstalk",
  "leakage", "lindblad", "dead_time",
}, function(name) return (require("qhi.likelihood.model.effects." .. name)) end)

effects.NAMES = lists.map(effects.LIST, function(effect) return effect.name end)

---@param name any
---@return qhi.Effect?
function effects.named(name)
  return (lists.find(effects.LIST, function(effect) return effect.name == name end))
end

---Whether an entry that was read from a file has what its effect needs to print it.
---@param entry qhi.EffectValue
---@return boolean
function effects.is_whole(entry)
  local effect = effects.named(entry.name)
  return type(entry.on) == (effect.on or "nil") and (entry.jump ~= nil) == (effect.to_entries ~= nil)
end

---@param parameters qhi.Parameter[]
---@param effect qhi.Effect
---@return qhi.Parameter[] those of that effect
function effects.among(parameters, effect)
  return lists.filter(parameters, function(parameter) return parameter.effect == effect end)
end

---What a coordinate of 1 is worth to the user, or for a squared one its root.
---@param parameter qhi.Parameter
---@param unit number
---@return number
function effects.worth(parameter, unit)
  return unit ^ parameter.effect.time_power / (parameter.scale or 1)
end

---@param parameter qhi.Parameter
---@param value number the user's
---@param unit number
---@return number
function effects.to_coordinate(parameter, value, unit)
  return (value / effects.worth(parameter, unit)) ^ (parameter.effect.squared and 2 or 1)
end

---A width's error is that of its square, carried over one sigma, so that it stays finite at 0.
---@param parameter qhi.Parameter
---@param coordinate number
---@param sigma number?
---@param unit number
---@return qhi.EffectValue
function effects.to_entry(parameter, coordinate, sigma, unit)
  local worth, value = effects.worth(parameter, unit), coordinate
  if parameter.effect.squared then
    value = math.sqrt(coordinate)
    sigma = sigma and math.sqrt(math.max(coordinate, sigma)) - math.sqrt(math.max(coordinate - sigma, 0))
  end
  return { name = parameter.effect.name, on = parameter.on, with = parameter.with, part = parameter.part,
    value = value * worth, error = sigma and sigma * worth }
end

return effects
