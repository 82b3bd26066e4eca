-- Rows for a protocol, from whatever holds them: plain counts or plans, those of another protocol, or typed tables.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local readings = require "qhi.experiment.readings"
local row_values = require "qhi.experiment.row_values"
local store = require "qhi.experiment.row_store"
local text = require "qhi.base.text"

---It has the functions of the storage too, so that other layers need only this module.
local rows = lists.merged(store)

local RESERVED = { probe = true, setting = true, shots = true, counts = true, outcome = true, count = true }

---@param typed any
---@param name string
---@param protocol qhi.Protocol
---@return table<string, true> columns that some row gives
function rows.typed_columns(typed, name, protocol)
  store.check_size(#check.list(typed, name))
  local given = {}
  for k, row in ipairs(typed) do
    for key in pairs(check.is(row, ("%s: row %d"):format(name, k), "table")) do
      if protocol.columns[key] then
        given[key] = true
      elseif not RESERVED[key] then
        failure.mistake(("%s: row %d: the protocol has no column %s; it has %s"):format(name, k, check.describe(key),
          next(protocol.columns) and text.some(text.sorted_keys(protocol.columns)) or "none"))
      end
    end
  end
  return given
end

---A column with a default may be left out of some rows.
---@param row table
---@param protocol qhi.Protocol
---@param given table<string, true>
---@return table
function rows.with_defaults(row, protocol, given)
  local whole = lists.merged(row)
  for name in pairs(given) do
    if whole[name] == nil then
      whole[name] = protocol.columns[name].default
    end
  end
  return whole
end

---@param made qhi.WithColumns
---@param row table
local function add_typed(made, row)
  local results = row.counts or row.outcome ~= nil and { [tostring(row.outcome)] = row.count or false } or nil
  if type(results) ~= "table" then
    failure.bad_data("expected counts by outcome, or an outcome and its count")
  end
  local probe, setting, values = store.read_circuit(made, row)
  store.add(made, probe, setting, values, results --[[@as table]])
end

---@param typed table[]
---@param protocol qhi.Protocol
---@param set table<string, any>?
---@return qhi.WithColumns
local function from_typed(typed, protocol, set)
  local given = rows.typed_columns(typed, "qhi.counts", protocol)
  local made = store.new(store.COUNTS, store.shape(protocol, given, set))
  for k, row in ipairs(typed) do
    failure.within(("row %d: "):format(k), add_typed, made, rows.with_defaults(row, protocol, given))
  end
  return made
end

---@param packed string of 32-bit integers
---@return integer[]
local function unpacked(packed)
  if #packed % 4 ~= 0 then
    failure.bad_data("%d bytes are not a whole number of 32-bit counts", #packed)
  end
  local cells = {}
  for k = 1, #packed // 4 do
    cells[k] = ("<I4"):unpack(packed, 4 * k - 3)
  end
  return cells
end

---@param plan qhi.WithColumns
---@param cells number[]|string the counts of each circuit in turn, in outcome order
---@return qhi.WithColumns
function rows.from_cells(plan, cells)
  cells = type(cells) == "string" and unpacked(cells) or check.list(cells --[[@as table]], "qhi.counts: the counts")
  local made, width = store.new(store.COUNTS, plan), #cells // #plan
  if width == 0 or width * #plan ~= #cells then
    failure.bad_data("%d counts are not the same number for each of the plan's %d circuits", #cells, #plan)
  end
  for k, row in ipairs(plan.rows) do
    local results = table.move(cells, (k - 1) * width + 1, k * width, 1, {})
    failure.within(("circuit %d: "):format(k), store.add, made, row.probe, row.setting, row.values, results, row.shots)
  end
  return made
end

---@param note string
---@return boolean
local function says_no_time(note)
  return note:find "^No time was given" ~= nil
end

---Plain circuits have one column, the time, in whatever unit they had.
---@param source qhi.Counts|qhi.Plan
---@param levels integer[]? of the protocol that will read them
---@return qhi.WithColumns
local function from_plain(source, levels)
  if source.probes.family ~= "product" or source.measure.family ~= "cube" or not source.dimension then
    failure.bad_data("a protocol needs probes such as Z+X- and settings such as ZI, on up to 20 sites")
  elseif levels and #levels ~= source.qubits then
    failure.bad_data("the protocol has %s, but the circuits have %d", text.counted(#levels, "site"), source.qubits)
  end
  store.check_size(#source)
  local is_plan = check.class(source) == "qhi.plan"
  local is_timed = not (levels and lists.find(source.notes or {}, says_no_time))
  local made = store.new(is_plan and store.PLAN or store.COUNTS, {
    columns = is_timed and { time = source.unit or "number" } or {},
    levels = levels or store.qubit_levels(source.qubits),
  })
  made.exact = not is_plan and select(2, core.counts_kind(source --[[@as qhi.Counts]])) or nil
  made.notes = lists.filter(source.notes or {}, function(note) return is_timed or not says_no_time(note) end)
  made.warnings, made.other_unit, made.repeats = source.warnings, source.other_unit, source.repeats
  for circuit in source:circuits() do
    local row = store.enter(made, circuit.probe, circuit.setting, { time = is_timed and circuit.time + 0.0 or nil })
    if is_plan then
      row.shots = circuit.shots
    else
      store.tally(made, row, source:get(circuit) --[[@as table]])
    end
  end
  return is_plan and store.finish_plan(made) or made
end

---@param source qhi.WithColumns
---@param name string
---@param unit qhi.ColumnUnit that the protocol wants
---@param notes string[]
---@return fun(value: any): number|string
local function converter(source, name, unit, notes)
  local own = source.columns[name]
  local stated = quantities.unit(own)
  if name == "time" and source.other_unit and unit == "s" then
    failure.bad_data("the times are in %s, which qhi cannot turn into seconds", source.other_unit)
  elseif own == "text" and unit ~= "text" or stated and stated.base ~= unit and quantities.NOUNS[unit] then
    failure.bad_data("the column %s is in %s, but the protocol wants %s", name, own, unit)
  elseif own == "number" and quantities.NOUNS[unit] and getmetatable(source) == store.COUNTS then
    notes[#notes + 1] = ("The column %s states no unit, so it is taken to be in %s."):format(name, unit)
  end
  return function(value)
    if stated and stated.base == unit and own ~= unit then
      value = quantities.converted(value, stated)
    end
    return row_values.column(value, name, unit)
  end
end

---@param source qhi.WithColumns
---@param protocol qhi.Protocol
---@param set table<string, any>
---@return table<string, true> given the columns whose values are taken from the source
---@return table<string, any> set with what was set in the source
local function given_by(source, protocol, set)
  local given, all_set = {}, lists.merged(set)
  for name in pairs(source.columns) do
    local fixed, wanted = source.fixed[name], protocol.columns[name]
    local is_constant = fixed ~= nil and not lists.find(source.rows, function(row) return row.values[name] ~= fixed end)
    if not (wanted and is_constant) then
      given[name] = true
    elseif not source.defaulted[name] then
      if set[name] ~= nil and row_values.column(set[name], name, wanted.unit) ~= fixed then
        failure.bad_data("the column %s was set to %s when the rows were made", name, text.scalar(fixed))
      end
      all_set[name] = fixed
    elseif set[name] == nil and wanted.default ~= fixed then
      all_set[name] = fixed
    end
  end
  return given, all_set
end

---@param source qhi.WithColumns
---@param protocol qhi.Protocol
---@param set table<string, any>
---@return qhi.WithColumns
local function for_protocol(source, protocol, set)
  if #source.levels ~= #protocol.levels then
    failure.bad_data("the protocol has %s, but the circuits have %d", text.counted(#protocol.levels, "site"),
      #source.levels)
  end
  local given, all_set = given_by(source, protocol, set)
  local shape = store.shape(protocol, given, all_set)
  shape.named_levels = source.named_levels
  for site, named in ipairs(source.named_levels) do
    if named > protocol.levels[site] then
      failure.bad_data("the outcomes name level %d of site %d, which has %d levels. A protocol gives it more with "
        .. "`levels`", named - 1, site, protocol.levels[site])
    end
  end
  local made = store.new(getmetatable(source), shape)
  for field, value in pairs(source) do
    if made[field] == nil and field ~= "unit" then
      made[field] = value
    end
  end
  made.notes, made.warnings = lists.copy(source.notes or {}), source.warnings and lists.copy(source.warnings)
  local convert, dropped = {}, {}
  for _, name in ipairs(source.column_names) do
    if given[name] and made.columns[name] then
      convert[name] = converter(source, name, made.columns[name], made.notes)
    elseif given[name] and #store.distinct(source, name) > 1 then
      dropped[#dropped + 1] = name
    end
  end
  for k, row in ipairs(source.rows) do
    local values = lists.merged(made.fixed)
    for name, converted in pairs(convert) do
      values[name] = converted(row.values[name])
    end
    store.enter(made, row.probe, row.setting, values)
    if #made.rows < k then
      failure.bad_data("the column %s tells rows apart, but the protocol has no such column", text.some(dropped))
    end
    made.rows[k] = lists.merged(row, { values = values, counts = row.counts and lists.merged(row.counts),
      reading = row.reading and lists.copy(row.reading), scatter = row.scatter and lists.copy(row.scatter) })
  end
  if dropped[1] then
    table.insert(made.notes, ("Not used, though it varies: the column %s."):format(text.some(dropped)))
  end
  return getmetatable(made) == store.PLAN and store.finish_plan(made) or made
end

---Counts or a plan of any storage, or rows typed by hand, in this storage and with just the protocol's columns.
---@param source qhi.Counts|qhi.Plan|table[]
---@param protocol qhi.Protocol? by default the source's own; with none the columns stay as they are
---@param set table<string, any>? values of columns for all rows. Names that are no columns are passed over
---@return qhi.WithColumns
function rows.of(source, protocol, set)
  local class = check.class(source)
  if class == "table" and protocol then
    return from_typed(source, protocol, set)
  elseif class ~= "qhi.counts" and class ~= "qhi.plan" then
    check.fail("the circuits of a protocol", "counts or a plan of up to 20 sites", source)
  elseif not store.is(source) then
    source = from_plain(source, protocol and protocol.levels)
  end
  ---@cast source qhi.WithColumns
  protocol, set = protocol or source.protocol, set or {}
  local sets_column = protocol and lists.find(lists.keys(set), function(name) return protocol.columns[name] end)
  if not protocol or protocol == source.protocol and not sets_column then
    return source
  end
  return for_protocol(source, protocol, set)
end

---A plan whose circuits give readings in place of counts.
---@param plan qhi.Plan
---@param channels any
---@param name string
---@return qhi.WithColumns
function rows.with_channels(plan, channels, name)
  local kind, own = readings.check_kind(channels, name), failure.blame_caller(name .. ": ", rows.of, plan)
  for _, row in ipairs(own.rows) do
    failure.blame_caller(name .. ": ", readings.site, kind, row.setting, own.levels)
  end
  return setmetatable(lists.merged(own, kind), store.PLAN)
end

---@param source qhi.Counts|qhi.Plan in this storage
---@param name string the function
---@return qhi.WithColumns
function rows.with_protocol(source, name)
  ---@cast source qhi.WithColumns
  if not source.protocol then
    failure.mistake(name .. ": these circuits have columns, so they need the protocol that says what they mean")
  end
  return source
end

return rows
