-- The offset and the preparation beside a dense H that no device can hold.
local named = require "qhi.algebra.named"
local qhi = require "qhi"
local support = require "spec.support"

describe("effects without a Jacobian", function()
  local most = named.MOST_WORDS
  after_each(function() named.MOST_WORDS = most end)

  it("have the values and errors that a device gives them", function()
    local counts = qhi.simulate(qhi.random_hamiltonian(8, { seed = 1, spread = 2.5 }),
      support.plan(3, { times = { 1, 2 }, sample = 60, seed = 1, shots = 100000 }),
      { effects = "offset=-0.1,preparation=0.03", depolarizing = 0.03, readout = 0.02, seed = 2 })
    local on_device = assert(qhi.identify(counts, { effects = "offset,preparation" }))
    named.MOST_WORDS = 62
    local fit = assert(qhi.identify(counts, { effects = "offset,preparation", errors = false }))
    assert.same({ 4, {} }, { #fit.effects, fit.warnings })
    for k, entry in ipairs(on_device.effects) do
      assert.near(entry.value, fit.effects[k].value, 0.05 * entry.error)
      assert.near(entry.error, fit.effects[k].error, 0.1 * entry.error)
    end
    support.near(on_device.H, fit.H, 1e-4)
  end)

  it("correct H at seven qubits #long", function()
    local H = qhi.random_hamiltonian(128, { seed = 1, spread = 2 })
    local plan = support.plan(7, { sample = 1500, seed = 1, shots = 1000000 })
    local fit = assert(qhi.identify(qhi.simulate(H * 1.1, plan), { effects = "offset=0.1" }))
    support.near(H, fit.H, 0.01 * H:norm())
  end)
end)
