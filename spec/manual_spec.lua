-- Runs the examples of each page in an empty folder: its Lua blocks as one script, then its qhi commands.
local support = require "spec.support"

local function blocks(page, language)
  local found = {}
  for block in page:gmatch("\n```" .. language .. "\n(.-)```") do
    found[#found + 1] = block
  end
  return table.concat(found, "\n")
end

describe("the manual #process", function()
  for path in select(2, support.run "ls README.md docs/*.md"):gmatch "[^\n]+" do
    local page = support.read(path)
    local script, commands = blocks(page, "lua"), blocks(page, "sh")
    if script .. commands ~= "" then
      it("has examples that run in " .. path, function()
        local folder, remove = support.folder()
        finally(remove)
        support.write(folder .. "/page.lua", script)
        support.write(folder .. "/page.sh", "qhi run page.lua\n" .. commands)
        local status, _, complaints = support.run(("ln -s $PWD/scripts %s && cd %s"):format(folder, folder)
          .. " && PATH=$PWD/scripts:$PATH sh -e page.sh")
        assert.same({ 0, "" }, { status, complaints })
      end)
    end

    it("has links that lead somewhere in " .. path, function()
      for target, anchor in page:gmatch "%]%(([%w_/.-]+)#?([%w-]*)%)" do
        local linked = support.read((path:match ".*/" or "") .. target):lower():gsub(" ", "-")
        assert.truthy(anchor == "" or linked:find("#-" .. anchor .. "\n", 1, true), target .. "#" .. anchor)
      end
    end)
  end
end)
