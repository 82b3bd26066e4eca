-- Locks by which other runs see that a file is in use. A lock ends with its process, however that ends. Each kind
-- lies on one byte far into the file, so it keeps out no reader even where locks are binding.
local core = require "qhi.core"

local locks = {}

---@alias qhi.LockKind "journal"|"draft"

local BYTE_OF = { journal = (1 << 31) - 2, draft = (1 << 31) - 3 }
local NEVER_LOCKED = (1 << 31) - 4

---@param file file* open for writing
---@param kind qhi.LockKind
---@return boolean taken also where the file system has no locks
function locks.take(file, kind)
  return core.lock_bytes(file, "take", BYTE_OF[kind], 1)
end

---Another program's lock on the whole file is not one of ours.
---@param path string
---@param kind qhi.LockKind
---@return boolean
function locks.is_taken(path, kind)
  if not core.file_status(path) then
    return false
  end
  local file <close> = io.open(path, "rb")
  return file ~= nil and not core.lock_bytes(file, "test", BYTE_OF[kind], 1)
    and core.lock_bytes(file, "test", NEVER_LOCKED, 1)
end

---@class qhi.SharedFile a journal's locked file, which this Lua state may have opened several times
---@field file file*
---@field id string
---@field users integer

---@type table<string, qhi.SharedFile>
local shared_by_id = setmetatable({}, { __mode = "v" })

---A file that this state has dropped keeps its lock until it is collected.
---@param file file*
---@return boolean taken
local function take_for_journal(file)
  if locks.take(file, "journal") then
    return true
  end
  collectgarbage()
  return locks.take(file, "journal")
end

---@param file file* open for appending; it is closed unless it becomes the shared one
---@param id string
---@return qhi.SharedFile? shared nil if another run has the file
function locks.share(file, id)
  local shared = shared_by_id[id]
  if not shared and take_for_journal(file) then
    shared = { file = file, id = id, users = 0 }
    shared_by_id[id] = shared
  else
    file:close()
  end
  if shared then
    shared.users = shared.users + 1
  end
  return shared
end

---@param shared qhi.SharedFile
function locks.release(shared)
  shared.users = shared.users - 1
  if shared.users == 0 then
    shared_by_id[shared.id] = nil
    shared.file:close()
  end
end

---@param path string
---@return boolean
function locks.is_journal_of_another_run(path)
  local status = core.file_status(path)
  if not status or shared_by_id[status.id] or not locks.is_taken(path, "journal") then
    return false
  end
  collectgarbage() -- as in take_for_journal
  return locks.is_taken(path, "journal")
end

return locks
