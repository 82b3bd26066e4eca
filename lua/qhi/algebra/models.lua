-- Lists of named terms, for `terms =`.
local check = require "qhi.base.check"
local chip_graph = require "qhi.algebra.chip_graph"
local chip_words = require "qhi.algebra.chip_words"
local named = require "qhi.algebra.named"
local text = require "qhi.base.text"

local models = {}

---Every word of at most `weight` letters that acts on a connected set of qubits, the lightest first.
---@param qubits integer
---@param edges integer[][] pairs of qubits, counted from 1
---@param weight integer
---@return string[]
function models.graph(qubits, edges, weight)
  if chip_graph.is_needed(qubits, edges, weight) then
    return chip_graph.terms(qubits, edges, weight, "qhi.models.graph")
  end
  qubits = check.integer(qubits, "qhi.models.graph: qubits", 1, 20)
  weight = check.integer(weight, "qhi.models.graph: weight", 1, 20)
  local neighbours, layer, all = {}, {}, {}
  for q = 1, qubits do
    neighbours[q] = {}
    for letter in ("XYZ"):gmatch "." do
      layer[chip_words.name(chip_words.from_letters { [q] = letter }, qubits)] = true
    end
  end
  for _, edge in pairs(check.is(edges, "qhi.models.graph: edges", "table")) do
    check.integer(#check.list(edge, "qhi.models.graph: an edge"), "qhi.models.graph: the qubits of an edge", 2, 2)
    local a = check.integer(edge[1], "qhi.models.graph: a qubit", 1, qubits)
    local b = check.integer(edge[2], "qhi.models.graph: a qubit", 1, qubits)
    neighbours[a][b], neighbours[b][a] = true, true
  end
  for _ = 1, weight do
    local words, grown = text.sorted_keys(layer), {}
    check.integer(#all + #words, "qhi.models: the number of words", 1, named.MOST_WORDS)
    for k = #words, 1, -1 do
      local word = words[k]
      all[#all + 1] = word
      for q in word:gmatch "()[XYZ]" do
        for other in pairs(neighbours[q]) do
          for letter in (word:sub(other, other) == "I" and "XYZ" or ""):gmatch "." do
            grown[word:sub(1, other - 1) .. letter .. word:sub(other + 1)] = true
          end
        end
      end
    end
    layer = grown
  end
  return all
end

---Every word on at most `weight` adjacent qubits of a chain.
---@param qubits integer
---@param weight integer
---@return string[]
function models.chain(qubits, weight)
  if chip_graph.is_needed(qubits) then
    return chip_graph.terms(qubits, "chain", weight, "qhi.models.chain")
  end
  local edges = {}
  for q = 2, check.integer(qubits, "qhi.models.chain: qubits", 1, 20) do
    edges[q - 1] = { q - 1, q }
  end
  return models.graph(qubits, edges, check.integer(weight, "qhi.models.chain: weight", 1, 20))
end

---The paper's chain: Z on each qubit, whose coefficient is omega / 2, then XX+YY on each pair, delta / 2.
---@param qubits integer
---@return string[]
function models.spin_chain(qubits)
  return chip_graph.terms(qubits, "chain", { "Z", "XX+YY" }, "qhi.models.spin_chain")
end

return models
