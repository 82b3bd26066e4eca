-- The rocks that only some features use. Each is loaded on use, so `require "qhi"` needs none of them.
local failure = require "qhi.base.failure"

local rocks = {}

---By the name that `require` takes: what it is, and where it comes from.
local NAMES = {
  lxp = { title = "the rock luaexpat", source = "lua-expat in Debian" },
  zlib = { title = "the rock lua-zlib", source = "lua-zlib in Debian" },
  ["qhi.hdf5"] = { title = "the module qhi.hdf5", source = "build qhi with libhdf5-dev and libnetcdf-dev" },
}

-- The whole message must fit the 200 bytes of an EPICS record's error field.
local MOST_CAUSE_BYTES = 100

---Fails as "missing_rock", in one line: Lua's own message lists its whole search path.
---@param module string a key of NAMES
---@param purpose string the subject of the message, such as "reading gzip"
---@return any module
function rocks.need(module, purpose)
  local names = NAMES[module]
  local loaded, result = pcall(require, module)
  if loaded then
    return result
  end
  local cause = tostring(result)
  if cause:find("module '" .. module .. "' not found", 1, true) then
    failure.raise("missing_rock", ("%s needs %s (%s), which is not on Lua's path")
      :format(purpose, names.title, names.source))
  elseif cause:find "not enough memory$" or cause:find "interrupted!$" then
    error(result, 0)
  end
  failure.raise("missing_rock", ("%s needs %s, which did not load: %s")
    :format(purpose, names.title, cause:match "[^\n\t]*$":sub(-MOST_CAUSE_BYTES)))
end

return rocks
