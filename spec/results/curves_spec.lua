-- The outer side of a protocol's fit: its summary, its saved form and its pictures. The fit here is a stand-in, whose
-- chance of a 1 is a formula of the row.
local curves = require "qhi.results.curves"
local estimates = require "qhi.tomography.estimate"
local figures = require "qhi.results.figures"
local json = require "qhi.formats.json"
local plotted = require "qhi.results.curves.plotted"
local qhi = require "qhi"
local rows = require "qhi.experiment.rows"
local support = require "spec.support"

local function evenly(first, last, count)
  local values = {}
  for k = 1, count do
    values[k] = first + (last - first) * (k - 1) / (count - 1)
  end
  return values
end

describe("a quantity", function()
  it("is shown in the lab's unit", function()
    assert.equal("8.0010(20) MHz", figures.quantity(8.001e6, 2e3, "Hz"))
    assert.equal("5.1213000(40) GHz", figures.quantity(5.1213e9, 4e3, "Hz"))
    assert.equal("62.50(10) ns", figures.quantity(62.5e-9, 1e-10, "s"))
    assert.equal("0.50(20) MHz", figures.quantity(5e5, 2e5, "Hz"))
    assert.equal("-2.000(10) GHz/V", figures.quantity(-2e9, 1e7, "Hz/V"))
    assert.equal("5.121300001 GHz", figures.quantity(5121300001, nil, "Hz"))
    assert.equal("0 Hz", figures.quantity(0, nil, "Hz"))
  end)
end)

describe("a fit that was stored as format 2", function()
  it("opens, prints and reports", function()
    local stored = assert(qhi.load "spec/fixtures/fit_format_2.json")
    assert.matches("rabi +7%.98%(14%) MHz\n +pi_time +62%.7%(1%.1%) ns", tostring(stored))
    assert.matches("<svg.*time %(ns%).*lines are the fit", qhi.report(stored))
  end)
end)

describe("the fit of a protocol", function()
  local real = plotted.expected
  after_each(function() plotted.expected = real end)

  local function fit_of(columns, plan_options, chance)
    plan_options.protocol = support.protocol({ 2 }, columns)
    local function results(source, shift)
      local all = {}
      for k, row in ipairs(source.rows) do
        local p = chance(row.values, shift, row)
        all[k] = { ["0"] = row.shots * (1 - p), ["1"] = row.shots * p }
      end
      return rows.like(source, all)
    end
    function plotted.expected(fit, asked, terms)
      return results(asked, (terms or fit.terms).rabi / 8e6 - 1).rows
    end
    local counts = results(qhi.plan(plan_options), 0)
    local fit = setmetatable({
      method = "ml", terms = { rabi = 8e6, length = 4e-8 }, errors = { rabi = 2e3 }, unit = "s",
      units = { rabi = "Hz", length = "s" }, derived = { pi_time = { value = 62.5e-9, error = 1e-10, unit = "s" } },
      protocol = { name = "<b>", levels = { 2 }, columns = counts.columns },
      rivals = {}, warnings = {}, notes = {}, options = {}, effects = {},
    }, estimates.META)
    curves.attach(fit, { counts })
    return fit
  end

  local function fringe(row, shift)
    return math.sin(2e7 * (1 + shift) * row.time + (row.phase or 0) / 2) ^ 2
  end

  local TIMES = evenly(0, 4e-7, 21)

  it("prints its answer first", function()
    assert.matches("^Protocol <b> on 1 qubit, by maximum likelihood, from 21 rows of time\n\n  rabi +8.0000%(20%) MHz\n"
      .. "  pi_time +62.50%(10%) ns +derived\n  length +40 ns +as given$",
      tostring(fit_of({ time = "s" }, { over = { time = TIMES } }, fringe)))
  end)

  it("draws a curve through one column, along which a phase may advance and wrap", function()
    local circuits = {}
    for k, time in ipairs(TIMES) do
      circuits[k] = { time = time, phase = 5e7 * time % (2 * math.pi) }
    end
    local panels = curves.of(fit_of({ time = "s", phase = "rad" }, { circuits = circuits }, fringe))
    assert.same({ 1, "time" }, { #panels, panels[1].x.name })
    assert.is_true(#panels[1].curve > 200)
    for k, time in ipairs(panels[1].curve) do
      assert.near(math.sin(4.5e7 * time) ^ 2, panels[1].series[1].curves[1][k], 1e-6)
    end
  end)

  it("draws maps of two columns, and thins a large grid to whole lines", function()
    local fit = fit_of({ time = "s", frequency = "Hz" },
      { over = { time = evenly(0, 4e-7, 120), frequency = evenly(5e9, 5.1e9, 5) } }, fringe)
    local panel = curves.of(fit)[1]
    assert.same({ "time", "frequency", 500 }, { panel.x.name, panel.y.name, #panel.series[1].x })
    for k, time in ipairs(panel.series[1].x) do
      assert.near(fringe({ time = time }, 0), panel.series[1].measured[k], 1e-6)
    end
    assert.matches("frequency %(GHz%).*measured P%(1%).*fitted.*in sigmas.*Shown: 500 of its 600", qhi.report(fit))
  end)

  it("pools rows that are scattered over two columns", function()
    local circuits = {}
    for k = 1, 400 do
      circuits[k] = { time = 1e-9 * k, frequency = k * 0.618034 % 1 }
    end
    local panel = curves.of(fit_of({ time = "s", frequency = "Hz" }, { circuits = circuits }, fringe))[1]
    assert.same({ "frequency", 100 }, { panel.y.name, #panel.series[1].x })
  end)

  it("draws no curve between whole numbers of gates", function()
    local fit = fit_of({ repeats = "number" }, { over = { repeats = evenly(0, 3, 4) } },
      function(row) return assert(math.tointeger(row.repeats)) % 2 end)
    assert.is_nil(curves.of(fit)[1].curve)
    assert.matches("dashes are the fit", qhi.report(fit))
  end)

  it("gives a panel to each text, probe and choice", function()
    local fit = fit_of({ time = "s", gate = "text", control = "number" },
      { over = { time = TIMES, gate = { "<i>", "b" }, control = { 0, 1 }, probe = { "Z+", "X+" } } }, fringe)
    assert.equal(8, #curves.of(fit))
    assert.equal("At probe Z+, control 0, gate <i>.", curves.of(fit)[1].caption)
    assert.not_matches("<i>", qhi.report(fit), nil, true)
    assert.not_matches("Protocol <b>", qhi.report(fit), nil, true)
  end)

  it("draws its points alone where the script refuses other rows", function()
    local known = {}
    for _, time in ipairs(TIMES) do
      known[time] = 0.5
    end
    local fit = fit_of({ time = "s" }, { over = { time = TIMES } },
      function(row) return known[row.time] or require("qhi.base.failure").mistake "no such pulse" end)
    assert.same({ 21 }, { #curves.of(fit)[1].series[1].x, curves.of(fit)[1].curve })
  end)

  describe("that is saved", function()
    local folder, remove = support.folder()
    teardown(remove)
    local function saved()
      local fit = fit_of({ time = "s" }, { over = { time = TIMES } }, fringe)
      fit.rivals = { { terms = { rabi = 9e6, length = 4e-8 }, deviance = 20 } }
      assert(fit:save(folder .. "/fit.json"))
      plotted.expected = error
      return fit, support.read(folder .. "/fit.json")
    end

    it("prints and reports as before, with no script and no counts", function()
      local fit, source = saved()
      local back = assert(qhi.parse(source))
      assert.same({ fit.terms, fit.units, fit.derived }, { back.terms, back.units, back.derived })
      assert.equal(tostring(fit), tostring(back))
      assert.equal(qhi.report(fit), qhi.report(back))
      assert.matches("8.0000%(20%) MHz.*rabi 9.0000 MHz.*<svg.*Rival 1 is dashed", qhi.report(back))
    end)

    it("is refused or drawn, whatever part of it is damaged #long", function()
      local object = json.read((select(2, saved())))
      local function damage(part)
        for key, value in pairs(part) do
          for _, wrong in ipairs(type(key) == "number" and key > 1 and {} or { false, "x", -1, 0, 1e150, {}, { 1 } }) do
            part[key] = wrong
            local back, _, code = qhi.parse(json.write(object))
            assert.truthy(code == "bad_data" or tostring(back) and qhi.report(back))
          end
          part[key] = value
          if type(value) == "table" and (type(key) == "string" or key == 1) then
            damage(value)
          end
        end
      end
      damage(object)
    end)
  end)
end)
