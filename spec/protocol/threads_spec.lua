-- Threads, slices and what the engine remembers may change the time of a protocol's fit, and nothing else.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local qhi = require "qhi"
local specification = require "qhi.likelihood.model.specification"

local function loaded(name)
  local path = "spec/fixtures/protocols/" .. name
  return assert(qhi.load(path .. ".csv", { protocol = dofile(path .. ".lua") }))
end

local function problem_of(counts)
  return problems.new({ counts }, specification.of_protocols({ counts }, { effects = "none" }, "test", {}))
end

describe("a protocol's fit", function()
  it("has the same answer on two threads and in slices, and can be cancelled at any of them", function()
    local counts, calls = loaded "ramp", 0
    local alone = assert(qhi.identify(counts, { effects = "none", threads = 1 }))
    local sliced = assert(qhi.identify(counts, { effects = "none", threads = 2, progress = function()
      calls = calls + 1
    end }))
    assert.same({ alone.terms, alone.errors }, { sliced.terms, sliced.errors })
    for _, last in ipairs { 1, 2, 3 } do
      local _, _, code = qhi.identify(counts, { threads = 2, progress = function()
        last = last - 1
        return last > 0
      end })
      assert.equal("cancelled", code)
    end
    assert.is_true(calls > 3)
  end)

  it("takes each start to where a solver of its own goes, whichever copy has it", function()
    local counts = loaded "chevron"
    local stage, starts, copies, all = { floor = 0.1, smoothing = 0.1, most = 4, stiffness = 9 }, {}, {}, {}
    for k = 1, 3 do
      all[k] = problem_of(counts)
      copies[k] = all[k].likelihoods:get(all[k].readout, all[k].start.x)
      copies[k]:start(all[k].start.x, stage)
    end
    for k = 1, 10 do
      starts[k] = lists.merged(all[1].start.x, { all[1].parameters[1].upper * k / 11 })
    end
    for k, point in ipairs(core.solve_each(copies, starts)) do
      copies[1]:start(starts[k], stage)
      repeat until copies[1]:step()
      assert.same({ copies[1]:point().x, copies[1]:point().loss }, { point.x, point.loss })
    end
  end)

  it("has the loss of a fresh evolution when only the readout has moved, and when more has", function()
    local problem <close> = problem_of(loaded "cz_chevron")
    local x, view = lists.copy(problem.start.x), { floor = 0.1 }
    for k, index in ipairs { problem.readout[1].index, problem.readout[9].index, 2, problem.decay.index, 1, 1 } do
      x[index] = x[index] + (k < 6 and 0.01 or 0)
      view.last = k == 6 and problem.groups[20].reach or nil
      local evolves = problem.likelihoods:get({}, x, true)
      assert.near(1, problem.likelihoods:get(problem.readout, x, true):loss(x, view) / evolves:loss(x, view), 1e-12)
    end
  end)
end)
