-- Ten rows of a ramp have many maxima, and some that are wrong pass the fit test.
local experiments = require "spec.protocol_experiments"
local qhi = require "qhi"

describe("a ramp of few rows #long", function()
  for name, seed in pairs { ["a pulse that is a period longer"] = 24, ["the fringe beside the true one"] = 48 } do
    it("is not taken for " .. name, function()
      math.randomseed(seed)
      local experiment = experiments["disordered-ramp"]()
      local truth, protocol = experiment.truth, dofile "spec/fixtures/protocols/disordered-ramp.lua"
      local plan = assert(qhi.plan { protocol = protocol, circuits = experiment.rows, shots = 1000 })
      local counts = assert(qhi.simulate(truth, plan, { seed = seed, readout = { 0.02, 0.05 } }))
      local fit = assert(qhi.identify(counts, { effects = { "offset" } }))
      for parameter, value in pairs(truth) do
        assert.near(value, fit.terms[parameter], 4 * fit.errors[parameter], parameter)
      end
    end)
  end
end)
