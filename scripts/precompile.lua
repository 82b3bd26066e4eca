-- Writes the modules' bytecode for the command, as lua/qhi/cli/bytecode.lua reads it. The arguments are their paths.
local index, entries, place = {}, {}, 0
for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local source, name = file:read "a", path:match("^lua/(.*)%.lua$"):gsub("/init$", ""):gsub("/", ".")
  local bytecode = string.dump(assert(load(source, "@" .. path:match "^lua/(.*)$")))
  index[#index + 1] = ("<s1I4I4I4"):pack(name, place, #source, #bytecode)
  entries[#entries + 1] = source .. bytecode
  place = place + #source + #bytecode
end
assert(io.stdout:write(("<s4"):pack(table.concat(index)), table.concat(entries)):flush())
