-- Counts and plans with columns, from the rows of a table and back.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local faults = require "qhi.formats.table.faults"
local json = require "qhi.formats.json"
local limits = require "qhi.protocol.limits"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local row_values = require "qhi.experiment.row_values"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local with_columns = {}

---Of the comment "# qhi columns:", which lets a table be read with no protocol.
local VERSION = 1

local UNITS = { s = true, ms = true, us = true, ns = true, Hz = true, rad = true, number = true, text = true }

---@param options qhi.ReadOptions
---@return table<string, any> set with the time that was given for the file
local function set_of(options)
  local set, time = lists.merged(options.set or {}), options.protocol.columns.time
  if options.time and not time then
    failure.bad_data("the protocol has no column time, so --time cannot apply")
  elseif options.time and set.time ~= nil then
    failure.bad_data("the time is given twice, by --time and by --set")
  elseif options.time then
    local unit = time.unit == "s" and quantities.unit(options.unit or "s")
    set.time = unit and quantities.converted(options.time, unit) or options.time
  end
  return set
end

---The values of a row, from the numbers and texts that were read for its coordinates.
---@param survey qhi.TableSurvey
---@return qhi.RowShape shape
---@return fun(point: any[]): qhi.Values
function with_columns.reader(survey)
  local options, found = survey.sheet.options, survey.roles.coordinates or {}
  local set, given, expected, known = set_of(options), {}, {}, {}
  for k, coordinate in ipairs(found) do
    local name = coordinate.name
    expected[k] = set[name] ~= nil and row_values.column(set[name], name, coordinate.unit) or nil
    given[name], set[name], known[k] = true, nil, {}
  end
  local shape = rows.shape(options.protocol, given, set)
  shape.protocol = getmetatable(options.protocol) and options.protocol or nil
  local function value_of(k, read)
    local coordinate = found[k]
    local value = row_values.column(coordinate.scale and quantities.converted(read, coordinate.scale) or read,
      coordinate.name, coordinate.unit)
    if expected[k] and value ~= expected[k] then
      failure.bad_data("the table has its own %s, and this one differs from the one that was given; --select %s=VALUE "
        .. "takes the rows of one", coordinate.name, coordinate.name)
    end
    known[k][read] = value
    return value
  end
  local has_fixed = next(shape.fixed) ~= nil
  return shape, function(point)
    local values = has_fixed and lists.merged(shape.fixed) or {}
    for k = 1, #found do
      values[found[k].name] = known[k][point[k]] or value_of(k, point[k])
    end
    return values
  end
end

---A level that has a column or a row is one that the lab tells apart, even if no shot gave it.
---@param survey qhi.TableSurvey
---@param read qhi.WithColumns
local function name_unseen_levels(survey, read)
  local layout, one_of = survey.layout, {}
  local outcomes = lists.map(layout.values, function(value) return value.outcome end)
  if layout.outcome then
    outcomes = lists.map(survey.labels_in(layout.outcome),
      function(label) return (layout.outcome.dictionary or {})[label] or label end)
  end
  for _, row in ipairs(read.rows) do
    one_of[row.setting] = row
  end
  for setting, row in pairs(one_of) do
    for _, outcome in ipairs(lists.filter(outcomes, function(label) return label:find "[2-9]" end)) do
      rows.tally(read, row, failure.attempt(row_values.results, { [outcome] = 0 }, setting, read.levels) or {})
    end
  end
end

---A row of totals is refused by its blank or unreadable labels, unless its word stands in a column of text.
---@param read qhi.WithColumns
local function check_no_total(read)
  local last = read.rows[#read.rows]
  for _, value in pairs(#read.rows > 2 and last.values or {}) do
    if type(value) == "string" and faults.is_summary(value)
      and 2 * last.shots == lists.sum(read.rows, function(row) return row.shots end) then
      failure.bad_data('the last row is one of totals ("%s"): delete it, or start it with #', value)
    end
  end
end

---@param read qhi.WithColumns
---@param found qhi.TableFindings
local function set_last_shots(read, found)
  local last = read.rows[found.last_circuit + 1]
  local others = lists.filter(read.rows, function(row) return row ~= last end)
  local differs = lists.find(others, function(row) return row.shots ~= others[1].shots end)
  if #others > 1 and not read.exact and not differs then
    found.usual_shots, found.last_shots = others[1].shots, last.shots
  end
end

---@param source string|qhi.Bytes
---@param survey qhi.TableSurvey
---@param exact boolean
---@return qhi.WithColumns
---@return qhi.TableFindings
function with_columns.read(source, survey, exact)
  if survey.measure then
    failure.bad_data("a protocol's settings are X, Y, Z or I on each site, and its results are outcomes of those")
  end
  local shape, values_of = with_columns.reader(survey)
  local read, spelt = rows.new(rows.COUNTS, shape), {}
  read.exact = exact or nil
  local last_probe, last_setting, probe, setting
  local function enter(point, written_probe, written_setting)
    if written_probe ~= last_probe or written_setting ~= last_setting then
      probe, setting = row_values.labels(written_probe, written_setting, #read.levels)
      last_probe, last_setting, spelt[setting] = written_probe, written_setting, spelt[setting] or {}
    end
    local _, place = rows.enter(read, probe, setting, values_of(point))
    return place
  end
  local function add(index, written, count)
    local row = read.rows[index]
    local known = spelt[row.setting]
    if not known[written] then
      local sites = row_values.read_sites(row.setting)
      if survey.layout.whole_outcomes and #written < #sites then
        failure.bad_data("outcome %s is short of the %d sites that setting %s reads: write I in the setting for each "
          .. "site that is not read, as in --setting %s", written, #sites, row.setting,
          (row.setting:gsub("()[XYZ]", function(site) return site ~= sites[1] and "I" or nil end)))
      end
      known[written] = row_values.outcome(written, sites, read.levels)
      rows.tally(read, row, { [known[written]] = 0 })
    end
    rows.count(row, known[written], count)
  end
  local found = core.read_table_by(source, survey.layout, failure.public(enter), failure.public(add))
  if not found.fault then
    check_no_total(read)
    name_unseen_levels(survey, read)
    set_last_shots(read, found)
  end
  return read, found
end

---@param experiment qhi.WithColumns
---@return string
function with_columns.mark(experiment)
  local columns = setmetatable(lists.merged(experiment.columns), json.OBJECT)
  return ("# qhi columns: %s\n"):format(json.write { version = VERSION, levels = experiment.levels, columns = columns })
end

---What stands in for the protocol of a table that qhi wrote. It is plain data.
---@param mark string
---@return qhi.Protocol
function with_columns.read_mark(mark)
  local described = failure.attempt(json.read, mark:match "^%b{}" or "")
  if type(described) == "table" and type(described.version) == "number" and described.version > VERSION then
    failure.bad_data("this table was written by a later qhi, as version %s of its columns", described.version)
  end
  local is_whole = type(described) == "table" and type(described.columns) == "table"
    and type(described.levels) == "table" and described.levels[1] ~= nil
  local columns, dimension = {}, 1.0
  for name, unit in pairs(is_whole and described.columns or {}) do
    is_whole = is_whole and type(name) == "string" and UNITS[unit]
    columns[name] = { unit = unit }
  end
  for _, count in ipairs(is_whole and described.levels or {}) do
    is_whole = is_whole and type(count) == "number" and count % 1 == 0 and count >= 2
    dimension = dimension * (is_whole and count or 1)
  end
  if not is_whole or dimension > limits.DIMENSION or #lists.keys(columns) > limits.COLUMNS then
    failure.bad_data('the comment "# qhi columns:" is damaged: delete it, and give the protocol')
  end
  local sites = #described.levels
  return { columns = columns, levels = lists.map(described.levels, math.tointeger), probe = ("Z+"):rep(sites),
    setting = ("Z"):rep(sites) }
end

---@param experiment qhi.WithColumns
---@return string start of a header, up to the comma after the setting
function with_columns.headings(experiment)
  return table.concat(lists.map(experiment.column_names, function(name)
    local unit = experiment.columns[name]
    return core.table_cell(name) .. (quantities.unit(unit) and (" (%s),"):format(unit) or ",")
  end)) .. "probe,setting,"
end

---@param experiment qhi.WithColumns
---@param circuit qhi.Circuit
---@return string start of a line, up to the comma after the setting
function with_columns.labels(experiment, circuit)
  return table.concat(lists.map(experiment.column_names, function(name)
    local value = circuit[name]
    return (type(value) == "string" and core.table_cell(value) or text.number(value)) .. ","
  end)) .. circuit.probe .. "," .. circuit.setting .. ","
end

---The lines of one circuit. The outcome of the highest levels that were named has one even with no count.
---@param counts qhi.WithColumns
---@param index integer
---@return string
function with_columns.lines(counts, index)
  local circuit = rows.circuit(counts, index) --[[@as qhi.Circuit]]
  local start, seen = with_columns.labels(counts, circuit), lists.merged(counts.rows[index].counts)
  local highest = table.concat(lists.map(row_values.read_sites(circuit.setting),
    function(site) return counts.named_levels[site] - 1 end))
  if highest:find "[2-9]" or not next(seen) then
    seen[highest] = seen[highest] or 0
  end
  return table.concat(lists.map(text.sorted_keys(seen), function(outcome)
    return ("%s%s,%s\n"):format(start, outcome, text.number(seen[outcome]))
  end))
end

return with_columns
