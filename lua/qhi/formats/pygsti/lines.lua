-- The lines of a pyGSTi text file: a circuit with its counts, those of several data sets, or a block of time stamps.
local circuits = require "qhi.formats.pygsti.circuits"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local text = require "qhi.base.text"

local MOST_QUBITS = 5
local OLD_NAMES = { plus = "1", minus = "0" }

---@param item string
---@return number
local function number_of(item)
  return text.parse(item) or failure.bad_data("%q is not a number", item:sub(1, 60))
end

---@param columns string[] such as "00 count", "plus frequency" or "count total"
---@param items string[]
---@return table<string, number>
local function read_columns(columns, items)
  local results, frequencies, total, sum, named = {}, {}, nil, 0, 0
  if #items < #columns then
    failure.bad_data("there are %d of the %d columns; is the file cut off?", #items, #columns)
  end
  for k, column in ipairs(columns) do
    local label, kind = column:match "^(%S+) (%a+)$"
    if column == "count total" then
      total = number_of(items[k])
    elseif kind == "count" or kind == "frequency" then
      label, named = OLD_NAMES[label] or label, named + 1
      results[label] = (results[label] or 0) + (items[k] == "--" and 0 or number_of(items[k]))
      frequencies[label] = kind == "frequency"
    elseif column:find "^[01]+ ?count" or column:find "^[01]+ ?freq" or column:find "^[01]+$" then
      failure.bad_data("the column %q must be an outcome, then \"count\" or \"frequency\"", column:sub(1, 60))
    end
  end
  if named < (total and 1 or 2) then
    failure.bad_data("the columns must name two outcomes, or one and \"count total\"")
  end
  for label, value in pairs(results) do
    if frequencies[label] then
      value = value * (total or failure.bad_data("frequencies need a column \"count total\""))
      results[label] = math.abs(value - math.floor(value + 0.5)) < 0.05 and math.floor(value + 0.5) or value
    end
    sum = sum + results[label]
  end
  local only = named == 1 and next(results)
  if total and (only == "0" or only == "1") then
    results[only == "0" and "1" or "0"] = total - sum
  elseif total and total ~= sum then
    failure.bad_data("the counts add to %s, but the total is %s", text.number(sum), text.number(total))
  elseif #items > #columns and not total then
    failure.bad_data("there are more counts than the %d columns", #columns)
  end
  return results
end

---@param items string[]
---@return table<string, number>
local function read_labelled(items)
  local results = {}
  for _, item in ipairs(items) do
    local label, count = item:match "^(.+):([^:]+)$"
    label = OLD_NAMES[label] or label
      or failure.bad_data("expected outcome:count, or a line \"## Columns = ...\" above")
    results[label] = (results[label] or 0) + (count == "--" and 0 or number_of(count))
  end
  return results
end

---@alias qhi.GstLine { number: integer, runs: qhi.Run[], results: table<string, number> }
---@alias qhi.GstFile { qubits: string[]?, lines: qhi.GstLine[], notes: string[] }

---@param file qhi.GstFile
---@param listed string? as in "0,1"
---@param width integer of the outcomes
local function settle_qubits(file, listed, width)
  local qubits = {}
  for name in (listed ~= "*" and listed or ""):gmatch "[^,]+" do
    qubits[#qubits + 1], qubits[name] = name, true
  end
  if width > MOST_QUBITS then
    failure.raise("too_large", ("%d qubits are past the limit of %d for pyGSTi files"):format(width, MOST_QUBITS))
  end
  for k = 1, #qubits == 0 and not file.qubits and width or 0 do
    qubits[k], qubits[tostring(k - 1)] = tostring(k - 1), true
  end
  file.qubits = file.qubits or qubits
  if #file.qubits ~= width or #qubits > 0 and table.concat(qubits, ",") ~= table.concat(file.qubits, ",") then
    failure.bad_data("expected outcomes of one bit for each of the qubits %s", table.concat(file.qubits, ","))
  end
end

---@param line string
---@return string[]
local function words_of(line)
  local words = {}
  for word in line:gmatch "%S+" do
    words[#words + 1] = word
  end
  return words
end

---@class qhi.GstColumns
---@field names string[] of the data sets; a file of one has the name ""
---@field headings table<string, string[]> by data set
---@field places table<string, integer[]>
---@field width integer

---@param heading string as in "0 count, 1 count" or "A 0 count, A 1 count, B 0 count, B 1 count"
---@return qhi.GstColumns
local function read_heading(heading)
  local columns = { names = {}, headings = {}, places = {}, width = 0 }
  for column in heading:gmatch "[^,]+" do
    local words = words_of(column)
    local last = (words[3] or ""):lower()
    local name = #words == 3 and (last == "count" or last == "frequency" or last == "total") and table.remove(words, 1)
      or ""
    if not columns.headings[name] then
      columns.names[#columns.names + 1], columns.headings[name], columns.places[name] = name, {}, {}
    end
    columns.width = columns.width + 1
    table.insert(columns.headings[name], table.concat(words, " "):lower())
    table.insert(columns.places[name], columns.width)
  end
  return columns
end

---@param columns qhi.GstColumns
---@param items string[]
---@return table<string, table<string, number>> by data set
local function read_sets(columns, items)
  local sets = {}
  if #columns.names > 1 and #items ~= columns.width then
    failure.bad_data("there are %d of the %d columns; is the file cut off?", #items, columns.width)
  end
  for _, name in ipairs(columns.names) do
    sets[name] = read_columns(columns.headings[name],
      #columns.names == 1 and items or lists.map(columns.places[name], function(place) return items[place] end))
  end
  return sets
end

---Time stamps tell repeats apart, so their counts add up.
---@param block table<string, string[]> its lines times, outcomes and repetitions
---@return table<string, number>
local function read_block(block)
  local results, outcomes = {}, block.outcomes or {}
  if not block.times then
    failure.bad_data("the circuit has no counts; is the file cut off?")
  elseif #outcomes ~= #block.times or #(block.repetitions or outcomes) ~= #outcomes then
    failure.bad_data("expected as many outcomes and repetitions as times; is the file cut off?")
  end
  for k, outcome in ipairs(outcomes) do
    outcome = OLD_NAMES[outcome] or outcome
    results[outcome] = (results[outcome] or 0) + (block.repetitions and number_of(block.repetitions[k]) or 1)
  end
  return results
end

---@alias qhi.GstEntry { number: integer, circuit: string, sets: table?, block: table? }

---@param source string
---@return qhi.GstEntry[]
---@return string[] names of the data sets
local function read_entries(source)
  local entries, columns, number = {}, nil, 0
  local function read_line(line)
    local heading, items = line:match "^%s*##%s*Columns%s*=(.*)", words_of(line:match "^[^#]*")
    local first, open = table.remove(items, 1), entries[#entries] and entries[#entries].block
    columns = heading and read_heading(heading) or columns
    if open and first and first:find "^%l+:$" then
      open[first:sub(1, -2)] = items
    elseif first and items[1] ~= "BAD" then
      entries[#entries + 1] = { number = number, circuit = first, block = #items == 0 and {} or nil,
        sets = items[1] and (columns and read_sets(columns, items) or { [""] = read_labelled(items) }) }
    end
  end
  for line in source:gsub("\r\n?", "\n"):gmatch "([^\n]*)\n?" do
    number = number + 1
    failure.within(("line %d: "):format(number), read_line, line)
  end
  return entries, columns and columns.names[1] and columns.names or { "" }
end

---@param entries qhi.GstEntry[]
---@param names string[]
---@return boolean
local function are_copies(entries, names)
  return not lists.find(entries, function(entry)
    return entry.sets and lists.find(names, function(name)
      local one, first = entry.sets[name] or {}, entry.sets[names[1]] or {}
      return lists.find(text.sorted_keys(lists.merged(one, first)), function(label)
        return one[label] ~= first[label]
      end)
    end)
  end)
end

---@param file qhi.GstFile
---@param entry qhi.GstEntry
---@param names string[] of the data sets to add up
local function add_line(file, entry, names)
  local results, total = entry.block and read_block(entry.block) or {}, 0
  for _, name in ipairs(entry.sets and names or {}) do
    for label, count in pairs(entry.sets[name] or failure.bad_data("the line is not of the data set %q", name)) do
      results[label] = (results[label] or 0) + count
    end
  end
  local circuit = entry.circuit:gsub("@%d+$", "") -- which repeat it is
  local gates, listed = circuit:match "^([^@]*)@%((.*)%)$"
  for label, count in pairs(results) do
    settle_qubits(file, listed,
      #(label:match "^[012]+$" or failure.bad_data("the outcome %q is not bits", label:sub(1, 60))))
    total = total + math.abs(count)
  end
  if total > 0 then
    table.insert(file.lines,
      { number = entry.number, runs = circuits.parse(gates or circuit, file.qubits), results = results })
  end
end

---@param source string
---@param chosen qhi.Selection
---@return qhi.GstFile
local function read_file(source, chosen)
  local file, entries, names = { lines = {}, notes = {} }, memo.call(chosen.memo, read_entries, source)
  if #names > 1 and #chosen:open_keys() == 0 and are_copies(entries, names) then
    file.notes[1] = ("The data sets %s hold the same counts, which are used once."):format(text.some(names))
    names = { names[1] }
  elseif names[1] ~= "" or #names > 1 then
    names = chosen:among("dataset", names)
  end
  for _, entry in ipairs(entries) do
    failure.within(("line %d: "):format(entry.number), add_line, file, entry, names)
  end
  return #file.lines > 0 and file or failure.bad_data("there are no circuits with counts")
end

return read_file
