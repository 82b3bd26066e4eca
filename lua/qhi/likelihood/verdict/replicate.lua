-- For the bootstrap: the same experiment drawn again from the fitted device, and fitted from the same maximum.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local priors = require "qhi.likelihood.model.priors"
local simulator = require "qhi.likelihood.model.simulate"
local told = require "qhi.likelihood.verdict.effects"

---@alias qhi.Replicator fun(seed: integer, progress: qhi.Progress): qhi.Fit

---@param fit qhi.Fit
---@param inquiry qhi.Inquiry
---@return qhi.Replicator
local function replicator(fit, inquiry)
  local fitted, expected = inquiry.problem, nil
  local function draw(seed)
    if fitted.counts then
      expected = expected or simulator.expected(fit, fitted.counts)
      return core.resample(expected, seed)
    end
    local _ <close> = fitted
    return lists.map(fitted.sets, function(_, k) return simulator.draw(fitted, inquiry.point, k, seed + (k << 32)) end)
  end
  return function(seed, progress)
    local problem <close> = fitted:with_data(draw(seed))
    problem:take_priors(priors.redrawn(fitted.priors, inquiry.point.x, seed))
    local point = optimise.refine(problem, inquiry.point, inquiry.unknown, progress)
    local replicate = problem:to_fit(point)
    replicate.effects = told.entries({ problem = problem, point = point, active = inquiry.active } --[[@as table]])
    return replicate
  end
end

return replicator
