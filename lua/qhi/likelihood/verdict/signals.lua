-- What a fit says of each signal: its levels and its noise, in the signal's own unit.
local detectors = require "qhi.likelihood.model.signal.detectors"
local lists = require "qhi.base.lists"

local signals = {}

---An entry of fit.signals, for one data set.
---@class qhi.SignalFit
---@field set integer the number of the data set
---@field beside_counts boolean? whether another data set holds counts
---@field site integer
---@field observation qhi.ObservationKind
---@field channels string[] those of the data
---@field unit string?
---@field levels number[][] by state, then channel. Those of photons are for each shot, or each photon of the reference
---@field level_errors number[][]?
---@field reference number? its photons in a shot
---@field noise number? of one shot, or of a reading that states no shots, along the line between the levels
---@field has_shots boolean? whether any reading states them
---@field noise_from "errors"|"repeats"|"residuals"|"photons"
---@field calibrated boolean whether there were calibration points

---@param detector qhi.Detector
---@param value_of fun(level: qhi.Parameter, channel: integer): number
---@return number[][]
local function by_state(detector, value_of)
  return lists.map(detector.levels[1], function(_, state)
    return lists.map(detector.levels, function(levels, channel) return value_of(levels[state], channel) end)
  end)
end

---@param signal qhi.Signal
---@return number? noise of a typical row's single shot
local function noise_of(signal)
  local noise = signal.noise
  local rows = signal.source.rows
  if noise.from == "photons" then
    return nil
  elseif noise.from == "errors" then
    return math.sqrt(lists.sum(rows, function(row) return row.error ^ 2 * row.shots end) / #rows)
  end
  local shape = noise.shapes and lists.sum(noise.shapes) / #noise.shapes or 1
  return signal.detector.scale * math.sqrt(noise.variances[1] * shape / noise.allowance)
end

---@param source qhi.WithColumns
---@return number
local function reference_rate(source)
  return lists.sum(source.rows, function(row) return row.reading[2] end)
    / lists.sum(source.rows, function(row) return row.shots end)
end

---@param inquiry qhi.Inquiry
---@return qhi.SignalFit[]? nil if every data set is of counts
function signals.entries(inquiry)
  local problem, x, information = inquiry.problem, inquiry.point.x, inquiry.information
  local inverse = problem.levels[1] and information and information:inverse(inquiry.unknown)
  local entries = lists.map(problem.sets, function(set, k)
    local signal = set.signal
    if not signal then
      return nil
    end
    local detector, source = signal.detector, signal.source
    return {
      set = k, beside_counts = lists.find(problem.sets, function(other) return not other.signal end) and true,
      reference = detector.has_reference and reference_rate(source) or nil,
      has_shots = lists.find(source.rows, function(row) return row.shots ~= (row.repeats or 1) end) and true,
      site = detector.site, observation = source.observation, channels = source.channels, unit = source.signal_unit,
      levels = by_state(detector, function(level, c) return detector.centres[c] + detector.scale * x[level.index] end),
      level_errors = inverse and information and by_state(detector, function(level)
        return detector.scale * inquiry.widened * inverse.sigmas[information.place[level]]
      end) or nil,
      noise = noise_of(signal), noise_from = signal.noise.from, calibrated = source.calibration ~= nil,
    }
  end)
  return entries[1] and entries
end

---@param problem qhi.Problem
---@param a qhi.Point
---@param b qhi.Point
---@return boolean whether they disagree on which end of some signal is |0>
function signals.are_swapped(problem, a, b)
  return lists.find(problem.sets, function(set)
    return set.signal and detectors.are_swapped(set.signal.detector, a.x, b.x)
  end) ~= nil
end

return signals
