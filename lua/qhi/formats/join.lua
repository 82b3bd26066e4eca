-- The counts of several files or sheets, as one.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local repeats = require "qhi.experiment.repeats"
local rows = require "qhi.experiment.rows"
local sets = require "qhi.formats.sets"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

---@alias qhi.Part { name: string, counts: qhi.Counts }

---@param part qhi.Part
---@return string
local function experiment_of(part)
  local read = part.counts
  if chip_counts.is(read) then
    return tostring(read.qubits)
  elseif rows.is(read) then
    return require("qhi.formats.table.with_columns").mark(read) .. require("qhi.formats.table").header(read)
  end
  return sets.write(read) or read.probes.family .. read.dimension
end

---@param parts qhi.Part[]
local function check_alike(parts)
  for _, part in ipairs(parts) do
    if check.class(part.counts) ~= "qhi.counts" and not chip_counts.is(part.counts) then
      failure.bad_data("%s holds no counts, so it cannot be read with others", part.name)
    elseif experiment_of(part) ~= experiment_of(parts[1]) then
      failure.bad_data("%s and %s differ in their qubits, or in their kinds of probes and settings", parts[1].name,
        part.name)
    elseif not part.counts.unit ~= not parts[1].counts.unit or part.counts.other_unit ~= parts[1].counts.other_unit then
      failure.bad_data("%s and %s do not both say their unit of time, or say one that qhi cannot convert: give --unit, "
        .. "or head their times alike", parts[1].name, part.name)
    end
  end
end

---@param into qhi.Counts
---@param from qhi.Counts
---@return integer shared the circuits above time 0 that both had
local function add_all(into, from)
  if rows.is(from) then
    return rows.append(into, from)
  end
  local times, shift = {}, from.unit and units.shift(from.unit, into.unit) or 0
  if shift ~= 0 then
    for circuit in from:circuits() do
      times[circuit.time] = times[circuit.time] or text.parse(units.shifted(text.number(circuit.time), shift))
    end
  end
  if not chip_counts.is(from) then
    return core.counts_copy(into, from, times, {})
  end
  local shared = 0
  for circuit in from:circuits() do
    local seen = from:get(circuit)
    circuit.time = times[circuit.time] or circuit.time
    shared = shared + (circuit.time > 0 and into:get(circuit) and 1 or 0)
    chip_counts.add(into, circuit.probe, circuit.setting, circuit.time, seen)
  end
  return shared
end

---@param parts qhi.Part[]
---@return qhi.Counts
local function empty_for(parts)
  local first = parts[1].counts
  if chip_counts.is(first) then
    return chip_counts.new(first.qubits)
  elseif rows.is(first) then
    return rows.new(rows.COUNTS, first)
  end
  local all_exact, any_fractional = true, false
  for _, part in ipairs(parts) do
    local exact, fractional = core.counts_kind(part.counts)
    all_exact, any_fractional = all_exact and exact, any_fractional or fractional
  end
  return core.counts(first.probes, first.measure, any_fractional, all_exact)
end

---@param part qhi.Part
---@return boolean
local function lacks_time(part)
  return lists.find(part.counts.notes or {}, function(note) return note == counts.NO_TIME end) ~= nil
end

---@param parts qhi.Part[]
---@param unit qhi.Unit? of the whole
---@return qhi.Repeats
local function as_repeats(parts, unit)
  return { over = "file", advice = "--each file fits them apart", read = function()
    return lists.map(repeats.in_runs(parts, #parts), function(run)
      local sum = empty_for(parts)
      core.fields(sum).unit = unit
      for _, part in ipairs(run) do
        add_all(sum, part.counts)
      end
      return { label = run[1].name, counts = sum }
    end)
  end }
end

---@param parts qhi.Part[]
---@param pooled boolean whether the user has said that they are repeats of one experiment
---@return qhi.Counts
local function join(parts, pooled)
  if #parts == 1 then
    return parts[1].counts
  end
  check_alike(parts)
  local whole, shared, noted = empty_for(parts), 0, {}
  local finest = lists.least(parts, function(part) return units.SECONDS[part.counts.unit] or 0 end).counts
  core.fields(whole).unit, core.fields(whole).other_unit = finest.unit, finest.other_unit
  for _, part in ipairs(parts) do
    shared = shared + add_all(whole, part.counts)
    for _, note in ipairs(part.counts.notes or {}) do
      if not noted[note] then
        counts.remark(whole, note)
      end
      noted[note] = true
    end
    for _, warning in ipairs(part.counts.warnings or {}) do
      counts.remark(whole, part.name .. ": " .. warning.message, warning.code)
    end
  end
  local untimed = lists.filter(parts, lacks_time)
  if untimed[1] and (#untimed < #parts or shared > 0 and not pooled) then
    failure.bad_data("%s records no time. Give a time for each file, as in --time 1,2; fit them all with --each file; "
      .. "or add them up with --pool file", untimed[1].name)
  elseif shared > 0 and not pooled then
    counts.remark(whole, ("The files have %s in common, whose counts are added up; --each file fits them apart.")
      :format(text.counted(shared, "circuit")))
  end
  if shared > 0 and not chip_counts.is(whole) then
    core.fields(whole).repeats = as_repeats(parts, finest.unit)
  end
  return whole
end

return join
