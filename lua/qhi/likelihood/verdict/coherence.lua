-- T1, T2 and T2* of each site. Every common rate counts as unknown, fitted or not, so a time is given only if the
-- circuits single it out.
local lists = require "qhi.base.lists"
local splitting = require "qhi.likelihood.model.splitting"
local told = require "qhi.likelihood.verdict.effects"

---@class qhi.Coherence
---@field t1 number?
---@field t1_error number?
---@field t2 number?
---@field t2_error number?
---@field t2_star number? at which a free decay first falls to 1 / e, with what varies from shot to shot
---@field t2_star_error number?

---The search for T2* ends at this many times the longest time, and finds it to 1e-12 of that.
local FARTHEST, HALVINGS = 1e3, 50

---@param inquiry qhi.Inquiry
---@param rates qhi.Parameter[] of one site
---@param key "t1"|"t2"
---@return number rate
---@return table<qhi.Parameter, number> weights
local function summed_rate(inquiry, rates, key)
  local decay, x = inquiry.problem.decay, inquiry.point.x
  local weights, rate = { [decay] = 1 }, x[decay.index]
  for _, one in ipairs(rates) do
    weights[one] = one.effect.in_coherence[key]
    rate = rate + weights[one] * x[one.index]
  end
  return rate, weights
end

---Minus the logarithm of the contrast that one mixture leaves: a Gaussian's, or a beat's up to its first node.
---@param mixture qhi.Parameter
---@param variance number of the phase
---@return number exponent
---@return number slope by that variance
local function dephasing_by(mixture, variance)
  local phase = math.sqrt(variance)
  if not mixture.nodes or phase == 0 then
    return variance / 2, 0.5
  end
  return phase < math.pi / 2 and -math.log(math.cos(phase)) or math.huge, math.tan(phase) / phase / 2
end

---Solves rate t + the mixtures' exponents = 1.
---@param inquiry qhi.Inquiry
---@param rates qhi.Parameter[]
---@param gains table<qhi.Parameter, number> of each mixture: the variance of the site's frequency, for one of its own
---@return number time
---@return table<qhi.Parameter, number> slopes of minus the time
local function free_decay(inquiry, rates, gains)
  local x, rate, weights = inquiry.point.x, summed_rate(inquiry, rates, "t2")
  local mixtures = lists.filter(inquiry.active, function(one) return gains[one] end)
  local low, time = 0, FARTHEST * inquiry.problem.setup.longest
  for _ = 1, HALVINGS do
    local middle = (low + time) / 2
    local exponent = rate * middle
      + lists.sum(mixtures, function(one) return (dephasing_by(one, gains[one] * x[one.index] * middle ^ 2)) end)
    low, time = exponent < 1 and middle or low, exponent < 1 and time or middle
  end
  local by_time, slopes = rate, {}
  for one, weight in pairs(weights) do
    slopes[one] = weight * time
  end
  for _, one in ipairs(mixtures) do
    slopes[one] = select(2, dephasing_by(one, gains[one] * x[one.index] * time ^ 2)) * gains[one] * time ^ 2
    by_time = by_time + 2 * slopes[one] * x[one.index] / time
  end
  for one, slope in pairs(slopes) do
    slopes[one] = slope / by_time
  end
  return time, slopes
end

---With no slow noise in the fit, T2* is T2 only if slow noise would have shown, as it does not in an echo.
---@param inquiry qhi.Inquiry
---@param choice qhi.Choice
---@param site integer
---@param t2 number? in the problem's units
---@return table<qhi.Parameter, number>? gains
local function slow_noise(inquiry, choice, site, t2)
  local gains, is_bounded = {}, false
  for _, one in ipairs(inquiry.active) do
    local gain = one.kind == "mixture" and splitting(inquiry.problem, inquiry.point.x, one, site) ^ 2 or 0
    gains[one] = gain > 0 and gain or nil
  end
  for one, sigma in pairs(t2 and choice.sigmas or {}) do
    is_bounded = is_bounded or one.letters ~= nil and one.letters[site] ~= nil and 4 * sigma * t2 ^ 2 < 1
  end
  return (next(gains) or is_bounded) and gains or nil
end

---@param inquiry qhi.Inquiry
---@param choice qhi.Choice
---@return qhi.Coherence[] by site
local function coherence(inquiry, choice)
  local problem, information = inquiry.problem, inquiry.information
  local times = lists.map(problem.setup.qubits and problem.setup.levels or {}, function() return {} end)
  local rates = lists.filter(problem.effects, function(one)
    return information and one.effect.in_coherence and (information.place[one] or one.role == "held")
  end)
  if not (information and (rates[1] or lists.find(inquiry.active, function(one) return one.kind == "mixture" end))) then
    return times
  end
  local common = lists.filter(rates, function(one) return one.effect.common end)
  local inverse = information:inverse(lists.joined(inquiry.unknown, common), "others")
  for site, found in ipairs(times) do
    local own = lists.filter(rates, function(rate) return rate.on == site end)
    for _, key in ipairs(own[1] and { "t1", "t2" } or {}) do
      local rate, weights = summed_rate(inquiry, own, key)
      local sigma = rate > 0 and told.error_of_sum(inquiry, inverse, weights)
      if sigma and rate >= told.SEEN * sigma and rate * problem.setup.longest > 1e-9 then
        found[key], found[key .. "_error"] = problem.unit / rate, problem.unit * sigma / rate ^ 2
      end
    end
    local gains = slow_noise(inquiry, choice, site, found.t2 and found.t2 / problem.unit)
    if gains and next(gains) then
      local time, slopes = free_decay(inquiry, own, gains)
      local sigma = time < FARTHEST * problem.setup.longest and told.error_of_sum(inquiry, inverse, slopes)
      if sigma and time >= told.SEEN * sigma then
        found.t2_star, found.t2_star_error = problem.unit * time, problem.unit * sigma
      end
    elseif gains then
      found.t2_star, found.t2_star_error = found.t2, found.t2_error
    end
  end
  return times
end

return coherence
