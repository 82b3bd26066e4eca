-- The engine against the twin, on protocols drawn at random.
local draw = require "spec.random_protocols"
local qhi = require "qhi"
local twin = require "spec.protocol_twin"

local VALUES, SHOTS = { a = 0.8, b = -0.55, c = 0.3 }, 1000
local SYSTEMS = { { 2 }, { 3 }, { 2, 2 }, { 2, 3 }, { 4, 2 }, { 3, 3 }, { 2, 2, 2 } }

local pick = draw.pick

-- A function that makes the protocol from either `qhi`, and rows for it.
local function draw_protocol()
  local levels, dimension, rows = pick(SYSTEMS), 1, {}
  for _, count in ipairs(levels) do
    dimension = dimension * count
  end
  local steps, G = draw.steps(levels, dimension, 0), qhi.random_hamiltonian(dimension, { seed = 9, spread = 2 })
  for k, time in ipairs { 0, 0.5, 1, 1.5, 1.5 } do
    local probe, setting = "", pick { "X", "Y", "Z" }
    for site = 1, #levels do
      probe = probe .. pick { "Z+", "Z+", "Z-", "X+", "X-", "Y+", "Y-" }
      setting = setting .. (site > 1 and pick { "I", "X", "Y", "Z" } or "")
    end
    rows[k] = { time = time, x = pick { 0, 0.7 }, n = (k + 1) % 4, probe = probe, setting = setting, shots = SHOTS }
  end
  return function(q)
    return q.protocol { levels = levels, columns = { time = "s", x = "number", n = "number" }, operators = { G = G },
      parameters = { a = { 0.5, 1 }, b = { -1, 0 }, c = { 0.1, 0.5 } },
      steps = function(p, row) return { q.repeated(1, steps(q, p, row)), q.evolve(row.time / 4, {}) } end }
  end, rows, levels
end

local SEEDS = tonumber(os.getenv "QHI_SEEDS") or 4

describe("the engine on a random protocol", function()
  for number, names in ipairs {
    {}, { "offset", "rotations" }, { "relaxation", "dephasing", "excitation" }, { "preparation" },
    { "offset", "relaxation", "rotations", "preparation" }, { "spread" },
  } do
    it("has the twin's probabilities with " .. (names[1] and table.concat(names, ", ") or "no effect"), function()
      for seed = 1, names[1] == "spread" and SEEDS // 4 or SEEDS do
        math.randomseed(seed, number)
        local make, rows, levels = draw_protocol()
        local device, effects = draw.device(levels, names)
        local plan = assert(qhi.plan { protocol = make(qhi), circuits = rows })
        local counts = assert(qhi.simulate(VALUES, plan, { exact = true, effects = effects }))
        for k, chances in ipairs(twin.chances(make(twin.qhi), VALUES, rows, device)) do
          local seen = counts:get(rows[k])
          for outcome, chance in pairs(chances) do
            assert.near(chance, (seen[outcome] or 0) / SHOTS, 1e-4, ("seed %d, row %d, %s"):format(seed, k, outcome))
          end
        end
      end
    end)
  end
end)
