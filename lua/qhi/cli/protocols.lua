-- qhi protocols
local failure = require "qhi.base.failure"
local library = require "qhi.protocol.library"
local lists = require "qhi.base.lists"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"

local command = {}

---@param parser table
function command.declare(parser)
  parser:command("protocols", "List the protocols that come with qhi, or print one to copy and change.")
    :argument("name", "The protocol to print."):argname "NAME":args "?"
end

---@param name string
---@return string
local function entry_of(name)
  local columns = library.protocols[name].columns
  local listed = lists.map(lists.sorted(text.sorted_keys(columns),
    function(column) return columns[column].default and 1 or 0 end), function(column)
    return columns[column].default and ("[%s]"):format(column) or column
  end)
  return ("%-21s%s\n%21scolumns: %s"):format(name, select(2, library.source(name)), "", table.concat(listed, ", "))
end

---@param options table
function command.main(options)
  if not options.name then
    terminal.print_text(table.concat(lists.map(library.NAMES, entry_of), "\n") .. "\n\nA column in brackets may be "
      .. "left out. Fit one with:  qhi identify FILE --protocol NAME\n"
      .. "Copy one to change it:  qhi protocols NAME > mine.lua")
  elseif not library.protocols[options.name] then
    failure.mistake(("there is no protocol '%s'; there are %s"):format(options.name, table.concat(library.NAMES, ", ")))
  else
    terminal.print((library.source(options.name)))
  end
end

return command
