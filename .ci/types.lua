-- Prints the faults in a report of lua-language-server. Usage: types.lua REPORT [FILE...]
local json = require "dkjson"

---@param path string
---@return string? content
local function read(path)
  local file <close> = io.open(path)
  return file and file:read "a"
end

---@param list string[]
---@return table<string, true>
local function set_of(list)
  local set = {}
  for _, entry in ipairs(list) do
    set[entry] = true
  end
  return set
end

local asked, exempt, faults = set_of { table.unpack(arg, 2) }, {}, {}
for path in assert(read ".ci/untyped"):gsub("#[^\n]*", ""):gmatch "%S+" do
  exempt[path] = true
  if not arg[2] and not read(path) then
    faults[#faults + 1] = path .. " is gone: take it off .ci/untyped"
  end
end
for path in pairs(asked) do
  assert(read(path), "there is no file " .. path)
end

local root = assert(io.popen "pwd -P"):read "l"
for uri, found in pairs(json.decode(read(arg[1]) or "{}")) do
  local path = uri:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)
    :sub(#("file://" .. root) + 2):gsub("^%./", "")
  if asked[path] or not arg[2] and not exempt[path] then
    for _, fault in ipairs(found) do
      faults[#faults + 1] = ("%s:%4d: %s (%s)"):format(path, fault.range.start.line + 1, fault.message:match "[^\n]*",
        fault.code)
    end
  end
end

table.sort(faults)
for _, fault in ipairs(faults) do
  print(fault)
end
os.exit(#faults == 0)
