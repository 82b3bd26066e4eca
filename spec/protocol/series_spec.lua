-- The series and its kernels: against closed forms to nearly all digits, and their derivatives against differences.
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local qhi = require "qhi"
local specification = require "qhi.likelihood.model.specification"
local support = require "spec.support"

local function chance_of(outcome, fields, time, effects)
  fields.columns, fields.parameters = { time = "s" }, {}
  local plan = assert(qhi.plan { protocol = qhi.protocol(fields), circuits = { { time = time, shots = 1 } } })
  return assert(qhi.simulate({}, plan, { exact = true, effects = effects })).rows[1].counts[outcome] or 0
end

local function under(H, fields)
  return lists.merged({ qubits = 1, steps = function(_, row) return { qhi.evolve(row.time, H) } end }, fields or {})
end

describe("the series", function()
  it("has Rabi's formula at any angle, whatever the zero of energy", function()
    support.on_both_kernels(function()
      for _, time in ipairs { 1e-9, 1e-3, 0.4, 7, 150, 300, 2e4 } do
        local expected = 0.36 * math.sin(time) ^ 2
        assert.near(expected, chance_of("1", under { X = 0.6, N = 1.6 }, time), 1e-13 * (1 + time))
        local beside = under({ X1 = 0.6, Z1 = 0.8, N2 = 50 }, { qubits = 2, probe = "Z+Z-" })
        assert.near(expected, chance_of("11", beside, time), 1e-12 * (1 + time))
      end
    end)
  end)

  it("has Torrey's damped oscillation, from slight damping to no oscillation", function()
    for _, rate in ipairs { 1e-6, 1e-3, 0.05, 1, 1.9, 2.1, 30 } do
      for _, time in ipairs { 0.01, 3, 60, 900 } do
        local half = rate / 2
        local root = math.sqrt(math.abs(1 - half * half))
        local z
        if half < 1 then
          z = math.exp(-half * time) * (math.cos(root * time) + half / root * math.sin(root * time))
        else
          z = (1 + half / root) / 2 * math.exp((root - half) * time)
            + (1 - half / root) / 2 * math.exp(-(root + half) * time)
        end
        assert.near((1 - z) / 2, chance_of("1", under { X = 0.5 }, time, { dephasing = rate }), 1e-11)
      end
    end
  end)

  -- The kernel has a shape for each number of vectors in a row, and of states that go together.
  it("has the derivatives of differences for rows of every width", function()
    for _, count in ipairs { 2, 6, 10, 14, 18, 22, 26, 34, 46 } do
      local ranges, values = {}, {}
      for k = 1, count do
        ranges["p" .. k], values["p" .. k] = { -1, 1 }, math.sin(k * k)
      end
      local protocol = qhi.protocol { qubits = 2, setting = "XZ", columns = { time = "s" }, parameters = ranges,
        steps = function(p, row)
          local H = {}
          for k = 1, count do
            local term = ({ "X1+X2", "N1", "YX", "N1N2" })[k % 4 + 1]
            H[term] = (H[term] or 0) + p["p" .. k] * k / count
          end
          return { qhi.evolve(row.time, H), qhi.evolve(p.p1, function(t) return { X2 = t * p.p2, Z2 = 1 } end) }
        end }
      local plan = assert(qhi.plan { protocol = protocol, over = { time = { 1, 2, 3 } }, shots = 1 })
      for _, effects in ipairs { "none", { preparation = 0.1 }, { relaxation = 0.1 } } do
        support.on_both_kernels(function()
          local request = specification.of_protocols({ plan }, { effects = effects }, "test", { guess = values })
          local problem <close> = problems.new({ plan }, request)
          problem.slices = 32 -- the derivative by a duration is that of the exact evolution
          local x = problems.as_given(problem.start, problem.effects).x
          local likelihood = problem.likelihoods:get({}, x)
          local _, _, slopes = likelihood:predict(x, {}, 1)
          for k = 1, count, count > 6 and 4 or 1 do
            local above = likelihood:predict(lists.merged(x, { [k] = x[k] + 1e-6 }), {}, 1)
            local below = likelihood:predict(lists.merged(x, { [k] = x[k] - 1e-6 }), {}, 1)
            for at = 1, #above do
              assert.near((above[at] - below[at]) / 2e-6, (slopes:get(k, at)), 1e-6)
            end
          end
        end)
      end
    end
  end)
end)
