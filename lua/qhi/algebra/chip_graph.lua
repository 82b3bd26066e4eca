-- Which qubits are neighbours, and patterns of terms placed on them.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local words = require "qhi.algebra.chip_words"

local graph = {}

graph.MOST_QUBITS, graph.MOST_WORDS = 10000, 200000

---@alias qhi.Edges integer[][] pairs of qubits, counted from 1
---@alias qhi.CouplingMap { coupling_map: integer[][], physical: integer[]? } in a device's own numbers, from 0
---@alias qhi.Graph qhi.Edges|qhi.CouplingMap|string "chain", "ring", "grid:ROWSxCOLUMNS" or "heavy-hex:ROWSxCOLUMNS"

---@param rows integer
---@param columns integer
---@return qhi.Edges
---@return integer qubits
local function grid(rows, columns)
  local edges = {}
  for q = 1, rows * columns do
    edges[#edges + 1] = q % columns ~= 0 and { q, q + 1 } or nil
    edges[#edges + 1] = q + columns <= rows * columns and { q, q + columns } or nil
  end
  return edges, rows * columns
end

---Rows of qubits, each followed in the numbering by the qubits that bridge it to the next at every fourth column.
---@param rows integer
---@param columns integer
---@return qhi.Edges
---@return integer qubits
local function heavy_hexagon(rows, columns)
  local edges, before = {}, 0
  for row = 1, rows do
    for column = 2, columns do
      edges[#edges + 1] = { before + column - 1, before + column }
    end
    local first = row % 2 == 1 and 4 or 2
    local bridges = row < rows and (columns - first) // 4 + 1 or 0
    for k = 1, bridges do
      local column, bridge = first + 4 * (k - 1), before + columns + k
      edges[#edges + 1] = { before + column, bridge }
      edges[#edges + 1] = { bridge, before + columns + bridges + column }
    end
    before = before + columns + bridges
  end
  return edges, before
end

local LATTICES = { grid = grid, ["heavy-hex"] = heavy_hexagon }

---@param given string
---@return boolean
function graph.is_name(given)
  return given == "chain" or given == "ring" or LATTICES[given:match "^[^:]*"] ~= nil
end

---@param given string
---@param qubits integer
---@param name string
---@return qhi.Edges
local function named(given, qubits, name)
  if given == "chain" or given == "ring" then
    local edges = grid(1, qubits)
    edges[#edges + 1] = given == "ring" and qubits > 2 and { qubits, 1 } or nil
    return edges
  end
  local kind, rows, columns = given:match "^(.-):([1-9]%d?%d?)x([1-9]%d?%d?)$"
  if not LATTICES[kind] then
    check.fail(name, "chain, ring, grid:ROWSxCOLUMNS, heavy-hex:ROWSxCOLUMNS or a list of edges", given)
  end
  local edges, size = LATTICES[kind](tonumber(rows), tonumber(columns))
  if size ~= qubits then
    failure.mistake(("%s: %s has %d qubits, but there are %d"):format(name, given, size, qubits))
  end
  return edges
end

---For each of a device's qubits that is used, its place in our labels.
---@param physical integer[]? the device's qubit for each of ours; by default Qiskit's order, with its 0 at the right
---@param qubits integer
---@param name string
---@return table<integer, integer>
local function places_on_device(physical, qubits, name)
  local places = {}
  if physical ~= nil then
    check.integer(#check.list(physical, name), name .. ": the number of qubits", qubits, qubits)
  end
  for q = 1, qubits do
    local own = physical and check.integer(physical[q], name, 0) or qubits - q
    if places[own] then
      check.fail(name, "each qubit once", own)
    end
    places[own] = q
  end
  return places
end

---Couplers to qubits that are not used are left out.
---@param given qhi.CouplingMap
---@param qubits integer
---@param name string
---@return qhi.Edges
local function from_coupling_map(given, qubits, name)
  check.options(given, name, { "coupling_map", "physical" })
  local places, edges, first, last = places_on_device(given.physical, qubits, name .. ": physical"), {}, math.huge, 0
  name = name .. ": coupling_map"
  for _, pair in ipairs(check.list(given.coupling_map, name)) do
    check.integer(#check.list(pair, name .. ": a coupler"), name .. ": the qubits of a coupler", 2, 2)
    local a, b = check.integer(pair[1], name .. ": a qubit", 0), check.integer(pair[2], name .. ": a qubit", 0)
    first, last = math.min(first, a, b), math.max(last, a, b)
    if places[a] and places[b] then
      edges[#edges + 1] = { places[a], places[b] }
    end
  end
  if not given.physical and last >= qubits then
    failure.mistake(("%s names qubit %d, but the counts have %d, numbered from 0: %s"):format(name, last, qubits,
      first > 0 and last == qubits and "edges that count from 1 at the left of a label are a plain graph"
      or "say which physical qubits they are"))
  elseif #edges == 0 then
    failure.mistake(name .. " joins none of these qubits")
  end
  return edges
end

---Each edge once, in the direction in which it was first given.
---@param given qhi.Graph
---@param qubits integer
---@param name string
---@return qhi.Edges
function graph.edges(given, qubits, name)
  if type(given) == "string" then
    return named(given, qubits, name)
  elseif type(given) == "table" and (given.coupling_map or given.physical) ~= nil then
    given = from_coupling_map(given, qubits, name)
  end
  local edges, seen = {}, {}
  for _, edge in ipairs(next(check.is(given, name, "table")) and check.list(given, name) or {}) do
    check.integer(#check.list(edge, name .. ": an edge"), name .. ": the qubits of an edge", 2, 2)
    local a = check.integer(edge[1], name .. ": a qubit, counted from 1", 1, qubits)
    local b = check.integer(edge[2], name .. ": a qubit, counted from 1", 1, qubits)
    if a == b then
      failure.mistake(("%s: an edge joins qubit %d to itself"):format(name, a))
    end
    edges[#edges + 1] = not seen[graph.key(a, b)] and { a, b } or nil
    seen[graph.key(a, b)] = true
  end
  return edges
end

---The same for both directions of an edge.
---@param a integer
---@param b integer
---@return integer
function graph.key(a, b)
  return math.min(a, b) << 20 | math.max(a, b)
end

---The same edges, and those that it takes to join the qubits of each word.
---@param given qhi.Edges
---@param terms qhi.ChipWord[]
---@return qhi.Edges
function graph.joining(given, terms)
  local edges, joined = {}, {}
  local function join(a, b)
    if not joined[graph.key(a, b)] then
      edges[#edges + 1], joined[graph.key(a, b)] = { a, b }, true
    end
  end
  for _, edge in ipairs(given) do
    join(edge[1], edge[2])
  end
  for _, word in ipairs(terms) do
    if #word == 4 then
      join(word[1], word[3])
    end
  end
  for _, word in ipairs(terms) do
    local a, b, c = word[1], word[3], word[5]
    if c and not joined[graph.key(a, c)] then
      join(a, b)
      join(b, c)
    elseif c and not joined[graph.key(b, c)] then
      join(a, b)
    end
  end
  return edges
end

---@param edges qhi.Edges
---@param qubits integer
---@return integer[][] neighbours of each qubit
function graph.neighbours(edges, qubits)
  local neighbours = {}
  for q = 1, qubits do
    neighbours[q] = {}
  end
  for _, edge in ipairs(edges) do
    table.insert(neighbours[edge[1]], edge[2])
    table.insert(neighbours[edge[2]], edge[1])
  end
  return neighbours
end

---Every qubit, every edge, or every path of three qubits.
---@param edges qhi.Edges
---@param qubits integer
---@param size 1|2|3
---@return integer[][]
function graph.places(edges, qubits, size)
  if size == 2 then
    return edges
  end
  local places = {}
  for q, around in ipairs(graph.neighbours(edges, qubits)) do
    places[#places + 1] = size == 1 and { q } or nil
    for i = 1, size == 3 and #around or 0 do
      for j = i + 1, #around do
        places[#places + 1] = { math.min(around[i], around[j]), q, math.max(around[i], around[j]) }
      end
    end
    if #places > graph.MOST_WORDS then
      failure.raise("too_large", ("the graph is past the limit of %d paths of three qubits"):format(graph.MOST_WORDS))
    end
  end
  return places
end

---All the patterns of up to this many letters, the shortest first.
---@param weight integer
---@return string[]
function graph.all_patterns(weight)
  local patterns = { "X", "Y", "Z" }
  for _, pattern in ipairs(patterns) do
    for letter in (#pattern < weight and "XYZ" or ""):gmatch "." do
      patterns[#patterns + 1] = pattern .. letter
    end
  end
  return patterns
end

---@param pattern string such as ZZ
---@param place integer[]
---@return qhi.ChipWord
function graph.word_at(pattern, place)
  local letters = {}
  for k, qubit in ipairs(place) do
    letters[qubit] = pattern:sub(k, k)
  end
  return words.from_letters(letters)
end

---@param entry any
---@return string[]? parts if it is a pattern such as XX+YY
local function pattern_parts(entry)
  local parts = {}
  for part in (type(entry) == "string" and entry .. "+" or ""):gmatch "%s*(.-)%s*%+" do
    if not part:find "^[XYZ][XYZ]?[XYZ]?$" or #part ~= #(parts[1] or part) then
      return nil
    end
    parts[#parts + 1] = part
  end
  return parts[1] and parts
end

---A list of terms in which each pattern is replaced by a term for each of its places.
---@param entries any[]
---@param edges qhi.Edges
---@param qubits integer
---@return any[]
function graph.place(entries, edges, qubits)
  local placed, seen, places = {}, {}, {}
  for _, entry in ipairs(entries) do
    local parts = pattern_parts(entry)
    local size = parts and #parts[1]
    if not parts then
      placed[#placed + 1] = entry
    else
      places[size] = places[size] or graph.places(edges, qubits, size)
    end
    for _, place in ipairs(parts and places[size] or {}) do
      local names = {}
      for k, part in ipairs(parts) do
        names[k] = words.name(graph.word_at(part, place), qubits)
      end
      local name = table.concat(names, "+")
      placed[#placed + 1], seen[name] = not seen[name] and name or nil, true
    end
    if #placed > graph.MOST_WORDS then
      failure.raise("too_large", ("the model is past the limit of %d words"):format(graph.MOST_WORDS))
    end
  end
  return placed
end

---Whether these arguments of qhi.models.graph need what is here: many qubits, a graph by name, or patterns.
---@param qubits any
---@param given any
---@param patterns any
---@return boolean
function graph.is_needed(qubits, given, patterns)
  return type(qubits) == "number" and qubits > words.MOST_SPELLED or type(given) == "string"
    or type(given) == "table" and given.coupling_map ~= nil or type(patterns) == "table"
end

---The list of qhi.models.graph, for a chip.
---@param qubits integer
---@param given qhi.Graph
---@param patterns integer|string[] a weight gives every pattern up to it
---@param name string
---@return string[]
function graph.terms(qubits, given, patterns, name)
  qubits = check.integer(qubits, name .. ": qubits", 1, graph.MOST_QUBITS)
  if type(patterns) ~= "table" then
    patterns = graph.all_patterns(check.integer(patterns, name .. ": weight", 1, 3))
  end
  for _, pattern in ipairs(check.list(patterns, name .. ": patterns")) do
    if not pattern_parts(pattern) then
      check.fail(name .. ": patterns", "up to three letters, such as Z, ZZ or XX+YY", pattern)
    end
  end
  return graph.place(patterns, graph.edges(given, qubits, name .. ": edges"), qubits)
end

return graph
