-- Which rows of a table belong to each of its repeats: by a column, or else by the order of the rows.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local repeats = require "qhi.experiment.repeats"

local of_table = {}

---A span of an index, as src/formats/table_rows.h has it: its start, its end and its line.
local SPAN_BYTES = ("TTT"):packsize()

---The text is kept for as long as its counts are, and each run of rows takes a step in Lua.
local MOST_BYTES, MOST_ROWS = 1 << 26, 1 << 20

---@alias qhi.RepeatRows { label: string, spans: string }

---Neighbouring values are taken together until they have each circuit once, as when every row has its own time stamp.
---@param extras qhi.Extras
---@param column integer
---@return qhi.RepeatRows[]
local function by_column(extras, column)
  local index = core.table_index(extras.source, extras.survey.layout, { columns = { column } })
  local sweeps = extras.distinct(extras.circuit, { column }) / extras.distinct(extras.circuit)
  return lists.map(repeats.in_runs(index.fault and {} or index, math.floor(sweeps + 0.5)), function(labels)
    return { label = labels[1], spans = table.concat(lists.map(labels, function(label) return index.spans[label] end)) }
  end)
end

---Repeat k has the k-th run of each circuit's rows. In a table that is sorted by outcome those are no repeats.
---@param extras qhi.Extras
---@return qhi.RepeatRows[]
local function by_order(extras)
  local source, layout = extras.source, extras.survey.layout
  ---@type { label: string, spans: string[] }[]
  local visits = {}
  local index = core.table_index(source, layout, { columns = extras.circuit })
  for _, circuit in ipairs(index.fault and {} or index) do
    local spans = index.spans[circuit]
    for k = 1, #spans // SPAN_BYTES do
      visits[k] = visits[k] or { label = tostring(k), spans = {} }
      table.insert(visits[k].spans, spans:sub((k - 1) * SPAN_BYTES + 1, k * SPAN_BYTES))
    end
  end
  if visits[2] and #extras.cell > #extras.circuit then
    local first = lists.merged(layout, { spans = table.concat(visits[1].spans) })
    if core.table_distinct(source, first, { columns = extras.cell }) == #visits[1].spans then
      return {}
    end
  end
  return lists.map(repeats.in_runs(visits, #visits), function(run)
    local first = run[1] --[[@as { label: string }]]
    return { label = first.label,
      spans = table.concat(lists.map(run, function(visit) return table.concat(visit.spans) end)) }
  end)
end

---Nothing is read until a fit asks.
---@param pooling qhi.Pooling
---@param has_duplicates boolean whether some circuit's outcome must have several rows
---@param read_spans fun(spans: string): qhi.Counts?
---@return qhi.Repeats?
function of_table.find(pooling, has_duplicates, read_spans)
  local extras, column = pooling.extras, pooling.repeated
  local is_by_order = not column and has_duplicates and extras.circuit[1] and not extras.pooled[1]
  if not (column or is_by_order) or #extras.source > MOST_BYTES or extras.rows > MOST_ROWS
    or extras.survey.sheet.options.calibration_points then
    return nil
  end
  return {
    over = column and extras.survey.layout.header[column] or "repeat",
    advice = pooling.advice, warning = pooling.drift,
    read = function()
      local groups = column and by_column(extras, column) or by_order(extras)
      return lists.map(groups[2] and groups or {}, function(group)
        local counts = read_spans(group.spans)
        return counts and { label = group.label, counts = counts }
      end)
    end,
  }
end

return of_table
