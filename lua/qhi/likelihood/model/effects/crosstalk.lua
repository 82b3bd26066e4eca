-- Correlated readout error: the chance that two qubits' bits are read as another pair, before each is misread alone.
-- With those single errors, these eight make up every confusion of two bits.
---@type qhi.Effect
local crosstalk = { name = "crosstalk", on = "number", time_power = 0, least = 0, most = 0.1 }

local CONFUSIONS = { "00>11", "11>00", "01>10", "10>01", "01>11", "11>01", "10>11", "11>10" }

---Among more qubits than this, only neighbours in the label are paired.
local MOST_ALL_PAIRED = 4

---@param setup qhi.Setup
---@return string?
function crosstalk.needs(setup)
  return not (setup.reads_bits and setup.qubits > 1) and "two qubits or more, read as bits" or nil
end

---@param setup qhi.Setup
---@return qhi.Parameter[]
function crosstalk.parameters(setup)
  local parameters, n = {}, setup.qubits
  for first = 1, n - 1 do
    for second = first + 1, n <= MOST_ALL_PAIRED and n or first + 1 do
      local function placed(bits)
        return tonumber(bits:sub(1, 1)) << n - first | tonumber(bits:sub(2, 2)) << n - second
      end
      for _, confusion in ipairs(CONFUSIONS) do
        parameters[#parameters + 1] = { kind = "confusion", on = first, with = second, part = confusion, lower = 0,
          upper = crosstalk.most, mask = placed "11", from = placed(confusion), to = placed(confusion:sub(4)) }
      end
    end
  end
  return parameters
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function crosstalk.describe(entry, show)
  return ("qubits %d and %s read %s in %s of such shots"):format(entry.on, entry.with,
    (entry.part or ""):gsub(">", " as "), show.percent(entry.value, entry.error))
end

return crosstalk
