local experiments = require "spec.protocol_experiments"
local library = require "qhi.protocol.library"
local programs = require "qhi.protocol.program"
local protocols = require "qhi.protocol"
local qhi = require "qhi"
local support = require "spec.support"
local symbols = require "qhi.protocol.symbols"
local twin = require "spec.protocol_twin"

local FOLDER, SCREEN = "lua/qhi/protocol/library/", 42

local function filled(protocol, rows)
  for _, row in ipairs(rows) do
    for name, column in pairs(protocol.columns) do
      row[name] = row[name] or column.default
    end
  end
  return rows
end

describe("the library", function()
  it("lists every script in its folder #process", function()
    local names = { "init" }
    for name in pairs(qhi.protocols) do
      names[#names + 1] = name
    end
    table.sort(names, function(a, b) return a .. "." < b .. "." end)
    assert.equal(table.concat(names, ".lua\n") .. ".lua\n", (support.output_of("LC_ALL=C ls " .. FOLDER)))
    assert.is_nil(qhi.protocols.init)
    support.raises("or one of rabi, amplitude-rabi", protocols.resolve, "Rabi", "protocol")
  end)

  for name, protocol in pairs(qhi.protocols) do
    it("has one screen to copy, whose ranges hold a real device: " .. name, function()
      local source, summary = library.source(name)
      assert.truthy(select(2, source:gsub("\n", "")) <= SCREEN and summary:find "^%u.*%.$")
      assert.same(protocol.columns, assert(load(source))().columns)
      assert.equal(name, protocols.resolve(name, "protocol").name)

      math.randomseed(1)
      local experiment, tape, p = experiments[name](), symbols.tape(), {}
      for k, range in ipairs(protocols.ranges(protocol, filled(protocol, experiment.rows))) do
        local truth = experiment.truth[range.name]
        assert.truthy(range.low < truth and truth < range.high, range.name)
        p[range.name] = tape:parameter(k)
      end
      local program = programs.new(protocol.levels, tape, protocol.operators)
      for _, row in ipairs(experiment.rows) do
        program:add(protocols.steps(protocol, p, row))
      end
      assert.truthy(#program.sequences.parents > 1)
    end)
  end

  local function chances(name, values, row)
    local derived = {}
    for key, entry in pairs(protocols.derived(qhi.protocols[name], values)) do
      derived[key] = entry.value
    end
    return twin.chances(twin.load(FOLDER .. name .. ".lua"), values, { row(derived) }, {})[1]
  end

  it("derives what makes the gate", function()
    assert.near(1, chances("rabi", { rabi = 3 }, function(d) return { time = d.pi_time } end)["1"], 1e-9)
    assert.near(1, chances("amplitude-rabi", { gain = 4, compression = 0.2 },
      function(d) return { amplitude = d.pi_amplitude } end)["1"], 1e-9)
    local flux = { coupling = 3, resonance = 1, slope = 9, curvature = 1, tilt = 0 }
    assert.near(1, chances("swap-chevron", flux,
      function(d) return { time = d.swap_time, amplitude = 1 } end)["01"], 1e-9)
    assert.near(1, chances("cz-chevron", flux,
      function(d) return { time = d.cz_time / 2, amplitude = 1 } end)["20"], 1e-9)
    local bell = chances("molmer-sorensen", { detuning = 3, strength = 0.5 ^ 0.5 },
      function(d) return { time = d.gate_time } end)
    assert.near(0.5, bell["00"], 1e-4)
    assert.near(0.5, bell["11"], 1e-4)
    local rates = { zx = 3, zy = 4, ix = 0, iy = 0, iz = 0, zz = 0, z_saturation = 0, i_saturation = 0 }
    assert.near(0.5, chances("cross-resonance", rates,
      function(d) return { time = d.gate_area * 2, amplitude = 0.5 } end)["1"], 1e-9)
    assert.near(0.25, chances("spectroscopy", { resonance = 5, linewidth = 2 },
      function() return { frequency = 6 } end)["1"], 1e-9)
  end)

  it("gives a detuning no sign that the phases do not show", function()
    for phases, lowest in pairs { [{ 0 }] = 0, [{ 0, math.pi }] = 0, [{ 1.5 }] = -0.5, [{ 0, 1, 2 }] = -0.25 } do
      local rows = twin.grid({ "time", { 1, 2 } }, { "phase", phases })
      assert.equal(lowest, protocols.ranges(qhi.protocols.ramsey, rows)[1].low)
    end
  end)
end)
