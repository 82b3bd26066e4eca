-- Names the cause of a bad row, and its cure.
local columns = require "qhi.formats.table.columns"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local lists = require "qhi.base.lists"
local spellings = require "qhi.formats.spellings"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local faults = {}

local SUMMARIES = { total = true, totals = true, sum = true, mean = true, average = true, all = true, gesamt = true,
  summe = true, subtotal = true, ["grand total"] = true }

---@param cell string
---@return boolean
function faults.is_summary(cell)
  return SUMMARIES[cell:lower():gsub(":$", "")] ~= nil
end

---@param cell string
---@return boolean
local function is_unit(cell)
  local word = cell:gsub("^[(%[]", ""):gsub("[)%]]$", "")
  return units.named(word) ~= nil or word == "%" or word:lower():find "^a%.? ?u%.?$" ~= nil or word:lower() == "counts"
end

---@param survey qhi.TableSurvey
---@param row string[]
---@param is_first boolean
---@return string?
local function cause_of(survey, row, is_first)
  local roles = survey.roles
  local labels = lists.joined(roles.time or {}, roles.probe or {}, roles.setting or {})
  local blank = lists.filter(labels, function(column) return row[column] == "" or row[column] == '""' end)
  local has_values = lists.find(roles.values, function(column)
    return header.number(row[column] or "") or roles.kind == "shot" and spellings.is_outcome(row[column] or "")
  end)
  local summary = lists.find(row, faults.is_summary)
  if summary and has_values then
    return ("this is a row of totals (\"%s\"), which would count its shots twice: delete it, or start it with #")
      :format(summary)
  elseif not has_values and (lists.find(row, is_unit) or is_first and #blank > 0) then
    return "this is a row of units: delete it, and put the unit in the heading, as in \"time (us)\""
  elseif #blank == #labels and #blank > 0 and has_values and (not roles.outcome or row[roles.outcome[1]] == "") then
    return "the row has numbers but no labels. If it is a row of totals, delete it, or start it with #"
  elseif blank[1] and has_values then
    return ("the cell under %s is blank. If that means \"as above\", fill it in: qhi does not, since a sorted sheet "
      .. "would then be misread"):format(columns.names(survey.sheet, { blank[1] }))
  elseif roles.time and columns.is_date(row[roles.time[1]] or "") and not units.duration(row[roles.time[1]]) then
    return ("the time %s could be a date or a time of day. Write the time of evolution as a number; or leave this "
      .. "column out, with --column time= or by giving --time"):format(row[roles.time[1]])
  end
  return nil
end

---@param survey qhi.TableSurvey
---@param fault qhi.TableFault
function faults.raise(survey, fault)
  local whole = fault.code == "bad_data" and not fault.message:find "cut off"
  local cause = whole and fault.row[1] and cause_of(survey, fault.row, fault.line == survey.sheet.header.first_line)
  failure.raise(fault.code, ("line %d: %s"):format(fault.line, cause or fault.message))
end

---Sorting a sheet can move its header down among the rows.
---@param survey qhi.TableSurvey
function faults.check_above(survey)
  local found, roles = survey.sheet.header, survey.roles
  for line, above in ipairs(found.above) do
    local row = core.table_fields(above, found.delimiter) or {}
    local probe = roles.probe and row[roles.probe[1]]
    local labelled = probe and (spellings.probe(probe)
      or survey.probes and pcall(core.probe_factor, survey.probes, (probe:gsub("^'", ""))) or probe:find "^[kK]%d")
    local timed = not roles.probe and roles.time and header.number(row[roles.time[1]] or "")
    if (labelled or timed) and header.number(row[roles.values[1]] or "") then
      failure.bad_data("line %d: this row of counts stands above the header, which is on line %d", line, found.line)
    end
  end
end

---A few circuits that miss their shots are slips of the hand. Many are a run that lost shots, or took others.
local SHARE_OF_SLIPS = 0.1

---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param found qhi.TableFindings
local function check_shots(survey, read, found)
  local layout = survey.layout
  if found.missed == 0 or layout.projector_bases then
    return
  elseif layout.form == "fractions" then
    failure.bad_data("line %d: the circuit's %s add to %s, not %d. Give every outcome, or one of two",
      found.missed_line, layout.whole == 100 and "percentages" or "probabilities",
      text.format("%.4g", found.missed_share * (layout.whole or 1)), layout.whole or 1)
  end
  local first = ("line %d: the circuit's counts add to %s, but its shots are %s"):format(found.missed_line,
    text.format("%.10g", found.missed_share * found.missed_shots), text.scalar(found.missed_shots))
  if found.unended_line > 0 and found.missed == 1
    and found.unended_line - found.missed_line < 2 ^ (read.qubits or 0) then
    failure.bad_data("%s: the file is cut off", first)
  elseif found.missed <= math.max(1, SHARE_OF_SLIPS * found.checked) then
    failure.bad_data("%s%s. Mend the counts, or if they are right leave out %s", first,
      found.missed > 1 and (" (and so for %d more)"):format(found.missed - 1) or "",
      survey.roles.shots and "the shots with --column shots=" or "--shots")
  end
  counts.remark(read, ("%s, and so for %d of the %d circuits. The counts are used as they stand, which is right "
    .. "unless an outcome is missing"):format(first, found.missed, found.checked), "shots_differ")
end

---Whether the digits that a fraction could have lost from its end would be below its shot noise.
---@param survey qhi.TableSurvey
---@param tail string of the file
---@param shots number?
---@return boolean
local function ends_precisely(survey, tail, shots)
  local layout = survey.layout
  local decimals = tail:match(layout.delimiter == "," and "%.(%d+)$" or "[.,](%d+)$")
  return layout.form ~= "counts" and shots ~= nil
    and (tail:find '[%%"]$' ~= nil or 10.0 ^ -#(decimals or "") / (layout.whole or 1) < 0.5 / math.sqrt(shots))
end

---A last row with no line end may have lost digits. Its shots tell, if it states them or all others have the same.
---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param found qhi.TableFindings
---@param tail string of the file
local function check_end(survey, read, found, tail)
  local layout = survey.layout
  local ends_in_value = layout.values[#layout.values].column == #layout.header
  local is_borne_out = found.checked > 0 and found.missed == 0 and not layout.rest
    or ends_precisely(survey, tail, survey.sheet.options.shots or found.usual_shots)
  if found.unended_line == 0 or ends_in_value and is_borne_out then
    return
  elseif not found.usual_shots or layout.rest and ends_in_value then
    counts.remark(read, ("line %d has no line end: if the file was cut off there, its last number is wrong")
      :format(found.unended_line), "cut_off")
  elseif found.last_shots < found.usual_shots then
    failure.bad_data("line %d: the file is cut off: this row has no line end, and its circuit has %.0f shots where all "
      .. "others have %.0f (if it is whole, end the line)", found.unended_line, found.last_shots, found.usual_shots)
  end
end

---What can be seen only once every row is read.
---@param survey qhi.TableSurvey
---@param read qhi.Counts
---@param found qhi.TableFindings
---@param tail string the last bytes of the file
function faults.check_whole(survey, read, found, tail)
  check_shots(survey, read, found)
  if found.rows > 0 and not survey.roles.reading then -- the last digits of a reading are its noise
    check_end(survey, read, found, tail)
  end
end

return faults
