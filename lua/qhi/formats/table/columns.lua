-- Gives the columns of a table their roles. qhi's own names come before the usual ones, and counts before
-- probabilities, so that a column which merely stands beside the counts is never taken for them.
local choice = require "qhi.formats.choice"
local coordinates = require "qhi.formats.table.coordinates"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local reading_roles = require "qhi.formats.table.reading_roles"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local columns = {}

---@class qhi.Roles
---@field time integer[]? each is the column of that label, or those that are joined to make it. With a
---protocol, `time` lists the columns of all its coordinates
---@field coordinates qhi.Coordinate[]? if there is a protocol
---@field probe integer[]?
---@field setting integer[]?
---@field outcome integer[]?
---@field shots integer[]?
---@field unit integer[]?
---@field kind "count"|"probability"|"expectation"|"projector"|"shot"|"reading" of the values
---@field reading qhi.ReadingColumns?
---@field values integer[] their columns
---@field headed boolean? the headings of the values hold their labels
---@field constants table<string, string>? the protocol's probe and setting, where the table has none
---@field taken table<integer, true>

---@class qhi.Sheet a table's header and its first rows
---@field header qhi.Header
---@field sample string[][]
---@field more boolean whether there may be rows past the sample
---@field varies fun(column: integer): boolean over all the rows
---@field distinct fun(column: integer, most: integer): string[] its first different cells
---@field has_populations boolean? its probabilities are to be read as signals
---@field options qhi.ReadOptions

---@param sheet qhi.Sheet
---@param column integer
---@param holds fun(cell: string): any
---@return boolean whether the first rows have such cells there, and no others but blanks
function columns.holds_only(sheet, column, holds)
  local function is_filled(row) return (row[column] or "") ~= "" end
  return lists.find(sheet.sample, is_filled) ~= nil
    and not lists.find(sheet.sample, function(row) return is_filled(row) and not holds(row[column]) end)
end

---@param cell string
---@return boolean
function columns.is_date(cell)
  return (cell:find "%d%d?:%d%d" or cell:find "^%d+[/.-]%d%d?[/.-]%d+" or cell:find "^%d%d%d%d%d%d%d%d[T_-]%d") ~= nil
end

---Seconds since 1970, from 2014 to 2036.
---@param cell string
---@return boolean
local function is_epoch(cell)
  local number = header.number(cell) or 0
  return number > 1.4e9 and number < 2.1e9
end

---@param sheet qhi.Sheet
---@param listed integer[]
---@return string
function columns.names(sheet, listed)
  return text.some(lists.map(listed, function(column) return ('"%s"'):format(sheet.header.fields[column]) end))
end

---The free columns with the best claim to a role.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param role string
---@param worst integer the last rank that will do
---@param fits (fun(column: integer): boolean)?
---@return integer[]?
local function claim(sheet, roles, role, worst, fits)
  local all, best, claimed = sheet.header.headings, math.huge, {}
  for column, heading in ipairs(all) do
    local rank = heading.ranks[role] and heading.ranks[role] + (heading.part and not heading.given and 0.5 or 0)
    if rank and rank < worst + 1 and rank <= best and not roles.taken[column]
      and (heading.given or not fits or fits(column)) then
      claimed, best = lists.joined(rank == best and claimed or {}, { column }), rank
    end
  end
  if #claimed > 1 and not all[claimed[1]].part then
    failure.bad_data("two columns could be the %s: %s. Name one with --column %s", role, columns.names(sheet, claimed),
      choice.typed(role .. "=" .. all[claimed[1]].text))
  end
  for _, column in ipairs(claimed) do
    roles.taken[column] = true
  end
  return claimed[1] and claimed
end

---A date or a time of day that no duration could be written as: not in the hour, or the year, from which clocks count.
---@param cell string
---@return boolean
local function is_plainly_stamp(cell)
  return columns.is_date(cell) and not (cell:find "^0+:" or cell:find "^1[89]%d%d%D" or cell:find "^%-?%d+ day")
end

---A stopwatch that ran beside the experiment passes one second. Few evolutions do.
---@param cell string
---@return boolean
local function is_brief(cell)
  local nanoseconds = units.duration(cell)
  return nanoseconds ~= nil and (text.parse(nanoseconds) or math.huge) < 1e9
end

---@param sheet qhi.Sheet
---@param column integer
---@return boolean whether its heading and its cells both say that it is the time of evolution
local function holds_the_time(sheet, column)
  local heading, given = sheet.header.headings[column], sheet.options.time
  local rivals = #lists.filter(sheet.header.headings, function(other) return other.ranks.time end)
  if given and heading.ranks.time > headings.EXACT then
    -- The user's time wins over a guess. A column that bears it out is read for its unit.
    return not sheet.varies(column)
      and columns.holds_only(sheet, column, function(cell) return header.number((units.split(cell))) == given end)
  elseif columns.holds_only(sheet, column, is_brief) then
    return true
  elseif heading.ranks.time == headings.DOUBTFUL and not sheet.varies(column) then
    -- One duration for all rows may be how long the detector counted, unless it is as short as a gate.
    return (units.named(heading.unit or "") or "s") ~= "s"
  end
  return not (columns.holds_only(sheet, column, columns.is_date)
    or rivals > 1 and not heading.unit and columns.holds_only(sheet, column, is_epoch))
end

---With no other time, a column that is headed as one is read as one or refused, unless it plainly holds time stamps.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function claim_time(sheet, roles)
  roles.time = claim(sheet, roles, "time", headings.DOUBTFUL, function(column) return holds_the_time(sheet, column) end)
  if not (roles.time or sheet.options.time) then
    roles.time = claim(sheet, roles, "time", headings.DOUBTFUL, function(column)
      local is_doubtful = sheet.header.headings[column].ranks.time == headings.DOUBTFUL and not sheet.varies(column)
      return not (is_doubtful or columns.holds_only(sheet, column, is_plainly_stamp))
    end)
  end
  roles.unit = roles.time and claim(sheet, roles, "unit", headings.USUAL, function(column)
    return columns.holds_only(sheet, column, units.named)
  end)
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function claim_coordinates(sheet, roles)
  local options = sheet.options
  coordinates.claim(sheet, roles)
  if options.protocol.columns.time then
    local is_set = (options.set or {}).time ~= nil
    roles.time = is_set and claim(sheet, roles, "time", headings.EXACT) or nil
    if not is_set then
      claim_time(sheet, roles)
    end
  end
  if roles.time then
    coordinates.take(sheet, roles, "time", roles.time[1]).unit_column = roles.unit and roles.unit[1]
  end
end

---@param measure qhi.Measure?
---@return table<string, true>
local function own_outcomes(measure)
  local own = {}
  for _, setting in ipairs(measure and measure.family == "own" and measure:labels() or {}) do
    for _, outcome in ipairs(measure:outcomes(setting)) do
      own[outcome:lower()] = true
    end
  end
  return own
end

-- Lower is better. Bare digits and bare letters are families of counts with ranks of their own.
local FAMILY_RANKS = { digits = 1, count = 2, probability = 3, letters = 4, expectation = 5, projector = 6 }

---@param heading qhi.Heading
---@return number
local function family_rank(heading)
  return heading.given and 0 or FAMILY_RANKS[heading.family] or FAMILY_RANKS[heading.kind]
end

---The best family of columns whose headings hold labels, such as 00 to 11, or p0 and p1.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param measure qhi.Measure?
---@return integer[]?
local function best_family(sheet, roles, measure)
  local all, own, families, order = sheet.header.headings, own_outcomes(measure), {}, {}
  for column, heading in ipairs(all) do
    local label = heading.text:gsub("^'", ""):gsub('""', '"')
    if own[label:lower()] and not heading.given then
      heading = lists.merged(heading, { kind = "count", family = "digits", label = label, is_own = true })
      all[column] = heading
    end
    local sets_axes = heading.kind == "expectation" or heading.kind == "projector"
    local has_setting = roles.setting or sheet.options.setting and heading.reading
    if heading.kind and not roles.taken[column] and not (sets_axes and has_setting and not heading.given) then
      local key = heading.given and "given" or heading.kind .. heading.family .. tostring(heading.percent)
      order[#order + 1] = not families[key] and key or nil
      families[key] = families[key] or {}
      table.insert(families[key], column)
    end
  end
  return families[lists.least(order, function(key)
    return family_rank(all[families[key][1]]) + 1 / (1 + #families[key])
  end)]
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param worst integer
---@return boolean found
local function claim_value(sheet, roles, worst)
  for rank = headings.GIVEN, worst do
    for _, kind in ipairs { "count", "probability", "expectation" } do
      roles.values = claim(sheet, roles, kind, rank == headings.EXACT and math.min(worst, headings.USUAL) or rank)
      if roles.values then
        roles.kind = kind
        return true
      end
    end
  end
  return false
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function refuse_without_values(sheet, roles)
  local free = lists.map(sheet.header.fields, function(_, column) return not roles.taken[column] and column or nil end)
  if lists.find(sheet.header.headings,
    function(one) return one.name:find "mitigat" or one.name:find "corrected" end) then
    failure.bad_data("the only values are corrected ones. Give the raw counts: the errors and the fit test rest on "
      .. "their statistics, and qhi fits the readout error itself. Or read one as a signal, with --column signal=NAME")
  end
  local name = free[1] and sheet.header.fields[free[#free]] or "NAME"
  failure.bad_data("expected the columns outcome and count, or a column for each outcome. Say what a column holds, "
    .. "as in --column %s for the probability of outcome 1, n1= for its count, count= beside a column of outcomes, "
    .. "or signal= for a voltage",
    choice.typed("p1=" .. name))
end

---A lone column such as `e` or `H` may be anything, so it gives way to one headed as counts.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param family integer[]?
---@return boolean
local function prevails(sheet, roles, family)
  if not family then
    return false
  end
  local first = sheet.header.headings[family[1]]
  local is_clear = #family > 1 or family_rank(first) < FAMILY_RANKS.letters
  return first.given or not claim_value(sheet, roles, is_clear and headings.GIVEN or headings.USUAL)
end

---The values of a long table, which are single shots if no column holds any.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
local function claim_long(sheet, roles)
  local has_values = roles.values or claim_value(sheet, roles, headings.USUAL)
  if roles.kind ~= "expectation" then
    roles.outcome = roles.outcome or claim(sheet, roles, "outcome", headings.DOUBTFUL, function(column)
      return sheet.header.headings[column].reading ~= "Q" or not reading_roles.holds_fractions(sheet, column)
    end)
  end
  if has_values or claim_value(sheet, roles, headings.DOUBTFUL) then
    return
  elseif not roles.outcome then
    refuse_without_values(sheet, roles)
  end
  local tallied = claim(sheet, roles, "shots", headings.USUAL, sheet.varies)
  roles.kind, roles.values = tallied and "count" or "shot", tallied or { roles.outcome[1] }
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param measure qhi.Measure?
local function claim_values(sheet, roles, measure)
  roles.outcome = claim(sheet, roles, "outcome", headings.EXACT)
  local family = not roles.outcome and best_family(sheet, roles, measure)
  if not prevails(sheet, roles, family) then
    return claim_long(sheet, roles)
  end
  roles.values, roles.kind, roles.headed = family, sheet.header.headings[family[1]].kind, true
  for _, column in ipairs(family) do
    roles.taken[column] = true
  end
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param role "probe"|"setting"
---@param example string
local function check_labelled(sheet, roles, role, example)
  local in_headings = role == "setting" and roles.headed and (roles.kind == "expectation" or roles.kind == "projector")
  if sheet.options[role] and (roles[role] or in_headings) then
    failure.bad_data("the table gives its own %ss, so --%s cannot apply; --select %s=LABEL takes the rows of one",
      role, role, role)
  elseif not (roles[role] or sheet.options[role] or in_headings) and sheet.options.protocol then
    roles.constants = lists.merged(roles.constants or {}, { [role] = sheet.options.protocol[role] })
  elseif not (roles[role] or sheet.options[role] or in_headings) then
    failure.bad_data("no column gives the %s: name it with --column %s=NAME, or give one for all rows, as in --%s %s. "
      .. "For a standard experiment, give --protocol NAME instead: `qhi protocols` lists them",
      role, role, role, example)
  end
end

---@param sheet qhi.Sheet
---@param measure qhi.Measure? if it is known beforehand
---@return qhi.Roles
function columns.assign(sheet, measure)
  local roles, options = { taken = {} }, sheet.options
  if sheet.header.absent then
    failure.bad_data("there is no column %q: the table has %s", sheet.header.absent, text.some(sheet.header.fields))
  end
  reading_roles.claim(sheet, roles)
  if options.protocol then
    claim_coordinates(sheet, roles)
  else
    claim_time(sheet, roles)
  end
  for _, role in ipairs { "probe", "setting" } do
    roles[role] = claim(sheet, roles, role, (options[role] or options.protocol) and headings.USUAL or headings.DOUBTFUL)
  end
  if not roles.reading then
    claim_values(sheet, roles, measure)
  end
  check_labelled(sheet, roles, "probe", "Z+")
  check_labelled(sheet, roles, "setting", "Z")
  if roles.reading then
    roles.shots = claim(sheet, roles, "shots", headings.DOUBTFUL,
      function(column) return reading_roles.holds_shots(sheet, column) end)
  else
    roles.shots = claim(sheet, roles, "shots", headings.USUAL)
  end
  return roles
end

---For a form that cannot do without its shots, a column such as N or "trials" will serve. Where there is no time, one
---that varies is likelier to count gates.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
function columns.seek_shots(sheet, roles)
  if not (roles.shots or sheet.options.shots) then
    roles.shots = claim(sheet, roles, "shots", headings.DOUBTFUL, function(column)
      return roles.time and not sheet.header.headings[column].name:find "^rep" or not sheet.varies(column)
    end)
  end
end

return columns
