-- A fit as one self-contained HTML page, with no script and nothing to fetch.
local check = require "qhi.base.check"
local document = require "qhi.results.report.document"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local summary = require "qhi.results.summary"

---@class qhi.ReportOptions
---@field counts qhi.Counts? adds measured against predicted, and up to 3 qubits the general channel
---@field target qhi.Target?
---@field title string?
---@field hz boolean? the time is in seconds: show H / 2 pi in hertz
---@field made_with table<string, qhi.Scalar>? listed beside the fit's own options

---The counts that are given are drawn if their script is at hand, and otherwise those that were fitted.
---@param fit qhi.Fit
---@param given any
---@return qhi.StoredPanel[]?
local function panels_of(fit, given)
  local curves, data = require "qhi.results.curves", check.class(given) == "table" and given or { given }
  for _, counts in ipairs(data) do
    check.is(counts, "qhi.report: counts", "qhi.counts")
  end
  local lacks_script = lists.find(data,
    function(counts) return not rows.is(counts) or fit.protocol and not counts.protocol end)
  return data[1] and not lacks_script and curves.compute(fit, data) or curves.of(fit)
end

---The answer, and then its pictures.
---@param page qhi.Page
---@param panels qhi.StoredPanel[]?
---@return string html
local function page_with_columns(page, panels)
  local sections = require "qhi.results.report.sections"
  local parts = { page.fit.protocol and sections.answer(page) or sections.terms(page), sections.verdict(page, true) }
  for _, section in ipairs {
    { "Drift", page.fit.drift and require "qhi.results.report.drift"(page) },
    { "The fit", panels and require "qhi.results.report.curves"(panels) }, { "Noise found", sections.noise(page) },
    { "Fit test", sections.fit_test(page) }, { "Notes", page.fit.notes[1] and sections.notes(page) },
    { "How this was made", sections.provenance(page) },
  } do
    parts[#parts + 1] = section[2] and ("<h2>%s</h2>\n%s"):format(section[1], section[2]) or nil
  end
  return table.concat(parts, "\n")
end

---@param fit qhi.Fit|qhi.Channel
---@param options qhi.ReportOptions?
---@return string html
local function report(fit, options)
  options = check.options(options, "qhi.report", { "counts", "target", "title", "hz", "made_with" })
  check.optional(options.made_with, "qhi.report: made_with", "table")
  check.optional(options.title, "qhi.report: title", "string")
  if check.class(fit) == "qhi.channel" then
    return document(options.title or "Process tomography", require("qhi.results.report.channel").page(fit, options))
  end
  local sections = require "qhi.results.report.sections"
  local page = { fit = check.is(fit, "qhi.report: fit", "qhi.fit"), options = options }
  page.factor, page.unit = summary.unit(fit, options.hz)
  if fit.protocol or rows.is(options.counts) or require("qhi.results.curves").of(fit) then
    return document(options.title or "Hamiltonian identification", summary.headline(fit, options.hz),
      page_with_columns(page, panels_of(fit, options.counts)))
  end
  page.counts = fit.chip and check.class(options.counts) == "qhi.chip_counts" and options.counts
    or check.optional(options.counts, "qhi.report: counts", "qhi.counts")
  local size = fit.chip and "qubits" or "dimension"
  check.integer((page.counts or fit)[size], ("qhi.report: the %s of the counts"):format(size), fit[size], fit[size])
  local parts = { sections.verdict(page) }
  local function add(heading, html)
    parts[#parts + 1] = html and ("<h2>%s</h2>\n%s"):format(heading, html)
  end
  if fit.chip then
    require "qhi.results.report.chip"(page, add)
  else
    add("Drift", fit.drift and require "qhi.results.report.drift"(page))
    add("The scan", page.counts and require "qhi.results.report.scan"(page))
    add("Terms", sections.terms(page))
    add("Noise found", sections.noise(page))
    add("The matrix H", sections.matrix(page))
    add("Levels", sections.levels(page))
    add("Measured against predicted", page.counts
      and require "qhi.results.report.agreement"(fit, page.counts, options.hz))
    add("Fit test", sections.fit_test(page))
    add("What the device did", sections.channel(page))
  end
  add("How this was made", sections.provenance(page))
  return document(options.title or "Hamiltonian identification", summary.headline(fit, options.hz),
    table.concat(parts, "\n"))
end

return report
