-- Which of the effects that are not yet fitted the counts show: faulty preparation, and errors of the pulses.
local fit_test = require "qhi.likelihood.model.fit_test"

---The sigmas here take the rows as independent, so on a large chip the scatter must pass its own by this factor.
local SCATTER_ALLOWANCE = 1.15

---Thousands of qubits can show a common error of the pulses that is far too small to move H. It counts from this many
---sigmas a qubit.
local LEAST_LEAN = 0.5

---@alias qhi.Estimate { value: number, sigma: number }

---Whether one qubit stands out, or all lean one way, or they scatter more than they should.
---@param estimates qhi.Estimate[] of one kind
---@param has_sign boolean whether a true value may be negative
---@return boolean
local function stands_out(estimates, has_sign)
  local count, score, information, worst, squares = #estimates, 0, 0, 0, 0
  for _, estimate in ipairs(estimates) do
    local sigmas = estimate.value / estimate.sigma
    score, information = score + sigmas / estimate.sigma, information + estimate.sigma ^ -2
    worst, squares = math.max(worst, has_sign and math.abs(sigmas) or sigmas), squares + sigmas ^ 2
  end
  local together = score / math.sqrt(information)
  if has_sign then
    local lean = math.abs(together) > LEAST_LEAN * math.sqrt(count) and math.abs(together) or 0
    together = math.max(lean, fit_test.gaussian_sigmas(squares / SCATTER_ALLOWANCE, count, 2 * count))
  end
  return together > fit_test.threshold(2) or worst > fit_test.threshold(2 * count)
end

---An effect is fitted whole if any of its parts stands out.
---@param parameters qhi.ChipParameter[]
---@param values number[] after one step from 0 with the tested ones free
---@param sigmas number[]
---@return table<qhi.Effect, true>
local function score_test(parameters, values, sigmas)
  local estimates, effect_of, seen = {}, {}, {}
  for k, parameter in ipairs(parameters) do
    if parameter.role == "tested" then
      estimates[parameter.kind] = estimates[parameter.kind] or {}
      table.insert(estimates[parameter.kind], { value = values[k], sigma = sigmas[k] })
      effect_of[parameter.kind] = parameter.of_effect.effect
    end
  end
  for kind, own in pairs(estimates) do
    if stands_out(own, effect_of[kind].least < 0) then
      seen[effect_of[kind]] = true
    end
  end
  return seen
end

return score_test
