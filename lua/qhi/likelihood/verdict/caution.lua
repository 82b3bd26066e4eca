-- What caution costs: how far each effect that the errors allow for widens them, and how to win that back.
local inquiries = require "qhi.likelihood.verdict.inquiry"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local told = require "qhi.likelihood.verdict.effects"

local caution = {}

---An effect that widens an error by this much costs more than half of the shots.
local COSTLY = 1.5

---Each effect takes two inversions, which past this many terms would be felt beside the fit.
local MOST_TERMS = 64

---@class qhi.Cost
---@field effect qhi.Effect
---@field part string? of the effect, if that alone is to blame
---@field term integer whose error grows most
---@field factor number

---@param inquiry qhi.Inquiry
---@param known qhi.Parameter[]
---@return number[] variances of the terms, if those were known
local function variances_knowing(inquiry, known)
  local information = inquiry.information --[[@as qhi.Information]]
  local unknown, fitted = lists.without(inquiry.unknown, known), lists.without(inquiry.fitted, known)
  local wide = information:inverse(unknown).sigmas
  local narrow = #fitted < #unknown and information:inverse(fitted).sigmas or wide
  local variances = {}
  for k = 1, inquiry.problem.unknowns do
    variances[k] = inquiries.TESTED_SHARE * wide[k] ^ 2 + (1 - inquiries.TESTED_SHARE) * narrow[k] ^ 2
  end
  return variances
end

---Only what the user left to the data counts: an effect that was asked for is no surprise.
---@param fit qhi.Fit
---@param inquiry qhi.Inquiry
---@return qhi.Cost[] the dearest first
function caution.costs(fit, inquiry)
  local problem, groups, by_name = inquiry.problem, {}, {}
  if not fit.errors or problem.unknowns == 0 or problem.unknowns > MOST_TERMS or problem.exact then
    return {}
  end
  for _, one in ipairs(lists.filter(inquiry.unknown, function(one) return one.role == "tested" end)) do
    local name = one.effect.name .. (one.part or "")
    if not by_name[name] then
      by_name[name] = {}
      table.insert(groups, by_name[name])
    end
    table.insert(by_name[name], one)
  end
  local paid = groups[1] and variances_knowing(inquiry, {})
  return lists.sorted(lists.map(groups, function(group)
    local cost = { effect = group[1].effect, part = group[1].part, factor = 1 }
    for k, variance in ipairs(variances_knowing(inquiry, group)) do
      local factor = math.sqrt(paid[k] / variance)
      if factor > cost.factor then
        cost.term, cost.factor = k, factor
      end
    end
    return cost.factor >= COSTLY and cost or nil
  end), function(cost) return -assert(cost).factor end)
end

local NOUNS = { offset = "an offset", angle = "the pulses' angle", phase = "the pulses' phase" }

---Circuits that measure an effect apart from H.
local CIRCUITS = {
  angle = "each qubit from X+ in the setting Z at time 0", phase = "each qubit from X+ in the setting Y at time 0",
  preparation = "circuits at time 0",
}

---@param fit qhi.Fit
---@param problem qhi.Problem
---@param costs qhi.Cost[]
function caution.note(fit, problem, costs)
  for _, cost in ipairs(costs) do
    local effect, name = cost.effect.name, cost.part or cost.effect.name
    local is_seen = lists.find(fit.effects,
      function(entry) return entry.name == effect and entry.part == cost.part and told.is_seen(entry) end)
    local circuit = not problem.setup.is_protocol and CIRCUITS[name]
    table.insert(fit.notes, ("Allowing for %s widens the error of %s %s times. To win that back, %shold it if it is "
      .. "known: --effects auto,%s=%s."):format(NOUNS[name] or effect, problem:names()[cost.term],
      text.format("%.1f", cost.factor), circuit and ("run %s, or "):format(circuit) or "",
      cost.part and effect .. ":" .. cost.part or effect, is_seen and "VALUE" or "0"))
  end
end

return caution
