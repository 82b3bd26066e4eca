-- qhi run
local terminal = require "qhi.cli.terminal"

local command = {}

---@param parser table
function command.declare(parser)
  local own = parser:command("run", 'Run a Lua script in which require "qhi" works.')
  own:argument("file", "The script; - for standard input."):argname "FILE.lua"
  own:argument("arguments", "Passed to the script."):argname "ARG":args "*"
end

---@param options { file: string, arguments: string[] }
function command.main(options)
  local script = terminal.need(loadfile(options.file ~= "-" and options.file or nil, "t"))
  _G.arg = table.move(options.arguments, 1, #options.arguments, 1, { [0] = options.file })
  script(table.unpack(options.arguments))
end

return command
