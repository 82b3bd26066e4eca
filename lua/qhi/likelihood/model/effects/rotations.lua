-- Errors of the pulses that make the probes and settings. Each turns too far by the part `angle`, and those about Y
-- are off their axis by `phase` radians. Pulses about X set the frame.
local lists = require "qhi.base.lists"
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local rotations = {
  name = "rotations", on = "number", common = true, on_chips = true, time_power = 0, least = -0.5, most = 0.5,
  main_part = "angle",
}

---@param setup qhi.Setup
---@return string?
function rotations.needs(setup)
  local pulsed = setup.probes.family == "product" and setup.measure.family == "cube"
  return not pulsed and "probes such as Z+X- and settings such as XY" or nil
end

---@param setup qhi.Setup
---@return qhi.Parameter[]
function rotations.parameters(setup)
  local function of_kind(kind)
    return qubits.each(setup, function()
      return { kind = kind, part = kind, lower = rotations.least, upper = rotations.most }
    end)
  end
  return lists.joined(of_kind "angle", of_kind "phase")
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function rotations.describe(entry, show)
  if entry.part == "phase" then
    return ("qubit %d's Y pulses are %s rad off their axis"):format(entry.on, show.number(entry.value, entry.error))
  end
  return ("qubit %d's pulses turn %s too %s"):format(entry.on, show.percent(math.abs(entry.value), entry.error),
    entry.value < 0 and "little" or "far")
end

return rotations
