-- Finds the header of a table, under whatever title and comments, and its delimiter.
local coordinates = require "qhi.formats.table.coordinates"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local header = {}

local MOST_LINES, MOST_COLUMNS, DELIMITERS = 1000, (1 << 16) + 256, ",;\t| "

---@class qhi.Header
---@field fields string[]
---@field headings qhi.Heading[] with the roles that the user gave
---@field delimiter string
---@field text string? of its line
---@field line integer its own
---@field offset integer of the first row
---@field first_line integer of the first row
---@field above string[] the lines above it, of which the comments are empty
---@field absent string? a column that the user named, and that it lacks

---@param cell string
---@return number?
function header.number(cell)
  return text.parse(cell) or text.parse((cell:gsub(",", "."):gsub(" ?%%$", "")))
end

---The column that the user means by a name, which may leave out the unit.
---@param all qhi.Heading[]
---@param name string
---@return integer?
function header.column(all, name)
  local alike = headings.read(name)
  for _, matches in ipairs {
    function(heading) return heading.text == name end,
    function(heading) return heading.text:lower() == name:lower() end,
    function(heading) return heading.name == alike.name and not alike.unit and name ~= "" end,
  } do
    local _, column = lists.find(all, matches)
    if column then
      return column
    end
  end
  return nil
end

---@param heading qhi.Heading
---@param role string the heading to read it by
---@param part boolean
---@return qhi.Heading
local function renamed(heading, role, part)
  local new = headings.read(role)
  for key, rank in pairs(new.ranks) do
    new.ranks[key] = rank <= headings.USUAL and headings.GIVEN or nil
  end
  new.text, new.name, new.given, new.part, new.role = heading.text, heading.name, true, part, role
  new.reading_rank = new.reading and headings.GIVEN
  new.unit, new.percent = new.unit or heading.unit, new.percent or heading.percent
  return new
end

---@param found qhi.Header
---@param columns table<string, string>
local function rename(found, columns)
  local written = lists.copy(found.headings)
  for _, role in ipairs(text.sorted_keys(columns)) do
    local name, parts = columns[role], {}
    for part in name:gmatch(header.column(written, name) and ".+" or "[^+]+") do
      parts[#parts + 1] = header.column(written, part)
      found.absent = found.absent or not header.column(written, part) and part or nil
    end
    for _, column in ipairs(parts) do
      found.headings[column] = renamed(written[column], role, #parts > 1)
    end
    for column, heading in ipairs(name == "" and written or {}) do
      if (heading.ranks[role:lower()] or heading.reading == role) and not found.headings[column].given then
        found.headings[column] = lists.merged(heading, { ranks = {}, dropped = true, reading = false })
      end
    end
  end
end

---Between spaces, the unit of `time (us)` is a field of its own.
---@param fields string[]
---@return string[]
local function with_units_joined(fields)
  local joined = {}
  for _, field in ipairs(fields) do
    if #joined > 0 and field:find "^[(%[]" then
      joined[#joined] = joined[#joined] .. " " .. field
    else
      joined[#joined + 1] = field
    end
  end
  return joined
end

---@param fields string[]
---@param delimiter string
---@param options qhi.LoadOptions
---@param read fun(field: string): qhi.Heading
---@return qhi.Header
local function new_header(fields, delimiter, options, read)
  while fields[#fields] == "" do
    fields[#fields] = nil
  end
  local found = { fields = fields, delimiter = delimiter, headings = lists.map(fields, read) }
  rename(found, options.columns or {})
  return found
end

local COMPLETE, OWN_NAMES = 1e6, 1e5

---How like a header a line is: COMPLETE if it names all that is needed, else by the number of names in it.
---@param found qhi.Header
---@param options qhi.LoadOptions
---@return number
local function score(found, options)
  local has, exact, named, known = { probe = options.probe, setting = options.setting }, {}, 0, 0
  local headed = {}
  for _, heading in ipairs(found.headings) do
    local coordinate = options.protocol and coordinates.headed_by(heading, options.protocol)
    headed[coordinate or ""] = true
    for role, rank in pairs(heading.ranks) do
      has[role], exact[role] = true, exact[role] or rank <= headings.EXACT
    end
    has[heading.kind or ""] = true
    has.axes = has.axes or heading.kind == "expectation" or heading.kind == "projector"
    local is_reading = heading.reading and heading.reading_rank <= headings.USUAL
    has.reading = has.reading or is_reading and heading.reading ~= "error" and heading.reading ~= "reference"
      and not coordinate
    named = named + ((coordinate or is_reading or next(heading.ranks) or heading.kind == "probability") and 1 or 0)
    known = known + ((coordinate or is_reading or next(heading.ranks) or heading.kind) and 1 or 0)
  end
  local is_prose = found.delimiter == " " and (known < math.min(4, math.max(2, #found.fields * 2 / 3))
    or #found.fields > 2 and found.fields[#found.fields - 1]:find ":$")
  if is_prose or not lists.find(found.fields, function(field) return field ~= "" and not header.number(field) end) then
    return 0
  end
  local values = has.count or has.probability or has.expectation or has.projector or has.outcome
    or has.reading and named > 1
  if options.protocol and values then
    local lacks = lists.find(lists.keys(options.protocol.columns),
      function(name) return not headed[name] and coordinates.is_needed(options, name) end)
    return (lacks or found.absent or named == 0) and 2 + named or COMPLETE
  elseif has.probe and (has.setting or has.axes) and values and not found.absent then
    return COMPLETE
  end
  return exact.probe and exact.setting and OWN_NAMES or #found.fields > 1 and named or 0
end

---@param line string
---@param delimiters string
---@param options qhi.LoadOptions
---@param read fun(field: string): qhi.Heading
---@return qhi.Header?
---@return number score
local function best_reading(line, delimiters, options, read)
  local best, most = nil, 0
  for delimiter in delimiters:gmatch "." do
    local fields, overflowed
    if most < COMPLETE and (delimiter == delimiters:sub(1, 1) or line:find(delimiter, 1, true)) then
      fields, overflowed = core.table_fields(line, delimiter)
    end
    local found = fields
      and new_header(delimiter == " " and with_units_joined(fields) or fields, delimiter, options, read)
    local points = found and score(found, options) or 0
    if overflowed and points >= OWN_NAMES then
      failure.raise("too_large", ("the header is past the limit of %d columns"):format(MOST_COLUMNS))
    elseif points > most then
      best, most = found, points
    end
  end
  return best, most
end

---A table of bare numbers, whose columns are then named 1, 2 and so on.
---@param line string
---@param delimiters string
---@return string[]? names
---@return string? delimiter
local function numbered_columns(line, delimiters)
  for delimiter in (delimiters == DELIMITERS and ";\t, " or delimiters):gmatch "." do
    local fields = core.table_fields(line, delimiter) or {}
    if #fields > 1 and not lists.find(fields, function(field) return not header.number(field) end) then
      return lists.map(fields, function(_, k) return tostring(k) end), delimiter
    end
  end
  return nil
end

---@param field string
---@return qhi.Heading
local function unnamed(field)
  return { text = field, name = field, ranks = {}, percent = false }
end

---A spreadsheet that saves a comment again may put quotes around it.
---@param line string
---@return string
local function uncommented(line)
  return (line:gsub('^ *("?) *#', "%1"))
end

---@param heading qhi.Heading
---@param label string the same column's, on another line
---@return qhi.Heading
local function with_unit_of(heading, label)
  label = label:gsub('"', "")
  local other = headings.read(label)
  local unit = heading.ranks.time and (other.unit or units.named(label) and label) or nil
  if unit and heading.unit and (units.named(unit) or unit) ~= (units.named(heading.unit) or heading.unit) then
    failure.bad_data("the times are headed as %s, but the line beside the header says %s", heading.unit, unit)
  end
  return lists.merged(heading,
    { unit = heading.unit or unit, percent = heading.percent or other.percent, label_beside = label })
end

---QCoDeS heads a table with two comments: the names, and then labels such as "Time (us)".
---@param found qhi.Header
---@param line string? next to the header
local function take_units(found, line)
  local comment = line and not line:find "^# qhi " and uncommented(line)
  local fields = comment ~= line and comment and core.table_fields(comment, found.delimiter)
  while fields and #fields > #found.fields and fields[#fields] == "" do
    fields[#fields] = nil
  end
  if fields and found.delimiter == " " then
    fields = #fields == #found.fields and fields or with_units_joined(fields)
  end
  if fields and #fields == #found.fields then
    found.headings = lists.map(found.headings, function(heading, k) return with_unit_of(heading, fields[k]) end)
  end
end

---pandas heads a pivot table with several rows. The last names the labels, and the one above it the outcomes.
---@param line string
---@param above string
---@param delimiter string
---@return string[]? fields of both as one row, if they are of that shape
---@return string? level what the row above says that its cells are
local function stacked_fields(line, above, delimiter)
  local names, upper = core.table_fields(line, delimiter) or {}, core.table_fields(above, delimiter) or {}
  local is_padded = names[#names] == ""
  while names[#names] == "" do
    names[#names] = nil
  end
  local level = lists.filter(table.move(upper, 1, #names, 1, {}), function(field) return field ~= "" end)
  if not is_padded or (upper[#names + 1] or "") == "" or #level > 1
    or not lists.find(names, function(name) return next(headings.read(name).ranks) end) then
    return nil
  end
  return table.move(upper, #names + 1, #upper, #names + 1, names), level[1]
end

---@param lines string[]
---@param last integer
---@return string?
local function last_filled(lines, last)
  while lines[last] and not lines[last]:find "[^%s,;]" do
    last = last - 1
  end
  return lines[last]
end

---Any row of a header of three may be the one that was found.
---@param source string|qhi.Bytes
---@param found qhi.Header
---@param above string the line above it
---@param options qhi.LoadOptions
---@return qhi.Header
local function with_all_rows(source, found, above, options)
  local line, offset = found.text, found.offset
  local number = found.line
  for _ = 1, 3 do
    local fields, level = stacked_fields(line or "", above or "", found.delimiter)
    if fields and not (level and headings.read(level).ranks.outcome) then
      failure.bad_data("line %d: the header takes up two rows or more. Write it as one, with a name for each column",
        number)
    elseif fields then
      return lists.merged(new_header(fields, found.delimiter, options, headings.read),
        { line = number, offset = offset, first_line = number + 1 })
    end
    above = line
    repeat
      local following, _, after = core.table_line(source, offset or #source)
      line, offset, number = following, after, number + 1
    until not line or line:find "[^%s,;]"
  end
  return found
end

---@param bare qhi.Header? of a table of bare numbers
---@param protocol qhi.Protocol?
local function refuse(bare, protocol)
  if protocol and not bare then
    failure.bad_data("line 1: no header: expected the columns %s, and the counts under headings such as 0 and 1",
      text.some(text.sorted_keys(protocol.columns)))
  elseif bare then
    failure.bad_data("line %d: no header names the columns: add one, such as time,p1,shots, or name them by number, "
      .. "as in --column time=1 --column p1=2", bare.line)
  end
  failure.bad_data("line 1: no header: expected the columns probe, setting, outcome and count, and time if there is "
    .. "one. --column probe=NAME reads a column of another name")
end

---@param source string|qhi.Bytes
---@param options qhi.LoadOptions
---@return qhi.Header
---@return number score
function header.find(source, options)
  local known, lines, above, delimiters, offset = {}, {}, {}, DELIMITERS, 0
  local function read(field)
    known[field] = known[field] or headings.read_for(field, options.protocol)
    return known[field]
  end
  local best, most, bare = nil, 0, nil
  for number = 1, MOST_LINES do
    local line, comment, after = core.table_line(source, offset)
    if not line or most == COMPLETE then
      break
    end
    delimiters = number == 1 and line:match '^"?[Ss][Ee][Pp]=([^\r\n"])' or delimiters
    comment = comment and not line:find "^#[,;\t]" -- a column of row numbers may be headed #
    -- NumPy's savetxt writes the header as a comment, which is taken if no other line will do.
    local found, points = best_reading(comment and uncommented(line) or line, delimiters, options, read)
    points = comment and points - 0.5 or points
    if points > most and not line:find "^# qhi " then
      best = lists.merged(found, { text = line, line = number, offset = after, first_line = number + 1 })
      most = points
    end
    local names, delimiter = numbered_columns(not (bare or comment) and line or "", delimiters)
    bare = bare or names and lists.merged(new_header(names, delimiter, options, unnamed),
      { line = number, offset = offset, first_line = number })
    lines[number], above[number], offset = line, comment and "" or line, after
  end
  if most < OWN_NAMES - 1 and bare and options.columns and not bare.absent then
    best = bare
  elseif not best or most < 1.5 and not (bare and bare.line > best.line) then
    refuse(bare, options.protocol)
  end
  if best ~= bare then
    best = with_all_rows(source, best, most < COMPLETE - 1 and last_filled(above, best.line - 1) or "", options)
    take_units(best, (core.table_line(source, best.offset)))
  end
  take_units(best, lines[best.line - 1])
  best.above = table.move(above, 1, best.line - 1, 1, {})
  return best, most
end

---Whether some text is meant as a table of counts, even if a column is missing.
---@param source string
---@param options qhi.LoadOptions
---@return boolean
function header.is_in(source, options)
  local found, points = failure.attempt(header.find, source, options)
  return found ~= nil and (points >= 2 or found.line == found.first_line)
end

return header
