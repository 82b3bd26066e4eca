-- One circuit that disagrees with all the others.
local qhi = require "qhi"
local support = require "spec.support"

local PATH, LABELS = "spec/fixtures/scans/stray-point.csv", { probe = "X+", setting = "X" }

describe("a stray point", function()
  local counts = assert(qhi.load(PATH, LABELS))

  it("is named with the fit without it, and stays in unless it is dropped", function()
    local fit = assert(qhi.identify(counts, { terms = "Z" }))
    assert.same({ 0.5, false, 60 }, { fit.stray.circuit.time, fit.stray.is_left_out, #fit.times })
    assert.near(20, fit.stray.coherence[1].t2, 1.5)
    assert.matches("time 0.5 lies.*T2 = 1.*%-%-drop%-stray", support.warning(fit, "stray_point").message)
    assert.is_nil(support.warning(fit, "not_unitary"))
    assert.same(fit.stray, qhi.parse(require("qhi.formats.fit").write(fit, false)).stray)
  end)

  it("is dropped just as if its line were deleted, with a note, and progress that never falls", function()
    local last = 0
    local fit = assert(qhi.identify(counts, { terms = "Z", drop_stray = true, progress = function(fraction)
      assert.is_true(fraction >= last)
      last = fraction
    end }))
    local deleted = qhi.identify(qhi.parse((support.read(PATH):gsub("\n0%.5,[^\n]*", "")), LABELS), { terms = "Z" })
    assert.same({ deleted.terms, deleted.errors }, { fit.terms, fit.errors })
    assert.matches("Left out probe X+ setting X time 0.5", tostring(fit), 1, true)
    assert.equal(60, #counts)
  end)

  it("is found among the rows of a protocol and of a signal, but two are not called one", function()
    local function fit_with(heading, strays, options)
      local lines = { "time (us)," .. heading .. "\n" }
      math.randomseed(1)
      for step = 1, 60 do
        local chance = 0.05 + 0.9 * math.sin(math.pi * step / 15) ^ 2 + (strays[step] or 0)
        local noise =
          2 * math.sqrt(1000 * chance * (1 - chance)) * (math.random() + math.random() + math.random() - 1.5)
        lines[step + 1] = ("%g,%.0f%s\n"):format(step / 30, 1000 * chance + noise, heading:find "," and ",1000" or "")
      end
      return assert(qhi.identify(qhi.parse(table.concat(lines), { protocol = "rabi" }), options))
    end
    for _, heading in ipairs { "ones,shots", "signal" } do
      local warning = support.warning(fit_with(heading, { [15] = 0.4 }), "stray_point")
      assert.matches("the row (time 500 ns)", warning.message, 1, true)
      assert.equal(59, fit_with(heading, { [15] = 0.4 }, { drop_stray = true }).protocol.circuits)
      assert.is_nil(fit_with(heading, {}, { drop_stray = true }).stray)
    end
    assert.is_nil(fit_with("ones,shots", { [15] = 0.4, [30] = 0.4 }).stray)
  end)
end)
