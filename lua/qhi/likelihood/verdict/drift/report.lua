-- What a fit says of a drift: what moved, in the user's units, and which effects the pooling made.
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local told = require "qhi.likelihood.verdict.effects"

local report = {}

---In sigmas. A rate that is this far from 0 in every repeat is given as a time.
local RESOLVED = 2

---An effect was made by the pooling if the repeats leave less than this share of it.
local LEFT = 1 / 3

---@class qhi.Moved
---@field name string
---@field unit "term"|"time"|"rate"|"share"|"number" a term of a protocol is in its own
---@field repeats integer[] those that determine it
---@field values number[] in each of those
---@field errors number[]
---@field scatter number their standard deviation, beyond their errors

---@class qhi.Drift an entry of fit.drift
---@field over string what tells the repeats apart
---@field labels string[] of each repeat, or of the first in each run of them
---@field nsigma number by which they differ
---@field moved qhi.Moved[] empty if they differ too much to be followed, or in no one parameter
---@field is_lost boolean whether it is the first of those
---@field mimics string[] effects of the pooled fit that the repeats do not have
---@field advice string?

---@alias qhi.DriftQuantity { name: string, unit: string, of: fun(x: number[], sigma: number): number, number }

---@param problem qhi.Problem
---@param name string
---@param site integer|string|nil
---@return string
local function of_site(problem, name, site)
  if type(site) == "string" then
    return ("the %s of %s"):format(name, site)
  end
  return site and #problem.setup.levels > 1 and ("%s of qubit %d"):format(name, site) or name
end

---A rate is told by the lifetime that the fit gives, since these circuits may not tell it from the other rates.
---@param fit qhi.Fit
---@param problem qhi.Problem
---@param parameter qhi.Parameter
---@return qhi.DriftQuantity?
local function as_lifetime(fit, problem, parameter)
  local shares = parameter.effect and parameter.effect.in_coherence or parameter.kind == "decay" and { t1 = 1, t2 = 1 }
  if not shares then
    return nil
  end
  for site, times in ipairs(fit.coherence) do
    local key = (parameter.on or site) == site and (shares.t1 > 0 and times.t1 and "t1" or times.t2 and "t2")
    if key then
      return { name = of_site(problem, key:upper(), site), unit = "time", of = function(x, sigma)
        local rate = x[problem.decay.index] + lists.sum(problem.effects, function(one)
          return one.on == site and one.effect.in_coherence and one.effect.in_coherence[key] * x[one.index] or 0
        end)
        rate = math.max(rate, 1e-100)
        return problem.unit / rate, problem.unit * shares[key] * sigma / rate ^ 2
      end }
    end
  end
  return nil
end

---@param parameter qhi.Parameter
---@return string
local function unit_of_effect(parameter)
  local power = parameter.effect.time_power
  if power == 0 then
    return parameter.part == "phase" and "number" or "share"
  end
  return power > 0 and "time" or parameter.effect.squared and "term" or "rate"
end

---@param problem qhi.Problem
---@param index integer
---@return qhi.DriftQuantity
local function as_itself(problem, index)
  local parameter = problem.parameters[index]
  local function scaled(name, unit, factor)
    return { name = name, unit = unit, of = function(x, sigma) return factor * x[index], factor * sigma end }
  end
  if parameter.kind == "term" then
    local name = problem:names()[index]
    return { name = name, unit = "term",
      of = function(x, sigma) return problem:to_terms(x)[name], sigma * problem:worth(index) end }
  elseif parameter.effect then
    local name = parameter.effect.name .. (parameter.part and (" (%s)"):format(parameter.part) or "")
    return { name = of_site(problem, name, parameter.on), unit = unit_of_effect(parameter), of = function(x, sigma)
      local entry = effects.to_entry(parameter, math.max(parameter.lower or -math.huge, x[index]), sigma, problem.unit)
      return entry.value, entry.error or 0
    end }
  elseif parameter.kind == "readout" then
    return scaled(of_site(problem, ("the misreading of %d"):format(parameter.from), parameter.on), "share", 1)
  elseif parameter.kind == "decay" then
    return scaled("the decay", "rate", 1 / problem.unit)
  elseif parameter.kind == "level" then
    return scaled(of_site(problem, "a level of the signal, in swings", parameter.on), "number", 1)
  end
  return scaled("the loss of contrast", "share", 1)
end

---@param quantity qhi.DriftQuantity
---@param found qhi.FoundDrift
---@param scatter qhi.RepeatedParameter
---@return qhi.Moved
local function moved_by(quantity, found, scatter)
  local moved = { name = quantity.name, unit = quantity.unit, repeats = {}, values = {}, errors = {} }
  for r in ipairs(found.labels) do
    if scatter.values[r] then
      local x, k = lists.copy(found.points[r]), #moved.values + 1
      x[scatter.index], moved.repeats[k] = scatter.values[r], r
      moved.values[k], moved.errors[k] = quantity.of(x, scatter.sigmas[r])
    end
  end
  local mean = lists.sum(moved.values) / #moved.values
  local variance = lists.sum(moved.values, function(value) return (value - mean) ^ 2 end) / scatter.dof
  moved.scatter = math.sqrt(variance * math.max(0, 1 - scatter.dof / scatter.squares))
  return moved
end

---@param fit qhi.Fit
---@param problem qhi.Problem
---@param found qhi.FoundDrift
---@param scatter qhi.RepeatedParameter
---@return qhi.Moved
local function moved_of(fit, problem, found, scatter)
  local lifetime = as_lifetime(fit, problem, problem.parameters[scatter.index])
  local moved = lifetime and moved_by(lifetime, found, scatter)
  if moved and not lists.find(moved.values, function(time, k) return time <= RESOLVED * moved.errors[k] end) then
    return moved
  end
  return moved_by(as_itself(problem, scatter.index), found, scatter)
end

---@param choice qhi.Choice
---@param found qhi.FoundDrift
---@return string[]
local function mimics_of(choice, found)
  local names, pooled = {}, choice.point.x
  for _, one in ipairs(found.moved[1] and choice.active or {}) do
    local is_gone = one.role == "tested" and not one.effect.in_coherence
      and math.abs(found.points[1][one.index]) < LEFT * math.abs(pooled[one.index])
      and not lists.find(found.moved, function(moved) return moved.index == one.index end)
    if is_gone and names[#names] ~= one.effect.name and choice:score(one) >= told.SEEN then
      names[#names + 1] = one.effect.name
    end
  end
  return names
end

---@param fit qhi.Fit with its lifetimes
---@param choice qhi.Choice
---@param all qhi.FoundDrift[]
---@return qhi.Drift[]?
function report.entries(fit, choice, all)
  local problem = choice.problem
  return all[1] and lists.map(all, function(found)
    return {
      over = found.repeats.over, labels = found.labels, nsigma = found.nsigma, advice = found.repeats.advice,
      moved = lists.map(found.moved, function(scatter) return moved_of(fit, problem, found, scatter) end),
      is_lost = found.is_lost, mimics = mimics_of(choice, found),
    }
  end)
end

---@param entry { over: string, labels: string[], nsigma: number }
---@return string
function report.disagreement(entry)
  local subject = ('the repeats by "%s"'):format(entry.over)
  if entry.over == "file" or entry.over == "repeat" then
    subject = entry.over == "file" and "the files" or "the repeats of the sweep"
  end
  return ("%s differ by %.0f sigma"):format(subject, entry.nsigma)
end

return report
