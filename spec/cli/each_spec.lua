-- qhi identify --each: the table, the CSV, the page and the workers.
local axis = require "qhi.results.trend.axis"
local support = require "spec.support"
local trend = require "qhi.results.trend"

describe("qhi identify --each #process", function()
  local folder, remove = support.folder()
  teardown(remove)

  local function identify(words)
    return support.run(("cd %s && \"$OLDPWD\"/scripts/qhi identify %s"):format(folder, words))
  end
  -- Scans from a closed form, by label.
  local function write(name, column, labels, chance)
    local lines = { column .. ",time (us),0,1" }
    math.randomseed(5)
    for k, label in ipairs(labels) do
      for step = 0, 40 do
        local ones = 0
        for _ = 1, 500 do
          ones = ones + (math.random() < 0.02 + 0.93 * chance(k, step) and 1 or 0)
        end
        lines[#lines + 1] = ('"%s",%d,%d,%d'):format(label, step, 500 - ones, ones)
      end
    end
    support.write(folder .. "/" .. name, table.concat(lines, "\n") .. "\n")
  end
  local function decay(k, time) return math.exp(-time / (8 + 2 * k)) end
  local function rows_of(name)
    local rows, headings = {}, nil
    for line in io.lines(folder .. "/" .. name) do
      local row = {}
      for cell in (line .. ","):gmatch "(.-)," do
        row[#row + 1] = cell
        row[headings and headings[#row] or ""] = tonumber(cell)
      end
      rows[#rows + 1], headings = headings and row, headings or row
    end
    return rows
  end

  it("follows T1 in the table, the CSV and the page, alike on any number of cores", function()
    write("t1.csv", "timestamp", { "2026-02-28 22:00", "2026-03-01 01:00", "2026-03-01 10:00" }, decay)
    local status, output = identify "t1.csv --protocol t1 --each timestamp --csv out.csv --report out.html"
    assert.equal(0, status)
    assert.matches("T1 %(us%).*\n2026%-03%-01 10:00 +1[345]%.%d+%(%d+%)", output)
    local rows, page = rows_of "out.csv", support.read(folder .. "/out.html")
    assert.equal(3, #rows)
    for k, row in ipairs(rows) do
      assert.near((8 + 2 * k) * 1e-6, row["T1 (s)"], 4 * row["T1 error (s)"])
      assert.is_true(row["T1 error (s)"] < 1e-6)
    end
    local x1, y1, x2, y2, x3, y3 = page:match("T1 %(us%)<" .. ('.-cx="(%S+)" cy="(%S+)"'):rep(3))
    assert.near(3, (x3 - x2) / (x2 - x1), 1e-3)
    assert.near((rows[3]["T1 (s)"] - rows[2]["T1 (s)"]) / (rows[2]["T1 (s)"] - rows[1]["T1 (s)"]),
      (y3 - y2) / (y2 - y1), 1e-3)
    assert.equal(output, (select(2, identify "t1.csv --protocol t1 --each timestamp --threads 1 --report out.html")))
  end)

  it("shows the terms, lifetimes and effects of a plain scan", function()
    write("rabi.csv", "bias", { "-0.5", "0.5" }, function(k, time)
      return 0.5 - 0.5 * math.exp(-time / 60) * math.cos(0.4 * k * (time > 0 and time + 0.6 or 0))
    end)
    local _, output = identify "rabi.csv --probe Z+ --setting Z --terms X --each bias --hz --target x --csv out.csv"
    assert.matches("^terms %(kHz%) for each bias\n\nbias +X .*offset %(ns%)", output)
    for k, row in ipairs(rows_of "out.csv") do
      assert.equal(k - 1.5, row.bias)
      assert.near(0.2 * k, row["X (rad/us)"], 4 * row["X error (rad/us)"])
      -- At the shortest time, 1 us, the fidelity to X is sin(X)^2.
      assert.near(math.sin(2 * row["X (rad/us)"]) * row["X error (rad/us)"], row["fidelity error"],
        0.1 * row["fidelity error"])
      assert.near(0.6, row["offset (us)"], 4 * row["offset error (us)"])
    end
  end)

  it("keeps labels as text, and keeps the others when one has no fit", function()
    write("odd.csv", "qubit", { "=1+1", "<b>&" }, decay)
    support.write(folder .. "/odd.csv", support.read(folder .. "/odd.csv") .. "empty,0,0,0\n")
    assert.equal(1, (identify "odd.csv --protocol t1 --each qubit --csv out.csv --report out.html"))
    local rows, page = rows_of "out.csv", support.read(folder .. "/out.html")
    assert.same({ "'=1+1", "<b>&", "no fit: incomplete" }, { rows[1][1], rows[2][1], rows[3][#rows[3]] })
    assert.is_nil(page:find("<b>&", 1, true))
    assert.matches("&lt;b&gt;&amp;</text>.*Found in 2 of 3", page)
    assert.equal(2, (identify "odd.csv --protocol t1 --each qubit --csv odd.csv"))
  end)

  describe("shares tasks among workers", function()
    local function run(body)
      local script = 'local core, workers = require "qhi.core", require "qhi.cli.workers"\n'
        .. "local parent = core.process_id()\n" .. body
      return support.run("scripts/qhi run " .. support.write(folder .. "/workers.lua", script))
    end

    it("each once", function()
      local _, output = run(([[
        local log = %q
        local results = workers.map(3, 3, function(k)
          assert(io.open(log, "a")):write(k):close()
          local deadline = os.time() + 20
          repeat -- no task ends until all have begun
            local file <close> = assert(io.open(log))
          until #file:read "a" >= 3 or os.time() > deadline
          return k .. (core.process_id() == parent and " here" or " there")
        end)
        print(table.concat(results, " "))]]):format(folder .. "/log"))
      assert.matches("^1 %a+ 2 %a+ 3 %a+\n$", output)
      assert.same({ 2, 3 }, { select(2, output:gsub("there", "")), #support.read(folder .. "/log") })
    end)

    it("and does what a worker left undone", function()
      local _, output = run [[
        print(table.concat(workers.map(6, 3, function(k)
          if core.process_id() ~= parent then os.exit(3) end
          os.execute "sleep 0.02"
          return tostring(k)
        end)))]]
      assert.equal("123456\n", output)
    end)

    it("and raises a task's error once", function()
      local status, _, complaints = run 'workers.map(6, 3, function(k) return k == 4 and error "spoilt" or "" end)'
      assert.same({ 1, 1 }, { status, select(2, complaints:gsub("spoilt", "")) })
    end)
  end)
end)

describe("a trend", function()
  it("reads time stamps as `date` does", function()
    for label, seconds in pairs {
      ["2024-02-29T12:30:15Z"] = 1709209815, ["2024-02-29 14:00:15.5+01:30"] = 1709209815.5,
      ["2024-02-29T07:30-05:00"] = 1709209800, ["data/t1_20240229_123015.csv"] = 1709209815,
      ["2024-02-29_12-30-15.h5"] = 1709209815, ["2024/02/29 12:30 AM"] = 1709166600, ["2000-01-01"] = 946684800,
    } do
      assert.same({ "stamps", seconds }, { axis.of("when", { label }).kind, axis.of("when", { label }).places[1] })
    end
    assert.equal("stamps", axis.of("Timestamp", { "1709209815", "1709209900" }).kind)
    assert.equal("numbers", axis.of("frequency", { "1709209815", "1709209900" }).kind)
    assert.equal("labels", axis.of("when", { "2024-02-29T12:30Z", "2024-02-29T13:30" }).kind)
    assert.equal("labels", axis.of("file", { "q0_2024-02-29.csv", "q1_2024-02-29.csv" }).kind)
  end)

  it("brings times to one unit, and keeps those with none apart", function()
    local function experiment(unit, value)
      return { unit = unit, quantities = { { name = "X", kind = "term", unit = "term", value = value, error = 0.1 } } }
    end
    local series = trend.series { experiment("us", 2), experiment("ns", 0.003), experiment(nil, 5) }
    assert.same({ "rad/s", "rad per unit time" }, { series[1].unit, series[2].unit })
    assert.near(2e6, series[1].points[1].value, 1e-6)
    assert.near(1e8, series[1].points[2].error, 1e-4)
    assert.same({ [3] = { value = 5, error = 0.1 } }, series[2].points)
  end)
end)
