-- A file that only this run adds to. It is locked against other runs, and can tell whether its name still leads to it
-- and whether anyone else has written to it, which no lock prevents.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local locks = require "qhi.base.locks"

---@class qhi.AppendFile
---@field name string as it was given
---@field path string absolute, since the host may change its folder
---@field private file file*?
---@field private shared qhi.SharedFile? nil for a device or a pipe, which is neither locked nor watched
---@field private expected qhi.FileStatus?
local AppendFile = {}
AppendFile.__index = AppendFile

---Makes the file if it is new.
---@param path string
---@param name string? for messages, if it is not the path
---@return qhi.AppendFile
function AppendFile.open(path, name)
  local is_plain = files.place(path).replaceable
  local file = files.open_to_append(path)
  local self = setmetatable({ name = name or path, path = path, file = file }, AppendFile)
  self.expected = is_plain and core.file_status(file) or nil
  if self.expected then
    self.shared = locks.share(file, self.expected.id)
    if not self.shared then
      failure.raise("io", self.name .. ": another run has this journal open")
    end
    self.file = self.shared.file
    self.path = (core.real_path(files.folder_of(path)) or files.folder_of(path)) .. "/" .. path:match "[^/]*$"
    self.expected = core.file_status(self.path)
    if not self.expected or self.expected.id ~= self.shared.id then -- the run that had the lock replaced the file
      self:close()
      return AppendFile.open(path, name)
    end
  end
  return self
end

---Whether the name leads to this file, as it was opened or last added to.
---@return boolean
function AppendFile:is_unchanged()
  local expected, found = self.expected, core.file_status(self.path)
  if not (expected and found) then
    return expected == nil
  end
  return found.id == expected.id and found.size == expected.size and found.modified == expected.modified
end

---When this returns, the text is on the disk under the file's name.
---@param content string
function AppendFile:put(content)
  files.put(self.file --[[@as file*]], content, self.name)
  if self.expected then
    local size = self.expected.size + #content
    self.expected = core.file_status(self.shared.file) or self.expected
    if self.expected.size ~= size or not self:is_unchanged() then
      failure.raise("io", self.name .. ": the file was changed or replaced while it was being added to")
    end
  end
end

function AppendFile:close()
  if self.file and self.shared then
    locks.release(self.shared)
  elseif self.file then
    self.file:close()
  end
  self.file = nil
end

return AppendFile
