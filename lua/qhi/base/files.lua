-- Files, for hosts that have Lua's io and os. Their failures have the code "io".
local core = require "qhi.core"
local drafts = require "qhi.base.drafts"
local failure = require "qhi.base.failure"
local locks = require "qhi.base.locks"

local files = {}

files.MOST_BYTES = 1 << 32

local BULK, PIECE = 1 << 20, 1 << 16

---@alias qhi.Content string|fun(): string? a text, or a function that gives it piece by piece

---The command sets this, to keep its outputs off its inputs.
---@type fun(file: file*)?
files.on_read = nil

---@param path string
function files.check_path(path)
  if not (io and os) then
    failure.mistake("files need Lua's io and os libraries, which this host does not open; qhi.parse reads a string")
  elseif path == "" or path:find "\0" then
    failure.mistake(("expected a file's name, got %q"):format(path))
  end
end

---@param file file*
---@return integer bytes that are left to read; 0 for a pipe, which cannot say
local function size_left(file)
  local start = file:seek()
  local size = start and (file:seek "end" or start) - start or 0
  return start and file:seek("set", start) and size or 0
end

---@param file file*
---@param name string
---@param length integer
---@return string? piece nil at the end
local function read_piece(file, name, length)
  local piece, problem = file:read(length)
  return piece or problem and failure.raise("io", name .. ": " .. problem)
end

---@alias qhi.SizeLimit fun(head: string): integer?, string? the most bytes of a file that starts so, and its kind

---Whatever is past its limit, or may never end, is refused before it has taken much memory.
---@param file file*
---@param name string
---@param bulk boolean? a large file may come as qhi.Bytes
---@param limit qhi.SizeLimit? asked only about large files
---@return string|qhi.Bytes
function files.read_all(file, name, bulk, limit)
  if files.on_read then
    files.on_read(file)
  end
  local start, size = file:seek(), size_left(file)
  local head = read_piece(file, name, PIECE) or ""
  if #head < PIECE then
    return head
  elseif core.is_device(file) then
    failure.bad_data("%s: this is a device, which may never end, and not a file", name)
  elseif not head:find "[^\0]" then
    failure.bad_data("%s: this starts with nothing but zero bytes, which no format does", name)
  end
  local most, kind = (limit or function() end)(head)
  local function check_size(bytes)
    if bytes > (most or files.MOST_BYTES) then
      failure.raise("too_large", name .. ": "
        .. (most and ("%s is limited to %d MiB"):format(kind, most >> 20) or "the file is past the limit of 4 GiB"))
    end
  end
  check_size(size)
  if size > 0 and file:seek("set", start) then
    local whole = bulk and size > BULK and core.read_bytes(file, size)
    if whole then
      return whole
    end
    file:seek("set", start)
    head = read_piece(file, name, size) or ""
  end
  local pieces, total = { head }, #head
  for piece in function() return read_piece(file, name, PIECE) end do -- of a pipe, or of a file that has grown
    pieces[#pieces + 1], total = piece, total + #piece
    check_size(total)
  end
  return #pieces == 1 and head or table.concat(pieces)
end

---@param path string
---@param bulk boolean?
---@return string|qhi.Bytes
function files.read(path, bulk)
  files.check_path(path)
  local file <close>, problem = io.open(path, "rb")
  if not file then
    failure.raise("io", problem)
  end
  return (files.read_all(file, path, bulk))
end

---@param path string
---@return boolean
function files.exists(path)
  files.check_path(path)
  local file <close> = io.open(path, "rb")
  return file ~= nil
end

---@generic T
---@param path string
---@param done T?
---@param problem string?
---@return T
local function insist_written(path, done, problem)
  if done == nil then
    failure.raise("io", ("%s: cannot write: %s"):format(path, problem:match "[^:]*$":gsub("^ ", "")))
  end
  return done
end

---@param path string
---@return string folder ending in a slash
function files.folder_of(path)
  return path:match "^(.*/)[^/]+/*$" or "./"
end

---Where a name leads through any links, which may be to nothing yet.
---@param path string
---@return qhi.Place
function files.place(path)
  files.check_path(path)
  return insist_written(path, core.resolve_file(path))
end

---The one name of a place, through any links and dots. Neither it nor its folders need exist.
---@param path string
---@return string
function files.absolute(path)
  path = files.place(path).path
  local real, name = core.real_path(path), path:match "([^/]+)/*$"
  if real or not name or path == "./" then
    return real or path
  end
  local above = files.absolute(files.folder_of(path))
  if name == "." or name == ".." then
    return name == "." and above or above:match "(.*)/" or above
  end
  return above .. "/" .. name
end

---It is on the disk when this returns.
---@param file file*
---@param content qhi.Content
---@param name string
function files.put(file, content, name)
  local piece = type(content) == "string" and content or content()
  while piece do
    insist_written(name, file:write(piece))
    piece = type(content) ~= "string" and content()
  end
  insist_written(name, core.sync_file(file))
end

---@param path string
---@return file*
function files.open_to_append(path)
  local file, place = insist_written(path, core.open_file(path, "a")), files.place(path)
  if place.replaceable then -- it may be new, or have been made by a run that died before its own sync
    insist_written(path, core.sync_folder(files.folder_of(place.path)))
  end
  return file
end

---A new file, under the first of a series of names that no one has taken, even on another machine.
---@param name_of fun(attempt: integer): string from 0
---@param like string? a file whose rights it takes
---@return file*
---@return string path
local function create(name_of, like)
  for attempt = 0, math.maxinteger do
    local path = name_of(attempt)
    local file = insist_written(like or path, core.open_file(path, "x", like))
    if file then
      return file, path
    end
  end
end

---@param name_of fun(attempt: integer): string from 0
---@return file* file under the first of these names that was free
function files.open_new(name_of)
  local file, path = create(name_of)
  insist_written(path, core.sync_folder(files.folder_of(path)))
  return file
end

---@param path string
---@return file* file unbuffered, to read and write at any place; it is made if it is new
function files.open_in_place(path)
  return insist_written(path, core.open_file(path, "+"))
end

---@param path string of a plain file, or of none
---@param content qhi.Content
local function replace(path, content)
  if locks.is_journal_of_another_run(path) then
    failure.raise("io", path .. ": this is the journal of a run that is still going, so it is kept")
  end
  drafts.remove_abandoned(files.folder_of(path))
  local file <close>, draft = create(function(attempt) return files.folder_of(path) .. drafts.name(attempt) end, path)
  locks.take(file, "draft")
  local renamed
  local _ <close> = setmetatable({}, { __close = function() return renamed or os.remove(draft) end })
  files.put(file, content, path)
  renamed = insist_written(path, os.rename(draft, path))
  insist_written(path, core.sync_folder(files.folder_of(path)))
end

---A file appears whole or not at all: it is written beside its place, with its rights, and then renamed.
---A device, a pipe, or a name such as /dev/stdout is only added to.
---@param path string
---@param content qhi.Content
---@return true
function files.write(path, content)
  local place = files.place(path)
  local stream = place.descriptor == 1 and io.stdout or place.descriptor == 2 and io.stderr
  if place.replaceable then
    replace(place.path, content)
  elseif stream then
    files.put(stream, content, path)
  else
    local file <close> = insist_written(path, io.open(path, "ab"))
    files.put(file, content, path)
  end
  return true
end

---With any folders above it.
---@param path string
function files.make_folder(path)
  files.check_path(path)
  local above = files.folder_of(path)
  if above ~= "./" and above ~= "/" and not files.exists(above) then
    files.make_folder(above)
  end
  local made, problem = core.make_folder(path)
  if made == nil then
    failure.raise("io", ("%s: cannot make this folder: %s"):format(path, problem))
  elseif made then
    insist_written(path, core.sync_folder(above))
  end
end

---@param folder string
---@return string[] names in byte order
function files.list(folder)
  local names, problem = core.list_folder(folder)
  table.sort(names or failure.raise("io", ("%s: %s"):format(folder, problem)), core.precedes)
  return names
end

---@param word string
---@return string quoted for the shell
function files.quote(word)
  return "'" .. word:gsub("'", [['\'']]) .. "'"
end

return files
