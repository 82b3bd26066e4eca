-- Results go to standard output; warnings, progress and failures to standard error.
local core = require "qhi.core"
local failure = require "qhi.base.failure"

local terminal = {}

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

---The result of a public function, whose failure ends the command.
---@generic T
---@param result T?
---@param message string?
---@param code string?
---@return T
function terminal.need(result, message, code)
  return result or failure.raise(code, message)
end

---Calls a public function with what the user typed. What it raises is then a mistake in that.
---@param call function
---@param ... any
---@return any ...
function terminal.with_arguments(call, ...)
  local returned = table.pack(pcall(call, ...))
  local problem = not returned[1] and returned[2]
  if type(problem) == "string" and not problem:find "not enough memory$" and not problem:find "interrupted!$" then
    failure.mistake(problem)
  elseif problem then
    error(problem, 0)
  end
  return table.unpack(returned, 2, returned.n)
end

-- Their messages say it all.
local UNSHOWN_CODES = { bad_data = true, io = true }

---@param problem any whatever was raised
---@return integer status 2 for a mistake in the command's words, else 1
function terminal.explain(problem)
  local message = tostring(problem):gsub("\nstack traceback:.*", "")
  if failure.is_mistake(problem) then
    message = message:gsub("^qhi%.[%w_.]+: ", "")
  elseif failure.is_failure(problem) and problem.code and not UNSHOWN_CODES[problem.code] then
    message = ("%s (%s)"):format(message, problem.code)
  end
  terminal.say("qhi: " .. (message:match "(interrupted)!$" or message:match "not enough memory$" or message))
  return failure.is_mistake(problem) and 2 or 1
end

---@param content string|fun(): string?
function terminal.print(content)
  local piece = type(content) == "string" and content or content()
  while piece do
    local written, problem = io.stdout:write(piece)
    if written then
      written, problem = io.stdout:flush()
    end
    piece = (written or failure.raise("io", "cannot write the output: " .. problem))
      and type(content) ~= "string" and content()
  end
end

---Fails if any output was lost: Lua's print does not say so.
function terminal.finish()
  for _, file in ipairs { io.stdout, io.type(io.output()) == "file" and io.output() or nil } do
    local flushed, problem = core.flush_file(file)
    if not flushed then
      failure.raise("io", "cannot write the output: " .. (problem or "some of it is lost"))
    end
  end
end

---@param lines string
function terminal.print_text(lines)
  terminal.print(harmless(lines) .. "\n")
end

---@class qhi.ProgressBar
---@field report qhi.ProgressCallback? nil unless standard error is a terminal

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
