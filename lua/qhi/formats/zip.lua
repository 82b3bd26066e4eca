-- The members of a zip file, as .xlsx and .npz are. The layout is that of PKWARE's APPNOTE.TXT.
local failure = require "qhi.base.failure"
local inflate = require "qhi.formats.inflate"
local rocks = require "qhi.base.rocks"

local zip = {}

local STORED, DEFLATED, IN_EXTRA_FIELD = 0, 8, 0xffffffff
local END_BYTES, ENTRY_BYTES, LOCAL_BYTES, LOCATOR_BYTES, END64_BYTES = 22, 46, 30, 20, 56

---@class qhi.Zip
---@field names string[] in the file's order
---@field private bytes string|qhi.Bytes
---@field private members table<string, table>
---@field private allowance integer the bytes that may still be unpacked
local Zip = {}
Zip.__index = Zip

local function damaged()
  failure.bad_data("the compressed file is damaged or cut off")
end

---@param bytes string|qhi.Bytes
---@param at integer
---@param length integer
---@return string
local function piece(bytes, at, length)
  if at < 1 or length < 0 or length > #bytes or at > #bytes - length + 1 then
    damaged()
  end
  return bytes:sub(at, at + length - 1)
end

---Sizes and offsets of 64 bits stand in an extra field, in this order.
---@param member table
---@param extra string
local function widen(member, extra)
  local at = 1
  while at + 3 <= #extra do
    local id, length, data = ("<I2I2"):unpack(extra, at)
    for _, key in ipairs(id == 1 and { "size", "packed", "offset" } or {}) do
      if member[key] == IN_EXTRA_FIELD then
        member[key], data = ("<i8"):unpack(piece(extra, data, 8)), data + 8
      end
    end
    at = at + 4 + length
  end
end

---@param bytes string|qhi.Bytes
---@return integer members
---@return integer offset of their directory
local function find_directory(bytes)
  local tail = bytes:sub(math.max(1, #bytes - LOCATOR_BYTES - END_BYTES - 0xffff), #bytes)
  local ending = tail:match "^.*()PK\5\6" or damaged()
  local count, offset = ("<I2xxxxI4"):unpack(piece(tail, ending, END_BYTES), 11)
  if ending > LOCATOR_BYTES and piece(tail, ending - LOCATOR_BYTES, 4) == "PK\6\7" then
    local record = piece(bytes, ("<i8"):unpack(tail, ending - LOCATOR_BYTES + 8) + 1, END64_BYTES)
    count, offset = ("<i8xxxxxxxxi8"):unpack(record:find "^PK\6\6" and record or damaged(), 33)
  end
  return count, offset
end

---A workbook names its parts as URLs do, in any letter case, and some tools on Windows part folders by backslashes.
---@param name string
---@return string
local function loosely(name)
  return (name:gsub("%%(%x%x)", function(code) return string.char(tonumber(code, 16)) end):gsub("\\", "/")
    :gsub("^%.?/", ""):lower())
end

---@param bytes string|qhi.Bytes
---@return qhi.Zip
function zip.open(bytes)
  local count, at = find_directory(bytes)
  local opened = setmetatable({ bytes = bytes, names = {}, members = {}, allowance = inflate.MOST_BYTES }, Zip)
  at = at + 1
  for k = 1, count do
    local magic, _, _, flags, method, _, crc, packed, size, name_length, extra_length, comment_length, _, _, offset =
      ("<c4I2I2I2I2I4I4I4I4I2I2I2I4I4I4"):unpack(piece(bytes, at, ENTRY_BYTES))
    local name = magic == "PK\1\2" and piece(bytes, at + ENTRY_BYTES, name_length) or damaged()
    local member =
      { locked = flags & 1 == 1, method = method, crc = crc, packed = packed, size = size, offset = offset }
    widen(member, piece(bytes, at + ENTRY_BYTES + name_length, extra_length))
    opened.names[k], opened.members[name] = name, member
    opened.members[loosely(name)] = opened.members[loosely(name)] or member
    at = at + ENTRY_BYTES + name_length + extra_length + comment_length
  end
  return opened
end

---@param name string
---@return boolean
function Zip:has(name)
  return (self.members[name] or self.members[loosely(name)]) ~= nil
end

---@param name string
---@return string
function Zip:read(name)
  local member = self.members[name] or self.members[loosely(name)]
    or failure.bad_data("the compressed file lacks %s", name)
  if member.locked or member.method ~= STORED and member.method ~= DEFLATED then
    failure.bad_data("%s has a password or an unusual compression: unpack the file first", name)
  elseif member.size < 0 or member.size > self.allowance then
    failure.raise("too_large", ("%s expands past the limit of %d MiB in all"):format(name, inflate.MOST_BYTES >> 20))
  end
  self.allowance = self.allowance - member.size
  local name_length, extra_length = ("<I2I2"):unpack(piece(self.bytes, member.offset + 1, LOCAL_BYTES), 27)
  local content = piece(self.bytes, member.offset + 1 + LOCAL_BYTES + name_length + extra_length, member.packed)
  if member.method == DEFLATED then
    content = failure.attempt(inflate.raw, content, 1, #content, member.size)
  end
  local checksum = rocks.need("zlib", "reading a compressed file").crc32()
  if not content or #content ~= member.size or #content > 0 and checksum(content) % (1 << 32) ~= member.crc then
    damaged()
  end
  return content
end

return zip
