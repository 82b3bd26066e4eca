-- The option `effects`: which to fit, which to hold and at what, and which to leave to the data.
local check = require "qhi.base.check"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local effect_options = {}

---"auto", "none", or entries such as "offset", "spread:ZX" and "relaxation:2=0.01", in a list or joined by commas.
---A table may also have values by name, and entries of fit.effects.
---@alias qhi.EffectsOption string|table

---@class qhi.Rule applies to every parameter of its effect that matches the fields that it has
---@field name string
---@field on integer|string|nil
---@field with integer?
---@field part string?
---@field jump qhi.MatrixLike?
---@field error number? if it is an estimate, from fit.effects
---@field if_possible boolean? it is passed over where the experiment cannot have it
---@field place string? a term or a part, whichever the effect has
---@field value number|boolean|nil true to fit it, and false to leave it out

---@class qhi.EffectOptions
---@field auto boolean whether the data choose among the rest
---@field rules qhi.Rule[] a later one wins

---A place is a qubit, or else the name of a term or of a part, whichever the effect has.
---@param rule qhi.Rule
---@param place string|number
---@return qhi.Rule
local function narrowed(rule, place)
  local qubit = math.tointeger(tonumber(place) or 0.5)
  return lists.merged(rule, { [qubit and (rule.on and "with" or "on") or "place"] = qubit or place })
end

---@param spelt string as in "rotations:2:phase=0.01"
---@param name string
---@return qhi.Rule
local function parse_rule(spelt, name)
  local address, digits = spelt:match "^%s*([^=]-)%s*=%s*(.-)%s*$"
  address = address or spelt:match "^%s*(.-)%s*$"
  local rule = { name = address:match "^[^:]*", value = not digits or text.parse(digits)
    or check.fail(name, "a number after the =", spelt) }
  for place in address:gmatch ":([^:]+)" do
    rule = narrowed(rule, place)
  end
  return rule
end

---@param rules qhi.Rule[]
---@param rule qhi.Rule so far
---@param value any a number or boolean for all of it, or a table of them by qubit, term or part
---@param name string
---@param depth integer
local function add_values(rules, rule, value, name, depth)
  if type(value) ~= "table" or value.jump or depth > 3 then
    rules[#rules + 1] = lists.merged(rule, type(value) == "table" and value.jump and value or { value = value })
    return
  end
  for place, inner in pairs(value) do
    if type(place) ~= "string" and math.type(place) ~= "integer" then
      check.fail(name, "values by qubit, term or part", place)
    end
    add_values(rules, type(inner) == "table" and inner.jump and rule or narrowed(rule, place), inner, name, depth + 1)
  end
end

---@param option qhi.EffectsOption
---@param name string
---@return qhi.Rule[]
local function rules_of(option, name)
  local rules = {}
  if type(option) == "string" then
    for entry in (option .. ","):gmatch "(.-)," do
      rules[#rules + 1] = parse_rule(entry, name)
    end
    return rules
  end
  for k, entry in ipairs(check.is(option, name, "table")) do
    rules[k] = type(entry) == "table" and entry or parse_rule(check.is(entry, name, "string"), name)
  end
  for key in pairs(option) do
    if not (math.type(key) == "integer" and key >= 1 and key <= #rules) then
      check.one_of(key, name, effects.NAMES)
    end
  end
  for _, key in ipairs(effects.NAMES) do
    if option[key] ~= nil then
      add_values(rules, { name = key }, option[key], name .. ": " .. key, 1)
    end
  end
  return rules
end

---@param option qhi.EffectsOption
---@param name string
---@return qhi.EffectOptions
function effect_options.parse(option, name)
  local parsed, rules = { auto = false, rules = {} }, rules_of(option, name)
  for _, rule in ipairs(rules) do
    if rule.name == "auto" or rule.name == "none" and #rules == 1 then
      parsed.auto = rule.name == "auto"
    else
      local effect = assert(effects.named(check.one_of(rule.name, name .. ": auto, none or an effect", effects.NAMES)))
      local value = rule.value
      if rule.error and type(value) == "number" then -- the local method's estimates may pass a bound
        rule = lists.merged(rule, { value = math.max(effect.least, math.min(effect.most, check.number(value, name))) })
      elseif type(value) ~= "boolean" then
        check.number(rule.value, name .. ": " .. rule.name, effect.least, effect.most)
      end
      table.insert(parsed.rules, rule)
    end
  end
  return parsed
end

---@param rule qhi.Rule
---@param parameter qhi.Parameter
---@return boolean
local function matches(rule, parameter)
  for _, key in ipairs { "on", "with", "part" } do
    if rule[key] ~= nil and rule[key] ~= parameter[key] then
      return false
    end
  end
  if rule.place then
    return rule.place == parameter.on or rule.place == parameter.part
  end
  local is_other_part = parameter.effect.main_part and not rule.part and parameter.part ~= parameter.effect.main_part
  return not (is_other_part and type(rule.value) == "number" and rule.value ~= 0)
end

---@param parameters qhi.Parameter[] of one effect
---@param rule qhi.Rule
---@param setup qhi.Setup
---@param name string
local function apply(parameters, rule, setup, name)
  local matched = lists.filter(parameters, function(parameter) return matches(rule, parameter) end)
  if #matched == 0 and not rule.if_possible then
    failure.mistake(("%s: %s has nothing at %s"):format(name, rule.name,
      check.describe(rule.place or rule.part or rule.with or rule.on)))
  end
  for _, parameter in ipairs(matched) do
    parameter.role = rule.value == true and "fitted" or "held"
    local value = rule.value
    parameter.value = type(value) == "number" and effects.to_coordinate(parameter, value, setup.unit) or 0
  end
end

---@param effect qhi.Effect
---@param wanted qhi.EffectOptions
---@param setup qhi.Setup
---@param name string
---@return qhi.Parameter[]
local function parameters_of(effect, wanted, setup, name)
  local rules = lists.filter(wanted.rules, function(rule) return rule.name == effect.name end)
  local is_on_request = effect.on_request or setup.on_request and setup.on_request[effect.name]
  local is_tested, lacking = wanted.auto and not is_on_request, effect.needs and effect.needs(setup)
  if setup.is_local and not effect.on_chips then
    lacking = "the exact likelihood, not the local method"
  end
  local function insists(rule) return rule.value and rule.value ~= 0 and not rule.if_possible end
  if lacking and lists.find(rules, insists) then
    failure.mistake(("%s: %s needs %s"):format(name, effect.name, lacking))
  end
  -- T1 and T2 are given only if they hold whatever the common rates that were not asked for may be.
  local may_be_absent = effect.in_coherence and effect.common and not setup.is_local
    and lists.find(wanted.rules, function(rule) return assert(effects.named(rule.name)).in_coherence end)
  if lacking or #rules == 0 and not is_tested and not may_be_absent then
    return {}
  end
  local parameters = effect.parameters(setup)
  local on_each = {} -- a chip may have a rule for each of its qubits
  for _, parameter in ipairs(parameters) do
    parameter.effect, parameter.role, parameter.value = effect, is_tested and "tested" or "held", 0
    if may_be_absent and not is_tested then
      parameter.role = "absent"
    end
    if parameter.on then
      on_each[parameter.on] = on_each[parameter.on] or {}
      table.insert(on_each[parameter.on], parameter)
    end
  end
  local given = lists.filter(rules, function(rule) return effect.from_entries and rule.value ~= 0
    and type(rule.value) == "number" end)
  for k, value in ipairs(#given > 0 and effect.from_entries(given, setup, name .. ": " .. effect.name) or {}) do
    parameters[k].value = effects.to_coordinate(parameters[k], value, setup.unit)
  end
  for _, rule in ipairs(#given == 0 and rules or {}) do
    apply(on_each[rule.on] or parameters, rule, setup, name)
  end
  return parameters
end

---@param wanted qhi.EffectOptions
---@param name string of an effect
---@return boolean whether it may be fitted, tested or held away from 0
function effect_options.may_have(wanted, name)
  return wanted.auto or lists.find(wanted.rules, function(rule) return rule.name == name end) ~= nil
end

---Every parameter but those that are held at 0.
---@param wanted qhi.EffectOptions
---@param setup qhi.Setup
---@param name string
---@return qhi.Parameter[]
function effect_options.parameters(wanted, setup, name)
  local all = {}
  for _, effect in ipairs((wanted.auto or wanted.rules[1]) and effects.LIST or {}) do
    local own = parameters_of(effect, wanted, setup, name)
    local present = lists.filter(own, function(parameter) return parameter.role ~= "held" or parameter.value ~= 0 end)
    all = lists.joined(all, effect.to_entries and #present > 0 and own or present) -- entries are made from them all
  end
  return all
end

return effect_options
