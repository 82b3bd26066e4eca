-- The chip as maps: its qubits and edges coloured by each term, by lifetime, by readout error and by misfit.
local chip_summary = require "qhi.results.chip_summary"
local fit_test = require "qhi.likelihood.model.fit_test"
local layout = require "qhi.results.report.chip_layout"
local lists = require "qhi.base.lists"
local markup = require "qhi.results.report.markup"
local summary = require "qhi.results.summary"
local terms = require "qhi.results.chip_terms"
local text = require "qhi.base.text"

local fill = markup.fill

local HALF_WIDTH, FULL_WIDTH, LONGEST_EDGE, MARGIN, LEGEND, SWATCHES = 420, 860, 44, 14, 40, 40

---A qubit's number fits inside it from this length of an edge on.
local NUMBERED_EDGE = 26

local MOST_MAPS = 16
local PALE, BLUE, RED, BLANK = { 238, 238, 232 }, { 12, 74, 150 }, { 186, 48, 14 }, "#c9ced6"

---@class qhi.Canvas
---@field spots qhi.Spot[] in pixels
---@field edges qhi.Edges
---@field width number
---@field height number
---@field edge number pixels

---@class qhi.ColourScale
---@field least number
---@field most number
---@field hue integer[]? of the largest value; absent if the scale runs from blue through 0 to red

---@param fit qhi.Fit
---@param width number
---@param spots qhi.Spot[]
---@param size qhi.Spot
---@return qhi.Canvas
local function canvas_of(fit, width, spots, size)
  local edge = math.min(LONGEST_EDGE, (width - 2 * MARGIN) / math.max(size.x, 1))
  local left = (width - edge * size.x) / 2
  local function round(pixels) return math.floor(10 * pixels + 0.5) / 10 end
  return {
    edges = fit.chip.edges, width = width, height = round(edge * size.y + 2 * MARGIN), edge = edge,
    spots = lists.map(spots, function(spot)
      return { x = round(left + edge * spot.x), y = round(MARGIN + edge * spot.y) }
    end),
  }
end

---@param scale qhi.ColourScale
---@param value number
---@return string colour
---@return boolean dark
local function colour(scale, value)
  local share = scale.hue and (value - scale.least) / math.max(scale.most - scale.least, 1e-300) or value / scale.most
  local hue = scale.hue or share < 0 and BLUE or RED
  share = math.max(0, math.min(1, scale.hue and share or math.abs(share)))
  return ("#%02x%02x%02x"):format(table.unpack(lists.map(PALE, function(pale, k)
    return math.floor(pale + share * (hue[k] - pale) + 0.5)
  end))), share > 0.55
end

---@param marks qhi.PlacedTerm[]
---@param hue integer[]
---@return qhi.ColourScale
local function scale_of(marks, hue)
  local lowest, _, highest = terms.extremes(marks, function(mark) return mark.value end)
  if lowest.value < 0 and highest.value > 0 and hue == BLUE then
    local most = math.max(-lowest.value, highest.value)
    return { least = -most, most = most }
  end
  return { least = lowest.value, most = highest.value, hue = hue }
end

---@param canvas qhi.Canvas
---@param pair integer[]
---@param paint string
---@param width number
---@param title string?
---@return string
local function stroke(canvas, pair, paint, width, title)
  local a, b = canvas.spots[pair[1]], canvas.spots[pair[2]]
  return fill('<path d="M{} {}L{} {}" stroke="{}" stroke-width="{}"', a.x, a.y, b.x, b.y, paint, math.ceil(width))
    .. (title and fill("><title>{}</title></path>", title) or "/>")
end

---@param canvas qhi.Canvas
---@param scale qhi.ColourScale
---@param parts string[]
local function add_legend(canvas, scale, parts)
  local left, top = canvas.width / 2 - 2 * SWATCHES, canvas.height + 8
  for k = 0, SWATCHES - 1 do
    parts[#parts + 1] = fill('<rect x="{}" y="{}" width="4" height="10" fill="{}"/>', left + 4 * k, top,
      (colour(scale, scale.least + (scale.most - scale.least) * k / (SWATCHES - 1))))
  end
  parts[#parts + 1] = markup.label(left - 6, top + 9, "end", text.format("%.3g", scale.least))
  parts[#parts + 1] = markup.label(left + 4 * SWATCHES + 6, top + 9, "start", text.format("%.3g", scale.most))
end

---@param canvas qhi.Canvas
---@param marks qhi.PlacedTerm[] on one qubit or two
---@param scale qhi.ColourScale
---@param caption string
---@param over string[]? drawn between the edges and the qubits
---@return string
local function map(canvas, marks, scale, caption, over)
  local parts = lists.map(canvas.edges, function(edge) return stroke(canvas, edge, BLANK, 1) end)
  local on_qubit = {}
  local function title_of(mark) return mark.name .. ": " .. summary.concise(mark.value, mark.error) end
  for _, mark in ipairs(marks) do
    if #mark.qubits == 1 then
      on_qubit[mark.qubits[1]] = mark
    else
      parts[#parts + 1] = stroke(canvas, mark.qubits, colour(scale, mark.value), 0.3 * canvas.edge, title_of(mark))
    end
  end
  parts = lists.joined(parts, over or {})
  local numbered = canvas.edge >= NUMBERED_EDGE
  local radius = math.ceil(canvas.edge * ((next(on_qubit) or numbered) and 3.1 or 1.6)) / 10
  for q, spot in ipairs(canvas.spots) do
    local paint, dark = "#fff", false
    if on_qubit[q] then
      paint, dark = colour(scale, on_qubit[q].value)
    end
    parts[#parts + 1] = fill('<g><title>{}</title><circle cx="{}" cy="{}" r="{}" style="fill:{}" stroke="#9aa3ae" '
      .. 'stroke-width="0.6"/>', on_qubit[q] and title_of(on_qubit[q]) or "qubit " .. q, spot.x, spot.y, radius, paint)
      .. (numbered and fill('<text x="{}" y="{}" text-anchor="middle" style="font-size:8px;fill:{}">{}</text>', spot.x,
        spot.y + 3, dark and "#fff" or "#1c2430", q) or "") .. "</g>"
  end
  add_legend(canvas, scale, parts)
  return markup.figure(canvas.width, canvas.height + LEGEND - MARGIN, parts, caption)
end

---@param marks qhi.PlacedTerm[]
---@param factor number
---@return qhi.PlacedTerm[]
local function scaled(marks, factor)
  return lists.map(marks, function(mark)
    return lists.merged(mark, { value = mark.value * factor, error = mark.error and mark.error * factor })
  end)
end

---@param page qhi.Page
---@param canvas qhi.Canvas
---@return string
local function term_maps(page, canvas)
  local parts = {}
  for _, group in ipairs(terms.groups(page.fit)) do
    if group.pattern and #group.terms[1].qubits <= 2 and #parts < MOST_MAPS then
      local marks = scaled(group.terms, page.factor)
      parts[#parts + 1] = map(canvas, marks, scale_of(marks, BLUE), ("%s, in %s."):format(group.pattern, page.unit))
    end
  end
  return table.concat(parts, "\n")
end

---@param fit qhi.Fit
---@param canvas qhi.Canvas
---@return string
local function qubit_maps(fit, canvas)
  local found, in_unit = terms.of_qubits(fit), fit.unit and ", in " .. fit.unit or ""
  return table.concat(lists.map({
    { found.t1, 1, BLUE, "T1" .. in_unit .. ". White where it is too long to see." },
    { found.t2, 1, BLUE, "T2" .. in_unit .. ". White where it is too long to see." },
    { found.zero, 100, RED, "Zeros that are misread, in percent." },
    { found.one, 100, RED, "Ones that are misread, in percent." },
  }, function(one)
    local marks = scaled(one[1], one[2])
    return marks[1] and map(canvas, marks, scale_of(marks, one[3]), one[4])
  end), "\n")
end

---@param fit qhi.Fit
---@param canvas qhi.Canvas
---@return string
local function misfit_map(fit, canvas)
  local chip = fit.chip
  local marks = lists.joined(
    lists.map(chip.qubit_misfit, function(value, q) return { name = "qubit " .. q, value = value, qubits = { q } } end),
    lists.map(chip.edge_misfit, function(value, k)
      return { name = "edge " .. table.concat(chip.edges[k], "-"), value = value, qubits = chip.edges[k] }
    end))
  local strays = lists.map(chip.missing, function(term)
    local _, pair = terms.pattern_of(term.name, fit.qubits)
    local a, b = canvas.spots[pair and pair[1]], canvas.spots[pair and pair[2]]
    return b and fill('<path d="M{} {}Q{} {} {} {}" fill="none" stroke="#1c2430" stroke-width="2" '
      .. 'stroke-dasharray="4 2"><title>{}</title></path>',
      a.x, a.y, (a.x + b.x + b.y - a.y) / 2, (a.y + b.y + a.x - b.x) / 2, b.x, b.y, term.name)
  end)
  local threshold = fit_test.threshold(#marks)
  return map(canvas, marks, { least = 0, most = 2 * threshold, hue = RED },
    text.format("Misfit of each qubit and edge, in sigmas. Shot noise alone stays below %.1f.", threshold)
    .. (strays[1] and " A dashed arc is a missing term." or ""), strays)
end

---@param page qhi.Page
---@param add fun(heading: string, html: string?)
local function add_chip(page, add)
  local fit, hz = page.fit, page.options.hz
  local spots, size = layout(fit.chip.edges, fit.qubits)
  local small, large = canvas_of(fit, HALF_WIDTH, spots, size), canvas_of(fit, FULL_WIDTH, spots, size)
  local rows, header = chip_summary.term_rows(fit, hz)
  local facts = summary.facts(fit, { hz = hz })
  add("The chip", misfit_map(fit, large) .. markup.table(facts))
  add("Terms", rows[1] and fill('<p class="note">In {}, with one-sigma errors. Point at a qubit or an edge for its '
    .. "value.</p>", page.unit) .. "<div>" .. markup.table(rows, header) .. "</div>" .. term_maps(page, small))
  add("Qubits", qubit_maps(fit, small))
end

return add_chip
