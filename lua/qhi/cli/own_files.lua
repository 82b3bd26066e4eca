-- Tells a file that qhi wrote, and can write again, from one that someone else wrote or has edited since.
local checksums = require "qhi.base.checksums"
local core = require "qhi.core"
local save = require "qhi.formats.save"
local text = require "qhi.base.text"

local own_files = {}

local HEAD_BYTES = 256

local PAGE_OPENING = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
local TERMS_HEADER = "name,kind,qubits,value,error\n"
local KINDS_OF_ROW = " term parameter derived lifetime readout effect "

-- The pages of version 0.1.0 have no checksum, and are known by all their parts.
local OLD_PAGE = {
  style = "</title>\n<style>\nbody { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; }\n",
  ending = "\n<h2>How this was made</h2>\n<table><tr><td>qhi</td><td>0%.1%.0</td></tr>"
    .. ".*</table>\n</body></html>\n$",
  tags = " b body circle code div figcaption figure g h1 h2 head html li line meta p path rect style svg table td text"
    .. " th title tr ul ",
  headings = "|The scan|Terms|Noise found|The matrix H|Levels|Measured against predicted|Fit test|What the device did"
    .. "|How this was made|The chip|Qubits|Figures|Transfer matrix|Against the target|",
  paragraphs = { "^The fitted unitary has", " about as well", "^The known part of H", "^No terms? ", "^Depolarizing: ",
    " Test: ", "^Not drawn: " },
}

---@param paragraph string
---@return boolean
local function is_old_paragraph(paragraph)
  for _, pattern in ipairs(OLD_PAGE.paragraphs) do
    if paragraph:find(pattern) then
      return true
    end
  end
  return false
end

---@param page string
---@return boolean
local function is_old_page(page)
  for tag, inside in page:gmatch "<(%a%w*)(>?[^<]*)" do
    if not OLD_PAGE.tags:find(" " .. tag .. " ", 1, true)
      or tag == "h2" and not OLD_PAGE.headings:find("|" .. inside:sub(2) .. "|", 1, true)
      or tag == "p" and inside:find "^>" and not is_old_paragraph(inside:sub(2)) then
      return false
    end
  end
  return page:find(OLD_PAGE.style, 1, true) ~= nil and page:find(OLD_PAGE.ending) ~= nil
end

---Rows that were added, or gathered from several fits, show by their shape or by naming a term twice.
---@param rows string
---@return boolean
local function are_terms(rows)
  local seen = {}
  for row in rows:gmatch "[^\n]+" do
    local name, kind, on, value, sigma = row:gsub('"[^"]*"', "quoted"):match "^([^,]+),([^,]+),([^,]*),([^,]+),([^,]*)$"
    if not (name and text.parse(value) and (sigma == "" or text.parse(sigma))) then
      return false
    end
    local key, is_known = name .. "," .. on, kind:find "^[IXYZ+]+$" or KINDS_OF_ROW:find(" " .. kind .. " ", 1, true)
    if not is_known or seen[key] and kind ~= "effect" then
      return false
    end
    seen[key] = true
  end
  return true
end

---@param path string
---@param file file* at its start
---@return boolean
local function is_blank_plan(path, file)
  if save.state_of_plan(path) ~= "blank" then
    return false
  end
  for line in file:lines() do
    if line:find '^"?#' and not line:find '^"?# qhi ' then
      return false
    end
  end
  return true
end

---A stamp is lost in a copy, and not every file system keeps one, so the content counts too.
---@param path string of a plain file that is not empty
---@return boolean
function own_files.is_own(path)
  local is_stamped = core.is_stamped(path)
  local file <close> = io.open(path, "rb")
  if is_stamped or not file then
    return is_stamped == true
  end
  local head = file:read(HEAD_BYTES) or ""
  file:seek "set"
  if head:sub(1, #PAGE_OPENING) == PAGE_OPENING then
    local page = file:read "a"
    local holds = checksums.holds(page)
    return holds or holds == nil and is_old_page(page)
  elseif head:sub(1, #TERMS_HEADER) == TERMS_HEADER then
    return is_stamped == nil and are_terms(file:read "a":sub(#TERMS_HEADER + 1))
  end
  return is_blank_plan(path, file)
end

---@param path string
---@param pieces fun(): string?
---@return boolean whether the file holds just these
function own_files.holds(path, pieces)
  local file <close> = io.open(path, "rb")
  if not file then
    return false
  end
  for piece in pieces do
    if piece ~= "" and file:read(#piece) ~= piece then
      return false
    end
  end
  return file:read(0) == nil
end

return own_files
