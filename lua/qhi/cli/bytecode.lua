-- Compiling the modules takes the command longer than a small fit does, so the build leaves their bytecode beside
-- core.so. Each is used only while its source is the same to the byte, so a module can be edited with no rebuild.
local bytecode = {}

---@alias qhi.BytecodeEntry { place: integer, source: integer, code: integer } where it lies, and the two lengths

---@param path string
---@return table<string, qhi.BytecodeEntry>
local function read_index(path)
  local file <close> = assert(io.open(path, "rb"))
  local length = ("<I4"):unpack(file:read(4))
  local index, entries, at = file:read(length), {}, 1
  while at <= length do
    local name, place, source, code
    name, place, source, code, at = ("<s1I4I4I4"):unpack(index, at)
    entries[name] = { place = 4 + length + place, source = source, code = code }
  end
  return entries
end

---The file is opened anew each time, since copies of the process would share a place in one that stayed open.
---@param path string
---@param entry qhi.BytecodeEntry
---@param source string the module's path
---@return function? loader nil if the source has changed, or if another Lua made the bytecode
local function loader_of(path, entry, source)
  local file <close> = io.open(path, "rb")
  local own <close> = io.open(source, "rb")
  if not (file and own and file:seek("set", entry.place) and own:read(entry.source + 1) == file:read(entry.source)) then
    return nil
  end
  return (load(file:read(entry.code) or "", source, "b"))
end

---Lets `require` use the file from now on. If it is missing or cut short, the modules are compiled as usual.
---@param path string
function bytecode.use(path)
  local has_index, entries = pcall(read_index, path)
  if not has_index then
    return
  end
  table.insert(package.searchers, 2, function(name)
    local source = entries[name] and package.searchpath(name, package.path)
    return source and loader_of(path, entries[name], source), source
  end)
end

return bytecode
