-- The linear system x' = A x, y = C x that a model gives the expectations of Pauli words. Its state is the words that
-- the observables reach by commuting with the model's terms, and A is linear in the coefficients.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local matrix = require "qhi.algebra.matrix"
local parity = require "qhi.algebra.parity"

local systems = {}

local MOST_WORDS = 256

-- a b = i sign c
local PRODUCTS =
  { XY = { "Z", 1 }, YZ = { "X", 1 }, ZX = { "Y", 1 }, YX = { "Z", -1 }, ZY = { "X", -1 }, XZ = { "Y", -1 } }

---i [term, word] as a multiple of one word; nil if they commute.
---@param term string
---@param word string
---@return string?, number?
local function commutator(term, word)
  local letters, clashes, sign = {}, 0, 1
  for q = 1, #word do
    local a, b = term:sub(q, q), word:sub(q, q)
    local product = PRODUCTS[a .. b]
    letters[q] = product and product[1] or a == b and "I" or a == "I" and b or a
    clashes, sign = clashes + (product and 1 or 0), sign * (product and product[2] or 1)
  end
  if clashes % 2 == 1 then
    return table.concat(letters), (clashes % 4 == 1 and -2 or 2) * sign
  end
end

---@param word string
---@param probe string
---@return number
local function expectation(word, probe)
  local value = 1
  for q, letter in word:gmatch "()([XYZ])" do
    local token = probe:sub(2 * q - 1, 2 * q)
    value = value * (token == letter .. "+" and 1 or token == letter .. "-" and -1 or 0)
  end
  return value
end

---@class qhi.LinearSystem
---@field order integer
---@field outputs integer the first words are the observables
---@field start number[]
---@field edges { from: integer, to: integer, parameter: integer, factor: number }[]
---@field generators qhi.Matrix[] iA for one unit of each coefficient
local System = {}
System.__index = System

---@param model qhi.Model
---@param observables string[]
---@param probe string
---@return qhi.LinearSystem?
function systems.new(model, observables, probe)
  local words, place = lists.copy(observables), {}
  local self = setmetatable({ outputs = #observables, start = {}, edges = {}, generators = {} }, System)
  for k, word in ipairs(words) do
    place[word] = k
  end
  for from, word in ipairs(words) do
    if #words > MOST_WORDS then
      return nil
    end
    self.start[from], self.order = expectation(word, probe), from
    for parameter, terms in ipairs(model.words) do
      for _, term in ipairs(terms) do
        local reached, factor = commutator(term, word)
        if reached then
          place[reached] = place[reached] or #words + 1
          words[place[reached]] = reached
          table.insert(self.edges, { from = from, to = place[reached], parameter = parameter, factor = factor })
        end
      end
    end
  end
  local identity = core.identity(self.order)
  for parameter in ipairs(model.words) do
    local rows = (identity * 0):totable().re
    for _, edge in ipairs(self.edges) do
      rows[edge.from][edge.to] = rows[edge.from][edge.to] + (edge.parameter == parameter and edge.factor or 0)
    end
    self.generators[parameter] = matrix.new(rows) * { 0, 1 }
  end
  self.start_column = matrix.new(self.start)
  self.selector = matrix.new(table.move(identity:totable().re, 1, self.outputs, 1, {}))
  return self
end

---@param coefficients number[] in radians a step
---@return number[] frequencies ascending
---@return qhi.Matrix modes
function System:modes(coefficients)
  local hermitian = self.generators[1] * coefficients[1]
  for k = 2, #coefficients do
    hermitian = hermitian + self.generators[k] * coefficients[k]
  end
  return core.eigh(hermitian)
end

---The transfer function C (z - exp(A))^-1 x(0), with a column for each z, for coefficients in radians a step.
---@param coefficients number[]
---@param points number[][] the z, as pairs
---@return qhi.Matrix
function System:transfer(coefficients, points)
  local frequencies, modes = self:modes(coefficients)
  local amplitudes, rows = modes:dagger() * self.start_column, {}
  for j, frequency in ipairs(frequencies) do
    local row, cos, sin, a_re, a_im = {}, math.cos(frequency), math.sin(frequency), amplitudes:get(j)
    for k, z in ipairs(points) do
      local re, im = z[1] - cos, z[2] + sin
      row[k] = { (a_re * re + a_im * im) / (re * re + im * im), (a_im * re - a_re * im) / (re * re + im * im) }
    end
    rows[j] = row
  end
  return self.selector * modes * core.matrix(rows)
end

---Flipping the signs of some coefficients leaves the traces alone if flipping some words, none of them observed or
---present at the start, undoes it. Each word's flip is a sum, modulo 2, of the coefficients' along a path to it; each
---other edge is then an equation on them.
---@return qhi.Set[] equations
function System:sign_equations()
  local flips, equations = {}, {}
  for word = 1, self.order do
    flips[word] = (word <= self.outputs or self.start[word] ~= 0) and {} or nil
  end
  for _, edge in ipairs(self.edges) do
    local along = parity.add(flips[edge.from], { [edge.parameter] = true })
    flips[edge.to] = flips[edge.to] or along
    equations[#equations + 1] = parity.add(flips[edge.to], along)
  end
  return equations
end

---Sets of coefficients that can change sign together. Each set's first is in no other set.
---@return integer[][]
function System:free_signs()
  return parity.solve(#self.generators, self:sign_equations())
end

return systems
