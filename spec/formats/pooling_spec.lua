-- Rows of one circuit that another column tells apart.
local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"

local TRUTH = { X = 0.3, Z = 0.5 }

-- The long table of some groups of counts. `label` gives the extra cell.
local function table_of(heading, groups, label)
  local lines = { "time,probe,setting,outcome,count," .. heading }
  for k, counts in ipairs(groups) do
    for _, row in ipairs(support.listed(counts)) do
      for outcome, count in pairs(row.counts) do
        lines[#lines + 1] = table.concat({ row.time, row.probe, row.setting, outcome, count,
          label and label(k, #lines) or k }, ",")
      end
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

local function run(H, seed, time)
  return qhi.simulate(H, support.plan(1, { times = time or 0.5, shots = 1000 }), { seed = seed })
end

local function untimed(source)
  return (("\n" .. source):gsub("\n[^,\n]+,", "\n"):sub(2))
end

describe("groups of rows", function()
  local alike, unlike = { run(TRUTH, 1), run(TRUTH, 2) }, { run(TRUTH, 1), run({ X = 0.3, Z = 0.7 }, 2) }

  it("are pooled with a note where they agree, whatever their column is called", function()
    for _, heading in ipairs { "operator", "qubit", "run" } do
      local counts = assert(qhi.parse(table_of(heading, alike)))
      assert.same({ ('Pooled over "%s", whose groups agree within shot noise.'):format(heading) }, counts.notes)
      assert.same({ 2000 }, { counts:circuits()().shots, counts.warnings })
      support.within_errors(TRUTH, assert(qhi.identify(counts)), 4)
    end
  end)

  it("are refused where they differ, and repeats get a warning", function()
    support.fails("bad_data", "whose counts differ by", qhi.parse(table_of("operator", unlike)))
    assert.equal("drift", assert(qhi.parse(table_of("run", unlike))).warnings[1].code)
    assert.same({ 'Pooled over "run".' }, assert(qhi.parse(table_of("run", unlike), { pool = "run" })).notes)
  end)

  it("are compared as repeats where each row has a label of its own", function()
    local function own(_, line) return "row " .. line end
    assert.matches("agree", assert(qhi.parse(table_of("key", alike, own))).notes[1])
    support.fails("bad_data", "differ by", qhi.parse(table_of("key", unlike, own)))
    assert.is_nil(assert(qhi.parse(table_of("timestamp", alike, own))).warnings)
  end)

  it("are not made by a remark on one row, or by a clock that ticks within a circuit", function()
    local function remark(k, line) return line == 5 and "check this" or k end
    assert.same({ 'Not used: the column "remark".' }, assert(qhi.parse(table_of("remark", { alike[1] }, remark))).notes)
    assert.matches("agree", assert(qhi.parse(table_of("remark", alike, remark))).notes[1])
    support.fails("bad_data", "differ by", qhi.parse(table_of("remark", unlike, remark)))
    local function clock(_, line) return line // 3 end
    assert.is_nil(assert(qhi.parse(table_of("timestamp", alike, clock))).warnings)
    assert.equal("drift", assert(qhi.parse(table_of("timestamp", unlike, clock))).warnings[1].code)
  end)

  it("are refused where they differ and have no outcome in common", function()
    support.fails("bad_data", "differ by",
      qhi.parse "probe,setting,outcome,count,qubit\nZ+,Z,0,99,a\nZ+,Z,1,99,b\nX+,X,0,99,a\nX+,X,0,99,b\n")
  end)

  it("are no groups where the column only spells out the outcome", function()
    local counts = assert(qhi.parse("time,probe,setting,outcome,level\n" .. ("1,Z+,Z,0,dark\n1,Z+,Z,1,lit\n"):rep(50)))
    assert.same({ 'Not used: the column "level".' }, counts.notes)
  end)

  it("are refused where too little shows that they agree", function()
    support.fails("bad_data", "too few shots", qhi.parse("probe,setting,outcome,len\nZ+,Z,0,1\nZ+,Z,0,2\nZ+,Z,1,3\n"))
    support.fails("bad_data", "seems to mark different experiments", qhi.parse("qubit,time,probe,setting,0,1\n"
      .. "a,0,Z+,Z,99,1\nb,0,Z+,Z,99,1\na,1,Z+,Z,50,50\nb,2,Z+,Z,50,50\na,3,Z+,Z,50,50\n"))
  end)

  it("are not repeats where they count gates in a table with no time", function()
    local gates = {}
    for k = 1, 5 do
      gates[k] = run({ X = 0.1 }, k, k)
    end
    for _, heading in ipairs { "repeats", "iteration" } do
      local source = untimed(table_of(heading, gates))
      support.fails("bad_data", "give --column time=" .. heading, qhi.parse(source))
      support.fails("bad_data", "in place of --time", qhi.parse(source, { time = 20 }))
      support.within_errors({ X = 0.1 }, assert(qhi.identify(qhi.parse(source, { columns = { time = heading } }))), 4)
    end
    assert.is_nil(assert(qhi.parse(untimed(table_of("repeats", alike)))).warnings)
  end)

  it("are compared bit by bit on a chip, where no outcome comes twice", function()
    local function chip(chance)
      math.randomseed(1)
      local lines = { "day of week,probe,setting,outcome,fridge" }
      for shot = 1, 400 do
        local bits = ("."):rep(69):gsub(".", function() return math.random(0, 1) end)
        local first = math.random() < (shot > 200 and chance or 0.5) and 1 or 0
        lines[shot + 1] = ("1,%s,%s,%d%s,%s"):format(("+"):rep(70), ("Z"):rep(70), first, bits, shot > 200)
      end
      return qhi.parse(table.concat(lines, "\n") .. "\n")
    end
    assert.matches('Pooled over "fridge"', assert(chip(0.5)).notes[2])
    support.fails("bad_data", "differ by", chip(0.9))
  end)

  it("are compared on a sample of the circuits in a large table", function()
    local function large(zeros)
      local lines = { "time,probe,setting,0,1,who\n" }
      for time = 1, 600 do
        lines[time + 1] = ("%d,0,Z,50,50,a\n%d,0,Z,%d,50,b\n"):format(time, time, zeros):rep(110)
      end
      return qhi.parse(table.concat(lines))
    end
    assert.matches("agree", assert(large(50)).notes[1])
    support.fails("bad_data", "differ by", large(54))
  end)

  it("have the mean and variance of Pearson's statistic over every way to deal out their shots", function()
    local outcomes, groups = { 0, 0, 0, 1, 1, 2, 3 }, { 1, 1, 1, 1, 2, 2, 3 }
    local layout = { delimiter = ",", offset = 0, line = 1, header = { "group", "outcome" }, form = "shots",
      outcome = { columns = { 2 } }, values = { { column = 2 } } }
    local ways, sum, squares, test = 0, 0, 0, nil
    local function deal(rows, used, k)
      if k > #groups then
        test = core.table_agreement(rows, layout, { kept = {}, group = { 1 }, bits = 0, stride = 1 }).tests[1]
        ways, sum, squares = ways + 1, sum + test.value, squares + test.value ^ 2
        return
      end
      for shot, outcome in ipairs(outcomes) do
        if used & 1 << shot == 0 then
          deal(("%s%d,%d\n"):format(rows, groups[k], outcome), used | 1 << shot, k + 1)
        end
      end
    end
    deal("", 0, 1)
    assert.near(sum / ways, test.mean, 1e-9)
    assert.near(squares / ways - (sum / ways) ^ 2, test.variance, 1e-9)
  end)
end)

describe("the note on a table's columns", function()
  it("says which was read as what, and which were not used", function()
    local counts = assert(qhi.parse("Delay (us),prep,setting,P(e),N,fridge\n1,0,Z,0.5,10,A\n2,0,Z,0.7,10,A\n"))
    assert.same({ 'Read "Delay (us)" as the time, "prep" as the probe, "N" as the shots, "P(e)" as probabilities of '
      .. 'outcome 1. Not used: the column "fridge".' }, counts.notes)
  end)

  it("is absent where they all have qhi's own names", function()
    assert.is_nil(assert(qhi.parse "time (us),probe,setting,shots,0,1\n1,Z+,Z,10,3,7\n").notes)
  end)
end)
