-- A Hamiltonian of named parameters: each multiplies a sum of words, and a known part may stand beside them.
local check = require "qhi.base.check"
local chip_graph = require "qhi.algebra.chip_graph"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local named = {}

named.MOST_WORDS = 4096

---Names such as "ZI" and "XX+YY", in a list or joined by commas; and parameters of the user's naming, by their words.
---@alias qhi.TermList string|{ [integer]: string, [string]: qhi.Terms }

---@class qhi.Model
---@field system qhi.System
---@field edges qhi.Edges? of the graph on which its terms were placed
---@field names string[]
---@field words qhi.Sums of each name. The largest weight is 1, so that all parameters have one scale
---@field scales number[] by which the user's weights were divided
---@field definitions table<string, qhi.Terms>? of the names that do not spell their words
---@field known qhi.Terms?
local Model = {}
Model.__index = Model

---@param word string
---@return boolean
local function is_identity(word)
  return word:find "^I*$" ~= nil
end

---@param terms qhi.Terms with one word a key
---@return qhi.Terms those that an experiment can see
local function visible(terms)
  local kept = {}
  for word, weight in pairs(terms) do
    kept[word] = weight ~= 0 and not is_identity(word) and weight or nil
  end
  return kept
end

---@param terms qhi.Terms
---@param factor number
---@return qhi.Sum
local function to_sum(terms, factor)
  local sum = text.sorted_keys(terms) --[[@as table]]
  sum.weights = lists.map(sum, function(word) return terms[word] * factor end)
  return sum
end

---@param model qhi.Model
---@param joined any
---@param name string
local function add_spelt(model, joined, name)
  local words = hamiltonian.words(joined, name, model.system)
  if lists.find(words, is_identity) then
    check.fail(name, "each term once, and not the identity, which no experiment sees", joined)
  end
  local k = #model.names + 1
  model.names[k], model.words[k], model.scales[k] = table.concat(words, "+"), words, 1
end

---@param model qhi.Model
---@param label string
---@param given any
---@param name string
local function add_defined(model, label, given, name)
  if type(model.system) == "number" and (#label > 63 or not label:find "^%a[%w_]*$") then
    check.fail(name, "parameters named by a letter, then letters, digits or _", label)
  end
  name = name .. ": " .. label
  local terms, largest = visible(hamiltonian.untie(check.is(given, name, "table"), name, model.system)), 0
  for _, weight in pairs(terms) do
    largest = math.max(largest, math.abs(weight))
  end
  if largest < 1e-100 or largest > 1e100 then
    check.fail(name, "words other than the identity, with weights from 1e-100 to 1e100 in size", given)
  end
  local k = #model.names + 1
  model.names[k], model.words[k], model.scales[k] = label, to_sum(terms, 1 / largest), largest
  model.definitions = lists.merged(model.definitions or {}, { [label] = terms })
end

---@param terms qhi.TermList
---@param name string
---@return string[] spelt
---@return table<string, any> defined
local function entries_of(terms, name)
  local spelt, defined = {}, {}
  if type(terms) == "string" then
    for entry in (terms:lower() == "none" and "" or terms .. ","):gmatch "(.-)," do
      spelt[#spelt + 1] = entry
    end
    return spelt, defined
  end
  for key, entry in pairs(check.is(terms, name, "table")) do
    if type(key) == "string" then
      defined[key] = entry
    else
      spelt[key] = entry
    end
  end
  return next(spelt) and check.list(spelt, name) or spelt, defined
end

---@param system qhi.System
---@param words integer
---@param subject string
local function require_few(system, words, subject)
  local most = type(system) == "table" and chip_graph.MOST_WORDS or named.MOST_WORDS
  if words > most then
    failure.raise("too_large", ("%s is past the limit of %d words"):format(subject, most))
  end
end

---@param terms qhi.TermList
---@param name string
---@param system qhi.System
---@return qhi.Model
function named.parse(terms, name, system)
  local model = setmetatable({ system = system, names = {}, words = {}, scales = {} }, Model)
  local spelt, defined = entries_of(terms, name)
  local seen, total = {}, 0
  local function check_last()
    local last = model.names[#model.names]
    if seen[last] then
      check.fail(name, "each term once, and not the identity, which no experiment sees", last)
    end
    seen[last], total = true, total + #model.words[#model.names]
    require_few(system, total, "the model")
  end
  for _, joined in ipairs(spelt) do
    add_spelt(model, joined, name)
    check_last()
  end
  for _, label in ipairs(text.sorted_keys(defined)) do
    add_defined(model, label, defined[label], name)
    check_last()
  end
  return model
end

---@param H qhi.Hamiltonian
---@param name string
---@param system qhi.System
---@return qhi.Terms with one word a key, and without the identity or rounding
function named.words_of(H, name, system)
  if hamiltonian.is_terms(H) then
    return visible(hamiltonian.untie(H --[[@as qhi.Terms]], name, system))
  elseif type(system) == "table" and system.qubits > hamiltonian.MOST_MATRIX_QUBITS then
    check.fail(name, "a table of terms, such as { Z1 = 2, Z1Z2 = 0.1 }", H)
  end
  H = hamiltonian.matrix(H, name, type(system) == "table" and 1 << system.qubits or system --[[@as integer]])
  local terms, rounding = core.matrix_to_terms(H), 1e-14 * H:norm()
  for word, value in pairs(terms) do
    terms[word] = math.abs(value) > rounding and value or nil
  end
  return terms
end

---The terms with their patterns placed on the graph. A graph alone has every term on a qubit or an edge.
---@param options { terms: qhi.TermList?, graph: qhi.Graph }
---@param name string the function
---@param system qhi.System
---@return qhi.TermList
---@return qhi.Edges
local function on_graph(options, name, system)
  local qubits = type(system) == "table" and system.qubits or math.tointeger(math.log(system --[[@as integer]], 2))
  if not qubits then
    failure.mistake(name .. ": a graph needs qubits, and this dimension is not a power of two")
  end
  ---@cast qubits integer
  local edges = chip_graph.edges(options.graph, qubits, name .. ": graph")
  local terms = options.terms == nil and chip_graph.all_patterns(2) or options.terms --[[@as qhi.TermList]]
  local spelt, defined = entries_of(terms, name .. ": terms")
  return lists.merged(chip_graph.place(spelt, edges, qubits), defined), edges
end

---The model that the options `terms`, `graph` and `known` give. With `known` alone, every other word is a term.
---@param options table
---@param name string the function
---@param system qhi.System
---@return qhi.Model? model nil for every term
function named.from_options(options, name, system)
  local known = options.known ~= nil and named.words_of(options.known, name .. ": known", system) or nil
  local terms, edges = options.terms, nil
  if options.graph ~= nil then
    terms, edges = on_graph(options, name, system)
  elseif terms == nil then
    if type(system) == "table" then
      failure.raise("too_large", ("the local fit of %d qubits needs their graph, or named terms"):format(system.qubits))
    elseif not known then
      return nil
    elseif system * system > named.MOST_WORDS then
      failure.raise("too_large", "above 6 qubits, a known part of H needs the other terms to be named")
    end
    terms = lists.filter(core.term_names(system --[[@as integer]]), function(word) return not (known or {})[word] end)
  end
  local model = named.parse(terms, name .. ": terms", system)
  require_few(system, #lists.keys(known or {}), "the known part of H")
  model.known, model.edges = known and next(known) and known, edges
  return model
end

---The same model with a parameter for each of these words.
---@param words string[]
---@return qhi.Model
function Model:extended(words)
  return setmetatable(lists.merged(self, {
    names = lists.joined(self.names, words),
    words = lists.joined(self.words, lists.map(words, function(word) return { word } end)),
    scales = lists.joined(self.scales, lists.map(words, function() return 1 end)),
  }), Model)
end

---For the C code, with the known part in radians a unit of time.
---@param unit number
---@return qhi.Sums
function Model:sums(unit)
  local sums = lists.copy(self.words) --[[@as table]]
  sums.known = self.known and to_sum(self.known, unit)
  return sums
end

---@param values number[] of the sums in `words`
---@param known_factor number? the known part is left out without one
---@return qhi.Terms with one word a key
function Model:expand(values, known_factor)
  local terms = {}
  for word, value in pairs(known_factor and self.known or {}) do
    terms[word] = value * known_factor
  end
  for k, sum in ipairs(self.words) do
    for at, word in ipairs(sum) do
      terms[word] = (terms[word] or 0) + values[k] * (sum.weights and sum.weights[at] or 1)
    end
  end
  return terms
end

---@param terms qhi.Terms with one word a key
---@return number[] products with each sum
function Model:overlaps(terms)
  return lists.map(self.words, function(sum)
    return lists.sum(sum, function(word, at) return (terms[word] or 0) * (sum.weights and sum.weights[at] or 1) end)
  end)
end

---@return boolean
function Model:shares_words()
  return #lists.keys(self:expand(self.scales)) < lists.sum(self.words, rawlen)
end

---@param a number[]
---@param b number[]
---@return number
local function dot(a, b)
  return lists.sum(a, function(value, k) return value * b[k] end)
end

---@param a number[]
---@param factor number
---@param b number[]
---@return number[] sum a + factor b
local function plus(a, factor, b)
  return lists.map(a, function(value, k) return value + factor * b[k] end)
end

---The share of its start at which a squared residual is rounding, and the steps in which a real model gets there.
local SOLVED, MOST_STEPS = 1e-26, 200

---The least values of the sums that have these overlaps, by conjugate gradients.
---@param model qhi.Model
---@param overlaps number[]
---@return number[]
local function from_overlaps(model, overlaps)
  local values, residual, direction = plus(overlaps, -1, overlaps), overlaps, overlaps
  local squares = dot(residual, residual)
  local enough = SOLVED * squares
  for _ = 1, MOST_STEPS do
    if squares <= enough then
      break
    end
    local image, before = model:overlaps(model:expand(direction)), squares
    local length = squares / dot(direction, image)
    values, residual = plus(values, length, direction), plus(residual, -length, image)
    squares = dot(residual, residual)
    direction = plus(residual, squares / before, direction)
  end
  return values
end

---The values of the sums that come nearest to some words.
---@param terms qhi.Terms with one word a key
---@return number[]
function Model:project(terms)
  local overlaps = self:overlaps(terms)
  if not self:shares_words() then
    return lists.map(self.words, function(sum, k)
      return overlaps[k] / (sum.weights and lists.sum(sum.weights, function(w) return w * w end) or #sum)
    end)
  end
  return from_overlaps(self, overlaps)
end

---A Hamiltonian whose table may use this model's own names, as words alone.
---@param H qhi.Hamiltonian
---@param name string
---@return qhi.Terms
function Model:resolve(H, name)
  return named.words_of(named.spell_out(H, self.definitions, name), name, self.system)
end

---@param H qhi.Hamiltonian
---@param definitions table<string, qhi.Terms>?
---@param name string
---@return qhi.Hamiltonian H with each defined name replaced by its words
function named.spell_out(H, definitions, name)
  if not (definitions and hamiltonian.is_terms(H)) then
    return H
  end
  local spelt = {}
  for _, key in ipairs(text.sorted_keys(H)) do
    for word, weight in pairs(definitions[key] or { [key] = 1 }) do
      spelt[word] = (spelt[word] or 0) + weight * check.number(H[key], name .. ": " .. tostring(key))
    end
  end
  return spelt
end

---The two engines take the same time near this ratio, as measured on chains of 7 and 8 qubits.
local SERIES_ALLOWANCE = 25.0

---Whether the Chebyshev series on state vectors costs less than one eigendecomposition. The series grows with the
---angle, so a stiff H makes it endless.
---@param experiment qhi.Plan|qhi.Counts
---@param words integer
---@param ket_angles number the sum over the evolved kets of the time, times the sum of the terms' sizes
---@param kets number
---@return boolean
function named.prefers_series(experiment, words, ket_angles, kets)
  local d = experiment.dimension
  if (experiment.qubits or 0) <= 6 or d > hamiltonian.MOST_DENSE then
    return d > hamiltonian.MOST_DENSE
  end
  return (ket_angles + 15 * kets) * words * d < SERIES_ALLOWANCE * d ^ 3
end

return named
