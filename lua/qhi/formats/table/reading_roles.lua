-- Finds the columns of a table that holds readings in place of counts. Counts come first: a signal that stands beside
-- them is only another column.
local choice = require "qhi.formats.choice"
local coordinates = require "qhi.formats.table.coordinates"
local failure = require "qhi.base.failure"
local header = require "qhi.formats.table.header"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local readings = require "qhi.experiment.readings"
local spellings = require "qhi.formats.spellings"

local reading_roles = {}

---@class qhi.ReadingColumns
---@field kind qhi.ReadingKind
---@field channels integer[] their columns
---@field is_polar boolean? they are a magnitude and its phase
---@field error integer?
---@field pooled integer[]? of the repeats and the scatter, in a table that qhi wrote

---@param sheet qhi.Sheet
---@param column integer
---@return string[] cells of the first rows that are not blank
local function cells_of(sheet, column)
  return lists.map(sheet.sample, function(row) return row[column] ~= "" and row[column] or nil end)
end

---@param sheet qhi.Sheet
---@param column integer
---@return boolean
function reading_roles.holds_fractions(sheet, column)
  return lists.find(cells_of(sheet, column), function(cell) return (header.number(cell) or 0) % 1 ~= 0 end) ~= nil
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param role string
---@param worst integer
---@return integer? column the free one with the best claim
local function best_claim(sheet, roles, role, worst)
  local all, claims, best = sheet.header.headings, {}, worst
  for column, heading in ipairs(all) do
    local rank = heading.reading == role and heading.reading_rank
    if rank and rank <= best and not roles.taken[column] then
      claims, best = lists.joined(rank == best and claims or {}, { column }), rank
    end
  end
  if claims[2] then
    failure.bad_data('two columns could be the %s: "%s", "%s". Name one with --column %s', role, all[claims[1]].text,
      all[claims[2]].text, choice.typed(role .. "=" .. all[claims[1]].text))
  end
  return claims[1]
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return boolean
local function has_counts(sheet, roles)
  local all = sheet.header.headings
  local has_shots = sheet.options.shots or lists.find(all, function(heading) return heading.ranks.shots end)
  return lists.find(all, function(heading, column)
    local ranks = heading.ranks
    if roles.taken[column] or heading.reading and heading.reading_rank <= headings.USUAL then
      return false
    elseif ranks.outcome then
      return ranks.outcome <= headings.EXACT
        or not lists.find(cells_of(sheet, column), function(cell) return not spellings.is_outcome(cell:lower()) end)
    elseif heading.kind == "count" or (ranks.count or math.huge) <= headings.USUAL then
      return heading.family ~= "letters"
    end
    local is_share = heading.kind == "probability" or heading.family == "brackets"
      or math.min(ranks.probability or math.huge, ranks.expectation or math.huge) <= headings.USUAL
    return heading.given and heading.kind or is_share and has_shots
  end) ~= nil
end

---A phase that was swept takes each of its values again and again, or steps evenly. One that was read does neither.
---@param sheet qhi.Sheet
---@param column integer
---@return boolean
local function is_swept(sheet, column)
  local cells, steps = cells_of(sheet, column), {}
  for k = 2, #cells do
    steps[("%.3g"):format((header.number(cells[k]) or 0) - (header.number(cells[k - 1]) or 0))] = true
  end
  return #cells > 4 and #lists.keys(steps) <= #cells // 4 + 1
end

---The best family of columns, with the roles of its channels.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@param worst integer
---@return table<string, integer>?
local function find_channels(sheet, roles, worst)
  local function claim(role, rank) return best_claim(sheet, roles, role, rank or worst) end
  local photons, signal = claim "photons", claim "signal"
  if photons and not (signal and reading_roles.holds_fractions(sheet, photons)) then
    return { photons = photons, reference = claim("reference", headings.USUAL) }
  elseif signal and sheet.header.headings[signal].reading_rank <= headings.EXACT then
    return { signal = signal }
  elseif (claim "I" or claim "Q") and claim("I", headings.USUAL) and claim("Q", headings.USUAL) then
    return { I = claim("I", headings.USUAL), Q = claim("Q", headings.USUAL) }
  end
  local phase = (claim "magnitude" or claim "phase") and claim("phase", headings.USUAL)
  local magnitude = phase and claim("magnitude", headings.DOUBTFUL)
  if magnitude and not is_swept(sheet, phase) then
    return { magnitude = magnitude, phase = phase }
  end
  signal = signal or lists.find(lists.map({ "I", "Q", "magnitude" }, function(role) return claim(role) end),
    function(column) return sheet.header.headings[column].given or reading_roles.holds_fractions(sheet, column) end)
  return signal and { signal = signal }
end

---What QUA calls the state is the share of shots in |1>, with no word of how many there were.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return table<string, integer>?
local function find_doubtful(sheet, roles)
  local _, column = lists.find(sheet.header.headings, function(heading, column)
    return heading.reading == "signal" and not roles.taken[column] and reading_roles.holds_fractions(sheet, column)
  end)
  local is_long = lists.find(sheet.header.headings, function(heading, other)
    return other ~= column and (heading.ranks.outcome or heading.ranks.setting and heading.name ~= "setting")
  end)
  return column and not is_long and { signal = column } or nil
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return table<string, integer>? columns by channel
local function find_populations(sheet, roles)
  local found = {}
  for column, heading in ipairs(sheet.header.headings) do
    local level = heading.kind == "probability" and not roles.taken[column]
      and (({ g = "0", e = "1", f = "2" })[heading.label] or spellings.outcomes({ heading.label }, 1)[heading.label]
        or heading.label)
    if level and level:find "^%d$" and (heading.given or not found["p" .. level]) then
      found["p" .. level] = column
    end
  end
  return next(found) and found or nil
end

---@param sheet qhi.Sheet
---@param roles qhi.Roles
---@return table<string, integer>?
local function find(sheet, roles)
  if sheet.has_populations then
    return find_populations(sheet, roles)
  end
  local given = find_channels(sheet, roles, headings.GIVEN)
  if given or has_counts(sheet, roles) then
    return given
  end
  return find_channels(sheet, roles, headings.USUAL) or find_doubtful(sheet, roles)
end

---@param channels string[]
---@return string[] headings of the columns in which qhi saves the repeats of a circuit, and their scatter
function reading_roles.pooled_headings(channels)
  local names = { "pooled" }
  for a = 1, #channels do
    for b = 1, a do
      names[#names + 1] = ("scatter %s %s"):format(channels[a], channels[b])
    end
  end
  return names
end

---@param sheet qhi.Sheet
---@param channels string[]
---@return integer[]?
local function pooled_columns(sheet, channels)
  local names = reading_roles.pooled_headings(channels)
  local found = lists.map(names, function(name)
    return select(2, lists.find(sheet.header.fields, function(field) return field:lower() == name:lower() end))
  end)
  return #found == #names and found or nil
end

---Takes the columns of the readings, if the table has any. Those that bear a protocol's names are its own, but for
---the phase of a magnitude.
---@param sheet qhi.Sheet
---@param roles qhi.Roles
function reading_roles.claim(sheet, roles)
  local own, protocol = { taken = lists.merged(roles.taken) }, sheet.options.protocol --[[@as qhi.Protocol]]
  for column, heading in ipairs(protocol and sheet.header.headings or {}) do
    local name = coordinates.headed_by(heading, protocol)
    own.taken[column] = name and name ~= "phase" and not (heading.given and heading.role ~= name) or nil
  end
  local by_role = find(sheet, own)
  if not by_role then
    return
  end
  local found = { is_polar = by_role.magnitude ~= nil }
  if found.is_polar then
    by_role = { I = by_role.magnitude, Q = by_role.phase }
  end
  found.error = not (by_role.photons or found.is_polar) and best_claim(sheet, own, "error", headings.USUAL) or nil
  by_role.error = found.error
  found.kind = readings.kind(lists.keys(by_role)) --[[@as qhi.ReadingKind]]
  found.channels = lists.map(found.kind.channels, function(name) return by_role[name] end)
  found.pooled = pooled_columns(sheet, found.kind.channels)
  roles.kind, roles.reading = "reading", found
  roles.values = lists.joined(found.channels, { found.error }, found.pooled or {})
  for _, column in ipairs(roles.values) do
    roles.taken[column] = true
  end
end

---A column of "shots" or "repetitions" may also number the single shots, as the axis of an array does. And "n" may be
---anything.
---@param sheet qhi.Sheet
---@param column integer
---@return boolean
function reading_roles.holds_shots(sheet, column)
  local values = lists.map(sheet.distinct(column, 3), header.number)
  local is_index = values[2] and values[1] <= 1 and values[2] == values[1] + 1
    and (values[3] or values[2] + 1) == values[2] + 1
  return not is_index and not (values[2] and #sheet.header.headings[column].name <= 3)
end

---@param sheet qhi.Sheet
---@param found qhi.ReadingColumns
---@return string? meaning of its columns, unless they bear qhi's own names
function reading_roles.meaning(sheet, found)
  local all, kind = sheet.header.headings, found.kind
  local names = lists.joined(kind.channels, { found.error and "error" })
  local is_renamed = lists.find(lists.joined(found.channels, { found.error }),
    function(column, k) return all[column].reading ~= names[k] or all[column].reading_rank ~= headings.EXACT end)
  if found.pooled then
    return nil
  elseif kind.observation == "populations" then
    return "signals, one for each level, and not as shares of shots"
  elseif found.is_polar then
    return "the magnitude and phase of a signal"
  elseif kind.observation == "signal" and all[found.channels[1]].reading == "magnitude" then
    return "the signal, which is linear in the populations only if its phase stays the same"
  end
  return is_renamed and (kind.observation == "iq" and "" or "the ") .. table.concat(names, " and ") or nil
end

return reading_roles
