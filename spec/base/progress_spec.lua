local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"

describe("progress", function()
  local counts, plain
  before_each(function()
    counts = qhi.simulate(support.PAPER_H, support.plan(2, { times = { 0.1, 0.2 } }))
    plain = qhi.identify(counts)
  end)

  it("rises to 1, and may yield", function()
    local slice, last, slices = coroutine.wrap(qhi.identify), 0, 0
    local result = slice(counts, { progress = coroutine.yield })
    while type(result) == "number" do
      assert.is_true(result >= last)
      last, slices = result, slices + 1
      collectgarbage()
      result = slice()
    end
    assert.same({ 1, true }, { last, slices > 5 })
    assert.equal(plain.H, result.H)
  end)

  it("can cancel, raise or be dropped at every call, and leaves the counts usable", function()
    for _, options in ipairs { {}, { method = "tso", bootstrap = 2 }, { bootstrap = 2 } } do
      local was_called -- how often depends on the clock too
      local function at_call(left, action)
        was_called = false
        options.progress = function()
          left = left - 1
          was_called = left <= 0
          return left ~= 0 or action()
        end
        return options
      end
      local calls = 0
      repeat
        calls = calls + 1
        local fit = coroutine.create(qhi.identify)
        assert(coroutine.resume(fit, counts, at_call(calls, coroutine.yield)))
        assert(calls % 2 == 0 or coroutine.close(fit))
        local finished, problem = pcall(qhi.identify, counts, at_call(calls, function() error("stop", 0) end))
        assert.equal(was_called and "stop", not finished and problem)
        local _, _, code = qhi.identify(counts, at_call(calls, function() return false end))
        assert.equal(was_called and "cancelled", code or false)
      until not was_called
      assert.is_true(calls > 3)
    end
    assert.equal(plain.H, qhi.identify(counts).H)
  end)

  it("cannot change the counts under a running fit", function()
    for _, options in ipairs { {}, { method = "tso" }, { method = "tso", bootstrap = 3 } } do
      local time = 1
      options.progress = function()
        time = time + 1
        counts:add({ probe = "Z+Z+", setting = "XX", time = time }, { 1, 2, 3, 4 })
      end
      counts = qhi.simulate(support.PAPER_H, support.plan(2, { times = { 0.1, 0.2 } }))
      support.raises("the counts were changed", qhi.identify, counts, options)
    end
  end)

  it("takes counts that were entered out of order", function()
    for _, job in ipairs { qhi.identify, qhi.channel } do
      local rows = support.listed(qhi.simulate(support.PAPER_H, support.plan(2, { times = { 0.1 } })))
      local backwards = qhi.counts(support.plan(2))
      for k = #rows, 1, -1 do
        backwards:add(rows[k], rows[k].counts)
      end
      assert.truthy(job(backwards, { progress = function() end }))
    end
  end)

  it("may run another fit", function()
    assert.equal(plain.H, qhi.identify(counts, { progress = function() assert(qhi.identify(counts)) end }).H)
  end)
end)

describe("a job that pauses inside the numerics, wherever it can", function()
  local H = { ZZIII = 0.4, IXXII = 0.3, IIIZY = 0.2 }
  local function counts_of(qubits, truth, noise)
    return qhi.simulate(truth, qhi.plan { probes = qhi.probes.product(qubits, 6), measure = qhi.measure.cube(qubits),
      times = { 0.3, 0.6 }, sample = 60, seed = 1 }, noise)
  end
  local JOBS = {
    function() return qhi.identify(counts_of(5, H), { terms = { "ZZIII", "IXXII", "IIIZY" } }).H end,
    function() return qhi.identify(counts_of(2, support.PAPER_H), { effects = { "relaxation" } }).H end,
    function() return qhi.identify(qhi.simulate({ ZXZ = 0.3 }, support.plan(3)), { effects = "none" }).H end,
    function() return qhi.channel(qhi.simulate({ ZX = 0.3 }, support.plan(2))):ptm() end,
  }

  it("gives the answer that it gives in one go", function()
    for _, job in ipairs(JOBS) do
      local pauses, result = 0, nil
      local resumable <close> = core.resumable_job(function() result = job() end)
      while resumable:resume(0) do
        pauses = pauses + 1
        collectgarbage "step"
      end
      assert.is_true(pauses > 10)
      assert.equal(job(), result)
    end
  end)

  it("can be closed or forgotten at any depth", function()
    for _, job in ipairs(JOBS) do
      local whole = job()
      for _, pauses in ipairs { 1, 2, 3, 5, 8, 10 } do
        local closed <close>, forgotten = core.resumable_job(job), core.resumable_job(job)
        for _ = 1, pauses do
          assert.is_true(closed:resume(0) and forgotten:resume(0))
        end
      end
      collectgarbage()
      assert.equal(whole, job())
    end
  end)
end)

describe("an object that can be called", function()
  local calls
  local function callable(name, call)
    return setmetatable({}, { __metatable = "locked", __call = function(_, ...)
      calls[name] = true
      return call(...)
    end })
  end

  it("serves as any callback", function()
    local folder, remove = support.folder()
    finally(remove)
    calls = {}
    local scan = qhi.plan { probes = { "X+" }, measure = { "X", "Y" }, times = { 1, 2, 3 } }
    local function go_on() end
    support.fails("cancelled", "", qhi.identify(qhi.simulate({ Z = 0.3 }, support.plan(1)),
      { progress = callable("progress", function() return false end) }))
    assert(qhi.learn(scan, { wanted = 0.003, fit = { terms = "Z" }, each_round = callable("each_round", go_on),
      cost = callable("cost", function() return 1 end),
      run = callable("run", function(batch) return qhi.simulate({ Z = 0.3 }, batch) end) }))
    local sweep = qhi.sweep { run = callable("task", function() return { y = 7 } end) }
    assert.equal(7, sweep:run { out = folder, progress = callable("sweep", go_on) }.rows[1].y)
    assert.same({ progress = true, each_round = true, cost = true, run = true, task = true, sweep = true }, calls)
    support.raises("expected a function, got a table", qhi.sweep, { run = {} })
  end)
end)

describe("the host's hook", function()
  local counts = qhi.simulate(support.PAPER_H, support.plan(2, { times = { 0.1, 0.2 } }))
  local plain = qhi.identify(counts)
  local function go_on() end

  local function hooked(hook, mask, count, call, ...)
    local thread = coroutine.create(call)
    debug.sethook(thread, hook, mask, count)
    return coroutine.resume(thread, ...)
  end

  local function calls_of_hook(mask, count, fits, progress)
    local calls = 0
    assert(hooked(function() calls = calls + 1 end, mask, count, function()
      for _ = 1, fits do
        assert(plain.H == qhi.identify(counts, { progress = progress }).H)
      end
    end))
    return calls
  end

  it("counts the instructions, lines and calls of a fit, with or without progress", function()
    for _, way in ipairs { { "", 30 }, { "", 300 }, { "", 1500 }, { "l", 0 }, { "c", 0 } } do
      local ratio = calls_of_hook(way[1], way[2], 1, go_on) / calls_of_hook(way[1], way[2], 1)
      assert.is_true(ratio > 0.95 and ratio < 1.6, ratio)
    end
  end)

  it("adds up fits that are each shorter than its count", function()
    assert.equal(2, calls_of_hook("", 100 * calls_of_hook("", 100, 1) * 3, 7, go_on))
  end)

  it("stops a fit at its budget, wherever that falls", function()
    local whole = 100 * calls_of_hook("", 100, 1)
    for tenth = 1, 9 do
      local finished, problem = hooked(function() error("over budget", 0) end, "", whole * tenth // 10,
        qhi.identify, counts, { progress = go_on })
      assert.same({ false, "over budget" }, { finished, problem })
    end
    assert.equal(plain.H, qhi.identify(counts).H)
  end)

  it("may be set once the fit has begun", function()
    local calls, thread = 0, coroutine.create(qhi.identify)
    assert(coroutine.resume(thread, counts, { progress = function() return calls > 0 or coroutine.yield() end }))
    debug.sethook(thread, function() calls = calls + 1 end, "", 100)
    repeat
      assert(coroutine.resume(thread))
    until coroutine.status(thread) == "dead"
    assert.is_true(calls > calls_of_hook("", 100, 1) / 2)
  end)

  it("may yield from C, and the counts may not change meanwhile #process", function()
    local folder, remove = support.folder()
    finally(remove)
    local script = support.write(folder .. "/job.lua", [[
      local qhi = require "qhi"
      local plan = qhi.plan { probes = qhi.probes.product(2), measure = qhi.measure.cube(2), times = { 0.5, 1 } }
      local counts, turns, is_fitting = qhi.simulate({ ZX = 0.4 }, plan), 0, false
      local plain = qhi.identify(counts)
      return function()
        print(qhi.identify(counts, { progress = function() is_fitting = true end }).H == plain.H, turns > 20)
      end, function()
        turns = turns + 1
        collectgarbage("step", 1)
        if is_fitting and os.getenv "ADD" then
          counts:add({ probe = "Z+Z+", setting = "XX", time = turns }, { 1, 2, 3, 4 })
        end
      end
    ]])
    for _, instructions in ipairs { 20, 1000 } do
      local line = ("build/hooked %s %d"):format(script, instructions)
      assert.equal("true\ttrue\n", (support.output_of(line)))
      assert.matches("the counts were changed", (select(3, support.run("ADD=1 " .. line))))
    end
  end)
end)

describe("the resumable job's source #process", function()
  it("compiles against each release's own way to close a thread", function()
    local folder, remove = support.folder()
    finally(remove)
    for release, declarations in pairs {
      [50404] = "int reset(lua_State *);", [50405] = "int reset(lua_State *, lua_State *);",
      [50406] = "int reset(lua_State *), shut(lua_State *, lua_State *);",
    } do
      support.write(folder .. "/release.h", table.concat({ "#include <lua.h>", "#undef LUA_VERSION_RELEASE_NUM",
        "#define LUA_VERSION_RELEASE_NUM " .. release, "#define lua_resetthread reset", "#define lua_closethread shut",
        declarations }, "\n"))
      support.output_of(("cc -std=c11 -Werror -Wall -fsyntax-only -Isrc $(pkg-config --cflags lua5.4)"
        .. " -include %s/release.h src/binding/job.c"):format(folder))
    end
  end)
end)
