-- How the gap between a site's two lowest levels moves with what varies from shot to shot, while all others are in 0.
local lists = require "qhi.base.lists"

---Of a protocol's distinct Hamiltonians, the first few hold all its kinds of step.
local MOST_HAMILTONIANS = 64

---In the coordinate, which is about a radian at the shortest time.
local STEP = 1e-6

---@param operator qhi.Operator
---@param levels integer[]
---@param site integer
---@return number
local function gap_of(operator, levels, site)
  local excited = 1
  for later = site + 1, #levels do
    excited = excited * levels[later]
  end
  return lists.sum(operator, function(product)
    if product.matrix then
      return product.weight * (product.matrix:get(excited + 1, excited + 1) - product.matrix:get(1, 1))
    end
    local own = product.factors[site]
    local gap = own and product.weight * (own:get(2, 2) - own:get(1, 1)) or 0
    for other = 1, #levels do
      gap = gap * (other ~= site and product.factors[other] and product.factors[other]:get(1, 1) or 1)
    end
    return gap
  end)
end

---@param problem qhi.Problem
---@param x number[]
---@param target integer
---@param site integer
---@return number slope in the step where it is largest
local function of_protocol(problem, x, target, site)
  local values = lists.map(problem.parameters, function(one, k) return (one.origin or 0) + (one.gain or 1) * x[k] end)
  local moved, largest = lists.copy(values), 0
  moved[target] = values[target] + STEP * problem.parameters[target].gain
  for _, set in ipairs(problem.sets) do
    local program, core = set.compiled.program, set.compiled.core
    local before, after = core:node_values(values), core:node_values(moved)
    for _, hamiltonian in ipairs(table.move(program.hamiltonians, 1, MOST_HAMILTONIANS, 1, {})) do
      local form = program.forms[hamiltonian.form]
      local slope = lists.sum(form.decays and form or {}, function(id, k)
        return gap_of(program.operators[id], program.levels, site) * (after[hamiltonian[k]] - before[hamiltonian[k]])
      end)
      largest = math.max(largest, math.abs(slope) / STEP * problem.setup.clock)
    end
  end
  return largest
end

---@param problem qhi.Problem
---@param x number[]
---@param mixture qhi.Parameter
---@param site integer
---@return number slope in radians at the shortest time, for one unit of its width
local function splitting(problem, x, mixture, site)
  if mixture.letters then
    return mixture.letters[site] and 2 or 0
  elseif problem.setup.is_protocol then
    return of_protocol(problem, x, mixture.target, site)
  end
  local sum = problem:sums()[mixture.target]
  return math.abs(lists.sum(sum, function(word, k)
    return word:sub(site, site) == "Z" and not word:find "[XY]" and 2 * (sum.weights and sum.weights[k] or 1) or 0
  end))
end

return splitting
