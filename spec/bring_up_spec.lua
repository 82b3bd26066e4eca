-- The first steps of scripts/protocols/bring_up.lua. `make validate` and its slice run all of it.
local support = require "spec.support"

describe("the bring-up", function()
  local folder, remove = support.folder()
  teardown(remove)

  -- Runs it until it is about to print this step.
  local function run(last_step, measure)
    local printed = {}
    local function listen(said)
      printed[#printed + 1] = said
      assert(not said:find("== " .. last_step, 1, true), "far enough")
    end
    local environment = setmetatable({ print = listen }, { __index = _G })
    local _, problem = pcall(assert(loadfile("scripts/protocols/bring_up.lua", "t", environment)), folder, measure)
    return problem, table.concat(printed)
  end

  it("finds its simulated transmon, and goes on from its journals with what they taught it", function()
    local problem, printed = run "t1-1"
    assert.matches("far enough", problem)
    assert.near(62, tonumber(printed:match "T1 +([%d.]+)%S+ us\n.-\n$"), 10)
    local asked
    local stopped, again = run("together", function(sequences)
      asked = sequences
      error "switched off"
    end)
    assert.matches("switched off", stopped)
    assert.equal(printed, again)
    assert.equal(5, #asked[1].moments) -- an echo
    assert.near(5.4213e9, asked[1].frequencies[1], 5e3)
    assert.near(1 / (57e6 * 30e-9), asked[1].moments[3].drives[1].amplitude, 0.01)
  end)
end)
