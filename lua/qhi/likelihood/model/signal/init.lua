-- The readings of one data set, as the likelihood sees them. Their noise may have to be found from the fit itself, so
-- a signal has a present noise, which the search replaces as it learns more.
local core = require "qhi.core"
local detectors = require "qhi.likelihood.model.signal.detectors"
local fit_test = require "qhi.likelihood.model.fit_test"
local gaussian = require "qhi.likelihood.model.signal.gaussian"
local lists = require "qhi.base.lists"
local photons = require "qhi.likelihood.model.signal.photons"

local signals = {}

---@class qhi.Signal
---@field source qhi.WithColumns whose rows all have a reading
---@field detector qhi.Detector
---@field noise qhi.SignalNoise
---@field values number[] these four are gaussian.lua's: each row's channels inside the fit
---@field weights number[] of each row
---@field least_variance number
---@field chains qhi.Chain[]?
---@field squared_swing number? photons.lua's
---@field private law table one of those two modules
---@field private observed qhi.Observation?
local Signal = {}
Signal.__index = Signal

---@class qhi.SignalTest
---@field deviance number at the present noise
---@field dof number
---@field nsigma number
---@field row_squares number[] each row's part of the deviance
---@field calibration_deviance number
---@field calibration_sigmas number

---@param source qhi.WithColumns
---@param detector qhi.Detector
---@return qhi.Signal
function signals.new(source, detector)
  local law = source.observation == "photons" and photons or gaussian
  local signal = setmetatable({ source = source, detector = detector, law = law }, Signal)
  law.prepare(signal)
  return signal
end

---@return qhi.Observation
function Signal:observation()
  self.observed = self.observed or core.observation(self.law.observation(self))
  return self.observed
end

---@param noise qhi.SignalNoise
function Signal:set_noise(noise)
  self.observed = noise == self.noise and self.observed or nil
  self.noise = noise
end

---@param predicted number[] each row's channels
---@param x number[]
---@param taken number the degrees of freedom that the fit takes from these rows, beside the levels
---@return qhi.SignalNoise
function Signal:estimate_noise(predicted, x, taken)
  return self.law.estimate(self, predicted, x, taken)
end

---What the search expects of a row: the shots that would show the qubit's population as well as it does.
---@param row integer
---@return number
function Signal:worth_in_shots(row)
  return 1 / (4 * self.law.variance(self, row))
end

---A calibration point is a reading of one level alone.
---@return qhi.Prior[]
function Signal:calibration_priors()
  return lists.map(self.source.calibration or {}, function(point, state)
    local means, precision = self.law.calibration(self, point)
    return { parameters = lists.map(self.detector.levels, function(levels) return levels[state].index end),
      means = means, precision = precision }
  end)
end

---A fit that is poor is widened by at least this, since that is how it is known.
local LEAST_WIDENING = 1.01

local MOST_WORST = 5

---@param squares number[]
---@return { row: integer, nsigma: number }[]
local function worst_rows(squares)
  local worst = {}
  for k, square in ipairs(squares) do
    if #worst < MOST_WORST or square > worst[#worst].nsigma ^ 2 then
      worst = lists.sorted(lists.joined(worst, { { row = k, nsigma = math.sqrt(square) } }),
        function(one) return -one.nsigma end)
      worst[MOST_WORST + 1] = nil
    end
  end
  return worst
end

---@param predicted number[]
---@param x number[]
---@param taken number
---@return qhi.Goodness whose worst circuits are given by their `row`
function Signal:goodness(predicted, x, taken)
  local test = self.law.test(self, predicted, x, taken) --[[@as qhi.SignalTest]]
  local dof = math.max(test.dof, 0)
  local found = { deviance = test.deviance, dof = math.floor(dof + 0.5), nsigma = test.nsigma, widened = 1,
    worst = worst_rows(test.row_squares) }
  if self.source.calibration and test.calibration_sigmas > math.max(test.nsigma, fit_test.POOR) then
    found.deviance, found.nsigma = found.deviance + test.calibration_deviance, test.calibration_sigmas
    found.misses_calibration = true
  end
  if found.nsigma > fit_test.POOR then
    found.widened = math.max(LEAST_WIDENING, math.sqrt(found.deviance / math.max(dof, 1)))
  end
  return found
end

---@param sets qhi.DataSet[]
---@return qhi.Prior[] on the levels, at the present noise
function signals.priors(sets)
  local own = lists.filter(sets, function(set) return set.signal end)
  local priors = lists.map(own, function(set) return set.signal:calibration_priors() end)
  for _, detector in ipairs(detectors.among(lists.map(own, function(set) return set.compiled end))) do
    priors[#priors + 1] = detectors.priors(detector)
  end
  return lists.joined(table.unpack(priors))
end

---A gain in deviance is worth less where the variance was estimated, since noise alone then often seems to gain more.
---@param sets qhi.DataSet[]
---@param deviance number that would be enough if the noise were known
---@return number deviance that is as unlikely by chance
function signals.allowing_for_noise(sets, deviance)
  local dof = math.huge
  for _, set in ipairs(sets) do
    dof = math.min(dof, set.signal and set.signal.noise.dof or math.huge)
  end
  return dof < math.huge and dof * (math.exp(math.min(deviance / dof, 50)) - 1) or deviance
end

return signals
