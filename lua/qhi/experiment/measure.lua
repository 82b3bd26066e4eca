-- The measurements that come with qhi.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_sets = require "qhi.experiment.chip_sets"
local core = require "qhi.core"
local mubs_and_sics = require "qhi.experiment.mubs_and_sics"
local sets = require "qhi.experiment.sets"

local measure = {}

---X, Y or Z on each qubit.
---@param qubits integer
---@return qhi.Measure
function measure.cube(qubits)
  qubits = check.integer(qubits, "qhi.measure.cube: qubits", 1, chip_sets.MOST_QUBITS)
  return qubits > chip_counts.MOST_NARROW and chip_sets.measure(qubits) or core.cube_measure(qubits)
end

---The d + 1 mutually unbiased bases, m0 to md.
---@param dimension integer a prime power up to 32
---@return qhi.Measure
function measure.mub(dimension)
  return sets.measure(mubs_and_sics.mub(dimension, "qhi.measure.mub"), "qhi.measure.mub")
end

---One setting, "sic", with d^2 outcomes; or the qubit SIC on each of several qubits.
---@param dimension integer up to 8
---@param qubits integer? with dimension 2
---@return qhi.Measure
function measure.sic(dimension, qubits)
  local kets, labels = mubs_and_sics.sic(dimension, qubits, "qhi.measure.sic")
  for k, ket in ipairs(kets) do
    kets[k], labels[k] = ket / math.sqrt((ket:size())), "s" .. labels[k]
  end
  return sets.measure_from_factors({ { label = "sic", outcomes = labels, factors = kets } }, "qhi.measure.sic")
end

return measure
