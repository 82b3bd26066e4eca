-- Looks along one effect, in steps, for a better hill than the one that a climb from 0 would reach.
local climb = require "qhi.likelihood.search.climb"
local lists = require "qhi.base.lists"
local weighing = require "qhi.likelihood.model.weighing"

local leaps = {}

---The cost of all the steps, and bounds on their number.
local BUDGET, LEAST_STEPS, MOST_STEPS = 1e9, 48, 900

local BLUR = 0.1

---@class qhi.Start what an effect gets to make its starts from
---@field setup qhi.Setup
---@field spread number of the levels
---@field most integer starts
---@field moved fun(parameter: qhi.Parameter, value: number, shift: qhi.Terms?): qhi.Point

---Noise that was fitted on the wrong hill has hidden the miss, so the steps are taken with none, and no other rate.
---@param base qhi.Problem
---@param active qhi.Parameter[]
---@param parameter qhi.Parameter
---@param point qhi.Point
---@param progress qhi.Progress
---@return qhi.Point? start with that `parameter`
function leaps.best(base, active, parameter, point, progress)
  local kept = lists.filter(active, function(one)
    local is_phase = one.effect.starts and parameter.knob.kind ~= "dissipator"
    return one ~= parameter and one.knob.kind ~= "dissipator" and (is_phase or one.role == "held")
  end)
  local values = {}
  for _, one in ipairs(kept) do
    values[one] = point.effects and point.effects[one]
  end
  local cost, spread = base:cost(lists.joined(kept, { parameter }), point), base:spread(point.H)
  if not weighing.affords(10 * cost) then
    return nil
  end
  local problem <close> = base:with(lists.joined(kept, { parameter }), point)
  local function moved(one, value, shift)
    local H = shift and base:add(point.H, base:from_hamiltonian(shift), 1) or point.H
    return { H = H, noise = base.noise, effects = lists.merged(values, { [one] = value }) }
  end
  local most = math.max(LEAST_STEPS, math.min(MOST_STEPS, BUDGET // cost))
  local best = lists.least(parameter.effect.starts(parameter,
    { setup = base.setup, spread = spread, most = most, moved = moved }), function(start)
    progress:report(0, "fitting")
    problem:visit(start, nil, BLUR)
    return problem.fitter:evaluate()
  end)
  return best and lists.merged(climb.refine(problem, best, progress), { parameter = parameter })
end

return leaps
