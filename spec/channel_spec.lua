local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"

local near, plan = support.near, support.plan

local function random_kraus(d, count, seed)
  local tall, kraus = support.random_unitary(d * count, seed), {}
  for k = 1, count do
    local row = qhi.identity(count):column(k):transpose():kron(qhi.identity(d))
    kraus[k] = row * tall * qhi.identity(count):column(1):kron(qhi.identity(d))
  end
  return kraus
end

local function applied(kraus, rho)
  local sum = rho * 0
  for _, K in ipairs(kraus) do
    sum = sum + K * rho * K:dagger()
  end
  return sum
end

describe("a channel", function()
  it("gives amplitude damping back with its two Kraus operators and its closed forms", function()
    local found = qhi.channel(qhi.simulate({ kraus = support.damping(0.36) }, plan(1), { exact = true }))
    assert.equal(2, #found.kraus)
    near(support.damping(0.36)[1], found.kraus[1], 1e-9)
    near(support.damping(0.36)[2], found.kraus[2], 1e-9)
    near(qhi.matrix { { 1, 0, 0, 0 }, { 0, 0.8, 0, 0 }, { 0, 0, 0.8, 0 }, { 0.36, 0, 0, 0.64 } }, found:ptm(), 1e-9)
    assert.near(0.81, found:fidelity "i", 1e-9)
    assert.near((2 * 0.81 + 1) / 3, found:average_fidelity "i", 1e-9)
    assert.near((2 * 0.64 + 0.64 ^ 2) / 3, found:unitarity(), 1e-9)
  end)

  it("has each matrix by its definition, in each convention", function()
    local kraus, I = random_kraus(4, 3, 1), qhi.identity(4)
    local found, paulis = qhi.channel { kraus = kraus }, require("qhi.basis").standard(4)
    local paper, qiskit, chi, ptm = qhi.identity(16) * 0, qhi.identity(16) * 0, found:chi(), found:ptm()
    local rho, by_chi = support.random_matrix(4, 4, 2), I * 0
    for k = 0, 15 do
      local unit = I:column(k // 4 + 1) * I:column(k % 4 + 1):dagger()
      paper, qiskit = paper + applied(kraus, unit):kron(unit), qiskit + unit:kron(applied(kraus, unit))
      for j, P in ipairs(paulis) do
        assert.near((P * applied(kraus, paulis[k + 1])):trace() / 4, ptm:get(j, k + 1), 1e-9)
        by_chi = by_chi + P * rho * paulis[k + 1] * { chi:get(j, k + 1) }
      end
    end
    assert.equal(qhi.pauli { IY = 1 }, paulis[3])
    near(paper, found:choi(), 1e-9)
    near(qiskit, found:choi "qiskit", 1e-9)
    near(applied(kraus, rho), by_chi, 1e-8)
    near(chi * 4, found:chi "qiskit", 1e-12)
    near(chi, found:in_basis(paulis), 1e-12)
    near(paper, qhi.channel(qiskit, { convention = "forest" }):choi(), 1e-9)
  end)

  it("is physical, and the nearest such, with no fidelity above 1", function()
    for qubits = 1, 3 do
      local d = 1 << qubits
      local U = support.random_unitary(d, d)
      local counts = qhi.simulate({ kraus = { U } }, plan(qubits, { shots = 20 }))
      local linear, found = qhi.channel(counts, { project = false }):choi(), qhi.channel(counts)
      local X = found:choi()
      assert.is_true(X:eigh()[1] > -1e-12 and linear:eigh()[1] < -0.01)
      near(qhi.identity(d), X:partial_trace({ d, d }, 1), 1e-8)
      assert.is_true(core.inner(U:transpose():vec(), X * U:transpose():vec()) <= d * d + 1e-8)
      -- The projection onto a convex set makes an obtuse angle with every other point of it.
      for seed = 1, 20 do
        local other = qhi.channel { kraus = seed == 1 and { U } or random_kraus(d, 1 + seed % 3, seed) }:choi()
        assert.is_true(core.inner(linear - X, other - X) < 1e-6)
      end
    end
  end)

  it("equals Dykstra's alternating projections", function()
    local linear = qhi.channel(qhi.simulate({ Y = 0.4 }, plan(1, { shots = 30 })), { project = false }):choi()
    local X, correction, I = linear, linear * 0, qhi.identity(2)
    for _ = 1, 2000 do
      local values, vectors = (X + correction):eigh()
      for k, value in ipairs(values) do
        values[k] = math.max(value, 0)
      end
      local positive = core.compose(vectors, values)
      correction = X + correction - positive
      X = positive + I:kron(I - positive:partial_trace({ 2, 2 }, 1)) / 2
    end
    near(X, qhi.channel(linear):choi(), 1e-7)
  end)

  it("has Tr_1 X = I, and if unitary the one Kraus operator G^T (Propositions 1 and 2)", function()
    near(qhi.identity(3),
      qhi.channel({ kraus = random_kraus(3, 4, 1) }, { project = false }):choi():partial_trace({ 3, 3 }, 1), 1e-12)
    local G = support.random_unitary(3, 2)
    local kraus = qhi.channel(G:vec() * G:vec():dagger()).kraus
    assert.equal(1, #kraus)
    near(kraus[1]:kron(kraus[1]:conj()), G:transpose():kron(G:dagger()), 1e-9)
  end)

  it("from elsewhere goes straight into the later stages", function()
    local H = qhi.pauli { XY = 0.3, ZI = -0.4 }
    near(H, qhi.schur_log(qhi.tso(qhi.channel { kraus = { qhi.propagator(H, 1) } }:choi()), 1), 1e-9)
  end)
end)

describe("B", function()
  local function random_basis(d, seed, orthonormal)
    local all = orthonormal and support.random_unitary(d * d, seed) or support.random_matrix(d * d, d * d, seed)
    local operators = {}
    for k = 1, d * d do
      operators[k] = all:column(k):unvec()
    end
    return operators
  end

  it("is invertible for any bases, and takes X to Lambda (Theorem 1)", function()
    for d = 2, 3 do
      local operators, states, kraus = random_basis(d, 1), random_basis(d, 2), random_kraus(d, 2, 3)
      local B = qhi.b_matrix(operators, states)
      assert.is_true(select(2, B:svd())[d ^ 4] > 1e-6)
      local Lambda = (B * qhi.channel { kraus = kraus }:in_basis(operators):vec()):unvec()
      for m, rho in ipairs(states) do
        local sum = rho * 0
        for n, other in ipairs(states) do
          sum = sum + other * { Lambda:get(m, n) }
        end
        near(applied(kraus, rho), sum, 1e-7)
      end
    end
  end)

  it("is unitary for orthonormal bases (Theorem 2)", function()
    local B = qhi.b_matrix(random_basis(3, 1, true), random_basis(3, 2, true))
    near(qhi.identity(81), B * B:dagger(), 1e-11)
  end)

  it("is a permutation for the natural bases (Theorem 3)", function()
    local units, I = {}, qhi.identity(3)
    for k = 0, 8 do
      units[k + 1] = I:column(k // 3 + 1) * I:column(k % 3 + 1):dagger()
    end
    local B = qhi.b_matrix(units)
    near(qhi.identity(81), B * B:transpose(), 1e-12)
    for _, row in ipairs(B:totable().re) do
      assert.near(1, math.max(table.unpack(row)), 1e-12)
    end
  end)
end)

describe("the designs", function()
  local function overlap(probes, a, b)
    return (core.inner(probes:state(a), probes:state(b)))
  end

  it("are mutually unbiased in every prime-power dimension to 32", function()
    for _, d in ipairs { 2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27, 29, 31, 32 } do
      local bases = require("qhi.designs").mub(d, "mub")
      assert.equal(d + 1, #bases)
      for a = 1, d + 1 do
        near(qhi.identity(d), bases[a] * bases[a]:dagger(), 1e-12)
        for b = 1, a - 1 do
          local overlaps, worst = (bases[a]:dagger() * bases[b]):vec():transpose():totable(), 0
          for k, re in ipairs(overlaps.re[1]) do
            worst = math.max(worst, math.abs(re * re + overlaps.im[1][k] ^ 2 - 1 / d))
          end
          assert.near(0, worst, 1e-13)
        end
      end
    end
    support.raises("a prime power", qhi.measure.mub, 6)
  end)

  it("are symmetric and complete in every dimension to 8, and identify H", function()
    for d = 2, 8 do
      local probes, H = qhi.probes.sic(d), qhi.random_hamiltonian(d)
      for a = 1, d * d - 1 do
        for b = 0, a - 1 do
          assert.near(1 / (d + 1), overlap(probes, "s" .. a, "s" .. b), 1e-12)
        end
      end
      local counts = qhi.simulate(H, qhi.plan { probes = probes, measure = qhi.measure.sic(d) }, { exact = true })
      near(H, qhi.identify(counts).H, 1e-9)
    end
    assert.near(1 / 9, overlap(qhi.probes.sic(2, 2), "s01", "s23"), 1e-14)
  end)
end)

describe("state tomography", function()
  it("has the closed forms of one qubit", function()
    local inside = { ["Z+"] = { X = { 70, 30 }, Y = { 40, 60 }, Z = { 80, 20 } } }
    for _, method in ipairs { "lre", "projected", "ml" } do
      near(qhi.pauli { I = 0.5, X = 0.2, Y = -0.1, Z = 0.3 }, qhi.states(inside, { method = method })["Z+"], 1e-5)
    end
    local outside = { ["Z+"] = { X = { 100, 0 }, Y = { 50, 50 }, Z = { 100, 0 } } }
    for _, method in ipairs { "projected", "ml" } do
      near(qhi.pauli { I = 0.5, X = 8 ^ -0.5, Z = 8 ^ -0.5 }, qhi.states(outside, { method = method })["Z+"], 1e-5)
    end
  end)

  it("is likeliest by likelihood, and each estimate feeds step 2", function()
    local H = qhi.random_hamiltonian(4)
    local counts, logs = qhi.simulate(H, plan(2, { shots = 500 }), { depolarizing = 0.05 }), {}
    for _, method in ipairs { "projected", "ml", "lre" } do
      local states = assert(qhi.states(counts, { method = method }))
      near(H, qhi.schur_log(qhi.tso(qhi.process_matrix(counts.probes, states)), 1), 0.15)
      logs[method] = 0
      for _, row in ipairs(method ~= "lre" and support.listed(counts) or {}) do
        assert.is_true(states[row.probe]:eigh()[1] > -1e-12)
        for k, outcome in ipairs(counts.measure:outcomes(row.setting)) do
          local p = core.inner(counts.measure:effects(row.setting)[k], states[row.probe])
          logs[method] = logs[method] + (row.counts[outcome] or 0) * math.log(p)
        end
      end
    end
    assert.is_true(logs.ml > logs.projected + 1)
  end)
end)
