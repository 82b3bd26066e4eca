-- A chip's terms, effects and readout as the one vector that src/chip/model.h describes.
local failure = require "qhi.base.failure"
local words = require "qhi.algebra.chip_words"

local chip_parameters = {}

---The parameters of each qubit, which follow those of H. The offset comes last.
local OF_A_QUBIT = { "relaxation", "dephasing", "preparation", "zero_misread", "one_misread", "angle", "phase" }

local PLACES = {}
for place, kind in ipairs(OF_A_QUBIT) do
  PLACES[kind] = place
end

---@class qhi.ChipParameter
---@field kind string "term", "offset", or one of those of a qubit
---@field value number in the problem's units: where it is held, or starts
---@field role "fitted"|"held"|"tested"
---@field of_effect qhi.Parameter?

---@param terms integer how many there are
---@param kind string
---@param qubit integer
---@return integer
function chip_parameters.index(terms, kind, qubit)
  return terms + #OF_A_QUBIT * (qubit - 1) + PLACES[kind]
end

---@param specification qhi.Specification
---@param terms number[] their values
---@return qhi.ChipParameter[]
function chip_parameters.list(specification, terms)
  local list = {}
  for k, value in ipairs(terms) do
    list[k] = { kind = "term", value = value, role = "fitted" }
  end
  for q = 1, specification.setup.qubits do
    for _, kind in ipairs(OF_A_QUBIT) do
      list[#list + 1] = { kind = kind, value = 0, role = "held" }
    end
    for bit, kind in ipairs { "zero_misread", "one_misread" } do
      local misread, at = list[chip_parameters.index(#terms, kind, q)], 2 * q + bit
      misread.value, misread.role = specification.noise[at], specification.held[at] and "held" or "fitted"
    end
  end
  list[#list + 1] = { kind = "offset", value = 0, role = "held" }
  for _, parameter in ipairs(specification.effects) do
    local kind, qubit = parameter.part or parameter.effect.name, parameter.on --[[@as integer?]]
    list[qubit and chip_parameters.index(#terms, kind, qubit) or #list] =
      { kind = kind, value = parameter.value, role = parameter.role, of_effect = parameter }
  end
  return list
end

---@param list qhi.ChipWord[] gains the words
---@param sum qhi.Sum?
---@param qubits integer
---@param parameter integer? absent for the known part of H
function chip_parameters.add_words(list, sum, qubits, parameter)
  local weights = sum and sum.weights or {}
  for k, name in ipairs(sum or {}) do
    local word = assert(words.parse(name, qubits))
    if #word > 2 * words.MOST_LETTERS then
      failure.raise("too_large", ("the local method takes terms on up to %d qubits, and %s acts on %d; "
        .. "the exact likelihood takes any, within its limit of 20 qubits")
        :format(words.MOST_LETTERS, words.short(word), #word // 2))
    end
    word.parameter, word.factor = parameter, weights[k]
    list[#list + 1] = word
  end
end

---@param model qhi.Model
---@param unit number of time
---@return qhi.ChipWord[] words of the parameters, then the known ones
function chip_parameters.words(model, unit)
  local list, sums = {}, model:sums(unit)
  for k, sum in ipairs(sums) do
    chip_parameters.add_words(list, sum, model.system.qubits, k)
  end
  chip_parameters.add_words(list, sums.known, model.system.qubits)
  return list
end

return chip_parameters
