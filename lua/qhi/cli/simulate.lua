-- qhi simulate
local core = require "qhi.core"
local experiment = require "qhi.cli.experiment"
local overwrite = require "qhi.cli.overwrite"
local own_files = require "qhi.cli.own_files"
local qhi = require "qhi"
local table_format = require "qhi.formats.table"
local terminal = require "qhi.cli.terminal"

local command = {}

---@param parser table
function command.declare(parser)
  local own = parser:command("simulate", "Print the counts table that a Hamiltonian or a protocol would give.")
  own:argument("hamiltonian", "Terms such as ZI=2,ZX=1.05 or X=6.25MHz; a matrix in a .npy file; a protocol's "
    .. "parameters, such as rabi=8MHz; or a saved fit, FIT.json."):argname "TERMS"
  experiment.declare(own)
  own:flag("--exact", "Shots times probability, in place of a sample.")
  overwrite.declare(own)
end

---@param options table
function command.main(options)
  local outputs = overwrite.outputs(options, false)
  local typed = experiment.read(options, options.hamiltonian)
  local how = typed.noise
  how.seed, how.exact, how.set = options.seed, options.exact, nil
  local made = terminal.need(terminal.with_arguments(qhi.simulate, typed.H, typed.plan, how))
  if not typed.units then
    core.fields(made).unit = made.unit or typed.unit
  end
  if options.out then
    -- Simulated counts look like measured ones. With no stamp, they are known only by being the same again.
    outputs:write("--out", options.out, table_format.pieces(made), function(path)
      return own_files.is_own(path) or own_files.holds(path, table_format.pieces(made))
    end)
  else
    terminal.print(table_format.pieces(made))
  end
end

return command
