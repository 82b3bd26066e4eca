-- A file is written under a temporary name, as a draft, and then renamed. A run that is killed leaves its draft, which
-- the next run that writes in that folder removes.
local core = require "qhi.core"
local locks = require "qhi.base.locks"

local drafts = {}

---Neither a process nor its locks can always be seen from another machine, so its draft must lie untouched this long.
local ABANDONED_SECONDS = 24 * 60 * 60

---A large folder is listed less often than it is written to, so that writing n files there does not take n^2 steps.
local NAMES_LISTED_A_WRITE = 100

---@type table<string, integer?>
local writes_until_listed = {}

---@return string
local function tag_of_this_machine()
  return ("%08x"):format(core.checksum(core.host_name()) & 0xffffffff)
end

---@param attempt integer
---@return string
function drafts.name(attempt)
  return (".qhi-%s-%d-%d.tmp"):format(tag_of_this_machine(), core.process_id(), attempt)
end

---@param name string
---@return integer? process nil unless it is the name of a draft
---@return string? host which the names of releases 0.1 lack
local function writer_of(name)
  local host, digits = name:match "^%.qhi%-(%x%x%x%x%x%x%x%x)%-(%d+)%-%d+%.tmp$"
  digits = digits or name:match "^%.qhi%-(%d+)%-%d+%.tmp$" or name:match "%.(%d+)%-0x%x+%.tmp$"
  if digits and #digits <= 9 and not digits:find "^0" then
    return math.tointeger(tonumber(digits)), host
  end
end

---@param folder string
---@param name string
---@return boolean
local function is_abandoned(folder, name)
  local process, host = writer_of(name)
  local status = process and core.file_status(folder .. name)
  if not (process and status) or locks.is_taken(folder .. name, "draft") then
    return false
  end
  local is_of_this_machine = host == nil or host == tag_of_this_machine()
  return is_of_this_machine and not core.is_running(process) or os.time() - status.modified > ABANDONED_SECONDS
end

---What cannot be listed or removed is left.
---@param folder string ending in a slash
function drafts.remove_abandoned(folder)
  local writes = writes_until_listed[folder]
  if not writes then
    local names = core.list_folder(folder) or {}
    for _, name in ipairs(names) do
      if name:sub(-4) == ".tmp" and is_abandoned(folder, name) then
        os.remove(folder .. name)
      end
    end
    writes = #names // NAMES_LISTED_A_WRITE + 1
  end
  writes_until_listed[folder] = writes > 1 and writes - 1 or nil
end

return drafts
