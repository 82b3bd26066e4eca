-- The frame of every page: its style, its title and its checksum.
local checksums = require "qhi.base.checksums"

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
table.wide { display: block; overflow-x: auto; font-size: 0.9em; white-space: nowrap; }
.clear { border-color: #1b8a5a; background: #eaf7f0; }
svg { width: 100%; } svg text { font: 12px monospace; fill: #1c2430; } svg text.light { fill: #fff; }
svg rect { shape-rendering: crispEdges; } .bar { fill: #8db8e0; } circle { fill: #1464b4; } .faint { opacity: 0.45; }
.grid { stroke: #e4e8ed; } .axis { stroke: #1c2430; } .level { stroke: #1464b4; stroke-width: 1.5; }
circle.doubted { fill: #fff; stroke: #c8500f; stroke-width: 1.5; } .mean { stroke: #586270; stroke-dasharray: 4 4; }
]]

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

return document
