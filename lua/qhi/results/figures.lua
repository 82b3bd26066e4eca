-- Numbers with their errors and units, as a lab would say them.
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local figures = {}

local PREFIXES = { [-2] = "u", [-1] = "m", [0] = "", "k", "M", "G", "T" }

---A value with one sigma on its last two digits, as in 1.0500(12).
---@param value number
---@param sigma number?
---@return string
function figures.concise(value, sigma)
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
function figures.lab_unit(size, unit)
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
function figures.quantity(value, sigma, unit)
  -- An error of hundreds would need an exponent, so it takes the next unit.
  local factor, shown = figures.lab_unit(math.max(math.abs(value), 10.06 * (sigma or 0)), unit)
  local number = sigma and sigma > 0 and figures.concise(value * factor, sigma * factor)
    or text.format("%.10g", value * factor + 0.0)
  return shown and number .. " " .. shown or number
end

---The value of a column or a label.
---@param value number|string
---@param unit qhi.ColumnUnit?
---@return string
function figures.cell(value, unit)
  if type(value) == "string" then
    return value
  elseif unit == "rad" then
    return text.format("%.4g rad", value)
  end
  return figures.quantity(value, nil, unit ~= "number" and unit or nil)
end

---An error by itself, to two digits.
---@param sigma number
---@param unit string?
---@return string
function figures.size(sigma, unit)
  return figures.quantity(assert(text.parse(text.format("%.2g", sigma))), nil, unit)
end

---The unit of time in which this many seconds are from 1 to 1,000, or the nearest.
---@param seconds number
---@return qhi.Unit
local function unit_for(seconds)
  for _, name in ipairs(units.NAMES) do
    if seconds >= units.SECONDS[name] * (1 - 1e-9) then
      return name
    end
  end
  return "ns"
end

---@param fit qhi.Fit
---@param hz boolean? which takes a time of no known unit to be in seconds
---@return number? seconds in one unit of the fit's time
local function seconds_of(fit, hz)
  return units.SECONDS[fit.unit] or hz and 1 or nil
end

---@param fit qhi.Fit
---@param hz boolean? show H / 2 pi in hertz
---@return number factor on the terms
---@return string unit
function figures.term_unit(fit, hz)
  local seconds, largest = seconds_of(fit, hz), 0
  if not seconds then
    return 1, "rad per unit time"
  end
  for _, value in pairs(fit.terms) do
    largest = math.max(largest, math.abs(value) / seconds)
  end
  if not hz then
    local is_readable = largest == 0 or largest * seconds >= 0.01 and largest * seconds < 1000
    local unit = is_readable and fit.unit or unit_for(300 / largest)
    return units.SECONDS[unit] / seconds, "rad/" .. unit
  end
  local thousands = largest > 0 and math.max(-2, math.min(4, math.floor(math.log(largest / (2 * math.pi), 10) / 3)))
    or 0
  return 1 / (2 * math.pi * seconds * 1000.0 ^ thousands), PREFIXES[thousands] .. "Hz"
end

---@param fit qhi.Fit
---@param hz boolean?
---@param time number typical of those to show
---@return number factor on the times
---@return string? unit
function figures.time_unit(fit, hz, time)
  local seconds = seconds_of(fit, hz)
  local unit = seconds and unit_for(time * seconds)
  return unit and seconds / units.SECONDS[unit] or 1, unit
end

---@alias qhi.Say fun(value: number, sigma: number?): string
---@alias qhi.Show { number: qhi.Say, percent: qhi.Say, time: qhi.Say, rate: qhi.Say, term: qhi.Say }

---@param fit qhi.Fit
---@param hz boolean?
---@return qhi.Show
function figures.of(fit, hz)
  local function scaled(value, sigma, factor, unit)
    return figures.concise(value * factor, sigma and sigma * factor) .. (unit or "")
  end
  return {
    number = figures.concise,
    percent = function(value, sigma) return scaled(value, sigma, 100, "%") end,
    time = function(value, sigma)
      local factor, unit = figures.time_unit(fit, hz, math.abs(value))
      return scaled(value, sigma, factor, unit and " " .. unit)
    end,
    rate = function(value, sigma)
      local factor, unit = figures.time_unit(fit, hz, 100 / math.max(value, 1e-300))
      return scaled(value, sigma, 1 / factor, unit and " /" .. unit or " per unit time")
    end,
    term = function(value, sigma)
      if fit.protocol then
        return fit.unit and figures.quantity(value / (2 * math.pi), sigma and sigma / (2 * math.pi), "Hz")
          or figures.concise(value, sigma)
      end
      local factor, unit = figures.term_unit(fit, hz)
      return scaled(value, sigma, factor, seconds_of(fit, hz) and " " .. unit)
    end,
  }
end

return figures
