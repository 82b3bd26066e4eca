-- What `qhi plan` prints of a guess at H: the errors to expect.
local arguments = require "qhi.cli.arguments"
local chip = require "qhi.cli.chip"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local typed = require "qhi.cli.typed"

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
    :argname "SIGMA"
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
---@param wanted string? as it was typed
---@param given qhi.TypedExperiment
---@return string
local function describe(plan, bound, wanted, given)
  local names = lists.copy(bound.parameters)
  table.sort(names, function(a, b)
    return bound.errors[a] > bound.errors[b] or bound.errors[a] == bound.errors[b] and a < b
  end)
  local shots = plan.shots and spell_shots(plan.shots) .. " shots" or text.number(plan.total_shots) .. " shots in all"
  local gain = plan.gain and text.format(", as good as %.2g times as many spread evenly", plan.gain) or ""
  local lines = { ("%s of %s%s"):format(text.counted(#plan, "circuit"), shots, gain), "",
    (bound.method and "the error to expect of the local method" or "the least error that any fit can reach")
    .. (given.units and " (one sigma)" or (" (one sigma, rad per %s)"):format(given.unit or "unit time")) }
  for k = 1, math.min(#names, MOST_SHOWN) do
    lines[#lines + 1] = ("  %s  %s"):format(names[k], given.units
      and figures.size(bound.errors[names[k]], given.units[names[k]] or nil)
      or text.format("%.2g", bound.errors[names[k]]))
  end
  lines[#lines + 1] = #names > MOST_SHOWN and ("  and %d more, none larger"):format(#names - MOST_SHOWN) or nil
  lines[#lines + 1] = wanted
    and ("\nFor %s on every term, take %s."):format(wanted,
      bound.shots and spell_shots(bound.shots) .. " shots a circuit" or text.number(bound.total_shots)
        .. " shots in all")
  return table.concat(lines, "\n")
end

---@param given qhi.TypedExperiment
---@param options table
---@return qhi.Plan
function precision.design(given, options)
  if chip.graph(options) then
    failure.mistake "--design cannot go with --graph or --coupling-map"
  end
  local how = { terms = arguments.terms(options.terms), shots = options.design, focus = options.focus }
  return terminal.need(terminal.with_arguments(qhi.design, given.H, given.plan, lists.merged(given.noise, how)))
end

---One error can be wanted of a protocol's parameters only where they have one unit.
---@param written string
---@param given qhi.TypedExperiment
---@return number
local function wanted_error(written, given)
  if not given.units then
    return typed.term(written, given.unit, "--wanted")
      or failure.mistake(("--wanted: expected a number, got '%s'"):format(written))
  end
  local free = lists.filter(text.sorted_keys(given.units),
    function(name) return type((given.noise.set or {})[name]) ~= "number" end)
  local other = lists.find(free, function(name) return given.units[name] ~= given.units[free[1]] end)
  if other then
    failure.mistake(("--wanted is one error for all parameters, but %s and %s differ in unit: hold one with --set")
      :format(free[1], other))
  end
  return (typed.parameter(written, given.units[free[1]] or nil, "--wanted"))
end

---@param given qhi.TypedExperiment
---@param plan qhi.Plan
---@param options table
function precision.show(given, plan, options)
  local H, how = given.H, lists.merged(given.noise)
  how.terms, how.wanted = arguments.terms(options.terms), options.wanted and wanted_error(options.wanted, given)
  how.graph = chip.graph(options)
  local bound
  do
    local bar <close> = terminal.progress_bar()
    how.progress = bar.report
    bound = terminal.need(terminal.with_arguments(qhi.precision, H, plan, how))
  end
  local first = plan.times[plan.times[1] == 0 and 2 or 1]
  local levels = not (given.units or options.terms or options.known or how.graph or bound.method)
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
    terminal.print_text(describe(plan, bound, options.wanted, given))
  end
end

return precision
