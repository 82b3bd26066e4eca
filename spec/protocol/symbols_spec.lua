local maths = require "qhi.protocol.math"
local support = require "spec.support"
local symbols = require "qhi.protocol.symbols"

local function two_parameters()
  local tape = symbols.tape()
  return tape:parameter(1), tape:parameter(2), tape
end

describe("symbols", function()
  it("give equal expressions one node, after their operands", function()
    local a, b, tape = two_parameters()
    local first = maths.sin(2 * a + b) / maths.interpolate({ 0, 1 }, { 1, 2 }, tape.time)
    local nodes = #tape.operations
    assert.equal(first.id, (maths.sin(b + a * 2.0) / maths.interpolate({ 0.0, 1 }, { 1, 2.0 }, tape.time)).id)
    assert.same({ nodes, nodes, nodes, 1 }, { #tape.operations, #tape.left, #tape.right, #tape.tables })
    assert.are_not.equal((a - b).id, (b - a).id)
    for id, operation in ipairs(tape.operations) do
      assert.truthy(operation == "constant" or operation == "parameter" or tape.left[id] < id and tape.right[id] < id)
    end
  end)

  it("allocate nothing for a node that exists", function()
    local a, b = two_parameters()
    local function build() return maths.exp(a * 3 - b / 7) ^ 2 end
    build()
    collectgarbage "stop"
    finally(function() collectgarbage "restart" end)
    build()
    local before = collectgarbage "count"
    build()
    local after = collectgarbage "count"
    assert.equal(before, after)
  end)

  it("fold what needs no node", function()
    local a = two_parameters()
    for _, same in ipairs { a * 1, 1 * a, a + 0, 0 + a, a - 0, a / 1, a ^ 1 } do
      assert.equal(a.id, same.id)
    end
    assert.same({ 0, 0, 0, 0, 1 }, { a * 0, 0 * a, 0 / a, a - a, a ^ 0 })
  end)

  it("have the values of plain numbers, and the derivatives of differences", function()
    local formulas = {
      function(a, b) return (a + b) * (a - 3) / b - a ^ b + 2 ^ a + (-b) ^ 2 end,
      function(a, b) return maths.exp(a) * maths.log(b) + maths.sqrt(a * b) end,
      function(a, b) return maths.sin(a) * maths.cos(b) + maths.tanh(a - b) + maths.erf(a * b) end,
      function(a, b) return maths.abs(a - b) + maths.min(a, b, 5) * 2 + maths.max(0, a, b) * 3 end,
      function(a, b) return maths.interpolate({ 0, 0.5, 1, 2 }, { 1, 3, -2, 0 }, a * b) end,
      function(a, b) return maths.interpolate({ 0, a, 2 }, { b, 1, a * b }, b) end,
      function(a, b) return maths.interpolate({ 0, 0.1 }, { 3, 4 }, a) * maths.interpolate({ 5, 6 }, { a, 1 }, b) end,
    }
    for _, formula in ipairs(formulas) do
      local a, b = two_parameters()
      local value, gradient = symbols.evaluate(formula(a, b), { 0.7, 1.3 })
      assert.near(formula(0.7, 1.3), value, 1e-14)
      assert.near((formula(0.7 + 1e-6, 1.3) - formula(0.7 - 1e-6, 1.3)) / 2e-6, gradient[1], 1e-8)
      assert.near((formula(0.7, 1.3 + 1e-6) - formula(0.7, 1.3 - 1e-6)) / 2e-6, gradient[2], 1e-8)
    end
  end)

  it("move a shape from its own tape to that of the parameters", function()
    local a, _, tape = two_parameters()
    local function shape(t) return a * maths.interpolate({ 0, 2 }, { 0, 1 }, maths.cos(3 * t) + 1) + t end
    assert.equal(shape(tape.time).id, shape(symbols.tape().time).id)
    assert.near(shape(tape.time).id, tape:node(shape(symbols.tape().time)), 0)
    assert.near(0.5 * (math.cos(0.9) + 1) / 2 + 0.3, symbols.evaluate(shape(symbols.tape().time), { 0.5 }, 0.3), 1e-15)
    support.raises("kept from an earlier fit", function() return a + two_parameters() end)
  end)

  it("refuse, at the caller's line, what needs a value", function()
    local a, b = two_parameters()
    for message, misuse in pairs {
      ["cannot be compared; use qhi.math"] = function() return a > 0 end,
      ["be compared"] = function() return a == b end,
      ["compared"] = function() return (math.max(a, 0)) end,
      ["used with %"] = function() return a % 2 end,
      ["divided by 0"] = function() return a / 0 end,
      ["a parameter and nil"] = function() return a * nil end,
      ["a parameter and inf"] = function() return math.huge + a end,
    } do
      support.raises(message, misuse)
      support.raises("symbols_spec.lua:" .. debug.getinfo(misuse).linedefined .. ":", misuse)
    end
  end)
end)

describe("qhi.math on numbers", function()
  it("has the tabulated erf and tanh", function()
    for x, erf in pairs { [0.5] = 0.5204998778130465, [2] = 0.9953222650189527, [4] = 0.9999999845827421, [7] = 1 } do
      assert.near(erf, maths.erf(x), 2e-15)
      assert.near(-erf, maths.erf(-x), 2e-15)
    end
    assert.near(0.7615941559557649, maths.tanh(1), 1e-15)
    assert.near(-0.004999958333749996, maths.tanh(-0.005), 1e-17)
    assert.equal(1, maths.tanh(1000))
  end)

  it("interpolates, flat outside the ends, and over a flat top of no length", function()
    for x, y in pairs { [-1] = 2, [0.25] = 3, [1] = 6, [2] = 3, [9] = 0 } do
      assert.equal(y, maths.interpolate({ 0, 1, 1 - 1e-15, 3 }, { 2, 6, 6, 0 }, x))
    end
    support.raises("xs that rise", maths.interpolate, { 0, 1, 1 }, { 0, 1, 2 }, 0)
    support.raises("as many ys as xs", maths.interpolate, { 0, 1 }, { 0 }, 0)
  end)

  it("refuses what has no finite value", function()
    support.raises("qhi.math.sqrt has no finite value at -1", maths.sqrt, -1)
    support.raises("one argument", maths.log, 8, 2)
  end)
end)
