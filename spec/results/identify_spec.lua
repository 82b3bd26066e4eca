-- Inputs that have broken other tomography software.
local qhi = require "qhi"
local support = require "spec.support"

local near, plan, warning = support.near, support.plan, support.warning

local function rows_where(counts, wanted)
  local rows = {}
  for _, row in ipairs(support.listed(counts)) do
    rows[#rows + 1] = wanted(row) and row or nil
  end
  return rows
end

for _, method in ipairs { "tso", "ml" } do
  local function identify(counts, reference)
    return qhi.identify(counts, { method = method, reference = reference })
  end
  local function exactly(H, qubits, times, reference)
    return assert(identify(qhi.simulate(H, plan(qubits, { times = times }), { exact = true }), reference))
  end

  describe("with method " .. method .. ",", function()
    it("each term is on its own qubit, with its own sign", function()
      near(qhi.pauli { XI = 0.3, IY = 0.7 }, exactly({ XI = 0.3, IY = 0.7 }, 2).H, 1e-10)
    end)

    it("H = 0 is the same with unseen outcomes left out or given as zeros", function()
      local sparse, full = qhi.simulate({ X = 0 }, plan(1)), qhi.counts(plan(1))
      for _, row in ipairs(support.listed(sparse)) do
        full:add(row, { row.counts["0"] or 0, row.counts["1"] or 0 })
      end
      assert.equal(identify(sparse).H, identify(full).H)
      support.within_errors({}, qhi.identify(full, { method = method, bootstrap = 50 }), 3, 0.02)
    end)

    it("a tiny H is a small value with an error, not a refusal", function()
      local counts = qhi.simulate({ ZX = 1e-4 }, plan(2, { shots = 1e9 }))
      local fit = qhi.identify(counts, { method = method, bootstrap = method == "tso" and 50 or nil })
      assert.is_true(fit.errors.ZX < 1e-5)
      support.within_errors({ ZX = 1e-4 }, fit, 4)
    end)

    it("seconds work as well as t = 1", function()
      local rows = support.listed(qhi.simulate({ X = 0.6 }, plan(1)))
      local plain = identify(rows)
      for _, row in ipairs(rows) do
        row.time = 2e-8
      end
      near(plain.H, identify(rows).H * 2e-8, 1e-9)
      assert.near(3e7, exactly({ X = 3e7 }, 1, { 2e-8 }).terms.X, 1e-3)
    end)

    it("degenerate levels come back Hermitian and right to 1e-12", function()
      for _, split in ipairs { 0, 1e-10 } do
        local H = qhi.pauli { XX = 1, YY = 1, ZZ = 1, ZI = split }
        local found = exactly(H, 2, { 0.3 }).H
        near(H, found, 1e-12)
        near(found, found:dagger(), 0)
      end
    end)

    it("gates on the tie between branches give a fixed H that makes them, and warn", function()
      local quarter, tilted = math.pi / 4, math.pi / math.sqrt(8)
      for name, H in pairs { x = { X = 2 * quarter }, h = { X = tilted, Z = tilted },
        cnot = { IX = quarter, ZI = quarter, ZX = -quarter } } do
        local U = qhi.gate(name)
        local fit = identify(qhi.simulate({ kraus = { U } }, plan(U:size() // 2), { exact = true }))
        near(qhi.pauli(H), fit.H, 1e-9)
        assert.near(1, fit:fidelity(name), 1e-12)
        assert.truthy(warning(fit, "aliased"))
      end
    end)

    it("a reference or a shorter time settles the branch", function()
      assert.near(1 - math.pi / 2, exactly({ Z = 1 }, 1, { 2 }).terms.Z, 1e-9)
      for _, fit in ipairs { exactly({ Z = 1 }, 1, { 2 }, { Z = 0.9 }), exactly({ Z = 1 }, 1, { 2, 0.5 }) } do
        assert.near(1, fit.terms.Z, 1e-9)
        assert.same({}, fit.warnings)
      end
    end)

    it("lopsided readout does not tilt the rotation", function()
      local fit = identify(qhi.simulate({ X = 0.7 }, plan(1), { exact = true, readout = { 0.01, 0.1 } }))
      near(qhi.pauli { X = 0.7 }, fit.H, 1e-8)
    end)

    it("uniform counts have no signal", function()
      for seed = 0, 20 do
        local counts = qhi.simulate(qhi.random_hamiltonian(2 << seed % 2), plan(1 + seed % 2),
          { depolarizing = 1, seed = seed, exact = seed < 2 })
        support.fails("no_signal", "no coherent evolution", identify(counts))
      end
    end)

    it("ten shots a circuit give a unitary, and wide errors", function()
      local H = qhi.random_hamiltonian(4)
      local fit = qhi.identify(qhi.simulate(H, plan(2, { shots = 10 })), { method = method, bootstrap = 50 })
      near(qhi.identity(4), fit.U * fit.U:dagger(), 1e-13)
      assert.is_true(fit:fidelity(fit.U) <= 1 and fit.errors.XX > 0.01)
      support.within_errors(qhi.terms(H), fit, 4, 0.07)
    end)

    it("a circuit with no counts is named", function()
      local rows = support.listed(qhi.simulate({ Y = 0.4 }, plan(1)))
      rows[2].counts = {}
      local fit, message = identify(rows)
      assert.matches("probe Z%+.* setting Y", message or warning(fit, "empty_circuit").message)
      if method == "ml" then
        support.within_errors({ Y = 0.4 }, fit, 4)
      end
    end)

    it("the Z setting and probes alone are incomplete", function()
      support.fails("incomplete", "add", identify { ["Z+"] = { Z = { 90, 10 } }, ["Z-"] = { Z = { 10, 90 } } })
    end)

    it("counts typed by hand work with no file and no plan", function()
      local fit = identify {
        ["0"] = { X = { 500, 500 }, Y = { 0, 1000 }, Z = { 500, 500 } },
        ["1"] = { X = { 500, 500 }, Y = { 1000, 0 }, Z = { 500, 500 } },
        ["+"] = { X = { 1000, 0 }, Y = { 500, 500 }, Z = { 500, 500 } },
        ["r"] = { X = { 500, 500 }, Y = { 500, 500 }, Z = { ["0"] = 1000 } },
      }
      near(qhi.pauli { X = math.pi / 4 }, fit.H, 1e-8)
      assert.matches("time is 1", fit.notes[1])
    end)

    it("a process far from unitary is called so", function()
      assert.truthy(warning(identify(qhi.simulate({ X = 0.5 }, plan(1), { depolarizing = 0.5 })), "not_unitary"))
    end)
  end)
end

describe("the stages", function()
  it("ignore the global phase", function()
    for step = 0, 64 do
      local phase = { math.cos(step * math.pi / 32), math.sin(step * math.pi / 32) }
      near(qhi.pauli { Z = 0.3 }, qhi.schur_log(qhi.propagator({ Z = 0.3 }, 1) * phase, 1), 1e-14)
    end
  end)

  it("test the rank of the probes, not their number", function()
    local counts = qhi.simulate({ Y = 0.3 }, plan(1, { probes = qhi.probes.product(1, 6) }))
    local rows = rows_where(counts, function(row) return not row.probe:find "Y" end)
    support.fails("incomplete", "rank", qhi.identify(rows, { method = "tso" }))
    local own = plan(1, { probes = { { 1, 0 }, { 0, 1 }, { 1, 1 }, { 1, -1 } } })
    support.fails("incomplete", "rank 3", qhi.identify(qhi.simulate({ Y = 0.3 }, own), { method = "tso" }))
  end)
end)
