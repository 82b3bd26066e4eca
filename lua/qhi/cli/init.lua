-- The qhi command. Exit status: 0, 1 for unusable data, 2 for wrong usage; never a traceback.
local argparse = require "argparse"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local terminal = require "qhi.cli.terminal"
local version = require "qhi.version"

local cli = {}

local COMMANDS = { "identify", "channel", "simulate", "plan", "protocols", "sweep", "run" }

local FIRST_STEPS = [[
To fit a standard experiment, find its name with `qhi protocols`, and run:

  qhi identify FILE --protocol NAME --report fit.html

`qhi COMMAND --help` lists a command's flags.]]

---@param commands string[]
---@return table
local function new_parser(commands)
  local parser = argparse("qhi", "From the counts of a quantum experiment to its Hamiltonian.")
    :epilog(FIRST_STEPS)
    :command_target "command"
    :help_max_width(100)
    :usage_max_width(100)
  parser:flag("--version", "Show the version and exit."):action(function()
    print("qhi " .. version)
    os.exit(0)
  end)
  for _, name in ipairs(commands) do
    require("qhi.cli." .. name).declare(parser)
  end
  return parser
end

---@param arguments string[]
local function dispatch(arguments)
  -- Whatever follows a script's name is the script's own, flags too.
  if arguments[1] == "run" and arguments[2] and not arguments[2]:find "^%-." then
    return require("qhi.cli.run").main { file = arguments[2], arguments = table.move(arguments, 3, #arguments, 1, {}) }
  end
  local command = lists.find(COMMANDS, function(name) return name == arguments[1] end)
  local parsed, options = new_parser(command and { command } or COMMANDS):pparse(arguments)
  if not parsed then
    failure.mistake(("%s\nTry 'qhi %s--help'."):format(options, command and arguments[1] .. " " or ""))
  end
  require("qhi.cli." .. options.command).main(options)
end

---@return integer status
local function status_of_output()
  local finished, problem = pcall(terminal.finish)
  return finished and 0 or terminal.explain(problem)
end

---A script, --help and --version end by os.exit, which must not report success if their output was lost.
local function guard_exit()
  local exit = os.exit
  function os.exit(status, close) -- luacheck: ignore 122
    exit((status == nil or status == true or status == 0) and status_of_output() or status, close)
  end
end

---@param arguments string[]
---@return integer status
function cli.main(arguments)
  local _ <close> = core.watch_interrupts()
  core.stop_blas_threads()
  guard_exit()
  local finished, problem = pcall(dispatch, lists.copy(arguments))
  return finished and status_of_output() or terminal.explain(problem)
end

return cli
