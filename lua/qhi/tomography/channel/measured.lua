-- The linear estimate of a channel from counts, and its shot noise. Unlike the projection, it has no bias.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local readout = require "qhi.tomography.channel.readout"
local stages = require "qhi.tomography.stages"

local measured = {}

---The normal quantile of a 95% interval.
measured.SIGMAS = 1.959964

---@class qhi.MeasuredChannel
---@field transfer qhi.Matrix
---@field errors qhi.Matrix of each entry, from the shots of the channel and of the calibration
---@field readout qhi.ChannelReadout
---@field private regression qhi.ChannelRegression
---@field private slopes qhi.Matrix[] of the transfer matrix, in each chance that the calibration measured
local Measured = {}
Measured.__index = Measured

---@param counts qhi.Counts
---@param time number
---@param correction qhi.ChannelReadout
---@param progress qhi.Progress
---@return qhi.MeasuredChannel
local function regress(counts, time, correction, progress)
  local steps = 2 + #correction.chances
  progress:report(0, "regression")
  local regression = core.channel_regression(counts, time)
  progress:report(1 / steps, "regression")
  local transfer, errors = regression:transfer(correction.assignment, true)
  local slopes = {}
  for k, chance in ipairs(correction.chances) do
    progress:report((1 + k) / steps, "readout")
    slopes[k] = (regression:transfer(chance.nudged) - transfer) / readout.NUDGE
    errors = core.in_quadrature(errors, slopes[k] * math.sqrt(chance.variance))
  end
  return setmetatable({ transfer = transfer, errors = errors, readout = correction, regression = regression,
    slopes = slopes }, Measured)
end

---@param counts qhi.Counts
---@param time number
---@param correction qhi.ChannelReadout
---@param progress qhi.Progress
---@param threads integer?
---@return qhi.MeasuredChannel
function measured.new(counts, time, correction, progress, threads)
  local found, failed = failure.attempt(regress, counts, time, correction, progress)
  if failed and failed.code == "incomplete" then -- the paper's steps fail too, and name the circuit to add
    stages.process_matrix(counts.probes, stages.lre(counts, { time = time, threads = threads }))
  end
  return found or error(failed)
end

---@param self qhi.MeasuredChannel
---@param functional qhi.Matrix
---@return qhi.Cumulants
local function cumulants_of(self, functional)
  local sum = self.regression:cumulants(self.readout.assignment, functional)
  for k, chance in ipairs(self.readout.chances) do
    local slope = core.inner(functional, self.slopes[k])
    sum.variance = sum.variance + slope ^ 2 * chance.variance
    sum.pseudo_variance = sum.pseudo_variance + slope ^ 2 * chance.variance
    sum.skew = sum.skew + slope ^ 3 * chance.skew
  end
  return sum
end

---How far the true value of the sum of functional[i][j] R[i][j] may lie from the estimate.
---A good gate is known from a few wrong shots, or none, so the variance depends on the true value: a step x from the
---estimate, it is variance + x skew / variance. The interval holds every x within SIGMAS of that, as Wilson's does.
---@param functional qhi.Matrix
---@return number sigma the longer side of the interval of one sigma
---@return number low the step to the lower end of the 95% interval
---@return number high
function Measured:spread(functional)
  local sum = cumulants_of(self, functional)
  local growth = sum.pseudo_variance > 0 and sum.skew / sum.pseudo_variance or 0
  local function ends(sigmas)
    local centre = sigmas ^ 2 * growth / 2
    local half = math.sqrt(sigmas ^ 2 * sum.variance + centre ^ 2)
    return centre - half, centre + half
  end
  local below, above = ends(1)
  return math.max(-below, above), ends(measured.SIGMAS)
end

return measured
