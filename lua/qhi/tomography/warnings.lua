-- The warnings that both methods can give.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local warnings = {}

---Below this weight in its best unitary, a process is reported as not unitary.
warnings.UNITARY_ENOUGH = 0.9

---@param fit qhi.Fit
---@param code string
---@param message string
function warnings.warn(fit, code, message)
  table.insert(fit.warnings, { code = code, message = message })
end

---@param fit qhi.Fit
---@param referred boolean whether a reference was given
function warnings.aliased(fit, referred)
  local spread = fit.levels and (fit.levels[#fit.levels] - fit.levels[1]) * fit.time
  warnings.warn(fit, "aliased", referred
    and "another branch of the logarithm is about as near to the reference: give a better one, or add a shorter time"
    or ("another Hamiltonian fits about as well%s: give a reference, or add a shorter time"):format(
      spread and spread > 2 and text.format(" (spread x t is %.4g, and must be clearly below pi)", spread) or ""))
end

---@param fit qhi.Fit
---@param weight number
function warnings.check_weight(fit, weight)
  if weight < warnings.UNITARY_ENOUGH then
    warnings.warn(fit, "not_unitary",
      text.format("%.0f%% of the process lies outside its best unitary", 100 - 100 * weight)
      .. ": qhi.channel shows what the device did")
  end
end

---@param counts qhi.Counts|qhi.WithColumns
---@return integer empty
---@return string[] names of the first few; a chip's labels are too long to print
local function empty_circuits(counts)
  if counts.rows then
    local names = lists.map(counts.rows, function(row, k) return row.shots == 0 and "row " .. k or nil end)
    return #names, names
  elseif not counts.dimension then
    return select(2, core.chip_survey(counts)), {}
  end
  local empty, names, index = select(3, core.counts_kind(counts)), {}, 0
  for k = 1, math.min(empty, 8) do
    local circuit
    circuit, index = core.counts_circuit(counts, index + 1, true)
    names[k] = text.circuit(circuit)
  end
  return empty, names
end

---Repeats what the counts brought with them, and names circuits that have none.
---@param fit qhi.Fit
---@param counts qhi.Counts|qhi.WithColumns
function warnings.inherit(fit, counts)
  for _, warning in ipairs(counts.warnings or {}) do
    warnings.warn(fit, warning.code, warning.message)
  end
  fit.notes = lists.joined(counts.notes or {}, fit.notes)
  local empty, names = empty_circuits(counts)
  if empty > 0 then
    warnings.warn(fit, "empty_circuit", ("left out %s with no counts%s")
      :format(text.counted(empty, "circuit"), names[1] and ": " .. text.some(names, empty) or ""))
  end
end

return warnings
