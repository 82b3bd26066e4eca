-- What turns the populations of a site into a reading: one level for each state and each channel. These are fitted in
-- place of a readout error. Data sets that read one site in the same channels and unit share them.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"
local readings = require "qhi.experiment.readings"

local detectors = {}

---Inside the fit a reading is (value - centre) / scale, so that its swing is about 1.
---@class qhi.Detector
---@field site integer
---@field observation qhi.ObservationKind
---@field channels string[] that have levels, so not the reference of photons
---@field has_reference boolean
---@field titles string[] of those channels, with their unit, so that another fit knows them again
---@field centres number[] by channel
---@field scale number
---@field levels qhi.Parameter[][] by channel, then state

---In swings of the data. A scan that hardly moves the qubit would otherwise let the levels run off without end.
local FARTHEST, VAGUE = 1e3, 30

---A higher state may be all but empty, and its level is then only known to be of the size of the others'.
local HIGHER_STATE = 3

---Populations that were corrected for readout are this near to the true ones.
local CORRECTED = 0.1

---@param source qhi.WithColumns
---@return integer
local function site_of(source)
  return readings.site(source, source.rows[1].setting, source.levels)
end

---@param sources qhi.WithColumns[]
---@return qhi.Pooled[]
local function all_readings(sources)
  local all = {}
  for _, source in ipairs(sources) do
    all = lists.joined(all, source.rows, source.calibration or {})
  end
  return all
end

---A sine that swings by 1 has the variance 1 / 8.
---@param all qhi.Pooled[]
---@param channels integer
---@return number[] centres
---@return number scale
local function moments(all, channels)
  local centres, squares = {}, 0
  for c = 1, channels do
    centres[c] = lists.sum(all, function(one) return one.reading[c] end) / #all
    squares = squares + lists.sum(all, function(one) return (one.reading[c] - centres[c]) ^ 2 end)
  end
  if squares <= #all * (1e-14 * centres[1]) ^ 2 then
    failure.raise("no_signal", "every reading is the same")
  end
  return centres, math.sqrt(8 * squares / #all)
end

---@param all qhi.Pooled[]
---@param has_reference boolean
---@return number photons for each shot, or for each of the reference
local function mean_rate(all, has_reference)
  local photons = lists.sum(all, function(one) return one.reading[1] end)
  local exposure = lists.sum(all, function(one) return has_reference and one.reading[2] or one.shots end)
  if photons == 0 or exposure == 0 then
    failure.raise("no_signal", photons == 0 and "no photon was counted" or "the reference has no photons")
  end
  return photons / exposure
end

---@param detector qhi.Detector
---@param channel integer
---@param state integer from 0
---@return qhi.Parameter
local function new_level(detector, channel, state)
  local level = { kind = "level", on = detector.site, role = "fitted", is_linear = true, value = 0, lower = -FARTHEST,
    upper = FARTHEST, centre = detector.centres[channel], swing = detector.scale,
    part = ("%s of %d"):format(detector.titles[channel], state) }
  if detector.observation == "photons" then
    level.value, level.lower, level.gain = 1, 0, detector.scale
  elseif detector.observation == "populations" then
    level.value = detector.channels[channel] == "p" .. state and 1 or 0
  end
  return level
end

---@param sources qhi.WithColumns[] of one kind and one site
---@return qhi.Detector
local function new_detector(sources)
  local first, all = sources[1], all_readings(sources)
  local detector = { site = site_of(first), observation = first.observation, levels = {},
    channels = lists.without(first.channels, { "reference" }), has_reference = first.channels[2] == "reference" }
  local unit = detector.has_reference and " over the reference" or first.signal_unit and " in " .. first.signal_unit
  detector.titles = lists.map(detector.channels, function(channel) return channel .. (unit or "") end)
  local states = first.levels[detector.site]
  if states > noise.MOST_DIGITS then
    failure.raise("too_large", ("a signal is limited to a site of %d levels"):format(noise.MOST_DIGITS))
  end
  detector.centres, detector.scale = lists.map(detector.channels, function() return 0 end), 1
  if first.observation == "photons" then
    detector.scale = mean_rate(all, detector.has_reference)
  elseif first.observation ~= "populations" then
    detector.centres, detector.scale = moments(all, #detector.channels)
  end
  for channel in ipairs(detector.channels) do
    detector.levels[channel] = {}
    for state = 0, states - 1 do
      detector.levels[channel][state + 1] = new_level(detector, channel, state)
    end
  end
  return detector
end

---@param sources qhi.WithColumns[]
---@return table<integer, qhi.Detector> by data set; one of counts has none
function detectors.of(sources)
  local keys, sharing, made, by_set = {}, {}, {}, {}
  for k, source in ipairs(sources) do
    if source.observation then
      keys[k] = ("%d %s %s"):format(site_of(source), table.concat(source.channels, " "), source.signal_unit)
      sharing[keys[k]] = lists.joined(sharing[keys[k]] or {}, { source })
    end
  end
  for k, key in pairs(keys) do
    made[key] = made[key] or new_detector(sharing[key])
    by_set[k] = made[key]
  end
  return by_set
end

---@param sets qhi.CompiledRows[]
---@return qhi.Detector[] each once
function detectors.among(sets)
  local is_listed = {}
  return lists.map(sets, function(set)
    local is_new = set.detector and not is_listed[set.detector]
    is_listed[set.detector or false] = true
    return is_new and set.detector or nil
  end)
end

---@param detector qhi.Detector
---@return qhi.Parameter[] channel by channel
function detectors.levels(detector)
  return lists.joined(table.unpack(detector.levels))
end

---@param detector qhi.Detector
---@param levels integer[] of each site
---@return integer[] digits it tells all the states of its own site apart, and reads no other
function detectors.digits(detector, levels)
  return lists.map(levels, function(count, site) return site == detector.site and count or 1 end)
end

---What is known of the levels before any reading, once they have their places in the table.
---@param detector qhi.Detector
---@return qhi.Prior[]
function detectors.priors(detector)
  local priors = {}
  for _, levels in ipairs(detector.levels) do
    for place, level in ipairs(levels) do
      local sigma = place > 2 and HIGHER_STATE or VAGUE
      if detector.observation == "populations" then
        sigma = CORRECTED
      end
      table.insert(priors,
        { parameters = { level.index }, means = { level.value }, precision = core.matrix { 1 / sigma ^ 2 } })
    end
  end
  return priors
end

---@param detector qhi.Detector
---@param x number[]
---@return number[] step from the level of |0> to that of |1>, by channel
function detectors.swing(detector, x)
  return lists.map(detector.levels, function(levels) return x[levels[2].index] - x[levels[1].index] end)
end

---Whether two points differ in which end of the swing is |0>.
---@param detector qhi.Detector
---@param a number[]
---@param b number[]
---@return boolean
function detectors.are_swapped(detector, a, b)
  local other = detectors.swing(detector, b)
  return lists.sum(detectors.swing(detector, a), function(step, channel) return step * other[channel] end) < 0
end

return detectors
