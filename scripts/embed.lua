-- Prints the C table of Lua modules that goes into libqhi.a. The arguments are their paths under lua/.
print '#include "binding/host.h"\n'
local entries = {}
for k, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local bytes = file:read("a"):gsub(".", function(byte) return byte:byte() .. (byte == "\n" and ",\n" or ",") end)
  local name = path:match("^lua/(.*)%.lua$"):gsub("/init$", ""):gsub("/", ".")
  print(("static const unsigned char module%d[] = {\n%s};"):format(k, bytes))
  entries[k] = ('    {"%s", module%d, sizeof module%d},\n'):format(name, k, k)
end
print(("const qhi_embedded_module qhi_embedded_modules[] = {\n%s    {NULL, NULL, 0},\n};")
  :format(table.concat(entries)))
