-- What a row holds where the lab keeps no counts: a signal, a point in the IQ plane, corrected populations or photons.
-- The readings of one circuit are pooled, and their scatter is kept, since that measures the noise.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local readings = {}

---@alias qhi.ObservationKind "signal"|"iq"|"populations"|"photons"

---What all the rows have in common. These are fields of the counts, where they hold readings.
---@class qhi.ReadingKind
---@field observation qhi.ObservationKind
---@field channels string[] such as { "I", "Q" }, { "p0", "p1" } or { "photons", "reference" }
---@field has_errors boolean? each reading states its standard error
---@field signal_unit string?

---@class qhi.Pooled
---@field reading number[]? the weighted mean of each channel, or the sum of its photons
---@field shots number that were averaged, or 1 for each reading that does not say
---@field error number? of the mean, if the readings state theirs
---@field repeats integer? the readings that were pooled, if there are several
---@field scatter number[]? the weighted sums of products of their deviations, for the channels 11, 21, 22, 31 and so on

local OBSERVATIONS = { signal = "signal", ["I Q"] = "iq", photons = "photons", ["photons reference"] = "photons" }

---The square of a reading over its error must stay far from overflow.
local LARGEST = 1e40

---@param names string[] the channels in any order, and "error" if that is stated
---@return qhi.ReadingKind? kind nil if they make up none
function readings.kind(names)
  local set = {}
  for _, name in ipairs(names) do
    set[name] = true
  end
  local channels = lists.without(text.sorted_keys(set), { "error" })
  local observation = OBSERVATIONS[table.concat(channels, " ")]
  if channels[1] and not lists.find(channels, function(name) return not name:find "^p%d$" end) then
    observation = "populations"
  end
  if not observation or set.error and observation == "photons" then
    return nil
  end
  return { observation = observation, channels = channels, has_errors = set.error }
end

---@param channels any
---@param name string
---@return qhi.ReadingKind
function readings.check_kind(channels, name)
  local names = lists.map(check.list(channels, name), function(one) return check.is(one, name, "string") end)
  local kind = readings.kind(names)
  if not kind then
    failure.mistake(name .. ": expected signal; I and Q; or p0, p1 and so on, each with error if it is known; "
      .. "or photons, with reference if there is one")
  end
  return kind --[[@as qhi.ReadingKind]]
end

---What a reading weighs beside the others. With stated errors it is 1 / variance.
---@param pooled qhi.Pooled
---@return number
function readings.weight(pooled)
  return pooled.error and 1 / pooled.error ^ 2 or pooled.shots
end

---@param kind qhi.ReadingKind
---@param one qhi.Pooled
function readings.check(kind, one)
  local reading = one.reading --[[@as number[] ]]
  for k = 1, #reading do
    local value = reading[k]
    if not (value >= -LARGEST and value <= LARGEST) then
      failure.bad_data("%s: expected a number up to 1e40, got %s", kind.channels[k], text.scalar(value))
    elseif kind.observation == "photons" and (value < 0 or value % 1 ~= 0 or value > 2 ^ 53) then
      failure.bad_data("%s: %s is no whole number of photons. A rate or a ratio is a signal: name it with "
        .. "--column signal=NAME", kind.channels[k], text.scalar(value))
    end
  end
  if kind.has_errors and not (one.error and one.error >= 1 / LARGEST and one.error <= LARGEST) then
    failure.bad_data("the error must be a number above 0, and is %s. --column error= leaves the errors out",
      one.error and text.scalar(one.error) or "missing")
  elseif not (one.shots > 0 and one.shots <= LARGEST) then
    failure.bad_data("a reading needs shots above 0, and has %s", text.scalar(one.shots))
  end
end

---Chan, Golub and LeVeque's update, which loses no digits where the noise is small beside the mean.
---@param into qhi.Pooled
---@param more qhi.Pooled
local function pool_means(into, more)
  local mean, added = into.reading --[[@as number[] ]], more.reading --[[@as number[] ]]
  local weight, more_weight = readings.weight(into), readings.weight(more)
  local share, scatter, place = more_weight / (weight + more_weight), into.scatter or {}, 0
  for a = 1, #mean do
    for b = 1, a do
      place = place + 1
      scatter[place] = (scatter[place] or 0) + (more.scatter and more.scatter[place] or 0)
        + weight * share * (added[a] - mean[a]) * (added[b] - mean[b])
    end
  end
  for a = 1, #mean do
    mean[a] = mean[a] + share * (added[a] - mean[a])
  end
  into.scatter, into.repeats = scatter, (into.repeats or 1) + (more.repeats or 1)
  into.error = into.error and 1 / math.sqrt(weight + more_weight)
end

---Adds readings that have been checked. Nothing of `more` is kept by reference.
---@param kind qhi.ReadingKind
---@param into qhi.Pooled
---@param more qhi.Pooled
function readings.pool(kind, into, more)
  if not more.reading then
    return
  elseif not into.reading then
    into.reading = { table.unpack(more.reading) }
    into.error, into.repeats, into.scatter = more.error, more.repeats, more.scatter and lists.copy(more.scatter)
  elseif kind.observation == "photons" then
    for k, photons in ipairs(more.reading) do
      into.reading[k] = into.reading[k] + photons
    end
  else
    pool_means(into, more)
  end
  into.shots = into.shots + more.shots
end

---@param measured qhi.WithColumns
---@param points qhi.Pooled[]? of |0> and |1>
function readings.calibrate(measured, points)
  for level, point in ipairs(points or {}) do
    measured.calibration = measured.calibration or { { shots = 0 }, { shots = 0 } }
    readings.pool(measured, measured.calibration[level], point)
  end
end

---@param kind qhi.ReadingKind
---@param results table<string, any> by channel, with `error` and `shots`; or a list of the channels and the error
---@param shots any if the results do not say
---@return qhi.Pooled
function readings.typed(kind, results, shots)
  local names = lists.joined(kind.channels, { kind.has_errors and "error" or nil })
  local function number(name, value)
    if type(value) ~= "number" then
      failure.bad_data("%s: expected a number, got %s. A reading here is %s", name, check.describe(value),
        table.concat(names, ", "))
    end
    return value
  end
  if #results == #names then
    local listed = results
    results = {}
    for k, name in ipairs(names) do
      results[name] = listed[k]
    end
  end
  local stray = lists.without(lists.keys(results), lists.joined(names, { "shots" }))[1]
  if stray ~= nil then
    failure.bad_data("a reading here is %s, with no %s", table.concat(names, ", "), check.describe(stray))
  end
  local one = {
    reading = lists.map(kind.channels, function(name) return number(name, results[name]) end),
    error = kind.has_errors and number("error", results.error) or nil,
    shots = number("shots", results.shots or shots or 1),
  }
  readings.check(kind, one)
  return one
end

---@param kind qhi.ReadingKind
---@param pooled qhi.Pooled
---@return table<string, number> results by channel, with `error` if it is stated
function readings.keyed(kind, pooled)
  local results = { error = pooled.error }
  for k, value in ipairs(pooled.reading or {}) do
    results[kind.channels[k]] = value
  end
  return results
end

---A reading is of one site, whose levels its channels must be.
---@param kind qhi.ReadingKind
---@param setting string
---@param levels integer[]
---@return integer site
function readings.site(kind, setting, levels)
  local site = setting:find "[XYZ]"
  if not site or setting:find("[XYZ]", site + 1) then
    failure.bad_data("a signal is of one site, but the setting is %s: write I for the others, as in --setting %s",
      setting, "Z" .. ("I"):rep(#levels - 1))
  end
  local highest = kind.observation == "populations" and kind.channels[#kind.channels]
  if highest and tonumber(highest:sub(2)) >= levels[site] then
    failure.bad_data("there is a column %s, but site %d has %d levels. A protocol gives it more with `levels`", highest,
      site, levels[site])
  end
  return site --[[@as integer]]
end

return readings
