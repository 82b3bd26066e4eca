-- What `qhi plan` prints of a guess at H: the errors to expect.
local arguments = require "qhi.cli.arguments"
local chip = require "qhi.cli.chip"
local experiment = require "qhi.cli.experiment"
local failure = require "qhi.base.failure"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"

local precision = {}

local MOST_SHOWN = 20

---Those that mean nothing without a guess.
precision.FLAGS =
  { "terms", "graph", "coupling_map", "design", "focus", "wanted", "json",
    "depolarizing", "decay", "readout", "effects", "known" }

---@param own table a command
function precision.declare(own)
  own:option("--terms", "Expect a fit of only these, such as ZI,IZ,XX+YY."):argname "LIST"
  chip.declare_graph(own)
  own:option("--wanted", "Give the shots for this error on the least well known term.")
    :argname "SIGMA":convert(arguments.number)
  own:option("--design", "Share this many shots among the circuits, for the least errors. --out saves the table.")
    :argname "SHOTS":convert(arguments.number)
  own:option("--focus", "The terms for which to design (default: all)."):argname "LIST"
  own:flag("--json", "Print the errors as one JSON object.")
end

---@param shots number[] for each time
---@return string
local function spell_shots(shots)
  local spelt, alike = {}, true
  for k, count in ipairs(shots) do
    spelt[k], alike = text.number(count), alike and count == shots[1]
  end
  return alike and spelt[1] or table.concat(spelt, ", ") .. " (by time)"
end

---@param plan qhi.Plan
---@param bound qhi.Precision
---@param wanted number?
---@return string
local function describe(plan, bound, wanted)
  local names = lists.copy(bound.parameters)
  table.sort(names, function(a, b)
    return bound.errors[a] > bound.errors[b] or bound.errors[a] == bound.errors[b] and a < b
  end)
  local shots = plan.shots and spell_shots(plan.shots) .. " shots" or text.number(plan.total_shots) .. " shots in all"
  local gain = plan.gain and text.format(", as good as %.2g times as many spread evenly", plan.gain) or ""
  local lines = { ("%s of %s%s"):format(text.counted(#plan, "circuit"), shots, gain), "",
    (bound.method and "the error to expect of the local method" or "the least error that any fit can reach")
    .. " (one sigma, rad per unit time)" }
  for k = 1, math.min(#names, MOST_SHOWN) do
    lines[#lines + 1] = ("  %s  %s"):format(names[k], text.format("%.2g", bound.errors[names[k]]))
  end
  lines[#lines + 1] = #names > MOST_SHOWN and ("  and %d more, none larger"):format(#names - MOST_SHOWN) or nil
  lines[#lines + 1] = wanted
    and ("\nFor %s on every term, take %s."):format(text.number(wanted),
      bound.shots and spell_shots(bound.shots) .. " shots a circuit" or text.number(bound.total_shots)
        .. " shots in all")
  return table.concat(lines, "\n")
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options table
---@return qhi.Plan
function precision.design(H, plan, options)
  if chip.graph(options) then
    failure.mistake "--design cannot go with --graph or --coupling-map"
  end
  local how = { terms = arguments.terms(options.terms), shots = options.design, focus = options.focus }
  return terminal.need(terminal.with_arguments(qhi.design, H, plan, lists.merged(experiment.noise(options), how)))
end

---@param H qhi.Hamiltonian
---@param plan qhi.Plan
---@param options table
function precision.show(H, plan, options)
  local how = experiment.noise(options)
  how.terms, how.wanted = arguments.terms(options.terms), options.wanted
  how.graph = chip.graph(options)
  local bound
  do
    local bar <close> = terminal.progress_bar()
    how.progress = bar.report
    bound = terminal.need(terminal.with_arguments(qhi.precision, H, plan, how))
  end
  local first = plan.times[plan.times[1] == 0 and 2 or 1]
  local levels = not (options.terms or options.known or how.graph or bound.method)
    and require("qhi.algebra.hamiltonian").matrix(H, "TERMS", plan.dimension):eigh()
  if levels and (levels[#levels] - levels[1]) * first >= math.pi then
    terminal.say(
      text.format("warning (aliased): the shortest time must be below %.4g for this H, or the fit needs a reference",
      math.pi / (levels[#levels] - levels[1])))
  end
  if options.json then
    terminal.print(json.write { circuits = #plan, errors = bound.errors, mse = bound.mse, shots = bound.shots,
      total_shots = bound.total_shots, gain = plan.gain } .. "\n")
  else
    terminal.print_text(describe(plan, bound, options.wanted))
  end
end

return precision
