-- One covariance over the terms, the effects and the readout, in the user's units.
local core = require "qhi.core"
local inquiries = require "qhi.likelihood.verdict.inquiry"
local lists = require "qhi.base.lists"
local noise = require "qhi.likelihood.verdict.noise"
local nuisance = require "qhi.likelihood.model.nuisance"

---That of a dense H of 4 qubits. With more, inverting the information again would be felt.
local MOST_TERMS = 256

---@class qhi.FullCovariance
---@field terms string[] the first rows and columns
---@field nuisance qhi.Nuisance[] the rest
---@field matrix qhi.Matrix

---@param parameter qhi.Parameter
---@return boolean
local function is_rate(parameter)
  return parameter.kind == "dissipator" or parameter.kind == "decay"
end

---Parameters that only trade with each other have no finite covariance. A Gaussian prior as wide as their range gives
---them one, in which what the circuits do fix is not lost to rounding.
---@param inquiry qhi.Inquiry
---@param information qhi.Information
---@return number[] precisions by place
local function weak_priors(inquiry, information)
  local x, precisions = inquiry.point.x, {}
  local total =
    lists.sum(lists.filter(inquiry.problem.nuisance, is_rate), function(one) return math.abs(x[one.index]) end)
  for k = 1, inquiry.problem.unknowns do
    precisions[k] = 0
  end
  for _, parameter in ipairs(information.listed) do
    local width = (parameter.upper or math.huge) - (parameter.lower or -math.huge)
    if is_rate(parameter) then
      -- None is negative, so none can trade more than the sum of them all. One that is unseen is under 1 / longest.
      width = math.min(width, math.max(total, 1 / inquiry.problem.setup.longest))
    end
    -- An earlier fit has added this already, and a chain of fits must not learn from it.
    precisions[information.place[parameter]] = parameter.has_prior and 0 or 1 / width ^ 2
  end
  return precisions
end

---Once one rate is fitted the common ones all count as fitted, as they do for T1 and T2.
---@param inquiry qhi.Inquiry
---@param information qhi.Information
---@return qhi.Parameter[]
local function companion_rates(inquiry, information)
  if not lists.find(inquiry.active, function(one) return is_rate(one) and one.role ~= "held" end) then
    return {}
  end
  return lists.filter(information.listed, function(one) return one.effect and is_rate(one) and one.effect.common end)
end

---@param inquiry qhi.Inquiry
---@return qhi.FullCovariance? absent if there is no information, or nothing was fitted
local function full_covariance(inquiry)
  local problem, information = inquiry.problem, inquiry.information
  if not information or problem.unknowns > MOST_TERMS then
    return nil
  end
  local rates, precisions = companion_rates(inquiry, information), weak_priors(inquiry, information)
  local point, is_folded = noise.reported_point(inquiry)
  local fitted = lists.without(lists.joined(inquiry.fitted, rates), { is_folded and problem.depolarizing or nil })
  local unknown = lists.joined(fitted, lists.without(inquiry.unknown, inquiry.fitted))
  local is_held, is_unfitted = information:held(unknown), information:held(fitted)
  local made, columns = { terms = problem:names(), nuisance = {} }, {}
  local identity = core.identity(math.max(1, #precisions))
  local function keep(place, factor)
    columns[#columns + 1] = identity:column(place) * factor
  end
  for k = 1, problem.unknowns do
    keep(k, inquiry.widenings[k] * problem:worth(k))
  end
  for _, parameter in ipairs(information.listed) do
    local place, worth = information.place[parameter], nuisance.worth(parameter, problem.unit)
    if not is_held[place] then
      keep(place, inquiry.widened * worth)
      table.insert(made.nuisance, lists.merged(nuisance.address(parameter),
        { value = (parameter.centre or 0) + point.x[parameter.index] * worth, fitted = not is_unfitted[place] }))
    end
  end
  if #columns == 0 then
    return nil
  end
  local covariance = information:inverse(unknown, "all", nil, precisions).covariance
  if #inquiry.unknown > #inquiry.fitted then
    covariance = inquiries.with_unseen(information:inverse(fitted, "all", nil, precisions).covariance, covariance)
  end
  local to_user = core.join_columns(columns)
  made.matrix = to_user:transpose() * covariance * to_user
  for k, entry in ipairs(made.nuisance) do
    entry.error = math.sqrt((made.matrix:get(problem.unknowns + k, problem.unknowns + k)))
  end
  return made
end

return full_covariance
