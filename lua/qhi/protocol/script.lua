-- Running a user's script, so that a mistake in it is reported at its own line and with its row.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local script = {}

---"file.lua:12: ", found without the debug library, which a host may leave out.
---@param level integer as for `error`: 1 is the function that asks
---@return string? position nil for a C function
function script.position(level)
  local _, position = pcall(error, "", level + 2)
  return position ~= "" and position or nil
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
---@param finished boolean
---@param result any
---@return any result
local function reported(position, row, finished, result)
  if finished then
    return result
  elseif failure.is_mistake(result) then
    script.mistake(position, result.message, row)
  elseif type(result) ~= "string" or result == "not enough memory" then
    error(result, 0)
  elseif result:find("got qhi.symbol", 1, true) then
    result = result .. "; Lua's own functions take no parameter, so use those of qhi.math"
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
  return reported(position, row, pcall(call, ...))
end

return script
