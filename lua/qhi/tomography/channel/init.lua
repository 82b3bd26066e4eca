-- What the device did, as a general channel: the paper's Problems 1 and 2.
local Channel = require "qhi.tomography.channel.class"
local check = require "qhi.base.check"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local forms = require "qhi.tomography.channel.forms"
local leaks = require "qhi.experiment.leaks"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local measured = require "qhi.tomography.channel.measured"
local nearest = require "qhi.tomography.channel.nearest"
local Progress = require "qhi.base.progress"
local readout = require "qhi.tomography.channel.readout"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local NAME = "qhi.channel"

-- The true channel is physical, so the projection moves the estimate by less than the noise in it. Even one qubit's
-- noise is twice its usual size only once in a thousand runs.
local MOST_MOVE_OVER_NOISE = 2

-- The regression's share of the time, for `progress`.
local REGRESSION_SHARE = 0.3

---@class qhi.ChannelOptions
---@field time number? which of several
---@field readout qhi.Readout|qhi.Readout[]|nil to undo, or one matrix for all outcomes; by default from time 0
---@field matrix string? what kind the given matrix is; "choi" if absent
---@field convention string? of a matrix from elsewhere
---@field tolerance number? on ||Tr_1 X - I||; 1e-8 if absent
---@field project boolean? false keeps the linear estimate
---@field threads integer?
---@field progress qhi.ProgressCallback?

---@param linear qhi.Matrix
---@param project function from qhi.tomography.channel.nearest
---@param options qhi.ChannelOptions
---@param progress qhi.Progress
---@return qhi.Channel
local function new(linear, project, options, progress)
  linear = (linear + linear:dagger()) / 2
  local made = setmetatable({ dimension = forms.dimension(linear), time = options.time or 1, distance = 0, leakage = 0,
    linear = linear, process = linear, notes = {}, warnings = {} }, Channel)
  if options.project ~= false then
    local factor = project(linear, options.tolerance or 1e-8, progress)
    made.process = factor * factor:dagger()
    made.distance = (made.process - linear):norm()
    made.kraus, made.weights = nearest.kraus(factor, made.dimension)
  end
  made.best = made.process
  return made
end

---@param made qhi.Channel
---@param doubt string?
local function warn(made, doubt)
  made.warnings[#made.warnings + 1] = doubt and { code = "not_physical", message = doubt }
end

---@param source qhi.Counts
---@param options qhi.ChannelOptions
---@return qhi.Channel
local function from_counts(source, options)
  forms.check_size(source.dimension)
  local time, progress = counts.one_time(source, options.time, NAME), Progress.new(options.progress)
  local correction, has_leaks = readout.of(source, time, options.readout, NAME), leaks.totals(source, time) ~= nil
  local estimate = measured.new(source, time, correction, progress:part(0, REGRESSION_SHARE), options.threads)
  local made = new(forms.from_ptm(estimate.transfer), has_leaks and nearest.leaking or nearest.preserving, options,
    progress:part(REGRESSION_SHARE, 1))
  made.time, made.unit, made.measured, made.readout = time, source.unit, estimate, correction.by_qubit
  made.warnings = lists.copy(source.warnings or {})
  made.notes = lists.filter(source.notes or {}, function(note) return note ~= counts.NO_TIME end)
  table.insert(made.notes, correction.note)
  warn(made, correction.doubt)
  if has_leaks then
    made.leakage = math.max(0, math.min(1, 1 - estimate.transfer:get(1, 1)))
    table.insert(made.notes, "Shots that leaked count against the fidelity, so this channel does not keep the trace.")
  end
  local noise = estimate.errors:norm()
  if made.distance <= MOST_MOVE_OVER_NOISE * noise then
    made.best = made.linear
  else
    warn(made, ("no channel gives these counts: the nearest is %s times as far as shot noise explains. The fidelities"
      .. " are that one's, with wider errors. Look for drift, and for errors in the probes and settings")
      :format(text.format("%.3g", made.distance / noise)))
  end
  return made
end

---@param source qhi.MatrixLike|{ kraus: qhi.MatrixLike[] }
---@param options qhi.ChannelOptions
---@return qhi.Channel
local function from_matrices(source, options)
  local given
  if type(source) == "table" and source.kraus then
    given = forms.read_kraus(source.kraus, NAME)
  else
    source = matrix.from(source, NAME)
    check.number(source:norm(), NAME .. ": the norm of the matrix")
    given = forms.read(source, options.matrix or "choi", options.convention)
  end
  local made = new(given.process, nearest.preserving, options, Progress.new(options.progress))
  warn(made, given.doubt(made.distance))
  return made
end

---@param options qhi.ChannelOptions?
---@return qhi.ChannelOptions
local function check_options(options)
  options = check.options(options, NAME,
    { "time", "readout", "matrix", "convention", "tolerance", "project", "threads", "progress" })
  check.number(options.time == nil and 1 or options.time, NAME .. ": time", 0)
  check.one_of(options.matrix or "choi", NAME .. ": matrix", forms.NAMES)
  check.one_of(options.convention or "paper", NAME .. ": convention", forms.CONVENTIONS)
  check.number(options.tolerance or 1e-8, NAME .. ": tolerance", 1e-12, 0.1)
  check.optional(options.project, NAME .. ": project", "boolean")
  check.threads(options, NAME)
  return options
end

---@param source qhi.Counts|qhi.MatrixLike|{ kraus: qhi.MatrixLike[] }
---@param options qhi.ChannelOptions?
---@return qhi.Channel
local function channel(source, options)
  options = check_options(options)
  if check.class(rows.refuse(source, NAME)) == "qhi.chip_counts" then
    forms.check_size(2 ^ source.qubits)
  elseif check.class(source) ~= "qhi.counts" then
    if options.readout ~= nil then
      failure.mistake(NAME .. ": readout needs counts, and this is a matrix")
    end
    return Progress.run_sliced(options, NAME, nil, function(sliced) return from_matrices(source, sliced) end)
  elseif options.matrix then
    failure.mistake(NAME .. ": matrix says how to read a matrix, and these are counts")
  end
  return Progress.run_sliced(options, NAME, source, function(sliced) return from_counts(source, sliced) end)
end

return channel
