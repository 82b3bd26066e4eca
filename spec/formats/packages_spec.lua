-- One scan, as pandas, spreadsheets and NumPy save it. tables/generate.py wrote the files.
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
    "pivot.xlsx", "pivot.csv", "timedelta.csv", "zip64.zip",
  } do
    it("reads the same from " .. name, function()
      local counts = assert(load(name))
      assert.same(expected, support.listed(counts))
      assert.same({ "us" }, { counts.unit, counts.warnings })
    end)
  end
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
