-- qhi identify --each: a fit of every experiment in the files, and the trend of their values.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local input = require "qhi.cli.input"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local load = require "qhi.formats.load"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local trend = require "qhi.results.trend"
local trend_table = require "qhi.results.trend.table"
local workers = require "qhi.cli.workers"

local each = {}

local MOST_EXPERIMENTS = 10000

---@class qhi.EachHow what the command does for one fit
---@field fit_of fun(loaded: qhi.Loaded, options: table): qhi.Fit
---@field gate_of fun(fit: qhi.Fit): qhi.GateFigures?
---@field outputs qhi.Outputs
---@field report qhi.ReportOptions

---@class qhi.EachExperiment: qhi.Experiment
---@field notes string[] on how its counts were read
---@field json string? its fit, for --json

---@param opened qhi.Input
---@param label string
---@param options table
---@param how qhi.EachHow
---@return qhi.EachExperiment
local function experiment_of(opened, label, options, how)
  local notes = {}
  local fit, failed = failure.attempt(function()
    local loaded = input.parse(opened, options.each:lower(), label)
    for _, one in ipairs(check.class(loaded) == "table" and loaded or { loaded }) do
      notes = lists.joined(notes, one.notes or {})
    end
    return (how.fit_of(loaded, options))
  end)
  if not fit then
    return { label = label, quantities = {}, warnings = {}, notes = notes,
      failed = { code = failed.code, message = failed.message } }
  end
  local gate = how.gate_of(fit)
  return lists.merged(trend.experiment(label, fit, gate and { value = gate.fidelity, error = gate.fidelity_error }),
    { notes = notes, json = options.json and require("qhi.formats.fit").write(fit, false, gate, true) })
end

---Each core has a fit of its own, and those that are left over are shared out as threads.
---@param opened qhi.Input
---@param labels string[]
---@param options table
---@param how qhi.EachHow
---@return qhi.EachExperiment[]
local function fit_all(opened, labels, options, how)
  local cores = math.min(core.processors(), options.threads and options.threads > 0 and options.threads or math.huge)
  local processes = math.min(cores, #labels) --[[@as integer]]
  if processes > 1 then
    options = lists.merged(options, { threads = cores // processes })
  end
  options = lists.merged(options, { is_one_of_many = #labels > 1 })
  local bar <close> = terminal.progress_bar()
  local written = workers.map(#labels, processes,
    function(k) return json.write(experiment_of(opened, labels[k], options, how)) end, bar.report)
  -- A label need not be UTF-8, as JSON is.
  return lists.map(written, function(one, k) return lists.merged(json.read(one), { label = labels[k] }) end)
end

---@param key string
---@param experiments qhi.EachExperiment[]
---@return string
local function as_json(key, experiments)
  return "[" .. table.concat(lists.map(experiments, function(experiment)
    local selected = '"select": ' .. json.write { [key] = experiment.label }
    if experiment.failed then
      return ('{%s, "error": %s}'):format(selected, json.write(experiment.failed))
    end
    return "{" .. selected .. ", " .. experiment.json:match "^{(.*})"
  end), ",\n ") .. "]\n"
end

---@param key string
---@param experiments qhi.EachExperiment[]
local function say_doubts(key, experiments)
  local notes = {}
  for _, experiment in ipairs(experiments) do
    for _, note in ipairs(experiment.notes) do
      notes[note] = true
    end
  end
  for _, note in ipairs(text.sorted_keys(notes)) do
    terminal.say("note: " .. note)
  end
  for _, experiment in ipairs(experiments) do
    local name = ("%s %s: "):format(key, experiment.label)
    for _, warning in ipairs(experiment.warnings) do
      terminal.say(name .. summary.warning(warning))
    end
    if experiment.failed then
      terminal.say(name .. experiment.failed.message)
    end
  end
end

---One experiment that cannot be fitted does not keep the others from being shown, but it fails the command.
---@param options table
---@param how qhi.EachHow
function each.run(options, how)
  local opened, key = input.open(options), options.each
  opened.options = lists.merged(opened.options, { memo = {} })
  local labels = load.groups(opened.sources, opened.options, key:lower())
  if #labels > MOST_EXPERIMENTS then
    failure.raise("too_large", ("--each %s: %d fits are past the limit of %d"):format(key, #labels, MOST_EXPERIMENTS))
  elseif #labels == 0 then
    failure.bad_data("%s: there are no rows of counts", input.name(options))
  end
  local experiments = fit_all(opened, labels, options, how)
  local failures = lists.map(experiments, function(experiment) return experiment.failed end)
  if #failures == #experiments then
    failure.raise(failures[1].code, failures[1].message)
  end
  local series = trend.series(experiments, options.hz)
  if options.json then
    terminal.print(as_json(key, experiments))
  else
    terminal.print_text(trend_table.text(key, experiments, series))
  end
  say_doubts(key, experiments)
  if options.csv then
    how.outputs:write("--csv", options.csv, require "qhi.formats.trend"(key, experiments, series))
  end
  if options.report then
    how.outputs:write("--report", options.report,
      require "qhi.results.report.trend"(key, experiments, series, how.report))
  end
  if failures[1] then
    failure.bad_data("%d of the %d could not be fitted", #failures, #experiments)
  end
end

return each
