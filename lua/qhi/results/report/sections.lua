-- The sections of the report. Each gives HTML, or nil if the fit has nothing for it.
local Fit = require "qhi.results.fit"
local answer = require "qhi.results.answer"
local channel = require "qhi.tomography.channel"
local charts = require "qhi.results.report.charts"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local signal_summary = require "qhi.results.signal_summary"
local summary = require "qhi.results.summary"
local text = require "qhi.base.text"
local version = require "qhi.version"

local sections = {}

local fill = markup.fill

---@class qhi.Page
---@field fit qhi.Fit
---@field counts qhi.Counts?
---@field factor number
---@field unit string
---@field options qhi.ReportOptions

local PLAIN_WORDS = {
  aliased = "This may not be the Hamiltonian that acted.",
  not_unitary = "The device did more than evolve under a Hamiltonian.",
  poor_fit = "The model does not describe these counts.",
  missing_term = "The device has a term that the model lacks.",
  not_converged = "The fit did not finish.",
  empty_circuit = "Some circuits have no counts.",
  cut_off = "The file may be incomplete.",
  mislabelled = "The labels may not mean what qhi takes them to.",
  shots_differ = "Some circuits lack their stated shots.",
  drift = "The device changed while it was measured.",
  unusual_effect = "An effect is too large to take at face value.",
  stray_point = "One circuit disagrees with all the others.",
  short_outcomes = "The outcomes may have lost digits.",
}

local MOST_RIVALS = 8

---@param share number
---@return string
local function percent(share)
  return text.format("%.2f%%", 100 * share)
end

---@param page qhi.Page
---@return string
function sections.notes(page)
  return table.concat(lists.map(page.fit.notes, function(note) return fill('<p class="note">{}</p>', note) end), "\n")
end

---@param page qhi.Page
---@param without_notes boolean?
---@return string
function sections.verdict(page, without_notes)
  local fit, target, parts = page.fit, page.options.target, {}
  for k, warning in ipairs(fit.warnings) do
    parts[k] = fill('<p class="warning"><b>{}</b> {}. <code>{}</code></p>', PLAIN_WORDS[warning.code] or "Warning.",
      warning.message:gsub("^%l", string.upper):gsub("^Qhi", "qhi"), warning.code)
  end
  parts[1] = parts[1] or '<p class="clear">No warnings.</p>'
  if target then
    local fidelity, sigma = Fit.fidelity(fit, target, { error = true })
    parts[#parts + 1] = fill("<p>The fitted unitary has fidelity <b>{}</b> to {}{}.</p>", text.format("%.6f", fidelity),
      type(target) == "string" and target or "the target",
      sigma and text.format(", with an error of %.2g", sigma) or "")
  end
  parts[#parts + 1] = fit.notes[1] and not without_notes and sections.notes(page) or nil
  return table.concat(parts, "\n")
end

---@param page qhi.Page
---@return string
local function rivals(page)
  local fit = page.fit
  local rows = lists.map(table.move(fit.rivals, 1, MOST_RIVALS, 1, {}),
    function(rival, k) return { k, summary.rival(fit, rival, page.factor) } end)
  if #rows == 0 then
    return ""
  end
  local noun = fit.protocol and "answer" or "Hamiltonian"
  return fill("<p>{} about as well{}.</p>",
    #rows == 1 and ("Another %s fits"):format(noun) or ("%d other %ss fit"):format(#fit.rivals, noun),
    #fit.rivals > #rows and ("; these are the first %d"):format(#rows) or "")
    .. markup.table(rows,
      { "rival", fit.protocol and "the parameters that differ" or ("the terms that differ, in %s"):format(page.unit) })
end

---@param page qhi.Page
---@return string
function sections.answer(page)
  local rows = answer.rows(page.fit)
  return (rows[1] and markup.table(rows, nil, "answer") or "<p>There are no parameters, and no decay was resolved.</p>")
    .. rivals(page)
end

---@param page qhi.Page
---@return string
function sections.terms(page)
  local fit, bars = page.fit, {}
  local given = fit.known and next(fit.known) and "<p>The known part of H is not shown.</p>" or ""
  if not next(fit.terms) then
    return "<p>No terms were fitted.</p>" .. given
  end
  local names, folded = summary.leading_terms(fit, page.factor)
  for k, name in ipairs(names) do
    local value, sigma = fit.terms[name] * page.factor,
      fit.errors and fit.errors[name] and fit.errors[name] * page.factor
    bars[k] = { name = name, value = value, error = sigma, shown = summary.concise(value, sigma) }
  end
  local caption = ("In %s, %s.%s"):format(page.unit, fit.errors and "with one-sigma errors" or "without errors",
    folded and " Not shown: " .. folded .. "." or "")
  return (#bars > 0 and charts.terms(bars, caption) or fill("<p>No term stands out: {}.</p>", folded))
    .. given .. rivals(page)
end

---@param page qhi.Page
---@return string?
function sections.matrix(page)
  if not page.fit.H then
    return nil
  end
  local parts, d = (page.fit.H * page.factor):totable(), page.fit.dimension
  local largest = math.max(charts.largest(parts.re), charts.largest(parts.im))
  local qubits = d & (d - 1) == 0 and math.tointeger(math.log(d, 2))
  local bits = qubits and core.cube_measure(qubits):outcomes(("Z"):rep(qubits))
  local function name_of(index) return bits and bits[index + 1] or tostring(index) end
  return charts.heat_map(parts.re, largest, name_of,
    ("Real part, in %s. Columns run as the rows do."):format(page.unit))
    .. charts.heat_map(parts.im, largest, name_of, "Imaginary part.")
end

---@param page qhi.Page
---@return string?
function sections.levels(page)
  local fit, levels, rows = page.fit, {}, {}
  for k, level in ipairs(fit.levels or {}) do
    local sigma = fit.spacing_errors and fit.spacing_errors[k - 1]
    levels[k] = level * page.factor
    rows[k] = { k - 1, levels[k],
      k > 1 and summary.concise(fit.spacings[k - 1] * page.factor, sigma and sigma * page.factor) or "" }
  end
  return fit.levels and charts.levels(levels, ("The %d levels, in %s."):format(#levels, page.unit))
    .. (#rows <= 16 and markup.table(rows, { "level", "value", "above the one before" }) or "")
end

---@param fit qhi.Fit
---@return string
local function readout_matrices(fit)
  return table.concat(lists.map(fit.noise.readout, function(A, site)
    if lists.find(fit.unread or {}, function(unread) return unread == site end) then
      return nil
    end
    local rows = lists.map(A,
      function(row, read) return lists.joined({ "read as " .. read - 1 }, lists.map(row, percent)) end)
    return markup.table(rows,
      lists.joined({ "site " .. site }, lists.map(A[1], function(_, level) return "level " .. level - 1 end)))
  end))
end

---@param page qhi.Page
---@return string?
function sections.noise(page)
  local fit, noise = page.fit, page.fit.noise
  if not noise then
    return nil
  end
  local matrices = ""
  local rows = lists.map(noise.readout, function(_, q) return lists.joined({ q }, summary.misread_chances(fit, q)) end)
  if lists.find(noise.readout, function(A) return #A > 2 end) then
    rows, matrices = {}, readout_matrices(fit)
  end
  for _, q in ipairs(#rows > 0 and fit.unread or {}) do
    rows[q] = { q, "not read", "not read" }
  end
  local found = lists.map(lists.joined(summary.effects(fit, page.options.hz), signal_summary.lines(fit)),
    function(said) return fill("<li>{}</li>", said) end)
  if signal_summary.replaces_readout(fit) then
    rows, matrices = {}, ""
  end
  local plain = table.concat(summary.plain_noise(fit, page.options.hz), ", ")
  return (found[1] and "<ul>" .. table.concat(found) .. "</ul>" or "")
    .. fill("<p>{}{}</p>", plain ~= "" and ("Uniform noise: %s. "):format(plain) or "",
      #rows - #(fit.unread or {}) == 1 and "Where one qubit is read, depolarizing looks like readout error." or "")
    .. (#rows > 0 and markup.table(rows, { "qubit", "0 read as 1", "1 read as 0" }) or matrices)
end

---@param page qhi.Page
---@return string?
function sections.fit_test(page)
  local test, rows, show = page.fit.goodness, {}, figures.of(page.fit, page.options.hz)
  local columns = page.fit.protocol and page.fit.protocol.columns
  local names = columns and text.sorted_keys(columns) or { "time" }
  for k, circuit in ipairs(test and test.widened > 1 and test.worst or {}) do
    rows[k] = lists.joined({ circuit.probe, circuit.setting }, lists.map(names, function(name)
      if not columns then
        return show.time(circuit.time)
      end
      return circuit[name] and figures.cell(circuit[name], columns[name]) or ""
    end), { text.format("%.1f", circuit.nsigma or 0) })
  end
  local parts = lists.map(test and test.parts or {}, function(part)
    return { part.name, summary.fit_test(part --[[@as qhi.Goodness]]), text.format("%.1f", part.disagreement) }
  end)
  local subject, noise = "The counts", "shot noise"
  if page.fit.signals then
    subject, noise = "The readings", "their noise"
  end
  return test and fill("<p>{} Test: {}.</p>",
    test.widened > 1
      and ("%s stray further from the fit than %s explains. These circuits fit worst."):format(subject, noise)
      or test.dof > 0 and ("%s stray from the fit no further than %s explains."):format(subject, noise) or "",
      summary.fit_test(test, page.fit))
    .. (#rows > 0 and markup.table(rows, lists.joined({ "probe", "setting" }, names, { "sigmas" })) or "")
    .. (parts[1] and markup.table(parts, { "data set", "its own test", "disagreement with the others, in sigmas" })
      or "")
end

---@param page qhi.Page
---@return string?
function sections.channel(page)
  local found = page.counts and page.counts.dimension <= 8
    and failure.attempt(channel, page.counts, { time = page.fit.time })
  return found and require("qhi.results.report.channel").section(found, page.options.target) or nil
end

---@param page qhi.Page
---@return string
function sections.provenance(page)
  local rows, given = { { "qhi", version }, { "method", page.fit.method } }, {}
  for _, options in ipairs { page.fit.options, page.options.made_with or {} } do
    for key, value in pairs(options) do
      given[tostring(key)] = key ~= "method" and (type(value) == "number" and text.number(value) or tostring(value))
        or nil
    end
  end
  for _, key in ipairs(text.sorted_keys(given)) do
    rows[#rows + 1] = { key, given[key] }
  end
  rows[#rows + 1] = page.counts and { "circuits", tostring(#page.counts) }
  return markup.table(rows)
end

return sections
