-- Numbers to and from text, with a decimal point whatever the locale.
local core = require "qhi.core"
local lists = require "qhi.base.lists"

local text = {}

---@alias qhi.Scalar number|string|boolean

---The shortest text that reads back as the same number.
---@param value number
---@return string
function text.number(value)
  return math.type(value) == "integer" and tostring(value) or core.format_number(value)
end

---A value as text that is the same on every machine, and the same for 1000 and 1e3.
---@param value qhi.Scalar
---@return string
function text.scalar(value)
  if type(value) == "number" then
    return value ~= value and "nan" or text.number(math.tointeger(value) or value)
  end
  return tostring(value)
end

---One number through one string.format directive, such as "%.3g".
---@param directive string
---@param value number
---@return string
function text.format(directive, value)
  return (directive:format(value):gsub("(%d)[^%w%s+-]+(%d)", "%1.%2"))
end

---A finite decimal number that fills the whole string, or nil.
---@param digits string
---@return number?
function text.parse(digits)
  return core.parse_number(digits)
end

---"1 qubit", "2 qubits".
---@param count number
---@param noun string
---@return string
function text.counted(count, noun)
  return ("%.0f %s%s"):format(count, noun, count == 1 and "" or "s")
end

---@param listed string
---@return string[] entries between its commas, without the spaces around them
function text.split(listed)
  local entries = {}
  for entry in (listed .. ","):gmatch "%s*(.-)%s*," do
    entries[#entries + 1] = entry
  end
  return entries
end

---The first few of a list, and how many more there are.
---@param items string[]
---@param total integer? if the list is itself only the first few
---@return string
function text.some(items, total)
  local shown = math.min(#items, 8)
  local more = (total or #items) - shown
  return table.concat(items, ", ", 1, shown) .. (more > 0 and (" and %d more"):format(more) or "")
end

local NO_COLUMNS = { "probe", "setting", "shots", "nsigma", "moves" }

---@param circuit qhi.Circuit
---@return string
function text.circuit(circuit)
  local words = { ("probe %s setting %s"):format(circuit.probe, circuit.setting) }
  for _, column in ipairs(lists.without(text.sorted_keys(circuit), NO_COLUMNS)) do
    local value = circuit[column]
    words[#words + 1] = ("%s %s"):format(column, type(value) == "number" and text.number(value) or value)
  end
  return table.concat(words, " ")
end

---The keys of a table, sorted, so that output depends on neither the order of a hash nor the locale.
---@generic K
---@param map table<K, any>
---@return K[]
function text.sorted_keys(map)
  local keys = lists.keys(map)
  table.sort(keys, type(keys[1]) == "string" and core.precedes or nil)
  return keys
end

return text
