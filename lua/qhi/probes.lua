-- The probe sets that come with qhi.
local check = require "qhi.check"
local core = require "qhi.core"
require "qhi.sets"

local probes = {}

---Z+ Z- X+ Y+ on each qubit, and with 6 also X- and Y-.
---@param qubits integer
---@param each 4|6|nil
---@return qhi.Probes
function probes.product(qubits, each)
  qubits = check.integer(qubits, "qhi.probes.product: qubits", 1, 20)
  return core.product_probes(qubits, check.one_of(each or 4, "qhi.probes.product: probes a qubit", { 4, 6 }) == 4)
end

---The paper's (3d^2 - d)/2 probes, or the d^2 of them that suffice.
---@param dimension integer
---@param size "minimal"|"full"|nil
---@return qhi.Probes
function probes.natural(dimension, size)
  dimension = check.integer(dimension, "qhi.probes.natural: dimension", 2, 1 << 20)
  size = check.one_of(size or "full", "qhi.probes.natural: size", { "full", "minimal" })
  return core.natural_probes(dimension, size == "minimal")
end

return probes
