-- Parameters whose errors differ by many orders of magnitude.
local qhi = require "qhi"
local TAU = 2 * math.pi

describe("a parameter that acts for 400 us but shows only in 5 ns", function()
  local protocol = qhi.protocol {
    levels = { 3 },
    columns = { short = "s", long = "s" },
    parameters = { detuning = { 0, 20e3, unit = "Hz" }, anharmonicity = { -240e6, -200e6, unit = "Hz" } },
    steps = function(p, row)
      local H, level = { N = TAU * p.detuning, K = TAU * p.anharmonicity }, row.short > 0 and 1 or 0
      local quarter = qhi.pulse(1, math.pi / 2, 0, level)
      return { qhi.pulse(1, math.pi * level), quarter, qhi.evolve(row.short + row.long, H), quarter }
    end,
  }
  local truth = { detuning = 7e3, anharmonicity = -231e6 }
  local function plan_of(with_short)
    local circuits = {}
    for k = 1, 20 do
      circuits[#circuits + 1] = { short = 0, long = k * 2e-5 }
      circuits[#circuits + 1] = with_short and { short = k * 0.25e-9, long = 0 } or nil
    end
    return qhi.plan { protocol = protocol, circuits = circuits, shots = 1000 }
  end

  it("is found, with the error of its own fringes", function()
    local bound = 1 / (TAU * 0.25e-9 * math.sqrt(1000 * 2870)) -- a shot has the information (2 pi t)^2
    local fit = assert(qhi.identify(qhi.simulate(truth, plan_of(true), { seed = 1 }), { effects = "none" }))
    assert.near(truth.anharmonicity, fit.terms.anharmonicity, 4 * bound)
    assert.near(bound, fit.errors.anharmonicity, 0.1 * bound)
    assert.near(bound, assert(qhi.precision(truth, plan_of(true), { effects = "none" })).errors.anharmonicity,
      0.1 * bound)
  end)

  it("is still refused where nothing shows it", function()
    local _, message = qhi.identify(qhi.simulate(truth, plan_of(false), { seed = 1 }), { effects = "none" })
    assert.matches("leave anharmonicity free", message)
  end)
end)
