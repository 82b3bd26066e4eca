-- Readings, from the rows of a table and back.
local coordinates = require "qhi.formats.table.coordinates"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local reading_roles = require "qhi.formats.table.reading_roles"
local readings = require "qhi.experiment.readings"
local row_values = require "qhi.experiment.row_values"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"
local with_columns = require "qhi.formats.table.with_columns"

local with_readings = {}

local MOST_UNIT_BYTES, MOST_SITES = 24, 20

---@param survey qhi.TableSurvey
---@param column integer
---@return string? unit as its heading writes it
local function unit_of(survey, column)
  local heading = survey.sheet.header.headings[column]
  for _, written in ipairs { heading.text, heading.label_beside } do
    local unit = select(2, coordinates.split(written)) or written:match "[ _/]([munk\u{b5}]*[Vv])$"
      or written:match "[ _/](dBm?)$"
    if unit and #unit <= MOST_UNIT_BYTES and unit:find '^[^%c"()]+$' then
      return unit
    end
  end
  return nil
end

---@param survey qhi.TableSurvey
---@param column integer
---@return number radians in one unit of the phase
local function phase_unit(survey, column)
  local name, written = survey.layout.header[column], unit_of(survey, column)
  local unit = written and quantities.unit(written)
  if unit and unit.base == "rad" then
    return quantities.converted(1, unit)
  elseif written then
    failure.bad_data('the column "%s" is in %s, but the phase of a signal must be an angle', name, written)
  end
  local is_wide = lists.find(survey.sheet.sample,
    function(row) return math.abs(header.number(row[column] or "") or 0) > 2 * math.pi end)
  table.insert(survey.layout.notes, ('The column "%s" states no unit, so it is taken to be in %s.')
    :format(name, is_wide and "degrees" or "rad"))
  return is_wide and math.pi / 180 or 1
end

---@param survey qhi.TableSurvey
---@return (fun(reading: number[]))? convert changes the numbers of a row into those of the channels
---@return string? unit of those
local function converter(survey)
  local found = survey.roles.reading --[[@as qhi.ReadingColumns]]
  local unit = unit_of(survey, found.channels[1])
  if found.is_polar then
    local radians, in_decibels = phase_unit(survey, found.channels[2]), (unit or ""):find "^dB"
    return function(reading)
      local magnitude, phase = in_decibels and 10 ^ (reading[1] / 20) or reading[1], radians * reading[2]
      reading[1], reading[2] = magnitude * math.cos(phase), magnitude * math.sin(phase)
    end, not in_decibels and unit or nil
  elseif found.kind.observation == "populations" or found.kind.observation == "photons" then
    return nil, nil
  end
  for _, column in ipairs(lists.joined(found.channels, { found.error })) do
    local own = unit_of(survey, column)
    if own and unit and own ~= unit then
      failure.bad_data('the column "%s" is in %s, but "%s" is in %s: write both in one unit',
        survey.layout.header[column], own, survey.layout.header[found.channels[1]], unit)
    end
    unit = unit or own
  end
  return nil, unit
end

---With no protocol the one column is the time, in whatever unit the table has.
---@param survey qhi.TableSurvey
---@return qhi.RowShape shape
---@return fun(point: any[], time: number): qhi.Values
local function shape_of(survey)
  if survey.roles.coordinates then
    return with_columns.reader(survey)
  end
  local sites = #(survey.first_setting or ""):gsub("[+-]", "")
  if sites > MOST_SITES then
    failure.raise("too_large", ("a signal's circuits are limited to %d qubits"):format(MOST_SITES))
  end
  local unit = survey.unit or survey.sheet.options.unit
  return { columns = { time = unit or "number" }, levels = rows.qubit_levels(math.max(1, sites)) },
    function(_, time) return { time = time } end
end

-- Where every row is a circuit of its own, remembering them would only take memory.
local MOST_REMEMBERED = 1 << 16

---Sweeps come again and again, so each circuit's place is remembered in a tree, by its labels and coordinates as read.
---@param survey qhi.TableSurvey
---@param read qhi.WithColumns
---@param values_of fun(point: any[], time: number): qhi.Values
---@return fun(point: any[], probe: string, setting: string, time: number): integer
local function new_enter(survey, read, values_of)
  local trees, depth = {}, #(survey.roles.coordinates or {})
  local function new_tree(written_probe, written_setting)
    local probe, setting = row_values.labels(written_probe, written_setting, #read.levels)
    readings.site(read, setting, read.levels)
    trees[written_probe] = trees[written_probe] or {}
    trees[written_probe][written_setting] = { probe = probe, setting = setting, root = {} }
    return trees[written_probe][written_setting]
  end
  return function(point, probe, setting, time)
    local tree = trees[probe] and trees[probe][setting] or new_tree(probe, setting)
    local node, leaf = tree.root, point[depth] or time
    local remembers = #read.rows < MOST_REMEMBERED
    for k = 1, depth - 1 do
      if remembers and not node[point[k]] then
        node[point[k]] = {}
      end
      node = node and node[point[k]]
    end
    local place = node and node[leaf]
      or select(2, rows.enter(read, tree.probe, tree.setting, values_of(point, time)))
    if remembers then
      node[leaf] = place
    end
    return place
  end
end

---@param found qhi.ReadingColumns
---@param numbers number[] of a row's value columns. They are NaN where a cell is empty
---@param one qhi.Pooled is filled in
---@return boolean is_filled
local function take_numbers(found, numbers, one)
  local reading, count, missing = one.reading --[[@as number[] ]], #found.channels, 0
  for k = 1, count do
    reading[k] = numbers[k]
    missing = missing + (numbers[k] ~= numbers[k] and 1 or 0)
  end
  if missing > 0 and missing < count then
    failure.bad_data("one of %s is missing", table.concat(found.kind.channels, ", "))
  elseif found.error then
    count = count + 1
    one.error = numbers[count] == numbers[count] and numbers[count] or nil
  end
  if found.pooled then
    one.repeats = numbers[count + 1] > 1 and math.tointeger(numbers[count + 1]) or nil
    one.scatter = one.repeats and table.move(numbers, count + 2, count + #found.pooled, 1, {})
    if lists.find(one.scatter or {}, function(sum) return sum ~= sum end) then
      failure.bad_data("the scatter of the pooled readings is missing")
    end
  end
  return missing == 0
end

---@param reading number[]
---@return boolean
local function is_zero(reading)
  for k = 1, #reading do
    if reading[k] ~= 0 then
      return false
    end
  end
  return true
end

---With this many photons in a row on average, none is no count: its chance is 2e-9.
local NEVER_DARK = 20

---An array that was set to 0 before a run ends in zeros if the run was stopped. Noise gives no exact 0, but a share of
---shots or a few photons may: then earlier rows would have it too.
---@param read qhi.WithColumns
---@param zeros integer the rows at the end that hold nothing else
---@param others { count: integer, sum: number, has_zero: boolean }
---@return boolean
local function were_never_filled(read, zeros, others)
  if others.has_zero or others.count == 0 or read.observation == "populations" and #read.channels == 1 then
    return false
  elseif read.observation == "photons" then
    return others.sum > NEVER_DARK * others.count
  end
  return zeros > 1 or #read.channels > 1
end

---@param survey qhi.TableSurvey
---@param read qhi.WithColumns
---@param is_saved boolean whether qhi wrote the table, so that every row was filled
---@return qhi.AddReading
---@return fun() finish
local function new_add(survey, read, is_saved)
  local found = survey.roles.reading --[[@as qhi.ReadingColumns]]
  local convert, unit = converter(survey)
  read.signal_unit = unit
  local one, zeros, others = { reading = {} }, {}, { count = 0, sum = 0, has_zero = false }
  local function flush_zeros()
    for k, zero in ipairs(zeros) do
      readings.check(read, zero)
      readings.pool(read, zero.into, zero)
      zeros[k], others.has_zero = nil, true
    end
  end
  local function add(index, numbers, shots, is_calibration)
    if not take_numbers(found, numbers, one) then
      return
    elseif convert then
      convert(one.reading)
    end
    one.shots = survey.layout.shots and shots or one.repeats or 1
    local into = (is_calibration and read.calibration or read.rows)[index]
    if not is_saved and is_zero(one.reading) then
      zeros[#zeros + 1] = lists.merged(one, { into = into, reading = lists.copy(one.reading) })
      return
    elseif zeros[1] then
      flush_zeros()
    end
    readings.check(read, one)
    readings.pool(read, into, one)
    others.count, others.sum = others.count + 1, others.sum + one.reading[1]
  end
  return add, function()
    if zeros[1] and were_never_filled(read, #zeros, others) then
      counts.remark(read, ("Left out the last %s, which hold only 0, as never filled.")
        :format(#zeros == 1 and "row" or #zeros .. " rows"))
    else
      flush_zeros()
    end
  end
end

---@param read qhi.WithColumns
---@param is_saved boolean
local function check_filled(read, is_saved)
  if lists.find(read.calibration or {}, function(point) return not point.reading end) then
    failure.bad_data("the calibration points were never filled. If the run stopped before them, leave out "
      .. "--calibration-points")
  end
  local empty = #lists.filter(read.rows, function(row) return not row.reading end)
  if empty == #read.rows and not is_saved then
    failure.bad_data("no row holds a reading")
  elseif empty > 0 and not is_saved and not read.notes then
    counts.remark(read, ("Left out %s that the run never filled."):format(text.counted(empty, "row")))
  end
end

---@param source string|qhi.Bytes
---@param survey qhi.TableSurvey
---@param is_saved boolean whether qhi wrote the table
---@return qhi.WithColumns
---@return qhi.TableFindings
function with_readings.read(source, survey, is_saved)
  if survey.measure then
    failure.bad_data("the settings of a signal are X, Y or Z on one site, and I on the others")
  end
  local shape, values_of = shape_of(survey)
  local read = rows.new(rows.COUNTS, lists.merged(shape, survey.roles.reading.kind))
  survey.layout.calibration_points = survey.sheet.options.calibration_points
  read.calibration = survey.layout.calibration_points and { { shots = 0 }, { shots = 0 } }
  local add, finish = new_add(survey, read, is_saved)
  local found = core.read_table_by(source, survey.layout, failure.public(new_enter(survey, read, values_of)),
    failure.public(add))
  if not found.fault then
    finish()
    check_filled(read, is_saved)
  end
  return read, found
end

---@param kind qhi.ReadingKind
---@return string end of a header, after the comma that follows the setting
function with_readings.headings(kind)
  local function in_unit(name)
    return core.table_cell(kind.signal_unit and ("%s (%s)"):format(name, kind.signal_unit) or name)
  end
  local names = lists.map(lists.joined(kind.channels, { kind.has_errors and "error" or nil }), in_unit)
  local pooled = kind.observation ~= "photons" and reading_roles.pooled_headings(kind.channels) or {}
  return table.concat(lists.joined(names, pooled, { "shots\n" }), ",")
end

---@param kind qhi.ReadingKind
---@param pooled qhi.Pooled
---@return string end of a line
local function cells_of(kind, pooled)
  local numbers = lists.joined(pooled.reading or {}, { pooled.error })
  if kind.observation ~= "photons" then
    numbers[#numbers + 1] = pooled.repeats or 1
    for place = 1, #kind.channels * (#kind.channels + 1) // 2 do
      numbers[#numbers + 1] = pooled.scatter and pooled.scatter[place] or 0
    end
  end
  numbers[#numbers + 1] = pooled.shots
  return table.concat(lists.map(numbers, text.number), ",") .. "\n"
end

---@param read qhi.WithColumns
---@param index integer
---@return string line empty if the circuit has no reading
function with_readings.line(read, index)
  local row = read.rows[index]
  return row.reading and with_columns.labels(read, rows.circuit(read, index)) .. cells_of(read, row) or ""
end

---@param read qhi.WithColumns
---@return string comment empty if there are no calibration points
function with_readings.calibration_mark(read)
  return read.calibration and ("# qhi calibration: %s\n"):format(json.write(read.calibration)) or ""
end

---@param values any
---@param count integer
---@return boolean
local function are_numbers(values, count)
  return type(values) == "table" and #values == count
    and not lists.find(values, function(value) return type(value) ~= "number" end)
end

---@param read qhi.WithColumns
---@param mark string
function with_readings.read_calibration(read, mark)
  local points, count = failure.attempt(json.read, mark:match "^%b[]" or ""), #(read.channels or {})
  local function is_whole(point)
    return type(point) == "table" and are_numbers(point.reading, count) and are_numbers({ point.shots }, 1)
      and (point.error ~= nil) == (read.has_errors == true) and are_numbers({ point.error or 1 }, 1)
      and (point.repeats == nil and point.scatter == nil
        or are_numbers({ point.repeats }, 1) and are_numbers(point.scatter, count * (count + 1) // 2))
  end
  if not (read.observation and type(points) == "table" and is_whole(points[1]) and is_whole(points[2])) then
    failure.bad_data('the comment "# qhi calibration:" is damaged')
  end
  readings.check(read, points[1])
  readings.check(read, points[2])
  readings.calibrate(read, points)
end

---Percentages with no % are far outside these, and a correction for readout moves a population by less.
local LOWEST_CORRECTED, HIGHEST_CORRECTED = -0.5, 1.5

---@param read qhi.WithColumns populations
---@return boolean
function with_readings.were_corrected(read)
  local low, high = 0, 1
  for _, row in ipairs(read.rows) do
    for _, population in ipairs(row.reading or {}) do
      low, high = math.min(low, population), math.max(high, population)
    end
  end
  return (low < 0 or high > 1) and low > LOWEST_CORRECTED and high < HIGHEST_CORRECTED
end

return with_readings
