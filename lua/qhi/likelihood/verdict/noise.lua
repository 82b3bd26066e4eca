-- What a fit says of its plain noise and its readout, with their errors.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local noise = {}

---The error of a chance of which the circuits say nothing.
local UNKNOWN = 1

---In loss, beside the rounding of the loss itself.
local SAME_LOSS = 1e-6

---@class qhi.NoiseErrors one sigma of whatever was fitted
---@field depolarizing number? absent too where the readout stands for it
---@field decay number?
---@field readout number[][]? by site, of the chance that each level is misread

---@param problem qhi.Problem
---@return integer[] by site: how many digits its outcomes have, or 1 if it is never read
local function digits_of(problem)
  return problem.request.digits or problem.sets[1].digits
end

---Depolarizing gives each bit at random, which is just more readout error as long as no two bits are read together.
---@param problem qhi.Problem
---@param point qhi.Point
---@return qhi.Point without depolarizing
local function folded(problem, point)
  local x, values = point.x, { [problem.depolarizing] = 0 }
  for _, one in ipairs(problem.readout) do
    local contrast =
      1 - lists.sum(problem.readout, function(other) return other.on == one.on and x[other.index] or 0 end)
    values[one] = x[one.index] + x[problem.depolarizing.index] * contrast / 2
  end
  return problems.moved(point, values)
end

---Whether the circuits cannot tell depolarizing from readout error, so that any split between them is arbitrary.
---@param inquiry qhi.Inquiry
---@return boolean
local function is_in_readout(inquiry)
  local problem, information = inquiry.problem, inquiry.information
  local read = lists.filter(digits_of(problem), function(digits) return digits > 1 end)
  if problem.depolarizing.role ~= "fitted" or not read[1] or problem.request.holds_readout
    or lists.find(problem.setup.levels, function(levels) return levels > 2 end) then
    return false
  elseif #read == 1 then
    return true
  elseif not (information and inquiry.inverse.undetermined[information.place[problem.depolarizing]]) then
    return false
  end
  local loss = problem:loss(inquiry.point)
  return math.abs(problem:loss(folded(problem, inquiry.point)) - loss) <= SAME_LOSS * (1 + loss)
end

---@param problem qhi.Problem
---@param x number[]
---@return qhi.Noise
local function values_at(problem, x)
  local readout = lists.map(digits_of(problem),
    function(digits) return core.identity(math.max(2, digits)):totable().re end)
  for _, one in ipairs(problem.readout) do
    local A, from = readout[one.on], one.from + 1
    A[one.to + 1][from], A[from][from] = x[one.index], A[from][from] - x[one.index]
  end
  return { depolarizing = x[problem.depolarizing.index], decay = x[problem.decay.index] / problem.unit,
    readout = readout }
end

---@param inquiry qhi.Inquiry
---@param is_folded boolean
---@return qhi.NoiseErrors
local function errors_of(inquiry, is_folded)
  local problem, information = inquiry.problem, inquiry.information --[[@as qhi.Information]]
  local unknown = lists.without(problem:movable(inquiry.unknown), is_folded and { problem.depolarizing } or {})
  local covariance = information:inverse(unknown, "others").covariance --[[@as qhi.Matrix]]
  local function sigma_of_sum(weight_of)
    local parts, variance = lists.filter(unknown, weight_of), 0
    for _, a in ipairs(parts) do
      for _, b in ipairs(parts) do
        variance = variance + weight_of(a) * weight_of(b)
          * covariance:get(information.place[a] - problem.unknowns, information.place[b] - problem.unknowns)
      end
    end
    return parts[1] and inquiry.widened * math.sqrt(math.abs(variance))
  end
  local function sigma_of(parameter)
    return sigma_of_sum(function(one) return one == parameter and 1 or nil end)
  end
  local depolarizing, decay = sigma_of(problem.depolarizing), sigma_of(problem.decay)
  local found = { depolarizing = depolarizing and math.min(UNKNOWN, depolarizing),
    decay = decay and decay / problem.unit }
  if not lists.find(unknown, function(one) return one.kind == "readout" end) then
    return found
  end
  local folded_in = is_folded and inquiry.point.x[problem.depolarizing.index] or 0
  found.readout = lists.map(digits_of(problem), function(digits, site)
    local sigmas = {}
    for level = 0, math.max(2, digits) - 1 do
      local sigma = sigma_of_sum(function(one)
        return one.kind == "readout" and one.on == site and (one.from == level and 1 or 0) - folded_in / 2 or nil
      end)
      sigmas[level + 1] = math.min(UNKNOWN, sigma or UNKNOWN)
    end
    return sigmas
  end)
  return found
end

---@param inquiry qhi.Inquiry
---@return qhi.Point
---@return boolean is_folded whether its readout stands for the depolarizing too
function noise.reported_point(inquiry)
  local is_folded = is_in_readout(inquiry)
  return is_folded and folded(inquiry.problem, inquiry.point) or inquiry.point, is_folded
end

---@param fit qhi.Fit gains its `noise`, `noise_errors` and `unread`
---@param inquiry qhi.Inquiry
function noise.attach(fit, inquiry)
  local problem, point, is_folded = inquiry.problem, noise.reported_point(inquiry)
  fit.noise = values_at(problem, point.x)
  fit.noise_errors = fit.errors and inquiry.information and errors_of(inquiry, is_folded)
  local unread = lists.map(digits_of(problem), function(digits, site)
    return digits == 1 and not lists.find(problem.levels, function(level) return level.on == site end) and site or nil
  end)
  fit.unread = unread[1] and unread
  if problem.setup.qubits and #digits_of(problem) == 0 then
    table.insert(fit.notes, "Readout error was not fitted: the outcomes of these settings are not qubits' bits.")
  end
end

return noise
