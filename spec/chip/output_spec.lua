local devices = require "spec.chip.devices"
local graph = require "qhi.algebra.chip_graph"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local support = require "spec.support"

describe("a graph", function()
  it("of heavy hexagons has 156 qubits and 176 edges, with no more than three at a qubit", function()
    local edges, degrees = graph.edges("heavy-hex:8x16", 156, ""), { 0, 0, 0 }
    for _, around in ipairs(graph.neighbours(edges, 156)) do
      degrees[#around] = degrees[#around] + 1
    end
    assert.same({ 176, { 8, 100, 48 } }, { #edges, degrees })
  end)

  it("places patterns in the direction of its edges, once each", function()
    assert.same({ "X1Z30", "Z1X2", "X1X30+Y1Y30", "X1X2+Y1Y2", "X1Z2Y30" },
      qhi.models.graph(30, { { 30, 1 }, { 1, 2 }, { 2, 1 } }, { "ZX", "XX+YY", "ZXY" }))
    assert.same({ 11991, 199 }, { #qhi.models.chain(1000, 2), #qhi.models.spin_chain(100) })
  end)

  it("is read from a file as people write it", function()
    local read = require("qhi.formats.chip").read_edges
    for _, source in ipairs { "1,2\n2,3", 'from;to\r\n"1";"2"\r\n\r\n2 ; 3 # last\r\n', "[[1, 2],\n [2, 3]]",
      "1\t2\r2 3\r" } do
      assert.same({ { 1, 2 }, { 2, 3 } }, read(source))
    end
    support.raises("line 2: qubits count from 1", read, "1,2\n0,1\n")
    support.raises("line 1: expected the two qubits", read, "1,2,0.5\n")
    support.raises("line 3: expected the two qubits", read, "a,b\n1,2\nx,3\n")
    support.raises("line 2: expected the two qubits", read, "a,b\n#N/A,2\n2,3\n")
  end)

  it("comes from a device's coupling map, in the order of Qiskit's bits or on chosen qubits", function()
    local map = require("qhi.formats.chip").read_edges("[(0, 1), (1, 0), (1, 2),\n (1, 3)]", 0)
    assert.same({ { 4, 3 }, { 3, 2 }, { 3, 1 } }, graph.edges({ coupling_map = map }, 4, ""))
    assert.same({ "IZZ", "ZZI" }, qhi.models.graph(3, { coupling_map = map, physical = { 3, 1, 0 } }, { "ZZ" }))
    support.raises("which physical qubits", graph.edges, { coupling_map = map }, 3, "")
    support.raises("count from 1", graph.edges, { coupling_map = { { 1, 2 } } }, 2, "")
    support.raises("each qubit once", graph.edges, { coupling_map = map, physical = { 1, 1 } }, 2, "")
    support.raises("joins none", graph.edges, { coupling_map = map, physical = { 0, 2 } }, 2, "")
  end)

  it("is drawn with even edges and no two qubits in one place", function()
    local layout = require "qhi.results.report.chip_layout"
    for name, qubits in pairs { chain = 50, ring = 9, ["grid:5x7"] = 35, ["heavy-hex:4x11"] = 51 } do
      local edges = graph.edges(name, qubits, "")
      local spots = layout(edges, qubits + 2)
      local function apart(a, b) return math.sqrt((spots[a].x - spots[b].x) ^ 2 + (spots[a].y - spots[b].y) ^ 2) end
      for _, edge in ipairs(edges) do
        assert.near(1.1, apart(edge[1], edge[2]), 0.4, name)
      end
      for a = 2, qubits + 2 do
        assert.is_true(select(2, lists.least({ table.unpack(spots, 1, a - 1) },
          function(_, b) return apart(a, b) end)) > 0.7)
      end
    end
  end)
end)

describe("a chip's fit", function()
  local folder, remove = support.folder()
  local H, noise = devices.idle(30, "chain", 1)
  H.Z4Z6 = 0.2
  local counts = qhi.simulate(H, devices.plan(30, { 0, 0.5, 1 }, 50, 200, 1), noise)
  local fit = qhi.identify(counts, { graph = "chain", terms = { "Z", "ZZ", ["=<b>"] = { X1 = 1, X9 = 1 } } })
  teardown(remove)

  it("prints on one screen", function()
    local printed = tostring(fit)
    assert.is_true(select(2, printed:gsub("\n", "")) < 24)
    assert.matches("30 qubits by the local method", printed)
    assert.matches("\n  ZZ +29 ", printed)
    assert.matches("missing +Z4Z6 = 0.[12]", printed)
  end)

  it("saves whole as JSON, and refuses a file whose parts disagree", function()
    assert(fit:save(folder .. "/fit.json"))
    local loaded = assert(qhi.load(folder .. "/fit.json"))
    assert.same({ fit.terms, fit.chip, fit.coherence, tostring(fit) },
      { loaded.terms, loaded.chip, loaded.coherence, tostring(loaded) })
    local broken = json.read(support.read(folder .. "/fit.json"))
    broken.chip.edges[1][2] = 31
    support.fails("bad_data", "chip", qhi.parse(json.write(broken)))
  end)

  it("saves its terms as CSV, with names kept as text", function()
    assert(fit:save(folder .. "/terms.csv"))
    local written = support.read(folder .. "/terms.csv")
    local value, sigma = written:match "\nZ9Z10,ZZ,9 10,([^,]+),([^\n]+)\n"
    assert.same({ fit.terms.Z9Z10, fit.errors.Z9Z10 }, { tonumber(value), tonumber(sigma) })
    assert.matches("\n'=<b>,term,,", written)
  end)

  it("is drawn, with a mark for each term and for the missing one", function()
    local page = qhi.report(fit, { counts = counts })
    for _, title in ipairs { "Z30: ", "Z29Z30: ", "edge 29-30: ", "Z4Z6</title>" } do
      assert.truthy(page:find("<title>" .. title, 1, true), title)
    end
    assert.is_nil(page:find "=<b>" or page:find "[^%a]nan[^%a]")
  end)

  it("is refused if the bits are reversed, until they are relabelled", function()
    assert(counts:save(folder .. "/straight.csv"))
    local reversed = assert(qhi.load(folder .. "/straight.csv", { relabel = "reverse-bits" }))
    support.fails("no_signal", "--relabel reverse-bits", qhi.identify(reversed, { graph = "chain" }))
    assert(reversed:save(folder .. "/reversed.csv"))
    local mended = qhi.load(folder .. "/reversed.csv", { relabel = "reverse-bits" })
    assert.same(support.listed(counts), support.listed(mended))
    local mirrored = qhi.load(folder .. "/straight.csv", { relabel = "reverse-qubits" })
    mirrored = qhi.identify(mirrored, { graph = "chain", terms = "Z,ZZ" })
    assert.near(fit.terms.Z20, mirrored.terms.Z11, 0.2 * fit.errors.Z20)
    support.fails("bad_data", "only be reversed", qhi.load(folder .. "/straight.csv", { relabel = "swap-01" }))
  end)

  it("comes from the command, with edges from a file #process", function()
    assert(counts:save(folder .. "/counts.csv"))
    support.write(folder .. "/edges.csv", "a,b\n" .. table.concat(lists.map(graph.edges("chain", 30, ""), function(edge)
      return table.concat(edge, ",") .. "\n"
    end)) .. "4,6\n")
    local command = "scripts/qhi identify %s/counts.csv --graph %s/edges.csv --terms z,zz --json"
    local found = json.read(support.output_of(command:format(folder, folder)))
    assert.same({ "local", {} }, { found.method, found.warnings })
    assert.near(0.2, found.terms.Z4Z6, 4 * found.errors.Z4Z6)
    support.write(folder .. "/edges.csv", json.write(lists.map(found.chip.edges, function(edge)
      return { 30 - edge[1], 30 - edge[2] }
    end)))
    command = command:gsub("%-%-graph", "--coupling-map")
    assert.same(found.terms, json.read(support.output_of(command:format(folder, folder))).terms)
  end)
end)

describe("the protocol of a chip at rest #process #repeats", function()
  it("finds the stray coupling and the short-lived qubit", function()
    local output = support.output_of "scripts/qhi run scripts/protocols/chip.lua"
    local value, sigma = output:match "\nZ5Z7 (%S+) %+%- (%S+) kHz"
    assert.near(2, tonumber(value), 4 * sigma)
    value, sigma = output:match "qubit 12 has a short T1, (%S+) %+%- (%S+) us"
    assert.near(35, tonumber(value), 4 * sigma)
  end)
end)
