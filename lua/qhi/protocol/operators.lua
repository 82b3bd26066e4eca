-- Operators on sites of any number of levels, as sums of products of one small matrix a site.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local limits = require "qhi.protocol.limits"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local operators = {}

---@class qhi.Product
---@field weight number
---@field factors table<integer, qhi.Matrix>? by site; a site that has none has the identity
---@field matrix qhi.Matrix? of the whole system, in place of factors
---@field key string the same for equal products, however they were spelt

---@alias qhi.Operator qhi.Product[]

---@param size integer
---@param entry fun(m: integer, n: integer): qhi.Complex? between the levels m and n, from 0; nil for 0
---@return qhi.Matrix
local function matrix_of(size, entry)
  local rows = {}
  for m = 1, size do
    rows[m] = {}
    for n = 1, size do
      rows[m][n] = entry(m - 1, n - 1) or 0
    end
  end
  return (assert(core.matrix(rows)))
end

---<m|letter|n>, with X = a + a^dagger, Y = i (a^dagger - a), N = a^dagger a, Z = 1 - 2N and K = N (N - 1) / 2.
---@type table<string, fun(m: integer, n: integer): qhi.Complex?>
local LETTERS = {
  lower = function(m, n) return n == m + 1 and math.sqrt(n) or nil end,
  raise = function(m, n) return m == n + 1 and math.sqrt(m) or nil end,
  X = function(m, n) return math.abs(m - n) == 1 and math.sqrt(math.max(m, n)) or nil end,
  Y = function(m, n) return math.abs(m - n) == 1 and { 0, (m - n) * math.sqrt(math.max(m, n)) } or nil end,
  N = function(m, n) return m == n and n or nil end,
  Z = function(m, n) return m == n and 1 - 2 * n or nil end,
  K = function(m, n) return m == n and n * (n - 1) / 2 or nil end,
}

---@param levels integer[]
---@return integer
function operators.dimension(levels)
  local dimension = 1
  for _, count in ipairs(levels) do
    dimension = dimension * count
  end
  return dimension
end

---@param levels integer[]
---@param letters table<integer, string> by site: I, X, Y, Z, N, K, "lower" or "raise"
---@return qhi.Operator
function operators.product(levels, letters)
  local factors, spelt = {}, {}
  for site, count in ipairs(levels) do
    local letter = letters[site]
    if letter and letter ~= "I" then
      factors[site], spelt[#spelt + 1] = matrix_of(count, LETTERS[letter]), letter .. site
    end
  end
  return { { weight = 1, factors = factors, key = table.concat(spelt) } }
end

---Pauli's X or Y between a level of one site and the next.
---@param levels integer[]
---@param site integer
---@param level integer
---@param letter "X"|"Y"
---@return qhi.Operator
function operators.transition(levels, site, level, letter)
  if levels[site] == 2 then
    return operators.product(levels, { [site] = letter })
  end
  local factor = matrix_of(levels[site], function(m, n)
    return math.min(m, n) == level and LETTERS[letter](m - level, n - level) or nil
  end)
  return { { weight = 1, factors = { [site] = factor }, key = ("%s%d:%d"):format(letter, site, level) } }
end

---@param word string "ZX" or "X1Z3"
---@param sites integer
---@return table<integer, string>? letters by site
---@return string? fault
local function letters_of(word, sites)
  local letters = {}
  if word:find "^[IXYZNK]+$" then
    if #word ~= sites then
      return nil, ("has %s, but the protocol has %s; to name the sites, write such as %s1")
        :format(text.counted(#word, "letter"), text.counted(sites, "site"), word:match "[^I]" or "X")
    end
    for site = 1, sites do
      letters[site] = word:sub(site, site)
    end
    return letters
  elseif word == "" or word:gsub("[IXYZNK]%d+", "") ~= "" then
    return nil, "is not spelt with I, X, Y, Z, N and K, as in ZX, X1Z3 or XX+YY, and is no name in `operators`"
  end
  for letter, digits in word:gmatch "(%u)(%d+)" do
    local site = tonumber(digits) --[[@as integer]]
    if site < 1 or site > sites then
      return nil, ("acts on site %s, but the protocol has %s, counted from 1")
        :format(digits, text.counted(sites, "site"))
    elseif letters[site] then
      return nil, ("has two letters on site %s; give such a matrix a name in `operators`"):format(digits)
    end
    letters[site] = letter
  end
  return letters
end

---Whether a name would be read as letters on sites.
---@param name string
---@return boolean
function operators.is_spelt(name)
  return name:find "^[IXYZNK]+$" ~= nil or name:gsub("[IXYZNK]%d+", "") == ""
end

---@param term string "ZX", "X1Z3", "XX+YY", or a name of `own`
---@param levels integer[]
---@param own table<string, qhi.Matrix>? Hermitian matrices of the whole system
---@return qhi.Operator
function operators.parse(term, levels, own)
  local sum = {}
  for word in (term .. "+"):gmatch "%s*(.-)%s*%+" do
    if own and own[word] then
      sum[#sum + 1] = { weight = 1, matrix = own[word], key = "own " .. word }
    else
      local letters, fault = letters_of(word, #levels)
      if not letters then
        failure.mistake(("the term %s %s"):format(check.describe(term), fault))
      end
      sum[#sum + 1] = operators.product(levels, letters --[[@as table]])[1]
    end
  end
  return sum
end

---A gate on qubits as one on levels 0 and 1 of the sites, which leaves every other state alone.
---@param gate qhi.Matrix
---@param levels integer[]
---@return qhi.Matrix
function operators.on_lowest_levels(gate, levels)
  local dimension, as_qubits = operators.dimension(levels), {}
  if dimension > limits.DENSE then
    failure.mistake(("qhi.apply: a named gate needs a dimension of at most %d; give its terms"):format(limits.DENSE))
  end
  for bits = 0, (1 << #levels) - 1 do
    local state = 0
    for site, count in ipairs(levels) do
      state = state * count + (bits >> (#levels - site) & 1)
    end
    as_qubits[state] = bits + 1
  end
  return matrix_of(dimension, function(m, n)
    if as_qubits[m] and as_qubits[n] then
      return { gate:get(as_qubits[m], as_qubits[n]) }
    end
    return m == n and 1 or 0
  end)
end

---An entry of a logarithm below this is rounding. Kept, it would join states that the gate does not.
local ROUNDING = 1e-13

---The G of exp(-iG), up to a global phase.
---@param unitary qhi.Matrix
---@return qhi.Operator
function operators.logarithm(unitary)
  local G = core.schur_log(unitary, 1, nil, 1)
  local entries = {}
  local exact = matrix_of((G:size()), function(m, n)
    local entry = lists.map({ G:get(m + 1, n + 1) }, function(part) return math.abs(part) > ROUNDING and part or 0 end)
    entries[#entries + 1] = string.pack("dd", entry[1], entry[2])
    return entry
  end)
  return { { weight = 1, matrix = exact, key = "gate " .. table.concat(entries) } }
end

return operators
