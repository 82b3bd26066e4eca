-- Units of time.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"

local units = {}

---@alias qhi.Unit "s"|"ms"|"us"|"ns"

units.SECONDS = { s = 1, ms = 1e-3, us = 1e-6, ns = 1e-9 }
units.NAMES = { "s", "ms", "us", "ns" }

local DECADES = { s = 0, ms = -3, us = -6, ns = -9 }
local PREFIXES = {
  [""] = "s", m = "ms", milli = "ms", u = "us", mu = "us", micro = "us", ["\u{b5}"] = "us", ["\u{3bc}"] = "us",
  ["\u{39c}"] = "us", n = "ns", nano = "ns",
}

---@param unit any
---@param name string
---@return qhi.Unit?
function units.check(unit, name)
  return unit ~= nil and check.one_of(unit, name, units.NAMES) or nil
end

---The unit that a word such as "µs", "nsec" or "Seconds" stands for.
---@param word string
---@return qhi.Unit?
function units.named(word)
  word = word:lower()
  return PREFIXES[word:match "^(.*)seconds?$" or word:match "^(.*)secs?$" or word:match "^(.*)s$"]
end

---Parts a time such as "20 ns" into its digits and its unit.
---@param written string
---@return string digits all of it, unless it ends in a unit
---@return qhi.Unit?
function units.split(written)
  local digits, word = written:match "^([%d.,eE+-]*[%d.]) ?([%a\128-\255]+)$"
  local unit = word and units.named(word)
  return unit and digits or written, unit
end

---@param days string
---@param hours string
---@param minutes string
---@param seconds string
---@return string? nanoseconds
local function in_nanoseconds(days, hours, minutes, seconds)
  local whole, decimals = seconds:match "^(%d*)[.,]?(%d*)$"
  if not whole or math.max(#days, #hours, #minutes, #whole) > 8 then
    return nil
  end
  local function number(digits) return tonumber(digits) or 0 end
  local total = ((number(days) * 24 + number(hours)) * 60 + number(minutes)) * 60 + number(whole)
  decimals = decimals .. ("0"):rep(9 - #decimals)
  return ("%d%s.%s0"):format(total, decimals:sub(1, 9), decimals:sub(10))
end

---A duration as pandas, Python or ISO 8601 writes it: "0 days 00:00:00.000020", "0:00:00.000020" or "PT0.00002S".
---From one minute on, the second form could as well be a time of day, and is not read.
---@param written string
---@return string? nanoseconds as digits
function units.duration(written)
  local days, clock = written:match "^(%d+) days?,? ?(.*)$"
  local hours, minutes, seconds = (clock or written):match "^(%d+):(%d%d):(%d%d[.,]?%d*)$"
  if clock == "" then
    return in_nanoseconds(days, "", "", "")
  elseif hours and (days or not (hours .. minutes):find "[1-9]") then
    return in_nanoseconds(days or "", hours, minutes, seconds)
  end
  days, clock = written:match "^P(%d*)D?T(.+)$"
  if not clock then
    return nil
  end
  hours, minutes, seconds = clock:match "(%d+)H" or "", clock:match "(%d+)M" or "", clock:match "([%d.,]+)S$" or ""
  local rest = clock:gsub("^%d+H", ""):gsub("^%d+M", ""):gsub("^[%d.,]+S$", "")
  return rest == "" and in_nanoseconds(days, hours, minutes, seconds) or nil
end

---The power of ten that takes a time from one unit to another.
---@param from qhi.Unit
---@param to qhi.Unit
---@return integer
function units.shift(from, to)
  return DECADES[from] - DECADES[to]
end

---Moves the decimal point, which a product would not do exactly: 1.1 us is 1100 ns, not 1100.0000000000002.
---@param digits string
---@param shift integer
---@return string
function units.shifted(digits, shift)
  local mantissa, exponent = digits:match "^(.*)[eE]([+-]?%d%d?%d?)$"
  return shift == 0 and digits or ("%se%d"):format(mantissa or digits, tonumber(exponent or 0) + shift)
end

---@param own qhi.Unit? what a file says
---@param given qhi.Unit? what the user says
---@return qhi.Unit?
function units.agreed(own, given)
  if own and given and own ~= given then
    failure.bad_data("the file's times are in %s, but the unit was given as %s", own, given)
  end
  return own or given
end

return units
