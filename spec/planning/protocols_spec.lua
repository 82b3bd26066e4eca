-- Simulating, planning and learning with a protocol.
local qhi = require "qhi"
local support = require "spec.support"

local function evenly(first, last, count)
  local values = {}
  for k = 1, count do
    values[k] = first + (last - first) * (k - 1) / (count - 1)
  end
  return values
end

local READOUT = { 0.02, 0.05 }
local CHEVRON = { rabi = 8e6, resonance = 5.1213e9 }

local function chevron(shots)
  return qhi.plan { protocol = "rabi-chevron", shots = shots,
    over = { time = evenly(0, 3e-7, 16), frequency = evenly(5.11e9, 5.13e9, 5) } }
end

local function waits(protocol, shots)
  return qhi.plan { protocol = protocol, over = { time = evenly(0, 1.5e-4, 16) }, shots = shots }
end

describe("simulating a protocol", function()
  it("gives Rabi's formula", function()
    local exact = assert(qhi.simulate(CHEVRON, chevron(1), { exact = true }))
    for circuit in exact:circuits() do
      local rate = math.sqrt(8e6 ^ 2 + (circuit.frequency - 5.1213e9) ^ 2)
      assert.near((8e6 / rate * math.sin(math.pi * rate * circuit.time)) ^ 2, exact:get(circuit)["1"] or 0, 1e-9)
    end
  end)

  it("takes a stray phase that is left out as 0, and says so, but needs a frequency", function()
    assert.same({ "Simulated with start_phase at 0." }, qhi.simulate({ detuning = 1e4 }, waits "ramsey").notes)
    assert.error_matches(function() qhi.simulate({ rabi = 1 }, chevron()) end, "needs a value of resonance")
    assert.error_matches(function() qhi.simulate({ rabbi = 1 }, chevron()) end, 'no parameter "rabbi"')
  end)
end)

describe("the precision of a protocol", function()
  it("is that of a phase which grows with time, and carries over to a derived value", function()
    local plan = qhi.plan { protocol = "rabi", over = { time = { 1e-8, 2e-8, 5e-8 } }, shots = 100 }
    local bound = assert(qhi.precision({ rabi = 8e6 }, plan, { known_noise = true, wanted = 1e-11, focus = "pi_time" }))
    local sigma = 1 / (2 * math.pi * math.sqrt(100 * (1e-16 + 4e-16 + 25e-16)))
    assert.near(sigma, bound.errors.rabi, 1e-4 * sigma)
    assert.near(0.5 / 8e6 ^ 2 * sigma, bound.derived.pi_time.error, 1e-13)
    assert.near(300 * (bound.derived.pi_time.error / 1e-11) ^ 2, bound.total_shots, 1)
    assert.same({ "pi_time", { rabi = "Hz" } }, { bound.worst, bound.units })
  end)

  it("has the lifetime that the rows show, and no other", function()
    local plan, information = waits("t1", 1000), 0
    for _, time in ipairs { table.unpack(plan.times, 2) } do
      local left = math.exp(-time / 5e-5)
      information = information + 1000 * (left * time / 5e-5 ^ 2) ^ 2 / (left * (1 - left))
    end
    local bound = assert(qhi.precision({}, plan,
      { effects = { relaxation = 2e4 }, known_noise = { "readout", "decay", "depolarizing" } }))
    assert.near(information ^ -0.5, bound.coherence[1].t1_error, 1e-3 * information ^ -0.5)
    local open = assert(qhi.precision({}, plan, { effects = { "auto", relaxation = 2e4 }, readout = READOUT }))
    assert.is_nil(open.coherence[1].t2)
    assert.is_true(open.coherence[1].t1_error > bound.coherence[1].t1_error)
    local noise = { effects = { relaxation = 2e4 }, readout = READOUT, exact = true }
    local fit = assert(qhi.identify(qhi.simulate({}, plan, noise)))
    assert.near(1, open.coherence[1].t1_error / fit.coherence[1].t1_error, 0.05)
    assert.error_matches(function() qhi.precision({}, plan) end, "give the decay to expect")
  end)
end)

describe("the design of a protocol", function()
  it("gains on a derived value what the bound then confirms", function()
    local options = { readout = READOUT, focus = "pi_time" }
    local designed = assert(qhi.design(CHEVRON, chevron(500), options))
    local even, better = qhi.precision(CHEVRON, chevron(500), options), qhi.precision(CHEVRON, designed, options)
    assert.near(40000, designed.total_shots, 1)
    assert.is_true(better.derived.pi_time.error < 0.7 * even.derived.pi_time.error)
    assert.near(1, designed.errors.pi_time / better.derived.pi_time.error, 0.2)
  end)

  it("aims at T1 where there is no parameter", function()
    local options = { readout = READOUT, effects = { "auto", relaxation = 2e4 } }
    local designed = assert(qhi.design({}, waits("t1", 1000), options))
    local even, better = qhi.precision({}, waits("t1", 1000), options), qhi.precision({}, designed, options)
    assert.is_true(better.coherence[1].t1_error < 0.9 * even.coherence[1].t1_error)
    assert.near(1, designed.errors.t1 / better.coherence[1].t1_error, 0.1)
  end)

  it("takes what it needs of a joint fit", function()
    local noise = { readout = READOUT, effects = { relaxation = 2e4 } }
    local fit = assert(qhi.identify { qhi.simulate(CHEVRON, chevron(200), noise), qhi.simulate({}, waits "t1", noise) })
    assert.same({ "t1" }, require("qhi.base.lists").keys(assert(qhi.design(fit, waits "t1")).errors))
  end)
end)

describe("the closed loop with a protocol", function()
  local function device(values, effects)
    local seed = 0
    return function(batch)
      seed = seed + 1
      return qhi.simulate(values, batch, { seed = seed, readout = READOUT, effects = effects })
    end
  end

  it("reaches the wanted error with fewer shots than an even scan, and keeps a journal", function()
    local folder, remove = support.folder()
    finally(remove)
    local journal <close> = assert(qhi.journal(folder .. "/journal.csv", chevron()))
    local spent
    local fit = assert(qhi.learn(chevron(), { run = device(CHEVRON), wanted = 6e3, focus = "rabi", journal = journal,
      each_round = function(_, shots) spent = shots end }))
    assert.is_true(fit.errors.rabi <= 6e3)
    assert.near(8e6, fit.terms.rabi, 4 * fit.errors.rabi)
    local even = qhi.precision(CHEVRON, chevron(), { readout = READOUT, wanted = 6e3, focus = "rabi" })
    assert.is_true(spent < even.total_shots / 2)
    assert.same(support.listed(journal.counts), support.listed(assert(qhi.load(folder .. "/journal.csv"))))
  end)

  it("measures a lifetime", function()
    local fit = assert(qhi.learn(waits "t1",
      { run = device({}, { relaxation = 2e4 }), wanted = 1e-6, first_shots = 50 }))
    assert.is_true(fit.coherence[1].t1_error <= 1e-6)
    assert.near(5e-5, fit.coherence[1].t1, 4e-6)
  end)
end)
