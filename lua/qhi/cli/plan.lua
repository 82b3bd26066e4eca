-- qhi plan
local experiment = require "qhi.cli.experiment"
local failure = require "qhi.base.failure"
local overwrite = require "qhi.cli.overwrite"
local precision = require "qhi.cli.precision"
local qasm = require "qhi.cli.qasm"
local terminal = require "qhi.cli.terminal"

local command = {}

---@param parser table
function command.declare(parser)
  local own = parser:command("plan",
    "Print the circuits as a table to run and fill in; with a guess at H, the errors to expect.")
  own:argument("guess",
    "A guess at H, such as ZI=2,ZX=1.05; a matrix in a .npy file; a protocol's parameters; or a saved "
    .. "fit, FIT.json."):argname "TERMS":args "?"
  experiment.declare(own)
  precision.declare(own)
  qasm.declare(own)
  overwrite.declare(own)
end

---@param options table
---@param keys string[]
---@param needed string
local function refuse(options, keys, needed)
  for _, key in ipairs(keys) do
    if options[key] then
      failure.mistake(("--%s needs %s"):format(key, needed))
    end
  end
end

---@param options table
function command.main(options)
  local outputs = overwrite.outputs(options, options.guess ~= nil)
  refuse(options, options.guess and {} or precision.FLAGS, "a guess at H")
  refuse(options, options.qasm and {} or qasm.FLAGS, "--qasm")
  refuse(options, (options.qasm or options.coupling_map) and {} or { "physical" }, "--qasm or --coupling-map")
  refuse(options, (options.design or options.wanted) and {} or { "focus" }, "--design or --wanted")
  if options.out and options.qasm and qasm.is_table_of(options.qasm, options.out) then
    options.out = nil -- the two would be the same table
  elseif options.out then
    outputs:check("--out", options.out)
  end
  local typed = experiment.read(options, options.guess, qasm.times_on_clock)
  local plan = options.design and precision.design(typed, options) or typed.plan
  if typed.H then
    precision.show(typed, plan, options)
  end
  if options.qasm then
    qasm.write(plan, options, outputs)
  end
  if options.out then
    outputs:write("--out", options.out, qasm.table_of(plan, options.unit))
  elseif not typed.H and not options.qasm then
    terminal.print(qasm.table_of(plan, options.unit))
  end
end

return command
