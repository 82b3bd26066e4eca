-- The answer of a protocol's fit: its parameters and derived values, each in its own unit.
local figures = require "qhi.results.figures"
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local text = require "qhi.base.text"

local answer = {}

---@class qhi.AnswerEntry
---@field name string
---@field kind "parameter"|"derived"|"lifetime"
---@field value number
---@field error number? absent if it was held
---@field unit string?

local LIFETIMES = { { "t1", "T1" }, { "t2", "T2" }, { "t2_star", "T2*" } }

---@param fit qhi.Fit
---@return qhi.AnswerEntry[]
function answer.lifetimes(fit)
  local entries = {}
  for site, own in ipairs(fit.coherence or {}) do
    for _, names in ipairs(LIFETIMES) do
      local is_new = own[names[1]] and not (names[1] == "t2_star" and own.t2_star == own.t2)
      entries[#entries + 1] = is_new and { kind = "lifetime", value = own[names[1]], unit = fit.unit,
        error = own[names[1] .. "_error"], name = names[2] .. (fit.coherence[2] and " of site " .. site or "") } or nil
    end
  end
  return entries
end

---What was fitted comes before what was held. A protocol with nothing to fit, such as t1, measures lifetimes.
---@param fit qhi.Fit
---@return qhi.AnswerEntry[]
function answer.entries(fit)
  local fitted, held = {}, {}
  for _, name in ipairs(text.sorted_keys(fit.terms)) do
    local sigma = fit.errors and fit.errors[name]
    table.insert((sigma or not fit.errors) and fitted or held,
      { name = name, kind = "parameter", value = fit.terms[name], error = sigma, unit = fit.units[name] })
  end
  local derived = lists.map(text.sorted_keys(fit.derived or {}), function(name)
    return lists.merged(fit.derived[name], { name = name, kind = "derived" })
  end)
  return lists.joined(fitted, not fitted[1] and answer.lifetimes(fit) or {}, derived, held)
end

---@param fit qhi.Fit
---@return string[][] rows each a name, a value with its error and unit, and a remark
function answer.rows(fit)
  return lists.map(answer.entries(fit), function(entry)
    local remark = entry.kind == "derived" and "derived" or fit.errors and not entry.error and "as given" or ""
    return { entry.name, entry.value and figures.quantity(entry.value, entry.error, entry.unit) or "undefined", remark }
  end)
end

---@param fit qhi.Fit
---@return string
function answer.headline(fit)
  local described = assert(fit.protocol)
  local names = text.sorted_keys(described.columns)
  local has_more_levels = lists.find(described.levels, function(count) return count > 2 end)
  return ("%s on %s, by maximum likelihood%s%s"):format(
    described.name and "Protocol " .. described.name or "A protocol",
    text.counted(#described.levels, has_more_levels and "site" or "qubit"),
    described.circuits and ", from " .. text.counted(described.circuits, "row") or "",
    described.circuits and names[1] and " of " .. text.some(names) or "")
end

---@param fit qhi.Fit
---@param rival { terms: qhi.Terms }
---@return string[] parameters those in which it differs, the furthest first
function answer.differences(fit, rival)
  local function sigmas(name)
    local gap, sigma = math.abs(rival.terms[name] - fit.terms[name]), fit.errors and fit.errors[name] or 0
    return gap > 0 and gap / sigma or 0
  end
  local names = lists.sorted(text.sorted_keys(rival.terms), function(name) return -sigmas(name) end)
  return lists.map(names, function(name, k)
    local shown = notation.rounded(rival.terms[name], fit.errors and fit.errors[name], fit.units[name])
    return (k == 1 or sigmas(name) > 2) and name .. " " .. shown or nil
  end)
end

return answer
