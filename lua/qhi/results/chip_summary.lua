-- What puts a chip's summary on one screen: each pattern of terms by its range, and the qubits by their worst.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local rotations = require "qhi.likelihood.model.effects.rotations"
local terms = require "qhi.results.chip_terms"
local text = require "qhi.base.text"
local verdict = require "qhi.chip.verdict"

local chip_summary = {}

---Up to here every term gets its own line.
local MOST_LINES = 16
chip_summary.MOST_LINES = MOST_LINES

---@param term qhi.PlacedTerm
---@return number
local function value_of(term)
  return term.value
end

---@param name string
---@return string
local function shortened(name)
  return #name > 24 and name:sub(1, 21) .. "..." or name
end

---@param fit qhi.Fit
---@param hz boolean?
---@return string[][] rows
---@return string[]? header
function chip_summary.term_rows(fit, hz)
  local groups, rows, singles, factor = terms.groups(fit), {}, {}, figures.term_unit(fit, hz)
  local few = lists.sum(groups, function(group) return #group.terms end) <= MOST_LINES
  local function shown(term) return figures.concise(term.value * factor, term.error * factor) end
  local function placed(term) return shown(term) .. " on " .. table.concat(term.qubits, "-") end
  for _, group in ipairs(groups) do
    if few or not group.pattern then
      singles = lists.joined(singles, group.terms)
    else
      local lowest, median, highest = terms.extremes(group.terms, value_of)
      rows[#rows + 1] = { group.pattern, tostring(#group.terms), placed(lowest), shown(median), placed(highest) }
    end
  end
  local header = rows[1] and { "", "count", "lowest", "median", "highest" }
  for _, term in ipairs(singles) do
    local name = shortened(term.name)
    rows[#rows + 1] = header and { name, "1", "", shown(term), "" } or { name, shown(term) }
  end
  return rows, header
end

---@param fit qhi.Fit
---@param show qhi.Show
---@param add qhi.AddFact
function chip_summary.add_qubits(fit, show, add)
  local found = terms.of_qubits(fit)
  local function time_of(one) return show.time(one.value, one.error) end
  for _, kind in ipairs { "t1", "t2" } do
    if found[kind][1] then
      local shortest, median = terms.extremes(found[kind], value_of)
      local unresolved, said = fit.qubits - #found[kind], ("shortest %s on %s"):format(time_of(shortest), shortest.name)
      add(kind:upper(), unresolved == 0 and ("median %s, %s"):format(time_of(median), said)
        or ("%s; too long to see on %s"):format(said, text.counted(unresolved, "qubit")))
    end
  end
  for _, kind in ipairs { { "zero", "0 misread" }, { "one", "1 misread" }, { "preparation", "bad start" } } do
    if found[kind[1]][1] then
      local _, median, worst = terms.extremes(found[kind[1]], value_of)
      add(kind[2], ("median %s%%, worst %s on %s"):format(text.format("%.2f", math.max(0, 100 * median.value)),
        show.percent(worst.value, worst.error), worst.name))
    end
  end
  local label = "pulses"
  for _, part in ipairs { "angle", "phase" } do
    local worst = lists.least(found[part], function(one) return -math.abs(one.value) end)
    if worst then
      local entry = { name = "rotations", on = worst.qubits[1], part = part, value = worst.value, error = worst.error }
      add(label, "at worst, " .. rotations.describe(entry, show))
      label = ""
    end
  end
  local offset = lists.find(fit.effects or {}, function(effect) return effect.name == "offset" end)
  if offset then
    add("offset", time_of(offset))
  end
end

---Where the fit is worst, what the model lacks, and what the truncation did.
---@param fit qhi.Fit
---@param factor number to the unit shown
---@param add qhi.AddFact
function chip_summary.add_checks(fit, factor, add)
  local chip = assert(fit.chip)
  add("worst fit", table.concat(lists.map(table.move(verdict.places_by_misfit(chip), 1, 3, 1, {}), function(place)
    return place.name .. text.format(" (%+.1f sigma)", place.nsigma)
  end), ", "))
  if not fit.converged then
    return
  end
  local missing = lists.map(chip.missing, function(term)
    local is_fitted = term.value and term.error
    return term.name .. (is_fitted and " = " .. figures.concise(term.value * factor, term.error * factor) or "")
  end)
  add("missing", missing[1] and text.some(missing) or "no term stands out, up to next neighbours")
  add("cut", text.format("%.1e, ", chip.cut) .. ("with up to %s; "):format(text.counted(chip.words, "word"))
    .. text.format("its last tightening moved nothing by over %.2f sigma", chip.shift))
end

return chip_summary
