-- A chip's terms, sorted into their patterns.
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local words = require "qhi.algebra.chip_words"

local terms = {}

---@alias qhi.PlacedTerm { name: string, value: number, error: number?, qubits: integer[]? }

---@class qhi.TermGroup
---@field pattern string? such as ZZ or XX+YY; absent for the terms that have no one place
---@field terms qhi.PlacedTerm[] by their qubits

---@param name string
---@param qubits integer
---@return string? pattern
---@return integer[]? place
function terms.pattern_of(name, qubits)
  local patterns, place = {}, nil
  for k, word in ipairs(words.split(name, qubits) or {}) do
    local own = lists.filter(word, function(_, j) return j % 2 == 1 end)
    if #own == 0 or place and table.concat(own, " ") ~= table.concat(place, " ") then
      return nil
    end
    patterns[k], place = words.short(word):gsub("%d", ""), own
  end
  return place and table.concat(patterns, "+"), place
end

---@param fit qhi.Fit
---@return qhi.TermGroup[] groups those on fewer qubits first
function terms.groups(fit)
  local qubits = fit.qubits or math.tointeger(math.log(fit.dimension, 2)) or 0
  local by_pattern, others = {}, {}
  for _, name in ipairs(text.sorted_keys(fit.terms)) do
    local pattern, place = terms.pattern_of(name, qubits)
    if pattern then
      by_pattern[pattern] = by_pattern[pattern] or {}
    end
    table.insert(by_pattern[pattern] or others,
      { name = name, value = fit.terms[name], error = fit.errors and fit.errors[name], qubits = place })
  end
  local groups = lists.map(text.sorted_keys(by_pattern), function(pattern)
    return { pattern = pattern, terms = lists.sorted(by_pattern[pattern], function(term)
      return term.qubits[1] * (qubits + 1) + (term.qubits[2] or 0)
    end) }
  end)
  groups = lists.sorted(groups, function(group) return #group.terms[1].qubits end)
  groups[#groups + 1] = others[1] and { terms = others }
  return groups
end

---@generic T
---@param entries T[] at least one
---@param value_of fun(entry: T): number
---@return T lowest
---@return T median
---@return T highest
function terms.extremes(entries, value_of)
  local sorted = lists.sorted(entries, value_of)
  return sorted[1], sorted[(#sorted + 1) // 2], sorted[#sorted]
end

---What was found of each qubit, in the form of terms, where it is resolved.
---@param fit qhi.Fit
---@return table<"t1"|"t2"|"zero"|"one"|"preparation"|"angle"|"phase", qhi.PlacedTerm[]>
function terms.of_qubits(fit)
  local found = { t1 = {}, t2 = {}, zero = {}, one = {}, preparation = {}, angle = {}, phase = {} }
  local function add(kind, q, value, sigma)
    found[kind][#found[kind] + 1] = value and { name = "qubit " .. q, value = value, error = sigma, qubits = { q } }
  end
  for q, readout in ipairs(fit.chip.readout) do
    add("t1", q, fit.coherence[q].t1, fit.coherence[q].t1_error)
    add("t2", q, fit.coherence[q].t2, fit.coherence[q].t2_error)
    add("zero", q, readout.zero, readout.zero_error)
    add("one", q, readout.one, readout.one_error)
  end
  for _, effect in ipairs(fit.effects or {}) do
    if found[effect.part or effect.name] and math.type(effect.on) == "integer" then
      add(effect.part or effect.name, effect.on, effect.value, effect.error)
    end
  end
  return found
end

return terms
