-- The example for EPICS, as far as it runs without EPICS: its script, called as the record calls it.
local qhi = require "qhi"
local support = require "spec.support"

local FOLDER = "scripts/host/epics/"

describe("the record of the EPICS example", function()
  local database = support.read(FOLDER .. "qhi.db")
  local script, code = database:match 'field%(CODE, "@(%S+) ([^"]*)"%)'

  -- As luascriptRecord.cpp of the lua module does: what follows the file's name is evaluated as an expression.
  local function process(waveform)
    local globals = setmetatable({}, { __index = _G })
    assert(loadfile(FOLDER .. script, "t", globals))()
    globals.AA = waveform
    return pcall(assert(load("return " .. code, "=stdin", "t", globals)))
  end

  local function waveform_of(H)
    local counts, flat = qhi.simulate(H, support.plan(1, { times = { 0.02 }, shots = 10000 }), { readout = 0.02 }), {}
    for circuit in counts:circuits() do
      local seen = counts:get(circuit)
      table.move({ seen["0"] or 0, seen["1"] or 0 }, 1, 2, #flat + 1, flat)
    end
    return flat
  end

  it("gives the Rabi frequency from a waveform of its length", function()
    local waveform = waveform_of { X = 6 * math.pi, Y = 8 * math.pi, Z = 3 }
    assert.equal(#waveform, tonumber(database:match 'NELM, "(%d+)"'))
    assert.near(10, select(2, process(waveform)), 0.3)
  end)

  it("loses nothing of a warning to the record, which drops all up to the first colon", function()
    local waveform = waveform_of { X = 25 * math.pi }
    local warning = qhi.identify(qhi.counts(support.plan(1, { times = { 0.02 } }), waveform)).warnings[1].message
    assert.equal(warning:sub(1, 100), select(2, process(waveform)):match ":(.*)":sub(1, 100))
  end)

  it("fails in one line that fits its error field", function()
    for _, waveform in ipairs { { 1, 2, 3 }, waveform_of { X = 25 * math.pi } } do
      local finished, message = process(waveform)
      assert.is_true(not finished and #message < 200 and not message:find "\n", message)
    end
  end)
end)
