-- Pauli words by their few letters, as in X3Z4.
local words = {}

---Fits of more qubits than this name their terms in the short form.
words.MOST_SPELLED = 20

---The local method takes no longer word.
words.MOST_LETTERS = 3

words.CODES, words.LETTERS = { X = 1, Z = 2, Y = 3 }, { "X", "Z", "Y" }

---A list of qubit, letter code, qubit, letter code, ..., with the qubits rising.
---@class qhi.ChipWord
---@field parameter integer? whose value multiplies it; absent for a known term
---@field factor number? 1 if absent

---@param letters table<integer, string> by qubit
---@return qhi.ChipWord
function words.from_letters(letters)
  local qubits, word = {}, {}
  for qubit in pairs(letters) do
    qubits[#qubits + 1] = qubit
  end
  table.sort(qubits)
  for k, qubit in ipairs(qubits) do
    word[2 * k - 1], word[2 * k] = qubit, words.CODES[letters[qubit]]
  end
  return word
end

---@param name string X3Z4, or a letter for every qubit
---@param qubits integer
---@return qhi.ChipWord? word nil if it is neither
function words.parse(name, qubits)
  local letters = {}
  if #name == qubits and name:find "^[IXYZ]+$" then
    for qubit, letter in name:gmatch "()([XYZ])" do
      letters[qubit] = letter
    end
    return words.from_letters(letters)
  elseif name == "" or name:gsub("[XYZ][1-9]%d?%d?%d?%d?", "") ~= "" then
    return nil
  end
  for letter, digits in name:gmatch "(%a)(%d+)" do
    local qubit = tonumber(digits)
    if qubit > qubits or letters[qubit] then
      return nil
    end
    letters[qubit] = letter
  end
  return words.from_letters(letters)
end

---@param word qhi.ChipWord
---@return string
function words.short(word)
  local name = ""
  for k = 1, #word, 2 do
    name = name .. words.LETTERS[word[k + 1]] .. word[k]
  end
  return name
end

---The name that a fit of this many qubits gives it.
---@param word qhi.ChipWord
---@param qubits integer
---@return string
function words.name(word, qubits)
  if qubits > words.MOST_SPELLED then
    return words.short(word)
  end
  local name = ""
  for k = 1, #word, 2 do
    name = name .. ("I"):rep(word[k] - 1 - #name) .. words.LETTERS[word[k + 1]]
  end
  return name .. ("I"):rep(qubits - #name)
end

---The words of a name such as X1X2+Y1Y2.
---@param joined string
---@param qubits integer
---@return qhi.ChipWord[]? parts nil if one of them is no word
function words.split(joined, qubits)
  local parts = {}
  for name in (joined .. "+"):gmatch "%s*(.-)%s*%+" do
    local word = words.parse(name, qubits)
    if not word then
      return nil
    end
    parts[#parts + 1] = word
  end
  return parts
end

return words
