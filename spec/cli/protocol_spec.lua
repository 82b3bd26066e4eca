-- A protocol on the command, from a file to a report.
local json = require "dkjson"
local support = require "spec.support"

describe("a protocol on the command #process", function()
  local folder, remove = support.folder()
  teardown(remove)

  local function run(arguments)
    return support.run("scripts/qhi " .. arguments:gsub("DIR", folder))
  end

  local function qhi(arguments)
    return (support.output_of("scripts/qhi " .. arguments:gsub("DIR", folder)))
  end

  setup(function()
    qhi "protocols rabi-chevron > DIR/mine.lua"
    qhi("simulate rabi=8MHz,resonance=5.1213GHz --protocol DIR/mine.lua --over time=0:300ns:16 --shots 300 "
      .. "--over frequency=5.11:5.13GHz:7 --readout 0.02,0.05 --effects relaxation=2us --out DIR/chevron.csv")
    qhi "simulate none --protocol t1 --times 0:6us:21 --readout 0.02,0.05 --effects relaxation=2us --out DIR/t1.csv"
  end)

  it("is fitted, and its JSON reports the same with no script and no counts", function()
    local printed = qhi "identify DIR/chevron.csv --protocol DIR/mine.lua --report DIR/live.html"
    assert.matches("^Protocol mine.lua on 1 qubit.-\n\n  rabi +[78]%.%d+%(%d+%) MHz\n", printed)
    assert.matches("\n  resonance +5%.121%d+%(%d+%) GHz\n", printed)
    qhi "identify DIR/chevron.csv --protocol DIR/mine.lua --json > DIR/fit.json"
    local fit = json.decode(support.read(folder .. "/fit.json"))
    assert.near(8e6, fit.terms.rabi, 4 * fit.errors.rabi)
    assert.near(62.5e-9, fit.derived.pi_time.value, 4 * fit.derived.pi_time.error)
    assert.same({ rabi = "Hz", resonance = "Hz" }, fit.units)
    assert.equal(printed, qhi "identify DIR/fit.json --report DIR/saved.html")
    local function pictures(name) return support.read(folder .. name):match "<svg.*</svg>" end
    assert.matches("measured P%(1%)", pictures "/live.html")
    assert.equal(pictures "/live.html", pictures "/saved.html")
  end)

  it("draws the values that were fitted", function()
    local series = json.decode(qhi "identify DIR/chevron.csv --protocol rabi-chevron --json").curves[1].series[1]
    local pearson = 0
    for k, fitted in ipairs(series.fitted) do
      pearson = pearson + series.shots[k] * (series.measured[k] - fitted) ^ 2 / (fitted * (1 - fitted))
    end
    assert.near(112, pearson, 4 * math.sqrt(2 * 112))
  end)

  it("holds a parameter, or gives it a prior", function()
    local fit = json.decode(
      qhi "identify DIR/chevron.csv --protocol rabi-chevron --set resonance=5121.3MHz,'rabi=8.0000(1)MHz' --json")
    assert.same({ 5121.3e6 }, { fit.terms.resonance, fit.errors.resonance })
    assert.near(100, fit.errors.rabi, 1)
  end)

  it("is one for each file in a joint fit", function()
    local fit = json.decode(qhi "identify DIR/chevron.csv DIR/t1.csv --protocol rabi-chevron --protocol t1 --json")
    assert.near(2e-6, fit.coherence[1].t1, 4 * fit.coherence[1].t1_error)
    assert.is_true(fit.coherence[1].t1_error < 1e-7)
    assert.same({ "frequency" }, { fit.curves[1].y.name, fit.curves[2].y })
  end)

  it("answers with a lifetime where it has no parameter", function()
    assert.matches("\n\n  T1 +[12]%.%d+%(%d+%) us\n", qhi "identify DIR/t1.csv --protocol t1")
    assert.matches("\n  T1  %d+ ns\n\nFor 10ns on t1, take %d+ shots",
      qhi "plan none --protocol t1 --times 0:6us:21 --effects relaxation=2us --readout 0.02 --wanted 10ns")
  end)

  it("names the rows that fit worst in the lab's units", function()
    local _, _, complaints =
      run "identify DIR/chevron.csv --protocol rabi-chevron --set resonance=5.12GHz --effects none"
    assert.matches("worst circuits are %(frequency 5%.1%d* GHz, time %d+ ns%)", complaints)
  end)

  it("is asked for by counts that have columns", function()
    assert.matches("the columns frequency, time, so they need their protocol",
      (select(3, run "identify DIR/chevron.csv")))
  end)
end)
