-- What the effects that act on each qubit share.
local words = require "qhi.algebra.chip_words"

local qubits = {}

---@param setup qhi.Setup
---@param letters table<integer, string> by qubit
---@return string
function qubits.word(setup, letters)
  return words.name(words.from_letters(letters), setup.qubits)
end

---@param setup qhi.Setup
---@param knob_of fun(qubit: integer): qhi.Knob
---@param part string?
---@return qhi.Parameter[]
function qubits.each(setup, knob_of, part)
  local parameters = {}
  for q = 1, setup.qubits do
    parameters[q] = { on = q, part = part, knob = knob_of(q) }
  end
  return parameters
end

---@param setup qhi.Setup
---@return string? obstacle
function qubits.needed(setup)
  return not setup.qubits and "a system of qubits" or nil
end

---Past this rate, a unit of time, nothing is left at the shortest time.
qubits.FASTEST_RATE = 30

return qubits
