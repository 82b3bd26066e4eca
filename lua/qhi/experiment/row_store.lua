-- The storage of counts and plans that have columns: a row for each circuit, in the order in which they came.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local limits = require "qhi.protocol.limits"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local readings = require "qhi.experiment.readings"
local row_values = require "qhi.experiment.row_values"
local text = require "qhi.base.text"

local store = {}

---@class qhi.StoredRow: qhi.Pooled
---@field values qhi.Values in s, Hz and rad
---@field probe string
---@field setting string
---@field shots number
---@field counts table<string, number>? the outcomes that were seen; absent in a plan and beside readings

---Counts or a plan in this storage.
---@class qhi.WithColumns: qhi.Counts, qhi.Plan, qhi.ReadingKind
---@field rows qhi.StoredRow[]
---@field columns table<string, qhi.ColumnUnit>
---@field column_names string[] sorted, with `time` last
---@field levels integer[] of each site
---@field named_levels integer[] for each site, the levels up to the highest that an outcome names, even with no count
---@field protocol qhi.Protocol?
---@field fixed qhi.Values the columns that were not given row by row, and their values
---@field defaulted table<string, boolean> those of them that took the protocol's default
---@field set table<string, any>? as it was given when they were read, with any parameters that it holds
---@field file string? from which they were read for a joint fit
---@field calibration qhi.Pooled[]? the readings of |0> and of |1>
---@field exact boolean?
---@field revision integer rises with each change
---@field places table<string, integer> of each circuit among the rows

---@param self qhi.WithColumns
---@return integer
local function length(self)
  return #self.rows
end

---counts.lua and plan.lua give these their methods.
store.COUNTS, store.PLAN = { __name = "qhi.counts", __len = length }, { __name = "qhi.plan", __len = length }

---@param value any
---@return boolean
function store.is(value)
  local class = getmetatable(value)
  return class == store.COUNTS or class == store.PLAN
end

---For what knows only one wait under a constant H.
---@generic T
---@param value T
---@param name string
---@return T
function store.refuse(value, name)
  if store.is(value) then
    failure.mistake(name .. ": expected circuits of one time each, got those of a protocol or of a signal")
  end
  return value
end

---@param count number
function store.check_size(count)
  if count > limits.ROWS then
    failure.raise("too_large", ("%.0f rows are past the limit of %d"):format(count, limits.ROWS))
  end
end

---@param qubits integer
---@return integer[] levels two for each
function store.qubit_levels(qubits)
  local levels = {}
  for site = 1, qubits do
    levels[site] = 2
  end
  return levels
end

---@class qhi.RowShape what all the rows have in common
---@field columns table<string, qhi.ColumnUnit>
---@field levels integer[]
---@field protocol qhi.Protocol?
---@field fixed qhi.Values?
---@field defaulted table<string, boolean>?
---@field named_levels integer[]?

---@param class table store.COUNTS or store.PLAN
---@param shape qhi.RowShape|qhi.WithColumns
---@return qhi.WithColumns empty
function store.new(class, shape)
  local names, dimension = lists.without(text.sorted_keys(shape.columns), { "time" }), 1
  local time = shape.columns.time
  names[#names + 1] = time and "time"
  for _, count in ipairs(shape.levels) do
    dimension = dimension * count
  end
  return setmetatable({
    rows = {}, places = {}, revision = 0,
    columns = shape.columns, column_names = names, protocol = shape.protocol,
    levels = shape.levels, qubits = #shape.levels, dimension = dimension,
    named_levels = lists.copy(shape.named_levels or store.qubit_levels(#shape.levels)),
    fixed = shape.fixed or {}, defaulted = shape.defaulted or {},
    observation = shape.observation, channels = shape.channels, has_errors = shape.has_errors,
    signal_unit = shape.signal_unit,
    unit = time and (quantities.unit(time) or {}).base == "s" and time or nil,
  }, class)
end

---The columns of a protocol, for rows that give some of them.
---@param protocol qhi.Protocol
---@param given table<string, any> has the names of the columns that the rows give
---@param set table<string, any>? its other names are those of parameters
---@return qhi.RowShape
function store.shape(protocol, given, set)
  local shape = { columns = {}, levels = protocol.levels, protocol = protocol, fixed = {}, defaulted = {} }
  for _, name in ipairs(text.sorted_keys(protocol.columns)) do
    local column, value = protocol.columns[name], set and set[name]
    shape.columns[name] = column.unit
    if given[name] and value ~= nil then
      failure.bad_data("the rows have their own %s, so it cannot be set; --select %s=VALUE takes the rows of one",
        name, name)
    elseif not given[name] and value == nil and column.default == nil then
      local present = text.sorted_keys(given)
      failure.bad_data("the protocol needs the column %s, and the rows have %s. Give it in each row, or set it for all",
        name, present[1] and text.some(present) or "none")
    elseif not given[name] then
      shape.fixed[name] = row_values.column(value == nil and column.default or value, name, column.unit)
      shape.defaulted[name] = value == nil or nil
    end
  end
  return shape
end

---@param self qhi.WithColumns
---@return qhi.Values set the fixed columns that the user gave
function store.set_of(self)
  local set = {}
  for name, value in pairs(self.fixed) do
    set[name] = not self.defaulted[name] and value or nil
  end
  return set
end

---@param self qhi.WithColumns
---@param probe string
---@param setting string
---@param values qhi.Values
---@return string
local function key_of(self, probe, setting, values)
  local key, names = probe .. setting, self.column_names
  for k = 1, #names do
    local value = values[names[k]]
    key = key .. (type(value) == "string" and ("s1"):pack(value) or ("d"):pack(value + 0.0))
  end
  return key
end

---The row of a circuit whose labels and values have been checked. It is added if it is new.
---@param self qhi.WithColumns
---@param probe string
---@param setting string
---@param values qhi.Values
---@return qhi.StoredRow
---@return integer place
function store.enter(self, probe, setting, values)
  local key = key_of(self, probe, setting, values)
  local place = self.places[key]
  if not place then
    place = #self.rows + 1
    store.check_size(place)
    self.rows[place] = { values = values, probe = probe, setting = setting, shots = 0,
      counts = getmetatable(self) == store.COUNTS and not self.observation and {} or nil }
    self.places[key] = place
  end
  return self.rows[place], place
end

---@param self qhi.WithColumns
---@param like qhi.StoredRow of other counts with the same columns
---@return qhi.StoredRow? row of the same circuit
function store.find(self, like)
  return self.rows[self.places[key_of(self, like.probe, like.setting, like.values)]]
end

---Adds one count, of an outcome that `tally` has already been given for this setting.
---@param row qhi.StoredRow
---@param outcome string
---@param count number
function store.count(row, outcome, count)
  local seen = row.counts --[[@as table<string, number>]]
  seen[outcome], row.shots = (seen[outcome] or 0) + count, row.shots + count
end

---Adds counts that have been checked.
---@param self qhi.WithColumns
---@param row qhi.StoredRow
---@param results table<string, number>
function store.tally(self, row, results)
  local seen = row.counts --[[@as table<string, number>]]
  for outcome, count in pairs(results) do
    if count > 0 then
      seen[outcome] = (seen[outcome] or 0) + count
    end
    if outcome:find "[2-9]" then
      for k, site in ipairs(row_values.read_sites(row.setting)) do
        self.named_levels[site] = math.max(self.named_levels[site], outcome:byte(k) - 47)
      end
    end
  end
  self.revision = self.revision + 1
  -- Exact counts are summed in a fixed order, so that the shots do not depend on that of a hash.
  row.shots = 0
  for _, outcome in ipairs(self.exact and text.sorted_keys(seen) or lists.keys(seen)) do
    row.shots = row.shots + seen[outcome]
  end
end

---What a flat circuit says, with the protocol's labels and the fixed columns where it says nothing.
---@param self qhi.WithColumns
---@param circuit table
---@return string probe
---@return string setting
---@return qhi.Values values
function store.read_circuit(self, circuit)
  local values, labels = {}, {}
  for _, name in ipairs(self.column_names) do
    local value = circuit[name]
    values[name] = row_values.column(value == nil and self.fixed[name] or value, name, self.columns[name])
  end
  for role, usual in pairs { probe = "Z+", setting = "Z" } do
    labels[role] = circuit[role] or self.protocol and self.protocol[role] or usual:rep(#self.levels)
    if type(labels[role]) ~= "string" then
      failure.bad_data("%s: expected a label, got %s", role, check.describe(labels[role]))
    end
  end
  local probe, setting = row_values.labels(labels.probe, labels.setting, #self.levels)
  return probe, setting, values
end

---@param self qhi.WithColumns
---@param circuit any
---@param name string
---@return string probe
---@return string setting
---@return qhi.Values values
function store.labels_of(self, circuit, name)
  return failure.blame_caller(name .. ": ", store.read_circuit, self, check.is(circuit, name .. ": circuit", "table"))
end

---@param self qhi.WithColumns
---@param probe string
---@param setting string
---@param values qhi.Values
---@param results qhi.Outcomes or a reading
---@param shots any that a reading averages, if it does not say
function store.add(self, probe, setting, values, results, shots)
  if self.observation then
    local one = readings.typed(self, results --[[@as table]], shots)
    readings.site(self, setting, self.levels)
    readings.pool(self, (store.enter(self, probe, setting, values)), one)
    self.revision = self.revision + 1
    return
  end
  local checked = row_values.results(results, setting, self.levels, self.exact)
  store.tally(self, (store.enter(self, probe, setting, values)), checked)
end

---@param self qhi.WithColumns
---@param probe string
---@param setting string
---@param values qhi.Values
---@return table<string, number>? seen
---@return number? shots
function store.get(self, probe, setting, values)
  local row = self.rows[self.places[key_of(self, probe, setting, values)]]
  if row and self.observation then
    return readings.keyed(self, row), row.shots
  elseif row then
    return lists.merged(row.counts or {}), row.shots
  end
end

---@param self qhi.WithColumns
---@param index integer
---@return qhi.Circuit? circuit flat, with its columns beside its labels
function store.circuit(self, index)
  local row = self.rows[index]
  return row and lists.merged(row.values, { probe = row.probe, setting = row.setting, shots = row.shots })
end

---@param self qhi.WithColumns
---@param column string
---@return any[] values that it has in the rows with shots, ascending
function store.distinct(self, column)
  local seen = {}
  for _, row in ipairs(self.rows) do
    local value = row.values[column]
    if value ~= nil and row.shots > 0 then
      seen[value] = value
    end
  end
  return lists.map(text.sorted_keys(seen), function(key) return seen[key] end)
end

---@param self qhi.WithColumns
---@return number[]
function store.times(self)
  return store.distinct(self, "time")
end

---Adds all of some counts to others of the same columns.
---@param self qhi.WithColumns
---@param more qhi.WithColumns
---@return integer shared the circuits that both had
function store.append(self, more)
  local before = #self + #more
  self.exact = self.exact or more.exact
  for site, named in ipairs(more.named_levels) do
    self.named_levels[site] = math.max(self.named_levels[site], named)
  end
  for _, row in ipairs(more.rows) do
    local own = store.enter(self, row.probe, row.setting, row.values)
    if self.observation then
      readings.pool(self, own, row)
    else
      store.tally(self, own, row.counts)
    end
  end
  readings.calibrate(self, more.calibration)
  return before - #self
end

---A plan states its times and its shots, once its rows are all there.
---@param made qhi.WithColumns
---@return qhi.WithColumns
function store.finish_plan(made)
  rawset(made, "times", store.times(made)) -- a list in a plan, where counts have a method
  made.total_shots = lists.sum(made.rows, function(row) return row.shots end)
  return made
end

---Counts with the circuits of a plan or of other counts.
---@param source qhi.WithColumns
---@param results table<string, number>[] for each row, by outcome. They are not checked, and fractions make them exact
---@return qhi.WithColumns
function store.like(source, results)
  local made = store.new(store.COUNTS, source)
  made.observation, made.channels, made.has_errors, made.signal_unit = nil, nil, nil, nil
  for _, seen in ipairs(results) do
    for _, count in pairs(seen) do
      made.exact = made.exact or count % 1 ~= 0 or nil
    end
  end
  for k, row in ipairs(source.rows) do
    store.tally(made, (store.enter(made, row.probe, row.setting, row.values)), results[k])
  end
  return made
end

return store
