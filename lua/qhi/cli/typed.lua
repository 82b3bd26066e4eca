-- Values that are typed with a unit, in the unit of time of the counts or the plan that they go with.
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local typed = {}

local TAU, MOST_VALUES = 2 * math.pi, 1 << 20

---@param written string
---@param unit qhi.Unit?
---@param flag string
---@return integer shift the power of ten that takes seconds to that unit
local function shift_to(written, unit, flag)
  if not unit then
    failure.mistake(("%s: %s has a unit, but the times have none. Give them one, as with --unit ns for a file, or "
      .. "--times 0:400ns:51 for a plan"):format(flag, written))
  end
  return units.shift("s", unit --[[@as qhi.Unit]])
end

---@param value number
---@param shift integer
---@return number
local function shifted(value, shift)
  return quantities.converted(value, { base = "s", shift = shift })
end

---A coefficient of H. In hertz it is that of H / 2 pi, as --hz shows it. An error, as in 6.25(1)MHz, is passed over.
---@param written string
---@param unit qhi.Unit? of the times
---@param flag string
---@return number? radians in one unit of time; nil if it is no number or frequency
function typed.term(written, unit, flag)
  local quantity = quantities.parse(written)
  if quantity and quantity.base == "Hz" then
    return TAU * shifted(quantity.value, -shift_to(written, unit, flag))
  end
  return quantity and not quantity.base and quantity.value or nil
end

---A rate of decay, as 0.02/us, or as its lifetime, 50us. Hertz would leave a factor of 2 pi in doubt.
---@param written string
---@param unit qhi.Unit?
---@param flag string
---@return number
function typed.rate(written, unit, flag)
  local digits, per = written:match "^(.-) ?/ ?(.+)$"
  local quantity, own = quantities.parse(digits or written), per and units.named(per)
  if quantity and own and not quantity.base then
    return shifted(quantity.value, units.shift("s", own) - shift_to(written, unit, flag))
  elseif quantity and not per and quantity.base == "s" and quantity.value > 0 then
    return 1 / shifted(quantity.value, shift_to(written, unit, flag))
  elseif not quantity or per or quantity.base then
    failure.mistake(("%s: expected a rate such as 0.02/us, or a lifetime such as 50us, got '%s'"):format(flag, written))
  end
  ---@cast quantity qhi.Quantity
  return quantity.value
end

---A value of a protocol's parameter, whose unit may be any text.
---@param written string
---@param unit string? of the parameter
---@param name string the flag and the parameter
---@return number value
---@return number? error
function typed.parameter(written, unit, name)
  local quantity, own = quantities.parse(written), unit and quantities.unit(unit)
  if not quantity or quantity.base and quantity.base ~= (own and own.base) then
    failure.mistake(("%s: expected %s, got '%s'"):format(name,
      own and quantities.NOUNS[own.base] or unit and "a bare number, in " .. unit or "a bare number", written))
  end
  ---@cast quantity qhi.Quantity
  local function in_own(value)
    return value and own and quantity.base and shifted(value, -own.shift) / (own.factor or 1) or value
  end
  return in_own(quantity.value), in_own(quantity.error)
end

---@param effect qhi.Effect
---@param written string
---@param unit qhi.Unit?
---@param flag string
---@return number?
local function effect_value(effect, written, unit, flag)
  local quantity = quantities.parse(written)
  if effect.time_power < 0 and effect.squared then
    return typed.term(written, unit, flag)
  elseif effect.time_power < 0 then
    return typed.rate(written, unit, flag)
  elseif effect.time_power > 0 and quantity and quantity.base == "s" then
    return shifted(quantity.value, shift_to(written, unit, flag))
  elseif effect.time_power == 0 and written:find "%%$" then
    return quantities.in_base(written:sub(1, -2), { base = "rad", shift = -2 })
  end
  local is_angle = effect.name == "rotations"
  return quantity and (not quantity.base or is_angle and quantity.base == "rad") and quantity.value or nil
end

---@param given string as in "offset=3ns,relaxation:1=50us,telegraph=10kHz"
---@param unit qhi.Unit?
---@param parameter_units table<string, string|false>? of a protocol, in which a spread on one is given
---@return string effects with bare numbers
function typed.effects(given, unit, parameter_units)
  return (given:gsub("([^,=]+)=([^,]*)", function(address, written)
    local effect, flag = effects.named(address:match "^%s*([^:%s]*)"), "--effects " .. address
    local on = address:match ":%s*([%w_]+)%s*$"
    written = written:match "^%s*(.-)%s*$"
    if not effect or text.parse(written) then
      return nil
    end
    local value
    if parameter_units and parameter_units[on] ~= nil then
      value = typed.parameter(written, parameter_units[on] or nil, flag)
    else
      value = effect_value(effect, written, unit, flag)
    end
    if not value then
      failure.mistake(("%s: '%s' is no value of that effect"):format(flag, written))
    end
    return ("%s=%s"):format(address, text.number(value --[[@as number]]))
  end))
end

---@param entries string[]
---@return number[]? values in the unit of the last entry that has one
---@return string? word that unit, as it was typed
local function in_one_unit(entries)
  local word
  for _, entry in ipairs(entries) do
    word = select(2, quantities.split(entry)) or word
  end
  local unit = word and quantities.unit(word)
  local values = lists.map(entries, function(entry)
    local digits, own_word = quantities.split(entry)
    local own = own_word and quantities.unit(own_word)
    if not own_word then
      return text.parse(digits)
    elseif own and unit and own.base == unit.base then
      local factor = own.factor ~= unit.factor and (own.factor or 1) / (unit.factor or 1) or nil
      return quantities.in_base(digits, { base = own.base, shift = own.shift - unit.shift, factor = factor })
    end
  end)
  return #values == #entries and values or nil, word
end

---A list such as 0,20,50ns, or FIRST:LAST:COUNT such as 0:400ns:51. A number with no unit has that of the others.
---@param given string
---@return number[]? values
---@return string? word their unit; or else what is wrong
function typed.sweep(given)
  local is_range = given:find ":"
  local entries = text.split(is_range and given:gsub(":", ",") or given)
  local count = is_range and #entries == 3 and text.parse(table.remove(entries))
  local values, word = in_one_unit(entries)
  if not is_range then
    return values, values and word or not values and ("expected a list of numbers, got '%s'"):format(given) or nil
  elseif not (values and count) or count % 1 ~= 0 or count < 2 or count > MOST_VALUES then
    return nil, ("expected FIRST:LAST:COUNT, with 2 to %d values, got '%s'"):format(MOST_VALUES, given)
  end
  local first, last, spread = values[1], values[2], {}
  for k = 1, count do
    -- The two ends are weighted, so that a value in the middle that should be 0 is 0.
    spread[k] = text.parse(text.format("%.12g", (first * (count - k) + last * (k - 1)) / (count - 1)))
  end
  return spread, word
end

return typed
