-- Times, frequencies and angles as a lab writes them: 40ns, 6.25 MHz, 8.0(1)MHz, 90deg. Inside they are in s, Hz, rad.
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local quantities = {}

---@alias qhi.BaseUnit "s"|"Hz"|"rad"

---A unit is `factor` times 10^`shift` of its base. The power of ten is kept apart so that it can be applied exactly.
---@class qhi.LabUnit
---@field base qhi.BaseUnit
---@field shift integer
---@field factor number?

---@class qhi.Quantity
---@field value number in the base unit, if there is one
---@field error number?
---@field base qhi.BaseUnit?

quantities.NOUNS = { s = "a time", Hz = "a frequency", rad = "an angle" }

local TAU = 2 * math.pi

---@type table<string, qhi.LabUnit>
local BY_WORD = {}
for words, unit in pairs {
  ["ps psec picosecond picoseconds"] = { base = "s", shift = -12 },
  ["hz hertz"] = { base = "Hz", shift = 0 },
  ["khz kilohertz"] = { base = "Hz", shift = 3 },
  ["mhz megahertz"] = { base = "Hz", shift = 6 },
  ["ghz gigahertz"] = { base = "Hz", shift = 9 },
  ["thz terahertz"] = { base = "Hz", shift = 12 },
  ["rad rads radian radians"] = { base = "rad", shift = 0 },
  ["mrad"] = { base = "rad", shift = -3 },
  ["deg degs degree degrees \u{b0} \u{ba}"] = { base = "rad", shift = 0, factor = TAU / 360 },
  ["pi \u{3c0}"] = { base = "rad", shift = 0, factor = math.pi },
  ["turn turns cycle cycles"] = { base = "rad", shift = 0, factor = TAU },
} do
  for word in words:gmatch "%S+" do
    BY_WORD[word] = unit
  end
end

---Letter case does not matter, since headings such as freq_mhz have lost it. Only mHz, spelt so, is millihertz.
---@param word string such as "µs", "MHz", "degrees" or "rad/us"
---@return qhi.LabUnit?
function quantities.unit(word)
  local time, per = units.named(word), units.named(word:lower():match "^rad ?/ ?(.+)$" or "")
  if word == "mHz" then
    return { base = "Hz", shift = -3 }
  elseif time then
    return { base = "s", shift = units.shift(time, "s") }
  elseif per then
    return { base = "Hz", shift = units.shift("s", per), factor = 1 / TAU }
  end
  return BY_WORD[word:lower()]
end

---@param digits string
---@param unit qhi.LabUnit?
---@return number? value in the base unit; nil unless the digits are a finite number
function quantities.in_base(digits, unit)
  local value = text.parse(digits)
  if value and unit then
    value = text.parse(units.shifted(digits, unit.shift))
    return value and value * (unit.factor or 1.0)
  end
  return value
end

---@param value number
---@param unit qhi.LabUnit
---@return number
function quantities.converted(value, unit)
  return quantities.in_base(text.number(value), unit) or math.huge
end

---Parts "20 ns" into its number and what follows that.
---@param written string
---@return string digits all of it, if no word follows a number
---@return string? word
function quantities.split(written)
  local digits, word = written:match "^([%d.,eE+()-]*[%d.)]) ?([%a\128-\255][%a\128-\255/ ]*)$"
  return digits or written, word
end

---The error of 8.0(1) is in units of the last digit, unless it has its own point, as in 8.0(1.5).
---@param digits string
---@return string value
---@return string? error
local function without_error(digits)
  local mantissa, inner, exponent = digits:match "^([%d.+-]+)%(([%d.]+)%)(.*)$"
  if not mantissa then
    return digits
  end
  local decimals = inner:find "%." and 0 or #(mantissa:match "%.(%d*)$" or "")
  return mantissa .. exponent, units.shifted(inner .. exponent, -decimals)
end

---@param written string such as "0.5", "40ns", "6.25 MHz" or "8.0(1)MHz"
---@return qhi.Quantity? quantity nil if it is no number, or its unit is unknown
function quantities.parse(written)
  local number, word = quantities.split(written:match "^%s*(.-)%s*$")
  local unit = word and quantities.unit(word)
  local digits, error_digits = without_error(number)
  local value = quantities.in_base(digits, unit)
  local error = error_digits and quantities.in_base(error_digits, unit)
  if not value or word and not unit or error_digits and not error then
    return nil
  end
  return { value = value, error = error, base = unit and unit.base }
end

return quantities
