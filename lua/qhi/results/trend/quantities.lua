-- Every number of one fit that a lab may follow from one experiment to the next.
local answer = require "qhi.results.answer"
local effects = require "qhi.likelihood.model.effects"
local lists = require "qhi.base.lists"
local summary = require "qhi.results.summary"
local text = require "qhi.base.text"
local told = require "qhi.likelihood.verdict.effects"

local quantities = {}

---@class qhi.TrendQuantity
---@field name string
---@field kind "term"|"parameter"|"fidelity"|"lifetime"|"effect"|"readout"
---@field value number
---@field error number?
---@field unit string? or "time", "rate" or "term", which are in the fit's unit of time; or "share"
---@field stands_out boolean? whether the fit's own summary would show it

local LIFETIMES = { { "t1", "T1" }, { "t2", "T2" }, { "t2_star", "T2*" } }

---@param fit qhi.Fit
---@param name string
---@param site integer
---@return string
local function of_site(fit, name, site)
  if (fit.qubits or #(fit.noise and fit.noise.readout or {})) == 1 then
    return name
  end
  return ("%s q%d"):format(name, site)
end

---@param fit qhi.Fit
---@return qhi.TrendQuantity[]
local function terms_of(fit)
  if fit.protocol then
    return lists.map(answer.entries(fit), function(entry)
      return entry.kind ~= "lifetime" and entry.value and { name = entry.name, kind = "parameter", value = entry.value,
        error = entry.error, unit = entry.unit, stands_out = true } or nil
    end)
  end
  local is_leading = {}
  for _, name in ipairs((summary.leading_terms(fit, 1))) do
    is_leading[name] = true
  end
  return lists.map(text.sorted_keys(fit.terms), function(name)
    return { name = name, kind = "term", value = fit.terms[name], error = fit.errors and fit.errors[name],
      unit = "term", stands_out = is_leading[name] }
  end)
end

---@param fit qhi.Fit
---@return qhi.TrendQuantity[]
local function lifetimes_of(fit)
  local found = {}
  for site, times in ipairs(fit.coherence or {}) do
    for _, names in ipairs(LIFETIMES) do
      found[#found + 1] = times[names[1]] and { name = of_site(fit, names[2], site), kind = "lifetime",
        value = times[names[1]], error = times[names[1] .. "_error"], unit = "time",
        stands_out = names[1] ~= "t2_star" or times.t2_star ~= times.t2 }
    end
  end
  return found
end

---An effect knows what its value is by how it says it.
---@param fit qhi.Fit
---@param entry qhi.EffectValue
---@return string?
local function unit_of_effect(fit, entry)
  if fit.protocol and fit.terms[entry.on] then
    return fit.units[entry.on]
  end
  local show, unit = {}, nil
  for way, its_unit in pairs { number = false, percent = "share", time = "time", rate = "rate", term = "term" } do
    show[way] = function()
      unit = its_unit or nil
      return ""
    end
  end
  effects.named(entry.name).describe(entry, show)
  return unit
end

---A rate is left to the lifetime that it makes.
---@param fit qhi.Fit
---@return qhi.TrendQuantity[]
local function effects_of(fit)
  local seen = {}
  return lists.map(fit.effects or {}, function(entry)
    local on, name = entry.on, entry.part and entry.name .. ":" .. entry.part or entry.name
    if type(on) == "number" then
      name = of_site(fit, name, on --[[@as integer]]) .. (entry.with and (" q%d"):format(entry.with) or "")
    elseif on then
      name = name .. " " .. on
    end
    seen[name] = (seen[name] or 0) + 1
    local shares, times = effects.named(entry.name).in_coherence, (fit.coherence or {})[on] or {}
    local is_said = shares and times[shares.t1 > 0 and "t1" or "t2"]
    return { name = seen[name] > 1 and ("%s %d"):format(name, seen[name]) or name, kind = "effect", value = entry.value,
      error = entry.error, unit = unit_of_effect(fit, entry),
      stands_out = entry.error and told.is_seen(entry) and not is_said }
  end)
end

---@param fit qhi.Fit
---@return qhi.TrendQuantity[]
local function readout_of(fit)
  local found = {}
  local function add(site, level, value, sigma)
    found[#found + 1] = { name = of_site(fit, ("misread %d"):format(level), site), kind = "readout", value = value,
      error = sigma, unit = "share" }
  end
  if fit.chip then
    for site, own in ipairs(fit.chip.readout or {}) do
      add(site, 0, own.zero, own.zero_error)
      add(site, 1, own.one, own.one_error)
    end
    return found
  end
  local sigmas = fit.noise_errors and fit.noise_errors.readout or {}
  for site, A in ipairs(fit.noise and fit.noise.readout --[[@as table]] or {}) do
    if not lists.find(fit.unread or {}, function(unread) return unread == site end) then
      for level, share in ipairs(summary.misread(A)) do
        add(site, level - 1, share, sigmas[site] and sigmas[site][level])
      end
    end
  end
  return found
end

---@param fit qhi.Fit
---@param fidelity { value: number, error: number? }?
---@return qhi.TrendQuantity[]
function quantities.of(fit, fidelity)
  local of_gate = { fidelity and lists.merged(fidelity, { name = "fidelity", kind = "fidelity", stands_out = true }) }
  return lists.filter(lists.joined(terms_of(fit), of_gate, lifetimes_of(fit), effects_of(fit), readout_of(fit)),
    function(quantity) return quantity.value and quantity.value - quantity.value == 0 end)
end

return quantities
