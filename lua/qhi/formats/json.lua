-- JSON. C reads it. Writing is done here, with every digit of a number and the keys in order.
local check = require "qhi.base.check"
local core = require "qhi.core"
local text = require "qhi.base.text"

local json = {}

json.MOST_BYTES = 1 << 29

---Null reads as false, so that lists have no holes.
---@param source string|qhi.Bytes
---@param skipped string? a key whose values are read as true, and do not count against the limit
---@return any
function json.read(source, skipped)
  return (core.read_json(source, json.MOST_BYTES, skipped))
end

---@param source string|qhi.Bytes
---@param skipped string?
---@return any[] just the first entry of a list, or none if the document is no list
function json.read_first(source, skipped)
  return (core.read_json(source, json.MOST_BYTES, skipped, "first record"))
end

---As `read`, but a list of objects becomes their columns: see AS_COLUMNS in src/binding/json.c.
---@param source string|qhi.Bytes
---@param skipped string?
---@return any
---@return boolean whether anything was skipped
function json.read_columns(source, skipped)
  return core.read_json(source, json.MOST_BYTES, skipped, "as columns")
end

local ESCAPES = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n" }

---@param value string
---@return string
local function quoted(value)
  local function escape(byte)
    return ESCAPES[byte] or ("\\u%04x"):format(byte:byte())
  end
  return '"' .. value:gsub(utf8.len(value) and '[\0-\31"\\]' or '[\0-\31"\\\128-\255]', escape) .. '"'
end

---Marks a table to be written as an object even when it is empty.
json.OBJECT = {}

---Keys are sorted, and numbers read back exactly. A matrix becomes { "im": rows, "re": rows }.
---@param value any
---@return string
function json.write(value)
  local parts = {}
  if type(value) == "number" then
    return value - value == 0 and text.number(value) or "null"
  elseif type(value) == "string" then
    return quoted(value)
  elseif check.class(value) == "qhi.matrix" then
    return json.write(value:totable())
  elseif type(value) ~= "table" then
    return tostring(value)
  elseif value[1] ~= nil or next(value) == nil and getmetatable(value) ~= json.OBJECT then
    for k, entry in ipairs(value) do
      parts[k] = json.write(entry)
    end
    return "[" .. table.concat(parts, ", ") .. "]"
  end
  for k, key in ipairs(text.sorted_keys(value)) do
    parts[k] = quoted(key) .. ": " .. json.write(value[key])
  end
  return "{" .. table.concat(parts, ", ") .. "}"
end

return json
