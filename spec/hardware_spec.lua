-- Real counts, against their authors' figures and those of a separate NumPy implementation.
local qhi = require "qhi"
local support = require "spec.support"

-- The reference fits of full grids have plain noise alone.
local PLAIN = { effects = "none" }

local function with(name, title, check)
  local path = support.shared(name)
  if not path then
    return pending(name .. " " .. title)
  end
  it(name .. " " .. title, function() check(path) end)
end

local function has_terms(expected, fit, tolerance)
  for name, value in pairs(expected) do
    assert.near(value, fit.terms[name], tolerance, name)
  end
end

describe("hardware counts:", function()
  with("brisbane-x/counts.csv", "gives the reference fits, and doubts their sign", function(path)
    local tso, ml = qhi.identify(qhi.load(path), { method = "tso" }), qhi.identify(qhi.load(path), PLAIN)
    has_terms({ X = 1.56779, Y = 0.00605, Z = -0.01761 }, tso, 5e-6)
    has_terms({ X = 1.5689 }, ml, 5e-5)
    has_terms({ Y = 0.002, Z = -0.013 }, ml, 5e-4)
    assert.near(0.0031, ml.errors.X, 5e-5)
    assert.near(0.006, ml.errors.Y, 5e-4)
    assert.near(0.005, ml.errors.Z, 5e-4)
    assert.near(2.3, ml.goodness.nsigma, 0.05)
    assert.truthy(support.warning(tso, "aliased") and support.warning(ml, "aliased"))
    assert.same({}, qhi.identify(qhi.load(path), { reference = { X = 1.5 } }).warnings)
  end)

  with("brisbane-x/process_tomography_raw.json", "gives the fit of its table", function(path)
    assert.equal(qhi.identify(qhi.load(support.shared "brisbane-x/counts.csv")).H, qhi.identify(qhi.load(path)).H)
  end)

  with("brisbane-x/ptm.csv", "is the linear estimate, with input and output swapped", function(path)
    local rows = {}
    for line in support.read(path):gmatch "[^\r\n]+" do
      local row = {}
      for cell in line:gmatch "[^,]+" do
        row[#row + 1] = tonumber(cell)
      end
      rows[#rows + 1] = #row == 4 and row or nil
    end
    local flip = qhi.matrix { { 1, 0, 0, 0 }, { 0, 1, 0, 0 }, { 0, 0, -1, 0 }, { 0, 0, 0, 1 } }
    local linear = qhi.channel(qhi.load(support.shared "brisbane-x/counts.csv"), { project = false })
    support.near(flip * qhi.matrix(rows):transpose() * flip, linear:ptm(), 1e-9)
    assert.near(0.95492, linear:fidelity "x", 5e-6)
  end)

  with("ascella-cz/counts.csv", "gives the reference fits and the published fidelity", function(path)
    local counts = qhi.load(path)
    local tso, ml = qhi.identify(counts, { method = "tso" }), qhi.identify(counts, PLAIN)
    has_terms({ ZI = 0.77059, IZ = 0.77972, ZZ = -0.79092 }, tso, 5e-6)
    assert.near(0.995625, tso:fidelity "cz", 5e-7)
    has_terms({ ZI = 0.78751, IZ = 0.78133, ZZ = -0.78138 }, ml, 1e-4) -- the maximum, as SciPy's SLSQP finds it
    assert.near(700, ml.goodness.nsigma, 50)
    assert.truthy(support.warning(ml, "poor_fit"))
    assert.near(0.810809, qhi.channel(counts):fidelity "cz", 5e-7)
    assert.near(0.8556, qhi.channel(counts, { project = false }):fidelity "cz", 5e-5)
  end)

  local function excess_angle(fit)
    return fit.spacings[1] - math.pi / 2
  end

  -- Gy is too near pi / 2 to be told from it once effects are allowed for, so there the error is what must stay small.
  local function agrees_on_angle(case, fit)
    assert.near(case[2], excess_angle(fit), 2e-4)
    assert.near(case[3], excess_angle(fit), 2.5 * fit.spacing_errors[1])
    assert.near(2.4e-5, fit.spacing_errors[1], 0.8e-5)
  end

  -- The file, the angle of gate set tomography, and that of the reference fit.
  for gate, case in pairs { Gx = { "counts.csv", 6.4e-5, 1.7e-4 }, Gy = { "counts_Gy.csv", 2.7e-5, 0.5e-4 } } do
    with("sandia-rpe/" .. case[1], "gives the published angle over 1,024 gates", function(path)
      local fit = qhi.identify(qhi.load(path), PLAIN)
      agrees_on_angle(case, qhi.identify(qhi.load(path)))
      agrees_on_angle(case, fit)
      assert.near(case[3], excess_angle(fit), 5e-6)
      assert.is_true(fit.goodness.nsigma < 2)
    end)

    with("sandia-rpe/GST_dataset.txt", "gives the published angle of " .. gate, function(path)
      local counts = qhi.load(path, { gate = gate })
      agrees_on_angle(case, qhi.identify(counts))
      assert.near(case[3], excess_angle(qhi.identify(counts, PLAIN)), 1e-5)
    end)
  end

  with("ion-rx90/counts.csv", "gives the reference fit", function(path)
    has_terms({ X = 0.90121, Y = 0.05394, Z = -0.13823 }, qhi.identify(qhi.load(path), { method = "tso" }), 5e-6)
  end)
end)

describe("hardware scans:", function()
  local function fitted(path, options, most_deviance)
    local fit = assert(qhi.identify(qhi.load(path, { plan = options.plan }),
      { terms = options.terms, known = options.known, reference = options.reference }))
    assert.is_true(fit.goodness.deviance / fit.goodness.dof <= most_deviance)
    return fit
  end

  local function agrees(expected, fit, scale)
    for name, value in pairs(expected) do
      assert.near(value * (scale or 1), fit.terms[name], 2.5 * fit.errors[name], name)
    end
  end

  with("boeblingen-cr/counts.csv", "has pulses that are 11 ns short", function(path)
    local fit = fitted(path, { terms = "IX,IY,IZ,ZX,ZY,ZZ" }, 1.30)
    agrees({ IX = -4.568, IY = -1.465, IZ = -0.290, ZX = 6.500, ZY = 1.391, ZZ = 0.414 }, fit, 1e6) -- as published
    assert.near(-11e-9, fit.effects[1].value, 1e-9)
  end)

  with("cusco-idle/ramsey.csv", "beats between two charge parities", function(path)
    local fit = fitted(path, { terms = "Z" }, 1.26)
    has_terms({ Z = 0.15589 }, fit, 3e-4)
    assert.matches("Z jumps up or down by 0.047", tostring(fit))
  end)

  with("cusco-idle/graph.csv", "gives the published couplings #long", function(path)
    local fit = fitted(path, { plan = dofile((path:gsub("csv$", "lua"))), terms = "ZII,IZI,IIZ,ZZI,IZZ",
      reference = { ZZI = -0.1 } }, 1.20)
    has_terms({ ZZI = -0.1228, IZZ = -0.0978 }, fit, 0.0013)
    assert.near(322, fit.coherence[2].t1, fit.coherence[2].t1_error)
  end)

  with("qibocal-zz/counts.csv", "gives the shift of the echo run, as answer or rival", function(path)
    local fit = fitted(path, { terms = "ZI,ZZ" }, 3.6)
    local nearest = math.abs(math.abs(fit.terms.ZZ) - 0.4788)
    for _, rival in ipairs(fit.rivals) do
      nearest = math.min(nearest, math.abs(math.abs(rival.terms.ZZ) - 0.4788))
    end
    assert.is_true(nearest < 3 * fit.errors.ZZ and support.warning(fit, "aliased") ~= nil)
  end)

  with("aquila-rydberg/pair.csv", "has errors that hold either reference fit #long", function(path)
    local fit = fitted(path, { terms = "XI+IX,ZI+IZ,ZZ", reference = { XI = 7.5, IX = 7.5, ZZ = 3.59 } }, 2.6)
    agrees({ ["XI+IX"] = 7.98, ["ZI+IZ"] = -2.39, ZZ = 3.12 }, fit)
    agrees({ ["XI+IX"] = 8.04, ["ZI+IZ"] = -2.28, ZZ = 2.99 }, fit)
  end)

  with("aquila-rydberg/seven.csv", "gives the drive beside a stiff known blockade", function(path)
    local at, terms, known = { { 2, 0 }, { 6, 0 }, { 0, 4 }, { 4, 4 }, { 8, 4 }, { 2, 8 }, { 6, 8 } },
      { c = {}, delta = {} }, {}
    for i = 1, 7 do
      terms.c["X" .. i], terms.delta["Z" .. i] = 1, 0.5
      for j = i + 1, 7 do
        local V = 5420503 / ((at[i][1] - at[j][1]) ^ 2 + (at[i][2] - at[j][2]) ^ 2) ^ 3 / 4
        known[("Z%dZ%d"):format(i, j)] = V
        known["Z" .. i], known["Z" .. j] = (known["Z" .. i] or 0) - V, (known["Z" .. j] or 0) - V
      end
    end
    assert.near(2.693, fitted(path, { terms = terms, known = known }, 1128 / 864).terms.c, 0.02 * 2.693)
  end)
end)
