-- Results go to standard output; warnings, progress and failures to standard error.
local terminal = {}

local EXIT = {}

---Text from a file must not steer the terminal.
---@param message string
---@return string
local function harmless(message)
  return (message:gsub("[\0-\8\11-\31\127]", "?"))
end

---@param message string
function terminal.say(message)
  io.stderr:write(harmless(message), "\n")
end

---Ends the command for unusable data.
---@param message string
function terminal.fail(message)
  error(setmetatable({ status = 1, message = message }, EXIT), 0)
end

---Ends the command for wrong usage.
---@param message string
function terminal.misuse(message)
  error(setmetatable({ status = 2, message = message }, EXIT), 0)
end

---@generic T
---@param result T?
---@param message string?
---@param code string?
---@return T
function terminal.need(result, message, code)
  return result
    or terminal.fail(code and code ~= "bad_data" and code ~= "io" and ("%s (%s)"):format(message, code) or message)
end

---Calls the library with what the user typed. What it raises is then a mistake in that.
---@param call function
---@param ... any
---@return any ...
function terminal.with_arguments(call, ...)
  local returned = table.pack(pcall(call, ...))
  local problem = not returned[1] and returned[2]
  if type(problem) == "string" and not problem:find "not enough memory$" and not problem:find "interrupted!$" then
    terminal.misuse((problem:gsub("^qhi%.[%w_.]+: ", "")))
  elseif problem then
    error(problem, 0)
  end
  return table.unpack(returned, 2, returned.n)
end

---@param problem any
---@return integer status
function terminal.explain(problem)
  local known = getmetatable(problem) == EXIT
  local message = known and problem.message or tostring(problem):gsub("\nstack traceback:.*", "")
  terminal.say("qhi: " .. (message:find "interrupted!$" and "interrupted" or message))
  return known and problem.status or 1
end

---@param content string|fun(): string?
function terminal.print(content)
  local piece = type(content) == "string" and content or content()
  while piece do
    local written, problem = io.stdout:write(piece)
    if written then
      written, problem = io.stdout:flush()
    end
    piece = (written or terminal.fail("cannot write the output: " .. problem))
      and type(content) ~= "string" and content()
  end
end

---@param lines string
function terminal.print_text(lines)
  terminal.print(harmless(lines) .. "\n")
end

---@class qhi.ProgressBar
---@field report qhi.Progress? nil unless standard error is a terminal

---A bar that appears once the job has taken a moment, and is wiped when it is closed.
---@return qhi.ProgressBar
function terminal.progress_bar()
  local next_draw, second, drawn = os.clock() + 0.3, os.time() + 1, false
  local function report(fraction, stage)
    if os.clock() >= next_draw or os.time() > second then -- a job that waits uses no processor time
      local filled = math.floor(30 * fraction)
      io.stderr:write(("\r[%s%s] %3d%% %s\27[K"):format(("#"):rep(filled), ("-"):rep(30 - filled),
        math.floor(100 * fraction), stage))
      next_draw, second, drawn = os.clock() + 0.1, os.time(), true
    end
  end
  return setmetatable({ report = os.execute "test -t 2" and report or nil }, {
    __close = function() io.stderr:write(drawn and "\r\27[K" or "") end,
  })
end

return terminal
