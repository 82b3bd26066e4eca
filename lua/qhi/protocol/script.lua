-- Running a user's script, so that a mistake in it is reported at its own line and with its row.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local script = {}

---The level of a script's line, from within a function that `script.publish` gave it: past pcall and two wrappers.
script.CALLER = 5

---Functions of one result as scripts call them. Unlike failure.publish, this keeps the line of a tail call.
---@param members table<string, function>
---@return table<string, function>
function script.publish(members)
  local published = {}
  for name, call in pairs(members) do
    published[name] = core.as_c_function(function(...)
      local finished, result = pcall(call, ...)
      if finished then
        return result
      elseif failure.is_failure(result) then
        return nil, result.message, result.code
      elseif failure.is_mistake(result) then
        error(result.message, 3)
      end
      error(result, 0)
    end)
  end
  return published
end

---Where a function begins, if the host has the debug library.
---@param call any
---@return string? position
function script.definition(call)
  local info = debug and type(call) == "function" and debug.getinfo(call, "S")
  return info and info.linedefined > 0 and ("%s:%d: "):format(info.short_src, info.linedefined) or nil
end

---A metatable under which a name that a table lacks is a mistake. As nil it would drop a term or a phase in silence.
---@param noun string
---@return table
function script.strict(noun)
  return {
    __index = function(known, name)
      local names = next(known) and text.some(text.sorted_keys(known)) or "none"
      error(("there is no %s %s; the protocol has %s"):format(noun, check.describe(name), names), 2)
    end,
  }
end

---@param position string?
---@param message string
---@param row table<string, qhi.Scalar>?
function script.mistake(position, message, row)
  local values = lists.map(text.sorted_keys(row or {}), function(name)
    return name .. " = " .. check.describe(row and row[name])
  end)
  if #values > 0 then
    message = ("%s (in the row with %s)"):format(message, table.concat(values, ", "))
  end
  failure.mistake((position or "") .. message)
end

---@param position string?
---@param row table<string, qhi.Scalar>?
---@param result any that was raised
local function report(position, row, result)
  if failure.is_mistake(result) then
    script.mistake(position, result.message, row)
  elseif type(result) ~= "string" or result == "not enough memory" then
    error(result, 0)
  elseif result:find "bad argument .* got qhi%.symbol" then
    result = result .. "; Lua's own functions take no parameter and no time within a step: use those of qhi.math"
  end
  script.mistake(not result:find "^.-:%d+: " and position or nil, result, row)
end

---Calls a function of the script, or a check of what it gave.
---@param position string? to blame, if the error has no line of its own
---@param row table<string, qhi.Scalar>?
---@param call function
---@param ... any
---@return any result
function script.call(position, row, call, ...)
  local finished, result = pcall(call, ...)
  if not finished then
    report(position, row, result)
  end
  return result
end

return script
