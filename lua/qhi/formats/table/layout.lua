-- From the roles of the columns, and a look at the first rows, to the layout by which C reads them all.
local choice = require "qhi.formats.choice"
local columns = require "qhi.formats.table.columns"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local layouts = {}

local FORMS = {
  count = "counts", projector = "counts", probability = "fractions", expectation = "expectations", shot = "shots",
  reading = "readings",
}

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return string[]
local function sampled_values(sheet, roles)
  local cells = {}
  for _, row in ipairs(sheet.sample) do
    for _, column in ipairs(roles.values) do
      cells[#cells + 1] = row[column] ~= "" and row[column] or nil
    end
  end
  return cells
end

---@param row string[]
---@param listed integer[]?
---@return string
local function joined(row, listed)
  return table.concat(lists.map(listed or {}, function(column) return row[column] or "" end), "\n")
end

---Whether each of the first circuits adds to this total, within rounding, although its shots are another number.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param total number
---@return boolean
local function sums_to(sheet, roles, total)
  if not (roles.shots or sheet.options.shots) then
    return false
  end
  local groups, order = {}, {}
  for k, row in ipairs(sheet.sample) do
    local key = roles.headed and k
      or joined(row, lists.joined(roles.time or {}, roles.probe or {}, roles.setting or {}))
    order[#order + 1] = not groups[key] and key or nil
    groups[key] = groups[key]
      or { sum = 0, cells = 0, shots = sheet.options.shots or header.number(joined(row, roles.shots)) }
    for _, column in ipairs(roles.values) do
      groups[key].sum, groups[key].cells = groups[key].sum + (header.number(row[column] or "") or 0),
        groups[key].cells + 1
    end
  end
  local whole = lists.filter(order, function(key, k) return groups[key].sum > 0 and (k < #order or not sheet.more) end)
  return #whole > 0 and not lists.find(whole, function(key)
    local group = groups[key]
    return math.abs(group.sum / total - 1) > math.min(0.05, 0.0051 * group.cells)
      or not group.shots or math.abs(group.shots / total - 1) < 0.05
  end)
end

---Columns headed as counts often hold probabilities or percentages.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param layout qhi.Layout
local function settle_scale(sheet, roles, layout)
  local cells, heading = sampled_values(sheet, roles), sheet.header.headings[roles.values[1]]
  local function any(holds)
    return lists.find(cells, function(cell) return holds(header.number(cell) or 0, cell) end)
  end
  local function is_bare(cell) return not cell:find "%%$" end
  if heading.percent then
    layout.form, layout.whole = "fractions", 100
  elseif any(function(_, cell) return not is_bare(cell) end) then
    -- A sheet may show only some of its fractions as percentages.
    layout.form = "fractions"
    layout.whole = any(function(value, cell) return is_bare(cell) and value > 1 end) and 100 or 1
  elseif layout.form == "counts" and not any(function(value) return value > 1.05 end)
    and any(function(value) return value % 1 ~= 0 end) then
    layout.form = "fractions"
  elseif sums_to(sheet, roles, 100) then
    layout.form, layout.whole = "fractions", 100
    table.insert(layout.notes, "Each circuit's values add to 100 and not to its shots, so they are read as "
      .. "percentages."
        .. (roles.shots and " If they are counts, give --column shots= to leave that column out." or ""))
  elseif layout.form == "counts" and sums_to(sheet, roles, 1) then
    layout.form = "fractions"
  end
end

---Columns headed X, Y and Z could as well hold the probability of an outcome.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function check_bare_axes(sheet, roles)
  local heading = sheet.header.headings[roles.values[1]]
  if heading.family == "bare" and not heading.given
    and not lists.find(sampled_values(sheet, roles), function(cell) return cell:find "^%-" end) then
    failure.bad_data("nothing shows whether the columns %s hold expectation values. If they do, head them as <%s>",
      columns.names(sheet, roles.values), heading.text)
  end
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param role string
---@return qhi.LabelSource?
local function source_of(sheet, roles, role)
  local constant = sheet.options[role] or (roles.constants or {})[role]
  return roles[role] and { columns = roles[role] } or constant and { constant = text.scalar(constant) }
end

---@param layout qhi.Layout
---@param roles qhi.Roles
local function set_row_shape(layout, roles)
  local labels = lists.joined(roles.time or {}, roles.unit or {}, roles.probe or {}, roles.setting or {})
  local results, last_label, first_result = lists.joined(roles.outcome or {}, roles.values), 0, math.huge
  layout.needed = 0
  for _, column in ipairs(labels) do
    last_label = math.max(last_label, column)
  end
  for _, column in ipairs(results) do
    first_result, layout.needed = math.min(first_result, column), math.max(layout.needed, column, last_label)
  end
  layout.needed = roles.headed and #layout.header or layout.needed
  layout.lead = not roles.headed and last_label < first_result and first_result - 1 or 0
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param rows qhi.Rows
---@param fractional boolean whether the file says that its counts need not be whole
---@return qhi.Layout
function layouts.new(sheet, roles, rows, fractional)
  local layout = lists.merged(rows, { form = FORMS[roles.kind], fractional = fractional, notes = {} })
  if roles.kind == "expectation" then
    check_bare_axes(sheet, roles)
  elseif roles.reading then
    layout.whole = sheet.has_populations and sheet.header.headings[roles.values[1]].percent and 100 or nil
  elseif roles.kind ~= "shot" and not fractional then
    settle_scale(sheet, roles, layout)
  end
  layout.probe, layout.setting = source_of(sheet, roles, "probe"), source_of(sheet, roles, "setting")
  layout.time = roles.time and { columns = lists.joined(roles.time, roles.unit or {}) }
  layout.outcome = roles.outcome and { columns = roles.outcome }
  layout.values = lists.map(roles.values, function(column) return { column = column } end)
  set_row_shape(layout, roles)
  return layout
end

---A column that makes a fixed total with the one outcome is the other outcome mistyped, and that total is no shots.
---@param layout qhi.Layout
---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function check_alone(layout, sheet, roles)
  for column = 1, layout.form == "counts" and roles.headed and #sheet.sample > 2 and #layout.header or 0 do
    if not roles.taken[column]
      and sums_to(sheet, lists.merged(roles, { values = { roles.values[1], column } }), 100) then
      failure.bad_data("the columns %s add to 100, as percentages of two outcomes would: head them 0 and 1",
        columns.names(sheet, { column, roles.values[1] }))
    end
  end
end

---Once the labels have shown whether the form needs them.
---@param layout qhi.Layout
---@param sheet qhi.Sheet
---@param roles qhi.Roles
function layouts.set_shots(layout, sheet, roles)
  local needed = layout.rest or layout.form == "fractions" or layout.form == "expectations"
  if needed then
    columns.seek_shots(sheet, roles)
  end
  layout.shots = source_of(sheet, roles, "shots")
  if needed and not layout.shots then
    local what = layout.form == "counts" and "the counts of one outcome only"
      or layout.form == "fractions" and "probabilities" or "expectation values"
    failure.bad_data("the table holds %s, so it needs the shots of each circuit: add a column \"shots\", or give "
      .. "--shots N%s", what, layout.form == "fractions" and ". With --column shots= they are read as a signal" or "")
  end
  if layout.rest then
    check_alone(layout, sheet, roles)
  end
  local given = sheet.options.shots
  if given and roles.shots and columns.holds_only(sheet, roles.shots[1], header.number)
    and not columns.holds_only(sheet, roles.shots[1], function(cell) return header.number(cell) == given end) then
    failure.bad_data("--shots differs from the column %s. Leave out the flag, or the column with --column %s",
      columns.names(sheet, roles.shots), choice.typed "shots=")
  end
end

return layouts
