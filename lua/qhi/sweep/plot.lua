-- Means with error bars as SVG, through gnuplot.
local checksums = require "qhi.base.checksums"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local markup = require "qhi.results.report.markup"
local text = require "qhi.base.text"

local plot = {}

---@alias qhi.Curve { title: string, points: { x: number, mean: number, error: number? }[] }

local COLOURS = { "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000" }

---No label is wider than the plot.
local MOST_LETTERS = 120

-- How the plots of version 0.1.0 begin, which have no checksum.
local OLD_OPENING = '^<%?xml [^>]*>\n.-<svg%s+width="760" height="500"%s[^>]*>%s*<title>Gnuplot</title>'

---@alias qhi.PlotLabels { title: string, x_label: string, y_label: string, log_x: boolean, log_y: boolean }

---Gnuplot would read a user's text as commands and escapes, and copy some of it into the SVG as markup. So it is given
---a placeholder of the same width, and the text is put in afterwards.
---@param curves qhi.Curve[]
---@param options qhi.PlotLabels
---@return string script
---@return table<string, string> labels as SVG, by placeholder
local function script_of(curves, options)
  local labels, count = {}, 0
  local function literal(label)
    count = count + 1
    local letters = math.min(MOST_LETTERS, #label:gsub("[\128-\191]", ""))
    local placeholder = "Q" .. count .. ("x"):rep(letters - #("Q" .. count))
    labels[placeholder] = markup.text(label)
    return label == "" and '""' or '"' .. placeholder .. '"'
  end
  local lines = {
    "set terminal svg size 760,500 noenhanced font 'sans-serif,13' background 'white'",
    "set encoding utf8", "set grid lc rgb '#dddddd'", "set key below", "set offsets graph 0.04, graph 0.04, 0, 0",
    "set title " .. literal(options.title), "set xlabel " .. literal(options.x_label),
    "set ylabel " .. literal(options.y_label),
    options.log_x and "set logscale x" or "", options.log_y and "set logscale y" or "", "set format xy '%g'",
  }
  local drawn = {}
  for k, curve in ipairs(curves) do
    lines[#lines + 1] = ("$curve%d << END"):format(k)
    for _, point in ipairs(curve.points) do
      lines[#lines + 1] =
        ("%s %s %s"):format(text.number(point.x), text.number(point.mean), text.number(point.error or 0))
    end
    lines[#lines + 1] = "END"
    drawn[k] = ("$curve%d with yerrorlines lw 1.5 pt %d ps 0.6 lc rgb '%s' title %s")
      :format(k, 5 + 2 * ((k - 1) % 5), COLOURS[(k - 1) % #COLOURS + 1], literal(curve.title))
  end
  return table.concat(lines, "\n") .. "\nplot " .. table.concat(drawn, ", ") .. "\n", labels
end

---The script lies in a file that has no name, so a killed run leaves nothing behind.
---@param script string
---@param path string for messages
---@return string svg
local function run_gnuplot(script, path)
  local scratch <close> = io.tmpfile()
  if not (scratch and scratch:write(script) and scratch:flush() and scratch:seek "set") then
    failure.raise("io", path .. ": not drawn, because no temporary file could be written")
  end
  local pipe = assert(io.popen(("gnuplot --default-settings /dev/fd/%d 2>/dev/null")
    :format(core.file_descriptor(scratch --[[@as file*]]))))
  local svg = pipe:read "a"
  local drawn, _, status = pipe:close()
  if not drawn then
    failure.raise("io", path
      .. (status == 127 and ": not drawn, because gnuplot is not installed" or ": gnuplot could not draw this"))
  end
  return svg
end

---@param path string
---@param curves qhi.Curve[]
---@param options qhi.PlotLabels
---@return true
function plot.draw(path, curves, options)
  files.check_path(path)
  local script, labels = script_of(curves, options)
  local svg = run_gnuplot(script, path):gsub("%f[^>]Q%d+x*%f[<]", labels)
  return files.write(path, checksums.sign(svg))
end

---@param path string
---@return boolean whether nothing is there but a plot as qhi drew it
function plot.may_replace(path)
  local status = core.file_status(path)
  if not status or status.size == 0 then
    return true
  end
  local svg = failure.attempt(files.read, path) or ""
  local holds = checksums.holds(svg)
  return holds or holds == nil and svg:find(OLD_OPENING) ~= nil and svg:find 'font%-size="13%.00"' ~= nil
end

return plot
