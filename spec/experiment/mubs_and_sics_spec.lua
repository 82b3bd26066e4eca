local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"

local near = support.near

describe("unbiased bases and SICs", function()
  local function overlap(probes, a, b)
    return (core.inner(probes:state(a), probes:state(b)))
  end

  it("are mutually unbiased in every prime-power dimension to 32 #long", function()
    for _, d in ipairs { 2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27, 29, 31, 32 } do
      local bases = require("qhi.experiment.mubs_and_sics").mub(d, "mub")
      assert.equal(d + 1, #bases)
      for a = 1, d + 1 do
        near(qhi.identity(d), bases[a] * bases[a]:dagger(), 1e-12)
        for b = 1, a - 1 do
          local overlaps, worst = (bases[a]:dagger() * bases[b]):vec():transpose():totable(), 0
          for k, re in ipairs(overlaps.re[1]) do
            worst = math.max(worst, math.abs(re * re + overlaps.im[1][k] ^ 2 - 1 / d))
          end
          assert.near(0, worst, 1e-13)
        end
      end
    end
    support.raises("a prime power", qhi.measure.mub, 6)
  end)

  it("are symmetric and complete in every dimension to 8, and identify H", function()
    for d = 2, 8 do
      local probes, H = qhi.probes.sic(d), qhi.random_hamiltonian(d)
      for a = 1, d * d - 1 do
        for b = 0, a - 1 do
          assert.near(1 / (d + 1), overlap(probes, "s" .. a, "s" .. b), 1e-12)
        end
      end
      local counts = qhi.simulate(H, qhi.plan { probes = probes, measure = qhi.measure.sic(d) }, { exact = true })
      near(H, qhi.identify(counts).H, 1e-9)
    end
    assert.near(1 / 9, overlap(qhi.probes.sic(2, 2), "s01", "s23"), 1e-14)
  end)
end)
