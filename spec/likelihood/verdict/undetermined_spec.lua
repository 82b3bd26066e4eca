-- The advice that comes with a refusal.
local qhi = require "qhi"
local support = require "spec.support"
local twin = require "spec.device_twin"

describe("terms that are left free", function()
  it("are put down to a qubit that leaks, where the circuits would do", function()
    math.randomseed(1)
    local plan = { probes = { "X+X+" }, settings = { "XX", "YY", "XY" }, times = { 1 } }
    local rows = twin.chances({ ZI = 0.7, IZ = 0.5 }, plan, {})
    for _, row in ipairs(rows) do
      local c = row.chances
      row.chances = { 0, c[1] + c[2], 0, c[3] + c[4] }
    end
    support.fails("incomplete", "the circuits would do, but the counts leave ZI, IZ free: qubit 2 has lost",
      qhi.identify(twin.sample(rows, 1000), { terms = "ZI,IZ" }))
  end)

  it("are put down to too few times", function()
    math.randomseed(1)
    local rows = twin.chances({ X = 3 }, { probes = { "Z+" }, settings = { "Z" }, times = { 0.2, 0.6, 1 } }, {})
    support.fails("incomplete", "3 numbers are too few beside the noise, so add times",
      qhi.identify(twin.sample(rows, 1000), { terms = "X" }))
  end)
end)
