local qhi = require "qhi"
local support = require "spec.support"

local CLEAN = [[
time,probe,setting,outcome,count
0.5,Z+X+,XZ,00,1000
0.5,Z+X+,XZ,01,20
0.5,Z-Y+,YY,11,7
]]

local function utf16(source, order)
  return (order .. "I2"):pack(0xfeff) .. source:gsub(".", function(c) return (order .. "I2"):pack(c:byte()) end)
end

describe("the counts table", function()
  local expected = {
    { probe = "Z+X+", setting = "XZ", time = 0.5, shots = 1020, counts = { ["00"] = 1000, ["01"] = 20 } },
    { probe = "Z-Y+", setting = "YY", time = 0.5, shots = 7, counts = { ["11"] = 7 } },
  }

  for name, saved in pairs {
    ["nothing odd"] = CLEAN,
    ["a byte-order mark"] = "\u{feff}" .. CLEAN,
    ["UTF-16 LE"] = utf16(CLEAN, "<"),
    ["UTF-16 BE"] = utf16(CLEAN, ">"),
    ["a Latin-1 title"] = "Messung \xfcber 5 \xb5s, probe and setting below\n\n" .. CLEAN,
    CRLF = CLEAN:gsub("\n", "\r\n"),
    CR = CLEAN:gsub("\n", "\r"),
    tabs = CLEAN:gsub(",", "\t"),
    ["semicolons and decimal commas"] = CLEAN:gsub(",", ";"):gsub("%.", ","):gsub("1000", "1000,0"),
    ["1e3"] = CLEAN:gsub("1000", "1e3"),
    ["1000.0"] = CLEAN:gsub("1000", "1000.0"),
    ["1 000"] = CLEAN:gsub("1000", "1\u{202f}000"),
    quotes = CLEAN:gsub("[^,\n]+", '"%0"'),
    spaces = CLEAN:gsub("[^,\n]+", " %0  "),
    ["lower case"] = CLEAN:lower(),
    ["upper case"] = CLEAN:upper(),
    ["empty rows and comments"] = CLEAN:gsub("\n", "\n\n,,,,\n# a note, with a comma\n"),
    ["extra columns"] = CLEAN:gsub("\n", ',"a,\nb"\n'):gsub('"a,\nb"', "note", 1),
    ["outcomes without their leading zeros"] = CLEAN:gsub(",0([01]),", ",%1,"),
    ["other names for the probes"] = CLEAN:gsub("Z%+X%+", "HD"):gsub("Z%-Y%+", "1r"),
    ["repeated rows"] = CLEAN:gsub("1000", "400") .. "0.5,Z+X+,XZ,00,600\n",
    ["other columns first"] = CLEAN:gsub("([^,\n]+),([^\n]+)", "%2,%1"),
    ["the wide form"] = "probe,time,setting,00,01,10,11\nZ+X+,0.5,XZ,1000,20,0,0\nZ-Y+,.5,YY,0,0,0,7\n",
  } do
    it("reads the same with " .. name, function()
      local counts = assert(qhi.parse(saved))
      assert.same(expected, support.listed(counts))
      assert.is_nil(counts.warnings)
    end)
  end

  for row, cause in pairs {
    ["0.5,Z+X+,XZ,10,-3"] = "negative",
    ["0.5,Z+X+,XZ,10,2.5"] = "not a whole number",
    ["0.5,Z+X+,XZ,10,nan"] = "not a finite number",
    ["0.5,Z+X+,XZ,10,inf"] = "not a finite number",
    ["0.5,Z+X+,XZ,10,1e300"] = "past the limit",
    ['0.5,Z+X+,XZ,10,"1,000"'] = "ambiguous",
    ["0,5,Z+X+,XZ,10,3"] = "more fields",
    ["-1,Z+X+,XZ,10,3"] = "negative",
    ["0.5,Z+,XZ,10,3"] = "is of 1 qubit, but the setting is of 2",
    ["0.5,1,XZ,10,3"] = "spreadsheet",
    ["0.5,Z+X+,XQ,10,3"] = "one of X Y Z",
    ["0.5,Z+X+,XZ,13,3"] = "2 bits",
    ['0.5,"Z+X+,XZ,10,3'] = "never closed",
    ["0.5,Z+X+,X"] = "3 of the header's 5 fields",
  } do
    it("names the line and the cause in " .. row, function()
      local counts, message = qhi.parse(CLEAN .. row .. "\n")
      assert.is_nil(counts)
      assert.matches("^line 5: ", message)
      assert.matches(cause, message, 1, true)
    end)
  end

  it("reads long runs of rows, and their faults, as it does with a blank after each row", function()
    local odd = { "0,7", "0101,7", "102,7", "101,-7", "101,", "101,7,7", "101,007", "101,999999999", "101,12345678901",
      "101,1e2", "1 01,7", ",7", "101;7", "101,0", "101,7x" }
    for seed = 1, 300 do
      math.randomseed(seed)
      local lines = { "probe,setting,outcome,count" }
      for _, setting in ipairs { "XYZ", "ZZZ", seed % 5 == 0 and "XIZ" or "XYZ" } do
        for _ = 1, math.random(seed % 10 == 1 and 600 or 20) do
          local bits = setting:gsub(".", function(axis) return axis == "I" and "" or math.random(0, 1) end)
          local rest = math.random(30) == 1 and odd[math.random(#odd)] or bits .. "," .. math.random(0, 2000)
          lines[#lines + 1] = ("Z+X+Y+,%s,%s"):format(setting, rest)
        end
      end
      local function read(line_end)
        local counts, message = qhi.parse(table.concat(lines, line_end) .. line_end)
        return counts and { support.listed(counts), counts.notes, counts.warnings } or message
      end
      assert.same(read " \n", read(seed % 2 == 0 and "\n" or "\r\n"))
    end
  end)

  it("refuses 1.000 where the mark could group thousands", function()
    local german = CLEAN:gsub(",", ";"):gsub("%.", ","):gsub("1000", "1.000")
    support.fails("bad_data", "line 2: 1.000 is ambiguous", qhi.parse(german))
  end)

  it("never takes a file that was cut off mid-row for a whole one", function()
    local whole = support.read "spec/fixtures/table_long.csv"
    for length = 1, #whole - 2 do
      if not whole:sub(length, length + 1):find "\n" then
        local counts = qhi.parse(whole:sub(1, length))
        assert.is_true(not counts or counts.warnings[1].code == "cut_off")
      end
    end
  end)

  it("takes its time from the option, or else says that it is 1", function()
    local untimed = CLEAN:gsub("time,", ""):gsub("0%.5,", "")
    assert.same(expected, support.listed(qhi.parse(untimed, { time = 0.5 })))
    assert.matches("time is 1", qhi.parse(untimed).notes[1])
    support.fails("bad_data", "its own times", qhi.parse(CLEAN, { time = 2 }))
  end)

  it("reads outcomes that lost their leading zeros at any width, but none that lost other digits", function()
    local function read(width, ...)
      local lines = { "probe,setting,outcome,count" }
      for k, outcome in ipairs { ... } do
        lines[k + 1] = ("%s,I%s,%s,%d"):format(("+"):rep(width + 1), ("Z"):rep(width), outcome, k)
      end
      return qhi.parse(table.concat(lines, "\n") .. "\n")
    end
    local ones = ("1"):rep(23)
    assert.same({ [("0"):rep(24)] = 1, [("0"):rep(21) .. "101"] = 2, ["0" .. ones] = 3 },
      support.listed(assert(read(24, "0", "101", ones)))[1].counts)
    support.fails("bad_data", "has 23 bits", read(24, "0" .. ones:sub(2)))
    for _, width in ipairs { 18, 24 } do
      local kept = ("1"):rep(15)
      support.fails("bad_data", "only their first 15 digits", read(width, kept .. "00", kept .. "000"))
      support.fails("bad_data", "only their first 15 digits", read(width, "1", "1.01101E+17"))
    end
    support.fails("bad_data", "has 1 bits",
      qhi.parse(("probe,setting,p1,shots\n%s,%s,0.5,10\n"):format(("+"):rep(24), ("Z"):rep(24))))
  end)

  it("refuses more qubits than any chip has at once, allocating nothing", function()
    collectgarbage()
    local before = collectgarbage "count"
    local row = ("%s,%s,0,1\n"):format(("0"):rep(10001), ("X"):rep(10001))
    support.fails("too_large", "10001 qubits", qhi.parse("probe,setting,outcome,count\n" .. row))
    assert.is_true(collectgarbage "count" - before < 512)
  end)

  it("names a file that is absent, empty, a folder or something else", function()
    support.fails("io", "spec/absent.csv", qhi.load "spec/absent.csv")
    support.fails("io", "spec", qhi.load "spec")
    support.fails("bad_data", "empty", qhi.load "/dev/null")
    support.fails("bad_data", "LICENSE: line 1: no header", qhi.load "LICENSE")
    support.fails("bad_data", "compressed", qhi.parse "PK\3\4....")
  end)
end)
