-- The columns that play no part in the counts, and may yet tell several experiments apart.
local agreement = require "qhi.formats.table.agreement"
local choice = require "qhi.formats.choice"
local columns = require "qhi.formats.table.columns"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local groups = {}

local MOST_SUSPECTS, MOST_SHOWN = 32, 1000

-- A column of more values than this numbers the rows or the shots, and not the experiments.
local MOST_GROUPS, MOST_GROUPS_OF_SHOTS = 4096, 16

---@param listed string
---@return table<string, true>
local function set_of(listed)
  local set = {}
  for word in listed:gmatch "[^,]+" do
    set[word] = true
  end
  return set
end

---@param name string
---@param words table<string, true>
---@return boolean
local function has_word(name, words)
  for word in name:gmatch "%S+" do
    if words[word] then
      return true
    end
  end
  return false
end

local SERIAL = set_of "#,index,idx,id,row,no,nr,number,num,uuid,unnamed,unnamed 0,level 0"
local REPEATS = set_of "repeat,repeats,rep,repetition,run,trial,iteration,iter,round,batch,job,shot,seed,day"
local REPEATS_OF_READINGS = set_of "repetitions,reps,shots,n runs,n avg,sweep,sweeps,average,averages,avg"
local STAMPS = set_of "timestamp,stamp,date,datetime,clock,wall,utc,epoch,unix,elapsed,created"
local SIGNALS = set_of "i,q,iq"
local DERIVED =
  set_of "err,error,errors,std,stdev,stddev,stderr,sem,sigma,uncertainty,variance,ci,fit,fitted,mitigated,corrected"

-- What labs vary from one experiment to the next. Their rows need not share a circuit to spoil a fit.
local PARAMETERS = set_of "qubit,qubits,pair,edge,device,backend,chip,amplitude,amp,power,detuning,gate,experiment"

---Whether a name is that of a repeat or a time stamp.
---@param name string in lower case, with spaces between its words
---@return boolean
function groups.is_repeat(name)
  local stem, last = name:match "^(.+) (%S+)$"
  return REPEATS[name] or SERIAL[last] and (REPEATS[stem] or stem == "circuit" or stem == "row")
    or has_word(name, STAMPS)
end

---Whether a column holds the counts or the shots in another form.
---@param heading qhi.Heading
---@return boolean
local function is_restatement(heading)
  local ranks = heading.ranks
  return heading.kind == "count" and heading.family ~= "letters" or heading.kind == "probability"
    or heading.family == "brackets" or heading.dropped and heading.name == "shots"
    or math.min(ranks.count or 3, ranks.probability or 3, ranks.expectation or 3, ranks.shots or 3) < 3
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param settled table<integer, string>
---@return integer[]
function groups.to_watch(sheet, roles, settled)
  return lists.map(sheet.header.headings, function(heading, column)
    return not (roles.taken[column] or settled[column] or is_restatement(heading)) and column or nil
  end)
end

local NAMES_A_DEVICE = set_of "qubit,qubits,pair,edge,device,backend,chip,experiment,trace"

---The columns that could be a protocol's under another name.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return integer[]
function groups.spare(sheet, roles)
  return lists.filter(groups.to_watch(sheet, roles, {}), function(column)
    local name = sheet.header.headings[column].name
    return not (name == "" or SERIAL[name] or SIGNALS[name] or groups.is_repeat(name) or has_word(name, DERIVED)
      or NAMES_A_DEVICE[name] or roles.reading and REPEATS_OF_READINGS[name]) and sheet.varies(column)
  end)
end

---@class qhi.Pooling the columns over which rows were added up
---@field agreeing integer[] whose groups agree within shot noise
---@field others integer[]
---@field selected table<integer, true>
---@field drift string? a warning
---@field repeated integer? the column of repeats, and if there are several the one whose groups differ
---@field advice string? on how to fit those apart
---@field extras qhi.Extras

---@class qhi.Extras a table that has been read, and its other columns
---@field survey qhi.TableSurvey
---@field source string|qhi.Bytes
---@field rows integer
---@field values integer
---@field bits integer of an outcome, if there are several
---@field pooled integer[] by the user
---@field labels integer[] the columns of the probe and the setting, and those that the user pooled
---@field circuit integer[] those, and the time's
---@field cell integer[] those, and the outcome's
---@field distinct fun(...: integer[]): integer the rows that differ in these columns

---@param extras qhi.Extras
---@param column integer
---@param most integer
---@return string[]
local function values_of(extras, column, most)
  return core.table_labels(extras.source, extras.survey.layout, { columns = { column } }, most)
end

---@param extras qhi.Extras
---@param column integer
---@return string advice which is empty unless the table has no time, and this column could be it
local function if_it_is_the_time(extras, column)
  local is_text = lists.find(values_of(extras, column, MOST_SHOWN), function(value) return not header.number(value) end)
  if extras.survey.roles.time or is_text then
    return ""
  end
  local name = extras.survey.layout.header[column]
  return ("If it is the time, give --column %s%s. "):format(choice.typed("time=" .. name),
    extras.survey.sheet.options.time and " in place of --time" or "")
end

---@param extras qhi.Extras
---@param column integer
---@param why string
local function refuse(extras, column, why)
  local name, values = extras.survey.layout.header[column], values_of(extras, column, MOST_SHOWN)
  if name == "" then
    failure.bad_data("column %d has no heading, and its values (%s) %s: give it a heading", column, text.some(values),
      why)
  end
  failure.bad_data("the column \"%s\" (%s) %s. %s%s", name, text.some(values), why, if_it_is_the_time(extras, column),
    choice.cures(name, values[1]))
end

---A row number, an error bar or a raw signal differs from row to row. But id and q may also name the qubit, sigma a
---pulse's width, and a data frame's index may be the time: those have about one value for each repeat of a circuit.
---@param extras qhi.Extras
---@param column integer
---@return boolean
local function is_incidental(extras, column)
  local name, roles, rows = extras.survey.sheet.header.headings[column].name, extras.survey.roles, extras.rows
  if not (name == "" or SERIAL[name] or SIGNALS[name] or has_word(name, DERIVED)) then
    return false
  end
  local most = roles.kind == "shot" and MOST_GROUPS_OF_SHOTS or MOST_GROUPS
  local values = #values_of(extras, column, most + 1)
  if values > most or values == rows and (roles.time or roles.kind == "shot") then
    return true
  end
  local repeats = math.ceil(rows / extras.distinct(extras.cell))
  return repeats == 1 or values > repeats and (values == rows or values > 2 * repeats)
end

---Of a table with more values than this, only some of the circuits are compared, but not fewer than FEWEST_CIRCUITS.
local MOST_COMPARED, FEWEST_CIRCUITS = 1 << 17, 256

---@param extras qhi.Extras
---@param group integer[] with no columns, the k-th row of each outcome is of group k
---@return qhi.Agreement
local function compare(extras, group)
  if extras.survey.roles.reading then
    return { verdict = "unknown", sigmas = 0, scatter = 1, share = 0, has_no_counts = true }
  end
  local stride = math.min(extras.values // MOST_COMPARED, extras.distinct(extras.circuit) // FEWEST_CIRCUITS)
  local grouping = { kept = extras.pooled, group = group, bits = extras.bits, stride = math.max(1, stride) }
  return agreement.test(extras.source, extras.survey.layout, grouping)
end

---Past this many bits, two runs of a circuit need have no outcome in common.
local FEW_BITS = 10

---Where a row is one outcome, a column may part the rows of a single run: a row's own number, a remark, a clock that
---ticked. Its groups then differ whatever the device did, so the runs are found by the order of the rows.
---@param extras qhi.Extras
---@param column integer
---@param is_repeat boolean
---@return qhi.Agreement? found nil if the column tells no runs of a circuit apart
local function compare_runs(extras, column, is_repeat)
  local distinct, circuit, cell, own = extras.distinct, extras.circuit, extras.cell, { column }
  if distinct(circuit, own) == distinct(circuit) then
    return nil
  end
  local found = compare(extras, own)
  if is_repeat and found.verdict == "agree" then
    return found -- counting the cells of a large table costs more than reading it
  end
  local is_of_outcomes = distinct(cell) > distinct(circuit) and distinct(circuit, own) > 0.9 * distinct(cell, own)
  if distinct(cell, own) == distinct(cell) and (extras.bits <= FEW_BITS or is_of_outcomes) then
    return nil
  end
  local may_part_runs = found.has_strays or is_of_outcomes and distinct(own) > distinct(circuit)
    or is_repeat and extras.bits <= FEW_BITS
  if found.verdict ~= "agree" and may_part_runs and #cell > #circuit and extras.survey.roles.kind ~= "shot" then
    return compare(extras, {})
  end
  return found
end

---@param found qhi.Agreement
---@return string
local function how_they_differ(found)
  if found.has_no_counts then
    return "tells apart rows of the same circuit"
  elseif found.verdict == "unknown" then
    return "tells apart rows of the same circuit, which have too few shots to show that they agree"
  end
  return ("tells apart rows of the same circuit, whose counts differ by %.0f sigma"):format(found.sigmas)
end

---Repeats are pooled even if the device drifted. But where no column gives the time, "repeats" that scatter by this
---many times their shot noise are likelier to count gates.
local MOST_DRIFT = 3

---@param extras qhi.Extras
---@param column integer of repeats or time stamps
---@param pooling qhi.Pooling
local function pool_repeats(extras, column, pooling)
  local survey = extras.survey
  local found = compare_runs(extras, column, true)
  if not found then
    return
  end
  local name, advice = survey.layout.header[column], if_it_is_the_time(extras, column)
  local is_headed_as_time = survey.sheet.header.headings[column].ranks.time and not survey.roles.time
  if found.verdict == "differ" and found.scatter > MOST_DRIFT and (advice ~= "" or is_headed_as_time) then
    refuse(extras, column, how_they_differ(found))
  elseif not pooling.repeated or found.verdict == "differ" and not pooling.drift then
    pooling.repeated, pooling.advice = column, ("%s--each %s fits them apart"):format(advice, choice.typed(name))
    if found.verdict == "differ" then
      pooling.drift = ('the column "%s" %s, and they are added up. %s'):format(name, how_they_differ(found),
        pooling.advice)
    end
  end
  table.insert(found.verdict == "agree" and pooling.agreeing or pooling.others, column)
end

---@param extras qhi.Extras
---@param column integer
---@param pooling qhi.Pooling
local function pool_if_agreeing(extras, column, pooling)
  local distinct, found = extras.distinct, compare_runs(extras, column, false)
  if found and found.verdict ~= "agree" then
    refuse(extras, column, how_they_differ(found))
  end
  local share = found and found.share or 0
  pooling.agreeing[#pooling.agreeing + 1] = share > 0 and column or nil
  -- Two qubits agree at time 0 too, so most of the shots must bear it out.
  if share < 0.5 and has_word(extras.survey.sheet.header.headings[column].name, PARAMETERS) then
    local numbers_circuits = distinct(extras.labels) > 1 and distinct { column } >= distinct(extras.circuit)
    if not numbers_circuits and distinct(extras.labels, { column }) > distinct(extras.labels) then
      refuse(extras, column, "seems to mark different experiments")
    end
  end
end

---@param survey qhi.TableSurvey
---@param source string|qhi.Bytes
---@param pooled integer[]
---@return qhi.Extras
local function new_extras(survey, source, pooled)
  local roles, layout, counted = survey.roles, survey.layout, {}
  local extras = { survey = survey, source = source, pooled = pooled }
  extras.labels = lists.joined(roles.probe or {}, roles.setting or {}, pooled)
  extras.circuit = lists.joined(extras.labels, roles.time or {}, roles.unit or {})
  extras.cell = lists.joined(extras.circuit, roles.outcome or {})
  function extras.distinct(...)
    local listed = lists.joined(...)
    local key = table.concat(listed, " ")
    counted[key] = counted[key] or core.table_distinct(source, layout, { columns = listed })
    return counted[key]
  end
  return extras
end

---Rows of one circuit are added together if they are repeats, or if their counts agree.
---@param survey qhi.TableSurvey
---@param source string|qhi.Bytes
---@param read qhi.Counts
---@param found qhi.TableFindings
---@param settled table<integer, string>
---@return qhi.Pooling
function groups.check(survey, source, read, found, settled)
  local pooled = lists.filter(text.sorted_keys(settled), function(column) return settled[column] == "pooled" end)
  local extras = new_extras(survey, source, pooled)
  local pooling = { agreeing = {}, others = lists.copy(pooled), selected = {}, extras = extras }
  for column, how in pairs(settled) do
    pooling.selected[column] = how == "selected" or nil
  end
  extras.rows, extras.values = found.rows, found.filled
  extras.bits = (read.qubits or 0) > 1 and read.qubits or 0
  local function tells_apart(listed)
    return extras.distinct(extras.circuit, listed) > extras.distinct(extras.circuit)
  end
  local function is_repeat(column)
    local sheet = survey.sheet
    local name = sheet.header.headings[column].name
    return groups.is_repeat(name) or survey.roles.reading and REPEATS_OF_READINGS[name]
      or columns.holds_only(sheet, column, columns.is_date)
  end
  local varying = lists.filter(survey.layout.watched, function(column, k)
    return found.varies[k] and not is_incidental(extras, column)
  end)
  local repeats = lists.filter(varying, is_repeat)
  local suspects = lists.without(varying, repeats)
  local past_limit = table.move(suspects, MOST_SUSPECTS + 1, #suspects, 1, {})
  -- The coarsest column comes first, since it is the one to select by.
  for _, column in ipairs(lists.sorted(lists.without(suspects, past_limit),
    function(column) return #values_of(extras, column, MOST_GROUPS) end)) do
    pool_if_agreeing(extras, column, pooling)
  end
  if past_limit[1] and tells_apart(past_limit) and compare(extras, past_limit).verdict ~= "agree" then
    refuse(extras, past_limit[1], "or one after it tells apart rows of the same circuit")
  end
  for k, column in ipairs(repeats) do
    -- A shot's own number or time stamp makes groups of one shot, which show nothing.
    local numbers_shots = (survey.roles.kind == "shot" or survey.roles.reading)
      and (survey.sheet.header.headings[column].name:find "^shot" or values_of(extras, column, MOST_SHOWN)[MOST_SHOWN])
    if numbers_shots then
      table.insert(pooling.others, column)
    elseif k <= MOST_SUSPECTS then
      pool_repeats(extras, column, pooling)
    end
  end
  return pooling
end

return groups
