-- Hamiltonians as tables of terms and as matrices.
local check = require "qhi.base.check"
local chip_words = require "qhi.algebra.chip_words"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local text = require "qhi.base.text"

local hamiltonian = {}

---@alias qhi.Terms table<string, number> coefficients by name; "XX+YY" gives both words that coefficient
---@alias qhi.Hamiltonian qhi.Terms|qhi.MatrixLike

---A dimension, or the qubits of a chip, whose words are known by their few letters and never become matrices.
---@alias qhi.System integer|{ qubits: integer }

local MOST_MATRIX_QUBITS = 12
hamiltonian.MOST_MATRIX_QUBITS = MOST_MATRIX_QUBITS

---The largest dimension in which a fit holds H as a matrix.
hamiltonian.MOST_DENSE = 1024

---@param value any
---@return boolean
function hamiltonian.is_terms(value)
  return type(value) == "table" and value[1] == nil and value.re == nil
end

---"X3Z4" is short for the word with X on qubit 3 and Z on qubit 4. Anything else comes back as it is.
---@param word string
---@param qubits integer
---@return string
local function spell_out(word, qubits)
  local letters, placed = {}, 0
  local rest, pieces = word:gsub("([XYZ])(%d+)", function(letter, digits)
    local qubit = tonumber(digits)
    if qubit >= 1 and qubit <= qubits and not letters[qubit] then
      letters[qubit], placed = letter, placed + 1
    end
    return ""
  end)
  if rest ~= "" or placed == 0 or placed < pieces then
    return word
  end
  return (("I"):rep(qubits):gsub("().", letters))
end

---@param joined string
---@param name string
---@param qubits integer
---@return string[]
local function words_on_chip(joined, name, qubits)
  local parts = chip_words.split(joined, qubits)
  if not parts then
    check.fail(name, ("terms such as X3Z4 on qubits 1 to %d, or with a graph patterns such as ZZ"):format(qubits),
      joined)
  end
  return lists.map(parts or {}, function(word) return chip_words.name(word, qubits) end)
end

---The terms that a name such as "XX+YY" joins.
---@param joined any
---@param name string
---@param dimension qhi.System
---@return string[]
function hamiltonian.words(joined, name, dimension)
  if type(dimension) == "table" then
    return words_on_chip(check.is(joined, name .. ": a term", "string"), name, dimension.qubits)
  end
  local words, qubits = {}, dimension & (dimension - 1) == 0 and math.tointeger(math.log(dimension, 2))
  for given in (check.is(joined, name .. ": a term", "string") .. "+"):gmatch "%s*(.-)%s*%+" do
    local word = qubits and spell_out(given, qubits) or given
    if not core.is_term(word, dimension) then
      check.fail(name, qubits and ("Pauli words of %s, each I, X, Y or Z"):format(text.counted(qubits, "letter"))
        or ("Gell-Mann terms of dimension %d, such as X0_1, Y0_1 and Z1"):format(dimension), joined)
    end
    words[#words + 1] = word
  end
  return words
end

---The same terms with one word a key.
---@param terms qhi.Terms
---@param name string
---@param dimension qhi.System
---@return qhi.Terms
function hamiltonian.untie(terms, name, dimension)
  local untied = {}
  for joined, value in pairs(terms) do
    local single = type(joined) == "string" and type(dimension) == "number" and core.is_term(joined, dimension)
    for _, word in ipairs(single and { joined } or hamiltonian.words(joined, name, dimension)) do
      untied[word] = (untied[word] or 0) + check.number(value, name .. ": " .. joined)
    end
  end
  return untied
end

---@param terms table
---@param name string
---@return integer dimension
local function pauli_dimension(terms, name)
  local first = next(terms)
  local qubits = type(first) == "string" and #first:match "^%s*(%w*)" or 0
  if qubits == 0 then
    check.fail(name, "Pauli terms, such as { ZI = 2, ZX = 1 }, or a matrix", first or terms)
  elseif qubits > MOST_MATRIX_QUBITS then
    failure.mistake(("%s: a matrix of %d qubits is past the limit of %d"):format(name, qubits, MOST_MATRIX_QUBITS))
  end
  return 1 << qubits
end

---Any Hamiltonian argument as a matrix.
---@param value qhi.Hamiltonian
---@param name string
---@param dimension integer?
---@return qhi.Matrix
function hamiltonian.matrix(value, name, dimension)
  if not hamiltonian.is_terms(value) then
    return matrix.hermitian(value, name, dimension)
  end
  dimension = dimension or pauli_dimension(value, name)
  return matrix.square(core.terms_to_matrix(hamiltonian.untie(value, name, dimension), dimension), name)
end

---@param terms qhi.Hamiltonian
---@return qhi.Matrix
function hamiltonian.pauli(terms)
  return hamiltonian.matrix(terms, "qhi.pauli")
end

---@param terms qhi.Terms
---@param dimension integer not a power of two
---@return qhi.Matrix
function hamiltonian.gellmann(terms, dimension)
  dimension = check.integer(dimension, "qhi.gellmann: dimension", 3, 1 << MOST_MATRIX_QUBITS)
  return hamiltonian.matrix(terms, "qhi.gellmann", dimension)
end

---Every term of a Hermitian matrix, the identity too.
---@param H qhi.Hamiltonian
---@return qhi.Terms
function hamiltonian.terms(H)
  H = hamiltonian.matrix(H, "qhi.terms")
  check.integer(H:size(), "qhi.terms: the dimension", 2, 1 << MOST_MATRIX_QUBITS)
  return core.matrix_to_terms(H, true)
end

---exp(-iHt).
---@param H qhi.Hamiltonian
---@param time number
---@return qhi.Matrix
function hamiltonian.propagator(H, time)
  return core.propagator(hamiltonian.matrix(H, "qhi.propagator: H"), check.number(time, "qhi.propagator: time"))
end

---@param H qhi.Matrix
---@return number spread of its levels
function hamiltonian.spread(H)
  local levels = core.eigh(H)
  return levels[#levels] - levels[1]
end

---A traceless draw from the Gaussian unitary ensemble.
---@param dimension integer
---@param options { seed: integer?, spread: number? }?
---@return qhi.Matrix
function hamiltonian.random(dimension, options)
  local name = "qhi.random_hamiltonian"
  dimension = check.integer(dimension, name .. ": dimension", 2, 1 << MOST_MATRIX_QUBITS)
  options = check.options(options, name, { "seed", "spread" })
  local spread = check.number(options.spread or 1, name .. ": spread", 0)
  local H = core.gaussian(dimension, dimension, check.seed(options, name))
  H = H + H:dagger()
  H = H - core.identity(dimension) * (H:trace() / dimension)
  return H * (spread / hamiltonian.spread(H))
end

return hamiltonian
