-- HTML and SVG as strings. Everything that a user wrote passes through `escape`.
local text = require "qhi.base.text"

local markup = {}

local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

-- The sequences of UTF-8 (RFC 3629) for the characters that XML allows, which U+FFFE and U+FFFF are not.
-- A host need not have Lua's utf8 library.
local SEQUENCES = { "^[\xc2-\xdf].$", "^\xe0[\xa0-\xbf].$", "^[\xe1-\xec\xee]..$", "^\xed[\x80-\x9f].$",
  "^\xef[\x80-\xbe].$", "^\xef\xbf[\x80-\xbd]$", "^\xf0[\x90-\xbf]..$", "^[\xf1-\xf3]...$", "^\xf4[\x80-\x8f]..$" }

---@param sequence string a byte above 127, with the continuation bytes after it
---@return string
local function character(sequence)
  for _, pattern in ipairs(SEQUENCES) do
    if sequence:find(pattern) then
      return sequence
    end
  end
  return "?"
end

---As it may stand between two tags.
---@param source string
---@return string
function markup.text(source)
  return (source:gsub("[\x80-\xff][\x80-\xbf]*", character):gsub("[\0-\31\127]", " "):gsub("[&<>]", ENTITIES))
end

---As it may stand in an attribute too.
---@param value any
---@return string
function markup.escape(value)
  if type(value) == "number" then
    return text.format("%.6g", value)
  end
  return (markup.text(tostring(value)):gsub("[\"']", ENTITIES))
end

---Replaces each {} by the next value, escaped.
---@param template string
---@param ... any
---@return string
function markup.fill(template, ...)
  local values, used = { ... }, 0
  return (template:gsub("{}", function()
    used = used + 1
    return markup.escape(values[used])
  end))
end

---@param rows any[][]
---@param header string[]?
---@param class string?
---@return string
function markup.table(rows, header, class)
  local lines = { header and markup.fill("<tr>" .. ("<th>{}</th>"):rep(#header) .. "</tr>", table.unpack(header)) }
  for _, row in ipairs(rows) do
    lines[#lines + 1] = markup.fill("<tr>" .. ("<td>{}</td>"):rep(#row) .. "</tr>", table.unpack(row))
  end
  return (class and markup.fill('<table class="{}">', class) or "<table>") .. table.concat(lines, "\n") .. "</table>"
end

---@param width number
---@param height number
---@param parts string[]
---@param caption string
---@return string
function markup.figure(width, height, parts, caption)
  return markup.fill('<figure style="width:{}px"><svg viewBox="0 0 {} {}" role="img" aria-label="{}">',
    width, width, height, caption)
    .. table.concat(parts, "\n") .. markup.fill("</svg><figcaption>{}</figcaption></figure>", caption)
end

---@param x number
---@param y number
---@param anchor "start"|"middle"|"end"
---@param content any
---@return string
function markup.label(x, y, anchor, content)
  return markup.fill('<text x="{}" y="{}" text-anchor="{}">{}</text>', x, y, anchor, content)
end

---@param class string
---@param ... number x1, y1, x2, y2
---@return string
function markup.line(class, ...)
  return markup.fill('<line class="{}" x1="{}" y1="{}" x2="{}" y2="{}"/>', class, ...)
end

return markup
