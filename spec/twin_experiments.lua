-- One qubit's standard experiments and a gate's channel, from the plain twin, for joint fits and what rests on them.
local twin = require "spec.protocol_twin"

local experiments = {}

local scripts = {}

function experiments.script(name)
  scripts[name] = scripts[name] or twin.load(("lua/qhi/protocol/library/%s.lua"):format(name))
  return scripts[name]
end

function experiments.times(last, count)
  local rows = {}
  for k = 1, count do
    rows[k] = { time = last * (k - 1) / (count - 1) }
  end
  return rows
end

function experiments.chances(name, values, rows, device)
  return twin.chances(experiments.script(name), values, rows, device)
end

-- Typed rows of a scan against time.
function experiments.scan(name, values, last, count, device, shots)
  local rows = experiments.times(last, count)
  return twin.sample(rows, experiments.chances(name, values, rows, device), shots or 1000)
end

-- 1 less the process fidelity of some steps to a named gate, on levels 0 and 1. The six states of each qubit, read
-- along their own axes after the gate is undone, give the diagonal of the Pauli transfer matrix, whose mean that is.
function experiments.infidelity(levels, steps, undo, values, device)
  local protocol =
    { levels = levels, steps = function(p) return { twin.qhi.repeated(1, steps(twin.qhi, p)), undo } end }
  local rows = { { probe = "", setting = "" } }
  for _ in ipairs(levels) do
    local longer = {}
    for _, row in ipairs(rows) do
      for state in ("X+X-Y+Y-Z+Z-"):gmatch ".." do
        longer[#longer + 1] = { probe = row.probe .. state, setting = row.setting .. state:sub(1, 1) }
      end
    end
    rows = longer
  end
  local fidelity = 0
  for k, chances in ipairs(twin.chances(protocol, values, rows, device)) do
    for outcome, chance in pairs(chances) do
      for site, digit in outcome:gmatch "()(.)" do
        local prepared = rows[k].probe:sub(2 * site, 2 * site) == "+" and "0" or "1"
        chance = digit > "1" and 0 or chance * (1 / 3 + (digit == prepared and 1 or -1)) / 8
      end
      fidelity = fidelity + chance
    end
  end
  return 1 - fidelity
end

return experiments
