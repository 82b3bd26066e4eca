-- The protocols that ship. Each file beside this one is a whole script, as a user would write it.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"

local library = {}

library.NAMES = {
  "rabi", "amplitude-rabi", "rabi-chevron", "spectroscopy", "t1", "echo", "ramsey", "ramsey-12", "error-amplification",
  "drag", "zz-echo", "swap-chevron", "cz-chevron", "cross-resonance", "molmer-sorensen", "rydberg-ramp",
}

local PREFIX = "qhi.protocol.library."

---qhi.protocols, which `pairs` walks in the order of NAMES.
---@type table<any, qhi.Protocol?>
library.protocols = setmetatable({}, {
  __index = function(_, name)
    if not lists.find(library.NAMES, function(known) return known == name end) then
      return nil
    end
    local protocol = require(PREFIX .. name)
    protocol.name = name
    return protocol
  end,
  __pairs = function(all)
    local k = 0
    return function()
      k = k + 1
      return library.NAMES[k], all[library.NAMES[k]]
    end
  end,
})

---The script, to copy and change.
---@param name string
---@return string source
---@return string summary its first line, which says what the experiment is
function library.source(name)
  local path = package.searchpath(PREFIX .. check.one_of(name, "the protocol", library.NAMES), package.path)
  local file <close> = path and io.open(path, "rb")
  local source = file and file:read "a"
  if not source then
    failure.raise("io", ("the script of the protocol %s is not installed as a file"):format(name))
  end
  return source, source:match "^%-%- ([^\n]*)"
end

return library
