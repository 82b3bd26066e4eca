-- Numbers with their errors and units, as a lab would say them.
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local units = require "qhi.base.units"

local figures = {}

local PREFIXES = { [-2] = "u", [-1] = "m", [0] = "", "k", "M", "G", "T" }

figures.concise, figures.lab_unit, figures.quantity = notation.concise, notation.lab_unit, notation.quantity
figures.cell, figures.size = notation.cell, notation.size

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
  local _, finest = lists.least(lists.keys(fit.errors or {}), function(name) return fit.errors[name] end)
  largest = math.max(largest, (finest or 0) / seconds) -- where no term is resolved, the errors set the scale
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
