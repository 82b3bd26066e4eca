local operators = require "qhi.protocol.operators"
local programs = require "qhi.protocol.program"
local qhi = require "qhi"
local steps = require "qhi.protocol.steps"
local support = require "spec.support"
local symbols = require "qhi.protocol.symbols"

local function dense(operator, levels)
  local sum = qhi.identity(operators.dimension(levels)) * 0
  for _, product in ipairs(operator) do
    local whole = product.matrix or qhi.identity(1)
    for site = 1, product.matrix and 0 or #levels do
      whole = whole:kron(product.factors[site] or qhi.identity(levels[site]))
    end
    sum = sum + whole * product.weight
  end
  return sum
end

-- The unitary of a sequence, read from the program's flat lists as the engine reads them.
local function unitary(program, id, values)
  local all, U = program.sequences, qhi.identity(operators.dimension(program.levels))
  if id == 0 then
    return U
  elseif all.hamiltonians[id] == 0 then
    for _ = 1, all.repeats[id] do
      U = unitary(program, all.bodies[id], values) * U
    end
  else
    local results, hamiltonian, H = program.tape:run(values, 0), program.hamiltonians[all.hamiltonians[id]], U * 0
    for j, operator in ipairs(program.forms[hamiltonian.form]) do
      H = H + dense(program.operators[operator], program.levels) * results[hamiltonian[j]]
    end
    U = qhi.propagator(H, math.max(0, results[all.durations[id]]))
  end
  return U * unitary(program, all.parents[id], values)
end

local function same_gate(expected, actual)
  local re, im = (expected:dagger() * actual):trace()
  assert.near(expected:size(), math.sqrt(re ^ 2 + im ^ 2), 1e-12)
end

local function new(levels, own)
  local tape = symbols.tape()
  return programs.new(levels, tape, own), tape:parameter(1), tape:parameter(2)
end

describe("operators", function()
  it("are Pauli's on two levels, in either spelling", function()
    local levels = { 2, 2, 2 }
    support.near(qhi.pauli { XIZ = 1, YYI = 1 }, dense(operators.parse("X1Z3 + YYI", levels), levels), 0)
    support.near(qhi.pauli { III = 0.5, IZI = -0.5 }, dense(operators.parse("N2", levels), levels), 0)
  end)

  it("follow from the lowering operator on more", function()
    local function letter(name) return dense(operators.product({ 4 }, { name }), { 4 }) end
    local a, one = letter "lower", qhi.identity(4)
    local N = a:dagger() * a
    assert.equal(math.sqrt(3), (a:get(3, 4)))
    for name, expected in pairs { raise = a:dagger(), X = a + a:dagger(), Y = (a:dagger() - a) * "i", N = N, I = one,
      Z = one - N * 2, K = N * (N - one) / 2 } do
      support.near(expected, letter(name), 1e-14)
    end
  end)

  it("name what is wrong with a term", function()
    for term, message in pairs { X3 = "acts on site 3", X0 = "counted from 1", X = "has 1 letter", X1Y1 = "two letters",
      ["XX-YY"] = "is not spelt", ["XX+"] = "is not spelt", xx = "is not spelt" } do
      support.raises(message, operators.parse, term, { 2, 3 })
    end
  end)
end)

describe("a program", function()
  it("has the unitary of its steps", function()
    local G = qhi.random_hamiltonian(4, { seed = 1 })
    local program, a, b = new({ 2, 2 }, { G = G })
    local V = support.random_unitary(4, 2)
    local id = program:add {
      steps.pulse(2, a, b), steps.apply "cnot", steps.evolve(b, { ZX = a, XI = a, X1 = 0.2, G = 2, ["XX+YY"] = -b }),
      steps.repeated(3, { steps.apply(V), steps.repeated(2, { steps.apply { Y1 = a } }) }),
    }
    local body = qhi.propagator({ YI = 0.7 }, 2) * V
    same_gate(body * body * body * qhi.propagator(qhi.pauli { ZX = 0.7, XI = 0.9, ["XX+YY"] = -0.4 } + G * 2, 0.4)
      * qhi.gate "cnot" * qhi.propagator({ IX = math.cos(0.4), IY = math.sin(0.4) }, 0.35),
      unitary(program, id, { 0.7, 0.4 }))
  end)

  it("adds two spellings of one term", function()
    local program, a, b = new { 2, 2 }
    local id = program:add { steps.evolve(1, { XI = a, X1 = b }) }
    same_gate(qhi.propagator({ XI = 0.5 }, 1), unitary(program, id, { 0.2, 0.3 }))
    assert.equal(1, #program.operators)
  end)

  it("leaves other levels alone in a pulse and a named gate", function()
    local program = new { 3 }
    same_gate(qhi.matrix { { 1, 0, 0 }, { 0, 0, -1 }, { 0, 1, 0 } },
      unitary(program, program:add { steps.pulse(1, math.pi, math.pi / 2, 1) }, {}))
    same_gate(qhi.matrix { { 0, 1, 0 }, { 1, 0, 0 }, { 0, 0, 1 } },
      unitary(program, program:add { steps.apply "x" }, {}))
    assert.same({ 0, 0 }, { program.operators[#program.operators][1].matrix:get(1, 3) })
  end)

  it("holds each operator, form, Hamiltonian and beginning once", function()
    local program, a = new { 2, 2, 2 }
    local function row(time)
      return { steps.pulse(1, 1), steps.evolve(time, { X1 = a / 2, X2 = a / 2, X3 = a / 2, ZZI = 3 }) }
    end
    assert.same({ 2, 3, 2 }, { program:add(row(1)), program:add(row(2)), program:add(row(1.0)) })
    assert.same({ 0, 1, 1 }, program.sequences.parents)
    assert.same({ { 1, decays = false }, { 2, 3, decays = true } }, program.forms)
    assert.same({ 3, 3, 2 }, { #program.operators, #program.operators[2], #program.hamiltonians })
  end)

  it("leaves out steps that do nothing, but not a wait", function()
    local program, a = new { 5 }
    assert.equal(0, program:add { steps.evolve(0, { X = a }), steps.pulse(1, 0), steps.repeated(4, {}),
      steps.repeated(0, { steps.pulse(1, 1) }), steps.apply {}, steps.apply "id" })
    assert.equal(0, program.tape.left[program.totals[0]])
    local wait = program:add { steps.evolve(2, {}) }
    assert.same({ decays = true }, program.forms[program.hamiltonians[program.sequences.hamiltonians[wait]].form])
  end)

  it("stretches a row by the offset, and errs in its pulses", function()
    local program, a, b = new { 2 }
    local id = program:add({ steps.repeated(2, { steps.evolve(1, { Z = 0.3 }) }), steps.evolve(3, { Z = 0.1 }),
      steps.pulse(1, 2, 0.5) }, { offset = a, angles = { b }, phases = { b } })
    local axis = 0.5 + 0.1 * math.sin(0.5) ^ 2
    local pulse = qhi.propagator({ X = math.cos(axis), Y = math.sin(axis) }, 1.1)
    same_gate(pulse * qhi.propagator({ Z = 0.9 }, 1.2), unitary(program, id, { 1, 0.1 }))
    same_gate(pulse, unitary(program, id, { -6, 0.1 }))
    assert.near(6, program.tape:run({ 1, 0.1 }, 0)[program.totals[id]], 1e-15)
  end)

  it("takes a step as it was made, whatever the script changes later", function()
    local program, H, size = new { 2 }, { X = 1 }, 1
    local list = { steps.evolve(1, H), steps.evolve(1, function() return { Z = size } end) }
    H.X, size = 2, 2
    same_gate(qhi.propagator({ Z = 1 }, 1) * qhi.propagator({ X = 1 }, 1), unitary(program, program:add(list), {}))
  end)

  it("finds a duration that its parameters make negative", function()
    local program, a = new { 2 }
    program:add { steps.evolve(1 - a, {}), row = { time = 1 } }
    program:check_values({ 1 }, "here")
    support.raises("here, the duration is -1; ", program.check_values, program, { 2 }, "here")
  end)
end)
