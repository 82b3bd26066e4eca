-- Effects that are larger than working devices have. Such a one is often something else in disguise.
local lists = require "qhi.base.lists"
local splitting = require "qhi.likelihood.model.splitting"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local HIDDEN_DYNAMICS = "It may stand in for a missing term, or for the slow edges of a drive, and then the answer is "
  .. "further off than its errors say"

---By effect, or by its part. A calibrated pulse is good to a percent or two, and a reset to a few.
---@type table<string, { most: number, said: string, suspect: string, is_chance: boolean? }>
local USUAL = {
  angle = { most = 0.1, is_chance = true, said = "pulses are off in angle by %s", suspect = HIDDEN_DYNAMICS },
  phase = { most = 0.1, said = "Y pulses are %s rad off their axis", suspect = HIDDEN_DYNAMICS },
  preparation = { most = 0.15, is_chance = true, said = "probes are flipped in %s of shots",
    suspect = "Check the probes' labels, and the wait for the reset" },
  leakage = { most = 0.1, is_chance = true, said = "level 2 is read in %s of shots",
    suspect = "Level 2 then takes part in the dynamics, and H of the rest is biased: fit a protocol with `levels`" },
}

---In sigmas, by which an effect must pass what is usual.
local MARGIN = 2

---@param entry qhi.EffectValue
---@return boolean
local function is_unusual(entry)
  local usual = USUAL[entry.part or entry.name] or USUAL[entry.name]
  return usual ~= nil and entry.error ~= nil and math.abs(entry.value) - MARGIN * entry.error > usual.most
end

---Of the spread of H. Under a drive, a telegraph of this width raises the frequency by 2%.
local WIDE_TELEGRAPH = 0.1

---Under a drive, a telegraph acts just as a constant detuning does, or as a loss of contrast with a faster drive.
---@param fit qhi.Fit
---@param found qhi.Maxima
local function warn_of_detuning(fit, found)
  local problem, x = found.problem, found.best.x
  for _, one in ipairs(problem.unknowns > 0 and found.free or {}) do
    local is_wide = one.nodes and one.role == "tested" and math.sqrt(x[one.index]) > WIDE_TELEGRAPH * problem:spread(x)
    if is_wide and not lists.find(problem:names(),
      function(_, k) return splitting(problem, x, { target = k }, one.on --[[@as integer]]) > 0 end) then
      warnings.warn(fit, "unusual_effect", ("qubit %d's telegraph is comparable to the terms, of which none is a "
        .. "detuning. It may stand in for one, or for lost contrast, and then the answer is further off than its "
        .. "errors say. Compare with --effects auto,telegraph=0"):format(one.on))
    end
  end
end

---An effect that the user asked for is expected. In a poor fit any that is fitted may grow, and that has its own
---warning.
---@param fit qhi.Fit
---@param entries qhi.EffectValue[]
---@param found qhi.Maxima
local function warn_of_unusual(fit, entries, found)
  local problem, is_said = found.problem, {}
  warn_of_detuning(fit, found)
  for _, entry in ipairs(lists.sorted(entries, function(entry) return -math.abs(entry.value) end)) do
    local usual = USUAL[entry.part or entry.name] or USUAL[entry.name]
    local is_asked_for = lists.find(problem.request.effects,
      function(one) return one.effect.name == entry.name and one.role == "fitted" end)
    local is_in_doubt = fit.goodness.widened > 1 and entry.name ~= "leakage"
    if is_unusual(entry) and not (is_asked_for or is_in_doubt or is_said[entry.name]) then
      local function shown(size)
        return usual.is_chance and text.format("%.2g", 100 * size) .. "%" or text.format("%.2g", size)
      end
      is_said[entry.name] = true
      warnings.warn(fit, "unusual_effect", ("qubit %d's %s, where working devices stay below %s. %s. If it is real, "
        .. "name it: --effects auto,%s"):format(entry.on, usual.said:format(shown(math.abs(entry.value))),
        shown(usual.most), usual.suspect, entry.name))
    end
  end
end

return warn_of_unusual
