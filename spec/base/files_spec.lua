local failure = require "qhi.base.failure"
local files = failure.publish((require "qhi.base.files"))
local qhi = require "qhi"
local support = require "spec.support"

describe("a file #process", function()
  local folder, remove, path
  before_each(function()
    folder, remove = support.folder()
    path = folder .. "/file"
  end)
  after_each(function() remove() end)

  local function shell(line)
    return (support.output_of(("cd %s && %s"):format(folder, line)))
  end

  it("keeps its mode when it is replaced, and is never more open meanwhile", function()
    for _, mode in ipairs { "600", "664", "755" } do
      shell("echo old > file && chmod " .. mode .. " file")
      local pieces = coroutine.wrap(function()
        assert.equal(mode .. "\n", shell "stat -c %a .qhi-*")
        coroutine.yield "new"
      end)
      assert(files.write(path, pieces))
      assert.same({ mode .. "\nfile\n", "new" }, { shell "stat -c %a file && ls -A", support.read(path) })
    end
  end)

  it("leaves no draft of a killed run beside it, and every draft that may still be written", function()
    support.write(folder .. "/job.lua", [[
      require "qhi.base.files".write(arg[1], function() os.execute "kill -9 $PPID" end)
    ]])
    support.run(("scripts/qhi run %s/job.lua %s || true"):format(folder, path))
    local host, process = shell "ls -A":match "%.qhi%-(%x+)%-(%d+)%-0%.tmp"
    local function drafts(format, ...) return format:gsub("HOST", host):gsub("DEAD", process):format(...) end
    shell(drafts "touch .qhi-DEAD-0.tmp a.csv.DEAD-0x55d0.tmp && touch -d '2 days ago' .qhi-00000000-DEAD-1.tmp")
    local kept = drafts ".qhi-00000000-DEAD-0.tmp\n.qhi-HOST-1-0.tmp\nnotes.tmp\n"
    shell("touch " .. kept:gsub("\n", " "))
    assert(files.write(path, coroutine.wrap(function()
      shell(drafts("touch -d '2 days ago' notes.tmp .qhi-HOST-%d-0.tmp", require("qhi.core").process_id()))
      assert(files.write(path, "meanwhile"))
      coroutine.yield "slow"
    end)))
    assert.same({ kept, "slow" }, { shell "LC_ALL=C ls -A | grep tmp", support.read(path) })
  end)

  it("is written through links, dangling or not, which stay", function()
    shell "mkdir a b && ln -s ../b/second a/first && ln -s end b/second && ln -s loop loop"
    for _, content in ipairs { "made", "replaced" } do
      assert(files.write(folder .. "/a/first", content))
      assert.equal(content, shell "test -L a/first && test -L b/second && cat b/end")
    end
    support.fails("io", "symbolic links", files.write(folder .. "/loop", "x"))
  end)

  it("may have the longest name, and is known under another", function()
    assert(files.write(folder .. "/" .. ("n"):rep(255), "x"))
    shell "ln -s . here && ln -s here/file link"
    for _, other in ipairs { "/link", "/here//file", "/new/./../file" } do
      assert.equal(shell "pwd -P":sub(1, -2) .. "/file", files.absolute(folder .. other))
    end
  end)

  it("has its folder synced once it is made or renamed", function()
    support.write(folder .. "/job.lua", [[
      local qhi = require "qhi"
      assert(qhi.journal(arg[1] .. "/journal", qhi.plan { probes = { "Z+" }, measure = { "Z" } }))
      assert(qhi.sweep { run = function() return {} end }:run { out = arg[1] .. "/a/b" })
    ]])
    local status, _, trace = support.run(("strace -y -e trace=%%file,fsync scripts/qhi run %s/job.lua %s")
      :format(folder, folder))
    if status ~= 0 and trace:find "strace: " then
      return pending "strace may not trace here"
    end
    local unsynced, changes = {}, 0
    for call, rest in trace:gmatch "(%w+)%(([^\n]*)" do
      local within = rest:match '.*"([^"]*)/[^"/]*"'
      local is_new = call:find "^rename" or call:find "^mkdir" or rest:find "O_EXCL"
      if is_new and not rest:find "= %-1" then
        unsynced[within], changes = true, changes + 1
      elseif call == "fsync" then
        unsynced[rest:match "<(.*)>"] = nil
      end
    end
    assert.same({ 0, {} }, { status, unsynced })
    assert.is_true(changes > 10)
  end)

  it("that never ends is refused at once", function()
    support.fails("bad_data", "device", qhi.load "/dev/zero")
    support.fails("bad_data", "device", qhi.load "/dev/urandom")
    support.fails("bad_data", "empty", qhi.load "/dev/null")
    assert.matches("zero bytes", (select(3, support.run "cat /dev/zero | scripts/qhi identify -")))
  end)

  it("is read whole at any size, and no further than its limit, from a pipe too", function()
    local function limit(head) return head:find "^big" and 1 << 20, "a big file" end
    for _, size in ipairs { 0, 65535, 65536, 65537, (1 << 20) + 1 } do
      local content = ("abcdefg"):rep(size):sub(1, size)
      local file <close>, pipe = io.open(support.write(path, content)), io.popen("cat " .. path)
      assert.is_true(content == files.read_all(pipe, "a pipe", true, limit) and pipe:close())
      assert.is_true(content == files.read_all(file, path, true, limit):sub(1, size))
    end
    local endless <close>, file = io.popen "yes big", io.open(support.write(path, ("big"):rep(1 << 19)))
    support.fails("too_large", "a big file is limited to 1 MiB", files.read_all(endless, "a pipe", true, limit))
    support.fails("too_large", "a big file is limited to 1 MiB", files.read_all(file, path, true, limit))
    assert.is_true(file:seek() <= 1 << 16 and file:close())
  end)

  it("that holds a plan is replaced by plan:save only while it is blank", function()
    local plan = support.plan(1)
    local quoted = qhi.plan { probes = { ['a,"b'] = { 1, 0 } }, measure = { "Z" } }
    assert(quoted:save(path) and plan:save(path) and plan:save(path))
    local filled = support.read(path):gsub(",,\n$", ",7,\n")
    local from_spreadsheet = "\xef\xbb\xbf" .. filled:gsub(",", ";"):gsub("\n", "\r\n")
    local typed_before_the_commas = filled:gsub(",7,\n$", ",7,3,,\n")
    for _, kept in ipairs { filled, from_spreadsheet, typed_before_the_commas, (filled:gsub("\n", "\r")) } do
      support.fails("io", "has counts filled in", plan:save(support.write(path, kept)))
      assert.equal(kept, support.read(path))
    end
  end)
end)
