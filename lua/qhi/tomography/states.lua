-- State tomography on its own. Any of its estimates can feed qhi.process_matrix.
local check = require "qhi.base.check"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local Progress = require "qhi.base.progress"
local stages = require "qhi.tomography.stages"
local text = require "qhi.base.text"

---@class qhi.StatesOptions
---@field method "ml"|"projected"|"lre"|nil
---@field time number?
---@field threads integer?
---@field progress qhi.ProgressCallback?

---@param data qhi.Counts
---@param options qhi.StatesOptions
---@return table<string, qhi.Matrix>
local function estimate(data, options)
  local method = check.one_of(options.method or "ml", "qhi.states: method", { "ml", "projected", "lre" })
  local found = stages.lre(data, { time = options.time, threads = options.threads })
  if method == "lre" then
    return found
  end
  local labels, time = text.sorted_keys(found), counts.one_time(data, options.time, "qhi.states")
  local progress = Progress.new(options.progress)
  for k, label in ipairs(labels) do
    found[label] = core.project_state(found[label])
    if method == "ml" then
      found[label] = failure.within(("probe %s: "):format(label), core.likeliest_state, data, time, label, found[label])
    end
    progress:report(k / #labels, "states")
  end
  return found
end

---@param measured qhi.Counts|qhi.TypedCounts
---@param options qhi.StatesOptions?
---@return table<string, qhi.Matrix>
local function states(measured, options)
  options = check.options(options, "qhi.states", { "method", "time", "threads", "progress" })
  local data = counts.from(measured, "qhi.states: counts")
  return Progress.run_sliced(options, "qhi.states", data, function(sliced) return estimate(data, sliced) end)
end

return states
