-- Where the experiments of a trend lie along its axis: by number, by time stamp, or else in their order.
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local axis = {}

---@class qhi.TrendAxis
---@field kind "numbers"|"stamps"|"labels"
---@field places number[] by experiment; for stamps, in seconds since 1970
---@field is_utc boolean? else the stamps are in the time of the lab's own clock

local MINUTE, HOUR, DAY = 60, 3600, 86400
local TICK_STEPS = { 1, 2, 5, 15, 30, MINUTE, 2 * MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR,
  3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 4 * DAY, 7 * DAY, 14 * DAY }
local MOST_TICKS = 4

---Unix times from 2001 to 2096.
local EARLIEST, LATEST = 1e9, 4e9

---In the Gregorian calendar, with years that begin in March, so that the leap day comes last.
---@param year integer
---@param month integer
---@param day integer
---@return integer days since 1970
local function days_of(year, month, day)
  local years, months = month <= 2 and year - 1 or year, (month + 9) % 12
  return 365 * years + years // 4 - years // 100 + years // 400 + (153 * months + 2) // 5 + day - 719469
end

---@param rest string what follows a date
---@return number seconds since midnight, in UTC if there is a zone
---@return boolean has_zone
local function time_of_day(rest)
  local hours, minutes, after = rest:match "^[T _-](%d%d?)[:-]?(%d%d)(.*)$"
  if not hours then
    return 0, false
  end
  -- After 12:30 a minus sign begins the zone, and after 12-30 the seconds.
  local seconds, zone = after:match(rest:find "^.%d+:" and "^:(%d%d%.?%d*)(.*)$" or "^%-?(%d%d%.?%d*)(.*)$")
  local time = tonumber(hours) * HOUR + tonumber(minutes) * MINUTE + (seconds and text.parse(seconds) or 0)
  zone = zone or after
  local half = zone:upper():match "^ ?([AP])M"
  if half then
    return time % (12 * HOUR) + (half == "P" and 12 * HOUR or 0), false
  end
  local sign, zone_hours, zone_minutes = zone:match "^ ?([+-])(%d%d):?(%d?%d?)$"
  if sign then
    local ahead = tonumber(zone_hours) * HOUR + (tonumber(zone_minutes) or 0) * MINUTE
    return sign == "+" and time - ahead or time + ahead, true
  end
  return time, zone == "Z" or zone == " UTC"
end

---A stamp with its year first, which may stand within a file's name.
---@param label string
---@return number? seconds
---@return boolean? has_zone
local function stamp_of(label)
  local year, _, month, day, rest = label:match "%f[%d]([12]%d%d%d)([-/]?)([01]%d)%2([0-3]%d)%f[%D](.*)$"
  year, month, day = tonumber(year), tonumber(month), tonumber(day)
  if not year or month < 1 or month > 12 or day < 1 or day > 31 then
    return nil
  end
  local time, has_zone = time_of_day(rest)
  return days_of(year --[[@as integer]], month --[[@as integer]], day --[[@as integer]]) * DAY + time, has_zone
end

---@param labels string[]
---@return qhi.TrendAxis? axis nil unless all are stamps, of different times, that can be compared
local function of_stamps(labels)
  local places, seen, zoned = {}, {}, 0
  for k, label in ipairs(labels) do
    local seconds, has_zone = stamp_of(label)
    if not seconds or seen[seconds] then
      return nil
    end
    places[k], seen[seconds], zoned = seconds, true, zoned + (has_zone and 1 or 0)
  end
  return (zoned == 0 or zoned == #labels) and { kind = "stamps", places = places, is_utc = zoned > 0 } or nil
end

---@param key string the column
---@param labels string[]
---@return qhi.TrendAxis
function axis.of(key, labels)
  local numbers = lists.map(labels, function(label)
    local number = text.parse(label)
    return number and math.abs(number) < 1e100 and number or nil
  end)
  local name = key:lower()
  if #numbers < #labels then
    return of_stamps(labels) or { kind = "labels", places = lists.map(labels, function(_, k) return k end) }
  elseif (name:find "stamp" or name:find "unix" or name:find "epoch")
    and not lists.find(numbers, function(number) return number < EARLIEST or number > LATEST end) then
    return { kind = "stamps", places = numbers, is_utc = true }
  end
  return (name:find "date" or name:find "day") and of_stamps(labels) or { kind = "numbers", places = numbers }
end

---@param low number
---@param high number
---@return { place: number, label: string }[] ticks at round times
function axis.stamp_ticks(low, high)
  local step = lists.find(TICK_STEPS, function(one) return (high - low) / one <= MOST_TICKS end)
    or math.ceil((high - low) / MOST_TICKS / DAY) * DAY
  local format = "!%m-%d %H:%M"
  if step >= DAY then
    format = "!%Y-%m-%d"
  elseif step < MINUTE then
    format = "!%H:%M:%S"
  end
  local ticks = {}
  for k = math.ceil(low / step), math.floor(high / step) do
    ticks[#ticks + 1] = { place = k * step, label = os.date(format, k * step) }
  end
  return ticks
end

return axis
