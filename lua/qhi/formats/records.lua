-- Named columns, whose cells may hold lists and objects, as CSV for the reader of tables.
local core = require "qhi.core"
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local frames = require "qhi.formats.frames"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local records = {}

local MOST_KEYS, MOST_CELLS = 4096, 1 << 26

---What all records share is written in each. A longer text is a remark, unless it is one of the labels.
local LONGEST_SHARED = 256

---@param value any
---@return string
local function cell_of(value)
  if type(value) == "table" then
    return table.concat(lists.map(value, cell_of), " ")
  end
  return value and text.scalar(value) or ""
end

---@param listed number[] in outcome order
---@return table<string, number>
local function by_outcome(listed)
  local results, bits = {}, #listed > 1 and #listed & #listed - 1 == 0 and math.tointeger(math.log(#listed, 2))
  for k, value in ipairs(listed) do
    local label = bits and "" or tostring(k - 1)
    for bit = 0, (bits or 0) - 1 do
      label = (k - 1 >> bit & 1) .. label
    end
    results[label] = value
  end
  return results
end

---@param shots any[] the outcome of each
---@return table<string, integer>
local function tallied(shots)
  local results = {}
  for _, shot in ipairs(shots) do
    results[cell_of(shot)] = (results[cell_of(shot)] or 0) + 1
  end
  return results
end

---Counts come before shots, and those before probabilities.
local COUNTS, SHOTS, PROBABILITIES = 1, 2, 3

---@param key string
---@return integer? rank nil unless its lists and objects are results by outcome
local function rank_of(key)
  local heading = headings.read(key)
  if heading.ranks.count then
    return COUNTS
  elseif (heading.ranks.outcome or math.huge) <= headings.USUAL and heading.name:find "[sy]$" then
    return SHOTS
  end
  return heading.ranks.probability and PROBABILITIES
end

---@class qhi.FlatFrame
---@field length integer
---@field columns table<string, any> a list of plain values, or one for all records
---@field width integer
---@field results table<integer, { rank: integer, key: string, value: table }> by record

---@param width integer
---@param length integer
local function check_size(width, length)
  if width > MOST_KEYS or width * length > MOST_CELLS then
    failure.raise("too_large", "records are limited to 4,096 keys, and to 2^26 cells as a table")
  end
end

---@param flat qhi.FlatFrame
---@param key string
---@param column any[]
---@return any[] plain its cells that are neither results nor objects, with the lists as text
local function take_results(flat, key, column)
  local rank, plain = rank_of(key), {}
  for k = 1, flat.length do
    local cell, best = column[k], flat.results[k]
    if type(cell) ~= "table" then
      plain[k] = cell or nil
    elseif not rank then
      plain[k] = not frames.is_object(cell) and cell_of(cell) or nil
    elseif not best or rank < best.rank then
      flat.results[k] = { rank = rank, key = key, value = cell }
    end
  end
  return plain
end

---The fields of an object inside a record, such as its metadata, are columns too.
---@param flat qhi.FlatFrame
---@param columns table<string, any[]>
---@param prefix string
local function flatten(flat, columns, prefix)
  local keys, nested = text.sorted_keys(columns), {}
  flat.width = flat.width + #keys
  check_size(flat.width, flat.length)
  for _, key in ipairs(keys) do
    local column = columns[key]
    if core.holds_tables(column, flat.length) then
      nested[#nested + 1] = not rank_of(key) and key or nil
      column = take_results(flat, key, column)
    end
    if next(column) then
      flat.columns[flat.columns[key] and prefix .. key or key] = column
    end
  end
  for _, key in ipairs(nested) do
    flatten(flat, frames.transposed(columns[key], flat.length), prefix .. key .. " ")
  end
end

---@param frame qhi.Frame
---@param options qhi.LoadOptions
---@return qhi.FlatFrame
local function flattened(frame, options)
  local flat = { length = frame.length, columns = {}, width = 0, results = {} }
  local shared = { length = 1, columns = {}, width = 0, results = {} }
  flatten(flat, frame.columns, "")
  flatten(shared, frames.transposed({ frame.shared }, 1), "")
  check_size(flat.width + shared.width, flat.length)
  if flat.length == 1 then
    flat.results[1] = flat.results[1] or shared.results[1]
  end
  for key, column in pairs(shared.columns) do
    local own, value = flat.columns[key], column[1]
    if not own then
      flat.columns[key] = (#cell_of(value) <= LONGEST_SHARED or frames.is_wanted(key, options)) and value or ""
    end
    for k = 1, own and flat.length or 0 do
      own[k] = own[k] or value
    end
  end
  return flat
end

---A record with results by outcome takes a row for each.
---@param flat qhi.FlatFrame
---@return integer[] record_of each row
---@return string[] outcomes
---@return string[] values
---@return string heading of the values
local function rows_of_results(flat)
  local record_of, outcomes, values, heading = {}, {}, {}, nil
  for k = 1, flat.length do
    local found, results = flat.results[k], {}
    if found then
      local own = found.rank == PROBABILITIES and found.key or "count"
      if own ~= (heading or own) then
        failure.bad_data("record %d has %s, where others have %s", k, own, heading)
      end
      heading, results = own, found.value
      if not frames.is_object(results) then
        results = found.rank == SHOTS and tallied(results) or by_outcome(results)
      end
    end
    for _, outcome in ipairs(next(results) and text.sorted_keys(results) or { "" }) do
      local row = #record_of + 1
      record_of[row], outcomes[row], values[row] = k, outcome, cell_of(results[outcome])
    end
    check_size(flat.width, #record_of)
  end
  return record_of, outcomes, values, heading --[[@as string]]
end

---@param frame qhi.Frame
---@param options qhi.LoadOptions
---@return string csv
---@return fun(line: integer): integer? record_of
function records.as_csv(frame, options)
  local flat = flattened(frame, options)
  local names = text.sorted_keys(flat.columns)
  local columns, record_of = lists.map(names, function(name) return flat.columns[name] end), nil
  if next(flat.results) then
    local outcomes, values, heading
    record_of, outcomes, values, heading = rows_of_results(flat)
    for k, column in ipairs(columns) do
      if type(column) == "table" then
        columns[k] = lists.map(record_of, function(record) return column[record] or false end)
      end
    end
    names, columns = lists.joined(names, { "outcome", heading }), lists.joined(columns, { outcomes, values })
  end
  local source = core.table_from_columns(csv.line(names, #names), columns, record_of and #record_of or flat.length)
  return source, function(line)
    if record_of then
      return record_of[line - 1]
    end
    return line > 1 and line - 1 or nil
  end
end

---@param value any
---@return string
local function shape_of(value)
  if type(value) ~= "table" or next(value) == nil then
    return type(value) == "table" and "empty" or "a single value"
  elseif frames.is_object(value) then
    return "an object with the keys " .. text.some(text.sorted_keys(value))
  end
  return frames.is_object(value[1]) and next(value[1])
    and "a list of objects with the keys " .. text.some(text.sorted_keys(value[1]))
    or "a list whose entries are not records"
end

---@param value any as json.read_columns gives it
function records.refuse(value)
  failure.bad_data('this JSON is %s. Expected a list of records, such as {"time": 1, "probe": "Z+", "setting": "X", '
    .. '"counts": {"0": 480, "1": 520}}; Qiskit Experiments records; forest-benchmarking results; or a saved fit',
    shape_of(frames.as_written(value)))
end

return records
