-- The adjoint likelihood's derivatives and its two engines, against finite differences and each other.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local qhi = require "qhi"
local requests = require "qhi.results.request"
local support = require "spec.support"
local twin = require "spec.twin"

local STEP = 1e-6

local function noise_of(qubits)
  local noise = { 0.03, 0.05 }
  for k = 1, 2 * qubits do
    noise[2 + k] = 0.01 * k
  end
  return noise
end

-- The terms lead, and the noise follows in the adjoint's own order.
local function adjoint(counts, words, series, noise, has_effects)
  local terms = words and #words or counts.dimension * counts.dimension - 1
  local parameters, places = {}, lists.map(noise, function(_, k) return terms + k end)
  for k = 1, terms + #noise do
    parameters[k] = {}
  end
  return (core.adjoint_likelihood { counts = counts, words = words, series = series, parameters = parameters,
    leading = terms, free = places, noise = places, has_delay = has_effects, has_flips = has_effects })
end

local function view(smoothing)
  return { smoothing = smoothing, floor = 0.1, accuracy = 0 }
end

local function evaluate(likelihood, H, noise, smoothing)
  local is_dense = type(H) ~= "table"
  local terms = is_dense and core.matrix_to_coefficients(H) or H
  local loss, gradient = likelihood:loss(lists.joined(terms, noise), view(smoothing), true)
  local by_terms = table.move(gradient, 1, #terms, 1, {})
  return loss, is_dense and core.coefficients_to_matrix(by_terms, (H:size())) or by_terms,
    table.move(gradient, #terms + 1, #gradient, 1, {})
end

local function moved(values, index, step)
  local copy = table.move(values, 1, #values, 1, {})
  copy[index] = copy[index] + step
  return copy
end

local function named_model(qubits)
  local model = require("qhi.algebra.named").parse(qhi.models.spin_chain(qubits), "terms", 1 << qubits)
  model.words[#model.words + 1] = { "Y" .. ("X"):rep(qubits - 1) }
  model.words[#model.words + 1] = { ("I"):rep(qubits - 1) .. "Y" }
  return model.words, support.random_matrix(1, #model.words, 1):totable().re[1]
end

local function counts_of(qubits)
  return qhi.simulate(qhi.random_hamiltonian(1 << qubits), support.plan(qubits, { times = { 0, 1, 1.7 }, sample = 30 }))
end

local function engines_agree(counts, words, values, noise)
  local dense <close> = adjoint(counts, words, false, noise)
  local vectors <close> = adjoint(counts, words, true, noise)
  local loss, slopes = evaluate(vectors, values, noise)
  local dense_loss, dense_slopes = evaluate(dense, values, noise)
  assert.near(dense_loss, loss, 1e-10 * loss)
  support.near(qhi.matrix(dense_slopes), qhi.matrix(slopes), 1e-9 * qhi.matrix(slopes):norm())
end

describe("the likelihood", function()
  it("with a delay and flips is that of a device, and has the gradient of finite differences", function()
    support.on_both_kernels(function()
      for _, qubits in ipairs { 3, 6 } do
        local counts, H = counts_of(qubits), qhi.random_hamiltonian(1 << qubits, { seed = 5, spread = 5 })
        local noise = lists.joined(noise_of(qubits), { -0.13, 0.04, 0.02, 0.11, 0.01, 0.03, 0.05 })
        noise = table.move(noise, 1, 3 * qubits + 3, 1, {})
        local likelihood <close> = adjoint(counts, nil, false, noise, true)
        local loss, by_H, by_noise = evaluate(likelihood, H, noise)
        if qubits == 3 then
          local effects = { { name = "offset", value = -0.13 }, { name = "preparation", on = 3, value = 0.04 },
            { name = "preparation", on = 2, value = 0.02 }, { name = "preparation", on = 1, value = 0.11 } }
          local device <close> = problems.new(counts, requests.new(counts, { effects = effects }, "ml"))
          local x = device:with_terms(problems.as_given(device.start, device.effects), device:from_hamiltonian(H)).x
          for k, parameter in ipairs(device.noise) do
            x[parameter.index] = noise[k]
          end
          assert.near(device:loss({ x = x }), loss, 1e-10 * loss)
        end
        for k = 1, #noise do
          local rise = evaluate(likelihood, H, moved(noise, k, STEP)) - evaluate(likelihood, H, moved(noise, k, -STEP))
          assert.near(rise / (2 * STEP), by_noise[k], 1e-6 * loss)
        end
        local step = qhi.matrix(H * STEP)
        assert.near((evaluate(likelihood, H + step, noise) - evaluate(likelihood, H - step, noise)) / (2 * STEP),
          core.inner(by_H, H) / (1 << qubits), 1e-6 * loss)
      end
    end)
  end)

  it("has the gradient of finite differences, for a dense H and for the noise", function()
    local mixed = qhi.plan { probes = { qhi.matrix { { 0.7, 0, 0 }, { 0, 0.3, 0 }, { 0, 0, 0 } }, { 1, "i", 1 } },
      measure = qhi.measure.sic(3) }
    support.on_both_kernels(function()
      for _, counts in ipairs { counts_of(1), counts_of(3), qhi.simulate({ Z1 = 1 }, mixed) } do
        local d, noise = counts.dimension, noise_of(counts.qubits or 0)
        local likelihood <close> = adjoint(counts, nil, false, noise)
        for smoothing, H in pairs { [0] = qhi.random_hamiltonian(d, { seed = 5, spread = 5 }),
          [0.3] = qhi.identity(d) * 0 } do
          local _, by_H, by_noise = evaluate(likelihood, H, noise, smoothing)
          for name, slope in pairs(core.matrix_to_terms(by_H)) do
            local step = core.terms_to_matrix({ [name] = STEP }, d)
            local difference = evaluate(likelihood, H + step, noise, smoothing)
              - evaluate(likelihood, H - step, noise, smoothing)
            assert.near(difference / (2 * STEP), slope, 1e-6 * by_H:norm())
          end
          for k, slope in ipairs(by_noise) do
            local difference = evaluate(likelihood, H, moved(noise, k, STEP), smoothing)
              - evaluate(likelihood, H, moved(noise, k, -STEP), smoothing)
            assert.near(difference / (2 * STEP), slope, 1e-6 * qhi.matrix(by_noise):norm())
          end
        end
      end
    end)
  end)

  it("has it on state vectors too, which equal the dense engine in loss, gradient and errors", function()
    support.on_both_kernels(function()
      for qubits = 2, 5 do
        local counts, noise, words, values = counts_of(qubits), noise_of(qubits), named_model(qubits)
        local dense <close> = adjoint(counts, words, false, noise)
        local vectors <close> = adjoint(counts, words, true, noise)
        local loss, slopes = evaluate(vectors, values, noise)
        local dense_loss, dense_slopes = evaluate(dense, values, noise)
        local size, covariances = qhi.matrix(slopes):norm(), {}
        assert.near(dense_loss, loss, 1e-10 * loss)
        support.near(qhi.matrix(dense_slopes), qhi.matrix(slopes), 1e-10 * size)
        for k, likelihood in ipairs { dense, vectors } do
          local information = likelihood:inform(lists.joined(values, noise), view())
          covariances[k] = information:inverse({}, 1, #values).covariance
        end
        support.near(covariances[1], covariances[2], 1e-8 * covariances[1]:norm())
        for k, slope in ipairs(slopes) do
          local difference = evaluate(vectors, moved(values, k, STEP), noise)
            - evaluate(vectors, moved(values, k, -STEP), noise)
          assert.near(difference / (2 * STEP), slope, 1e-6 * size)
        end
      end
    end)
  end)

  it("has them alike in both engines for random words on many qubits, at short and long times", function()
    for seed = 1, 12 do
      math.randomseed(seed)
      local qubits, words, values, letters = ({ 1, 7, 8 })[seed % 3 + 1], {}, {}, seed % 2 == 0 and "IIXYZ" or "IZ"
      for k = 1, qubits == 1 and 1 or ({ 3, 50 })[seed // 2 % 2 + 1] do
        local word = ("."):rep(qubits - 1):gsub(".", function()
          local at = math.random(#letters)
          return letters:sub(at, at)
        end)
        words[k], values[k] = { word .. (k % 2 == 1 and "Z" or "Y") }, seed > 6 and 1 or math.random() - 0.5
      end
      local counts = qhi.simulate({ [words[1][1]] = 1 }, support.plan(qubits, { times = { 0.2, 9 }, sample = 5 }))
      engines_agree(counts, words, values, noise_of(qubits))
    end
  end)

  it("has them alike in both engines for more product probes than levels", function()
    support.on_both_kernels(function()
      for qubits, sample in pairs { [6] = 70, [7] = 400 } do
        local words, values = named_model(qubits)
        local counts = qhi.simulate({ [words[1][1]] = 1 }, support.plan(qubits, { times = { 0.2 }, sample = sample }))
        engines_agree(counts, words, values, noise_of(qubits))
      end
    end)
  end)

  it("has five digits of the gradient by a large dense H", function()
    local H, step = qhi.random_hamiltonian(128, { spread = 2 }), qhi.random_hamiltonian(128, { seed = 7 }) * 1e-4
    local likelihood <close> =
      adjoint(qhi.simulate(H * 0.5, support.plan(7, { sample = 200 })), nil, false, noise_of(7))
    local _, by_H = evaluate(likelihood, H, noise_of(7))
    for _, along in ipairs { step, H * 1e-5 } do
      local difference =
        (evaluate(likelihood, H + along, noise_of(7)) - evaluate(likelihood, H - along, noise_of(7))) / 2
      assert.near(difference, (by_H * along):trace() / 128, 1e-5 * math.abs(difference))
    end
  end)

  it("has the same information when a probe's settings are pooled as when each is at a time of its own", function()
    local H, grid, apart = qhi.random_hamiltonian(8, { spread = 2 }), support.plan(3), {}
    for circuit in grid:circuits() do
      circuit.time = 1 + 1e-13 * (#apart % 27)
      apart[#apart + 1] = circuit
    end
    local noise = { depolarizing = 0.1, readout = { 0.02, 0.05 }, effects = "none" }
    local expected = qhi.precision(H, qhi.plan { circuits = apart }, noise).covariance
    support.on_both_kernels(function()
      support.near(expected, qhi.precision(H, grid, noise).covariance, 1e-8 * expected:norm())
    end)
  end)

  it("has the Fisher information of the twin's probabilities", function()
    local H, plan = qhi.random_hamiltonian(4, { spread = 2 }), support.plan(2, { sample = 40 })
    local bound = qhi.precision(H, plan, { depolarizing = 0.1, known_noise = true })
    local rows = {}
    for circuit in plan:circuits() do
      local p = twin.probabilities(H, plan, circuit, { depolarizing = 0.1 })
      for k, name in ipairs(bound.parameters) do
        local up = twin.probabilities(H + qhi.pauli { [name] = STEP }, plan, circuit, { depolarizing = 0.1 })
        rows[k] = rows[k] or {}
        for _, outcome in ipairs(plan.measure:outcomes(circuit.setting)) do
          table.insert(rows[k], (up[outcome] - p[outcome]) / STEP * math.sqrt(circuit.shots / p[outcome]))
        end
      end
    end
    local root = qhi.matrix(rows)
    support.near(qhi.identity(15), root * root:transpose() * bound.covariance, 1e-4)
  end)
end)
