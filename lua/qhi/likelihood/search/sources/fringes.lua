-- A scan that starts late, or has a long gap, can miscount by one fringe and fit nearly as well.
local optimise = require "qhi.likelihood.search.optimise"

---Past this cost of an evaluation, the budget has gone on exploring.
local MOST_COST = 1e8

---@param found qhi.Maxima
---@return qhi.Offer
local function fringes(found)
  local problem = found.problem
  return found:afterwards(function()
    local starts, times, x = {}, problem.request.times, found.best.x
    if not (problem.counts and found.is_wide) or found.earlier or problem:cost(found.free, x) > MOST_COST then
      return starts
    end
    local spread = problem:spread(x)
    for _, time in ipairs { problem.setup.longest, times[(#times + 1) // 2] / problem.unit } do
      local share = 2 * math.pi / (spread * time)
      if share < 1 then
        starts[#starts + 1] = found:start(problem:shifted(x, x, -share), optimise.at_once(problem))
        starts[#starts + 1] = found:start(problem:shifted(x, x, share), optimise.at_once(problem))
      end
    end
    return starts
  end)
end

return fringes
