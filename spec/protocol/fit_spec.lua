-- Scans on which a fit of the library once went wrong.
local evenly = require("spec.device_twin").evenly
local qhi = require "qhi"
local twin = require "spec.protocol_twin"

local function fitted(name, truth, rows, device, options)
  math.randomseed(1)
  local chances = twin.chances(twin.load("lua/qhi/protocol/library/" .. name .. ".lua"), truth, rows, device)
  local fit = assert(qhi.identify(qhi.counts(twin.sample(rows, chances, 300), { protocol = name }), options))
  for parameter, value in pairs(truth) do
    assert.near(value, fit.terms[parameter], 4 * fit.errors[parameter], parameter)
  end
  assert.same({}, fit.warnings)
  return fit
end

local READOUT = { 0.01, 0.06 }

describe("a protocol of the library", function()
  it("finds a ramp, though an offset of one turn imitates a shift", function()
    local rows = twin.grid({ "time", evenly(0, 2e-6, 21) }, { "first", { -6e6 } }, { "last", { 10e6 } },
      { "length", { 2e-6 } })
    local fit = fitted("rydberg-ramp", { rabi = 2.8e6, shift = -7e4, blockade = 11e6 }, rows, { readout = READOUT })
    assert.truthy(fit.errors.shift < 3e4)
  end)

  it("gives a wide pi amplitude from a scan that stops short of it", function()
    local fit = fitted("amplitude-rabi", { gain = 1, compression = 0 }, twin.grid { "amplitude", evenly(0, 2, 199) },
      { readout = READOUT })
    assert.truthy(fit.errors.compression <= 0.15 / 4 and fit.derived.pi_amplitude.error > 0.1)
  end)

  it("fits an offset beside the start phase of Ramsey fringes only if it is named", function()
    local function has_offset(options)
      local fit = fitted("ramsey", { detuning = 9e4, start_phase = -0.6 }, twin.grid { "time", evenly(0, 30e-6, 61) },
        { readout = READOUT }, options)
      return tostring(fit):find "offset" or fit.effects[1] and fit.effects[1].name == "offset"
    end
    assert.falsy(has_offset())
    assert.truthy(has_offset { effects = { offset = 1e-9 } })
  end)

  it("fits cross resonance at one amplitude", function()
    local rows =
      twin.grid({ "control", { 0, 1 } }, { "time", evenly(0, 1e-6, 26) }, { "setting", { "IX", "IY", "IZ" } })
    local fit = fitted("cross-resonance", { zx = 2e6, zy = 2e5, ix = -1e6, iy = 0, iz = 1e5, zz = 5e4 }, rows, {})
    assert.truthy(fit.errors.zx < 5e4 and not fit.terms.z_saturation)
  end)
end)
