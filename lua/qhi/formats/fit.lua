-- A fit as JSON: what `qhi identify --json` prints and fit:save writes.
local chip = require "qhi.formats.chip"
local curves = require "qhi.results.curves"
local effects = require "qhi.likelihood.model.effects"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local full_covariance = require "qhi.formats.fit_covariance"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local of_protocol = require "qhi.formats.fit_columns"
local shapes = require "qhi.formats.shape"
local units = require "qhi.base.units"

local format = {}

---A fit is written in the first version that can hold it, so that older releases go on reading those that they know.
local PLAIN_VERSION, VERSION = 1, 2

local KEYS = { H = "hamiltonian", U = "unitary" }

local number_in = shapes.number_in

---@param test fun(value: any): any
---@return fun(value: any): any
local function optional(test)
  return function(value) return value == nil or test(value) end
end

local NUMBER, SIZE = number_in(-1e200, 1e200), number_in(0, 1e200)
local CIRCUIT = { probe = "string", setting = "string", time = optional(NUMBER),
  nsigma = function(value) return not value or NUMBER(value) end }
local TERMS, QUBIT = { by_name = NUMBER }, number_in(1, 1e6, true)
local EFFECT = {
  name = function(name) return effects.named(name) ~= nil end, value = NUMBER, error = optional(SIZE),
  on = optional(function(on) return type(on) == "string" or QUBIT(on) end), with = optional(QUBIT), part = "string?",
  jump = "table?",
}
local COHERENCE = { t1 = optional(SIZE), t1_error = optional(SIZE), t2 = optional(SIZE), t2_error = optional(SIZE),
  t2_star = optional(SIZE), t2_star_error = optional(SIZE) }
local NAMES, MOVED_UNITS = { list = "string" }, { term = true, time = true, rate = true, share = true, number = true }
local DRIFT = { over = "string", labels = { list = "string", least = 2 }, nsigma = NUMBER, is_lost = "boolean?",
  mimics = NAMES, advice = "string?",
  moved = { list = { name = "string", unit = function(unit) return MOVED_UNITS[unit] end, scatter = SIZE,
    repeats = { list = QUBIT, least = 1 }, values = { list = NUMBER }, errors = { list = SIZE } } } }
local SHAPE = {
  drift = { optional = true, list = DRIFT },
  missing = { optional = true, answer = TERMS, errors = TERMS, in_place_of = NAMES, is_enough = "boolean",
    terms = { list = { name = "string", value = NUMBER, error = SIZE, nsigma = NUMBER, alike = NAMES } } },
  stray = { optional = true, circuit = CIRCUIT, nsigma = NUMBER, is_left_out = "boolean", terms = TERMS,
    errors = { optional = true, by_name = SIZE }, coherence = { optional = true, list = COHERENCE } },
  rivals = { optional = true, list = { terms = TERMS, deviance = optional(NUMBER) } },
  effects = { optional = true, list = EFFECT }, coherence = { optional = true, list = COHERENCE },
  unread = { optional = true, list = QUBIT }, unit = optional(function(unit) return units.SECONDS[unit] end),
  definitions = { optional = true, by_name = TERMS }, known = { optional = true, by_name = NUMBER },
  method = function(value) return value == "ml" or value == "tso" or value == "local" end,
  chip = chip.SHAPE, qubits = optional(QUBIT),
  dimension = optional(number_in(2, 1 << 20, true)), time = optional(number_in(1e-100, 1e100)),
  units = { by_name = "string", optional = true }, derived = of_protocol.DERIVED, protocol = of_protocol.PROTOCOL,
  signals = of_protocol.SIGNALS,
  curves = of_protocol.CURVES, times = { list = NUMBER, least = 1, optional = true },
  terms = { by_name = NUMBER }, errors = { by_name = SIZE, optional = true },
  H = "table?", U = "table?", covariance = "table?", parameters = { list = "string", optional = true },
  levels = { list = NUMBER, optional = true }, spacings = { list = NUMBER, optional = true },
  spacing_errors = { list = SIZE, optional = true },
  noise = { optional = true, depolarizing = NUMBER, decay = NUMBER,
    readout = { list = { list = { list = NUMBER, least = 2 }, least = 2 } } },
  noise_errors = { optional = true, depolarizing = optional(SIZE), decay = optional(SIZE),
    readout = { optional = true, list = { list = SIZE } } },
  goodness = { optional = true, deviance = NUMBER, dof = number_in(0, 2 ^ 53, true), nsigma = NUMBER, widened = SIZE,
    parts = { optional = true, list = { name = "string", deviance = NUMBER, dof = number_in(0, 2 ^ 53, true),
      nsigma = NUMBER, disagreement = NUMBER } },
    worst = { list = CIRCUIT } },
  full_covariance = full_covariance.SHAPE,
  converged = "boolean?", warnings = { list = { code = "string", message = "string" } }, notes = { list = "string" },
  options = "table",
}

---@param fields table
---@return table copy that is written as an object even if it is empty
local function as_object(fields)
  return setmetatable(lists.merged(fields), json.OBJECT)
end

---@param fit qhi.Fit
---@param with_covariance boolean
---@param gate qhi.GateFigures? of the fit against a target
---@param is_brief boolean? leaves out the curves and the full covariance
---@return string
function format.write(fit, with_covariance, gate, is_brief)
  local object = lists.merged(gate or {}, { qhi_fit = (fit.protocol or fit.signals) and VERSION or PLAIN_VERSION })
  for field in pairs(SHAPE) do
    object[KEYS[field] or field] = fit[field]
  end
  object.covariance = with_covariance and fit.covariance and { re = fit.covariance:totable().re } or nil
  object.parameters = object.covariance and fit.parameters
  object.full_covariance = not is_brief and fit.full_covariance
    and full_covariance.write(fit.full_covariance, with_covariance) or nil
  object.options, object.terms, object.errors = as_object(fit.options), as_object(fit.terms), fit.errors
    and as_object(fit.errors)
  object.curves = not is_brief and curves.of(fit) or nil
  if fit.protocol then
    object.units, object.derived = as_object(fit.units), as_object(fit.derived or {})
    object.protocol = lists.merged(fit.protocol, { columns = as_object(fit.protocol.columns) })
  end
  object.missing = fit.missing
    and lists.merged(fit.missing, { answer = as_object(fit.missing.answer), errors = as_object(fit.missing.errors) })
  object.stray = fit.stray and lists.merged(fit.stray, { terms = as_object(fit.stray.terms),
    errors = fit.stray.errors and as_object(fit.stray.errors),
    coherence = fit.stray.coherence and lists.map(fit.stray.coherence, as_object) })
  object.noise_errors = fit.noise_errors and as_object(fit.noise_errors)
  object.coherence = fit.coherence and lists.map(fit.coherence, as_object)
  return json.write(object) .. "\n"
end

---@param sound any
---@param path string
local function require_sound(sound, path)
  if not sound then
    failure.bad_data("the saved fit's %s is missing or malformed", path)
  end
end

---The parts that come together must all be there, and of one size.
---@param fit qhi.Fit
local function check_whole(fit)
  require_sound(next(fit.terms) or fit.effects and not fit.H, "terms")
  require_sound(fit.protocol or fit.time, "time")
  require_sound(fit.protocol or fit.times and fit.times[1] >= 0, "times")
  require_sound(not fit.protocol or fit.units and fit.method == "ml" and not fit.H, "units")
  require_sound(of_protocol.are_whole(fit.curves or {}), "curves")
  require_sound(not fit.signals or fit.noise and of_protocol.are_signals_whole(fit.signals), "signals")
  for _, circuit in ipairs(fit.goodness and fit.goodness.worst or {}) do
    require_sound(of_protocol.is_circuit(circuit, fit.protocol), "goodness.worst")
  end
  for _, A in ipairs(fit.noise and fit.noise.readout or {}) do
    require_sound(not lists.find(A, function(row) return #row ~= #A[1] or #row < #A end), "noise.readout")
  end
  require_sound(fit.dimension or fit.protocol or fit.chip and not (fit.H or fit.U), "dimension")
  require_sound(not fit.chip and fit.method ~= "local" or chip.is_whole(fit), "chip")
  for _, entry in ipairs(fit.effects or {}) do
    require_sound(effects.is_whole(entry), "effects")
  end
  for _, entry in ipairs(fit.drift or {}) do
    require_sound(not lists.find(entry.moved, function(moved)
      return #moved.values ~= #moved.repeats or #moved.errors ~= #moved.repeats
        or lists.find(moved.repeats, function(place) return not entry.labels[place] end)
    end), "drift")
  end
  for _, rival in ipairs(fit.rivals or {}) do
    require_sound(not lists.find(lists.keys(rival.terms), function(name) return not fit.terms[name] end), "rivals")
  end
  require_sound(not fit.noise == not fit.goodness, fit.noise and "goodness" or "noise")
  require_sound(not fit.H == not fit.U, fit.H and "unitary" or "hamiltonian")
  require_sound((fit.levels and #fit.levels) == (fit.H and fit.dimension), "levels")
  require_sound((fit.spacings and #fit.spacings) == (fit.H and fit.dimension - 1), "spacings")
  for name in pairs(not fit.protocol and fit.errors and fit.terms or {}) do
    require_sound(fit.errors[name], "errors." .. name)
  end
end

---@param value table
---@param name string
---@param size integer
---@return qhi.Matrix
local function read_matrix(value, name, size)
  local read, made = pcall(matrix.square, value, name, size)
  return read and made or failure.bad_data("the saved fit's %s", made)
end

---@param object table decoded JSON
---@return qhi.Fit
function format.read(object)
  require_sound(type(object.qhi_fit) == "number", "qhi_fit")
  if object.qhi_fit ~= VERSION and object.qhi_fit ~= PLAIN_VERSION then
    failure.bad_data("this fit has format %s, which needs a later qhi", tostring(object.qhi_fit))
  end
  local fit = {}
  for field in pairs(SHAPE) do
    fit[field] = object[KEYS[field] or field]
  end
  local fault = shapes.fault(fit, SHAPE, "")
  require_sound(not fault, fault)
  fit.dimension = fit.dimension and math.tointeger(fit.dimension)
  check_whole(fit)
  for field, size in pairs { H = fit.dimension, U = fit.dimension, covariance = #(fit.parameters or {}) } do
    fit[field] = fit[field] and read_matrix(fit[field], KEYS[field] or field, size)
  end
  for _, entry in ipairs(fit.effects or {}) do
    entry.jump = entry.jump and read_matrix(entry.jump, "jump", fit.dimension)
  end
  if fit.full_covariance then
    require_sound(full_covariance.is_whole(fit), "full_covariance")
    local full = fit.full_covariance
    full.matrix = read_matrix(full.matrix, "full_covariance", #full.terms + #full.nuisance)
  end
  fit.rivals = fit.rivals or {}
  return setmetatable(fit, estimates.META)
end

return format
