local support = require "spec.support"

describe("the command's bytecode", function()
  local folder, remove

  local function write(name, content)
    local file <close> = assert(io.open(folder .. "/" .. name, "wb"))
    file:write(content)
  end

  local function read(name)
    local file <close> = assert(io.open(folder .. "/" .. name, "rb"))
    return file:read "a"
  end

  -- The bytecode names its module without the folder, which shows where the module came from.
  local function loaded()
    write("check.lua", ([[
      package.path = "lua/?.lua;%s/lua/?.lua"
      require("qhi.cli.bytecode").use "%s/bytecode"
      io.write((require "answer"))]]):format(folder, folder))
    return (support.output_of(("lua5.4 %s/check.lua"):format(folder)):gsub(folder:gsub("%p", "%%%0"), "FOLDER"))
  end

  before_each(function()
    folder, remove = support.folder()
    assert(os.execute(("mkdir %s/lua"):format(folder)))
    write("lua/answer.lua", 'return "1 " .. debug.getinfo(1, "S").source')
    assert(os.execute(('here=$PWD; cd %s && lua5.4 "$here/scripts/precompile.lua" lua/answer.lua >bytecode')
      :format(folder)))
  end)

  after_each(function() remove() end)

  it("stands for a module whose source is unchanged", function()
    assert.equal("1 @answer.lua", loaded())
  end)

  it("gives way to an edit, whether or not that changes the length", function()
    local source = read "lua/answer.lua"
    write("lua/answer.lua", (source:gsub('"1', '"2')))
    assert.equal("2 @FOLDER/lua/answer.lua", loaded())
    write("lua/answer.lua", source .. ' .. "!"')
    assert.equal("1 @FOLDER/lua/answer.lua!", loaded())
  end)

  it("is passed over if it is cut short, of another Lua, or missing", function()
    local whole = read "bytecode"
    local of_another = whole:gsub("\27LuaT", "\27LuaS")
    for _, content in ipairs { "", whole:sub(1, 9), whole:sub(1, 40), whole:sub(1, -9), of_another } do
      write("bytecode", content)
      assert.equal("1 @FOLDER/lua/answer.lua", loaded())
    end
    os.remove(folder .. "/bytecode")
    assert.equal("1 @FOLDER/lua/answer.lua", loaded())
  end)
end)
