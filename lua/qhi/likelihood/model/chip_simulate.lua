-- Counts of a chip at rest, at any width.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local chip_model = require "qhi.algebra.chip_model"
local chip_noise = require "qhi.likelihood.model.chip_noise"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local words = require "qhi.algebra.chip_words"

local NAME = "qhi.simulate"

---@param H qhi.Terms of Z and ZZ
---@param plan qhi.Plan
---@param options qhi.SimulateOptions
---@return qhi.Counts
local function simulate(H, plan, options)
  if options.exact then
    failure.mistake(NAME .. ": exact counts list every outcome, so they stop at 20 qubits")
  elseif options.terms ~= nil then
    failure.mistake(NAME .. ": past 20 qubits, give H by its words and leave out terms")
  end
  local terms = lists.joined(chip_model.weighted_words(H, plan.qubits, NAME .. ": H"),
    chip_model.weighted_words(options.known or {}, plan.qubits, NAME .. ": known"))
  for _, word in ipairs(terms) do
    if not words.short(word):find "^Z%d+Z?%d*$" then
      failure.raise("too_large", ("past 20 qubits only Z and ZZ terms can be simulated, and H has %s")
        :format(words.short(word)))
    end
  end
  local wanted = chip_noise.read(options, plan.qubits, NAME)
  if lists.find(chip_noise.EFFECTS, function(effect) return next(wanted.listed[effect]) end) then
    failure.mistake(NAME .. ": effects: each needs a value, as in offset=0.01")
  end
  local made, circuits = chip_counts.new(plan.qubits), {}
  for circuit in plan:circuits() do
    circuits[#circuits + 1] = circuit
  end
  core.chip_sample_idle(made, terms, chip_noise.to_list(wanted.given, plan.qubits, 1),
    check.seed(options, NAME), circuits)
  core.fields(made).unit = plan.unit
  return made
end

return simulate
