-- A device's derivatives and its engines, against finite differences and each other.
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local qhi = require "qhi"
local requests = require "qhi.results.request"
local support = require "spec.support"

local ON_ANY = "offset,telegraph,crosstalk"
local CLOSED = ON_ANY .. ",preparation,rotations"
local VIEW = { smoothing = 0.05, floor = 0.1, accuracy = 0 }

local function sampled(qubits, times)
  local pad = ("Z"):rep(qubits - 2)
  local plan = qhi.plan { probes = qhi.probes.product(qubits, 6), times = times, sample = 16 * #times,
    measure = lists.map({ "XY", "ZX", "YI", "IX" }, function(setting) return setting .. pad end) }
  return qhi.simulate(qhi.random_hamiltonian(1 << qubits), plan)
end

local function own_counts()
  local half, Y = qhi.identity(4) / 2, qhi.pauli { IY = 0.5 }
  return qhi.simulate(qhi.random_hamiltonian(4), qhi.plan { times = { 1, 2 },
    probes = { half / 2 + Y / 3, { 1, "i", 0.5, -1 } },
      measure = { { half + Y, half - Y }, support.random_unitary(4, 1) } })
end

-- Of the mixtures only the first is taken, since each doubles the work. Everything else is away from 0.
local function problem_of(counts, effects, series)
  local pad = counts.dimension == 8 and "X" or ""
  local problem = problems.new(counts, requests.new(counts, { effects = effects, known = { ["ZZ" .. pad] = 0.3 },
    terms = { "ZX" .. pad, "XZ" .. pad, tied = { ["IX" .. pad] = 1, ["YI" .. pad] = -0.4 } } }, "ml"))
  local mixture = lists.find(problem.effects, function(one) return one.kind == "mixture" end)
  local free = lists.joined(problem.noise,
    lists.filter(problem.effects, function(one) return one.role == "fitted" and one.kind ~= "mixture" end), { mixture })
  local x = problem:with_terms(problem.start, { 0.5, -0.8, 0.2 }).x
  for k, parameter in ipairs(free) do
    x[parameter.index] = 0.01 + 0.007 * (k % 5)
  end
  problem.series, problem.prefers_jacobian = series, true
  return problem, free, x
end

local function information_of(likelihood, x)
  local gradient, information = likelihood:inform(x, VIEW):slopes()
  return qhi.matrix(gradient), information
end

describe("a device", function()
  it("has the gradient of finite differences, on every engine", function()
    local near, open = { 0, 1, 1.7 }, ",relaxation,dephasing,excitation"
    support.on_both_kernels(function()
      for _, case in ipairs { { sampled(2, near), CLOSED }, { sampled(3, near), CLOSED },
        { sampled(3, near), CLOSED, true }, { sampled(2, near), CLOSED .. open },
        { sampled(2, { 1, 40 }), CLOSED .. open }, { own_counts(), "offset,telegraph" },
        { own_counts(), "offset,telegraph" .. open } } do
        local problem <close>, free, x = problem_of(table.unpack(case))
        local likelihood = problem.likelihoods:get(free, x)
        local slopes = likelihood:inform(x, VIEW):slopes()
        assert.equal(3 + #free, #slopes)
        for place, slope in ipairs(slopes) do
          local losses, k = {}, place <= 3 and place or free[place - 3].index
          for side, step in ipairs { 1e-7, -1e-7 } do
            losses[side] = likelihood:loss(lists.merged(x, { [k] = x[k] + step }), VIEW)
          end
          assert.near((losses[1] - losses[2]) / 2e-7, slope, 1e-5 * math.abs(slope) + 0.01, k)
        end
      end
    end)
  end)

  it("has the same loss and information on kets, state vectors and density matrices", function()
    local counts, found = sampled(3, { 0, 1, 30 }), {}
    for k, series in ipairs { false, true, false } do
      local problem <close>, free, x = problem_of(counts, CLOSED .. ",relaxation:1=1e-300", series)
      local rate = lists.find(problem.effects, function(one) return one.kind == "dissipator" end)
      x[rate.index] = k == 3 and rate.value or 0
      local likelihood = problem.likelihoods:get(free, x)
      found[k] = { loss = likelihood:loss(x, VIEW), information = select(2, information_of(likelihood, x)) }
      assert.near(found[1].loss, found[k].loss, 1e-10 * found[1].loss)
      support.near(found[1].information, found[k].information, 1e-7 * found[1].information:norm())
    end
  end)

  it("agrees with the adjoint on all that both can hold", function()
    for _, counts in ipairs { sampled(2, { 0, 1, 1.7 }), sampled(3, { 0, 1, 1.7 }), own_counts() } do
      local general <close>, free, x = problem_of(counts, "none")
      local loss = general.likelihoods:get(free, x):loss(x, VIEW)
      local gradient, information = information_of(general.likelihoods:get(free, x), x)
      for _, series in ipairs { false, true } do
        local problem <close>, own_free = problem_of(counts, "none", series)
        problem.prefers_jacobian = false
        assert.is_true(problem.likelihoods:is_adjoint(own_free, x))
        local adjoint = problem.likelihoods:get(own_free, x)
        local its_loss, its_gradient = adjoint:loss(x, VIEW, true)
        assert.near(loss, its_loss, 1e-10 * loss)
        support.near(gradient, qhi.matrix(its_gradient), 1e-9 * loss)
        support.near(information, select(2, information_of(adjoint, x)), 1e-7 * information:norm())
      end
    end
  end)
end)
