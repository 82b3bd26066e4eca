-- Compiling the modules takes the command longer than a small fit does, so the build leaves their bytecode beside
-- core.so. Each is used only while its source is the same to the byte, so a module can be edited with no rebuild.
local bytecode = {}

---@alias qhi.BytecodeEntry { place: integer, source: integer, code: integer } where it lies, and the two lengths

---@param file file*
---@return table<string, qhi.BytecodeEntry>
local function read_index(file)
  local length = ("<I4"):unpack(file:read(4))
  local index, entries, at = file:read(length), {}, 1
  while at <= length do
    local name, place, source, code
    name, place, source, code, at = ("<s1I4I4I4"):unpack(index, at)
    entries[name] = { place = 4 + length + place, source = source, code = code }
  end
  return entries
end

---@param file file*
---@param entry qhi.BytecodeEntry
---@param path string of the module's source
---@return function? loader nil if the source has changed, or if another Lua made the bytecode
local function loader_of(file, entry, path)
  local own <close> = io.open(path, "rb")
  if not (own and file:seek("set", entry.place) and own:read(entry.source + 1) == file:read(entry.source)) then
    return nil
  end
  return (load(file:read(entry.code) or "", path, "b"))
end

---Lets `require` use the file from now on. If it is missing or cut short, the modules are compiled as usual.
---@param path string
function bytecode.use(path)
  local file = io.open(path, "rb")
  local has_index, entries = pcall(read_index, file)
  if not (file and has_index) then
    return
  end
  table.insert(package.searchers, 2, function(name)
    local source = entries[name] and package.searchpath(name, package.path)
    return source and loader_of(file, entries[name], source), source
  end)
end

return bytecode
