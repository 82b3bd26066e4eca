-- What `qhi plan` prints of a guess at H: the errors to expect.
local answer = require "qhi.results.answer"
local arguments = require "qhi.cli.arguments"
local chip = require "qhi.cli.chip"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local quantities = require "qhi.base.quantities"
local targets = require "qhi.planning.targets"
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
  own:option("--focus", "The terms that --design and --wanted are for (default: all). With a protocol, also a derived "
    .. "value, t1 or t2."):argname "LIST"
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

---@param bound qhi.Precision
---@param unit string? of the times
---@return string[] lines
local function errors_of_protocol(bound, unit)
  local entries = answer.entries({ terms = bound.errors, errors = bound.errors, units = bound.units,
    derived = bound.derived }) --[[@as table[] ]]
  entries = lists.joined(entries, answer.lifetimes { coherence = bound.coherence, unit = unit })
  local _, width = lists.least(entries, function(entry) return -#entry.name end)
  return lists.map(entries, function(entry)
    return ("  %s%s  %s"):format(entry.name, (" "):rep(-width - #entry.name), figures.size(entry.error, entry.unit))
  end)
end

---@param plan qhi.Plan
---@param bound qhi.Precision
---@param wanted string? as it was typed
---@param given qhi.TypedExperiment
---@param is_focused boolean
---@return string
local function describe(plan, bound, wanted, given, is_focused)
  local names = not given.units and lists.copy(bound.parameters) or {}
  table.sort(names, function(a, b)
    return bound.errors[a] > bound.errors[b] or bound.errors[a] == bound.errors[b] and a < b
  end)
  local shots = plan.shots and spell_shots(plan.shots) .. " shots" or text.number(plan.total_shots) .. " shots in all"
  local gain = plan.gain and text.format(", as good as %.2g times as many spread evenly", plan.gain) or ""
  local lines = { ("%s of %s%s"):format(text.counted(#plan, "circuit"), shots, gain), "",
    (bound.method and "the error to expect of the local method" or "the least error that any fit can reach")
    .. (given.units and " (one sigma)" or (" (one sigma, rad per %s)"):format(given.unit or "unit time")) }
  for k = 1, math.min(#names, MOST_SHOWN) do
    lines[#lines + 1] = ("  %s  %s"):format(names[k], text.format("%.2g", bound.errors[names[k]]))
  end
  lines = lists.joined(lines, given.units and errors_of_protocol(bound, plan.unit) or {})
  lines[#lines + 1] = #names > MOST_SHOWN and ("  and %d more, none larger"):format(#names - MOST_SHOWN) or nil
  lines[#lines + 1] = wanted
    and ("\nFor %s on %s, take %s."):format(wanted, (given.units or is_focused) and bound.worst or "every term",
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

---@param given qhi.TypedExperiment
---@return table<string, string|false> units of all that a focus may name
local function units_of_targets(given)
  local known, protocol = lists.merged(given.units), given.plan.protocol --[[@as qhi.Protocol]]
  for _, name in ipairs(targets.names({ parameters = {} }, protocol)) do
    local derived = protocol.derived[name]
    known[name] = known[name] or derived and (derived.unit or false) or not derived and given.plan.unit or false
  end
  return known
end

---An error that is typed with a unit is wanted of the parameters that have that unit.
---@param options table
---@param given qhi.TypedExperiment
---@return number wanted
---@return qhi.Focus? focus
local function wanted_error(options, given)
  local written, quantity = options.wanted, quantities.parse(options.wanted)
  if not given.units then
    return typed.term(written, given.unit, "--wanted")
      or failure.mistake(("--wanted: expected a number, got '%s'"):format(written)), options.focus
  elseif not (quantity and quantity.base) then
    return typed.parameter(written, nil, "--wanted"), options.focus
  end
  local known = units_of_targets(given)
  local names = options.focus and text.split(options.focus)
  names = names or lists.filter(text.sorted_keys(given.units), function(name)
    return (quantities.unit(known[name] or "") or {}).base == quantity.base
      and type((given.noise.set or {})[name]) ~= "number"
  end)
  if not names[1] and next(given.units) then
    failure.mistake(("--wanted: no parameter is %s: name what you mean with --focus")
      :format(quantities.NOUNS[quantity.base]))
  elseif lists.find(names, function(name) return known[name] ~= known[names[1]] end) then
    failure.mistake(("--wanted is one error, but %s differ in unit: name one with --focus"):format(text.some(names)))
  end
  return typed.parameter(written, known[names[1] or "t1"] or nil, "--wanted"), names[1] and names
end

---@param given qhi.TypedExperiment
---@param plan qhi.Plan
---@param options table
function precision.show(given, plan, options)
  local H, how = given.H, lists.merged(given.noise)
  how.terms, how.focus = arguments.terms(options.terms) or how.terms, options.focus
  if options.wanted then
    how.wanted, how.focus = wanted_error(options, given)
  end
  how.graph = chip.graph(options)
  local bound
  do
    local bar <close> = terminal.progress_bar()
    how.progress = bar.report
    bound = terminal.need(terminal.with_arguments(qhi.precision, H, plan, how))
  end
  local first = plan.times[plan.times[1] == 0 and 2 or 1]
  local levels = not (given.units or how.terms or how.known or how.graph or bound.method)
    and require("qhi.algebra.hamiltonian").matrix(H, "TERMS", plan.dimension):eigh()
  if levels and (levels[#levels] - levels[1]) * first >= math.pi then
    terminal.say(
      text.format("warning (aliased): the shortest time must be below %.4g for this H, or the fit needs a reference",
      math.pi / (levels[#levels] - levels[1])))
  end
  if options.json then
    terminal.print(json.write { circuits = #plan, errors = setmetatable(bound.errors, json.OBJECT),
      mse = bound.mse, shots = bound.shots,
      total_shots = bound.total_shots, gain = plan.gain,
      units = bound.units and setmetatable(bound.units, json.OBJECT),
      derived = bound.derived and setmetatable(bound.derived, json.OBJECT),
      coherence = bound.coherence
        and lists.map(bound.coherence, function(own) return setmetatable(own, json.OBJECT) end),
    } .. "\n")
  else
    terminal.print_text(describe(plan, bound, options.wanted, given, options.focus ~= nil))
  end
end

return precision
