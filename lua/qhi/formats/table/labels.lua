-- Reads the labels that a table uses, as a set: their spellings, their units, and the measurement that they imply.
local choice = require "qhi.formats.choice"
local columns = require "qhi.formats.table.columns"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local measures = require "qhi.formats.measures"
local spellings = require "qhi.formats.spellings"
local text = require "qhi.base.text"

local labels = {}

---@class qhi.TableSurvey
---@field sheet qhi.Sheet
---@field roles qhi.Roles
---@field layout qhi.Layout which is completed here
---@field labels_in fun(source: qhi.LabelSource): string[] the different ones
---@field probes qhi.Probes? if they are known beforehand
---@field measure qhi.Measure?
---@field first_probe string? with which the built-in sets are found
---@field first_setting string?
---@field unit qhi.Unit?
---@field other_unit string?
---@field durations boolean? the times are written as a clock shows them

---@param listed string[]
---@param spell fun(label: string): string?
---@return table<string, string>
local function dictionary(listed, spell)
  local plain = {}
  for _, label in ipairs(listed) do
    plain[label] = spell(label)
  end
  return plain
end

---A dictionary that changes nothing would only slow the read.
---@param source qhi.LabelSource
---@param plain table<string, string>
local function set_dictionary(source, plain)
  source.dictionary = nil
  for label, meaning in pairs(plain) do
    source.dictionary = source.dictionary or label ~= meaning and plain or nil
  end
end

---The labels of one role, from its column or else from the headings.
---@param survey qhi.TableSurvey
---@param role "setting"|"outcome"
---@return string[]
local function written(survey, role)
  if survey.layout[role] then
    return survey.labels_in(survey.layout[role])
  end
  return lists.map(survey.roles.values, function(column) return survey.sheet.header.headings[column].label end)
end

---@param survey qhi.TableSurvey
---@param role "setting"|"outcome"
---@param plain table<string, string>
local function respell(survey, role, plain)
  if survey.layout[role] then
    return set_dictionary(survey.layout[role], plain)
  end
  for _, value in ipairs(survey.layout.values) do
    local label = survey.sheet.header.headings[value.column].label
    value[role] = plain[label] or label
  end
end

---The different meanings that are of as many qubits as the first. Others are refused with their line, on reading.
---@param listed string[]
---@param plain table<string, string>
---@return string[]
---@return integer qubits
local function meanings(listed, plain)
  local set, qubits = {}, nil
  for _, label in ipairs(listed) do
    local width = plain[label] and #plain[label]:gsub("[+-]", "")
    qubits = qubits or width
    if width and width == qubits then
      set[plain[label]] = true
    end
  end
  return text.sorted_keys(set), qubits or 0
end

---@param setting string
---@return integer
local function bits_read(setting)
  return #setting:gsub("[^XYZ]", "")
end

---@param survey qhi.TableSurvey
---@return string[] settings
local function read_settings(survey)
  local listed = written(survey, "setting")
  local plain = dictionary(listed, spellings.setting)
  if not survey.measure and table.concat((meanings(listed, plain))):find "%-" then
    plain = dictionary(listed, function(label)
      return plain[label]
        and plain[label]:gsub("([XYZ])(%-?)", function(axis, sign) return axis .. (sign == "" and "+" or sign) end)
    end)
    survey.measure = measures.signed((meanings(listed, plain)))
  end
  respell(survey, "setting", plain)
  return (meanings(listed, plain))
end

---A missing outcome is zero, but not while some other column might be that outcome mistyped.
---@param survey qhi.TableSurvey
---@param headed integer the outcomes that have a column
---@param all number
local function check_all_headed(survey, headed, all)
  local others = lists.map(survey.sheet.header.headings, function(heading, column)
    local is_index = heading.text == "" and column < survey.roles.values[1]
    local is_known = survey.roles.taken[column] or is_index or heading.kind or next(heading.ranks)
    return not is_known and column or nil
  end)
  if headed < all and others[1] and not survey.layout.rest then
    failure.bad_data("only %d of the %.0f outcomes have a column, and other columns are not outcomes (%s): add the "
      .. "missing ones", headed, all, columns.names(survey.sheet, others))
  end
end

---@param survey qhi.TableSurvey
---@param outcomes string[] of the headings
---@param width integer?
local function check_outcome_columns(survey, outcomes, width)
  local seen, numbers, plain = {}, {}, 0
  for _, outcome in ipairs(outcomes) do
    local number = outcome:gsub("^0+", "")
    if seen[outcome] or numbers[number] and width then
      failure.bad_data("two columns are headed by the same outcome, %s", outcome)
    end
    survey.layout.whole_outcomes = survey.layout.whole_outcomes or numbers[number]
    seen[outcome], numbers[number], plain = true, true, plain + (outcome:find "2" and 0 or 1)
  end
  check_all_headed(survey, plain, width and 2 ^ width or 0)
end

---A spreadsheet keeps this many digits of a number.
local KEPT_DIGITS = 15

---Bitstrings that a spreadsheet took for numbers turn to zeros after their fifteenth digit, wherever that falls.
---@param outcomes string[]
local function check_digits_kept(outcomes)
  local lengths = {}
  for _, outcome in ipairs(outcomes) do
    if outcome:find "^1%.?%d*[eE]%+?%d+$" then
      lengths = { true, true }
      break
    elseif #outcome > KEPT_DIGITS and (outcome:find "^0" or outcome:find("1", KEPT_DIGITS + 1, true)) then
      return
    elseif #outcome > KEPT_DIGITS and outcome:sub(KEPT_DIGITS, KEPT_DIGITS) == "1" then
      lengths[#outcome] = true
    end
  end
  if #lists.keys(lengths) > 1 then
    failure.bad_data("the outcomes were saved as numbers, which keep only their first %d digits. Save them again from "
      .. "the source, as text", KEPT_DIGITS)
  end
end

---@param survey qhi.TableSurvey
---@param outcomes string[]
---@param widest integer the most bits that a setting reads
local function check_outcomes(survey, outcomes, widest)
  if widest > KEPT_DIGITS then
    check_digits_kept(outcomes)
  end
  local all = "," .. table.concat(outcomes, ",") .. ","
  if widest == 1 and all:find ",2," and not all:find ",0," then
    failure.bad_data("the outcomes hold a 2 and never a 0. qhi counts them from 0, and 2 means that the qubit leaked")
  elseif widest > 1 and #outcomes > 1 and not all:gsub(" ", ""):find "%d%d" and not all:find "[^%d, ]" then
    table.insert(survey.layout.doubts, ("every outcome is one digit, but the settings read %d qubits, so the first "
      .. "are taken to have given 0. If a qubit was not read, write I for it in the setting"):format(widest))
  end
end

---@param survey qhi.TableSurvey
---@param settings string[]
local function read_outcomes(survey, settings)
  local layout, widths, widest = survey.layout, {}, 0
  for _, setting in ipairs(settings) do
    widths[bits_read(setting)], widest = true, math.max(widest, bits_read(setting))
  end
  local protocol = survey.sheet.options.protocol
  -- Where a site has a level 3, that digit does not show outcomes to be numbers in base 10.
  local has_level_three = protocol and math.max(table.unpack(protocol.levels)) > 3
  local width = #text.sorted_keys(widths) == 1 and not has_level_three and widest or nil
  local listed = lists.filter(written(survey, "outcome"), function(label) return label ~= "" end)
  local plain, numbered = spellings.outcomes(listed, width)
  respell(survey, "outcome", plain)
  if numbered then
    table.insert(layout.notes, "The outcomes are read as whole numbers, with the first qubit as the highest bit.")
  end
  local outcomes = lists.map(listed, function(label) return plain[label] or label end)
  local alone = #outcomes == 1 and (outcomes[1] == "0" or outcomes[1] == "1") and layout.form ~= "shots"
  layout.rest = alone and (survey.roles.headed or layout.form == "fractions"
    or widest == 1 and (survey.roles.shots or survey.sheet.options.shots) ~= nil)
  layout.whole_outcomes = layout.rest
  layout.zeros_kept = lists.find(listed, function(label) return label:find "^0[01]" end) ~= nil
  check_outcomes(survey, outcomes, widest)
  if survey.roles.headed then
    check_outcome_columns(survey, outcomes, width)
  end
end

---@param measure qhi.Measure a user's own
---@return integer most outcomes that a setting has
---@return boolean binary whether they are always 0 and 1
local function own_outcomes(measure)
  local most, binary = 0, true
  for _, setting in ipairs(measure:labels()) do
    local outcomes = measure:outcomes(setting)
    most, binary = math.max(most, #outcomes), binary and table.concat(outcomes, " ") == "0 1"
  end
  return most, binary
end

---@param survey qhi.TableSurvey
local function read_own_outcomes(survey)
  respell(survey, "outcome", {})
  if survey.roles.headed then
    local most, binary = own_outcomes(survey.measure)
    survey.layout.rest = binary and #survey.roles.values == 1 and survey.layout.values[1].outcome:find "^[01]$" ~= nil
    check_all_headed(survey, #survey.roles.values, most)
  end
end

---The expectation of one qubit is a setting with I elsewhere. That of several is a measurement of their parity.
---@param survey qhi.TableSurvey
---@param own boolean
local function read_expectations(survey, own)
  local layout, listed = survey.layout, written(survey, "setting")
  if own and not select(2, own_outcomes(survey.measure)) then
    failure.bad_data("expectation values need settings whose outcomes are 0 and 1, and the plan has others")
  end
  local plain = own and {} or dictionary(listed, spellings.setting)
  local function is_identity(label) return (plain[label] or ""):find "^I+$" end
  respell(survey, "setting", plain)
  if layout.setting and lists.find(listed, is_identity) then
    layout.selectors = lists.joined(layout.selectors, { { columns = layout.setting.columns,
      dictionary = dictionary(listed, function(label) return not is_identity(label) and label or nil end) } })
  end
  layout.values = lists.filter(layout.values, function(value) return not (value.setting or ""):find "^I+$" end)
  if #layout.values == 0 then
    failure.bad_data("the only expectation value is that of the identity, which says nothing")
  end
  layout.outcome, layout.rest, layout.whole_outcomes = { constant = "0" }, true, true
  local words, qubits = meanings(listed, plain)
  words = lists.filter(words, function(word) return bits_read(word) > 0 and not word:find "%-" end)
  if not survey.measure and lists.find(words, function(word) return bits_read(word) > 1 end) then
    survey.measure = measures.parities(dictionary(words, function() return 1 end), qubits)
    table.insert(layout.notes, "Each expectation value counts as shots of its own. Values from the same shots make "
      .. "the errors too small; their counts would not.")
  end
end

---Labels such as X- could also be signed settings, whose value is of either outcome.
---@param survey qhi.TableSurvey
---@param listed string[]
---@param plain table<string, string>
local function check_projectors(survey, listed, plain)
  local roles = survey.roles
  local heading = roles.setting and survey.sheet.header.headings[roles.setting[1]].name or ""
  local is_named = roles.headed or heading:find "^proj" or heading:find "^analy"
  local is_tallied = roles.kind == "count" and survey.layout.projector_bases
  if not next(plain) or lists.find(listed, function(label)
    return label:find "[XYZxyz]" and spellings.setting(label) and not (plain[label] and (is_named or is_tallied))
  end) then
    local name = survey.sheet.header.fields[survey.roles.values[1]]
    local is_count = survey.layout.form == "counts"
    failure.bad_data("nothing says which outcome the column \"%s\" is of. Add a column \"outcome\", or give "
      .. "--column %s if it is of outcome 1, or --column %s", name, choice.typed((is_count and "n1=" or "p1=") .. name),
      choice.typed((is_count and "photons=" or "signal=") .. name))
  end
end

---One count for each projector. Those that make up a basis are its outcomes; otherwise each needs its trials.
---@param survey qhi.TableSurvey
local function read_projectors(survey)
  local layout, listed = survey.layout, written(survey, "setting")
  local plain = dictionary(listed, spellings.probe)
  local states, qubits = meanings(listed, plain)
  local axes = dictionary(listed, function(label) return plain[label] and plain[label]:gsub("[+-]", "") end)
  layout.projector_bases = #states == #meanings(listed, axes) * 2 ^ qubits
  check_projectors(survey, listed, plain)
  if layout.projector_bases then
    layout.outcome = layout.setting and lists.merged(layout.setting)
    respell(survey, "outcome",
      dictionary(listed, function(label)
        return plain[label] and plain[label]:gsub("%u(.)", { ["+"] = "0", ["-"] = "1" })
      end))
    return respell(survey, "setting", axes)
  elseif not (survey.roles.shots or survey.sheet.options.shots) then
    failure.bad_data("the projectors %s do not make up whole bases, so nothing gives the rate at which each was tried. "
      .. "Add those that are missing, or give the trials of each in a column \"shots\" or with --shots N",
      text.some(listed))
  end
  survey.measure = survey.measure or measures.projectors(states)
  layout.outcome, layout.rest = { constant = "0" }, true
  respell(survey, "setting", plain)
end

---The labels of the first row, which imply the built-in sets where none are known.
---@param survey qhi.TableSurvey
---@param probe string
local function settle_sets(survey, probe)
  local layout = survey.layout
  local setting = survey.measure and ("Z"):rep(survey.measure.qubits or 0)
    or layout.values[1] and layout.values[1].setting
  if not setting then
    setting = layout.setting and survey.labels_in(layout.setting)[1] or ""
    setting = layout.setting and layout.setting.dictionary and layout.setting.dictionary[setting] or setting
  end
  survey.first_probe, survey.first_setting = probe, setting
end

---Completes the layout, and the survey's measurement if the labels call for one of their own.
---@param survey qhi.TableSurvey
function labels.read(survey)
  local layout, roles = survey.layout, survey.roles
  local own = survey.measure ~= nil and survey.measure.family == "own"
  local probes = survey.labels_in(layout.probe)
  local plain = dictionary(probes, function(label)
    local is_plain = label:find "^[01+rlHVDARL-]+$" or survey.probes and survey.probes.family ~= "product"
    return not is_plain and spellings.probe(label) or nil
  end)
  set_dictionary(layout.probe, plain)
  layout.doubts = {}
  if roles.reading then
    read_settings(survey)
  elseif roles.kind == "expectation" then
    read_expectations(survey, own)
  elseif roles.kind == "projector" or not (roles.headed or roles.outcome) then
    read_projectors(survey)
  elseif own then
    read_own_outcomes(survey)
  else
    read_outcomes(survey, read_settings(survey))
  end
  layout.row_is_circuit = roles.headed and roles.kind ~= "projector"
  settle_sets(survey, plain[probes[1]] or probes[1] or "")
end

return labels
