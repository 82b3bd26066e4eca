-- The score test of faulty preparation. It hardly mimics H, but is hard to tell from readout error, so it is fitted
-- only where the counts show it.
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"

---Leaves the problem linearised with preparation free.
---@param problem qhi.ChipProblem predicted at the values
---@param values number[]
---@param time number
---@return boolean[]? free the parameters to fit, if one qubit or all together start wrongly
local function test(problem, values, time)
  local tested = lists.map(problem.parameters, function(one, k) return one.role == "tested" and k or nil end)
  if #tested == 0 then
    return nil
  end
  local free = lists.map(problem.parameters, function(parameter) return parameter.role ~= "held" end)
  problem:linearise(values, time, free)
  local step = problem:step(values, problem.start, problem.stiffness)
  local variances = problem.core:variances(problem.stiffness)
  local score, information, worst = 0, 0, 0
  for _, k in ipairs(tested) do
    score, information = score + step[k] / variances[k], information + 1 / variances[k]
    worst = math.max(worst, step[k] / math.sqrt(variances[k]))
  end
  local seen = score > fit_test.threshold(2) * math.sqrt(information) or worst > fit_test.threshold(2 * #tested)
  return seen and free or nil
end

return test
