-- Fits of signals, IQ points and photons.
local qhi = require "qhi"

describe("a Rabi scan", function()
  for name, truth in pairs { iq = 12e6, volts = 2e6, photons = 5e6 } do
    it("of " .. name .. " gives its frequency, by a protocol and by its term", function()
      local path = ("spec/fixtures/signals/rabi-%s.csv"):format(name)
      local fit = assert(qhi.identify(assert(qhi.load(path, { protocol = "rabi" }))))
      assert.near(truth, fit.terms.rabi, 4 * fit.errors.rabi)
      assert.is_true(fit.errors.rabi < 2e-3 * truth)
      assert.same({}, fit.warnings)
      local read = assert(qhi.load(path, { probe = "Z+", setting = "Z" }))
      local plain = assert(qhi.identify(read, { terms = "X", reference = { X = 0.01 } }))
      assert.same({ "ns", {} }, { plain.unit, plain.warnings })
      assert.near(fit.terms.rabi, plain.terms.X / math.pi * 1e9, 0.1 * fit.errors.rabi)
    end)
  end
end)
