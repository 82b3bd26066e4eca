-- How qhi knows a file for its own and unedited, so that it may replace it. A page carries its checksum in a comment.
-- For files with no room for one, the folder that qhi fills has a list of the checksums of what it wrote.
local core = require "qhi.core"
local files = require "qhi.base.files"

local checksums = {}

local OPENING, CLOSING = "<!-- Written by qhi, which may replace it until it is edited. Checksum ", " -->\n"

---@param content string
---@return string
function checksums.of(content)
  return ("%016x"):format(core.checksum(content))
end

---HTML or SVG with its checksum, after the first line that ends in a tag, not counting a declaration.
---@param page string
---@return string
function checksums.sign(page)
  local _, stop = page:find("[^?]>\n", (page:find "<[hs]") or 1)
  stop = stop or #page
  return page:sub(1, stop) .. OPENING .. checksums.of(page) .. CLOSING .. page:sub(stop + 1)
end

---@param page string
---@return boolean? holds nil if the page has no checksum
function checksums.holds(page)
  local first, last = page:find(OPENING, 1, true)
  if not first then
    return nil
  end
  local sum, rest = page:match("^(%x*) %-%->\n()", last + 1)
  return sum ~= nil and sum == checksums.of(page:sub(1, first - 1) .. page:sub(rest))
end

---@param path string of a list
---@return table<string, true>? listed nil if there is no such list
function checksums.read_list(path)
  if not files.exists(path) then
    return nil
  end
  local listed = {}
  for sum in (files.read(path) --[[@as string]]):gmatch "%x+" do
    listed[sum] = true
  end
  return listed
end

---Call this before writing the files, so that a crash leaves none that is not listed.
---@param path string of a list
---@param sums string[]
function checksums.add_to_list(path, sums)
  local listed, new = checksums.read_list(path) or {}, {}
  for _, sum in ipairs(sums) do
    if not listed[sum] then
      new[#new + 1] = "\n" .. sum
    end
  end
  local file <close> = files.open_to_append(path)
  files.put(file, table.concat(new), path)
end

return checksums
