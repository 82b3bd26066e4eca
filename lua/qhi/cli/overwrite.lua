-- The files that one command writes. Each replaces only what qhi wrote and no one has edited, or with --force any file.
-- Even then it is never a file that the command reads, or another of its outputs.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local own_files = require "qhi.cli.own_files"

local overwrite = {}

---@class qhi.Outputs
---@field force boolean?
---@field private flag_by_path table<string, string> by absolute path
---@field private flag_by_id table<string, string> of the files that are there to be replaced
---@field private uses table<string, string> what this command has done with a file, by its id
local Outputs = {}
Outputs.__index = Outputs

---@param own table a command that writes a file
function overwrite.declare(own)
  own:flag("--force", "Overwrite a file that qhi did not write, or that has been edited since.")
end

---@param file string|file*
---@return string? id nil unless it is a plain file
local function id_of(file)
  local status = core.file_status(file)
  return status and status.id
end

---@param path string
---@return string? id nil unless writing there would replace a file
local function id_replaced(path)
  return files.place(path).replaceable and id_of(path) or nil
end

---@param flag string
---@param use string
local function refuse_shared(flag, use)
  failure.mistake(("%s would overwrite a file that this command %s: choose another name"):format(flag, use))
end

---@param file string|file*
---@param use string
function Outputs:note_use(file, use)
  local id = id_of(file)
  if id and self.flag_by_id[id] then
    refuse_shared(self.flag_by_id[id], use)
  elseif id then
    self.uses[id] = use
  end
end

---Sets a path aside for one flag.
---@param flag string
---@param path string
function Outputs:reserve(flag, path)
  if not files.place(path).replaceable then
    return
  end
  local absolute, id = files.absolute(path), id_of(path)
  local other = self.flag_by_path[absolute] or flag
  if other ~= flag then
    failure.mistake(("%s and %s would both write %s: choose two names"):format(other, flag, path))
  elseif id and self.uses[id] then
    refuse_shared(flag, self.uses[id])
  elseif id then
    self.flag_by_id[id] = flag
  end
  self.flag_by_path[absolute] = flag
end

---Fails unless this flag may replace what is at this path.
---@param flag string
---@param path string
---@param is_own (fun(path: string): boolean)? tells qhi's own files, where the usual way does not do
function Outputs:check(flag, path, is_own)
  self:reserve(flag, path)
  local status = id_replaced(path) and core.file_status(path)
  if status and status.size > 0 and not self.force and not (is_own or own_files.is_own)(path) then
    failure.mistake(("%s: %s is not as qhi wrote it and may hold measurements or notes, so it is kept: choose another "
      .. "name, or add --force"):format(flag, path))
  end
end

---The path is checked again, since a fit may have taken hours.
---@param flag string
---@param path string
---@param content qhi.Content
---@param is_own (fun(path: string): boolean)?
function Outputs:write(flag, path, content, is_own)
  self:check(flag, path, is_own)
  self:forget(path)
  files.write(path, content)
  if id_replaced(path) then
    core.is_stamped(path, true)
    self:note_use(path, "writes for " .. flag) -- on some file systems, names that differ in case are one
  end
end

---Call this before a file goes, since a new one may get its id.
---@param path string
function Outputs:forget(path)
  self.flag_by_id[id_of(path) or ""] = nil
end

---From now on, reading one of the outputs is refused.
---@param options table of the command
---@param prints boolean whether it prints a result too, which is lost if that goes to a file that is replaced
---@return qhi.Outputs
function overwrite.outputs(options, prints)
  local self = setmetatable({ force = options.force, flag_by_path = {}, flag_by_id = {}, uses = {} }, Outputs)
  for _, path in ipairs(options.files or {}) do
    self:note_use(path == "-" and io.stdin or path, "reads")
  end
  if prints then
    self:note_use(io.stdout, "prints to")
  end
  function files.on_read(file)
    self:note_use(file, "reads")
  end
  return self
end

---For a command that prints a result, and writes the files that these options name. They are checked before any work.
---@param options table
---@param keys string[]
---@return qhi.Outputs
function overwrite.checked_outputs(options, keys)
  local self = overwrite.outputs(options, true)
  for _, key in ipairs(keys) do
    if options[key] then
      self:check("--" .. key, options[key])
    end
  end
  return self
end

return overwrite
