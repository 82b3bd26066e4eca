-- One time, added to every time above 0: a pulse's edges.
---@type qhi.Effect
local offset =
  { name = "offset", common = true, on_chips = true, stands_alone = true, time_power = 1, least = -1e100, most = 1e100 }

---@param setup qhi.Setup
---@return string?
function offset.needs(setup)
  return not setup.has_time and "a column `time`" or nil
end

---@param setup qhi.Setup
---@return qhi.Parameter[]
function offset.parameters(setup)
  return { { kind = "delay", lower = -setup.longest / 2, upper = setup.longest / 2 } }
end

---Half a period of offset looks like another sign of H, and a whole one like none.
---@param value number in the problem's units
---@param spread number of the levels
---@return boolean
function offset.is_alias(value, spread)
  return math.abs(value) * spread > math.pi / 2
end

---@param value number
---@param spread number
---@return string?
function offset.doubt(value, spread)
  return math.abs(value) * spread > 0.75 * math.pi and "the offset is about half a period or more, as outcomes or "
    .. "probes with swapped labels would make it: check them, or hold the offset at its known value" or nil
end

---@param parameter qhi.Parameter
---@param from qhi.EffectStart
---@return qhi.Point[]
function offset.starts(parameter, from)
  local starts = {}
  for eighths = -4, 4 do
    starts[#starts + 1] = eighths ~= 0 and from.spread > 0
      and from.moved(parameter, eighths * math.pi / 4 / from.spread) or nil
  end
  return starts
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function offset.describe(entry, show)
  return ("pulses %s %s"):format(show.time(math.abs(entry.value), entry.error), entry.value < 0 and "short" or "long")
end

return offset
