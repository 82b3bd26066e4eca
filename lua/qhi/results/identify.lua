-- From counts to a Hamiltonian.
local bootstrap = require "qhi.results.bootstrap"
local check = require "qhi.base.check"
local chip = require "qhi.chip"
local chip_counts = require "qhi.experiment.chip_counts"
local choice = require "qhi.chip.choice"
local counts = require "qhi.experiment.counts"
local estimates = require "qhi.tomography.estimate"
local likelihood = require "qhi.likelihood"
local Progress = require "qhi.base.progress"
local requests = require "qhi.results.request"
local tso = require "qhi.tomography.tso"
local warnings = require "qhi.tomography.warnings"

local METHODS = {
  -- Regress each output state, assemble the process matrix, take its leading eigenvector, then the polar factor of
  -- that, then the Schur logarithm.
  tso = tso.identify,
  -- Start from there, or from a scan's frequencies, and climb the likelihood of H, the noise and the effects together.
  ml = likelihood.identify,
}

---@param data qhi.Counts
---@param options qhi.IdentifyOptions
---@return qhi.Fit
local function fit_of(data, options)
  local of_chip = choice.locally(data, options, function() return chip.identify(data, options) end)
  if of_chip then
    of_chip.options = estimates.describe_options(options)
    return of_chip
  end
  local request = requests.new(data, choice.without_graph(data, options, "qhi.identify"))
  local fit, replicator = METHODS[request.method](data, request)
  if request.bootstrap then
    bootstrap(fit, replicator or tso.replicator(fit, data, request), request)
  end
  if request.ground then
    estimates.shift_ground(fit, request.ground)
  end
  fit.unit = data.unit
  fit.times, fit.options = request.times, estimates.describe_options(options)
  warnings.inherit(fit, data)
  request.whole_progress:report(1, "done")
  return fit
end

---@param measured qhi.Counts|qhi.TypedCounts
---@param options qhi.IdentifyOptions?
---@return qhi.Fit
local function identify(measured, options)
  options = check.options(options, "qhi.identify", requests.OPTIONS)
  local data = chip_counts.is(measured) and measured or counts.from(measured, "qhi.identify: counts")
  return Progress.run_sliced(options, "qhi.identify", data, function(sliced) return fit_of(data, sliced) end)
end

return identify
