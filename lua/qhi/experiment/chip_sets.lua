-- The product probes and the Pauli settings of over 20 qubits: too many to list, so a plan can only draw from them.
local chip_sets = {}

chip_sets.MOST_QUBITS = 10000

---@class qhi.ChipSet
---@field family "product"|"cube"
---@field qubits integer
---@field each integer? probes a qubit

---@param name string
---@param noun string
---@return table
local function set_class(name, noun)
  return { __name = name, __tostring = function(set) return ("%s on %d qubits"):format(noun, set.qubits) end }
end

chip_sets.PROBES = set_class("qhi.chip_probes", "product probes")
chip_sets.MEASURE = set_class("qhi.chip_measure", "Pauli settings")

---@param qubits integer
---@param each integer
---@return qhi.ChipSet
function chip_sets.probes(qubits, each)
  return setmetatable({ family = "product", qubits = qubits, each = each }, chip_sets.PROBES)
end

---@param qubits integer
---@return qhi.ChipSet
function chip_sets.measure(qubits)
  return setmetatable({ family = "cube", qubits = qubits }, chip_sets.MEASURE)
end

return chip_sets
