-- One full Jacobian of a pulse-level experiment, on one thread, beside dynamiqs and beside finite differences.
local lists = require "qhi.base.lists"
local measure = require "measure"
local problems = require "qhi.likelihood.model.problem"
local specification = require "qhi.likelihood.model.specification"
local works = require "pulse_works"

local SAME_POPULATION, SAME_SLOPE = 1e-5, 1e-2

local WHOLE = { floor = problems.FLOOR }

---@param parameter qhi.Parameter
---@return string as pulses.py has it
local function name_of(parameter)
  return parameter.name or parameter.effect.name .. (parameter.on and ":" .. parameter.on or "")
end

---@param slopes qhi.Matrix
---@param place integer
---@return number
local function row_norm(slopes, place)
  local sum = 0
  for cell = 1, select(2, slopes:size()) do
    sum = sum + slopes:get(place, cell) ^ 2
  end
  return math.sqrt(sum)
end

---@param name string of one of pulse_works.lua
return function(name)
  local work = assert(works[name], "no such work")
  local plan = work:plan()
  local request = specification.of_protocols({ plan }, { effects = work:held(), readout = work.readout }, name,
    { guess = work.values })
  local problem <close> = problems.new({ plan }, lists.merged(request, { threads = 1 }))
  local point = problems.as_given(problem.start, problem.effects)
  local effects = lists.filter(problem.effects, function(one) return one.role == "held" end)
  ---@type qhi.Parameter[]
  local free = lists.joined(table.move(problem.parameters, 1, problem.unknowns, 1, {}), effects)
  problem:refine_slices(point, SAME_POPULATION / 2)
  local likelihood = problem.likelihoods:get(effects, point.x)
  -- As a step of the fit has it, with the weights and the Gram matrix, and not copied into Lua.
  local seconds = measure.time(function() return likelihood:inform(point.x, WHOLE) end)
  local populations, _, slopes = likelihood:predict(point.x, WHOLE, 1)
  measure.line(("Jacobian of the %s"):format(work.title), "%s for %d rows and %d parameters", measure.spell(seconds),
    #plan, #free)

  local names, best = lists.map(free, name_of), math.huge
  local given = { name = name, over = work.over, names = names,
    values = lists.map(names, function(one) return work.values[one] or work.effects[one] end) }
  for _, peer in ipairs { { "dynamiqs", "dynamiqs" }, { "differences", "scipy, qutip" } } do
    local answer, apart = measure.python(peer[2], "pulses.py " .. peer[1], given), 0
    if not answer then
      return measure.line("  " .. peer[1], "the peer was not run")
    end
    assert(#answer.populations == #populations, "the outcomes differ")
    for k, population in ipairs(populations) do
      apart = math.max(apart, math.abs(population - answer.populations[k]))
    end
    measure.line("  " .. peer[1], "%s, ratio %.3g; populations within %.1e", measure.spell(answer.seconds),
      answer.seconds / seconds, apart)
    assert(apart <= SAME_POPULATION, "the populations disagree")
    for k, size in ipairs(answer.sizes or {}) do -- of p times the derivative by p, which has no unit
      local own = row_norm(slopes, k) * math.abs(point.x[free[k].index] + (free[k].origin or 0) / (free[k].gain or 1))
      assert(math.abs(own - size) <= SAME_SLOPE * size, ("the derivatives by %s disagree"):format(names[k]))
    end
    best = math.min(best, answer.seconds)
  end
  measure.line("", "against the better: %s", measure.goal(best / seconds, ">=", work.goal))
end
