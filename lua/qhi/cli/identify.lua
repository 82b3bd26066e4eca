-- qhi identify
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local each = require "qhi.cli.each"
local failure = require "qhi.base.failure"
local fitting = require "qhi.cli.fitting"
local help = require "qhi.cli.help"
local input = require "qhi.cli.input"
local lists = require "qhi.base.lists"
local overwrite = require "qhi.cli.overwrite"
local qhi = require "qhi"
local mislabelling = require "qhi.cli.mislabelling"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"

local command = {}

local USES = [[
Fit some counts, or show a saved fit. The three commonest uses:

  qhi identify chevron.csv --protocol rabi-chevron --report chevron.html
      a standard experiment. `qhi protocols` lists them, and a script of your own serves as well
  qhi identify scan.csv --probe Z+ --setting Z --shots 1000 --terms X --hz
      named terms of H, from a scan against time, such as the columns delay_ns,p1
  qhi identify tomography.csv --target cz
      every term of H, from process tomography]]

local TABLES = [[
A table has a row for each outcome, a column for each, or a row a shot:

  time (us),probe,setting,outcome,count      frequency (MHz),time (ns),0,1
  0.1,Z+,X,0,480                             5100,0,483,17
  0.1,Z+,X,1,520                             5100,8,470,30

The probe is the state prepared and the setting is the axis read, with the first qubit at the left.
Outcome 0 is the +1 eigenstate. A protocol gives both, and says which other columns it needs.]]

---@param parser table
function command.declare(parser)
  local declared = parser:command "identify":description(USES):epilog(TABLES)
    :summary "Find the Hamiltonian that produced some counts or a unitary, or show a saved fit."
    :usage "Usage: qhi identify FILE [FILE ...] [options]"
  local own, group = help.grouping(declared)
  input.declare(own)
  fitting.declare(own)
  own:option("--each",
    "Fit every value of this column, sheet, experiment or file, on all cores, and show the trend."):argname "COLUMN"
  own:flag("--hz", "Show H / 2 pi in hertz. Times of no stated unit are then seconds. JSON stays in radians.")
  own:flag("--budget", "With --target: split the infidelity among the terms that are off, and decay.")
  own:option("--report", "Also write a self-contained HTML page."):argname "OUT.html"
  own:option("--csv", "Also write the terms and their errors as a table."):argname "OUT.csv"
  overwrite.declare(own)
  group("What to fit", "protocol set terms known reference graph coupling-map physical ground")
  group("What to show", "hz target budget json report csv force")
  group("Files with several experiments", "select each pool")
  group("What the file does not say",
    "column probe setting shots time unit calibration-points format gate plan relabel")
  group("Noise and effects", "effects readout depolarizing decay prior")
  group("How to fit", "method drop-stray errors bootstrap seed threads")
end

---@param options table
---@param allowed table<string, true>
---@param what string
local function refuse_flags(options, allowed, what)
  for _, key in ipairs(fitting.FLAGS) do
    local is_given = options[key] and (type(options[key]) ~= "table" or options[key][1])
    if is_given and not allowed[key] then
      failure.mistake(("--%s needs counts, and this file is %s"):format(key:gsub("_", "-"), what))
    end
  end
end

---@param U qhi.Matrix
---@param options table
---@return qhi.Fit
local function from_unitary(U, options)
  local time, unit = input.time(options)
  local typed_in = fitting.time_unit({ unit = unit }, options)
  local fit = failure.within(input.name(options) .. ": ", require "qhi.formats.unitary", U,
    { time = time, ground = fitting.ground(options.ground, typed_in),
      reference = fitting.reference(options.reference, nil, typed_in) })
  refuse_flags(options, { reference = true, ground = true }, "a unitary")
  fit.unit = unit
  return fit
end

---@param counts qhi.Counts
---@param options table
---@return qhi.Fit
local function from_counts(counts, options)
  if options.hz and counts.other_unit then
    failure.bad_data("%s: --hz needs times in s, ms, us or ns, and these are in \"%s\"", input.name(options),
      counts.other_unit)
  end
  local fit, message, code = fitting.run(counts, options)
  local advice = not (counts.rows or counts[1]) and mislabelling.advice(counts, fit, code, options)
  if not fit then
    failure.raise(code, ("%s: %s%s"):format(input.name(options), message, advice and "; " .. advice or ""))
  end
  fit.warnings[#fit.warnings + 1] = advice and { code = "mislabelled", message = advice } or nil
  return fit
end

---@param loaded qhi.Loaded
---@param options table
---@return qhi.Fit
---@return qhi.Counts?
local function fit_of(loaded, options)
  if check.class(loaded) == "qhi.matrix" then
    return from_unitary(loaded, options)
  elseif check.class(loaded) == "qhi.fit" then
    refuse_flags(options, {}, "a saved fit")
    return loaded
  end
  return from_counts(loaded, options), loaded
end

---@param options table
---@return qhi.ReportOptions
local function report_options(options)
  local made_with = { file = input.name(options) }
  for _, key in ipairs(lists.joined(input.FLAGS, { "target", "hz", "protocol", "set", "each" })) do
    local value = options[key]
    made_with[key] = type(value) ~= "table" and value or value and value[1] and table.concat(value, " ")
  end
  local names = lists.map(options.files, function(path) return path:match "[^/]*$" end)
  local title = options.each and text.some(names) or table.concat(names, ", ")
  return { hz = options.hz, title = title == "-" and made_with.file or title, made_with = made_with }
end

---@param fit qhi.Fit
---@param counts qhi.Counts?
---@param target qhi.Target?
---@param options table
---@return string html
local function report_of(fit, counts, target, options)
  -- A fit of counts with columns has its pictures with it.
  return qhi.report(fit, lists.merged(report_options(options),
    { counts = counts and not (counts.rows or counts[1]) and counts or nil, target = target }))
end

---@param options table
function command.main(options)
  fitting.check(options)
  if options.budget and (not options.target or options.each and not options.json) then
    failure.mistake(options.target and "--budget with --each needs --json" or "--budget needs --target")
  end
  local outputs = overwrite.checked_outputs(options, { "report", "csv" })
  local targets = { s = arguments.target(options.target, "s") } -- read at once, so that a mistake costs no fit
  local function target_of(fit)
    local unit = fitting.time_unit(fit, options)
    targets[unit or ""] = targets[unit or ""] or arguments.target(options.target, unit)
    return targets[unit or ""]
  end
  local function gate_of(fit)
    if not options.target then
      return nil
    end
    local gate = { budget = options.budget and terminal.need(terminal.with_arguments(fit.budget, fit, target_of(fit))) }
    gate.fidelity, gate.fidelity_error = terminal.with_arguments(fit.fidelity, fit, target_of(fit), { error = true })
    return gate
  end
  if options.each then
    return each.run(options,
      { fit_of = fit_of, gate_of = gate_of, outputs = outputs, report = report_options(options) })
  end
  local fit, counts = fit_of(input.read(options), options)
  if options.json then
    terminal.print(require("qhi.formats.fit").write(fit, false, gate_of(fit)))
    for _, note in ipairs(counts and counts.notes or {}) do
      terminal.say("note: " .. note)
    end
  else
    terminal.print_text(summary.text(fit, { hz = options.hz, gate = gate_of(fit), target = options.target }))
  end
  for _, warning in ipairs(fit.warnings) do
    terminal.say(summary.warning(warning))
  end
  if options.csv then
    outputs:write("--csv", options.csv, require("qhi.formats.chip").terms_csv(fit))
  end
  if options.report then
    outputs:write("--report", options.report, report_of(fit, counts, target_of(fit), options))
  end
end

return command
