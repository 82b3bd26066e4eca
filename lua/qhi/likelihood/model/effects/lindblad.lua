-- Any physical dissipator: the sum of C[j][k] (P_j rho P_k - {P_k P_j, rho} / 2) over Pauli words, with C positive
-- (Gorini, Kossakowski and Sudarshan). The parameters are C's entries. Its eigenvectors give the jump operators,
-- each scaled to Tr(L^dagger L) = d / 2, as those of relaxation and dephasing are.
local check = require "qhi.base.check"
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local qubits = require "qhi.likelihood.model.effects.qubits"
local text = require "qhi.base.text"

---@type qhi.Effect
local lindblad = { name = "lindblad", on_request = true, time_power = -1, least = 0, most = 1e100 }

---Three qubits would have 3,969 parameters.
local MOST_QUBITS = 2

---Below this part of the largest rate, or of a jump's largest word, it is rounding or not worth printing.
local LEAST_RATE, LEAST_SHOWN = 1e-6, 0.1

---@param setup qhi.Setup
---@return string?
function lindblad.needs(setup)
  if (setup.qubits or math.huge) > MOST_QUBITS or setup.dimension ~= 1 << setup.qubits then
    return "one or two qubits"
  end
  return qubits.needed_to_decay(setup)
end

---Row by row: the diagonal, sqrt(2) Re C above it, and sqrt(2) Im C below, so that their norm is C's.
---@param setup qhi.Setup
---@return qhi.Parameter[]
function lindblad.parameters(setup)
  local words, parameters, root = core.term_names(setup.dimension), {}, math.sqrt(0.5)
  local letters = lists.map(words, function(word) return { word:sub(1, 1), word:sub(2, 2):match "." } end)
  for j, P in ipairs(letters) do
    for k, Q in ipairs(letters) do
      local weight = j < k and { root, 0 } or { 0, root }
      parameters[#parameters + 1] = { kind = "dissipator", part = words[j] .. " " .. words[k],
        lower = -qubits.FASTEST_RATE, upper = qubits.FASTEST_RATE,
        pairs = j == k and { { P, P, 1 } } or { { P, Q, weight }, { Q, P, { weight[1], -weight[2] } } } }
    end
  end
  return parameters
end

---@param values number[]
---@return qhi.Matrix
local function to_matrix(values)
  local size, rows, root = math.tointeger(math.sqrt(#values)), {}, math.sqrt(0.5)
  for j = 1, size do
    rows[j] = {}
    for k = 1, size do
      local above, below = values[(math.min(j, k) - 1) * size + math.max(j, k)],
        values[(math.max(j, k) - 1) * size + math.min(j, k)]
      rows[j][k] = j == k and above or { root * above, (j > k and root or -root) * below }
    end
  end
  return core.matrix(rows)
end

---@param C qhi.Matrix
---@return number[]
local function to_values(C)
  local parts, values = C:totable(), {}
  for j, row in ipairs(parts.re) do
    for k, re in ipairs(row) do
      values[#values + 1] = j == k and re or math.sqrt(2) * (j < k and re or parts.im[j][k])
    end
  end
  return values
end

---The nearest values whose C is positive.
---@param values number[]
---@return number[]
function lindblad.project(values)
  local rates, vectors = core.eigh(to_matrix(values))
  return to_values(core.compose(vectors, lists.map(rates, function(rate) return math.max(rate, 0) end)))
end

---With r of its m rates above 0, C has (m - r)^2 entries pinned by being positive.
---@param values number[]
---@return integer
function lindblad.pinned(values)
  local rates = core.eigh(to_matrix(values))
  local zeros = #lists.filter(rates, function(rate) return rate <= LEAST_RATE * rates[#rates] end)
  return zeros * zeros
end

---@param entries qhi.EffectValue[] each with a rate as its `value`, and a `jump`
---@param setup qhi.Setup
---@param name string
---@return number[] values
function lindblad.from_entries(entries, setup, name)
  local d, words = setup.dimension, core.term_names(setup.dimension)
  local C = core.identity(#words) * 0
  for _, entry in ipairs(entries) do
    local L = matrix.square(entry.jump, name .. ": jump", d)
    if lists.sum({ L:trace() }, math.abs) > matrix.TOLERANCE * L:norm() then
      check.fail(name .. ": jump", "an operator of trace 0, since its trace only adds to H", entry.jump)
    end
    local column = core.matrix(lists.map(words, function(word)
      return { { core.inner(core.terms_to_matrix({ [word] = 1 / d }, d), L) } }
    end))
    C = C + column * column:dagger() * entry.value
  end
  return to_values(C)
end

---An eigenvector's phase is free, so its first large entry is made positive.
---@param vector qhi.Matrix of norm 1
---@return qhi.Matrix
local function with_real_lead(vector)
  local at, re, im = 0, 0, 0
  while (re * re + im * im) * vector:size() < 0.9 do
    at = at + 1
    re, im = vector:get(at)
  end
  return vector * { re, -im } / math.sqrt(re * re + im * im)
end

---@param values number[]
---@param error_of fun(weights: number[]): number? one sigma of a weighted sum of the values
---@param setup qhi.Setup
---@return qhi.EffectValue[] the largest rate first
function lindblad.to_entries(values, error_of, setup)
  local eigenvalues, vectors = core.eigh(to_matrix(values))
  local d, entries = setup.dimension, {}
  for k = #eigenvalues, 1, -1 do
    local vector, jump = with_real_lead(vectors:column(k)), core.identity(d) * 0
    for j, word in ipairs(core.term_names(d)) do
      jump = jump + core.terms_to_matrix({ [word] = math.sqrt(0.5) }, d) * { vector:get(j) }
    end
    if eigenvalues[k] > LEAST_RATE * math.abs(eigenvalues[#eigenvalues]) then
      entries[#entries + 1] = { name = "lindblad", value = 2 * eigenvalues[k], jump = jump,
        error = error_of(to_values(vector * vector:dagger() * 2)) }
    end
  end
  return entries
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function lindblad.describe(entry, show)
  local parts = {}
  for unit, part in pairs { [""] = entry.jump, i = entry.jump * "-i" } do
    for word, weight in pairs(core.matrix_to_terms(part)) do
      parts[word .. unit] = math.abs(weight) >= LEAST_SHOWN and text.format("%+.2f", weight) .. unit .. " " .. word
        or nil
    end
  end
  local listed = lists.map(text.sorted_keys(parts), function(key) return parts[key] end)
  return ("jumps by %s at %s"):format(table.concat(listed, " "):gsub("^%+", ""), show.rate(entry.value, entry.error))
end

return lindblad
