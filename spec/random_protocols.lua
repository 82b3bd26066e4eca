-- Steps and devices drawn at random. Steps are functions of either `qhi`, the parameters a, b and c, and a row with
-- `time`, `x` and `n`.
local qhi = require "qhi"

local function pick(list)
  return list[math.random(#list)]
end

local function draw_value()
  local x, name, other = 2 * math.random() - 1, pick { "a", "b", "c" }, pick { "a", "b", "c" }
  return pick {
    function() return x end,
    function(_, p) return p[name] end,
    function(_, p, row) return p[name] * row.x + x end,
    function(q, p) return q.math.sin(p[name] / p[other] + x) * q.math.sqrt(p.a) end,
    function(q, p, row) return q.math.max(p[name], row.x) - q.math.tanh(p[other]) ^ 2 end,
  }
end

local function draw_terms(levels)
  local terms = {}
  for _ = 1, math.random(3) do
    local word = ""
    for site = 1, #levels do
      word = word .. pick(site == 1 and { "X", "Y", "Z", "N" } or { "I", "I", "X", "Y", "N", "K" })
    end
    terms[pick { word, word, word .. "+Y" .. #levels, "G" }] = draw_value()
  end
  return function(q, p, row, envelope)
    local H = {}
    for term, value in pairs(terms) do
      H[term] = value(q, p, row) * (term:find "^[XG]" and envelope or 1)
    end
    return H
  end
end

local ENVELOPES = {
  function(q, p, t) return q.math.cos(3 * t + p.b) end,
  function(q, p, t) return q.math.exp(-(t - p.a) ^ 2) end,
  function(q, _, t) return q.math.interpolate({ 0, 0.25, 0.5 }, { 0, 1, 0.6 }, t) end,
}

local function draw_steps(levels, dimension, depth)
  local makers = {}
  for k = 1, math.random(depth == 0 and 3 or 1, 4 - depth) do
    local terms, first, second, envelope = draw_terms(levels), draw_value(), draw_value(), pick(ENVELOPES)
    local site, unitary = math.random(#levels), qhi.propagator(qhi.random_hamiltonian(dimension, { seed = k }), 2)
    local level, gate = math.random(levels[site] - 1) - 1, ({ "h", "iswap", "toffoli" })[#levels]
    local body = depth < 2 and draw_steps(levels, dimension, depth + 1) or function() return {} end
    makers[k] = pick {
      function(q, p, row) return q.evolve(row.time, terms(q, p, row, 1)) end,
      function(q, p, row) return q.evolve(row.time * p.a + p.c, terms(q, p, row, 1)) end,
      function(q, p, row) return q.evolve(row.time, function(t) return terms(q, p, row, envelope(q, p, t)) end) end,
      function(q, p, row) return q.evolve(p.a, function(t) return terms(q, p, row, envelope(q, p, t)) end) end,
      function(q, p, row) return q.pulse(site, 2 * first(q, p, row), 3 * second(q, p, row), level) end,
      function(q, p, row) return q.apply(terms(q, p, row, 1)) end,
      function(q) return q.apply(k % 2 == 0 and gate or unitary) end,
      function(q, p, row) return q.repeated(row.n, body(q, p, row)) end,
    }
  end
  return function(q, p, row)
    local steps = {}
    for k, make in ipairs(makers) do
      steps[k] = make(q, p, row)
    end
    return steps
  end
end

local function each_site(levels, most)
  local values = {}
  for site = 1, #levels do
    values[site] = most * math.random()
  end
  return values
end

-- The same device as the twin takes it, and as `effects`.
local function draw_device(levels, names)
  local device, effects = { step_angle = 0.04 }, {}
  for _, name in ipairs(names) do
    if name == "rotations" then
      device.angle, device.phase = each_site(levels, 0.1), each_site(levels, 0.1)
      for site = 1, #levels do
        table.insert(effects, ("rotations:%d:angle=%.17g"):format(site, device.angle[site]))
        table.insert(effects, ("rotations:%d:phase=%.17g"):format(site, device.phase[site]))
      end
    elseif name == "spread" then
      device.spread, device.step_angle, effects[#effects + 1] = { b = 0.02 }, 0.1, "spread:b=0.02"
    else
      device[name] = name == "offset" and 0.2 * math.random() - 0.1 or each_site(levels, 0.1)
      effects[name] = device[name]
    end
  end
  return device, effects[1] == nil and next(effects) == nil and "none" or effects
end

return { pick = pick, terms = draw_terms, steps = draw_steps, device = draw_device }
