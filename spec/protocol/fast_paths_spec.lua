-- A whole sweep takes the engine's fast paths: rows in the lanes of a vector, even steps through one propagator, many
-- circuits read together, and two halves of the derivatives. One row alone takes none of them.
local draw = require "spec.random_protocols"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local qhi = require "qhi"
local specification = require "qhi.likelihood.model.specification"
local support = require "spec.support"
local twin = require "spec.protocol_twin"

local VALUES, pick = { a = 0.8, b = -0.55, c = 0.3 }, draw.pick
local SEEDS = tonumber(os.getenv "QHI_SEEDS") or 8

local function draw_label(levels, letters)
  return table.concat(lists.map(levels, function(_, site)
    return letters[math.random(site == 1 and 2 or 1, #letters)] -- the first site is always read
  end))
end

-- Some steps, then a wait under terms that depend on x, and perhaps some steps more.
local function draw_sweep()
  local levels, dimension, rows = pick { { 2 }, { 2 }, { 3 }, { 2, 2 }, { 2, 3 } }, 1, {}
  for _, count in ipairs(levels) do
    dimension = dimension * count
  end
  local before, terms, after = draw.steps(levels, dimension, 1), draw.terms(levels), draw.steps(levels, dimension, 1)
  local has_before, has_after, lag = math.random() < 0.6, math.random() < 0.3, pick { 0, 0, 1 }
  local G = qhi.random_hamiltonian(dimension, { seed = 9, spread = 2 })
  local probe = draw_label(levels, { "Z+", "Z+", "Z-", "X+", "Y-" })
  local settings = { draw_label(levels, { "I", "X", "Y", "Z" }) }
  settings[2] = pick { false, draw_label(levels, { "I", "Z", "Y" }) } or nil
  for x = 1, math.random(4, 7) do
    for step = 0, 7 do
      for k, setting in ipairs(settings) do
        local is_left_out = math.random() < 0.02 or k == 2 and setting == settings[1]
        table.insert(rows, math.random(#rows + 1), not is_left_out
          and { time = step / 8, x = 0.3 * x, n = 2, probe = probe, setting = setting, shots = 1000 })
      end
    end
  end
  return function(q)
    return q.protocol { levels = levels, columns = { time = "s", x = "number", n = "number" }, operators = { G = G },
      parameters = { a = { 0.5, 1 }, b = { -1, 0 }, c = { 0.1, 0.5 } },
      steps = function(p, row)
        local fixed, H = { time = 0.4, x = row.x, n = row.n }, terms(q, p, row, 1)
        H.X1 = p.a * row.x
        return { q.repeated(has_before and 1 or 0, before(q, p, fixed)), q.evolve(row.time + lag * p.c, H),
          q.repeated(has_after and 1 or 0, after(q, p, fixed)) }
      end }
  end, lists.filter(rows, function(row) return row end), levels
end

local function problem_of(plan, options, values)
  local request = specification.of_protocols({ plan }, options, "test", { guess = values })
  local problem = problems.new({ plan }, lists.merged(request, { threads = options.threads }))
  local held = lists.filter(problem.nuisance, function(one) return one.role == "held" and one.value ~= 0 end)
  return problem, problems.as_given(problem.start, held).x, held
end

local function with_one_row(problem, k)
  local set = problem.sets[1]
  local source = setmetatable(lists.merged(set.source, { rows = { set.source.rows[k] } }), getmetatable(set.source))
  local own = lists.merged(set.compiled, { sequences = { set.compiled.sequences[k] }, reaches = { 0 } })
  local compiled = lists.merged(problem.request.compiled, { sets = { own } })
  return problems.new({ source }, lists.merged(problem.request, { compiled = compiled }), problem)
end

local function same_as_alone(problem, x, free, holds_terms, last, where)
  local chances, stride, slopes = problem.likelihoods:get(free, x, holds_terms):predict(x, { last = last }, 1)
  local squares = 0
  for k, reach in ipairs(problem.sets[1].compiled.reaches) do
    local alone <close> = with_one_row(problem, k)
    local own, outcomes, own_slopes = alone.likelihoods:get(free, x, holds_terms):predict(x, {}, 1)
    local share = reach <= (last or reach) and 1 or 0
    for m = 1, outcomes do
      local cell = (k - 1) * stride + m
      squares = squares + (share * own[m] - chances[cell]) ^ 2
      for place = 1, slopes and slopes:size() or 0 do
        local slope = share * own_slopes:get(place, m)
        squares = squares + (slope - slopes:get(place, cell)) ^ 2 / (1 + slope ^ 2)
      end
    end
  end
  assert.near(0, math.sqrt(squares), 1e-7, where)
end

describe("a random sweep", function()
  for number, names in ipairs {
    {}, { "offset" }, { "relaxation", "offset" }, { "preparation", "rotations" }, { "spread", "dephasing" },
  } do
    local title = names[1] and table.concat(names, ", ") or "no effect"

    it("has each row's probabilities and derivatives with " .. title, function()
      for seed = 1, SEEDS do
        math.randomseed(seed, number)
        local make, rows, levels = draw_sweep()
        local _, effects = draw.device(levels, names)
        local plan = assert(qhi.plan { protocol = make(qhi), circuits = rows })
        local options = { effects = effects, decay = 0.2, depolarizing = 0.03, readout = { 0.02, 0.05 } }
        support.on_both_kernels(function()
          local problem <close>, x, held = problem_of(plan, options, VALUES)
          local free = lists.filter(held, function() return math.random() < 0.6 end)
          local cost = pick { 0, 1e7, 1e9 } -- which sets how many parts the walk is cut into
          function problem.cost() return cost end
          local last = pick { false, pick(problem.groups).reach } or nil
          same_as_alone(problem, x, free, math.random() < 0.3, last, "seed " .. seed)
        end)
      end
    end)
  end

  it("has the twin's probabilities where the offset is shorter than nothing for some rows", function()
    for seed = 1, SEEDS do
      math.randomseed(seed)
      local function make(q)
        return q.protocol { qubits = 1, columns = { time = "s", x = "number" }, parameters = { a = { 0, 9 } },
          steps = function(p, row) return { q.evolve(row.time, { X = p.a, Z = row.x }) } end }
      end
      local rows, device = {}, { offset = -0.4 * math.random(), relaxation = { 0.3 }, step_angle = 0.04 }
      for k = 0, 59 do
        rows[k + 1] = { time = k % 10 / 10, x = 1 + k // 10, probe = "Z+", setting = "Z", shots = 1 }
      end
      local plan = assert(qhi.plan { protocol = make(qhi), circuits = rows })
      local counts = assert(qhi.simulate({ a = 2 }, plan,
        { exact = true, effects = { offset = device.offset, relaxation = 0.3 } }))
      for k, chances in ipairs(twin.chances(make(twin.qhi), { a = 2 }, rows, device)) do
        assert.near(chances["1"] or 0, counts:get(rows[k])["1"] or 0, 1e-6)
      end
    end
  end)
end)

describe("one long chain with many parameters", function()
  it("has each row's derivatives, on one thread as on two", function()
    local ranges, values, times = {}, {}, {}
    for k = 1, 13 do
      ranges["p" .. k], values["p" .. k], times[k] = { -2, 2 }, math.sin(k * k), k / 4
    end
    local protocol = qhi.protocol { qubits = 7, columns = { time = "s" }, parameters = ranges, steps = function(p, row)
      local H = { X7 = p.p13 }
      for site = 1, 6 do
        H["X" .. site], H[("N%dN%d"):format(site, site + 1)] = p["p" .. site], 9 * p["p" .. site + 6]
      end
      return { qhi.evolve(row.time, H) }
    end }
    local plan, losses = assert(qhi.plan { protocol = protocol, over = { time = times }, shots = 100 }), {}
    for threads = 1, 2 do
      local options = { effects = { offset = 0.01 }, readout = { 0.02, 0.05 }, decay = 0.1, threads = threads }
      local problem <close>, x, held = problem_of(plan, options, values)
      local free = lists.filter(held, function(one) return one.kind ~= "readout" or one.on < 3 end)
      losses[threads] = { problem.likelihoods:get(free, x):loss(x, { floor = 0.1 }, true) }
      if threads == 2 then
        same_as_alone(problem, x, free, false, problem.groups[11].reach, "the chain")
      end
    end
    assert.same(losses[1], losses[2])
  end)
end)
