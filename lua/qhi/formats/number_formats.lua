-- What the number formats of a spreadsheet (ECMA-376, 18.8.30 and 18.8.31) say about a cell. A format may give a
-- number its meaning: 0.45 shown as 45%, a fraction of a day as a duration, 1 as the label 01.
-- Its rounding is never applied.
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local number_formats = {}

local DAY = 86400

---1 January 1970, as a spreadsheet counts days.
number_formats.UNIX_EPOCH = 25569

---The formats that a workbook names by number alone, as far as they differ in meaning.
---@param id integer
---@return string
function number_formats.built_in(id)
  if id == 9 or id == 10 then
    return "0%"
  elseif id >= 18 and id <= 21 or id >= 45 and id <= 47 then
    return id == 46 and "[h]:mm:ss" or "h:mm:ss"
  elseif id >= 14 and id <= 22 or id >= 27 and id <= 36 or id >= 50 and id <= 58 then
    return "yyyy-mm-dd"
  end
  return id == 1 and "0" or "General"
end

---@param days number
---@return string
local function as_clock(days)
  local nanoseconds = math.floor(days % 1 * DAY * 1e9 + 0.5)
  local seconds = nanoseconds // 1000000000
  return ("%d:%02d:%02d.%09d"):format(seconds // 3600, seconds // 60 % 60, seconds % 60, nanoseconds % 1000000000)
end

---@param days number
---@return string
function number_formats.duration(days)
  return ("%d days %s"):format(math.floor(days), as_clock(days))
end

---The Gregorian date, by the years that start in March, whose leap day comes last.
---@param days number since 30 December 1899
---@return string
function number_formats.date(days)
  local SINCE_YEAR_0, CYCLE = 693899, 146097
  local day = math.floor(days) + SINCE_YEAR_0
  local century = (4 * day + 3) // CYCLE
  day = day - CYCLE * century // 4
  local year = (4 * day + 3) // 1461
  day = day - 1461 * year // 4
  local month = (5 * day + 2) // 153
  return ("%04d-%02d-%02d %s"):format(100 * century + year + month // 10, (month + 2) % 12 + 1,
    day - (153 * month + 2) // 5 + 1, (as_clock(days):gsub("^%d:", "0%0"):gsub("(%.%d%d%d)%d*$", "%1")))
end

---@alias qhi.CellWriter fun(number: number, digits: string): string

---@param plain string a format in lower case, without its literal text
---@param epoch integer the day from which the workbook counts, since 30 December 1899
---@return qhi.CellWriter?
local function writer_of_times(plain, epoch)
  local is_elapsed = plain:find "%[[hms]+%]"
  plain = plain:gsub("%b[]", "")
  if not is_elapsed and (plain == "general" or not plain:find "[ydhms]") then
    return nil
  end
  return function(days, digits)
    if days < 0 or days > 3e6 then
      return digits .. " days"
    elseif is_elapsed then
      return number_formats.duration(days)
    end
    return days < 1 and as_clock(days) or number_formats.date(days + epoch)
  end
end

---@param code string
---@param epoch integer
---@return qhi.CellWriter? writer nil if the number is all that the cell says
function number_formats.writer(code, epoch)
  local literal = ""
  local function keep(piece)
    literal = literal .. piece
    return ""
  end
  -- Only the first section is looked at, which is that of positive numbers.
  local plain = code:gsub('"([^"]*)"', keep):gsub("\\(" .. utf8.charpattern .. ")", keep):gsub("[_*].", "")
    :match "^[^;]*":lower():gsub("[\128-\255]+s?", keep)
  literal = literal:gsub("%s", "")
  if plain:find "%%" then
    return function(number) return text.format("%.15g", 100 * number) .. "%" end
  elseif literal == "%" or units.named(literal) then
    return function(_, digits) return digits .. literal end
  elseif plain:find "^00+$" and #plain <= 64 then
    return function(_, digits) return digits:find "^%d+$" and ("0"):rep(#plain - #digits) .. digits or digits end
  end
  return writer_of_times(plain, epoch)
end

---@param number number
---@return integer
local function significant_digits(number)
  return #text.format("%.12e", number):match "^[^e]*":gsub("%D", ""):gsub("0+$", "")
end

---pandas writes a duration as days, in the format "0", under which it shows as 0. Such numbers are rounder in seconds.
---@param numbers number[] all of a column, which has that format
---@return boolean
function number_formats.are_days(numbers)
  return not lists.find(numbers, function(days) return days < 0 or days >= 0.5 end)
    and lists.sum(numbers, function(days) return significant_digits(days * DAY) - significant_digits(days) end) < 0
end

return number_formats
