-- qhi sweep
local arguments = require "qhi.cli.arguments"
local failure = require "qhi.base.failure"
local plot = require "qhi.sweep.plot"
local results = require "qhi.sweep.results"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"

local command = {}

local MOST_FAILURES, MOST_PLOTS = 20, 24

---@param parser table
function command.declare(parser)
  local own = parser:command("sweep",
    "Run a sweep, or go on with one. All the processes that are given one folder share its tasks.")
  own:argument("file", "A Lua script that returns qhi.sweep { ... }."):argname "FILE.lua"
  own:option("--out", "The folder for results.csv, means.csv, slopes.csv, the plots and finished tasks.")
    :argname "DIR":count(1)
end

---Each field that has means, against each axis that holds numbers.
---@param done qhi.Results
---@return table<string, qhi.PlotOptions>
local function default_plots(done)
  local plots, count = {}, 0
  for _, axis in ipairs(results.numeric_axes(done)) do
    for _, field in ipairs(done.fields) do
      local name = (field .. "-" .. axis):gsub("[^%w_-]", "_"):sub(1, 100)
      count = count + 1
      plots[plots[name] and name .. count or name] = count <= MOST_PLOTS and done:means(field)[1]
        and { x = axis, y = field } or nil
    end
  end
  return plots
end

---@param sweep qhi.Sweep
---@param folder string
---@return qhi.Results
local function run(sweep, folder)
  local bar <close> = terminal.progress_bar()
  return terminal.need(sweep:run { out = folder, progress = bar.report })
end

---@param done qhi.Results
---@param plots table<string, qhi.PlotOptions>
---@param folder string
local function present(done, plots, folder)
  for _, name in ipairs(text.sorted_keys(plots)) do
    local path = ("%s/%s.svg"):format(folder, name)
    local drawn, message = nil, path .. ": not drawn, because the file there is not as qhi wrote it"
    if plot.may_replace(path) then
      drawn, message = done:plot(path, plots[name])
    end
    if not drawn then
      terminal.say("warning: " .. message)
    end
  end
  terminal.print_text(("%s/results.csv has %s"):format(folder, text.counted(#done.rows, "row")))
  for _, row in ipairs(results.all_slopes(done)) do
    terminal.print_text(("log-log slope of %s against %s%s: %s"):format(row.field, row.against,
      row.where ~= "" and " where " .. row.where or "",
      summary.concise(row.slope, row.error and row.error > 1e-9 and row.error or nil)))
  end
end

---@param options table
function command.main(options)
  local sweep, source = arguments.script(options.file, "qhi.sweep")
  sweep.script = source
  local done = run(sweep, options.out ~= "" and options.out or failure.mistake "--out: expected a folder")
  for k = 1, math.min(#done.failures, MOST_FAILURES) do
    terminal.say("failed: " .. done.failures[k].message)
  end
  for _, warning in ipairs(done.warnings) do
    terminal.say(summary.warning(warning))
  end
  if done.pending > 0 then
    terminal.say(("nothing is left to start; %s left to the processes that are still running")
      :format(text.counted(done.pending, "task")))
    return -- a failing status here would make mpirun kill the other ranks
  end
  present(done, #done.fields > 0 and (sweep.plots or default_plots(done)) or {}, options.out)
  if #done.failures > 0 then
    failure.raise("bad_data", ("%d of %d tasks failed; their rows are empty, and the same command tries them again")
      :format(#done.failures, #done.rows))
  end
end

return command
