local programs = require "qhi.protocol.program"
local protocols = require "qhi.protocol"
local qhi = require "qhi"
local support = require "spec.support"
local symbols = require "qhi.protocol.symbols"

local function protocol_with(fields)
  fields.qubits = not fields.levels and 1 or nil
  fields.steps = fields.steps or function() return {} end
  return qhi.protocol(fields)
end

describe("qhi.protocol", function()
  it("fills in its defaults", function()
    local made = protocol_with { levels = { 3, 2 }, columns = { time = "s", phase = { "rad", default = 1 } } }
    assert.same({ "Z+Z+", "ZZ" }, { made.probe, made.setting })
    assert.same({ time = { unit = "s" }, phase = { unit = "rad", default = 1 } }, made.columns)
    assert.equal("protocol on 2 sites, against phase, time", tostring(made))
    assert.same({}, protocols.ranges(made, { { time = 0, phase = 0 } }))
  end)

  for message, fields in pairs {
    ["unknown option \"column\""] = { column = {} },
    ["levels: expected a list"] = { levels = 3 },
    ["past the limit of 16384"] = { levels = { 200, 200 } },
    ["the levels of a site: expected a whole number from 2"] = { levels = { 1 } },
    ["columns: expected names as keys"] = { columns = { "time" } },
    ["columns: shots: that name is qhi's own"] = { columns = { shots = "number" } },
    ["to which a file's is converted: expected one of"] = { columns = { delay = "ns" } },
    ["default: expected a finite number"] = { columns = { phase = { "rad", default = "0" } } },
    ["parameters: a: expected a range"] = { parameters = { a = 1 } },
    ["parameters: a: unknown key 3"] = { parameters = { a = { 0, 1, "Hz" } } },
    ["prior: the error: expected a finite number above 0"] = { parameters = { a = { 0, 1, prior = { 0, 0 } } } },
    ['unknown key "offset"'] = { columns = { delay = { "s", offset = false } } },
    ["the range of a is from 1 to 1"] = { parameters = { a = { 1, 1 } } },
    ["the range of a is from 0 to inf"] = { parameters = { a = { 0, math.huge } } },
    ["a column has that name too"] = { columns = { a = "s" }, parameters = { a = { 0, 1 } } },
    ["steps: expected a function"] = { steps = {} },
    ["probe: expected one of Z+"] = { probe = "0" },
    ["and not only I"] = { setting = "I" },
    ["derived: a: expected a function"] = { derived = { a = 1 } },
    ["operators: G: expected a Hermitian matrix"] = { operators = { G = { { 0, 1 }, { 0, 0 } } } },
    ["operators: G: expected a 3 x 3 matrix"] = { levels = { 3 }, operators = { G = qhi.identity(2) } },
    ["already has a meaning"] = { operators = { X1 = qhi.identity(2) } },
  } do
    it("refuses a wrong field at the line of the call: " .. message, function()
      support.raises(message, protocol_with, fields)
      support.raises("script_spec.lua:10: qhi.protocol", protocol_with, fields)
    end)
  end
end)

describe("the ranges of a protocol", function()
  local function scan_of(values)
    local seen
    local rows = {}
    for k, value in ipairs(values) do
      rows[k] = { x = value, label = "a" }
    end
    protocols.ranges(protocol_with { columns = { x = "number", label = "text" }, parameters = function(scan)
      seen = scan.x
      return {}
    end }, rows)
    return seen
  end

  it("see each column's least, greatest and step", function()
    assert.same({ min = -2, max = 4, step = 2 }, scan_of { 4, 0, 2, -2, 4 })
    assert.equal(1, scan_of({ 1, 2, 4, 8, 16, 32 }).step)
    assert.equal(10, scan_of({ 0, 1, 11, 21, 31, 41, 51, 61, 71, 81, 91 }).step)
    assert.near(0.3, scan_of({ 0, 0.1 + 0.2, 0.3 }).step, 1e-15)
    assert.equal(5, scan_of({ -5, -5 }).step)
  end)

  it("say when the rows leave one empty, unless it is held", function()
    local made = protocol_with { columns = { x = "Hz" }, parameters = function(scan)
      return { centre = { scan.x.min, scan.x.max, unit = "Hz" }, a = { 0, 1 } }
    end }
    support.raises("with these rows the range of centre is from 5 to 5", protocols.ranges, made, { { x = 5 } })
    assert.same({ { name = "a", low = 0, high = 1 }, { name = "centre", low = 5, high = 5, unit = "Hz" } },
      protocols.ranges(made, { { x = 5 } }, { centre = 5 }))
  end)
end)

describe("a wrong script", function()
  -- The body begins on line 4.
  local function run(body)
    local source = "local qhi = require 'qhi'\nreturn qhi.protocol { levels = { 2, 3 }, columns = { time = 's' },\n"
      .. "steps = function(p, row)\n" .. body .. "\nend }"
    local made, tape = assert(load(source, "=lab.lua"))(), symbols.tape()
    programs.new(made.levels, tape):add(protocols.steps(made, { a = tape:parameter(1) }, { time = 2.5 }))
  end

  for body, expected in pairs {
    ["return { qhi.evolve(1, { X3 = 1 }) }"] = '4: the term "X3" acts on site 3, but the protocol has 2 sites',
    ["return { qhi.evolve(0, { X = 0 }) }"] = '4: the term "X" has 1 letter',
    ["local function f()\nreturn qhi.evolve(1, { Q1 = 1 })\nend\nreturn { f() }"] = '5: the term "Q1" is not spelt',
    ["return { qhi.evolve(1, { XI = p.b }) }"] = '4: there is no parameter "b"; the protocol has a',
    ["return { qhi.pulse(1, 1, row.phase) }"] = '4: there is no column "phase"; the protocol has time',
    ["if p.a > 0 then return {} end"] = "4: a parameter, or the time within a step, has no value",
    ["return { qhi.evolve(1, function(t)\nreturn { XI = t < 1 and 1 or 0 } end) }"] = "5: a parameter, or the time",
    ["return { qhi.pulse(1, math.cos(p.a)) }"] = "4: bad argument #1 to 'cos' (number expected, got qhi.symbol); Lua's",
    ["return { qhi.evolve(1 - row.time, {}) }"] = "4: qhi.evolve: duration: expected a finite number of at least 0",
    ["return { qhi.evolve(1 / 0, {}) }"] = "4: qhi.evolve: duration: expected a finite number",
    ["return { qhi.evolve({ XI = 1 }, 1) }"] = "4: qhi.evolve: duration",
    ["return { qhi.evolve(1, { XI = 0 / 0 }) }"] = "4: qhi.evolve: H: XI: expected a finite real number",
    ["return { qhi.evolve(1, { XI = '1i' }) }"] = "4: qhi.evolve: H: XI: expected a finite real number",
    ["return { qhi.evolve(1, qhi.identity(6)) }"] = "4: qhi.evolve: H: expected a table of terms",
    ["return { qhi.evolve(1, function() end) }"] = "4: qhi.evolve: what H returns: expected a table of terms",
    ["return qhi.pulse(1, 1)"] = "3: what `steps` returns: expected a list of steps, got one step",
    ["qhi.pulse(1, 1)"] = "3: what `steps` returns: expected a list of steps, got nil",
    ["return { { qhi.pulse(1, 1) } }"] = "3: what `steps` returns: entry 1 is a table and no step",
    ["return { nil, qhi.pulse(1, 1) }"] = "3: what `steps` returns: expected a list of steps with no gap",
    ["return { qhi.pulse(3, 1) }"] = "4: qhi.pulse acts on site 3",
    ["return { qhi.pulse(1, 1, 0, 1) }"] = "4: qhi.pulse joins levels 1 and 2, but site 1 has levels 0 to 1",
    ["return { qhi.pulse(math.pi) }"] = "4: qhi.pulse: site: expected a whole number",
    ["return { qhi.apply 'x' }"] = '4: qhi.apply: the gate "x" acts on 1 qubit, but the protocol has 2 sites',
    ["return { qhi.apply(qhi.gate 'cz') }"] = "4: qhi.apply: expected a 6 x 6 matrix, got 4 x 4",
    ["return { qhi.apply { { 1, 1 }, { 0, 1 } } }"] = "4: qhi.apply: gate: expected a unitary matrix",
    ["return { qhi.apply { { 1, 0 }, { 0, p.a } } }"] = "4: qhi.apply: a matrix cannot hold a parameter",
    ["return { qhi.repeated(row.time, {}) }"] = "4: qhi.repeated: the count: expected a whole number",
    ["return { qhi.repeated(p.a, {}) }"] = "4: qhi.repeated: the count cannot be a parameter",
    ["return { qhi.repeated(1e6, { qhi.repeated(1e6, {}) }) }"] = "4: qhi.repeated: with the repeats that it holds",
    ["local s = {} while true do s = { qhi.repeated(1, s) } end"] = "4: qhi.repeated: past the limit of 16 repeats",
    ["local s = {} while true do local r = qhi.repeated(1, s) s = { r, r, r, r } end"] = "4: qhi.repeated: 349524",
    ["return { qhi.apply('cnot', 2, 1) }"] = "4: too many arguments for qhi.apply(gate)",
    ["return { qhi.evolve(1, { XI = 1 }, { IX = 1 }) }"] = "4: too many arguments for qhi.evolve",
    ["error 'no such gate'"] = "4: no such gate",
  } do
    it("is told its line and its row: " .. expected, function()
      local finished, problem = pcall(run, body)
      assert.is_false(finished)
      assert.equal("lab.lua:" .. expected, problem.message:sub(1, #expected + 8))
      assert.truthy(problem.message:find " %(in the row with time = 2.5%)$")
    end)
  end

  it("is told of a derived value that is none", function()
    local made = protocol_with { derived = { twice = function(p) return 2 * p.a end, none = { type, unit = "s" } } }
    support.raises('derived: none: expected it to return a number, or a formula of the parameters, got "table"',
      protocols.derived, made, { a = 1 })
    made.derived.none = nil
    assert.same({ twice = { value = 6 } }, protocols.derived(made, { a = 3 }))
  end)
end)
