-- Runs the examples of each page in an empty folder: its Lua blocks as one script, then its qhi commands.
-- A text block straight after commands shows some of the lines that they print.
local quantities = require "qhi.base.quantities"
local samples = require "scripts.manual.samples"
local support = require "spec.support"

local END_OF_BLOCK, NUMBER = "end of a block", "[-+]?%d[%d.]*[%d.()]*"

-- A block that opens with a comment such as "-- rabi.lua" is a file of that name.
local function lua_files(page)
  local files = { ["page.lua"] = "" }
  for block in page:gmatch "\n```lua\n(.-)```" do
    local name = block:match "^%-%- (%S+%.lua)\n" or "page.lua"
    files[name] = (files[name] or "") .. block
  end
  return files
end

local function sh_blocks(page)
  local found = {}
  for commands, after in page:gmatch "\n```sh\n(.-)```()" do
    found[#found + 1] = { commands = commands, shown = page:match("^\n\n```text\n(.-)```", after) or "" }
  end
  return found
end

-- A fit may end a little differently with another LAPACK, so values need only agree to half of their error.
local function is_alike(shown, printed)
  local function words(line) return (line:gsub(NUMBER, "0"):gsub("%s+", " ")) end
  if words(shown) ~= words(printed) then
    return false
  end
  local next_printed = printed:gmatch(NUMBER)
  for number in shown:gmatch(NUMBER) do
    local a, b = quantities.parse(number), quantities.parse(next_printed())
    if math.abs(a.value - b.value) > (a.error and a.error / 2 or 0.2 + 0.005 * math.abs(a.value))
      or a.error and math.abs(a.error - (b.error or 0)) > a.error / 4 then
      return false
    end
  end
  return true
end

local function assert_shown(block, output)
  for line in block.shown:gmatch "[^\n]+" do
    local is_printed = false
    for printed in output:gmatch "[^\n]+" do
      is_printed = is_printed or is_alike(line, printed)
    end
    assert(is_printed, ("the page shows\n%s\nbut %sprints\n%s"):format(line, block.commands, output))
  end
end

describe("the manual #process", function()
  for path in select(2, support.run "ls README.md docs/*.md"):gmatch "[^\n]+" do
    local page = support.read(path)
    local files, blocks = lua_files(page), sh_blocks(page)
    if files["page.lua"] ~= "" or blocks[1] then
      it("has examples that run, and print what it shows, in " .. path, function()
        local folder, remove = support.folder()
        finally(remove)
        local commands = { "qhi run page.lua >/dev/null\n" }
        for k, block in ipairs(blocks) do
          commands[k + 1] = block.commands .. "echo " .. END_OF_BLOCK .. "\n"
        end
        for name, script in pairs(files) do
          support.write(folder .. "/" .. name, script)
        end
        support.write(folder .. "/page.sh", table.concat(commands))
        local status, output, complaints = support.run(("ln -s $PWD/scripts %s && cd %s"):format(folder, folder)
          .. " && PATH=$PWD/scripts:$PATH sh -e page.sh")
        assert.same({ 0, "" }, { status, complaints })
        local next_output = output:gmatch("(.-)" .. END_OF_BLOCK)
        for _, block in ipairs(blocks) do
          assert_shown(block, next_output())
        end
      end)
    end

    it("has links that lead somewhere in " .. path, function()
      for target, anchor in page:gmatch "%]%(([%w_/.-]*)#?([%w_-]*)%)" do
        local linked = target == "" and page or support.read((path:match ".*/" or "") .. target)
        linked = linked:lower():gsub("[`',:]", ""):gsub(" ", "-")
        assert.truthy(anchor == "" or linked:find("#-" .. anchor .. "\n", 1, true), target .. "#" .. anchor)
      end
    end)
  end

  it("has recipes whose answers are those that their samples were made with", function()
    local shown = {}
    for _, block in ipairs(sh_blocks(support.read "docs/recipes.md")) do
      shown[block.commands:match "sample/(%S+)%.csv" or ""] = block.shown
    end
    for _, sample in ipairs(samples) do
      local compared = 0
      for name, number, unit in shown[sample.file]:gmatch "([%w_]+)[ =]+(%S+%)) ?(%a*)" do
        local answer, truth = quantities.parse(number .. unit), sample.truth[name] or sample[name:lower()]
        if truth then
          assert.near(truth, answer.value, 3 * answer.error, sample.file .. ": " .. name)
          compared = compared + 1
        end
      end
      assert.is_true(compared > 0, sample.file)
    end
  end)

  it("explains the code of every warning that the source gives", function()
    local page, codes = support.read "docs/warnings.md", 0
    local source = support.output_of "find lua -name '*.lua' -exec cat {} +"
    for _, pattern in ipairs { 'warn%([%w.]+, "([%l_]+)"', 'code = "([%l_]+)", message = [^"]' } do
      for code in source:gmatch(pattern) do
        assert.truthy(page:find("### " .. code .. "\n", 1, true) or page:find("| `" .. code .. "` |", 1, true), code)
        codes = codes + 1
      end
    end
    assert.is_true(codes > 10)
  end)
end)
