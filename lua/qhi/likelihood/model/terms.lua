-- The methods of a problem that handle its terms: the first coordinates of a point. They are the coefficients of H
-- times the unit of time, or the parameters of a protocol, scaled to be alike.
local core = require "qhi.core"
local estimates = require "qhi.tomography.estimate"
local lists = require "qhi.base.lists"

---@class qhi.Problem
local Problem = {}

---Past this dimension the levels cost too much to find for every maximum.
local MOST_DIAGONALISED = 32

---Whether the terms are all that H can have.
---@return boolean
function Problem:is_dense()
  return not self.model and not self.setup.is_protocol
end

---@return string[] of the terms that are fitted, in their order
function Problem:names()
  if self.setup.is_protocol then
    return lists.map(table.move(self.parameters, 1, self.unknowns, 1, {}), function(term) return term.name end)
  end
  return lists.copy(self.model and self.model.names or core.term_names(self.setup.dimension))
end

---@return qhi.Sums of the terms of H
function Problem:sums()
  if not self.known_sums then
    self.known_sums =
      self.model and self.model:sums(self.unit) or lists.map(self:names(), function(name) return { name } end)
  end
  return self.known_sums
end

---What one unit of a term's coordinate is worth to the user.
---@param k integer
---@return number
function Problem:worth(k)
  return self.parameters[k].gain or 1 / self.unit / (self.model and self.model.scales[k] or 1)
end

---A point like another, with other terms.
---@param point qhi.Point
---@param terms number[] where it has none, the point keeps its own
---@return qhi.Point
function Problem:with_terms(point, terms)
  local x = lists.copy(point.x)
  for k = 1, self.unknowns do
    x[k] = terms[k] or x[k]
  end
  return { x = x }
end

---@param x number[]
---@param direction number[]
---@param factor number
---@return number[] terms x + factor direction
function Problem:shifted(x, direction, factor)
  local terms = {}
  for k = 1, self.unknowns do
    terms[k] = x[k] + factor * direction[k]
  end
  return terms
end

---The terms of a Hamiltonian without its known part. Named terms come as near to it as they can.
---@param H qhi.Matrix|qhi.Terms with one word a key
---@param factor number? to the problem's units
---@return number[]
function Problem:from_hamiltonian(H, factor)
  if not self.model then
    local matrix = type(H) == "table" and core.terms_to_matrix(H, self.setup.dimension) or H
    return core.matrix_to_coefficients(factor and matrix * factor or matrix)
  end
  local values = self.model:project(type(H) == "table" and H or core.matrix_to_terms(H))
  return lists.map(values, function(value) return value * (factor or 1) end)
end

---The terms of what a user gave: a Hamiltonian, or the values of some of a protocol's parameters.
---@param given qhi.Matrix|qhi.Terms
---@return number[] terms with a gap for each parameter that was not given
function Problem:from_given(given)
  if not self.setup.is_protocol then
    return self:from_hamiltonian(given, self.unit)
  end
  local terms = {}
  for k = 1, self.unknowns do
    local term = self.parameters[k]
    terms[k] = given[term.name] and (given[term.name] - term.origin) / term.gain
  end
  return terms
end

---@param parameter qhi.Parameter
---@param x number[]
---@return number[]? terms that come nearest to its operator. A protocol's are unknown, so its largest stands in
function Problem:direction_of(parameter, x)
  if not parameter.letters then
    return nil
  elseif not self.setup.is_protocol then
    return self:from_hamiltonian { [(("I"):rep(self.setup.qubits):gsub("().", parameter.letters))] = 1 }
  end
  local terms = table.move(x, 1, self.unknowns, 1, {})
  local _, largest = lists.least(terms, function(value) return -math.abs(value) end)
  return lists.map(terms, function(value) return -math.abs(value) == largest and 1 or 0 end)
end

---@param x number[]
---@param whole boolean? with the known part
---@return qhi.Matrix
function Problem:to_matrix(x, whole)
  if self.model then
    return core.terms_to_matrix(self.model:expand(x, whole and self.unit or nil), self.setup.dimension)
  end
  return core.coefficients_to_matrix(x, self.setup.dimension)
end

---@param x number[]
---@return qhi.Terms in the user's names and units, with those that are held
function Problem:to_terms(x)
  local terms = {}
  if self.setup.is_protocol then
    for k, term in ipairs(self.request.compiled.terms) do
      terms[term.name] = term.origin + term.gain * x[k]
    end
  elseif self.model then
    for k, name in ipairs(self.model.names) do
      terms[name] = x[k] / self.model.scales[k] / self.unit
    end
  else
    return core.matrix_to_terms(self:to_matrix(x) / self.unit)
  end
  return terms
end

---@param point qhi.Point
---@return qhi.Fit
function Problem:to_fit(point)
  if self:is_dense() then
    return estimates.dense("ml", self:to_matrix(point.x) / self.unit, self.unit)
  end
  local fit = estimates.named("ml", self.setup.dimension, self.unit, self:to_terms(point.x))
  if self.model then
    fit.definitions, fit.known = self.model.definitions, self.model.known
  end
  return fit
end

local ORIGIN = setmetatable({}, { __index = function() return 0 end })

---The root mean square of the levels of their difference, near enough.
---@param a number[]
---@param b number[] a gap counts as no difference
---@return number
function Problem:distance(a, b)
  local squares = 0
  for k = 1, self.unknowns do
    local difference = a[k] - (b[k] or a[k])
    squares = squares + difference * difference
  end
  local is_gell_mann = not self.setup.qubits and self:is_dense()
  return math.sqrt(is_gell_mann and squares * 2 / self.setup.dimension or squares)
end

---@param x number[]
---@return number
function Problem:size(x)
  return self:distance(ORIGIN, x)
end

---Of the levels of the fitted part of H. Where those are not at hand, it is that of its largest term.
---@param x number[]
---@return number
function Problem:spread(x)
  local is_large = self.model and (self.series or self.setup.dimension > MOST_DIAGONALISED)
  if is_large or self.setup.is_protocol then
    local largest = 0
    for k = 1, self.unknowns do
      largest = math.max(largest, math.abs(x[k]))
    end
    return 2 * largest
  end
  local levels = core.eigh(self:to_matrix(x))
  return levels[#levels] - levels[1]
end

return Problem
