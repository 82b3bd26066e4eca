-- A driven three-level system, with probes and measurements of its own: qhi run scripts/protocols/qutrit.lua
local qhi = require "qhi"

-- Each level, and each pair of levels in two phases. Kets are normalised for you.
local probes = {
  g = { 1, 0, 0 }, e = { 0, 1, 0 }, f = { 0, 0, 1 },
  ge = { 1, 1, 0 }, gf = { 1, 0, 1 }, ef = { 0, 1, 1 },
  gie = { 1, "i", 0 }, gif = { 1, 0, "i" }, eif = { 0, 1, "i" },
}

-- The levels themselves, and each pair after a quarter turn about either axis.
local measure = {
  levels = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } },
  x_ge = { { 1, 1, 0 }, { 1, -1, 0 }, { 0, 0, 1 } },
  y_ge = { { 1, "i", 0 }, { 1, "-i", 0 }, { 0, 0, 1 } },
  x_ef = { { 1, 0, 0 }, { 0, 1, 1 }, { 0, 1, -1 } },
  y_ef = { { 1, 0, 0 }, { 0, 1, "i" }, { 0, 1, "-i" } },
  x_gf = { { 1, 0, 1 }, { 0, 1, 0 }, { 1, 0, -1 } },
  y_gf = { { 1, 0, "i" }, { 0, 1, 0 }, { 1, 0, "-i" } },
}

local drive, anharmonicity = 0.4, -1.5
local H = qhi.matrix { { 0, drive, 0 }, { drive, 0, math.sqrt(2) * drive }, { 0, math.sqrt(2) * drive, anharmonicity } }
local plan = qhi.plan { probes = probes, measure = measure, times = { qhi.safe_time(H) }, shots = 5000 }
local fit = assert(qhi.identify(assert(qhi.simulate(H, plan, { seed = 1, depolarizing = 0.01 }))))

print(fit)
print(("the second transition is driven %.3f times as hard as the first"):format(fit.terms.X1_2 / fit.terms.X0_1))
