-- Values with their errors and units, written as a lab would: 1.0500(12), 8.0012(21) MHz.
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local notation = {}

---A value with one sigma on its last two digits, as in 1.0500(12).
---@param value number
---@param sigma number?
---@return string
function notation.concise(value, sigma)
  if not sigma or sigma <= 1e-14 * math.abs(value) then
    return text.format("%.6g", value + 0.0)
  end
  local digits, exponent = text.format("%.1e", sigma):match "^(%d%.%d)e(.+)$"
  local place = tonumber(exponent) - 1
  local lead = math.floor(math.log(math.max(math.abs(value), sigma), 10))
  local power = (place > 0 or lead < -5) and lead or 0
  local decimals = math.max(0, power - place)
  local number = text.format("%." .. decimals .. "f", value / 10.0 ^ power):gsub("^%-([0.]+)$", "%1")
  return ("%s(%s)%s"):format(number, decimals == 1 and digits or digits:gsub("%.", ""),
    power ~= 0 and "e" .. power or "")
end

local SCALES = {
  Hz = { { 1e12, "THz" }, { 1e9, "GHz" }, { 1e6, "MHz" }, { 1e3, "kHz" }, { 1, "Hz" }, { 1e-3, "mHz" } },
  s = { { 1, "s" }, { 1e-3, "ms" }, { 1e-6, "us" }, { 1e-9, "ns" }, { 1e-12, "ps" } },
}

---The multiple of s or Hz in which a size is from 1 to 1,000. Other units stay as they are.
---@param size number
---@param unit string? such as "Hz", "Hz/V" or "rad"
---@return number factor on values
---@return string? unit
function notation.lab_unit(size, unit)
  local base, rest = (unit or ""):match "^(%a+)(.*)$"
  local scales = size > 0 and (rest == "" or base == "Hz" and rest:find "^[/ ]") and SCALES[base]
  for k, scale in ipairs(scales or {}) do
    if size >= scale[1] * (1 - 1e-9) or k == #scales then
      return 1 / scale[1], scale[2] .. rest
    end
  end
  return 1, unit
end

---A value in its own unit as a lab says it: 8.0012(21) MHz, or 62.50(12) ns.
---@param value number
---@param sigma number?
---@param unit string?
---@return string
function notation.quantity(value, sigma, unit)
  -- An error of hundreds would need an exponent, so it takes the next unit.
  local factor, shown = notation.lab_unit(math.max(math.abs(value), 10.06 * (sigma or 0)), unit)
  local number = sigma and sigma > 0 and notation.concise(value * factor, sigma * factor)
    or text.format("%.10g", value * factor + 0.0)
  return shown and number .. " " .. shown or number
end

---The value of a column or a label.
---@param value number|string
---@param unit qhi.ColumnUnit?
---@return string
function notation.cell(value, unit)
  if type(value) == "string" then
    return value
  elseif unit == "rad" then
    return text.format("%.4g rad", value)
  end
  return notation.quantity(value, nil, unit ~= "number" and unit or nil)
end

---An error by itself, to two digits.
---@param sigma number
---@param unit string?
---@return string
function notation.size(sigma, unit)
  return notation.quantity(assert(text.parse(text.format("%.2g", sigma))), nil, unit)
end

---A value with no error shown, to the digits that an error of this size would leave.
---@param value number
---@param sigma number?
---@param unit string?
---@return string
function notation.rounded(value, sigma, unit)
  return (notation.quantity(value, sigma, unit):gsub("%b()", "", 1))
end

---A protocol's row by its columns, as in "(amplitude 0.45, time 97 ns)".
---@param circuit qhi.Circuit
---@param columns table<string, qhi.ColumnUnit>
---@param usual { probe: string, setting: string }? labels that go without saying
---@return string
function notation.row(circuit, columns, usual)
  local said = lists.map(lists.joined({ "probe", "setting" }, text.sorted_keys(columns)), function(name)
    local is_said = circuit[name] ~= nil and (columns[name] or not usual or circuit[name] ~= usual[name])
    return is_said and ("%s %s"):format(name, notation.cell(circuit[name], columns[name])) or nil
  end)
  return ("(%s)"):format(table.concat(said, ", "))
end

return notation
