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
