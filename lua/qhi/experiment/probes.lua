-- The probe sets that come with qhi.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_sets = require "qhi.experiment.chip_sets"
local core = require "qhi.core"
local mubs_and_sics = require "qhi.experiment.mubs_and_sics"
local sets = require "qhi.experiment.sets"

local probes = {}

---Z+ Z- X+ Y+ on each qubit, and with 6 also X- and Y-.
---@param qubits integer
---@param each 4|6|nil
---@return qhi.Probes
function probes.product(qubits, each)
  qubits = check.integer(qubits, "qhi.probes.product: qubits", 1, chip_sets.MOST_QUBITS)
  each = check.one_of(each or 4, "qhi.probes.product: probes a qubit", { 4, 6 })
  return qubits > chip_counts.MOST_NARROW and chip_sets.probes(qubits, each) or core.product_probes(qubits, each == 4)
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

---The d (d + 1) kets of the mutually unbiased bases, labelled as in b2k0.
---@param dimension integer a prime power up to 32
---@return qhi.Probes
function probes.mub(dimension)
  local labels, kets = {}, {}
  for b, basis in ipairs(mubs_and_sics.mub(dimension, "qhi.probes.mub")) do
    for k = 1, basis:size() do
      labels[#labels + 1], kets[#kets + 1] = ("b%dk%d"):format(b - 1, k - 1), basis:column(k)
    end
  end
  return sets.probes_from_factors(labels, kets, "qhi.probes.mub")
end

---The d^2 kets of a SIC, labelled s0, s1, ...; or of the qubit one on each of several qubits, s00, s01, ...
---@param dimension integer up to 8
---@param qubits integer? with dimension 2
---@return qhi.Probes
function probes.sic(dimension, qubits)
  local kets, labels = mubs_and_sics.sic(dimension, qubits, "qhi.probes.sic")
  for k, label in ipairs(labels) do
    labels[k] = "s" .. label
  end
  return sets.probes_from_factors(labels, kets, "qhi.probes.sic")
end

return probes
