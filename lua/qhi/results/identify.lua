-- From counts to a Hamiltonian, or to the parameters of a protocol.
local bootstrap = require "qhi.results.bootstrap"
local check = require "qhi.base.check"
local chip = require "qhi.chip"
local choice = require "qhi.chip.choice"
local counts = require "qhi.experiment.counts"
local doubts = require "qhi.results.doubts"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local likelihood = require "qhi.likelihood"
local lists = require "qhi.base.lists"
local of_protocol = require "qhi.results.of_protocol"
local Progress = require "qhi.base.progress"
local requests = require "qhi.results.request"
local rows = require "qhi.experiment.rows"
local signal_sources = require "qhi.likelihood.model.signal.sources"
local stray = require "qhi.results.stray"
local tso = require "qhi.tomography.tso"
local warnings = require "qhi.tomography.warnings"

---@type table<string, fun(data: qhi.Counts, request: qhi.Request): qhi.Fit, qhi.Replicator?>
local METHODS = {
  -- Regress each output state, assemble the process matrix, take its leading eigenvector, then the polar factor of
  -- that, then the Schur logarithm.
  tso = tso.identify,
  -- Start from there, or from a scan's frequencies, and maximise the likelihood of H, the noise and the effects.
  ml = likelihood.identify,
  -- Fit the mean sign of each qubit and each edge, which depends only on the terms in its light cone.
  ["local"] = chip.identify,
}

---@param data qhi.Counts|qhi.WithColumns[] plain counts, or data sets with their protocols
---@param options qhi.IdentifyOptions
---@param request qhi.Request
---@return qhi.Fit
local function fit_as_requested(data, options, request)
  local fit, replicator = METHODS[request.method](data, request)
  if request.bootstrap then
    bootstrap(fit, replicator or tso.replicator(fit, data, request), request)
  end
  if request.ground then
    estimates.shift_ground(fit, request.ground)
  end
  if request.compiled then
    of_protocol.complete(fit, data, request)
  else
    fit.unit, fit.times = data.unit, request.times
  end
  fit.options = estimates.describe_options(options)
  local sources = request.compiled and data or { data }
  for _, source in ipairs(sources) do
    warnings.inherit(fit, source)
  end
  doubts.warn_of_drift(fit, sources)
  doubts.warn_of_missing(fit)
  return fit
end

---@param data qhi.Counts|qhi.WithColumns[]
---@param options qhi.IdentifyOptions
---@param method string
---@return qhi.Fit
local function fit_by(data, options, method)
  local request = requests.new(data, options, method)
  local fit = fit_as_requested(data, options, request)
  if method == "ml" then
    local again = lists.merged(options,
      { progress = options.progress and function(_, stage) request.whole_progress:report(0, stage) end })
    again.bootstrap = options.drop_stray and options.bootstrap or nil
    local found, without = stray.find(fit, data,
      function(rest) return fit_as_requested(rest, again, requests.new(rest, again, method)) end)
    if found and without then
      fit = doubts.with_stray(fit, without, found, options.drop_stray, request.compiled and data[1].protocol)
    end
  end
  request.whole_progress:report(1, "done")
  return fit
end

---@param measured qhi.Counts|qhi.TypedCounts
---@param options qhi.IdentifyOptions?
---@return qhi.Fit
local function identify(measured, options)
  options = check.options(options, "qhi.identify", requests.OPTIONS)
  if rows.is(measured) and measured.observation and not measured.protocol and options.protocol == nil then
    measured, options = signal_sources.with_terms(measured --[[@as qhi.WithColumns]], options, "qhi.identify")
  end
  local sources = of_protocol.sources(measured, options)
  if sources then
    sources = lists.joined(table.unpack(lists.map(sources, signal_sources.by_site)))
    check.one_of(options.method == nil and "ml" or options.method, "qhi.identify: method", { "ml" })
    return Progress.run_sliced(options, "qhi.identify", sources[1],
      function(sliced) return fit_by(sources, sliced, "ml") end)
  end
  if rows.is(measured) and not measured.observation then
    failure.mistake(("qhi.identify: these counts have the columns %s, so they need their protocol")
      :format(table.concat(measured.column_names, ", ")))
  end
  local data = counts.storage(measured) and measured or counts.from(measured, "qhi.identify: counts")
  ---@cast data qhi.Counts
  return Progress.run_sliced(options, "qhi.identify", data, function(sliced)
    return choice.run(data, sliced, "qhi.identify", function(method) return fit_by(data, sliced, method) end)
  end)
end

return identify
