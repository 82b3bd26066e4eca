-- A fit as one self-contained HTML page, with no script and nothing to fetch.
local check = require "qhi.base.check"
local checksums = require "qhi.base.checksums"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local summary = require "qhi.results.summary"

local STYLE = [[
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; }
body { max-width: 880px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.1em; margin-top: 1.8em; border-bottom: 1px solid #d8dde4; }
figure, table { display: inline-block; vertical-align: top; margin: 0.4em 14px 0.4em 0; max-width: 100%; }
figcaption, .note { color: #586270; font-size: 0.9em; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: 0.15em 1.6em 0.15em 0; overflow-wrap: anywhere; }
th { color: #586270; font-weight: 500; }
.warning, .clear { padding: 0.6em 0.9em; border-left: 4px solid #c8500f; background: #fdf1e8; overflow-wrap: anywhere; }
table.answer { display: table; font-size: 1.2em; margin: 0.8em 0; } .answer td:nth-child(2) { font-weight: 600; }
.answer td:nth-child(3) { color: #586270; font-size: 0.75em; }
.clear { border-color: #1b8a5a; background: #eaf7f0; }
svg { width: 100%; } svg text { font: 12px monospace; fill: #1c2430; } svg text.light { fill: #fff; }
svg rect { shape-rendering: crispEdges; } .bar { fill: #8db8e0; } circle { fill: #1464b4; } .faint { opacity: 0.45; }
.grid { stroke: #e4e8ed; } .axis { stroke: #1c2430; } .level { stroke: #1464b4; stroke-width: 1.5; }
]]

---@class qhi.ReportOptions
---@field counts qhi.Counts? adds measured against predicted, and up to 3 qubits the general channel
---@field target qhi.Target?
---@field title string?
---@field hz boolean? the time is in seconds: show H / 2 pi in hertz
---@field made_with table<string, qhi.Scalar>? listed beside the fit's own options

---@param title string
---@param headline string
---@param body string
---@return string html
local function document(title, headline, body)
  local markup = require "qhi.results.report.markup"
  return checksums.sign(table.concat({
    '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    markup.fill("<title>{}</title>", title), "<style>", STYLE, "</style></head><body>",
    markup.fill('<h1>{}</h1>\n<p class="note">{}.</p>', title, headline), body, "</body></html>\n",
  }, "\n"))
end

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
  local parts = { page.fit.protocol and sections.answer(page) or sections.terms(page), sections.verdict(page) }
  for _, section in ipairs {
    { "The fit", panels and require "qhi.results.report.curves"(panels) }, { "Noise found", sections.noise(page) },
    { "Fit test", sections.fit_test(page) }, { "How this was made", sections.provenance(page) },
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
