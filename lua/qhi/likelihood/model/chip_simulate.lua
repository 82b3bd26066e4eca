-- Counts of a chip at rest, at any width.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_parameters = require "qhi.likelihood.model.chip_parameters"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local specification = require "qhi.likelihood.model.specification"
local text = require "qhi.base.text"

local NAME = "qhi.simulate"

---@param model qhi.Model
---@param H qhi.Terms
---@return qhi.ChipWord[] words of H and the known part, with their coefficients
local function diagonal_words(model, H)
  local terms, words = model:resolve(H, NAME .. ": H"), {}
  for word, value in pairs(model.known or {}) do
    terms[word] = (terms[word] or 0) + value
  end
  local sum = text.sorted_keys(terms) --[[@as table]]
  sum.weights = lists.map(sum, function(word)
    if not word:find "^Z%d+Z?%d*$" then
      failure.raise("too_large", ("past 20 qubits only Z and ZZ terms can be simulated, and H has %s"):format(word))
    end
    return check.number(terms[word], NAME .. ": H: " .. word, -1e200, 1e200)
  end)
  chip_parameters.add_words(words, sum, model.system.qubits)
  return words
end

---@param H qhi.Terms of Z and ZZ
---@param source qhi.Plan|qhi.Counts
---@param options qhi.SimulateOptions
---@return qhi.Counts
local function simulate(H, source, options)
  if options.exact then
    failure.mistake(NAME .. ": exact counts list every outcome, so they stop at 20 qubits")
  end
  local device = specification.new(source, { 1 }, lists.merged({ terms = "none", effects = "none" }, options), NAME,
    true)
  if lists.find(device.effects, function(parameter) return parameter.role ~= "held" end) then
    failure.mistake(NAME .. ": effects: each needs a value, as in offset=0.01")
  end
  local words, seed = diagonal_words(device.model, H), check.seed(options, NAME)
  if not chip_counts.is(source) then
    chip_counts.require_room(source --[[@as qhi.Plan]])
  end
  local made, circuits = chip_counts.new(source.qubits), {}
  for circuit in source:circuits() do
    circuits[#circuits + 1] = circuit
  end
  local values = lists.map(chip_parameters.list(device, {}), function(parameter) return parameter.value end)
  core.chip_sample_idle(made, words, values, seed, circuits)
  core.fields(made).unit = source.unit
  return made
end

return simulate
