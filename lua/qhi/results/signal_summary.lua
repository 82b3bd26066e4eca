-- A fit's signals in words: the level of each state and the noise, in the signal's own unit.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local signal_summary = {}

local SOURCES = { errors = "as stated", repeats = "from the repeats", residuals = "from the residuals" }

---@param signal qhi.SignalFit
---@return string
local function unit_of(signal)
  if signal.observation == "photons" then
    return signal.reference and " of the reference" or " photons a shot"
  end
  return signal.unit and " " .. signal.unit or ""
end

---@param signal qhi.SignalFit
---@return string
local function levels_of(signal)
  local said = lists.map(signal.levels, function(level, state)
    local parts = lists.map(level, function(value, channel)
      return figures.concise(value, signal.level_errors and signal.level_errors[state][channel])
    end)
    return ("|%d> %s"):format(state - 1, parts[2] and "(" .. table.concat(parts, ", ") .. ")" or parts[1])
  end)
  local names = signal.levels[1][2] and table.concat(signal.channels, ", ") .. ": " or ""
  return names .. table.concat(said, ", ") .. unit_of(signal)
    .. (signal.calibrated and ", with calibration points" or "")
end

---@param fit qhi.Fit
---@return string[] lines
function signal_summary.lines(fit)
  local lines, is_said = {}, {}
  for _, signal in ipairs(fit.signals or {}) do
    local levels = (fit.noise.readout[2] and ("site %d: "):format(signal.site) or "") .. levels_of(signal)
    lines[#lines + 1], is_said[levels] = not is_said[levels] and levels or nil, true
    if signal.noise then
      lines[#lines + 1] = ("noise%s %s%s a %s, %s"):format(fit.signals[2] and " of data set " .. signal.set or "",
        text.format("%.3g", signal.noise), unit_of(signal), signal.has_shots and "shot" or "reading",
        SOURCES[signal.noise_from])
    end
  end
  return lines
end

---@param fit qhi.Fit
---@return boolean whether no data set is of counts, so that there is no readout error to tell of
function signal_summary.replaces_readout(fit)
  return fit.signals ~= nil and not fit.signals[1].beside_counts
end

---@param fit qhi.Fit
---@return boolean whether the fit test had no noise to go by, and compared neighbouring residuals
function signal_summary.is_serial(fit)
  return signal_summary.replaces_readout(fit)
    and not lists.find(fit.signals, function(signal) return signal.noise_from ~= "residuals" end)
end

return signal_summary
