local qhi = require "qhi"
local support = require "spec.support"

describe("saving", function()
  local folder, remove, path
  before_each(function()
    folder, remove = support.folder()
    path = folder .. "/saved"
  end)
  after_each(function() remove() end)

  it("gives counts back exactly, exact ones and a user's own sets too", function()
    local awkward = { ['=a,"b"'] = { 1, 0 }, ["#2"] = { 0, 1 }, ["-é"] = { 1, 1 }, ["1e3"] = { 1, "i" } }
    for _, probes in ipairs { qhi.probes.product(1), qhi.probes.natural(2), awkward } do
      for _, exact in ipairs { false, true } do
        local plan = support.plan(1, { probes = probes, times = { 0, 0.1 + 0.2, 1 / 3 }, shots = exact and 7 or 1e12 })
        local counts = qhi.simulate({ X = 0.3, Y = 1 }, plan, { exact = exact })
        assert(counts:save(path))
        assert.falsy(support.read(path):find '[\n,]"?[=-]') -- a spreadsheet would run it
        assert.same(support.listed(counts), support.listed(assert(qhi.load(path))))
        assert.equal(qhi.identify(counts).H, qhi.identify(qhi.load(path)).H)
      end
    end
  end)

  it("gives a large table, a fit and a matrix back exactly", function()
    local counts = qhi.simulate(qhi.random_hamiltonian(16), support.plan(4))
    assert(counts:save(path))
    assert.equal(qhi.identify(counts, { method = "tso" }).H, qhi.identify(qhi.load(path), { method = "tso" }).H)
    counts = qhi.simulate({ XY = 3e7, ZI = 1e7 }, support.plan(2, { times = { 1e-8, 2e-8 } }), { depolarizing = 0.3 })
    for _, options in ipairs { {}, { method = "tso", ground = 1 }, { terms = "XY,ZI" } } do
      local fit = qhi.identify(counts, options)
      assert(fit:save(path))
      assert.same(fit, qhi.load(path))
    end
    assert(support.PAPER_H:save(path))
    assert.equal(support.PAPER_H, qhi.load(path))
  end)

  it("opens what the first formats stored", function()
    local stored, text = assert(qhi.load "spec/fixtures/fit_format_1.json"),
      support.read "spec/fixtures/fit_format_1.json"
    assert.equal(tonumber(text:match '"terms": {"X": ([^,]+)'), stored.terms.X)
    assert.equal(4 * 3, #assert(qhi.load "spec/fixtures/table_own_sets.csv"))
    support.fails("bad_data", "later qhi", qhi.parse((text:gsub('"qhi_fit": 1', '"qhi_fit": 3'))))
  end)

  it("refuses a saved fit that has lost any one part or has a wrong one, unless it can still be shown", function()
    local json, refused = require "qhi.formats.json", 0
    local object = json.read(support.read "spec/fixtures/fit_format_1.json")
    local function damage(part)
      for _, key in ipairs(#part > 0 and { #part } or require("qhi.base.text").sorted_keys(part)) do
        local value = part[key]
        for _, wrong in ipairs { "absent", "text", {}, -1, 0, 0.5, 1e308, { 1 } } do
          part[key] = wrong ~= "absent" and wrong or nil
          local fit, _, code = qhi.parse(json.write(object), { format = "fit" })
          refused = refused + (fit and 0 or 1)
          assert.truthy(code == "bad_data" or tostring(fit):find "terms" and qhi.report(fit, { hz = true }))
        end
        part[key] = value
        if type(value) == "table" then
          damage(value)
        end
      end
    end
    damage(object)
    assert.is_true(refused > 200)
  end)

  it("writes the same bytes under a comma locale #process", function()
    support.write(folder .. "/save.lua", [[
      local qhi = require "qhi"
      assert(os.setlocale(arg[1]))
      local probes =
        { a = { 1, 0 }, B = { 0, 1 }, c = { 1, 1 }, _d = { 1, "i" } } -- which a locale would sort otherwise
      local plan = qhi.plan { probes = probes, measure = qhi.measure.cube(1), times = { 0.25 } }
      assert(qhi.simulate({ X = 1.5 }, plan):save(arg[2]))
      local counts = assert(qhi.load(arg[2]))
      assert(qhi.identify(counts):save(arg[2] .. ".json"))
      io.write(io.open(arg[2]):read "a", io.open(arg[2] .. ".json"):read "a")
      io.write(qhi.report(assert(qhi.load(arg[2] .. ".json")), { counts = counts }))
    ]])
    local function saved(locale)
      return support.output_of(("LOCPATH=build/locale scripts/qhi run %s/save.lua %s %s"):format(folder, locale, path))
    end
    assert.is_true(saved "C" == saved "de_DE.UTF-8")
  end)

  it("leaves the old file, and nothing else, when a write fails halfway", function()
    support.write(path, "old")
    local pieces = coroutine.wrap(function()
      coroutine.yield "new"
      error "power cut"
    end)
    support.raises("power cut", require("qhi.base.files").write, path, pieces)
    assert.equal("saved\n", (select(2, support.run("ls " .. folder))))
    assert.equal("old", support.read(path))
    support.fails("io", "cannot write", qhi.identity(2):save "/dev/full")
    support.fails("io", "cannot write", qhi.identity(2):save(folder .. "/absent/m.npy"))
  end)

  it("lets a live run go on after a crash at any byte, with no shot lost or doubled", function()
    local plan = support.plan(1, { times = { 0.5 }, sample = 3 })
    local device = qhi.simulate({ X = 0.3, Z = 0.5 }, plan, { readout = 0.1 })
    local function finish()
      local journal <close> = assert(qhi.journal(path, plan))
      for circuit in journal:missing() do
        assert(journal:add(circuit, (device:get(circuit))))
      end
      assert.same(support.listed(device), support.listed(journal.counts))
      assert.same(support.listed(device), support.listed(qhi.load(path)))
    end
    finish()
    local whole = support.read(path)
    for length = whole:find "\n", #whole do
      support.write(path, whole:sub(1, length))
      finish()
    end
    support.write(path, "my notes\n")
    support.fails("bad_data", "can only append", qhi.journal(path, plan))
  end)
end)
