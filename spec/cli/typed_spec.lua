-- Values with units, and the flags that describe a protocol's plan.
local json = require "dkjson"
local qhi = require "qhi"
local support = require "spec.support"
local typed = require "qhi.cli.typed"

describe("a typed value", function()
  it("is a term in radians per unit of time", function()
    assert.near(2 * math.pi * 6.25e-3, typed.term("6.25MHz", "ns", "-"), 1e-16)
    assert.near(0.5, typed.term("500rad/us", "ns", "-"), 1e-15)
    assert.equal(0.5, typed.term("0.5", nil, "-"))
    assert.is_nil(typed.term("3ns", "ns", "-"))
    assert.matches("has a unit, but the times have none", tostring(select(2, pcall(typed.term, "1MHz", nil, "-"))))
  end)

  it("is an effect in that effect's own terms", function()
    assert.equal("auto,offset=0.003,relaxation:2=0.02,dephasing=20,preparation=0.02,leakage=0.5",
      typed.effects("auto,offset=3ns,relaxation:2=50us,dephasing=0.02/ns,preparation=2%,leakage=0.5", "us"))
    assert.near(2 * math.pi * 0.01, tonumber(typed.effects("telegraph=10kHz", "us"):match "=(.*)"), 1e-15)
    assert.equal("spread:rabi=10000", typed.effects("spread:rabi=10kHz", "s", { rabi = "Hz" }))
    for _, wrong in ipairs { "relaxation=10kHz", "offset=1MHz", "preparation=3deg" } do
      assert.is_false(pcall(typed.effects, wrong, "us"))
    end
  end)

  it("is a parameter in the unit that the script gave it", function()
    assert.same({ 8, 0.1 }, { typed.parameter("8000(100)kHz", "MHz", "-") })
    assert.same({ 3 }, { typed.parameter("3", "Hz/V", "-") })
    assert.is_false(pcall(typed.parameter, "3MHz", "Hz/V", "-"))
  end)

  it("is a sweep whose numbers share their unit", function()
    assert.same({ { 0, 200, 400 }, "ns" }, { typed.sweep "0:400ns:3" })
    assert.same({ { 0.1, 1.05, 2 }, "us" }, { typed.sweep "100ns:2us:3" })
    assert.same({ { -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3 } }, { typed.sweep "-0.3:0.3:7" })
    for _, wrong in ipairs { "0:1", "0:1:1", "0:1:1e9", "1ns,2MHz", "1,,2", "1furlong" } do
      assert.is_nil((typed.sweep(wrong)), wrong)
    end
  end)
end)

describe("the command #process", function()
  local folder, remove = support.folder()
  teardown(remove)

  local function run(arguments)
    return support.run("scripts/qhi " .. arguments:gsub("DIR", folder))
  end

  it("takes back the hertz that it prints", function()
    assert.equal(0, (run("simulate X=6.25MHz --times 0:400ns:51 --probes Z+ --settings Z --effects offset=3ns "
      .. "--out DIR/rabi.csv")))
    local fit = json.decode((select(2, run "identify DIR/rabi.csv --terms X --reference X=-6.25MHz --json")))
    assert.equal("ns", fit.unit)
    assert.near(-2 * math.pi * 6.25e-3, fit.terms.X, 4 * fit.errors.X)
    assert.near(3, fit.effects[1].value, 4 * fit.effects[1].error)
  end)

  it("prints the plan of a protocol", function()
    local _, table = run "plan --protocol ramsey --times 0:2us:3 --over phase=0,90deg --shots 5"
    local blank = assert(qhi.parse(table))
    assert.same({ 6, { time = 1e-6, phase = math.pi / 2 } }, { #blank, blank.rows[5].values })
  end)

  it("lists the protocols, and prints one that it can then run", function()
    assert.matches("rabi%-chevron +A square drive.-columns: frequency, time", (select(2, run "protocols")))
    assert.equal(0, (run "protocols rabi-chevron > DIR/mine.lua"))
    assert.matches("\n5000000000,4e%-08,Z%+,Z,1000,,\n$",
      (select(2, run "plan --protocol DIR/mine.lua --set time=40ns,frequency=5GHz")))
  end)

  it("names what is wrong with a protocol's flags", function()
    for arguments, said in pairs {
      ["protocols chevron"] = "no protocol 'chevron'; there are rabi,",
      ["plan --protocol chevron"] = "one of rabi, ",
      ["plan --protocol DIR/rabi.csv"] = "a script whose name ends in .lua",
      ["plan --protocol rabi"] = "needs the column time: give %-%-over time=",
      ["plan --protocol rabi --over time=0:4MHz:5"] = "expected a time",
      ["plan --protocol rabi --over delay=1"] = "no column delay; it has time",
      ["plan --protocol rabi --times 1,2 --set power=3"] = "no column or parameter power; its parameters are .*rabi",
      ["simulate rabi=8ns --protocol rabi --times 1,2ns"] = "rabi: expected a frequency",
      ["plan --over time=1 --qubits 1"] = "%-%-over needs %-%-protocol",
      ["identify DIR/rabi.csv --protocol rabi --terms X"] = "%-%-terms cannot go with a protocol",
      ["identify DIR/rabi.csv --protocol rabi,t1"] = "there are 2 for 1 file",
      ["simulate X=1MHz"] = "but the times have none",
    } do
      local status, _, complaints = run(arguments)
      assert.equal(2, status, arguments)
      assert.matches(said, complaints)
    end
  end)
end)
