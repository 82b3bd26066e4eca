-- Narrows a table to the rows that the user selected.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local text = require "qhi.base.text"

local MOST_SELECTORS = 32

---A key that the user gave is the name of a column, or a role such as time.
---@param found qhi.Header
---@param key string
---@return integer
local function column_of(found, key)
  local column = header.column(found.headings, key)
  if column then
    return column
  end
  local claims = lists.map(found.headings, function(heading, k) return heading.ranks[key] and k end)
  if not claims[1] then
    failure.bad_data("there is no column %q to select or pool by: the table has %s", key, text.some(found.fields))
  end
  return lists.least(claims, function(k) return found.headings[k].ranks[key] end) --[[@as integer]]
end

---With one value, the rows of the others are not even looked at.
---@param rows qhi.Rows
---@param column integer
---@param index qhi.TableIndex
---@param selected string[]
local function narrow(rows, column, index, selected)
  if #selected == 1 then
    rows.spans, rows.intact = index.spans[selected[1]], index.intact
    return
  end
  local dictionary = {}
  for _, value in ipairs(selected) do
    dictionary[value] = value
  end
  table.insert(rows.selectors, { columns = { column }, dictionary = dictionary })
end

---The indices that have been made of some rows, by column, and those of the rows that were selected from them.
---@return table
local function no_indices()
  return {}
end

---@param source string|qhi.Bytes
---@param rows qhi.Rows
---@param found qhi.Header
---@param chosen qhi.Selection
---@return table<integer, "selected"|"pooled"> settled the columns that may vary no more, or on purpose
local function select_rows(source, rows, found, chosen)
  local settled, indices = {}, memo.call(chosen.memo, no_indices, found)
  local keys = lists.sorted(chosen:open_keys(), function(key) return key == chosen.listing and 1 or 0 end)
  if #keys > MOST_SELECTORS then
    failure.raise("too_large", ("selecting is limited to %d columns"):format(MOST_SELECTORS))
  end
  for _, key in ipairs(keys) do
    local column = column_of(found, key)
    indices[column] = indices[column] or core.table_index(source, rows, { columns = { column } })
    local values = indices[column]
    if values.fault then
      failure.raise(values.fault.code, ("line %d: %s"):format(values.fault.line, values.fault.message))
    end
    local selected = chosen:offer(key, values)
    if (selected or chosen.listing == key) and values.spans[""] and not (selected and selected[1] == "") then
      failure.bad_data("some cells of the column %q are blank, so their rows belong to no group. If a blank means "
        .. "\"as above\", fill it in", found.fields[column])
    end
    if selected then
      narrow(rows, column, values, selected)
      local path = ("%d\n%s"):format(column, table.concat(selected, "\n"))
      indices[path] = indices[path] or {}
      indices = indices[path]
    end
    settled[column] = chosen.pooled[key] and "pooled" or selected and #chosen.wanted[key] == 1 and "selected" or nil
  end
  return settled
end

return select_rows
