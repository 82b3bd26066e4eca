-- A fit in words and columns, for people.
local answer = require "qhi.results.answer"
local chip_summary = require "qhi.results.chip_summary"
local doubts = require "qhi.results.doubts"
local effects = require "qhi.likelihood.model.effects"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local signal_summary = require "qhi.results.signal_summary"
local text = require "qhi.base.text"
local told = require "qhi.likelihood.verdict.effects"

local summary = {}

local MOST_TERMS, MOST_LEVELS, MOST_RIVALS = 40, 16, 3
local METHODS = { ml = "maximum likelihood", tso = "two-step optimisation", ["local"] = "the local method" }

summary.concise, summary.unit = figures.concise, figures.term_unit

---How many sigmas make a term stand out: noise alone passes this in about one fit in twenty, or fewer.
---@param count integer of terms
---@return number
local function threshold(count)
  return math.max(3, math.ceil(2 * math.sqrt(2 * math.log(4 * count))) / 2)
end

---The terms worth showing, largest first, and a line on the rest.
---@param fit qhi.Fit
---@param factor number to the unit shown
---@param most integer?
---@return string[] names
---@return string? folded
function summary.leading_terms(fit, factor, most)
  local count, largest, names = 0, 0, {}
  for _, value in pairs(fit.terms) do
    count, largest = count + 1, math.max(largest, math.abs(value))
  end
  local sigmas, next_size = threshold(count), 0
  for name, value in pairs(fit.terms) do
    local least = fit.errors and sigmas * (fit.errors[name] or 0) or 0.01 * largest
    if math.abs(value) > least or count <= 3 or not fit.H and count <= MOST_TERMS then
      names[#names + 1] = name
    else
      next_size = math.max(next_size, math.abs(value))
    end
  end
  table.sort(names, function(a, b)
    local size_a, size_b = math.abs(fit.terms[a]), math.abs(fit.terms[b])
    return size_a > size_b or size_a == size_b and a < b
  end)
  most = most or MOST_TERMS
  local cut = #names > most
  next_size = cut and math.max(next_size, math.abs(fit.terms[names[most + 1]])) or next_size
  names = table.move(names, 1, math.min(#names, most), 1, {})
  if #names == count then
    return names
  end
  return names, ("%s, %s"):format(text.counted(count - #names, #names > 0 and "more term" or "term"),
    fit.errors and not cut and text.format("each within %g sigma of zero", sigmas)
      or text.format("none above %.2g", next_size * factor))
end

---@param dimension integer
---@return string
function summary.system(dimension)
  return dimension & (dimension - 1) == 0 and text.counted(math.log(dimension, 2), "qubit") or "dimension " .. dimension
end

---@param fit qhi.Fit
---@param hz boolean?
---@return string
function summary.headline(fit, hz)
  if fit.protocol then
    return answer.headline(fit)
  end
  local times = fit.times or { fit.time }
  local factor, unit = figures.time_unit(fit, hz, times[#times])
  local first, last = text.format("%.6g", times[1] * factor), text.format("%.6g", times[#times] * factor)
  return ("Hamiltonian of %s by %s, from %s%s"):format(
    fit.chip and text.counted(fit.qubits, "qubit") or summary.system(fit.dimension), METHODS[fit.method],
    #times == 1 and "time " .. first or ("%d times, %s to %s"):format(#times, first, last), unit and " " .. unit or "")
end

---T1 and T2, and each effect that stands out or was held. A rate is left to the times that it makes.
---@param fit qhi.Fit
---@param hz boolean?
---@return string[]
function summary.effects(fit, hz)
  local show, lines, coherence = figures.of(fit, hz), {}, fit.coherence or {}
  local is_answer = fit.protocol and lists.find(answer.entries(fit), function(one) return one.kind == "lifetime" end)
  for q, times in ipairs(is_answer and {} or coherence) do
    local said = lists.map({ "t1", "t2", times.t2_star ~= times.t2 and "t2_star" or nil }, function(key)
      return times[key] and ("%s = %s"):format(key:upper():gsub("_STAR", "*"),
        show.time(times[key], times[key .. "_error"]))
    end)
    lines[#lines + 1] = said[1] and ("qubit %d: %s"):format(q, table.concat(said, ", "))
  end
  for _, entry in ipairs(fit.effects or {}) do
    local effect, times = assert(effects.named(entry.name)), coherence[entry.on] or {}
    local is_said = effect.in_coherence and entry.error and times[effect.in_coherence.t1 > 0 and "t1" or "t2"]
    if told.is_seen(entry) and not is_said then
      local own = fit.protocol and fit.terms[entry.on] and lists.merged(show,
        { term = function(value, sigma) return figures.quantity(value, sigma, fit.units[entry.on]) end })
      lines[#lines + 1] = effect.describe(entry, own or show) .. (entry.error and "" or ", as given")
    end
  end
  return lines
end

---@param fit qhi.Fit
---@param rival { terms: qhi.Terms, deviance: number? }
---@param factor number to the unit shown
---@return string its terms that differ most
function summary.rival(fit, rival, factor)
  local deviance = rival.deviance and text.format(" (deviance %.1f)", rival.deviance) or ""
  if fit.protocol then
    return text.some(answer.differences(fit, rival)) .. deviance
  end
  local function gap(name) return math.abs(rival.terms[name] - fit.terms[name]) end
  local names = lists.sorted(text.sorted_keys(rival.terms), function(name) return -gap(name) end)
  names = lists.filter(names,
    function(name) return gap(name) > (fit.errors and 2 * fit.errors[name] or 0.01 * gap(names[1])) end)
  return text.some(lists.map(table.move(names, 1, 6, 1, {}), function(name)
    return name .. text.format(" %.4g", rival.terms[name] * factor)
  end), #names) .. deviance
end

---@param goodness qhi.Goodness
---@param fit qhi.Fit?
---@return string
function summary.fit_test(goodness, fit)
  if goodness.dof == 0 then
    return "none: there are no more numbers than unknowns"
  elseif fit and signal_summary.is_serial(fit) then
    return ("residuals against their neighbours', on %d degrees of freedom (%s sigma)")
      :format(goodness.dof, text.format("%+.1f", goodness.nsigma))
  end
  return ("deviance %s on %d degrees of freedom (%s sigma)"):format(
    text.format("%.1f", goodness.deviance), goodness.dof, text.format("%+.1f", goodness.nsigma))
end

---@alias qhi.AddFact fun(label: string, content: string)
---@alias qhi.GateFigures { fidelity: number, fidelity_error: number?, budget: qhi.Budget? }
---@alias qhi.SummaryOptions { hz: boolean?, gate: qhi.GateFigures?, target: string? }

---@param levels number[]
---@param factor number to the unit shown
---@return string
local function shown_levels(levels, factor)
  local shown = lists.map(levels, function(level) return text.format("%.5g", level * factor + 0.0) end)
  if #shown > MOST_LEVELS then
    shown = { shown[1], shown[2], shown[3], "...", table.unpack(shown, #shown - 2) }
  end
  return table.concat(shown, "  ")
end

---@param A number[][] the chance of each reading, for each true level
---@return number[] chances that each level which has a reading of its own gets another
function summary.misread(A)
  return lists.map(A, function(_, level)
    return lists.sum(A, function(row, read) return read ~= level and row[level] or 0 end)
  end)
end

---Of a chance whose error is past this, the circuits say next to nothing.
local VAGUE_CHANCE = 0.2

---@param chance number
---@param sigma number?
---@return string
function summary.chance(chance, sigma)
  if not sigma or sigma < 1e-7 then
    return text.format("%.2f%%", 100 * chance)
  end
  return sigma > VAGUE_CHANCE and "unknown" or figures.concise(100 * chance, 100 * sigma) .. "%"
end

---@param fit qhi.Fit
---@param site integer
---@return string[] chances that each level is misread, with their errors
function summary.misread_chances(fit, site)
  local sigmas = ((fit.noise_errors or {}).readout or {})[site] or {}
  return lists.map(summary.misread(fit.noise.readout[site] --[[@as table]]),
    function(chance, level) return summary.chance(chance, sigmas[level]) end)
end

---Depolarizing that the readout stands for is 0, and has no error.
---@param fit qhi.Fit
---@param hz boolean?
---@return string[]
function summary.plain_noise(fit, hz)
  local noise, sigmas, said = fit.noise --[[@as qhi.Noise]], fit.noise_errors or {}, {}
  if sigmas.depolarizing or noise.depolarizing > 0 then
    said[1] = "depolarizing " .. summary.chance(noise.depolarizing, sigmas.depolarizing)
  end
  if noise.decay > 0 then
    local rounded = assert(text.parse(text.format("%.3g", noise.decay)))
    said[#said + 1] = "decay " .. figures.of(fit, hz).rate(sigmas.decay and noise.decay or rounded, sigmas.decay)
  end
  return said
end

---@param fit qhi.Fit
---@param hz boolean?
---@param add qhi.AddFact
local function add_noise(fit, hz, add)
  for k, line in ipairs(summary.effects(fit, hz)) do
    add(k == 1 and "effects" or "", line)
  end
  local noise = fit.noise
  for k, line in ipairs(signal_summary.lines(fit)) do
    add(k == 1 and "signal" or "", line)
  end
  if not noise then
    return
  elseif signal_summary.replaces_readout(fit) then
    local rate = text.parse(text.format("%.3g", noise.decay)) or 0
    return rate > 0 and add("decay", figures.of(fit, hz).rate(rate)) or nil
  end
  local plain, misread, most = summary.plain_noise(fit, hz), {}, 2
  if plain[1] then
    add("noise", table.concat(plain, ", "))
  end
  for q, A in ipairs(noise.readout --[[@as table]]) do
    misread[q], most = table.concat(summary.misread_chances(fit, q), "/"), math.max(most, #A)
  end
  for _, q in ipairs(fit.unread or {}) do
    misread[q] = misread[q] and "not read"
  end
  local legend = most > 2 and "each level misread" or "0/1 misread"
  if #misread > 1 then
    legend = legend .. (most > 2 and ", by site" or ", by qubit")
  end
  local sigmas = fit.noise_errors
  if sigmas and sigmas.readout and not sigmas.depolarizing and fit.options.depolarizing == nil then
    legend = legend .. "; with any depolarizing, which looks the same"
  end
  if misread[1] then
    add("readout", ("%s  (%s)"):format(table.concat(misread, "  "), legend))
  end
end

---All that stands between the terms and the notes.
---@param fit qhi.Fit
---@param options qhi.SummaryOptions
---@return string[][] facts each a label and a line
function summary.facts(fit, options)
  local facts, factor = {}, summary.unit(fit, options.hz)
  local function add(label, content)
    facts[#facts + 1] = { label, content }
  end
  if fit.levels then
    add("levels", shown_levels(fit.levels, factor))
  end
  local gate = options.gate
  if gate then
    add("fidelity", text.format("%.6f", gate.fidelity) .. " of the fitted unitary to " .. options.target
      .. (gate.fidelity_error and text.format(", with an error of %.2g", gate.fidelity_error) or ""))
    for line in (gate.budget and tostring(gate.budget) or ""):gmatch "[^\n]+" do
      add(line:find "^ " and "" or "budget", line)
    end
  end
  for k, rival in ipairs(table.move(fit.rivals, 1, MOST_RIVALS, 1, {})) do
    local more = k == MOST_RIVALS and #fit.rivals > k and ("; and %d more"):format(#fit.rivals - k)
    add(k == 1 and "rivals" or "", summary.rival(fit, rival, factor) .. (more or ""))
  end
  if fit.stray and not fit.stray.is_left_out then
    add("stray", "without one circuit: " .. doubts.without_stray(fit, options.hz))
  end
  for _, entry in ipairs(fit.drift or {}) do
    for k, moved in ipairs(entry.moved) do
      add(k == 1 and "drift" or "", doubts.movement(fit, moved, options.hz))
    end
  end
  if fit.chip then
    chip_summary.add_qubits(fit, figures.of(fit, options.hz), add)
  else
    add_noise(fit, options.hz, add)
  end
  if fit.noise and fit.goodness then
    add("fit test", summary.fit_test(fit.goodness, fit))
    for _, part in ipairs(fit.goodness.parts or {}) do
      add("", ("%s: %s"):format(part.name, summary.fit_test(part --[[@as qhi.Goodness]])))
    end
  end
  if fit.chip then
    chip_summary.add_checks(fit, factor, add)
  end
  return facts
end

---@param fit qhi.Fit
---@param hz boolean?
---@return string[][] rows of the table of terms
---@return string? folded a line on those that it leaves out
local function term_rows(fit, hz)
  if fit.protocol then
    return answer.rows(fit)
  elseif fit.chip then
    local rows, header = chip_summary.term_rows(fit, hz)
    local more = #rows - chip_summary.MOST_LINES
    return lists.joined({ header }, table.move(rows, 1, chip_summary.MOST_LINES, 1, {})),
      more > 0 and ("and %d more lines: save the terms as CSV"):format(more) or nil
  end
  local factor = summary.unit(fit, hz)
  local names, folded = summary.leading_terms(fit, factor)
  return lists.map(names, function(name)
    local sigma = fit.errors and fit.errors[name]
    return { name, summary.concise(fit.terms[name] * factor, sigma and sigma * factor) }
  end), folded
end

---A minus sign stands to the left of its column.
---@param rows string[][]
---@return string[]
local function in_columns(rows)
  local function signed(cell) return cell:find "^%-" and cell or " " .. cell end
  local widths = {}
  for _, row in ipairs(rows) do
    for k, cell in ipairs(row) do
      widths[k] = math.max(widths[k] or 0, #signed(cell))
    end
  end
  return lists.map(rows, function(row)
    local cells = lists.map(row, function(cell, k) return signed(cell) .. (" "):rep(widths[k] - #signed(cell)) end)
    return (" " .. table.concat(cells, "  ")):match "^(.-) *$"
  end)
end

---@param fit qhi.Fit
---@param options qhi.SummaryOptions?
---@return string
function summary.text(fit, options)
  options = options or {}
  local _, unit = summary.unit(fit, options.hz)
  local rows, folded = term_rows(fit, options.hz)
  local title = { next(fit.terms) and ("terms (%s)"):format(unit) or "no terms" }
  if fit.protocol then
    title = rows[1] and {} or { "no parameters, and no decay was resolved" }
  end
  local lines = lists.joined({ summary.headline(fit, options.hz), "" }, title,
    in_columns(rows), { folded and "  " .. folded }, { "" })
  local notes = lists.map(fit.notes, function(note) return { "note", note } end)
  for _, fact in ipairs(lists.joined(summary.facts(fit, options), notes)) do
    lines[#lines + 1] = ("%-10s%s"):format(fact[1], fact[2])
  end
  return (table.concat(lines, "\n"):gsub("\n+$", ""))
end

---@param warning qhi.Warning
---@return string
function summary.warning(warning)
  return ("warning (%s): %s"):format(warning.code, warning.message)
end

---@param fit qhi.Fit
---@return string
function summary.with_warnings(fit)
  local lines = { summary.text(fit) }
  for _, warning in ipairs(fit.warnings) do
    lines[#lines + 1] = summary.warning(warning)
  end
  return table.concat(lines, "\n")
end

return summary
