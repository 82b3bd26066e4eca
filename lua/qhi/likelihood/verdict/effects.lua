-- What a fit says of its effects: their values, T1 and T2, and which were not seen or could not be tested.
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local errors = require "qhi.likelihood.verdict.errors"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"
local problems = require "qhi.likelihood.model.problem"

local told = {}

---In sigmas: an effect is called seen, and a decay time resolved, from here on.
told.SEEN = 3

---@class qhi.Judged
---@field problem qhi.Problem that holds the information
---@field point qhi.Point
---@field active qhi.Parameter[]
---@field place table<qhi.Parameter, integer> among H, the plain noise and the effects
---@field widened number

---@param judged qhi.Judged
---@param inverse qhi.Inverse
---@param weights table<integer, number> by place
---@return number sigma of their sum
local function error_of_sum(judged, inverse, weights)
  local column = {}
  for k = 1, inverse.of_noise:size() do
    column[k] = weights[judged.problem.unknowns + k] or 0
  end
  column = core.matrix(column)
  return judged.widened * math.sqrt(math.abs((core.inner(column, inverse.of_noise * column))))
end

---@param judged qhi.Judged
---@param inverse qhi.Inverse?
---@param effect qhi.Effect
---@return qhi.EffectValue[]
local function entries_of(judged, inverse, effect)
  local own, unit = effects.among(judged.active, effect), judged.problem.unit
  if effect.to_entries and #own > 0 then
    local worth = effects.worth(own[1], unit)
    return effect.to_entries(lists.map(own, function(one) return problems.value(judged.point, one) * worth end),
      function(weights)
      local by_place = {}
      for k, parameter in ipairs(own) do
        by_place[judged.place[parameter]] = weights[k] * worth
      end
      return inverse and own[1].role ~= "held" and error_of_sum(judged, inverse, by_place) or nil
    end, judged.problem.setup)
  end
  return lists.map(own, function(parameter)
    local sigma = inverse and parameter.role ~= "held" and judged.widened * inverse.sigmas[judged.place[parameter]]
    local range = parameter.knob.upper - parameter.knob.lower
    return effects.to_entry(parameter, problems.value(judged.point, parameter), sigma and math.min(sigma, range) or nil,
      unit)
  end)
end

---@param judged qhi.Judged
---@param inverse qhi.Inverse?
---@param held boolean[]? with every effect free for which a fitted one may stand in
---@return qhi.EffectValue[]
function told.entries(judged, inverse, held)
  local wide = held and #judged.active > 0 and errors.invert(judged.problem, held) or inverse
  return lists.joined(table.unpack(lists.map(effects.LIST, function(effect)
    return effect.count and effect.count(judged.problem.counts, effects.among(judged.problem.request.effects, effect))
      or entries_of(judged, effect.stands_alone and inverse or wide, effect)
  end)))
end

---@alias qhi.Coherence { t1: number?, t1_error: number?, t2: number?, t2_error: number? }

---Every rate counts as unknown here, fitted or not. So a time is given only if the circuits single it out.
---@param judged qhi.Judged
---@param held boolean[] as for the errors of H
---@return qhi.Coherence[] by qubit
function told.coherence(judged, held)
  local problem, point = judged.problem, judged.point
  local rates = lists.filter(problem.parameters or {}, function(one) return one.effect.in_coherence end)
  held = lists.copy(held or {})
  for _, rate in ipairs(rates) do
    held[judged.place[rate] - problem.unknowns] = rate.role == "held"
  end
  local inverse, times = #rates > 0 and errors.invert(problem, held), {}
  for q = 1, problem.setup.qubits or 0 do
    local own = lists.filter(rates, function(rate) return rate.on == q end)
    times[q] = {}
    for _, key in ipairs(#own > 0 and { "t1", "t2" } or {}) do
      local weights, rate = { [problem.unknowns + noise.DECAY] = 1 }, point.noise[noise.DECAY]
      for _, one in ipairs(own) do
        weights[judged.place[one]] = one.effect.in_coherence[key]
        rate = rate + one.effect.in_coherence[key] * problems.value(point, one)
      end
      local sigma = rate > 0 and error_of_sum(judged, inverse, weights)
      if sigma and rate >= told.SEEN * sigma and rate * problem.setup.longest > 1e-9 then
        times[q][key], times[q][key .. "_error"] = problem.unit / rate, problem.unit * sigma / rate ^ 2
      end
    end
  end
  return times
end

---@param entry qhi.EffectValue
---@return boolean
function told.is_seen(entry)
  return math.abs(entry.value) > told.SEEN * (entry.error or 0)
end

---@param parameters qhi.Parameter[]
---@param named_already table<string, true> gains the names
---@return string[] names of their effects
local function new_names(parameters, named_already)
  return lists.map(parameters, function(parameter)
    local name = parameter.effect.name
    name, named_already[name] = not named_already[name] and name or nil, true
    return name
  end)
end

---@param parameter qhi.Parameter
---@param fellows qhi.Parameter[] all of its effect
---@param confounded qhi.Parameter[]
---@return string
local function confounded_name(parameter, fellows, confounded)
  if #effects.among(confounded, parameter.effect) == #fellows then
    return parameter.effect.name
  end
  return ("%s%s on qubit %d"):format(parameter.effect.name, parameter.part and " (" .. parameter.part .. ")" or "",
    parameter.on)
end

---@param fit qhi.Fit
---@param choice qhi.Choice
---@return string[]
function told.notes(fit, choice)
  local said, notes, all = {}, {}, choice.base.request.effects
  local function add(format, names)
    notes[#notes + 1] = #names > 0 and format:format(table.concat(names, ", ")) or nil
  end
  for _, entry in ipairs(fit.effects) do
    said[entry.name] = said[entry.name] or told.is_seen(entry) or nil
  end
  if lists.find(fit.coherence, function(times) return times.t1 or times.t2 end) then
    said.relaxation, said.dephasing = true, true
  end
  local seen_before, confounded = {},
    lists.filter(choice.confounded, function(one) return problems.value(choice.point, one) == 0 end)
  add("Seen, but not told apart from the other noise: %s.", new_names(lists.filter(choice.active,
    function(one)
      return not said[one.effect.name] and choice.problem.is_device and choice:pull(one) >= 2 * told.SEEN
    end), said))
  add("Looked for and not seen: %s.", new_names(lists.joined(choice.measurable, choice.active,
    lists.filter(choice.candidates, function(one) return not one.effect.common end)), said))
  add("These circuits cannot tell H from %s, taken to be 0.", lists.map(confounded, function(one)
    local name = confounded_name(one, effects.among(all, one.effect), confounded)
    name, seen_before[name], said[one.effect.name] = not seen_before[name] and name or nil, true, true
    return name
  end))
  add("Too large a problem to test unasked for %s.", new_names(choice.unaffordable, said))
  add("These circuits cannot test %s.", new_names(lists.filter(all, function(one) return one.knob end), said))
  return notes
end

return told
