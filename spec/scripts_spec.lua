local support = require "spec.support"

local function protocol(name)
  return support.output_of("scripts/qhi run scripts/protocols/" .. name .. ".lua")
end

local function agrees(truth, value, sigma)
  assert.near(truth, tonumber(value), 4 * tonumber(sigma))
end

describe("the example #process", function()
  it("of cross resonance cancels the crosstalk and times the gate", function()
    local output = protocol "cross_resonance"
    local crosstalk, sigma = output:match "round 1  IX +(%S+) %+%- (%S+)"
    agrees(0.62, crosstalk, sigma)
    agrees(0.62 - crosstalk, output:match "round 2  IX +(%S+) %+%- (%S+)") -- what the tone leaves
    agrees(1e3 / (8 * 0.9), output:match "takes (%S+) %+%- (%S+) ns")
    agrees(-12, output:match "add (%S+) %+%- (%S+) ns")
    assert.near(1e3 / (8 * 0.9) + 12, tonumber(output:match "length to (%S+) ns"), 4)
  end)

  it("of coherence gets T1, T2 and the detuning from one scan", function()
    local output = protocol "coherence"
    for name, truth in pairs { detuning = 42, T1 = 80, T2 = 55 } do
      local value, sigma = output:match(name .. " (%S+) %+%- (%S+)")
      agrees(truth, value, sigma)
      assert.is_true(tonumber(sigma) < 0.05 * truth)
    end
  end)

  it("Ramsey scan gives the values that it was made with", function()
    local qhi = require "qhi"
    local fit = assert(qhi.identify(assert(qhi.load "scripts/sample/ramsey.csv"), { terms = "Z" }))
    assert.same({ "us", {} }, { fit.unit, fit.warnings })
    agrees(2 * math.pi * 0.021, fit.terms.Z, fit.errors.Z)
    agrees(80, fit.coherence[1].t1, fit.coherence[1].t1_error)
    agrees(55, fit.coherence[1].t2, fit.coherence[1].t2_error)
  end)

  it("of doubling times stops at the wanted precision", function()
    local value, sigma = protocol "adaptive":match "(%S+) %+%- (%S+)\n$"
    agrees(1.3, value, sigma)
    assert.is_true(tonumber(sigma) <= 1e-4)
  end)

  it("of a qutrit finds the ratio of its drives", function()
    assert.near(math.sqrt(2), tonumber(protocol "qutrit":match "driven (%S+) times"), 0.04)
  end)

  it("of a drifting detuning follows it", function()
    assert.equal(20, select(2, protocol "drift":gsub("(%d%S+) +(%S+) %+%- (%S+)", agrees)))
  end)

  it("host holds a drifting drive at the wanted rate", function()
    local worst, drift = 0, 0
    for uncorrected, corrected in support.output_of "build/control_loop":gmatch "\n *[1-9]%d* +(%S+) +(%S+)" do
      worst, drift = math.max(worst, math.abs(corrected - 1.5)), math.max(drift, uncorrected - 1.5)
    end
    assert.is_true(worst < 0.05 and drift > 0.25)
  end)
end)

describe("the paper's experiment", function()
  local function task(name, point)
    return dofile("scripts/paper/" .. name .. ".lua").task(point, 1)
  end

  it("on copies and on time has the bound of its scaling laws", function()
    assert.near(100, task("copies", { copies = 9000 }).cramer_rao / task("copies", { copies = 900000 }).cramer_rao, 5)
    assert.near(4, task("time", { time = 0.02 }).cramer_rao / task("time", { time = 0.04 }).cramer_rao, 0.4)
  end)

  it("on qubits keeps below the paper's bound", function()
    local errors = task("qubits", { qubits = 2 })
    assert.is_true(errors.tso < errors.paper_bound)
  end)

  it("against ERA gives the chain by both methods", function()
    math.randomseed(1)
    local result = task("era", { qubits = 3 })
    assert.is_true(result.era_error < 1e-6 and result.tso_error < 1e-10)
  end)
end)
