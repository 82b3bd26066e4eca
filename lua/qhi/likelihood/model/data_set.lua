-- A data set: the circuits of one experiment as the device runs them, and what was observed of them.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local programs = require "qhi.protocol.program"
local signals = require "qhi.likelihood.model.signal"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local data_sets = {}

local NOTHING = {}

---The circuits that share one reach. For a plain scan the reach is the time.
---@class qhi.ReachGroup
---@field reach number
---@field shots number
---@field circuits integer

---@class qhi.DataSet
---@field source qhi.Counts
---@field digits integer[] by site: how many its outcomes have, or 1 if it is never read. Empty unless they are digits
---@field cells number its circuits times their outcomes
---@field groups qhi.ReachGroup[] by rising reach
---@field exact boolean?
---@field compiled qhi.CompiledRows? of a protocol
---@field signal qhi.Signal? if it holds readings
---@field set_noise fun(noise: qhi.SignalNoise)? of those
---@field program (fun(): qhi.CoreProgram, table<number, integer>)? of plain counts, with each time's sequence
---@field parts fun(): qhi.Experiment, qhi.Observation made when they are first needed

---@param program qhi.Program
---@param values number[] the parameters' usual ones
---@return qhi.CoreProgram
function data_sets.core_program(program, values)
  local operators = lists.map(program.operators, function(sum) return (core.operator(program.levels, sum)) end)
  return core.program(program, operators, values)
end

---@generic A, B
---@param make fun(): A, B
---@return fun(): A, B
local function once(make)
  local first, second
  return function()
    if not first then
      first, second = make()
    end
    return first, second
  end
end

---@param counts qhi.Counts
---@return number[] times of all circuits, even those with no shots
local function all_times(counts)
  if select(3, core.counts_kind(counts)) == 0 then
    return counts:times()
  end
  local seen = {}
  for circuit in counts:circuits() do
    seen[circuit.time] = true
  end
  return text.sorted_keys(seen)
end

---Plain counts are the simplest protocol: one evolution, under the terms alone.
---@param counts qhi.Counts
---@param setup qhi.Setup
---@param effects qhi.Parameter[] which have their indices by the time that the parts are made
---@param survey qhi.Survey
---@param like qhi.DataSet? with the same setup and effects, whose program serves if it has all the times
---@return qhi.DataSet
function data_sets.plain(counts, setup, effects, survey, like)
  local times, shots, circuits = core.counts_times(counts, true)
  local program_of = once(function()
    local tape = symbols.tape()
    local program, in_steps, by_time = programs.new(setup.levels, tape), {}, {}
    for _, one in ipairs(effects) do
      in_steps[one.effect.name] = (one.kind == "delay" or one.kind == "dead_time") and tape:parameter(one.index) or nil
    end
    for _, time in ipairs(all_times(counts)) do
      by_time[time] = program:add({ { kind = "evolve", duration = time / setup.unit, terms = NOTHING } }, in_steps)
    end
    return data_sets.core_program(program, {}), by_time
  end)
  local function parts()
    local own, program, by_time = all_times(counts), (like and like.program or program_of)()
    if lists.find(own, function(time) return not by_time[time] end) then
      program, by_time = program_of()
    end
    local sequences = lists.map(own, function(time) return by_time[time] end)
    return core.experiment { program = program, counts = counts, sequences = sequences },
      core.observation { kind = "counts", counts = counts }
  end
  return {
    source = counts, cells = #counts * counts.dimension, exact = core.counts_kind(counts), parts = once(parts),
    program = program_of,
    digits = setup.reads_bits and lists.map(survey.read, function(axes) return axes == 0 and 1 or 2 end) or {},
    groups = lists.map(times, function(time, k) return { reach = time, shots = shots[k], circuits = circuits[k] } end),
  }
end

---The outcomes of a setting, in the device's order.
---@param setting string
---@param digits integer[]
---@return string[]
function data_sets.outcomes(setting, digits)
  local outcomes = { "" }
  for site in setting:gmatch "()[XYZ]" do
    local longer = {}
    for _, outcome in ipairs(outcomes) do
      for digit = 0, digits[site] - 1 do
        longer[#longer + 1] = outcome .. digit
      end
    end
    outcomes = longer
  end
  return outcomes
end

---@param source qhi.WithColumns
---@param digits integer[]
---@return table<string, string[]> outcomes by setting
---@return integer most
function data_sets.outcomes_by_setting(source, digits)
  local outcomes, most = {}, 0
  for _, row in ipairs(source.rows) do
    if not outcomes[row.setting] then
      outcomes[row.setting] = data_sets.outcomes(row.setting, digits)
      most = math.max(most, #outcomes[row.setting])
    end
  end
  return outcomes, most
end

---@param source qhi.WithColumns
---@param reaches number[] of each row
---@param signal qhi.Signal?
---@return qhi.ReachGroup[]
local function groups_of(source, reaches, signal)
  local by_reach = {}
  for k, row in ipairs(source.rows) do
    if row.shots > 0 then
      local group = by_reach[reaches[k]] or { reach = reaches[k], shots = 0, circuits = 0 }
      local shots = signal and signal:worth_in_shots(k) or row.shots
      group.shots, group.circuits, by_reach[reaches[k]] = group.shots + shots, group.circuits + 1, group
    end
  end
  return lists.map(text.sorted_keys(by_reach), function(reach) return by_reach[reach] end)
end

---@param source qhi.WithColumns
---@param compiled qhi.CompiledRows
---@return qhi.Experiment
local function experiment_of(source, compiled)
  local probes, settings, shots = {}, {}, {}
  for k, row in ipairs(source.rows) do
    probes[k], settings[k], shots[k] = row.probe, row.setting, row.shots
  end
  return core.experiment { program = compiled.core, sequences = compiled.sequences, reaches = compiled.reaches,
    digits = compiled.digits, probes = probes, settings = settings, shots = shots }
end

---A reading is one number for each state of its site but the first, as counts are.
---@param source qhi.WithColumns
---@param compiled qhi.CompiledRows
---@param detector qhi.Detector
---@return qhi.DataSet
local function of_readings(source, compiled, detector)
  local signal, experiment = signals.new(source, detector), nil
  local set = { source = source, compiled = compiled, digits = compiled.digits, signal = signal,
    cells = #source * math.min(#detector.channels + 1, #detector.levels[1]) }
  function set.parts()
    experiment = experiment or experiment_of(source, compiled)
    return experiment, signal:observation()
  end
  function set.set_noise(noise)
    signal:set_noise(noise)
    set.groups = groups_of(source, compiled.reaches, signal)
  end
  set.set_noise(signal.noise)
  return set
end

---@param source qhi.WithColumns counts, or a plan, of which nothing has been seen
---@param compiled qhi.CompiledRows
---@return qhi.DataSet
function data_sets.of_rows(source, compiled)
  if compiled.detector then
    return of_readings(source, compiled, compiled.detector)
  end
  local outcomes, stride = data_sets.outcomes_by_setting(source, compiled.digits)
  local function parts()
    local values = {}
    for k, row in ipairs(source.rows) do
      local seen, own = row.counts or NOTHING, outcomes[row.setting]
      for m = 1, stride do
        values[(k - 1) * stride + m] = seen[own[m]] or 0
      end
    end
    return experiment_of(source, compiled), core.observation { kind = "counts", values = values, stride = stride }
  end
  return { source = source, compiled = compiled, digits = compiled.digits, cells = #source * stride,
    exact = source.exact, groups = groups_of(source, compiled.reaches), parts = once(parts) }
end

return data_sets
