local chip_counts = require "qhi.experiment.chip_counts"
local devices = require "spec.chip.devices"
local lists = require "qhi.base.lists"
local problems = require "qhi.chip.problem"
local qhi = require "qhi"
local requests = require "qhi.results.request"
local support = require "spec.support"
local text = require "qhi.base.text"

local function problem_of(counts, options)
  return problems.new(counts, requests.new(counts, options, "local"))
end

local function worst_miss(problem, cut)
  local worst = 0
  problem:predict(problem.start, problem.times[#problem.times], cut)
  for site = 1, problem.qubits + #problem.edges do
    local predicted, seen = problem.core:means(site)
    for k, mean in ipairs(predicted) do
      worst = math.max(worst, math.abs(mean - seen[k]))
    end
  end
  return worst
end

local function exact_problem(H, plan, readout)
  local counts = chip_counts.from(assert(qhi.simulate(H, plan, { exact = true, readout = readout })))
  return problem_of(counts, { terms = text.sorted_keys(H), reference = H, readout = readout })
end

describe("Pauli propagation", function()
  it("gives the exact means for terms on one, two and three qubits of a graph with a loop", function()
    local H = devices.random(5, { { 1, 2 }, { 2, 3 }, { 3, 1 }, { 3, 5 }, { 4, 5 } },
      { "X", "Y", "Z", "XY", "ZZ", "YX", "XZ", "XYZ", "ZZY", "YXX" }, 0.5, 1)
    local problem <close> = exact_problem(H, devices.plan(5, { 0, 0.4, 1.7 }, 30, 1000, 1), { 0.02, 0.05 })
    support.on_both_kernels(function() assert.is_true(worst_miss(problem, 1e-9) < 1e-7) end)
  end)

  it("gives them for imperfect pulses too", function()
    local H = devices.random(4, "ring", 2, 0.5, 1)
    local device = { effects = { preparation = 0.02, rotations = { angle = { 0.1, -0.2, 0, 0.05 },
      phase = { 0, 0.3, 0, -0.1 } } }, readout = { 0.02, 0.05 } }
    local counts = qhi.simulate(H, devices.plan(4, { 0, 0.4, 1 }, 40, 1000, 1), lists.merged(device, { exact = true }))
    counts = chip_counts.from(counts)
    local problem <close> = problem_of(counts, lists.merged(device, { graph = "ring", reference = H }))
    assert.is_true(worst_miss(problem, 1e-9) < 1e-7)
  end)

  it("nears the exact means of 12 qubits as the cut falls", function()
    local problem <close> = exact_problem(devices.random(12, "chain", 2, 0.5, 2),
      devices.plan(12, { 0.3 }, 12, 1000, 2))
    local coarse, fine = worst_miss(problem, 1e-3), worst_miss(problem, 1e-5)
    assert.is_true(coarse > 0.005 and fine < 0.002, coarse .. " " .. fine)
  end)

  it("follows a uniform chain, whose series cancel", function()
    local H = {}
    for _, name in ipairs(require("qhi.algebra.chip_graph").terms(6, "ring", { "X", "Z", "XX", "YY", "ZZ" }, "")) do
      H[name] = 0.5
    end
    local problem <close> = exact_problem(H, devices.plan(6, { 0.8 }, 20, 1000, 3))
    assert.is_true(worst_miss(problem, 1e-7) < 1e-5)
  end)

  it("keeps few words for weak couplings far off resonance, over many turns", function()
    local H = devices.random(10, "chain", { "XX+YY" }, 0.02, 4)
    for q = 1, 10 do
      H["Z" .. q] = 1 + (q * 7 % 10) / 2
    end
    local problem <close> = exact_problem(H, devices.plan(10, { 12 }, 6, 1000, 4))
    assert.is_true(worst_miss(problem, 1e-4) < 0.002)
    assert.is_true(problem.cones.most_words < 3000)
  end)

  it("gives the closed form of a relaxing Ising chip of 156 qubits after 20 turns", function()
    local qubits, time, offset, bad_start = 156, 40, 0.3, 0.02
    local H, noise = devices.idle(qubits, "heavy-hex:8x16", 5)
    local effects = lists.merged(noise.effects, { offset = offset, preparation = bad_start })
    local counts = qhi.simulate({}, devices.plan(qubits, { time }, 12, 1, 5))
    local problem <close> = problem_of(counts, { graph = "heavy-hex:8x16", terms = "Z,ZZ", reference = H,
      effects = effects })
    problem:predict(problem.start, 1, 1e-10)
    local neighbours, t = require("qhi.algebra.chip_graph").neighbours(problem.edges, qubits), time + offset
    local function bloch(circuit, q, axis)
      local probe = circuit.probe:sub(2 * q - 1, 2 * q)
      return (1 - 2 * bad_start) * (probe == axis .. "+" and 1 or probe == axis .. "-" and -1 or 0)
    end
    local function exp(re, im) return qhi.matrix { { { math.exp(re) * math.cos(im),
      math.exp(re) * math.sin(im) } } } end
    -- <X + iY> turns by 2 h t, and by 2 J times the integral of each neighbour's Z, which may fall at any moment.
    local function transverse(circuit, q)
      local z = exp(-(effects.relaxation[q] / 2 + effects.dephasing[q]) * t, 2 * H["Z" .. q] * t)
        * { bloch(circuit, q, "X"), bloch(circuit, q, "Y") }
      for _, other in ipairs(neighbours[q]) do
        local J, rate = H[("Z%dZ%d"):format(math.min(q, other), math.max(q, other))], effects.relaxation[other]
        local one, stays, size = (1 - bloch(circuit, other, "Z")) / 2, exp(-rate * t, -2 * J * t), rate ^ 2 + 16 * J ^ 2
        local falls = (exp(0, 2 * J * t) - stays) * { rate ^ 2 / size, -4 * J * rate / size }
        z = z * (exp(0, 2 * J * t) * (1 - one) + (stays + falls) * one)
      end
      return z:totable()
    end
    for q = 1, qubits do
      local predicted, index = problem.core:means(q), 0
      for circuit in counts:circuits() do
        local z, setting = transverse(circuit, q), circuit.setting:sub(q, q)
        local by_setting = { X = z.re[1][1], Y = z.im[1][1],
          Z = 1 - (1 - bloch(circuit, q, "Z")) * math.exp(-effects.relaxation[q] * t) }
        index = index + 1
        assert.near(by_setting[setting], predicted[index], 1e-7)
      end
    end
  end)

  local function has_the_slopes_of_the_loss(rotations)
    local H = devices.random(3, "chain", { "X", "Z", "ZY", "XX+YY", "ZXZ" }, 0.5, 6)
    H.IXI = 0
    local counts = chip_counts.from(qhi.simulate(H, devices.plan(3, { 0, 0.5, 3 }, 25, 200, 6)))
    local problem <close> = problem_of(counts, { terms = text.sorted_keys(H), reference = H, known = { YII = 0.3 },
      readout = { 0.03, 0.06 },
      effects = { relaxation = 0.05, dephasing = 0.08, preparation = 0.02, offset = 0.04, rotations = rotations } })
    local at, none = problem.start, lists.map(problem.start, function() return 0 end)
    local function loss_with(k, change)
      problem:predict(lists.map(at, function(value, j) return j == k and value + change or value end), 6, 1e-10)
      return problem.core:loss()
    end
    problem.core:want_pulses(true)
    loss_with(1, 0)
    problem.core:weigh(false)
    support.on_both_kernels(function()
      for k, parameter in ipairs(problem.parameters) do
        local slope = (loss_with(k, 1e-5) - loss_with(k, -1e-5)) / 2e-5
        local step = problem:steps { start = at, centre = at, stiffness = none, time = 6, cut = 1e-10, finer = 1e4,
          free = lists.map(at, function(_, j) return j == k end), longest = lists.map(at, function() return 1e9 end),
          reuse = 0, most = 1 }()
        local variance = problem.core:variances(none)[k]
        assert.near(-slope / 2, (step.to[k] - at[k]) / variance, 1e-4 * (math.abs(slope) + variance ^ -0.5),
          parameter.kind)
      end
    end)
  end

  it("has slopes that are those of the loss, for every kind of parameter", function() has_the_slopes_of_the_loss() end)

  it("has them with imperfect pulses too", function()
    has_the_slopes_of_the_loss { angle = { 0.1, 0, -0.2 }, phase = { 0.2, 0, 0.1 } }
  end)
end)
