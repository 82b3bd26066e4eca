-- Reads a table of counts in any of its forms: the header says what each column holds, the labels say how they are
-- spelled, and C reads the rows.
local account = require "qhi.formats.table.account"
local chip_counts = require "qhi.experiment.chip_counts"
local choice = require "qhi.formats.choice"
local columns = require "qhi.formats.table.columns"
local coordinates = require "qhi.formats.table.coordinates"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local faults = require "qhi.formats.table.faults"
local groups = require "qhi.formats.table.groups"
local header = require "qhi.formats.table.header"
local labels = require "qhi.formats.table.labels"
local layouts = require "qhi.formats.table.layout"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local repeats = require "qhi.formats.table.repeats"
local select_rows = require "qhi.formats.table.selection"
local text = require "qhi.base.text"
local times = require "qhi.formats.table.times"
local with_columns = require "qhi.formats.table.with_columns"
local with_readings = require "qhi.formats.table.with_readings"

-- The labels of a large table are taken from its start, and from all of it only if a later row has others.
local SURVEYED_BYTES, SAMPLED_CELLS = 1 << 18, 1024

local MOST_QUBITS = 10000

---@class qhi.TableContext what is known of a table before its header
---@field probes qhi.Probes?
---@field measure qhi.Measure?
---@field qubits integer? of a plan too wide to have those
---@field time number? a plan's only one
---@field unit string? as a comment gives it
---@field has_plan boolean? one with columns, so that a table may have no rows yet
---@field fractional boolean
---@field exact boolean

---@param survey qhi.TableSurvey
---@param context qhi.TableContext
---@return qhi.Counts
local function new_counts(survey, context)
  local probes, measure = survey.probes, survey.measure
  local qubits = context.qubits or not probes and chip_counts.wide_setting(survey.first_setting)
  if qubits and qubits > MOST_QUBITS then
    failure.raise("too_large", ("%d qubits are past the limit of %d"):format(qubits, MOST_QUBITS))
  elseif qubits then
    return chip_counts.new(qubits)
  elseif not probes then
    local first = survey.sheet.sample[1] or {}
    local made, implied = failure.attempt(core.sets_from_labels, survey.first_probe, survey.first_setting)
    if not made then
      faults.raise(survey, { code = implied.code, message = implied.message, line = first.line, row = first })
    end
    probes, measure = made, measure or implied
  end
  return core.counts(probes, measure, context.fractional, context.exact)
end

---@param surveyed string|qhi.Bytes the text whose labels are looked at
---@param sheet qhi.Sheet
---@param rows qhi.Rows
---@param context qhi.TableContext
---@return qhi.TableSurvey
local function new_survey(surveyed, sheet, rows, context)
  local where = ("line %d: "):format(sheet.header.line)
  local roles = failure.within(where, columns.assign, sheet, context.measure)
  if roles.coordinates then
    failure.within(where, coordinates.complete, sheet, roles, groups.spare(sheet, roles))
  end
  local layout = failure.within(where, layouts.new, sheet, roles, rows, context.fractional)
  local survey = { sheet = sheet, roles = roles, layout = layout, probes = context.probes, measure = context.measure }
  function survey.labels_in(source)
    return source.constant and { source.constant } or core.table_labels(surveyed, layout, source, math.maxinteger)
  end
  layout.given_time = sheet.options.time or not roles.time and context.time or nil
  labels.read(survey)
  layouts.set_shots(layout, sheet, roles)
  if roles.coordinates then
    coordinates.read_units(survey)
  else
    survey.unit, survey.other_unit = times.read_unit(survey)
  end
  return survey
end

---@param source string|qhi.Bytes
---@param rows qhi.Rows
---@return string? start nil if the table is small
local function start_of(source, rows)
  if #source <= rows.offset + SURVEYED_BYTES or rows.selectors[1] or rows.spans then
    return nil
  end
  local start, stop = source:sub(1, rows.offset + SURVEYED_BYTES), rows.offset + SURVEYED_BYTES
  while stop > rows.offset and not start:find("^[\r\n]", stop) do
    stop = stop - 1
  end
  return start:sub(1, stop)
end

---Forms whose meaning rests on the labels that are absent need them all.
---@param survey qhi.TableSurvey
---@return boolean
local function needs_all_labels(survey)
  local layout = survey.layout
  return layout.projector_bases ~= nil or layout.rest and not survey.roles.headed or layout.doubts[1] ~= nil
end

---@param source string|qhi.Bytes
---@param survey qhi.TableSurvey
---@param context qhi.TableContext
---@return qhi.Counts, qhi.TableFindings
local function read_surveyed(source, survey, context)
  if survey.roles.reading then
    return with_readings.read(source, survey, context.has_plan == true)
  elseif survey.sheet.options.calibration_points then
    failure.bad_data("the table holds counts, to which --calibration-points cannot apply: leave those rows out, or "
      .. "give them the time 0 and the probes Z+ and Z-")
  elseif survey.roles.coordinates then
    return with_columns.read(source, survey, context.fractional)
  end
  local read = new_counts(survey, context)
  local reader = chip_counts.is(read) and core.chip_read_table or core.read_table
  return read, reader(source, survey.layout, read)
end

---@param source string|qhi.Bytes
---@param sheet qhi.Sheet
---@param rows qhi.Rows
---@param context qhi.TableContext
---@param settled table<integer, string>
---@return qhi.Counts, qhi.TableFindings, qhi.TableSurvey
local function read_rows(source, sheet, rows, context, settled)
  local function read_by(survey)
    survey.layout.watched = groups.to_watch(sheet, survey.roles, settled)
    local read, found = read_surveyed(source, survey, context)
    return read, found, survey
  end
  local start = not sheet.options.protocol and start_of(source, rows)
  local quick = start and failure.attempt(new_survey, start, sheet, rows, context)
  if quick and not needs_all_labels(quick) then
    local read, found = read_by(quick)
    if not found.fault then
      return read, found, quick
    end
  end
  return read_by(new_survey(source, sheet, rows, context))
end

---Probabilities that cannot be counts, since they leave 0 to 1, were corrected for readout: they are then signals.
---So are those whose shots the user has left out.
---@param source string|qhi.Bytes
---@param sheet qhi.Sheet
---@param rows qhi.Rows
---@param context qhi.TableContext
---@param settled table<integer, string>
---@return qhi.Counts, qhi.TableFindings, qhi.TableSurvey
local function read_counts_or_populations(source, sheet, rows, context, settled)
  if not lists.find(sheet.header.headings, function(heading) return heading.kind == "probability" end) then
    return read_rows(source, sheet, rows, context, settled)
  end
  local of_populations = lists.merged(sheet, { has_populations = true })
  if context.has_plan and lists.find(sheet.header.fields, function(name) return name == "pooled" end) then
    return read_rows(source, of_populations, rows, context, settled)
  end
  local read, found, survey = failure.attempt(read_rows, source, sheet, rows, context, settled)
  if not read or found.fault then
    local is_meant = (sheet.options.columns or {}).shots == "" and not sheet.options.shots
    local signals, its_findings, its_survey = failure.attempt(read_rows, source, of_populations, rows, context, settled)
    local are_corrected = signals and signals.observation and with_readings.were_corrected(signals)
    -- A fault that stops the populations is the one to mend, where the counts stopped only at one of them.
    local is_stopped = signals and signals.observation and its_findings.fault and read and not sheet.options.shots
      and found.fault.message:find "^probability %-?[01]%.%d+ is outside"
    if are_corrected and sheet.options.shots and read then
      found.fault.message = found.fault.message .. ". Without --shots, corrected populations are read as signals"
    elseif are_corrected or is_stopped or is_meant and signals and signals.observation then
      return signals, its_findings, its_survey
    end
  end
  return read or error(found, 0), found, survey
end

---A projector that has no row was not measured, so its basis cannot be normalised.
---@param source string|qhi.Bytes
---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param found qhi.TableFindings
local function check_bases(source, survey, read, found)
  local roles, needed = survey.roles, #read * read.dimension
  local cells = roles.headed and found.filled or core.table_distinct(source, survey.layout,
    { columns = lists.joined(roles.time or {}, roles.probe or {}, roles.setting or {}) })
  if cells < needed then
    failure.bad_data("%d of the %d projectors that make up these bases have no count. Add them, with 0 if they were "
      .. "measured and never clicked", needed - cells, needed)
  end
  counts.remark(read, "The projectors of a basis are taken to have been measured for equally long.")
end

---@param read qhi.Counts
---@return number outcomes that a circuit can have
local function outcomes_of(read)
  if not (read.rows and read.rows[1]) then
    return read.dimension or math.huge
  end
  local outcomes = 1
  for site in read.rows[1].setting:gmatch "()[XYZ]" do
    outcomes = outcomes * read.named_levels[site]
  end
  return outcomes
end

---A table whose column of counts is lost, or has an unknown name, looks like one shot of nearly every outcome.
---@param source string|qhi.Bytes
---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param found qhi.TableFindings
local function check_single_shots(source, survey, read, found)
  local roles, layout, outcomes = survey.roles, survey.layout, #read * outcomes_of(read)
  local _, suspect = lists.find(found.varies, function(varies) return varies end)
  local key = lists.joined(roles.time or {}, roles.probe or {}, roles.setting or {}, roles.outcome)
  if found.filled > 0.75 * outcomes and found.filled <= outcomes and (suspect or #read >= 4)
    and core.table_distinct(source, layout, { columns = key }) == found.rows then
    failure.bad_data("there is a column of outcomes but none of counts, and no outcome comes twice, as it would with "
      .. "one row a shot. Name the counts, as in --column %s",
      choice.typed("count=" .. (suspect and layout.header[layout.watched[suspect]] or "NAME")))
  elseif found.filled < found.rows and found.filled > 0 then
    counts.remark(read, ("Left out %s with no outcome."):format(text.counted(found.rows - found.filled, "row")))
  end
end

---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param pooling qhi.Pooling
local function annotate(survey, read, pooling)
  local fields, time = core.fields(read), survey.roles.time
  fields.unit, fields.other_unit = survey.unit or read.unit, survey.other_unit
  if not time and not survey.layout.given_time then
    counts.remark(read, counts.NO_TIME)
  end
  if pooling.drift then
    counts.remark(read, pooling.drift, "drift")
  end
  for _, note in ipairs(lists.joined({ account.note(survey, pooling) }, survey.layout.notes)) do
    counts.remark(read, note)
  end
  for _, doubt in ipairs(survey.layout.doubts) do
    counts.remark(read, doubt, "short_outcomes")
  end
end

---@param read qhi.Counts
---@param pooling qhi.Pooling
---@param context qhi.TableContext
local function keep_repeats(read, pooling, context)
  if chip_counts.is(read) then
    return
  end
  local extras = pooling.extras
  local survey, fields = extras.survey, core.fields(read)
  local has_duplicates = extras.rows > #read * (survey.roles.outcome and outcomes_of(read) or 1)
  -- Single shots of a signal are no sweeps, and to look for drift among them would read the table once more.
  has_duplicates = has_duplicates and not (survey.roles.reading and pooling.others[1])
  fields.repeats = repeats.find(pooling, has_duplicates, function(spans)
    local own = lists.merged(survey, { layout = lists.merged(survey.layout, { spans = spans, notes = {} }) })
    local part, found = failure.attempt(read_surveyed, extras.source, own, context)
    if part and not part.rows then
      core.fields(part).unit = fields.unit
    end
    return part and not found.fault and part or nil
  end)
end

---@param source string|qhi.Bytes decoded
---@param options qhi.ReadOptions
---@param context qhi.TableContext
---@return qhi.Counts
---@return qhi.TableFindings
local function read_table(source, options, context)
  local found_header = memo.call(options.memo, header.find, source, options)
  local rows = { delimiter = found_header.delimiter, offset = found_header.offset, line = found_header.first_line,
    header = found_header.fields, unit = context.unit, selectors = {} }
  local settled = options.choice and select_rows(source, rows, found_header, options.choice) or {}
  local most = math.max(16, SAMPLED_CELLS // #rows.header)
  local sample = core.table_rows(source, rows, most)
  local sheet = { header = found_header, options = options, sample = sample, more = #sample == most }
  function sheet.distinct(column, count)
    return core.table_labels(source, rows, { columns = { column } }, count)
  end
  function sheet.varies(column)
    return #sheet.distinct(column, 2) > 1
  end
  if #sample == 0 and sample.fault then
    failure.raise(sample.fault.code, ("line %d: %s"):format(sample.fault.line, sample.fault.message))
  elseif #sample == 0 and not (context.probes or context.qubits or context.has_plan) then
    failure.bad_data("line %d: there are no rows of counts under the header", found_header.line)
  end
  local read, found, survey = read_counts_or_populations(source, sheet, rows, context, settled)
  faults.check_above(survey)
  if found.fault then
    faults.raise(survey, found.fault)
  end
  local pooling = groups.check(survey, source, read, found, settled)
  faults.check_whole(survey, read, found, source:sub(math.max(1, #source - 40), #source))
  if survey.layout.projector_bases then
    check_bases(source, survey, read, found)
  elseif survey.roles.kind == "shot" then
    check_single_shots(source, survey, read, found)
  end
  annotate(survey, read, pooling)
  keep_repeats(read, pooling, context)
  return read, found
end

return read_table
