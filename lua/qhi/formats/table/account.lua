-- The one note that says how a table was read: which column as what, which were pooled, and which were not used.
local columns = require "qhi.formats.table.columns"
local coordinates = require "qhi.formats.table.coordinates"
local lists = require "qhi.base.lists"
local reading_roles = require "qhi.formats.table.reading_roles"

local account = {}

local LABELS = { "time", "unit", "probe", "setting", "outcome", "shots" }

local VALUES = { counts = "counts", fractions = "probabilities", expectations = "expectation values" }

---@param survey qhi.TableSurvey
---@return string? meaning nil if the headings are qhi's own
local function meaning_of_values(survey)
  local layout, roles, all = survey.layout, survey.roles, survey.sheet.header.headings
  if roles.reading then
    return reading_roles.meaning(survey.sheet, roles.reading)
  end
  local is_own = layout.form == "counts" and not layout.rest and not lists.find(roles.values, function(column)
    return all[column].name ~= "count" and not all[column].text:find "^'?%d+$" and not all[column].is_own
  end)
  if is_own or layout.form == "shots" then
    return nil
  end
  local kind = layout.whole == 100 and "percentages" or VALUES[layout.form]
  if #layout.values == 1 and layout.values[1].outcome then
    return ("%s of outcome %s"):format(kind, layout.values[1].outcome)
  end
  return kind
end

---Columns that bear qhi's own names need no word.
---@param survey qhi.TableSurvey
---@return string[]
local function readings(survey)
  local sheet, roles, said = survey.sheet, survey.roles, {}
  for _, role in ipairs(LABELS) do
    local listed = roles[role] or {}
    if role == "time" and roles.coordinates then
      said = coordinates.account(sheet, roles)
    elseif role == "time" and survey.durations then
      said[#said + 1] = ("%s as the time, in %s"):format(columns.names(sheet, listed), survey.unit)
    elseif listed[1] and (listed[2] or sheet.header.headings[listed[1]].name ~= role) then
      said[#said + 1] = ("%s as the %s"):format(columns.names(sheet, listed), role)
    end
  end
  local meaning = meaning_of_values(survey)
  said[#said + 1] = meaning and ("%s as %s"):format(columns.names(sheet, roles.values), meaning)
  return said
end

---@param survey qhi.TableSurvey
---@param pooling qhi.Pooling
---@return string? note nil if there is nothing to say
function account.note(survey, pooling)
  local sheet, read, sentences = survey.sheet, readings(survey), {}
  local function say(format, listed)
    sentences[#sentences + 1] = listed[1] and format:format(columns.names(sheet, listed))
  end
  sentences[1] = read[1] and ("Read %s."):format(table.concat(read, ", "))
  say("Pooled over %s, whose groups agree within shot noise.", pooling.agreeing)
  say("Pooled over %s.", pooling.others)
  local unused = lists.map(sheet.header.fields, function(name, column)
    local is_used = survey.roles.taken[column] or pooling.selected[column] or name == ""
    return not is_used and column or nil
  end)
  unused = lists.without(unused, lists.joined(pooling.agreeing, pooling.others))
  say(unused[2] and "Not used: the columns %s." or "Not used: the column %s.", unused)
  return sentences[1] and table.concat(sentences, " ")
end

return account
