-- A term varies from shot to shot, as a Gaussian of this width: T2*, or the positions of atoms.
local lists = require "qhi.base.lists"

---@type qhi.Effect
local spread = { name = "spread", on = "string", time_power = -1, squared = true, least = 0, most = 1e100 }

---In radians at the longest time. A wider one leaves the last nine tenths of a scan with no contrast.
local WIDEST_TURN = 15

---@param setup qhi.Setup
---@return qhi.Parameter[]
function spread.parameters(setup)
  return lists.map(setup.terms(), function(term, k)
    return { kind = "mixture", on = term.name, target = k, scale = term.scale, turn = 2 * term.size * setup.longest,
      lower = 0, upper = (WIDEST_TURN / term.size / setup.longest) ^ 2 }
  end)
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function spread.describe(entry, show)
  return ("%s varies from shot to shot by %s"):format(entry.on, show.term(entry.value, entry.error))
end

return spread
