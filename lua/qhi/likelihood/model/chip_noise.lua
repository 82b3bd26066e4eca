-- The noise of each qubit of a chip, in the order in which the C code takes it.
local check = require "qhi.base.check"
local core = require "qhi.core"
local effect_options = require "qhi.likelihood.model.effect_options"
local failure = require "qhi.base.failure"
local noise = require "qhi.experiment.noise"

local chip_noise = {}

chip_noise.PLACES = { relaxation = 1, dephasing = 2, preparation = 3, zero_misread = 4, one_misread = 5 }
chip_noise.EACH = 5
chip_noise.EFFECTS = { "offset", "relaxation", "dephasing", "preparation" }

---Each table is by effect, then by qubit. The offset counts as that of qubit 1.
---@class qhi.ChipNoise
---@field auto boolean whether the fit chooses what is in neither table
---@field given table<string, table<integer, number>>
---@field listed table<string, table<integer, true>> to be fitted

---@param readout qhi.Readout|qhi.Readout[]
---@param qubits integer
---@param name string
---@param given table<string, number[]>
local function add_readout(readout, qubits, name, given)
  local listed = type(readout) == "table" and #readout > 2
  if listed and #readout ~= qubits then
    check.fail(name .. ": readout", ("one entry for each of %d qubits"):format(qubits), #readout)
  end
  local at_once = qubits <= 2 and qubits or 1 -- where a list may also be a pair or a matrix, it is read whole
  local measure = core.cube_measure(at_once)
  for q = 1, qubits do
    local chances = noise.to_list({ readout = listed and readout[q] or readout }, name, measure)
    local place = 2 * math.min(q, at_once)
    given.zero_misread[q], given.one_misread[q] = chances[place + 1], chances[place + 2]
  end
end

---@param wanted qhi.ChipNoise
---@param rule qhi.Rule
---@param qubits integer
---@param name string
local function apply(wanted, rule, qubits, name)
  check.one_of(rule.name, name .. " of a chip", chip_noise.EFFECTS)
  local last = rule.name == "offset" and 1 or qubits
  local stray = rule.place or rule.part or rule.with or rule.name == "offset" and rule.on
  if stray then
    failure.mistake(("%s: %s has nothing at %s"):format(name, rule.name, check.describe(stray)))
  end
  local on = rule.on and check.integer(rule.on, ("%s: %s: the qubit"):format(name, rule.name), 1, last)
  for q = on or 1, on or last do
    wanted.listed[rule.name][q] = rule.value == true or nil
    wanted.given[rule.name][q] = rule.value ~= true and (rule.value or 0) or nil
  end
end

---@param options table with `effects`, `readout`, `depolarizing` and `decay`
---@param qubits integer
---@param name string the function
---@return qhi.ChipNoise
function chip_noise.read(options, qubits, name)
  for _, key in ipairs { "depolarizing", "decay" } do
    if (options[key] or 0) ~= 0 then
      failure.mistake(("%s: %s acts on all the qubits at once, and a chip's noise is local: use the effects "
        .. "relaxation, dephasing and preparation"):format(name, key))
    end
  end
  local parsed = effect_options.parse(options.effects == nil and "auto" or options.effects, name .. ": effects")
  local wanted = { auto = parsed.auto, given = { offset = {} }, listed = { offset = {} } }
  for effect in pairs(chip_noise.PLACES) do
    wanted.given[effect], wanted.listed[effect] = {}, {}
  end
  if options.readout ~= nil then
    add_readout(options.readout, qubits, name, wanted.given)
  end
  for _, rule in ipairs(parsed.rules) do
    if wanted.given[rule.name] or rule.value and rule.value ~= 0 then
      apply(wanted, rule, qubits, name .. ": effects")
    end
  end
  return wanted
end

---@param given table<string, table<integer, number>>
---@param qubits integer
---@param unit number of time, in which the list counts
---@return number[]
function chip_noise.to_list(given, qubits, unit)
  local list = {}
  for effect, place in pairs(chip_noise.PLACES) do
    local factor = (effect == "relaxation" or effect == "dephasing") and unit or 1
    for q = 1, qubits do
      list[chip_noise.EACH * (q - 1) + place] = (given[effect][q] or 0) * factor
    end
  end
  list[chip_noise.EACH * qubits + 1] = (given.offset[1] or 0) / unit
  return list
end

return chip_noise
