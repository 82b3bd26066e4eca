-- The full covariance of a saved fit.
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local nuisance = require "qhi.likelihood.model.nuisance"
local shapes = require "qhi.formats.shape"

local format = {}

---With more terms than a dense H of 3 qubits has, a fit that is printed keeps only the block that a prior needs.
local MOST_PRINTED_TERMS = 64

local SITE = shapes.number_in(1, 1e6, true)

format.SHAPE = {
  optional = true, terms = { list = "string" }, matrix = "table",
  nuisance = { list = {
    name = "string", part = "string?", fitted = "boolean",
    on = function(on) return on == nil or type(on) == "string" or SITE(on) end,
    with = function(with) return with == nil or SITE(with) end,
    value = shapes.number_in(-1e200, 1e200), error = shapes.number_in(0, 1e200),
  } },
}

---@param full qhi.FullCovariance
---@param is_whole boolean however large it is
---@return table?
function format.write(full, is_whole)
  local rows, terms = full.matrix:totable().re, full.terms
  if not is_whole and #terms > MOST_PRINTED_TERMS then
    local function without_terms(list) return table.move(list, #full.terms + 1, #list, 1, {}) end
    rows, terms = lists.map(without_terms(rows), without_terms), {}
  end
  return rows[1] and { terms = terms, nuisance = full.nuisance, matrix = { re = rows } }
end

---Whether each entry names something that the fit has, and only once.
---@param fit qhi.Fit
---@return boolean
function format.is_whole(fit)
  local full, seen = assert(fit.full_covariance), {}
  for _, name in ipairs(full.terms) do
    if not fit.terms[name] then
      return false
    end
  end
  for _, entry in ipairs(full.nuisance) do
    local key, effect = nuisance.key(entry), effects.named(entry.name)
    if seen[key] or effect and type(entry.on) ~= (effect.on or "nil") then
      return false
    end
    seen[key] = true
  end
  return true
end

return format
