-- The noise of the model, between the options that users write and the list that the C code takes:
-- depolarizing, decay, then for each qubit the chances that a 0 and that a 1 is misread.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local matrix = require "qhi.algebra.matrix"

local noise = {}

noise.DEPOLARIZING, noise.DECAY = 1, 2

---One chance, the pair { 0 misread, 1 misread }, or A[read][true].
---@alias qhi.Readout number|number[]|number[][]|qhi.Matrix

---@class qhi.Noise
---@field depolarizing number?
---@field decay number? per unit time
---@field readout qhi.Readout|qhi.Readout[]|nil for every qubit, or a list with one for each

---The most that a fit gives an entry of the list, as in src/device/noise.h.
---@param index integer
---@return number
function noise.most(index)
  return index == noise.DEPOLARIZING and 1 or index == noise.DECAY and 30 or 0.49
end

---@param value any
---@return boolean
local function is_matrix(value)
  return check.class(value) == "qhi.matrix" or type(value) == "table" and type(value[1]) == "table"
    and type(value[1][1]) == "number" and value[1][1] > 0.5
end

---@param value qhi.Readout
---@param name string
---@return number zero_misread
---@return number one_misread
local function chances(value, name)
  local zero, one = value, value
  if is_matrix(value) then
    local A = matrix.square(value, name, 2)
    zero, one = A:get(2, 1), A:get(1, 2)
    if (A - matrix.new { { 1 - zero, one }, { zero, 1 - one } }):norm() > 1e-6 then
      failure.mistake(name .. ": expected a matrix A[read][true], whose columns each sum to 1")
    end
  elseif type(value) == "table" and #value == 2 then
    zero, one = value[1], value[2]
  end
  return check.number(zero, name, 0, 0.49), check.number(one, name, 0, 0.49)
end

---@param measure qhi.Measure
---@return boolean
function noise.reads_bits(measure)
  return measure.family == "cube" or core.reads_bits(measure)
end

---@param options qhi.Noise
---@param name string the function
---@param measure qhi.Measure
---@return number[] values 0 where none was given
---@return boolean[] given
function noise.to_list(options, name, measure)
  local values = {
    options.depolarizing ~= nil and check.number(options.depolarizing, name .. ": depolarizing", 0, 1) or 0,
    options.decay ~= nil and check.number(options.decay, name .. ": decay", 0, 1e200) or 0,
  }
  local given = { options.depolarizing ~= nil, options.decay ~= nil }
  local readout, qubits = options.readout, noise.reads_bits(measure) and measure.qubits or 0
  local listed = type(readout) == "table" and not is_matrix(readout) and (type(readout[1]) ~= "number" or #readout ~= 2)
  if qubits == 0 and (readout or 0) ~= 0 and not (listed and #readout == 0) then
    failure.mistake(name .. ": readout: expected a measurement whose outcomes are one bit a qubit")
  elseif listed and #readout ~= qubits then
    check.fail(name .. ": readout", ("one entry for each of %d qubits"):format(qubits), #readout)
  end
  for q = 1, qubits do
    values[2 * q + 1], values[2 * q + 2] = chances(listed and readout[q] or readout == nil and 0 or readout,
      name .. ": readout")
    given[2 * q + 1], given[2 * q + 2] = readout ~= nil, readout ~= nil
  end
  return values, given
end

---@param values number[]
---@param time_unit number in which the decay is counted
---@return qhi.Noise
function noise.from_list(values, time_unit)
  local readout = {}
  for k = 3, #values, 2 do
    readout[#readout + 1] = { { 1 - values[k], values[k + 1] }, { values[k], 1 - values[k + 1] } }
  end
  return { depolarizing = values[noise.DEPOLARIZING], decay = values[noise.DECAY] / time_unit, readout = readout }
end

return noise
