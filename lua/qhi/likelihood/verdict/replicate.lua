-- For the bootstrap: the same experiment drawn again from the fitted device, and fitted from the same maximum.
local climb = require "qhi.likelihood.search.climb"
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"
local simulator = require "qhi.likelihood.model.simulate"
local told = require "qhi.likelihood.verdict.effects"

---@alias qhi.Replicator fun(seed: integer, progress: qhi.Progress): qhi.Fit

---@param fit qhi.Fit
---@param fitted qhi.Problem
---@param best qhi.Point
---@param free qhi.Parameter[] the effects that are fitted, and those that the errors allow for
---@return qhi.Replicator
local function replicator(fit, fitted, best, free)
  local counts, request, expected = fitted.counts, fitted.request, nil
  local active = fitted.parameters or {}
  return function(seed, progress)
    expected = expected or simulator.expected(fit, counts)
    local plain <close> = problems.new(core.resample(expected, seed), request)
    plain.held = lists.copy(fitted.held)
    local problem = #free > 0 and plain:with(free, best) or plain
    local point = climb.refine(problem, best, progress)
    local replicate = problem:to_fit(point)
    replicate.effects = told.entries({ problem = problem, point = point, active = active })
    return replicate
  end
end

return replicator
