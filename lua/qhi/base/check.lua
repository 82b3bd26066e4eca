-- Argument checks. A mistake in the calling code raises, naming the argument, what was expected and what came.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local text = require "qhi.base.text"

local check = {}

---How a value reads in a message.
---@param value any
---@return string
function check.describe(value)
  if type(value) == "string" then
    return ("%q"):format(#value > 60 and value:sub(1, 57) .. "..." or value)
  elseif type(value) == "number" then
    return text.number(value)
  elseif value == nil or type(value) == "boolean" then
    return tostring(value)
  end
  return "a " .. check.class(value)
end

---The class of a qhi object, such as "qhi.matrix", or else the Lua type.
---@param value any
---@return string
function check.class(value)
  local meta = getmetatable(value)
  local name = type(meta) == "table" and rawget(meta, "__name") or meta
  return type(name) == "string" and name or type(value)
end

---@param name string the argument, as in "qhi.plan: shots"
---@param expected string
---@param value any
function check.fail(name, expected, value)
  failure.mistake(("%s: expected %s, got %s"):format(name, expected, check.describe(value)))
end

---Whatever can be called counts as a "function", as a Python function does, which lupa hands over as userdata.
---@generic T
---@param value T
---@param name string
---@param class string a Lua type, or a class such as "qhi.counts"
---@return T
function check.is(value, name, class)
  if class == "function" and core.call_metamethod(value) then
    return value
  elseif type(value) ~= class and check.class(value) ~= class then
    check.fail(name, "a " .. class, value)
  end
  return value
end

---A finite number, within closed bounds if they are given.
---@param value any
---@param name string
---@param least number?
---@param most number?
---@return number
function check.number(value, name, least, most)
  if type(value) ~= "number" or value - value ~= 0 or value < (least or value) or value > (most or value) then
    local range = most and (" from %s to %s"):format(text.number(least or -math.huge), text.number(most))
      or least and " of at least " .. text.number(least)
    check.fail(name, "a finite number" .. (range or ""), value)
  end
  return value
end

---@param value any
---@param name string
---@return number
function check.positive(value, name)
  if type(value) ~= "number" or value - value ~= 0 or value <= 0 then
    check.fail(name, "a finite number above 0", value)
  end
  return value
end

---A whole number, which may be written as a float (1e6).
---@param value any
---@param name string
---@param least integer?
---@param most integer?
---@return integer
function check.integer(value, name, least, most)
  local whole = type(value) == "number" and math.tointeger(value)
  if not whole or whole < (least or whole) or whole > (most or whole) then
    local range = most and (" from %d to %d"):format(least or math.mininteger, most)
      or least and (" of at least %d"):format(least)
    check.fail(name, "a whole number" .. (range or ""), value)
  end
  return whole
end

---A table whose keys are 1 to n, with n at least 1.
---@param value any
---@param name string
---@return any[]
function check.list(value, name)
  local keys = 0
  for _ in pairs(type(value) == "table" and value or {}) do
    keys = keys + 1
  end
  if keys == 0 or keys ~= #value then
    check.fail(name, "a list with at least one entry", value)
  end
  return value
end

---Nil, or a value of this type or class.
---@generic T
---@param value T
---@param name string
---@param class string
---@return T
function check.optional(value, name, class)
  if value ~= nil then
    check.is(value, name, class)
  end
  return value
end

---@param options table
---@param name string the function
---@return integer? threads
function check.threads(options, name)
  return options.threads ~= nil and check.integer(options.threads, name .. ": threads", 1, 64) or nil
end

---@param options table
---@param name string the function
---@return integer seed 0 if there is none
function check.seed(options, name)
  return options.seed ~= nil and check.integer(options.seed, name .. ": seed") or 0
end

---Evolution times keep far enough from 0 and infinity that their squares can be formed.
---@param value any
---@param name string
---@return number
function check.time(value, name)
  return check.number(check.positive(value, name), name, 1e-100, 1e100)
end

---@generic T
---@param value T
---@param name string
---@param choices T[]
---@return T
function check.one_of(value, name, choices)
  for _, choice in ipairs(choices) do
    if value == choice then
      return value
    end
  end
  local described = {}
  for k, choice in ipairs(choices) do
    described[k] = check.describe(choice)
  end
  check.fail(name, "one of " .. table.concat(described, ", "), value)
end

---A table of options, or nil for none, with no key outside `known`.
---@param options any
---@param name string the function, as in "qhi.plan"
---@param known string[]
---@return table
function check.options(options, name, known)
  if options == nil then
    return {}
  end
  for key in pairs(check.is(options, name .. ": options", "table")) do
    local at = #known
    while at > 0 and known[at] ~= key do
      at = at - 1
    end
    if at == 0 then
      failure.mistake(("%s: unknown option %s; expected %s"):format(name, check.describe(key),
        table.concat(known, ", ")))
    end
  end
  return options
end

return check
