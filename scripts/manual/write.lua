-- Writes the sample files of the recipes, by the plain twin of the specs, and their pictures, cut from qhi's reports.
-- Run it from the project's folder, as `make pictures` does. Arguments, if any, name the samples to write.
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local samples = require "scripts.manual.samples"
local text = require "qhi.base.text"
local twin = require "spec.protocol_twin"

local MARGIN, CAPTION, MOST_WIDTH = 8, 20, 880

---@param path string
---@param content string
local function write(path, content)
  local file <close> = assert(io.open(path, "wb"))
  assert(file:write(content))
end

---@return number
local function gaussian()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(2 * math.pi * math.random())
end

---@param sample qhi.Sample
---@param rows table[]
---@param chances table<string, number>[]
---@return string[] headings
---@return any[][] cells of each row
local function results_of(sample, rows, chances)
  local iq = sample.iq
  if iq then
    return { "I (mV)", "Q (mV)" }, lists.map(chances, function(chance)
      return lists.map(iq.zero, function(zero, k)
        return ("%.4f"):format(zero + chance["1"] * (iq.one[k] - zero) + iq.noise * gaussian())
      end)
    end)
  end
  local outcomes = text.sorted_keys(chances[1])
  return outcomes, lists.map(twin.sample(rows, chances, sample.shots), function(row)
    return lists.map(outcomes, function(outcome) return row.counts[outcome] end)
  end)
end

---@param sample qhi.Sample
---@return string csv
local function table_of(sample)
  local script = twin.load("lua/qhi/protocol/library/" .. sample.protocol .. ".lua")
  local written = twin.grid(table.unpack(lists.map(sample.sweeps, function(one) return { one.name, one.values } end)))
  local rows = lists.map(written, function(cells)
    local row = lists.merged(sample.set or {}, cells)
    for _, sweep in ipairs(sample.sweeps) do
      row[sweep.name] = sweep.scale and cells[sweep.name] * sweep.scale or cells[sweep.name]
    end
    return row
  end)
  math.randomseed(1)
  local headings, results = results_of(sample, rows, twin.chances(script, sample.truth, rows, sample.device))
  local lines = { lists.joined(lists.map(sample.sweeps, function(sweep) return sweep.heading end), headings) }
  for k, cells in ipairs(written) do
    lines[k + 1] = lists.joined(lists.map(sample.sweeps, function(sweep) return cells[sweep.name] end), results[k])
  end
  return table.concat(lists.map(lines, function(cells) return table.concat(cells, ",") .. "\n" end))
end

---The first figures of a report, as many as fit side by side, with their captions and the report's styles.
---@param html string
---@return string svg
local function picture_of(html)
  local parts, width, height = {}, MARGIN, 0
  for w, h, drawing, caption in html:gmatch '<svg viewBox="0 0 (%d+) (%d+)".->(.-)</svg><figcaption>(.-)<' do
    if width + tonumber(w) > MOST_WIDTH then
      break
    end
    parts[#parts + 1] = ('<g transform="translate(%d %d)">%s\n<text x="%d" y="%d" text-anchor="middle">%s</text></g>')
      :format(width, MARGIN, drawing, w // 2, h + CAPTION // 2, caption)
    width, height = width + w + MARGIN, math.max(height, h + CAPTION + MARGIN)
  end
  local style = html:match "\nsvg { width: 100%%; } (.-)</style>"
  return ('<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %d %d">\n<style>%s</style>\n')
    :format(width, height, width, height, style)
    .. '<rect width="100%" height="100%" fill="#fff"/>\n' .. table.concat(parts, "\n") .. "\n</svg>\n"
end

local names = { ... }
for _, sample in ipairs(samples) do
  if #names == 0 or lists.find(names, function(name) return name == sample.file end) then
    local path = "scripts/sample/" .. sample.file .. ".csv"
    write(path, table_of(sample))
    local counts = assert(qhi.load(path, { protocol = sample.protocol, set = sample.set }))
    local fit = assert(qhi.identify(counts))
    write("docs/pictures/" .. sample.file .. ".svg", picture_of(qhi.report(fit)))
  end
end
local tomography = assert(qhi.load "scripts/sample/counts.csv")
write("docs/pictures/tomography.svg", picture_of(qhi.report(assert(qhi.identify(tomography)))))
