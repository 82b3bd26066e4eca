-- The refusal of circuits that leave a term free, with what to do about it.
local errors = require "qhi.likelihood.verdict.errors"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

---Each term that is given up costs an inversion.
local MOST_SUGGESTED = 255

---Gives up the smallest free term until none is free.
---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@return string[] names
local function determined_terms(information, unknown)
  local problem, given_up = information.problem, {}
  repeat
    local smallest = lists.least(errors.free_terms(problem, information:inverse(unknown, nil, given_up)),
      function(k) return math.abs(information.point.x[k]) end)
    given_up[smallest or 0] = true
  until not smallest
  return lists.filter(problem:names(), function(_, k) return not given_up[k] end)
end

---@param information qhi.Information
---@param unknown qhi.Parameter[]
---@param inverse qhi.Inverse
local function refuse_if_free(information, unknown, inverse)
  local problem = information.problem
  local free = errors.free_terms(problem, inverse)
  if #free == 0 then
    return
  end
  local names = problem:names()
  local message = ("these circuits leave %s free, alone or in some combination: %s"):format(
    text.some(lists.map(free, function(k) return names[k] end)),
    problem.setup.is_protocol and "sweep a column that shows it, or hold it with `set`"
      or "add circuits with other probes and settings")
  if #errors.free_terms(problem, information:inverse {}) < #free then
    message = message .. ", or give the noise if it is known"
  end
  local enough = problem:is_dense() and problem.unknowns <= MOST_SUGGESTED and determined_terms(information, unknown)
  if enough and enough[1] then
    message = message .. "; they do determine --terms " .. table.concat(enough, ",")
  end
  failure.raise("incomplete", message)
end

return refuse_if_free
