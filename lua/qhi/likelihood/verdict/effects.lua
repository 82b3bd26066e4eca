-- What a fit says of its effects: their values, and which were not seen or could not be tested.
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local profile_error = require "qhi.likelihood.verdict.profile_errors"

local told = {}

---In sigmas: an effect or a term is called seen, and a decay time resolved, from here on.
told.SEEN = 3

---@param inquiry qhi.Inquiry
---@param inverse qhi.Inverse with the covariance of all but the terms
---@param weights table<qhi.Parameter, number>
---@return number sigma of their sum
function told.error_of_sum(inquiry, inverse, weights)
  local column = assert(core.matrix(lists.map(inquiry.information.listed, function(one) return weights[one] or 0 end)))
  return inquiry.widened * math.sqrt(math.abs((core.inner(column, inverse.covariance * column))))
end

---For an effect whose users see other figures than its parameters.
---@param inquiry qhi.Inquiry
---@param inverse qhi.Inverse?
---@param own qhi.Parameter[]
---@return qhi.EffectValue[]
local function converted_entries(inquiry, inverse, own)
  local worth = effects.worth(own[1], inquiry.problem.unit)
  local function error_of(weights)
    local by_parameter = {}
    for k, parameter in ipairs(own) do
      by_parameter[parameter] = weights[k] * worth
    end
    return inverse and own[1].role ~= "held" and told.error_of_sum(inquiry, inverse, by_parameter) or nil
  end
  return own[1].effect.to_entries(lists.map(own, function(one) return inquiry.point.x[one.index] * worth end), error_of,
    inquiry.problem.setup)
end

---@param inquiry qhi.Inquiry
---@param inverse qhi.Inverse?
---@param parameter qhi.Parameter
---@param progress qhi.Progress? without which no error is worth a fit of its own
---@return qhi.EffectValue
local function entry_of(inquiry, inverse, parameter, progress)
  local sigma
  if parameter.role ~= "held" and inverse and inquiry.problem.has_jacobian then
    sigma = inverse.sigmas[inquiry.information.place[parameter]]
  elseif parameter.role ~= "held" and progress and not inquiry.problem.has_jacobian then
    sigma = profile_error(inquiry, parameter, progress)
  end
  if sigma and lists.find(inquiry.alternatives or {}, function(one) return one == parameter end) then
    sigma = math.max(sigma, inquiry.point.x[parameter.index])
  end
  return effects.to_entry(parameter, inquiry.point.x[parameter.index],
    sigma and math.min(inquiry.widened * sigma, parameter.upper - parameter.lower), inquiry.problem.unit)
end

---@param inquiry qhi.Inquiry
---@param progress qhi.Progress?
---@return qhi.EffectValue[]
function told.entries(inquiry, progress)
  local problem, entries = inquiry.problem, {}
  local wide = inquiry.information and inquiry.active[1] and inquiry.information:inverse(inquiry.alike, "others")
  for _, effect in ipairs(effects.LIST) do
    local own, inverse = effects.among(inquiry.active, effect), effect.stands_alone and inquiry.inverse or wide
    if effect.count and problem.counts then
      own = effect.count(problem.counts, effects.among(problem.request.effects, effect))
    elseif effect.to_entries and own[1] then
      own = converted_entries(inquiry, inverse, own)
    else
      own = lists.map(own, function(parameter) return entry_of(inquiry, inverse, parameter, progress) end)
    end
    entries = lists.joined(entries, own)
  end
  return entries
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
    local is_new = not named_already[name]
    named_already[name] = true
    return is_new and name or nil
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

---@param parameter qhi.Parameter
---@return string
local function with_place(parameter)
  return ("a %s of %s%s"):format(parameter.effect.name, math.type(parameter.on) and "qubit " or "", parameter.on)
end

---@param fit qhi.Fit
---@param choice qhi.Choice
---@param told_already string[] effects of which another note or a warning speaks
---@return string[]
function told.notes(fit, choice, told_already)
  local all = lists.filter(choice.problem.effects,
    function(one) return one.role ~= "absent" and not one.effect.follows end)
  local said, notes = {}, {}
  local function add(format, names)
    notes[#notes + 1] = #names > 0 and format:format(table.concat(names, ", ")) or nil
  end
  for _, name in ipairs(told_already) do
    said[name] = true
  end
  for _, entry in ipairs(fit.effects) do
    said[entry.name] = said[entry.name] or told.is_seen(entry) or nil
  end
  if lists.find(fit.coherence, function(times) return times.t1 or times.t2 end) then
    said.relaxation, said.dephasing = true, true
  end
  for _, pair in ipairs(choice.alternatives) do
    notes[#notes + 1] = ("These data cannot tell %s from %s, so both are fitted, and the errors allow for either.")
      :format(with_place(pair[1]), with_place(pair[2]))
    said[pair[1].effect.name], said[pair[2].effect.name] = true, true
  end
  local seen_before, confounded = {},
    lists.filter(choice.confounded, function(one) return choice.point.x[one.index] == 0 end)
  add("Seen, but not told apart from the other noise: %s.", new_names(lists.filter(choice.active,
    function(one)
      return not said[one.effect.name] and choice.problem.has_jacobian and choice:score(one) >= 2 * told.SEEN
    end), said))
  add("Looked for and not seen: %s.", new_names(lists.joined(choice.measurable, choice.active,
    lists.filter(choice.candidates, function(one) return not one.effect.common end)), said))
  add(("These circuits cannot tell %s from %%s, taken to be 0."):format(choice.problem.setup.has_script
    and "the parameters" or "H"), lists.map(confounded, function(one)
    local name = confounded_name(one, effects.among(all, one.effect), confounded)
    local is_new = not seen_before[name]
    seen_before[name], said[one.effect.name] = true, true
    return is_new and name or nil
  end))
  add("Too large a problem to test unasked for %s.", new_names(choice.unaffordable, said))
  add("These circuits cannot test %s.", new_names(all, said))
  return notes
end

return told
