-- qhi channel
local arguments = require "qhi.cli.arguments"
local channel_summary = require "qhi.results.channel_summary"
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local forms = require "qhi.tomography.channel.forms"
local input = require "qhi.cli.input"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local overwrite = require "qhi.cli.overwrite"
local qhi = require "qhi"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"

local command = {}

---@param parser table
function command.declare(parser)
  local own = parser:command("channel",
    "Find the fidelities and the nearest physical channel, from counts or from a matrix in a .npy file.")
  input.declare(own)
  own:option("--at", "Which time to use, where the file has several (default: the shortest above 0).")
    :argname "T":convert(arguments.number)
  own:option("--readout", "The readout error to undo: the chance of misreading a bit, or of a 0 and of a 1, or a .npy"
    .. " matrix A[read][true]. 0 leaves it in (default: from the circuits at time 0)."):argname "P[,P]"
  own:option("--matrix", "What a .npy file holds: " .. table.concat(forms.NAMES, ", ") .. " (default choi).")
    :argname "KIND"
  own:option("--convention", "Of that matrix: paper (the default), cirq, qiskit or forest."):argname "NAME"
  own:flag("--linear", "Keep the linear estimate, which need not be physical.")
  own:option("--report", "Also write a self-contained HTML page."):argname "OUT.html"
  overwrite.declare(own)
end

---@param given string?
---@return qhi.Readout?
local function readout_of(given)
  if not given or given:find "%.npy$" then
    return given and terminal.need(terminal.with_arguments(qhi.load, given, { format = "npy" }))
  end
  local chances = arguments.numbers(given)
  if not chances or #chances > 2 then
    failure.mistake(("--readout: expected one chance, two, or a .npy matrix, got '%s'"):format(given))
  end
  for _, chance in ipairs(chances) do
    check.number(chance, "--readout", 0, 0.49)
  end
  return chances[2] and chances or chances[1]
end

---@param options table
---@param keys string[]
---@param reason string
local function refuse(options, keys, reason)
  for _, key in ipairs(keys) do
    if options[key] then
      failure.mistake(("--%s %s"):format(key, reason))
    end
  end
end

---@param source qhi.Counts|qhi.Fit|qhi.Matrix
---@param options table
---@return qhi.Channel
local function estimate(source, options)
  local name, time = input.name(options), options.at or input.time(options)
  if check.class(source) == "qhi.fit" then
    failure.raise("bad_data", name .. ": a channel needs the counts, and this is a saved fit")
  elseif check.class(source) ~= "qhi.matrix" then
    refuse(options, { "matrix" }, "says how to read a matrix, and this file holds counts")
    local times = source:times()
    time = options.at or times[times[1] == 0 and 2 or 1]
  else
    refuse(options, { "readout" }, "needs counts, and this file is a matrix")
  end
  local bar <close> = terminal.progress_bar()
  local found, message, code = terminal.with_arguments(qhi.channel, source, {
    time = time, readout = readout_of(options.readout), matrix = options.matrix, convention = options.convention,
    project = not options.linear, threads = options.threads, progress = bar.report,
  })
  return terminal.need(found, name .. ": " .. (message or ""), code)
end

---@param found qhi.Channel
---@param figures qhi.Fidelities?
---@return string
local function as_json(found, figures)
  local errors = found:ptm_errors()
  return json.write(lists.merged(figures or {}, {
    dimension = found.dimension, time = found.time, unit = found.unit, unitarity = found:unitarity(),
    distance = found.distance, leakage = found.leakage, readout = found.readout, kraus = found.kraus,
    ptm = found:ptm():totable().re, ptm_errors = errors and errors:totable().re,
    notes = found.notes, warnings = found.warnings,
  })) .. "\n"
end

---@param found qhi.Channel
---@param target qhi.Target?
---@param options table
---@return string html
local function report_of(found, target, options)
  local made_with = { file = input.name(options) }
  for _, key in ipairs(lists.joined(input.FLAGS, { "target", "at", "readout", "matrix", "convention", "linear" })) do
    local value = options[key]
    made_with[key] = type(value) == "table" and value[1] and table.concat(value, " ")
      or type(value) ~= "table" and value or nil
  end
  local title = made_with.file:gsub("[^ ]*/", "")
  return qhi.report(found, { target = target, title = title, made_with = made_with })
end

---@param options table
function command.main(options)
  check.one_of(options.matrix or "choi", "--matrix", forms.NAMES)
  check.one_of(options.convention or "paper", "--convention", forms.CONVENTIONS)
  local outputs = overwrite.checked_outputs(options, { "report" })
  arguments.target(options.target, "s") -- so that a mistake costs no estimate
  local found = estimate(input.read(options), options)
  local target = arguments.target(options.target, found.unit)
  local figures = target and terminal.with_arguments(found.fidelities, found, target)
  if options.json then
    terminal.print(as_json(found, figures))
    for _, note in ipairs(found.notes) do
      terminal.say("note: " .. note)
    end
  else
    terminal.print_text(channel_summary.text(found, figures, options.target))
  end
  for _, warning in ipairs(found.warnings) do
    terminal.say(summary.warning(warning))
  end
  if options.report then
    outputs:write("--report", options.report, report_of(found, target, options))
  end
end

return command
