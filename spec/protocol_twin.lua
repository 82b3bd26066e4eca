-- A protocol simulated from the definitions, in plain Lua. It runs the script on plain numbers with a `qhi` of its
-- own, and takes small steps of the master equation, so that it cannot share a mistake with the symbols or the engine.
-- An operator is a list of entries { row, column, re, im }, counted from 0.
-- A state is { re, im, width }: a ket of width 1, or a density matrix with entry (i, j) at i width + j + 1.
local twin = {}

local function simpson(f, last)
  local sum, h = f(0) + f(last), last / 2000
  for k = 1, 1999 do
    sum = sum + f(k * h) * (k % 2 == 1 and 4 or 2)
  end
  return sum * h / 3
end

local function interpolate(xs, ys, x)
  for k = 2, #xs do
    if x < xs[k] then
      return x <= xs[1] and ys[1] or ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])
    end
  end
  return ys[#ys]
end

-- What a script sees. Only matrices are the real module's.
twin.qhi = setmetatable({
  protocol = function(fields) return fields end,
  evolve = function(duration, H) return { duration = duration, H = H } end,
  pulse = function(site, angle, phase, level)
    return { site = site, angle = angle, phase = phase or 0, level = level or 0 }
  end,
  apply = function(gate) return { gate = gate } end,
  repeated = function(count, steps) return { count = count, steps = steps } end,
  math = setmetatable({
    tanh = function(x) return 1 - 2 / (math.exp(2 * x) + 1) end,
    erf = function(x) return simpson(function(u) return 2 * math.exp(-u * u) / math.sqrt(math.pi) end, x) end,
    interpolate = interpolate,
  }, { __index = math }),
}, { __index = function(_, name) return require("qhi")[name] end })

-- The table that a script gives to qhi.protocol.
function twin.load(path)
  local environment = setmetatable({ require = function() return twin.qhi end }, { __index = _G })
  return assert(loadfile(path, "t", environment))()
end

-- What a letter makes of the level n: a list of { level, re, im }.
local LETTERS = {
  I = function(n) return { { n, 1, 0 } } end,
  X = function(n) return { { n - 1, math.sqrt(n), 0 }, { n + 1, math.sqrt(n + 1), 0 } } end,
  Y = function(n) return { { n - 1, 0, -math.sqrt(n) }, { n + 1, 0, math.sqrt(n + 1) } } end,
  Z = function(n) return { { n, 1 - 2 * n, 0 } } end,
  N = function(n) return { { n, n, 0 } } end,
  K = function(n) return { { n, n * (n - 1) / 2, 0 } } end,
  lower = function(n) return { { n - 1, math.sqrt(n), 0 } } end,
  raise = function(n) return { { n + 1, math.sqrt(n + 1), 0 } } end,
}

-- The Kronecker product of one action a site.
local function product(levels, actions)
  local entries = { { 0, 0, 1, 0 } }
  for site, count in ipairs(levels) do
    local grown = {}
    for n = 0, count - 1 do
      for _, to in ipairs((actions[site] or LETTERS.I)(n)) do
        if to[1] >= 0 and to[1] < count and (to[2] ~= 0 or to[3] ~= 0) then
          for _, e in ipairs(entries) do
            grown[#grown + 1] =
              { e[1] * count + to[1], e[2] * count + n, e[3] * to[2] - e[4] * to[3], e[3] * to[3] + e[4] * to[2] }
          end
        end
      end
    end
    entries = grown
  end
  return entries
end

local function entries_of(matrix)
  local parts, entries = twin.qhi.matrix(matrix):totable(), {}
  for i, row in ipairs(parts.re) do
    for j, re in ipairs(row) do
      entries[#entries + 1] = (re ~= 0 or parts.im[i][j] ~= 0) and { i - 1, j - 1, re, parts.im[i][j] } or nil
    end
  end
  return entries
end

local function word_operator(system, word)
  if system.own[word] then
    return entries_of(system.own[word])
  end
  local actions = {}
  for place, letter, digits in word:gmatch "()(%u)(%d*)" do
    actions[tonumber(digits) or place] = LETTERS[letter]
  end
  return product(system.levels, actions)
end

local function term_operator(system, term)
  if not system.terms[term] then
    local entries = {}
    for word in term:gmatch "[^+%s]+" do
      local more = word_operator(system, word)
      table.move(more, 1, #more, #entries + 1, entries)
    end
    system.terms[term] = entries
  end
  return system.terms[term]
end

local function zeros(like)
  local state = { re = {}, im = {}, width = like.width }
  for k = 1, #like.re do
    state.re[k], state.im[k] = 0.0, 0.0
  end
  return state
end

-- sum + weight state, in place.
local function add(sum, state, weight)
  local re, im, more_re, more_im = sum.re, sum.im, state.re, state.im
  for k = 1, #re do
    re[k], im[k] = re[k] + weight * more_re[k], im[k] + weight * more_im[k]
  end
  return sum
end

local function times(operator, state)
  local result, width = zeros(state), state.width
  local re, im, from_re, from_im = result.re, result.im, state.re, state.im
  for k = 1, #operator do
    local entry = operator[k]
    local shift, x, y = (entry[2] - entry[1]) * width, entry[3], entry[4]
    for at = entry[1] * width + 1, (entry[1] + 1) * width do
      local u, v = from_re[at + shift], from_im[at + shift]
      re[at], im[at] = re[at] + x * u - y * v, im[at] + x * v + y * u
    end
  end
  return result
end

local function dagger(rho)
  local result, d = { re = {}, im = {}, width = rho.width }, rho.width
  for k = 0, d * d - 1 do
    local mirror = k % d * d + k // d + 1
    result.re[k + 1], result.im[k + 1] = rho.re[mirror], -rho.im[mirror]
  end
  return result
end

local function transformed(U, state)
  return state.width == 1 and times(U, state) or times(U, dagger(times(U, state)))
end

-- A = -iH - sum of L^dagger L / 2, for real jumps with one entry a column; and a bound on its norm.
local function generator(system, terms, jumps)
  local A, places, sums, d = {}, {}, {}, system.dimension
  local function put(i, j, re, im)
    local entry = places[i * d + j] or { i, j, 0, 0 }
    if not places[i * d + j] then
      A[#A + 1], places[i * d + j] = entry, entry
    end
    entry[3], entry[4] = entry[3] + re, entry[4] + im
  end
  for term, value in pairs(terms) do
    for _, e in ipairs(term_operator(system, term)) do
      put(e[1], e[2], value * e[4], -value * e[3])
    end
  end
  for _, jump in ipairs(jumps) do
    for _, e in ipairs(jump) do
      put(e[2], e[2], -jump.rate * e[3] ^ 2 / 2, 0)
    end
  end
  local norm = 0
  for _, e in ipairs(A) do
    sums[e[1]] = (sums[e[1]] or 0) + math.sqrt(e[3] ^ 2 + e[4] ^ 2)
    norm = math.max(norm, sums[e[1]])
  end
  return A, norm
end

-- d psi / dt = A psi, or d rho / dt = A rho + rho A^dagger + sum of L rho L^dagger.
local function rate_of_change(A, jumps, state)
  local change, d = times(A, state), state.width
  if d > 1 then
    add(change, dagger(change), 1)
  end
  local re, im = change.re, change.im
  for _, jump in ipairs(jumps) do
    for a = 1, #jump do
      local left = jump[a]
      for b = 1, #jump do
        local right = jump[b]
        local to, from, weight = left[1] * d + right[1] + 1, left[2] * d + right[2] + 1, jump.rate * left[3] * right[3]
        re[to], im[to] = re[to] + weight * state.re[from], im[to] + weight * state.im[from]
      end
    end
  end
  return change
end

-- By the Taylor series, in steps of at most two radians.
local function under_constant(system, terms, jumps, state, duration)
  local A, norm = generator(system, terms, jumps)
  local steps = math.ceil(norm * duration / 2)
  for _ = 1, steps do
    local term, order, size = state, 0, 1
    state = add(zeros(state), state, 1)
    while size > 1e-13 do
      order = order + 1
      size = size * 2 * norm * duration / steps / order
      term = rate_of_change(A, jumps, term)
      term = add(zeros(term), term, duration / steps / order)
      add(state, term, 1)
    end
  end
  return state
end

-- By Runge and Kutta's rule of order 4, in steps of at most `system.angle` radians.
local function under_shaped(system, H, jumps, state, first, last)
  local fastest = 0
  for k = 0, 4 do
    fastest = math.max(fastest, (select(2, generator(system, H(first + (last - first) * k / 4), jumps))))
  end
  local steps = math.ceil(math.max(4, fastest * (last - first)) / system.angle)
  local h, A = (last - first) / steps, generator(system, H(first), jumps)
  for k = 1, steps do
    local function slope(at, earlier, part)
      return rate_of_change(at, jumps, add(add(zeros(state), state, 1), earlier, part * h))
    end
    local k1, middle = rate_of_change(A, jumps, state), generator(system, H(first + (k - 0.5) * h), jumps)
    A = generator(system, H(first + k * h), jumps)
    local k2 = slope(middle, k1, 0.5)
    local k3 = slope(middle, k2, 0.5)
    local k4 = slope(A, k3, 1)
    state = add(add(add(add(add(zeros(state), state, 1), k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)
  end
  return state
end

-- A value for every site, or a list of them.
local function of(value, site)
  return type(value) == "table" and (value[site] or 0) or value or 0
end

local function pulsed(system, state, site, angle, phase, level)
  local half = angle * (1 + of(system.device.angle, site)) / 2
  local axis = phase + of(system.device.phase, site) * math.sin(phase) ^ 2
  local c, x, y = math.cos(half), math.sin(half) * math.cos(axis), math.sin(half) * math.sin(axis)
  local function action(n)
    return n == level and { { n, c, 0 }, { n + 1, y, -x } } or n == level + 1 and { { n, c, 0 }, { n - 1, -y, -x } }
      or LETTERS.I(n)
  end
  return transformed(product(system.levels, { [site] = action }), state)
end

local function digits_of(index, levels)
  local digits = {}
  for site = #levels, 1, -1 do
    digits[site], index = index % levels[site], index // levels[site]
  end
  return digits
end

-- A named gate acts where every site is in 0 or 1.
local function named_gate(system, name)
  local states, U = {}, {}
  for index = 0, system.dimension - 1 do
    local bits = tonumber(table.concat(digits_of(index, system.levels)), 2)
    states[bits or -1], U[#U + 1] = index, not bits and { index, index, 1, 0 } or nil
  end
  for _, e in ipairs(entries_of(twin.qhi.gate(name))) do
    U[#U + 1] = { states[e[1]], states[e[2]], e[3], e[4] }
  end
  return U
end

local function describe(values)
  local parts = {}
  for name, value in pairs(values) do
    parts[#parts + 1] = ("%s=%a"):format(name, value)
  end
  table.sort(parts)
  return table.concat(parts, " ")
end

-- States are remembered in a tree of { state, [the next step] = node }, or a scan would take minutes.
local function remembered(node, key, make)
  node[key] = node[key] or { state = make() }
  return node[key]
end

local function same_until(H, other, duration)
  for _, part in ipairs { 0.137, 0.42, 0.731, 1 } do
    if describe(H(part * duration)) ~= describe(other(part * duration)) then
      return false
    end
  end
  return true
end

-- An evolution goes on from the last one that began in the same way, if that was no longer.
local function evolved(system, node, given, duration)
  local function H(t)
    local terms = {}
    for term, value in pairs(type(given) == "function" and given(t) or given) do
      terms[term] = value
    end
    for site, shift in pairs(system.shifts) do
      terms["Z" .. site] = (terms["Z" .. site] or 0) + shift
    end
    return terms
  end
  local key = type(given) .. describe(H(0))
  node[key] = node[key] or {}
  local begun, from = node[key], { state = node.state, duration = 0 }
  for k = #begun, 1, -1 do
    if begun[k].duration <= duration and (type(given) == "table" or same_until(H, begun[k].H, begun[k].duration)) then
      from = begun[k]
      break
    end
  end
  if from.duration == duration then
    return from
  end
  local state
  if type(given) == "table" then
    state = under_constant(system, H(0), system.jumps, from.state, duration - from.duration)
  else
    state = under_shaped(system, H, system.jumps, from.state, from.duration, duration)
  end
  begun[#begun + 1] = { state = state, duration = duration, H = H }
  return begun[#begun]
end

local function after(system, node, steps, stretch)
  for _, step in ipairs(steps) do
    local gate, state = step.gate, node.state
    if step.count then
      for _ = 1, step.count do
        node = after(system, node, step.steps, stretch)
      end
    elseif step.duration then
      node = step.duration * stretch > 0 and evolved(system, node, step.H, step.duration * stretch) or node
    elseif step.site then
      node = remembered(node, describe(step),
        function() return pulsed(system, state, step.site, step.angle, step.phase, step.level) end)
    elseif type(gate) == "table" and not gate[1] then
      node = remembered(node, "apply " .. describe(gate),
        function() return under_constant(system, gate, {}, state, 1) end)
    else
      node = { state = transformed(type(gate) == "string" and named_gate(system, gate) or entries_of(gate), state) }
    end
  end
  return node
end

local function total_duration(steps)
  local total = 0
  for _, step in ipairs(steps) do
    total = total + (step.count and step.count * total_duration(step.steps) or step.duration or 0)
  end
  return total
end

-- The angle and phase of the pulse that takes |0> to each state.
local QUARTER = math.pi / 2
local PULSES = { ["Z+"] = { 0, 0 }, ["Z-"] = { 2 * QUARTER, 0 }, ["X+"] = { QUARTER, QUARTER },
  ["X-"] = { -QUARTER, QUARTER }, ["Y+"] = { -QUARTER, 0 }, ["Y-"] = { QUARTER, 0 } }

local function prepared(system, probe)
  local d, flips = system.dimension, system.device.preparation
  local state = { re = {}, im = {}, width = (flips or system.jumps[1]) and d or 1 }
  for k = 1, d * state.width do
    state.re[k], state.im[k] = 0, 0
  end
  for index = 0, state.width - 1 do
    local chance = 1
    for site, digit in ipairs(digits_of(index, system.levels)) do
      chance = chance * (({ 1 - of(flips, site), of(flips, site) })[digit + 1] or 0)
    end
    state.re[index * d + index + 1] = chance
  end
  for site = 1, #system.levels do
    local pulse = PULSES[probe:sub(2 * site - 1, 2 * site)]
    state = pulsed(system, state, site, pulse[1], pulse[2], 0)
  end
  return state
end

-- A[read][true] of a site, from a pair { 0 misread, 1 misread }, a matrix, or a list of matrices.
local function readout_matrix(readout, site, levels)
  if readout and type(readout[1]) == "table" then
    return type(readout[1][1]) == "table" and readout[site] or readout
  end
  local A = {}
  for read = 1, readout and 2 or levels do
    A[read] = {}
    for level = 1, levels do
      local one = readout and (level == 1 and readout[1] or 1 - readout[2])
      A[read][level] = one and (read == 2 and one or 1 - one) or read == level and 1 or 0
    end
  end
  return A
end

local function add_chances(system, state, setting, weight, chances)
  for site, letter in setting:gmatch "()([XY])" do
    state = pulsed(system, state, site, -PULSES[letter .. "+"][1], PULSES[letter .. "+"][2], 0)
  end
  local by_label = {}
  for index = 0, system.dimension - 1 do
    local label = string.char(table.unpack(digits_of(index, system.levels)))
    by_label[label] = state.width == 1 and state.re[index + 1] ^ 2 + state.im[index + 1] ^ 2
      or state.re[index * state.width + index + 1]
  end
  for site = #system.levels, 1, -1 do
    local read_so, is_read = {}, setting:sub(site, site) ~= "I"
    local A = is_read and readout_matrix(system.device.readout, site, system.levels[site]) or { {} }
    for label, chance in pairs(by_label) do
      for read, row in ipairs(A) do
        local seen = label:sub(1, site - 1) .. (is_read and read - 1 or "") .. label:sub(site + 1)
        read_so[seen] = (read_so[seen] or 0) + chance * (is_read and row[label:byte(site) + 1] or 1)
      end
    end
    by_label = read_so
  end
  for outcome, chance in pairs(by_label) do
    chances[outcome] = (chances[outcome] or 0) + weight * chance
  end
end

local function changed(values, name, value)
  local copy = {}
  for key, kept in pairs(values) do
    copy[key] = kept
  end
  copy[name] = value
  return copy
end

-- Every way in which the parameters and the Z terms may stand in one shot, with its chance.
local function branches_of(values, device)
  local branches = { { weight = 1, values = values, shifts = {} } }
  local function split(field, key, shifts, weights)
    local finer = {}
    for _, branch in ipairs(branches) do
      for k, shift in ipairs(shifts) do
        local moved = changed(branch, field, changed(branch[field], key, (branch[field][key] or 0) + shift))
        finer[#finer + 1] = changed(moved, "weight", branch.weight * weights[k])
      end
    end
    branches = finer
  end
  for site, size in pairs(device.telegraph or {}) do
    split("shifts", site, { -size, size }, { 0.5, 0.5 })
  end
  for name, width in pairs(device.spread or {}) do
    local shifts, weights = {}, {}
    for k = -12, 12 do
      shifts[k + 13], weights[k + 13] = width * k / 2, math.exp(-k * k / 8) / math.sqrt(8 * math.pi)
    end
    split("values", name, shifts, weights)
  end
  return branches
end

local function system_of(protocol, device)
  local system = { levels = protocol.levels or {}, dimension = 1, own = protocol.operators or {}, terms = {},
    jumps = {}, device = device, angle = device.step_angle or 0.25 }
  for site = 1, protocol.qubits or #system.levels do
    system.levels[site] = system.levels[site] or 2
    system.dimension = system.dimension * system.levels[site]
  end
  for site = 1, #system.levels do
    for _, kind in ipairs { { "lower", of(device.relaxation, site) }, { "raise", of(device.excitation, site) },
      { "N", 2 * of(device.dephasing, site) } } do
      if kind[2] > 0 then
        table.insert(system.jumps, changed(product(system.levels, { [site] = LETTERS[kind[1]] }), "rate", kind[2]))
      end
    end
  end
  return system
end

-- For each row, the chance of each outcome. A row has the protocol's columns, and may have a probe and a setting.
-- The device may have offset, readout and spread (by parameter); and, for every site or as a list, relaxation,
-- excitation, dephasing, preparation, angle and phase; telegraph, as a list; and step_angle, to be more exact.
function twin.chances(protocol, values, rows, device)
  local system, all = system_of(protocol, device), {}
  for _, branch in ipairs(branches_of(values, device)) do
    local root = {}
    system.shifts = branch.shifts
    for k, row in ipairs(rows) do
      for name, column in pairs(protocol.columns or {}) do
        row = row[name] == nil and changed(row, name, column.default) or row
      end
      local steps, probe = protocol.steps(branch.values, row), row.probe or protocol.probe or ("Z+"):rep(#system.levels)
      local total = total_duration(steps)
      local start = remembered(root, probe, function() return prepared(system, probe) end)
      local last = after(system, start, steps, total > 0 and math.max(0, 1 + (device.offset or 0) / total) or 1)
      all[k] = all[k] or {}
      local setting = row.setting or protocol.setting or ("Z"):rep(#system.levels)
      add_chances(system, last.state, setting, branch.weight, all[k])
    end
  end
  return all
end

-- The ket that some steps make of a probe, with no noise: { re, im }, each a list.
function twin.ket(protocol, steps, probe)
  local system = system_of(protocol, { step_angle = 0.05 })
  system.shifts = {}
  return after(system, { state = prepared(system, probe) }, steps, 1).state
end

-- Copies of the rows with counts, drawn with math.random.
function twin.sample(rows, chances, shots)
  local typed = {}
  for k, row in ipairs(rows) do
    local outcomes, listed, counts = {}, {}, {}
    for outcome in pairs(chances[k]) do
      outcomes[#outcomes + 1] = outcome
    end
    table.sort(outcomes)
    for m, outcome in ipairs(outcomes) do
      listed[m] = chances[k][outcome]
    end
    for m, count in ipairs(require("spec.device_twin").sample({ { chances = listed } }, shots)[1].counts) do
      counts[outcomes[m]] = count
    end
    typed[k] = changed(row, "counts", counts)
  end
  return typed
end

-- Every combination of some lists of values, given as { name, list }. The last varies fastest.
function twin.grid(...)
  local rows = { {} }
  for _, axis in ipairs { ... } do
    local finer = {}
    for _, row in ipairs(rows) do
      for _, value in ipairs(axis[2]) do
        finer[#finer + 1] = changed(row, axis[1], value)
      end
    end
    rows = finer
  end
  return rows
end

return twin
