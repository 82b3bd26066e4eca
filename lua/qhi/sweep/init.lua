-- A sweep: one function, run for every point of a grid and every repeat.
local check = require "qhi.base.check"
local claims = require "qhi.sweep.claims"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local Progress = require "qhi.base.progress"
local results = require "qhi.sweep.results"
local store = require "qhi.sweep.store"
local tasks = require "qhi.sweep.tasks"

---@class qhi.Sweep
---@field private tasks qhi.Tasks
---@field private task fun(point: table<string, qhi.Scalar>, seed: integer): table<string, qhi.Scalar>
---@field plots table<string, qhi.PlotOptions>? by file name, for the command to draw
---@field script string? the text by which a change is noticed; by default that of the file that defines `run`
local Sweep = { __name = "qhi.sweep" }

---@param self qhi.Sweep
---@param point table<string, qhi.Scalar>
---@param seed integer
---@return table<string, qhi.Scalar>
local function fields_at(self, point, seed)
  local returned, message = self.task(point, seed)
  local fields = {}
  if returned == nil and message then
    error(message, 0)
  end
  for name, value in pairs(check.is(returned, "what run returned", "table")) do
    if type(name) ~= "string" or name == "repeat" or self.tasks.over[name] then
      check.fail("what run returned", 'fields named by strings, other than the axes and "repeat"', name)
    elseif type(value) ~= "number" and type(value) ~= "string" and type(value) ~= "boolean" then
      check.fail("the field " .. name, "a number, a string or a boolean", value)
    end
    fields[name] = value
  end
  return fields
end

---@param self qhi.Sweep
---@param index integer
---@return qhi.TaskResult
local function run_task(self, index)
  local point, repetition = self.tasks:at(index)
  local seed = self.tasks:seed_of(point, repetition)
  math.randomseed(seed) -- so that a task which uses math.random is repeatable too
  local finished, fields = pcall(fields_at, self, point, seed)
  if not finished and tostring(fields):find "interrupted!$" then
    error(fields, 0) -- Ctrl-C stops the sweep, not one task
  end
  return finished and { fields = fields } or { failure = tostring(fields) }
end

---@param self qhi.Sweep
---@return string
local function script_of(self)
  local task = core.call_metamethod(self.task) or self.task
  local source = debug and type(task) == "function" and debug.getinfo(task, "S").source or ""
  return self.script or source:find "^@" and failure.attempt(files.read, source:sub(2))
    or select(2, pcall(string.dump, task, true))
end

---@param self qhi.Sweep
---@param progress qhi.Progress
---@return qhi.Results
local function run_alone(self, progress)
  local outcomes = {}
  for index = 1, self.tasks.count do
    outcomes[index] = run_task(self, index)
    progress:report(index / self.tasks.count, "sweep")
  end
  return results.new(self.tasks, outcomes)
end

---@param self qhi.Sweep
---@param wanted fun(index: integer): boolean
---@param kept qhi.Store
---@param shared qhi.Claims
---@param progress qhi.Progress
local function run_unclaimed(self, wanted, kept, shared, progress)
  for index = 1, self.tasks.count do
    if wanted(index) and shared:take(index) then
      kept:add(index, run_task(self, index))
      shared:give_back(index)
      progress:report(index / self.tasks.count, "sweep")
    end
  end
end

---Every process logs its tasks before it looks at the others', so the last to look sees all. Only that one reports
---failures: a launcher kills the others when one fails, and they may be trying those very tasks again.
---@param self qhi.Sweep
---@param folder string
---@param progress qhi.Progress
---@return qhi.Results
local function run_in(self, folder, progress)
  files.check_path(folder)
  local kept <close> = store.open(folder, self.tasks:fingerprint(script_of(self)))
  local shared <close> = claims.open(folder .. "/tasks/claims", self.tasks.count)
  local function tables_of(logged) return results.tables(results.new(self.tasks, logged)) end
  kept:check_tables(tables_of)
  shared:look()
  local outcomes = kept:read()
  local function lacks_fields(index) return not (outcomes[index] and outcomes[index].fields) end
  local function is_unfinished(index) return not outcomes[index] end
  run_unclaimed(self, lacks_fields, kept, shared, progress)
  local table_of, written_at, bytes
  while true do
    local is_last = not shared:is_another_at_work()
    shared:look()
    outcomes, bytes = kept:read()
    if bytes == written_at then -- no task came in while the tables were being written
      return table_of
    end
    for index, outcome in pairs(outcomes) do
      if outcome.failure and (shared:was_running(index) or not is_last) then
        outcomes[index] = nil
      end
    end
    table_of = results.new(self.tasks, outcomes)
    if table_of.pending == 0 then
      kept:check_tables(tables_of)
      kept:write_tables(results.tables(table_of))
      written_at = bytes
    elseif is_last then -- those tasks were left by a process that died
      run_unclaimed(self, is_unfinished, kept, shared, progress)
    else
      return table_of
    end
  end
end

---With `out`, tasks are kept in that folder as they finish, processes share them, and the last writes the tables.
---@param options { out: string?, progress: qhi.ProgressCallback? }?
---@return qhi.Results
function Sweep:run(options)
  options = check.options(options, "sweep:run", { "out", "progress" })
  check.is(self, "sweep:run", "qhi.sweep")
  local progress = Progress.new(check.optional(options.progress, "sweep:run: progress", "function"))
  if check.optional(options.out, "sweep:run: out", "string") then
    return run_in(self, options.out, progress)
  end
  return run_alone(self, progress)
end

Sweep.__index = failure.publish(Sweep)

---@class qhi.SweepOptions
---@field over table<string, qhi.Scalar[]>?
---@field repeats integer? 1 if absent
---@field seed integer?
---@field run fun(point: table<string, qhi.Scalar>, seed: integer): table<string, qhi.Scalar>
---@field plots table<string, qhi.PlotOptions>?

---@param options qhi.SweepOptions
---@return qhi.Sweep
local function sweep(options)
  check.options(check.is(options, "qhi.sweep", "table"), "qhi.sweep", { "over", "repeats", "seed", "run", "plots" })
  for name in pairs(check.optional(options.plots, "qhi.sweep: plots", "table") or {}) do
    if type(name) ~= "string" or not name:find "^[%w_-]+$" then
      check.fail("qhi.sweep: plots", "names of letters, digits, _ and -", name)
    end
  end
  local repeats = check.integer(options.repeats == nil and 1 or options.repeats, "qhi.sweep: repeats", 1)
  return setmetatable({
    tasks = tasks.new(options.over or {}, repeats, check.seed(options, "qhi.sweep")),
    task = check.is(options.run, "qhi.sweep: run", "function"),
    plots = options.plots,
  }, Sweep)
end

return sweep
