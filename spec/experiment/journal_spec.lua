local qhi = require "qhi"
local support = require "spec.support"

describe("an open journal #process", function()
  local plan, folder, remove, path = support.plan(1, { shots = 10 }), nil, nil, nil
  before_each(function()
    folder, remove = support.folder()
    path = folder .. "/journal.csv"
  end)
  after_each(function() remove() end)

  local function add(journal, circuits)
    for _ = 1, circuits do
      assert(journal:add(journal:missing()(), { 4, 6 }))
    end
    return journal
  end

  local function shots_in(counts)
    local total = 0
    for circuit in counts:circuits() do
      total = total + select(2, counts:get(circuit))
    end
    return total
  end

  local function another_run()
    return support.run(("scripts/qhi run %s %s"):format(support.write(folder .. "/run.lua", [[
      local qhi = require "qhi"
      local plan = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1), shots = 10 }
      local journal = assert(qhi.journal(..., plan))
      for circuit in journal:missing() do
        assert(journal:add(circuit, { 4, 6 }))
      end
    ]]), path))
  end

  it("goes on in its file when its own counts are saved there", function()
    local journal <close> = add(qhi.journal(path, plan), 3)
    assert(journal.counts:save(path))
    add(journal, 4)
    assert.matches("another run has this journal open", (select(3, another_run())))
    support.output_of("touch -d yesterday " .. path)
    add(journal, 5)
    assert.equal(120, shots_in(qhi.load(path)))
    assert.same(support.listed(journal.counts), support.listed(qhi.load(path)))
  end)

  it("does so for a chip too", function()
    local wide = qhi.plan { probes = { ("Z+"):rep(21) }, measure = { ("Z"):rep(21) }, times = { 1, 2, 3 } }
    local journal <close> = qhi.journal(path, wide)
    for circuit in wide:circuits() do
      assert(journal:add(circuit, { [("0"):rep(21)] = 7 }) and journal.counts:save(path))
    end
    assert.equal(21, shots_in(qhi.load(path)))
  end)

  for change, line in pairs {
    ["removed"] = "rm journal.csv", ["moved"] = "mv journal.csv old.csv", ["emptied"] = ": > journal.csv",
    ["replaced by an edited copy"] = "sed -i '$s/6$/7/' journal.csv", ["added to"] = "echo 1,Z+,X,0,1 >> journal.csv",
    ["edited in place"] = "sed '$s/6$/7/' journal.csv > copy && sleep 0.02 && cat copy > journal.csv",
    ["replaced by something else"] = "echo notes > notes && mv notes journal.csv",
  } do
    it("acknowledges nothing once its file is " .. change .. ", and loses nothing", function()
      local journal <close> = add(qhi.journal(path, plan), 3)
      support.output_of(("cd %s && %s"):format(folder, line))
      local before = select(2, support.run("cat " .. path))
      support.fails("io", "while the journal was open", journal:add(journal:missing()(), { 4, 6 }))
      support.raises("closed", journal.add, journal, journal:missing()(), { 4, 6 })
      assert.same({ 40, before }, { shots_in(journal.counts), (select(2, support.run("cat " .. path))) })
    end)
  end

  it("keeps other runs out until it is closed, and is not replaced by them", function()
    local journal = add(qhi.journal(path, plan), 3)
    assert.matches("another run has this journal open", (select(3, another_run())))
    assert.matches("still going", (select(3, support.run("scripts/qhi simulate X=1 --force --out " .. path))))
    assert.equal(30, shots_in(qhi.load(path)))
    local child <close> = io.popen("cat", "w") -- a program that the run started must not keep its lock
    assert(child:write "" and not add(journal, 1):close())
    assert.equal(0, (another_run()))
    assert.equal(120, shots_in(qhi.load(path)))
  end)

  it("may be opened again by its own program, and the one that is then out of date adds nothing", function()
    local first <close> = add(qhi.journal(path, plan), 3)
    qhi.journal(path, plan):close()
    assert.equal(1, (another_run()))
    add(first, 1)
    local second <close> = add(qhi.journal(path, plan), 8)
    support.fails("io", "changed", first:add(first:missing()(), { 4, 6 }))
    assert.same({ 120, 120 }, { shots_in(second.counts), shots_in(qhi.load(path)) })
  end)

  it("locks the file that has its name, if that was replaced just before", function()
    local core = require "qhi.core"
    local lock_bytes = core.lock_bytes
    finally(function() core.lock_bytes = lock_bytes end)
    add(qhi.journal(path, plan), 1):close()
    core.lock_bytes = function(...)
      core.lock_bytes = lock_bytes
      support.output_of(("cd %s && cp journal.csv copy && mv copy journal.csv"):format(folder))
      return lock_bytes(...)
    end
    local journal <close> = assert(qhi.journal(path, plan))
    assert.same({ 1, 10 }, { another_run(), shots_in(journal.counts) })
  end)

  it("holds no lock on a file that it refused", function()
    support.fails("bad_data", "can only append", qhi.journal(support.write(path, "notes\n"), plan))
    support.output_of("scripts/qhi simulate X=1 --force --out " .. path)
  end)
end)
