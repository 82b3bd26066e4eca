-- Finds a protocol's columns in a table, and the unit that each is written in.
local choice = require "qhi.formats.choice"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local quantities = require "qhi.base.quantities"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local coordinates = {}

---@class qhi.Coordinate
---@field name string in the protocol
---@field unit qhi.ColumnUnit that the protocol wants
---@field column integer of the table
---@field unit_column integer? that holds the unit of each cell
---@field is_guess boolean? it was taken because nothing else was left
---@field scale qhi.LabUnit? of the numbers that are read from it

local ABBREVIATIONS = { freq = "frequency", f = "frequency", amp = "amplitude", ampl = "amplitude", phi = "phase" }

---@param written string
---@return string
local function in_words(written)
  return (written:gsub("(%l)(%u%l)", "%1 %2"):lower():gsub("[ _.:-]+", " "):gsub("^ ", ""):gsub(" $", ""))
end

---Unlike headings.read, this keeps the letter case of the unit, and knows those of frequencies and angles.
---@param written string
---@return string name in words
---@return string? unit
function coordinates.split(written)
  written = written:sub(1, 200):gsub("^'", ""):gsub("\u{ff08}", "("):gsub("\u{ff09}", ")")
  local name, unit = written:match "^(.-) *[(%[] *(.-) *[)%]]$"
  if name then
    return in_words(name), unit ~= "" and unit:gsub("^in ", "") or nil
  end
  for _, pattern in ipairs { "^(.-)[ _]in[ _]([^ _]+)$", "^(.-) */ *(%S+)$", "^(.+)[ _.-]([^ _.-]+)$",
    "^(.+%l)([MGk]Hz)$" } do
    name, unit = written:match(pattern)
    if name and (quantities.unit(unit) or unit == "dt") then
      return in_words(name), unit
    end
  end
  return in_words(written)
end

---@param heading qhi.Heading
---@param name string of a protocol's column
---@return integer? rank lower is better; nil if the heading means something else
local function rank_as(heading, name)
  if heading.given then
    return heading.role == name and 0 or nil
  end
  local stem = coordinates.split(heading.text)
  if heading.text == name then
    return 1
  elseif stem == in_words(name) or in_words(heading.text) == in_words(name) then
    return 2
  end
  return ABBREVIATIONS[stem] == name and 3 or nil
end

---@param heading qhi.Heading
---@param protocol qhi.Protocol
---@return string? name of the protocol's column that it heads
function coordinates.headed_by(heading, protocol)
  return (lists.find(text.sorted_keys(protocol.columns), function(name)
    return rank_as(heading, name) or name == "time" and heading.ranks.time
  end))
end

---@param options qhi.ReadOptions
---@param name string
---@return boolean whether the table must have this column
function coordinates.is_needed(options, name)
  local is_set = (options.set or {})[name] ~= nil or name == "time" and options.time ~= nil
  return not is_set and options.protocol.columns[name].default == nil
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param name string
---@param column integer
---@return qhi.Coordinate
function coordinates.take(sheet, roles, name, column)
  local coordinate = { name = name, unit = sheet.options.protocol.columns[name].unit, column = column }
  roles.taken[column] = true
  table.insert(roles.coordinates, coordinate)
  return coordinate
end

---Takes the columns that bear the protocol's names. The time has many headings, and is left to its own rules.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
function coordinates.claim(sheet, roles)
  local all = sheet.header.headings
  roles.coordinates = {}
  for _, name in ipairs(lists.without(text.sorted_keys(sheet.options.protocol.columns), { "time" })) do
    local claims, best = {}, math.huge
    for column, heading in ipairs(all) do
      local rank = not roles.taken[column] and (sheet.options.columns or {})[name] ~= "" and rank_as(heading, name)
      if rank and rank <= best then
        claims, best = lists.joined(rank == best and claims or {}, { column }), rank
      end
    end
    if #claims > 1 then
      failure.bad_data('two columns could be the %s: "%s", "%s". Name one with --column %s', name, all[claims[1]].text,
        all[claims[2]].text, choice.typed(name .. "=" .. all[claims[1]].text))
    elseif claims[1] then
      coordinates.take(sheet, roles, name, claims[1])
    end
  end
end

---@param heading qhi.Heading
---@param name string of the protocol's column
---@return string? unit as the heading, or a second line of headings, writes it
local function unit_of(heading, name)
  if in_words(heading.text) == in_words(name) then -- a column may be called half_pi
    return heading.label_beside and select(2, coordinates.split(heading.label_beside))
  end
  local _, unit = coordinates.split(heading.text)
  local beside = heading.label_beside
  return unit or beside and (quantities.unit(beside) and beside or select(2, coordinates.split(beside))) or heading.unit
end

---@param sheet qhi.Sheet
---@param column integer
---@param name string
---@return boolean whether nothing in its heading or its first cells says that it holds something else
local function could_be(sheet, column, name)
  local wanted = sheet.options.protocol.columns[name].unit
  local written = unit_of(sheet.header.headings[column], name)
  if wanted == "text" then
    return not written
  elseif written and quantities.NOUNS[wanted] and (quantities.unit(written) or {}).base ~= wanted then
    return false
  elseif wanted == "number" and quantities.unit(written or "") then
    return false
  end
  return not lists.find(sheet.sample, function(row)
    local typed = quantities.parse(((row[column] or ""):gsub(",", ".")))
    return not typed or (typed.base or wanted) ~= wanted
  end)
end

---Where one column is missing and one is left over, they are taken to be the same. Otherwise a missing one is refused.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param spare integer[] the columns that vary, and are no counts, repeats or time stamps
function coordinates.complete(sheet, roles, spare)
  local options, fields = sheet.options, sheet.header.fields
  local missing = lists.filter(text.sorted_keys(options.protocol.columns), function(name)
    return coordinates.is_needed(options, name)
      and not lists.find(roles.coordinates, function(coordinate) return coordinate.name == name end)
  end)
  if #missing == 1 and #spare == 1 and could_be(sheet, spare[1], missing[1]) then
    coordinates.take(sheet, roles, missing[1], spare[1]).is_guess = true
  elseif missing[1] and #lists.filter(spare, function(column) return text.parse(fields[column]) end) > 3 then
    failure.bad_data("the protocol needs the column %s, and the table has %s. If those headings are its values, write "
      .. "a row for each point, as pandas' melt does", missing[1], text.some(fields))
  elseif missing[1] then
    local likely = lists.find(spare, function(column) return could_be(sheet, column, missing[1]) end)
    failure.bad_data("the protocol needs the column%s %s, and the table has %s. Name it with --column %s, or give it "
      .. "for all rows with --set %s=VALUE", missing[2] and "s" or "", text.some(missing), text.some(fields),
      choice.typed(missing[1] .. "=" .. (fields[likely] or "NAME")), missing[1])
  end
  roles.time = lists.map(roles.coordinates, function(coordinate) return coordinate.column end)
end

---With no decimal mark, so that it says nothing about the marks of the file's own numbers.
---@param value number
---@return string
local function as_cell(value)
  local whole, decimals, exponent = text.format("%.16e", value):match "^(.-)%.(%d+)e(.*)$"
  return ("%s%se%d"):format(whole, decimals, tonumber(exponent) - #decimals)
end

---@param coordinate qhi.Coordinate
---@param label string a cell
---@param stated qhi.LabUnit? by the heading
---@param delimiter string
---@return string? cell in the base unit; nil if it is no number, which the reader refuses with its line
local function in_base(coordinate, label, stated, delimiter)
  local digits, word = quantities.split(label)
  local unit = word and quantities.unit(word)
  local mark = digits:match "^[1-9]%d?%d?([.,])%d%d%d$"
  if mark and mark ~= (delimiter == ";" and "," or ".") then
    failure.bad_data("the %s %s is ambiguous: its mark could be a decimal one or could group thousands",
      coordinate.name, label)
  end
  local value = quantities.in_base((digits:gsub(",", ".")), unit or stated)
  if unit and unit.base ~= coordinate.unit then
    failure.bad_data("the %s %s is not %s", coordinate.name, label, quantities.NOUNS[coordinate.unit])
  elseif value and value ~= 0 and not (word or stated) then
    failure.bad_data("the %s %s has no unit, where others have: write it", coordinate.name, label)
  end
  return value and (unit or not word) and as_cell(value) or nil
end

---@param survey qhi.TableSurvey
---@param coordinate qhi.Coordinate
---@param source qhi.LabelSource
---@return string? unit that the numbers are in, once the source has its dictionary
local function read_unit(survey, coordinate, source)
  local heading = survey.sheet.header.headings[coordinate.column]
  local written = unit_of(heading, coordinate.name)
  local stated = written and quantities.unit(written) or nil
  if written and (not stated or stated.base ~= coordinate.unit) then
    failure.bad_data('the column "%s" is in %s, but the protocol wants %s that qhi can turn into %s', heading.text,
      written, quantities.NOUNS[coordinate.unit], coordinate.unit)
  end
  local labels = survey.labels_in(source)
  if not lists.find(labels, function(label) return quantities.unit(select(2, quantities.split(label)) or "") end) then
    return written
  end
  source.dictionary = {}
  for _, label in ipairs(labels) do
    source.dictionary[label] = in_base(coordinate, label, stated, survey.layout.delimiter)
  end
  return coordinate.unit
end

---The time has all the spellings that it has in a table with no protocol.
---@param survey qhi.TableSurvey
---@param coordinate qhi.Coordinate
---@param source qhi.LabelSource
---@return string? unit
local function read_time_unit(survey, coordinate, source)
  local unit, other = require("qhi.formats.table.times").read_unit(lists.merged(survey,
    { roles = { time = { coordinate.column } }, layout = lists.merged(survey.layout, { time = source }) }))
  if not unit and other then
    return read_unit(survey, coordinate, source)
  end
  return units.agreed(unit, survey.sheet.options.unit)
end

---Gives the layout its coordinates, and each of them its scale.
---@param survey qhi.TableSurvey
function coordinates.read_units(survey)
  local layout = survey.layout
  layout.time, layout.given_time, layout.coordinates = nil, nil, {}
  for k, coordinate in ipairs(survey.roles.coordinates) do
    local source = { columns = { coordinate.column, coordinate.unit_column }, name = coordinate.name,
      is_text = coordinate.unit == "text" }
    layout.coordinates[k] = source
    if quantities.NOUNS[coordinate.unit] then
      local is_time = coordinate.name == "time" and coordinate.unit == "s"
      local unit = (is_time and read_time_unit or read_unit)(survey, coordinate, source)
      coordinate.scale = unit and quantities.unit(unit) or nil
      layout.notes[#layout.notes + 1] = not unit and ('The column "%s" states no unit, so it is taken to be in %s.')
        :format(layout.header[coordinate.column], coordinate.unit) or nil
    end
  end
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return string[] readings of the columns that do not bear the protocol's names
function coordinates.account(sheet, roles)
  return lists.map(roles.coordinates, function(coordinate)
    local heading = sheet.header.headings[coordinate.column]
    if coordinate.is_guess then
      return ('"%s", the one column left, as the %s'):format(heading.text, coordinate.name)
    end
    local is_own = heading.text == coordinate.name or coordinates.split(heading.text) == in_words(coordinate.name)
    return not is_own and ('"%s" as the %s'):format(heading.text, coordinate.name) or nil
  end)
end

return coordinates
