-- The noise of the model, between the options that users write and the list that the C code takes:
-- depolarizing, decay, then for each qubit the chances that a 0 and that a 1 is misread.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"

local noise = {}

noise.DEPOLARIZING, noise.DECAY = 1, 2

---One chance, the pair { 0 misread, 1 misread }, or A[read][true].
---@alias qhi.Readout number|number[]|number[][]|qhi.Matrix

---@class qhi.Noise
---@field depolarizing number?
---@field decay number? per unit time
---@field readout qhi.Readout|qhi.Readout[]|nil for every qubit, or a list with one for each

---The most that a fit gives an entry of the list. Readout matrices stay invertible, and past 30 a unit of time
---nothing is left to decay.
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

---An outcome has one character for each site.
noise.MOST_DIGITS = 10

---@param value qhi.Readout
---@param name string
---@return number[][] A[read][true]
local function readout_matrix(value, name)
  if not is_matrix(value) then
    local pair = type(value) == "table" and #value == 2 and value or { value, value }
    local zero, one = check.number(pair[1], name, 0, 0.49), check.number(pair[2], name, 0, 0.49)
    return { { 1 - zero, one }, { zero, 1 - one } }
  end
  local given = failure.blame_caller(name .. ": ", matrix.new, value)
  local A, is_sound = given:totable().re, true
  for column in ipairs(A[1]) do
    local sum = lists.sum(A, function(row) return row[column] end)
    is_sound = is_sound and math.abs(sum - 1) <= 1e-6 and not lists.find(A, function(row) return row[column] < 0 end)
  end
  if not is_sound or #A < 2 or #A > #A[1] or #A[1] > noise.MOST_DIGITS or (given - core.matrix(A)):norm() > 1e-6 then
    failure.mistake(name .. ": expected a matrix A[read][true], whose columns each sum to 1")
  end
  return A
end

---@param readout qhi.Readout|qhi.Readout[]|nil
---@return boolean whether it has an entry for each site
local function is_listed(readout)
  return type(readout) == "table" and not is_matrix(readout) and (type(readout[1]) ~= "number" or #readout ~= 2)
end

---@param readout qhi.Readout|qhi.Readout[]|nil
---@param name string the function
---@param sites integer
---@return (number[][]|false)[] matrices by site; false where none is given
---@return boolean[] are_matrices whether each was given as one
function noise.readout_matrices(readout, name, sites)
  local listed, matrices, are_matrices = is_listed(readout), {}, {}
  if listed and #readout ~= sites then
    check.fail(name .. ": readout", ("one entry for each of %d qubits"):format(sites), #readout)
  end
  for site = 1, sites do
    local value = listed and readout[site] or readout
    matrices[site], are_matrices[site] = value ~= nil and readout_matrix(value, name .. ": readout"), is_matrix(value)
  end
  return matrices, are_matrices
end

---The depolarizing and the decay.
---@param options qhi.Noise
---@param name string the function
---@return number[] values 0 where none was given
---@return boolean[] given
function noise.of_state(options, name)
  return {
    options.depolarizing ~= nil and check.number(options.depolarizing, name .. ": depolarizing", 0, 1) or 0,
    options.decay ~= nil and check.number(options.decay, name .. ": decay", 0, 1e200) or 0,
  }, { options.depolarizing ~= nil, options.decay ~= nil }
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
  local values, given = noise.of_state(options, name)
  local readout, qubits = options.readout, noise.reads_bits(measure) and measure.qubits or 0
  if qubits == 0 and (readout or 0) ~= 0 and not (is_listed(readout) and #readout == 0) then
    failure.mistake(name .. ": readout: expected a measurement whose outcomes are one bit a qubit")
  end
  for q, A in ipairs((noise.readout_matrices(readout, name, qubits))) do
    if A and #A[1] > 2 then
      failure.mistake(name .. ": readout: expected a 2 x 2 matrix: only a protocol's sites have more levels")
    end
    values[2 * q + 1] = A and check.number(A[2][1], name .. ": readout", 0, 0.49) or 0
    values[2 * q + 2] = A and check.number(A[1][2], name .. ": readout", 0, 0.49) or 0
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
