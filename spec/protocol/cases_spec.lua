-- Counts that another program drew, each with its own script, fitted with no guess.
local json = require "qhi.formats.json"
local qhi = require "qhi"
local support = require "spec.support"

local FOLDER = "spec/fixtures/protocols/"
local CASES = json.read(support.read(FOLDER .. "truth.json"))

local function fitted(name, protocol, set)
  local counts = assert(qhi.load(FOLDER .. name .. ".csv", { protocol = protocol, set = set }))
  return assert(qhi.identify(counts, { protocol = protocol }))
end

-- Inflated errors would hold anything, so none may pass this part of its value. The exception is `excess`: its scan
-- turns by half a radian in all, and has no row that shows the contrast, so little more than their product is known.
local MOST_ERROR = 0.1

local function holds(fit, name, truth)
  local value, sigma = fit.terms[name], fit.errors[name]
  if not value then
    value, sigma = fit.derived[name].value, fit.derived[name].error
  end
  assert.near(truth, value, 4 * sigma, name)
  assert.near(0, sigma, (name == "excess" and 1 or MOST_ERROR) * math.abs(truth), "the error of " .. name)
end

describe("a scripted experiment", function()
  for name, case in pairs(CASES) do
    it("gives the true values with its own script: " .. name .. " #long", function()
      local fit = fitted(name, dofile(FOLDER .. name .. ".lua"))
      for parameter, truth in pairs(case.truth) do
        holds(fit, parameter, truth)
      end
      assert.is_nil(support.warning(fit, "poor_fit"))
    end)
  end

  for name, case in pairs {
    chevron = { "rabi-chevron", { rabi = 8e6, resonance = 5.1213e9, pi_time = 62.5e-9 } },
    ramsey = { "ramsey", { detuning = 37e3 } },
    zz_echo = { "zz-echo", { zz = 120e3 } },
    amplify = { "error-amplification", { excess = 0.012 } },
    molmer_sorensen = { "molmer-sorensen", { coupling = 5e3, detuning = 10e3, gate_time = 100e-6 } },
    cz_chevron = { "cz-chevron", { coupling = 9e6 * math.sqrt(2), slope = 2e9 } },
  } do
    it("gives them with the library's script: " .. name .. " #long", function()
      local fit = fitted(name, case[1])
      for parameter, truth in pairs(case[2]) do
        holds(fit, parameter, truth)
      end
      -- That case was drawn with a pulse so sudden that |02> fills a little, which the library's script leaves out.
      assert.same({}, name == "cz_chevron" and { table.unpack(fit.warnings, 2) } or fit.warnings)
    end)
  end
end)
