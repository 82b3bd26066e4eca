-- qhi's counts table. C reads and writes the rows; this is what goes around them.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local row_values = require "qhi.experiment.row_values"
local rows = require "qhi.experiment.rows"
local sets = require "qhi.formats.sets"
local text = require "qhi.base.text"
local with_columns = require "qhi.formats.table.with_columns"
local with_readings = require "qhi.formats.table.with_readings"

local format = {}

local MOST_WIDE, MOST_PLANNED, LINES_A_PIECE = 64, 1 << 26, 4096

---@param experiment qhi.Counts|qhi.Plan
---@return string
local function label_headings(experiment)
  return rows.is(experiment) and with_columns.headings(experiment) or "time,probe,setting,"
end

---@param experiment qhi.Counts|qhi.Plan
---@return string line
function format.header(experiment)
  return label_headings(experiment)
    .. (experiment.observation and with_readings.headings(experiment) or "outcome,count\n")
end

---The comments "# qhi key: value" that open a file.
---@param source string|qhi.Bytes
---@return table<string, string[]>
local function read_marks(source)
  local marks, at, start = {}, 1, source:sub(1, 1 << 16)
  source = start:find "# qhi sets: " and source:sub(1, #source) or start
  while true do
    local _, stop, key, value = source:find('^"?# qhi (%a+): ([^\r\n]*)[\r\n]*', at)
    if not stop then
      return marks
    end
    marks[key] = marks[key] or {}
    table.insert(marks[key], value)
    at = stop + 1
  end
end

---@param marks table<string, string[]>
---@param plan qhi.Plan?
---@return qhi.TableContext
local function context_of(marks, plan)
  local kind = marks.cells and marks.cells[1]:match "%a+"
  local context = { fractional = kind == "exact" or kind == "fractional", exact = kind == "exact" }
  context.unit = marks.unit and marks.unit[1]:match '^[^,;\t"]*'
  context.time = plan and #plan.times == 1 and plan.times[1] ~= 1 and plan.times[1] or nil
  if check.class(plan) == "qhi.chip_plan" then
    context.qubits = plan.qubits
  elseif plan then
    context.probes, context.measure = plan.probes, plan.measure
  elseif marks.sets then
    context.probes, context.measure = sets.read(marks.sets[1])
  end
  return context
end

---@param source string|qhi.Bytes decoded
---@param options qhi.ReadOptions
---@return qhi.Counts
---@return integer intact the bytes that a live run finished writing
function format.read(source, options)
  local marks = memo.call(options.memo, read_marks, source)
  local context = context_of(marks, not rows.is(options.plan) and options.plan or nil)
  context.has_plan = rows.is(options.plan) or marks.columns ~= nil
  if rows.is(options.plan) then
    local plan = options.plan --[[@as qhi.WithColumns]]
    options = lists.merged(options, { protocol = plan.protocol, set = rows.set_of(plan) })
    options.plan = nil
  end
  if marks.columns and not options.protocol then
    options = lists.merged(options, { protocol = with_columns.read_mark(marks.columns[1]) })
  end
  local read, found = require "qhi.formats.table.read"(source, options, context)
  if marks.calibration then
    with_readings.read_calibration(read --[[@as qhi.WithColumns]], marks.calibration[1])
  end
  for _, note in ipairs(marks.note or {}) do
    counts.remark(read, (note:gsub("%c", " ")))
  end
  for _, warning in ipairs(marks.warning or {}) do
    counts.remark(read, (warning:gsub("^[%w_]* ", ""):gsub("%c", " ")), warning:match "^[%w_]*")
  end
  if found.intact < #source then
    counts.remark(read, "the last circuit was still being written when its run stopped, and is left out", "cut_off")
  end
  return read, found.intact
end

---@param experiment qhi.Counts|qhi.Plan
---@return string
function format.marks(experiment)
  local lines, described = {}, experiment.probes and sets.write(experiment)
  local unit = experiment.unit or experiment.other_unit
  if rows.is(experiment) then
    lines[1], unit = with_columns.mark(experiment) .. with_readings.calibration_mark(experiment), nil
  end
  lines[#lines + 1] = described and "# qhi sets: " .. described .. "\n"
  lines[#lines + 1] = unit and "# qhi unit: " .. unit .. "\n"
  for _, note in ipairs(experiment.notes or {}) do
    lines[#lines + 1] = "# qhi note: " .. note:gsub("%c", " ") .. "\n"
  end
  for _, warning in ipairs(experiment.warnings or {}) do
    lines[#lines + 1] = ("# qhi warning: %s %s\n"):format(warning.code, (warning.message:gsub("%c", " ")))
  end
  return table.concat(lines)
end

---@param saved qhi.WithColumns
---@param index integer
---@return string lines of one circuit
function format.lines(saved, index)
  return (saved.observation and with_readings.line or with_columns.lines)(saved, index)
end

---@param saved qhi.Counts
---@return fun(): string?
function format.pieces(saved)
  if chip_counts.is(saved) then
    return chip_counts.rows(saved, format.marks(saved) .. format.header(saved))
  end
  local exact, fractional = saved.exact, saved.exact
  if not rows.is(saved) then
    exact, fractional = core.counts_kind(saved)
  end
  local head = (fractional and "# qhi cells: " .. (exact and "exact" or "fractional") .. "\n" or "")
    .. format.marks(saved)
  local index = 0
  return function()
    local piece
    if index == 0 then
      piece, index = head .. format.header(saved), 1
    elseif index <= #saved and rows.is(saved) then
      piece, index = format.lines(saved, index), index + 1
    elseif index <= #saved then
      piece, index = core.write_table(saved, index)
    end
    return piece
  end
end

---@param plan qhi.WithColumns
---@return string[]? outcomes if they are few, and all the circuits read the same sites
local function outcome_columns(plan)
  local read = plan.rows[1].setting:gsub("[XY]", "Z")
  local levels = lists.map(row_values.read_sites(read), function(site) return plan.levels[site] end)
  local outcomes = row_values.all_outcomes(levels)
  local differs = lists.find(plan.rows, function(row) return row.setting:gsub("[XY]", "Z") ~= read end)
  return not differs and #outcomes <= MOST_WIDE and outcomes or nil
end

---The columns that a lab fills in: one for each outcome where they are few and the same for every setting.
---@param plan qhi.Plan
---@return string[]
local function blank_columns(plan)
  local long, measure = { "outcome", "count" }, plan.measure
  if rows.is(plan) then
    return outcome_columns(plan --[[@as qhi.WithColumns]]) or long
  elseif not plan.dimension or measure.dimension > MOST_WIDE then
    return long
  end
  local settings = plan.setting_labels or measure.family == "own" and measure:labels()
    or { core.setting_label(measure, 1) }
  local outcomes = measure:outcomes(settings[1])
  for _, label in ipairs(settings) do
    if table.concat(measure:outcomes(label), "\n") ~= table.concat(outcomes, "\n") then
      return long
    end
  end
  return #outcomes <= MOST_WIDE and not table.concat(outcomes):find "%D" and outcomes or long
end

---@param plan qhi.Plan
---@return fun(): string?
function format.plan_pieces(plan)
  if #plan > MOST_PLANNED then
    failure.raise("too_large", ("%.0f circuits are past the limit of 2^26 in a table: sample the plan"):format(#plan))
  end
  local columns, circuits = blank_columns(plan), plan:circuits()
  local head = format.marks(plan) .. label_headings(plan) .. "shots," .. table.concat(columns, ",") .. "\n"
  local blanks, cell = (","):rep(#columns), plan.dimension and core.table_cell or tostring
  return function()
    local lines = { head }
    head = nil
    for circuit in circuits do
      local labels = rows.is(plan) and with_columns.labels(plan, circuit)
        or ("%s,%s,%s,"):format(text.number(circuit.time), cell(circuit.probe), cell(circuit.setting))
      lines[#lines + 1] = ("%s%d%s\n"):format(labels, circuit.shots, blanks)
      if #lines >= LINES_A_PIECE then
        break
      end
    end
    return lines[1] and table.concat(lines)
  end
end

return format
