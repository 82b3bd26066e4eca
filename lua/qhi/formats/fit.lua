-- A fit as JSON: what `qhi identify --json` prints and fit:save writes.
local fits = require "qhi.fit"
local json = require "qhi.formats.json"
local matrix = require "qhi.matrix"
local refuse = require "qhi.formats.refuse"

local format = {}

local VERSION = 1

local KEYS = { H = "hamiltonian", U = "unitary" }

-- A string is a Lua type, ending in ? if it may be absent. A table's `each` is the shape of all its entries.
local NUMBERS, CIRCUIT = { each = "number", optional = true }, { probe = "string", setting = "string", time = "number" }
local SHAPE = {
  method = "string", dimension = "number", time = "number", times = { each = "number" }, terms = { each = "number" },
  H = "table?", U = "table?", covariance = "table?", levels = NUMBERS, spacings = NUMBERS, errors = NUMBERS,
  spacing_errors = NUMBERS, parameters = { each = "string", optional = true }, converged = "boolean?",
  noise = { optional = true, depolarizing = "number", decay = "number",
    readout = { each = { each = { each = "number" } } } },
  goodness = {
    optional = true, deviance = "number", dof = "number", nsigma = "number", widened = "number",
    worst = { each = CIRCUIT },
  },
  warnings = { each = { code = "string", message = "string" } }, notes = { each = "string" }, options = "table",
}

---@param fit qhi.Fit
---@param with_covariance boolean
---@param fidelity number?
---@return string
function format.write(fit, with_covariance, fidelity)
  local object = { qhi_fit = VERSION, fidelity = fidelity }
  for field in pairs(SHAPE) do
    object[KEYS[field] or field] = fit[field]
  end
  object.covariance = with_covariance and fit.covariance and { re = fit.covariance:totable().re } or nil
  object.parameters = object.covariance and fit.parameters
  object.options = setmetatable({}, json.OBJECT)
  for key, value in pairs(fit.options) do
    object.options[key] = value
  end
  return json.write(object) .. "\n"
end

---@param value any
---@param shape string|table
---@param path string
local function check_shape(value, shape, path)
  local plain = type(shape) == "string"
  if value == nil and (plain and shape:find "?$" or not plain and shape.optional) then
    return
  elseif type(value) ~= (plain and shape:match "%a+" or "table") or type(value) == "number" and value - value ~= 0 then
    refuse.data("the saved fit's %s is missing or malformed", path)
  end
  for key in pairs(plain and {} or shape.each and value or shape) do
    if shape.each or key ~= "optional" then
      check_shape(value[key], shape.each or shape[key], path == "" and key or path .. "." .. tostring(key))
    end
  end
end

---@param object table decoded JSON
---@return qhi.Fit
function format.read(object)
  if object.qhi_fit ~= VERSION then
    refuse.data("this fit has format %s, which needs a later qhi", tostring(object.qhi_fit))
  end
  local fit = {}
  for field in pairs(SHAPE) do
    fit[field] = object[KEYS[field] or field]
  end
  check_shape(fit, SHAPE, "")
  for field, size in pairs { H = fit.dimension, U = fit.dimension, covariance = #(fit.parameters or {}) } do
    local read, value = pcall(matrix.square, fit[field], KEYS[field] or field, math.tointeger(size) or 0)
    fit[field] = fit[field] and (read and value or refuse.data("the saved fit's %s", value))
  end
  return setmetatable(fit, fits.META)
end

return format
