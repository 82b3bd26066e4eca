-- The storage of counts past 20 qubits: for each circuit, the bitstrings that were seen.
local check = require "qhi.base.check"
local chip_sets = require "qhi.experiment.chip_sets"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local text = require "qhi.base.text"

local chip_counts = {}

chip_counts.CLASS = "qhi.chip_counts"

---Up to here a circuit keeps a cell for every outcome.
chip_counts.MOST_NARROW = 20

chip_counts.add, chip_counts.circuit = core.chip_add, core.chip_circuit

---@param value any
---@return boolean
function chip_counts.is(value)
  return check.class(value) == chip_counts.CLASS
end

---@param setting any
---@return integer? qubits if this is a Pauli setting too wide for narrow counts
function chip_counts.wide_setting(setting)
  local letters = type(setting) == "string" and setting:gsub(" ", ""):match "^[IXYZixyz]+$"
  return letters and #letters > chip_counts.MOST_NARROW and #letters or nil
end

---@param made qhi.Counts
---@return qhi.Counts
local function with_sets(made)
  local fields = core.fields(made)
  fields.probes, fields.measure = chip_sets.probes(fields.qubits, 6), chip_sets.measure(fields.qubits)
  return made
end

---@param qubits integer
---@return qhi.Counts
function chip_counts.new(qubits)
  return with_sets(core.chip_counts(qubits))
end

---As in src/chip/counts.h.
local MOST_GIB = 8

---Fails unless every shot of a plan can be kept, each as its own bitstring, with the labels of its circuit.
---@param plan qhi.Plan
function chip_counts.require_room(plan)
  local shots = 0.0
  for _, each in ipairs(plan.shots) do
    shots = shots + 1.0 * each * #plan / #plan.times
  end
  local gib = (shots * 8 * (1 + (plan.qubits + 63) // 64) + 3.0 * plan.qubits * #plan) / 2 ^ 30
  if gib > MOST_GIB then
    failure.raise("too_large", text.format("the shots of this plan would take %.3g GiB, ", gib)
      .. ("which is past the limit of %d: take fewer circuits or shots"):format(MOST_GIB))
  end
end

---The same counts in this storage.
---@param measured qhi.Counts of product probes and Pauli settings
---@return qhi.Counts
function chip_counts.from(measured)
  return chip_counts.is(measured) and measured or with_sets(core.chip_widen(measured))
end

---@param counts qhi.Counts
---@param probe string
---@param setting string
---@param time number
---@return table<string, number>? seen
---@return number? shots
function chip_counts.get(counts, probe, setting, time)
  local shots, seen = core.chip_get(counts, probe, setting, time, true)
  return seen, shots
end

---@param counts qhi.Counts
---@return number[]
function chip_counts.times(counts)
  return (core.chip_survey(counts))
end

---The rows time,probe,setting,outcome,count of all the circuits, in pieces. A probe has a letter and a sign for each
---qubit, so no spreadsheet takes it for a formula.
---@param counts qhi.Counts
---@param head string? comes first
---@return fun(): string?
function chip_counts.rows(counts, head)
  local index, prefix, row = 0, "", nil
  return function()
    if head then
      local first = head
      head = nil
      return first
    elseif not row then
      index, row = index + 1, 1
      local circuit = core.chip_circuit(counts, index)
      if not circuit then
        return nil
      end
      prefix = ("%s,%s,%s,"):format(text.number(circuit.time), circuit.probe, circuit.setting)
      if circuit.shots == 0 then
        row = nil
        return prefix .. circuit.setting:gsub("I", ""):gsub(".", "0") .. ",0\n"
      end
    end
    local piece
    piece, row = core.chip_write_rows(counts, index, prefix, row)
    return piece
  end
end

---@param counts qhi.Counts
---@return string
function chip_counts.all_rows(counts)
  local pieces = {}
  for piece in chip_counts.rows(counts) do
    pieces[#pieces + 1] = piece
  end
  return table.concat(pieces)
end

return chip_counts
