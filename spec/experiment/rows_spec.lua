local qhi = require "qhi"
local quantities = require "qhi.base.quantities"
local rows = require "qhi.experiment.rows"
local support = require "spec.support"

local protocol = support.protocol

local CHEVRON = protocol({ 2 }, { time = "s", frequency = "Hz" })
local RAMSEY = protocol({ 2 }, { time = "s", phase = { "rad", default = 0 } })
local QUTRITS = protocol({ 3, 3 }, { gate = "text", repeats = "number" })

local function refusal(...)
  return tostring(select(2, pcall(...)))
end

describe("a typed quantity", function()
  it("is brought to s, Hz or rad with no rounding", function()
    assert.same({ value = 4e-8, base = "s" }, quantities.parse "40ns")
    assert.same({ value = 5.1213e9, base = "Hz" }, quantities.parse "5.1213 GHz")
    assert.same({ value = 0.25 }, quantities.parse "0.25")
    assert.same({ value = 8e6, error = 1e5, base = "Hz" }, quantities.parse "8.0(1)MHz")
    assert.same({ value = 8e6, error = 1.5e6 }, quantities.parse "8.0(1.5)e6")
    assert.equal(2e-3, quantities.parse "2mHz".value)
    assert.equal(2e6, quantities.parse "2mhz".value)
    assert.near(math.pi / 2, quantities.parse "90deg".value, 1e-15)
    assert.near(1e6, quantities.parse "6.283185307179586 rad/us".value, 1e-9)
  end)

  it("is nil if it is none", function()
    for _, written in ipairs { "", "MHz", "3 volts", "1e999ns", "1e308GHz", "8(MHz", "1(2)(3)", "nan" } do
      assert.is_nil(quantities.parse(written), written)
    end
  end)
end)

describe("the plan of a protocol", function()
  it("has every combination, with the time changing fastest", function()
    local plan = qhi.plan { protocol = CHEVRON, over = { time = { 0, "8ns" }, frequency = { 5e9, 6e9 } }, shots = 7 }
    assert.equal("a plan of 4 circuits over frequency, time", tostring(plan))
    assert.same({ { 0, 8e-9 }, 28 }, { plan.times, plan.total_shots })
    local circuits = plan:circuits()
    circuits()
    assert.same({ time = 8e-9, frequency = 5e9, probe = "Z+", setting = "Z", shots = 7 }, circuits())
  end)

  it("takes listed circuits, labels, defaults and set columns", function()
    local plan = qhi.plan { protocol = RAMSEY, set = { time = 1e-6 },
      circuits = { { probe = "1", shots = 5 }, { phase = "90deg", setting = "x" } } }
    assert.same({ { values = { time = 1e-6, phase = 0 }, probe = "Z-", setting = "Z", shots = 5 },
      { values = { time = 1e-6, phase = math.pi / 2 }, probe = "Z+", setting = "X", shots = 1000 } }, plan.rows)
  end)

  it("names what is missing, unknown or repeated", function()
    assert.matches("needs the column frequency, and the rows have time",
      refusal(qhi.plan, { protocol = CHEVRON, over = { time = { 1 } } }))
    assert.matches('unknown option "delay"', refusal(qhi.plan, { protocol = RAMSEY, over = { delay = { 1 } } }))
    assert.matches("each value once", refusal(qhi.plan, { protocol = RAMSEY, over = { time = { 1, 1.0 } } }))
    assert.matches('time: expected a time, got "5MHz"',
      refusal(qhi.plan, { protocol = RAMSEY, over = { time = "5MHz" } }))
  end)

  it("is refused past its limit before any row is made", function()
    local many = {}
    for k = 1, 100000 do
      many[k] = k
    end
    assert.equal("too_large", select(3, qhi.plan { protocol = CHEVRON, over = { time = many, frequency = many } }))
  end)
end)

describe("counts with columns", function()
  local plan = qhi.plan { protocol = QUTRITS, over = { gate = { "cz", "idle" }, repeats = 2.0 }, shots = 10 }

  it("add up, and say what a plan still lacks", function()
    local counts, circuit = qhi.counts(plan), { gate = "cz", repeats = 2 }
    counts:add(circuit, { ["20"] = 3, ["1"] = 1 }):add(circuit, { 0, 2, 0, 0 })
    assert.same({ { ["20"] = 3, ["01"] = 3 }, 6 }, { counts:get(circuit) })
    assert.same({ 3, 2 }, counts.named_levels)
    assert.equal("integer", math.type(counts.rows[1].values.repeats))
    local missing = counts:missing(plan)
    assert.same({ 4, 10 }, { missing().shots, missing().shots })
  end)

  it("refuse bad results, and change nothing", function()
    local counts = qhi.counts(plan)
    for _, results in ipairs { { ["30"] = 1 }, { ["000"] = 1 }, { ["00"] = -1 }, { ["00"] = 0.5 }, { 1, 2, 3 } } do
      assert.matches("counts:add", refusal(counts.add, counts, { gate = "cz", repeats = 2 }, results))
    end
    assert.equal(0, #counts)
  end)

  it("come from a flat list, or from typed rows", function()
    local typed = qhi.counts({ { gate = "cz", counts = { 1, 2, 3, 4 } }, { gate = "idle", outcome = "11", count = 8 } },
      { protocol = QUTRITS, set = { repeats = 2 } })
    assert.same(support.listed(typed), support.listed(qhi.counts(plan, { 1, 2, 3, 4, 0, 0, 0, 8 })))
  end)

  it("come from plain counts, in seconds", function()
    local typed = { { probe = "Z+", setting = "Z", time = 1.1, counts = { 3, 4 } } }
    assert.same({ { values = { time = 1.1e-6, phase = 0.5 }, probe = "Z+", setting = "Z", shots = 7,
      counts = { ["0"] = 3, ["1"] = 4 } } }, rows.of(qhi.counts(typed, { unit = "us" }), RAMSEY, { phase = 0.5 }).rows)
    assert.matches("time states no unit, so it is taken to be in s", rows.of(qhi.counts(typed), RAMSEY).notes[1])
    assert.matches("needs the column frequency", refusal(rows.of, qhi.counts(typed), CHEVRON))
  end)

  it("let a default be set later, but not a column of their own", function()
    local counts = qhi.counts({ { time = 1e-6, counts = { 3, 4 } } }, { protocol = RAMSEY })
    assert.equal(2, rows.of(counts, RAMSEY, { phase = 2, detuning = 5 }).rows[1].values.phase)
    assert.equal(0, counts.rows[1].values.phase)
    assert.matches("have their own time", refusal(rows.of, counts, RAMSEY, { time = 1 }))
  end)

  it("are not pooled over a column that another protocol lacks", function()
    local counts = qhi.counts(qhi.plan { protocol = CHEVRON, over = { time = 1e-9, frequency = { 1, 2 } } },
      { 1, 2, 3, 4 })
    assert.matches("frequency tells rows apart", refusal(rows.of, counts, RAMSEY))
  end)

  it("are made for a simulator from any results", function()
    local made = rows.like(plan, { { ["00"] = 9.5, ["02"] = 0.5 }, { ["00"] = 10 } })
    assert.same({ true, 10, { 2, 3 } }, { made.exact, made.rows[1].shots, made.named_levels })
  end)

  it("are refused by the methods that know only one wait", function()
    local counts = qhi.counts(plan, { 1, 2, 3, 4, 0, 0, 0, 8 })
    for call, given in pairs { [qhi.lre] = counts, [qhi.channel] = counts, [qhi.states] = counts, [qhi.stream] = plan,
      [qhi.paper_bounds] = plan, [plan.by_probe] = plan, [plan.qasm] = plan } do
      assert.matches("those of a protocol", refusal(call, given))
    end
  end)
end)
