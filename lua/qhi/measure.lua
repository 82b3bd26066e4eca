-- The measurements that come with qhi.
local check = require "qhi.check"
local core = require "qhi.core"
require "qhi.sets"

local measure = {}

---X, Y or Z on each qubit.
---@param qubits integer
---@return qhi.Measure
function measure.cube(qubits)
  return core.cube_measure(check.integer(qubits, "qhi.measure.cube: qubits", 1, 20))
end

return measure
