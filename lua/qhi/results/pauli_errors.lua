-- The chance of each Pauli error of a process, from circuits that prepare each qubit along an axis and read it along
-- the same. For one qubit that is (1 +- x +- y +- z) / 4, where x is the mean of what is read along X times what was
-- prepared, and the sign is + on the error's own axis. A shot that leaks counts as 0, in the 1 too.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local steps = require "qhi.protocol.steps"

local pauli_errors = {}

local R = math.sqrt(0.5)

---Each takes |0> to one of the six states, and |1> to its opposite.
local STATES = {
  { axis = "X", turn = { { R, R }, { R, -R } } }, { axis = "X", turn = { { R, R }, { -R, R } } },
  { axis = "Y", turn = { { R, R }, { { 0, R }, { 0, -R } } } },
  { axis = "Y", turn = { { R, R }, { { 0, -R }, { 0, R } } } },
  { axis = "Z", turn = { { 1, 0 }, { 0, 1 } } }, { axis = "Z", turn = { { 0, 1 }, { 1, 0 } } },
}

local LETTERS = { "I", "X", "Y", "Z" }

---Every choice of one entry for each site. The last varies fastest.
---@generic T
---@param sites integer
---@param choices T[]
---@return T[][]
local function each_site(sites, choices)
  local all = { {} }
  for _ = 1, sites do
    all = lists.joined(table.unpack(lists.map(all, function(begun)
      return lists.map(choices, function(choice) return lists.joined(begun, { choice }) end)
    end)))
  end
  return all
end

---@param factors number[][][] the rows of each
---@return qhi.Matrix
local function kron(factors)
  local product = core.identity(1)
  for _, factor in ipairs(factors) do
    product = product:kron(core.matrix(factor) --[[@as qhi.Matrix]])
  end
  return product
end

---@param levels integer[]
---@param inverse_root qhi.Matrix on the qubits, which acts after each preparation and before each reading
---@return { before: qhi.Step, after: qhi.Step }[] circuits each reads all zeros if the process is the identity
function pauli_errors.circuits(levels, inverse_root)
  local into = kron(lists.map(levels, function(count)
    return core.join_columns { core.identity(count):column(1), core.identity(count):column(2) }:totable().re
  end))
  local others = core.identity((into:size())) - into * into:dagger()
  return lists.map(each_site(#levels, STATES), function(states)
    local turn = kron(lists.map(states, function(state) return state.turn end))
    return { before = steps.apply(into * inverse_root * turn * into:dagger() + others),
      after = steps.apply(into * turn:dagger() * inverse_root * into:dagger() + others) }
  end)
end

---@param letter string of an error; "" for the sum of all four
---@param state table
---@param level integer
---@return number
local function weight_of(letter, state, level)
  if level > 1 then
    return 0
  elseif letter == "" then
    return 1 / 6
  end
  local is_flipped_by_it = letter ~= "I" and letter ~= state.axis
  return (1 / 3 + (is_flipped_by_it == (level == 1) and 1 or -1)) / 8
end

---@param levels integer[]
---@return string[] words the identity first
---@return qhi.Matrix weights a row for each outcome of each circuit; a column for each word, and one for their sum
function pauli_errors.weights(levels)
  local words, circuits = lists.map(each_site(#levels, LETTERS), function(letters) return table.concat(letters) end),
    each_site(#levels, STATES)
  return words, core.join_columns(lists.map(lists.joined(words, { "" }), function(word)
    local column = {}
    for _, states in ipairs(circuits) do
      local weights = { 1 }
      for site, state in ipairs(states) do
        local longer = {}
        for _, weight in ipairs(weights) do
          for level = 0, levels[site] - 1 do
            longer[#longer + 1] = weight * weight_of(word:sub(site, site), state, level)
          end
        end
        weights = longer
      end
      table.move(weights, 1, #weights, #column + 1, column)
    end
    return core.matrix(column)
  end))
end

return pauli_errors
