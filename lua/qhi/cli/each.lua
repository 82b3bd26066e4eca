-- qhi identify --each: a fit of every experiment in the files, in one table.
local answer = require "qhi.results.answer"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local input = require "qhi.cli.input"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local load = require "qhi.formats.load"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"

local each = {}

local MOST_GROUPS, MOST_TERMS = 10000, 8

---@class qhi.Group
---@field value string
---@field fit qhi.Fit?
---@field fidelity number?
---@field failed qhi.Failure?

---@param fit qhi.Fit
---@return number
local function largest_term(fit)
  return select(2, lists.least(text.sorted_keys(fit.terms), function(name) return -math.abs(fit.terms[name]) end)) or 0
end

---The terms that stand out in some fit, largest first.
---@param fits qhi.Fit[]
---@return string[] names
---@return integer folded
local function shown_terms(fits)
  local sizes, all = {}, {}
  for _, fit in ipairs(fits) do
    for _, name in ipairs((summary.leading_terms(fit, 1))) do
      sizes[name] = math.max(sizes[name] or 0, math.abs(fit.terms[name]))
    end
    all = lists.merged(all, fit.terms)
  end
  local names = lists.sorted(text.sorted_keys(sizes), function(name) return -sizes[name] end)
  names = table.move(names, 1, math.min(#names, MOST_TERMS), 1, {})
  return names, #text.sorted_keys(all) - #names
end

---@param group qhi.Group
---@param values string[]
---@return string[]
local function row_with(group, values)
  local fit = group.fit
  local cells = lists.map(values, function(shown) return shown:find "^%-" and shown or " " .. shown end)
  table.insert(cells, 1, group.value)
  cells[#cells + 1] = group.fidelity and text.format("%.6f", group.fidelity)
  cells[#cells + 1] = fit.goodness and fit.goodness.dof > 0 and text.format("%+.1f sigma", fit.goodness.nsigma) or ""
  cells[#cells + 1] = table.concat(lists.map(fit.warnings, function(warning) return warning.code end), ", ")
  return cells
end

---@param group qhi.Group
---@param names string[]
---@param factor number
---@return string[]
local function row_of(group, names, factor)
  return row_with(group, lists.map(names, function(name)
    local value, sigma = group.fit.terms[name], group.fit.errors and group.fit.errors[name]
    return value and summary.concise(value * factor, sigma and sigma * factor) or ""
  end))
end

---The last cell of a row may run on.
---@param rows string[][]
---@return string
local function aligned(rows)
  local widths = {}
  local function width_of(cell) return utf8.len(cell) or #cell end
  for _, row in ipairs(rows) do
    for k = 1, #row - 1 do
      widths[k] = math.max(widths[k] or 0, width_of(row[k]))
    end
  end
  return table.concat(lists.map(rows, function(row)
    return (table.concat(lists.map(row, function(cell, k)
      return k < #row and cell .. (" "):rep(widths[k] - width_of(cell)) or cell
    end), "  "):gsub(" +$", ""))
  end), "\n")
end

---A column for each parameter, in one unit for all the fits.
---@param groups qhi.Group[]
---@param key string
---@return string
local function as_table_of_answers(groups, key)
  local columns, by_name = {}, {}
  for _, group in ipairs(groups) do
    for _, entry in ipairs(group.fit and answer.entries(group.fit) or {}) do
      if not by_name[entry.name] then
        by_name[entry.name] = { name = entry.name, unit = entry.unit, size = 0, entries = {} }
        columns[#columns + 1] = by_name[entry.name]
      end
      local column = by_name[entry.name]
      column.entries[group], column.size = entry, math.max(column.size, math.abs(entry.value or 0))
    end
  end
  local rows = { lists.joined({ key }, lists.map(columns, function(column)
    column.factor, column.unit = figures.lab_unit(column.size, column.unit)
    return " " .. column.name .. (column.unit and (" (%s)"):format(column.unit) or "")
  end), { "fit test", "warnings" }) }
  for k, group in ipairs(groups) do
    rows[k + 1] = group.fit and row_with(group, lists.map(columns, function(column)
      local entry = column.entries[group] or {}
      local sigma = entry.error and entry.error * column.factor
      return entry.value and summary.concise(entry.value * column.factor, sigma or nil) or ""
    end)) or { group.value, " no fit: " .. group.failed.code }
  end
  return aligned(rows)
end

---@param groups qhi.Group[]
---@param options table
---@return string
local function as_table(groups, options)
  local fits = lists.map(groups, function(group) return group.fit end)
  if fits[1].protocol then
    return as_table_of_answers(groups, options.each)
  end
  local names, folded = shown_terms(fits)
  local factor, unit = summary.unit(lists.least(fits, largest_term), options.hz)
  local in_one_unit = not lists.find(fits, function(fit) return fit.unit ~= fits[1].unit end)
  local rows = { lists.joined({ options.each }, lists.map(names, function(name) return " " .. name end),
    { options.target and "fidelity" }, { "fit test", "warnings" }) }
  for k, group in ipairs(groups) do
    if not group.fit then
      rows[k + 1] = { group.value, " no fit: " .. group.failed.code }
    elseif in_one_unit then
      rows[k + 1] = row_of(group, names, factor)
    else
      local own_factor, own_unit = summary.unit(group.fit, options.hz)
      rows[k + 1] =
        row_of(lists.merged(group, { value = ("%s (%s)"):format(group.value, own_unit) }), names, own_factor)
    end
  end
  return ("terms%s for each %s\n\n%s%s"):format(in_one_unit and (" (%s)"):format(unit) or "", options.each,
    aligned(rows),
    folded > 0 and ("\n\n%s in --json, or with --select"):format(text.counted(folded, "smaller term")) or "")
end

---@param groups qhi.Group[]
---@param key string
---@return string
local function as_json(groups, key)
  return "[" .. table.concat(lists.map(groups, function(group)
    local selected = '"select": ' .. json.write { [key] = group.value }
    if not group.fit then
      return ('{%s, "error": %s}'):format(selected,
        json.write { code = group.failed.code, message = group.failed.message })
    end
    return "{" .. selected .. ", " .. require("qhi.formats.fit").write(group.fit, false, group.fidelity, true)
      :match "^{(.*})"
  end), ",\n ") .. "]\n"
end

---@param groups qhi.Group[]
---@param key string
local function say_doubts(groups, key)
  for _, group in ipairs(groups) do
    local name = ("%s %s: "):format(key, group.value)
    for _, warning in ipairs(group.fit and group.fit.warnings or {}) do
      terminal.say(name .. summary.warning(warning))
    end
    if group.failed then
      terminal.say(name .. group.failed.message)
    end
  end
end

---One group that cannot be fitted does not keep the others from being shown, but it fails the command.
---@param options table
---@param fit_of fun(loaded: qhi.Loaded): qhi.Fit
---@param fidelity_of fun(fit: qhi.Fit): number?
function each.run(options, fit_of, fidelity_of)
  local opened, key, notes = input.open(options), options.each:lower(), {}
  opened.options = lists.merged(opened.options, { memo = {} })
  local values = load.groups(opened.sources, opened.options, key)
  if #values > MOST_GROUPS then
    failure.raise("too_large",
      ("--each %s: %d fits are past the limit of %d"):format(options.each, #values, MOST_GROUPS))
  end
  local groups = lists.map(values, function(value)
    local fit, failed = failure.attempt(function()
      local loaded = input.parse(opened, key, value)
      for _, note in ipairs(loaded.notes or {}) do
        notes[note] = true
      end
      return fit_of(loaded)
    end)
    return { value = value, fit = fit, fidelity = fit and fidelity_of(fit), failed = failed }
  end)
  local failures = lists.filter(groups, function(group) return group.failed end)
  if #failures == #groups then
    error(groups[1] and groups[1].failed or failure.bad_data("%s: there are no rows of counts", input.name(options)))
  elseif options.json then
    terminal.print(as_json(groups, options.each))
  else
    terminal.print_text(as_table(groups, options))
  end
  for _, note in ipairs(text.sorted_keys(notes)) do
    terminal.say("note: " .. note)
  end
  say_doubts(groups, options.each)
  if failures[1] then
    failure.bad_data("%d of the %d could not be fitted", #failures, #groups)
  end
end

return each
