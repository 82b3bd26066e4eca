-- Groups a command's flags in its help, whichever modules declare them.
local lists = require "qhi.base.lists"

local help = {}

---@param command table of argparse
---@return table recorder which declares on the command, and remembers each flag
---@return fun(title: string, flags: string) group which puts flags, given without their dashes, under a title
function help.grouping(command)
  local recorder, by_flag = {}, {}
  for _, kind in ipairs { "argument", "option", "flag" } do
    recorder[kind] = function(_, name, description)
      local declared = command[kind](command, name, description)
      by_flag[name:match "^%-*(%S+)"] = declared
      return declared
    end
  end
  return recorder, function(title, flags)
    local names = {}
    for name in flags:gmatch "%S+" do
      names[#names + 1] = name
    end
    command:group(title, table.unpack(lists.map(names, function(name) return by_flag[name] end)))
  end
end

return help
