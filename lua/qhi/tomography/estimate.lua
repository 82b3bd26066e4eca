-- The record that every method fills in. results/fit.lua makes it print and compare, and formats/save.lua save.
local core = require "qhi.core"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local estimates = {}

-- A reference of more terms than this, as a chip has, is only said to have been given.
local MOST_DESCRIBED = 256

---@class qhi.WorstCircuit: qhi.Circuit
---@field nsigma number

---@class qhi.Goodness
---@field deviance number
---@field dof integer the deviance to expect from shot noise
---@field nsigma number
---@field misses_calibration boolean? it is the calibration points of a signal that make it poor
---@field widened number the factor on the errors: 1 unless the fit is poor
---@field worst qhi.WorstCircuit[]
---@field parts qhi.GoodnessPart[]? of each data set of a joint fit

---@class qhi.FittedProtocol
---@field name string?
---@field levels integer[]
---@field columns table<string, qhi.ColumnUnit>
---@field clock qhi.Clock?
---@field wants_offset boolean? whether an offset passes over the scripts that have a parameter in its place
---@field circuits integer?

---@class qhi.Fit
---@field method "ml"|"tso"|"local"
---@field dimension integer absent past 20 qubits
---@field qubits integer? these two are of the local method
---@field chip qhi.Chip?
---@field time number the shortest above 0
---@field times number[]
---@field terms qhi.Terms
---@field H qhi.Matrix? these four are absent from a fit of named terms
---@field U qhi.Matrix?
---@field levels number[]?
---@field spacings number[]?
---@field errors qhi.Terms?
---@field spacing_errors number[]?
---@field covariance qhi.Matrix?
---@field parameters string[]? the terms in the order of the covariance
---@field full_covariance qhi.FullCovariance? over the terms, the effects and the readout
---@field noise qhi.Noise?
---@field noise_errors qhi.NoiseErrors?
---@field goodness qhi.Goodness?
---@field converged boolean?
---@field rivals { terms: qhi.Terms, deviance: number? }[] other Hamiltonians that fit about as well
---@field effects qhi.EffectValue[]?
---@field coherence qhi.Coherence[]?
---@field signals qhi.SignalFit[]? for each data set that holds readings
---@field unread integer[]? qubits that no circuit read
---@field definitions table<string, qhi.Terms>? of the terms that the user named
---@field known qhi.Terms? the part of H that was given
---@field unit qhi.Unit? of time
---@field protocol qhi.FittedProtocol?
---@field units table<string, string>? of a protocol's parameters, which are in `terms`
---@field derived table<string, { value: number, error: number?, unit: string? }>?
---@field curves qhi.StoredPanel[]? see results/curves, which makes them when they are first wanted
---@field missing qhi.Missing?
---@field stray qhi.Stray?
---@field drift qhi.Drift[]? of each data set whose repeats disagree
---@field warnings qhi.Warning[]
---@field notes string[]
---@field options table<string, string|number|boolean> what qhi.identify was given
estimates.methods = {}
estimates.META = { __name = "qhi.fit", __index = estimates.methods }

---@param method string
---@param dimension integer
---@param time number
---@param terms qhi.Terms
---@return qhi.Fit
function estimates.named(method, dimension, time, terms)
  return setmetatable({ method = method, dimension = dimension, time = time, terms = terms, warnings = {}, notes = {},
    rivals = {} },
    estimates.META)
end

---@param method string
---@param H qhi.Matrix traceless
---@param time number
---@param levels number[]? with U, if they are at hand
---@param U qhi.Matrix?
---@return qhi.Fit
function estimates.dense(method, H, time, levels, U)
  local fit = estimates.named(method, H:size(), time, core.matrix_to_terms(H))
  fit.H, fit.U, fit.levels, fit.spacings = H, U or core.propagator(H, time), levels or core.eigh(H), {}
  for k = 2, fit.dimension do
    fit.spacings[k - 1] = fit.levels[k] - fit.levels[k - 1]
  end
  return fit
end

---@param dimension integer
---@return string
function estimates.identity_name(dimension)
  return dimension & (dimension - 1) == 0 and ("I"):rep(math.tointeger(math.log(dimension, 2))) or "I"
end

---From the traceless gauge to the paper's, which fixes the lowest level.
---@param fit qhi.Fit
---@param ground number
function estimates.shift_ground(fit, ground)
  local shift = ground - fit.levels[1]
  fit.H = fit.H + core.identity(fit.dimension) * shift
  fit.U = fit.U * { math.cos(shift * fit.time), -math.sin(shift * fit.time) }
  fit.terms[estimates.identity_name(fit.dimension)] = shift
  for k, level in ipairs(fit.levels) do
    fit.levels[k] = k == 1 and ground or level + shift
  end
end

---@param value any
---@return boolean
local function is_list_of_names(value)
  return type(value) == "table"
    and #lists.filter(value, function(entry) return type(entry) == "string" end) == #lists.keys(value)
end

---The options in a form that can be saved and shown.
---@param options qhi.IdentifyOptions
---@return table<string, string|number|boolean>
function estimates.describe_options(options)
  local described = {}
  for key, value in pairs(options) do
    if (key == "terms" or key == "effects") and is_list_of_names(value) then
      value = #value > 0 and table.concat(value, ",") or "none"
    elseif key == "reference" and hamiltonian.is_terms(value) and #lists.keys(value) <= MOST_DESCRIBED then
      local parts = {}
      for k, name in ipairs(text.sorted_keys(value)) do
        parts[k] = name .. "=" .. text.number(value[name])
      end
      value = table.concat(parts, ",")
    elseif key == "protocol" and type(value) == "table" and value.name then
      value = value.name
    elseif type(value) == "table" or type(value) == "userdata" then
      value = "given"
    end
    if key ~= "progress" and key ~= "threads" then
      described[key] = value
    end
  end
  return described
end

return estimates
