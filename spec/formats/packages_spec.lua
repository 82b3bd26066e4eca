-- One scan, as pandas, spreadsheets and NumPy save it. tables/write_tables.py wrote the files.
local number_formats = require "qhi.formats.number_formats"
local qhi = require "qhi"
local support = require "spec.support"

local function load(name, options)
  return qhi.load("spec/formats/tables/" .. name, options)
end

describe("a scan", function()
  local expected = support.listed(qhi.parse(
    "time,probe,setting,0,1\n20,X+,X,110,90\n20,Y+,X,199,1\n27,X+,Y,0,200\n1500,X+,Z,64,136\n"))

  for _, name in ipairs {
    "percent.xlsx", "some_percent.xlsx", "elapsed.xlsx", "clock.xlsx", "timedelta.xlsx", "odd_parts.xlsx",
    "pivot.xlsx", "pivot.csv", "timedelta.csv", "zip64.zip", "split.json", "index.json", "columns.json", "table.json",
    "index_of_names.json", "timedelta.json", "unused.npz", "objects.npz", "texts.npz",
  } do
    it("reads the same from " .. name, function()
      local counts = assert(load(name))
      assert.same(expected, support.listed(counts))
      assert.same({ "us" }, { counts.unit, counts.warnings })
    end)
  end
end)

describe("JSON", function()
  local SCAN = { probe = "Z+", setting = "Z" }
  local function first(source, options)
    return support.listed(assert(qhi.parse(source, options or SCAN)))[1].counts
  end

  it("keeps a data frame's index, which may be the time", function()
    for _, source in ipairs {
      '{"10": {"n0": 90, "n1": 10}, "20": {"n0": 20, "n1": 80}}',
      '{"n0": {"10": 90, "20": 20}, "n1": {"20": 80, "10": 10}}',
      '{"columns": ["n0", "n1"], "index": [10, 20], "data": [[90, 10], [20, 80]]}',
    } do
      support.fails("bad_data", "--column time=index", qhi.parse(source, SCAN))
      local options = { probe = "0", setting = "Z", columns = { time = "index" } }
      assert.same({ ["0"] = 90, ["1"] = 10 }, first(source, options))
    end
    support.fails("bad_data", "the same rows", qhi.parse('{"n0": {"1": 9}, "n1": {"2": 8}}', SCAN))
  end)

  it("has records whose keys come in any order, are escaped, or are left to what all share", function()
    local many = {}
    for k = 1, 40 do
      many[k] = ('"extra %d": 0, '):format(k)
    end
    local source = '{"t": 1, "data": [{%s"outcome": 1, "t": 2}, {"outc\\u006fme": 0}, {"t": 1, "outcome": 0}, {}]}'
    assert.same({ ["0"] = 2 }, first(source:format(table.concat(many))))
    support.fails("bad_data", "stands twice", qhi.parse('[{"outcome": 1, "outc\\u006fme": 0}]', SCAN))
    support.fails("bad_data", "record 2 is no object", qhi.parse('[{"outcome": 1}, 0]', SCAN))
  end)

  it("has shots that are false, and bitstrings that are numbers of any length", function()
    assert.same({ ["0"] = 2, ["1"] = 1 }, first '[{"outcome": false}, {"outcome": true}, {"outcome": false}]')
    local bits = "1" .. ("01"):rep(14)
    assert.same({ ["0" .. bits] = 1 }, first(('{"outcome": [%s]}'):format(bits),
      { probe = ("0"):rep(30), setting = ("Z"):rep(30) }))
  end)

  it("keeps text as text, whatever a table would make of it", function()
    assert.same({ ["1"] = 2 }, first('[{"a": "#1, \\"x\\"\\n", "outcome": 1}, {"a": "#1, \\"x\\"\\n", "outcome": 1}]'))
  end)
end)

describe("a pickle in an array", function()
  local entries = require("qhi.formats.pickle").entries

  it("gives text and numbers, as older NumPy wrote them too", function()
    local pickled = "\x80\3cnumpy\nndarray\nq\0(K\1]q\1(X\2\0\0\0Z+q\2h\2M\1\1Net"
    assert.same({ "Z+", "Z+", 257, false }, entries(pickled, 1))
  end)

  it("is refused if it holds anything else, or is cut off", function()
    support.raises("other than text and numbers", entries, "\x80\3](cfractions\nFraction\n)Ret", 1)
    support.raises("cut off", entries, "\x80\3](X\9\0\0\0Z", 1)
  end)
end)

describe("a number format", function()
  it("keeps a label's leading zeros, and shows a date for what it is", function()
    local counts = assert(load("labels.xlsx", { select = { time = "2024-02-29 09:30:00.000" } }))
    assert.same({ { probe = "Z+Z-", setting = "ZZ", time = 1, shots = 5, counts = { ["01"] = 5 } } },
      support.listed(counts))
  end)

  it("gives the dates that the C library does", function()
    local write = number_formats.writer("yyyy-mm-dd", 0)
    for day = 25569, 80000, 97 do
      assert.equal(os.date("!%Y-%m-%d 12:00:00.000", (day - 25569) * 86400 + 43200), write(day + 0.5))
    end
  end)

  it("says nothing where it only rounds, colours or groups", function()
    for _, code in ipairs { "General", "0.00E+00", "#,##0_);[Red](#,##0)", '0.0 "shots"', "[$-409]0.0", "@" } do
      assert.is_nil(number_formats.writer(code, 0), code)
    end
  end)

  it("of whole numbers makes no days of seconds", function()
    assert.is_true(number_formats.are_days { 27e-6 / 86400 })
    assert.is_false(number_formats.are_days { 2e-6, 2.7e-5 })
  end)
end)
