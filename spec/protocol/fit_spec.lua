-- Scans on which a fit of the library once went wrong.
local evenly = require("spec.device_twin").evenly
local qhi = require "qhi"
local support = require "spec.support"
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

  it("fits Ramsey fringes that start from |0>, with no word of it", function()
    fitted("ramsey", { detuning = 3e5, start_phase = math.pi }, twin.grid { "time", evenly(0, 30e-6, 61) },
      { readout = READOUT, dephasing = 3e4 })
  end)

  it("fits cross resonance at one amplitude", function()
    local rows =
      twin.grid({ "control", { 0, 1 } }, { "time", evenly(0, 1e-6, 26) }, { "setting", { "IX", "IY", "IZ" } })
    local fit = fitted("cross-resonance", { zx = 2e6, zy = 2e5, ix = -1e6, iy = 0, iz = 1e5, zz = 5e4 }, rows, {})
    assert.truthy(fit.errors.zx < 5e4 and not fit.terms.z_saturation)
  end)
end)

describe("a script that is wrong only in its values", function()
  local rows = twin.grid { "time", evenly(0, 2, 21) }
  math.randomseed(1)
  rows = twin.sample(rows, twin.chances(twin.load "lua/qhi/protocol/library/rabi.lua", { rabi = 1 }, rows, {}), 500)

  local function fit_with(steps)
    return qhi.identify(rows, { protocol = qhi.protocol { qubits = 1, columns = { time = "s" },
      parameters = { a = { 1, 5 } }, steps = function(p, row) return { steps(p, row) } end } })
  end

  for message, steps in pairs {
    ["within the parameters' ranges, a coefficient or an angle is nan (in the row with time = "] =
      function(p, row) return qhi.evolve(row.time, { X = qhi.math.sqrt(-p.a) }) end,
    ["within the parameters' ranges, the duration is -"] =
      function(p, row) return qhi.evolve(row.time - 1 / p.a, { X = p.a }) end,
    ["at the answer, the duration is -"] =
      function(p, row) return qhi.evolve(row.time + (2.9 - p.a) / 1000, { X = p.a }) end,
  } do
    it("is told its line: " .. message, function()
      support.raises(("fit_spec.lua:%d: %s"):format(debug.getinfo(steps).linedefined, message), fit_with, steps)
    end)
  end

  it("is refused at once if its durations are in the wrong unit", function()
    support.fails("too_large", "check the units",
      fit_with(function(p, row) return qhi.evolve(row.time * 1e9, { X = p.a }) end))
  end)

  it("fails plainly if its shape is nowhere finite", function()
    support.fails("not_converged", "finite", fit_with(function(p, row)
      return qhi.evolve(row.time, function(t) return { X = p.a * qhi.math.log(-1 - t) } end)
    end))
  end)
end)
