-- What the effects that act on each qubit share.
local qubits = {}

---Past this rate, a unit of time, nothing is left at the shortest time.
qubits.FASTEST_RATE = 30

---@param setup qhi.Setup
---@param fields_of fun(qubit: integer): qhi.Parameter
---@return qhi.Parameter[]
function qubits.each(setup, fields_of)
  local parameters = {}
  for q = 1, setup.qubits do
    parameters[q] = fields_of(q)
    parameters[q].on = q
  end
  return parameters
end

---A rate on each qubit, whose jump operator is the root of the weight times the letter.
---@param setup qhi.Setup
---@param letter string
---@param weight number
---@return qhi.Parameter[]
function qubits.jumps(setup, letter, weight)
  return qubits.each(setup, function(q)
    local jump = { [q] = letter }
    return { kind = "dissipator", lower = 0, upper = qubits.FASTEST_RATE, pairs = { { jump, jump, weight } } }
  end)
end

---@param setup qhi.Setup
---@return string? obstacle
function qubits.needed_to_decay(setup)
  if not setup.qubits then
    return "a system of qubits"
  end
  return not setup.has_durations and "steps that take time" or nil
end

return qubits
