-- Numbers to and from text, with a decimal point whatever the locale.
local core = require "qhi.core"

local text = {}

---The shortest text that reads back as the same number.
---@param value number
---@return string
function text.number(value)
  return math.type(value) == "integer" and tostring(value) or core.format_number(value)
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

---The keys of a table, sorted, so that output does not depend on the order of a hash.
---@generic K
---@param map table<K, any>
---@return K[]
function text.sorted_keys(map)
  local keys = {}
  for key in pairs(map) do
    keys[#keys + 1] = key
  end
  table.sort(keys)
  return keys
end

return text
