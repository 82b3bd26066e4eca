-- The usual mistakes in writing counts down, and counts with them undone.
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local measures = require "qhi.formats.measures"
local repeats = require "qhi.experiment.repeats"
local text = require "qhi.base.text"

local relabel = {}

relabel.NAMES = {
  "reverse-bits", "reverse-probes", "reverse-settings", "reverse-qubits", "swap-01", "negate-y-probes",
  "negate-y-settings",
}

local CHANGES = {
  ["reverse-bits"] = { "reverse_outcomes" },
  ["reverse-probes"] = { "reverse_probes" },
  ["reverse-settings"] = { "reverse_settings" },
  ["reverse-qubits"] = { "reverse_probes", "reverse_settings", "reverse_outcomes" },
  ["negate-y-probes"] = { "negate_y_probes" },
  ["negate-y-settings"] = { "negate_y_settings" },
}

---@param given any a name, or a list of them; swap-01:2 is of the second qubit alone
---@param name string
---@return string[]
function relabel.check(given, name)
  return lists.map(type(given) == "table" and given or { given }, function(mistake)
    return type(mistake) == "string" and mistake:find "^swap%-01:[1-9]%d?$" and mistake
      or check.one_of(mistake, name, relabel.NAMES)
  end)
end

---@param names string[]
---@param qubits integer
---@return table<string, boolean|integer>
local function changes_of(names, qubits)
  ---@type table<string, any>
  local how = { swapped = 0 }
  for _, mistake in ipairs(names) do
    local qubit = tonumber(mistake:match ":(%d+)$")
    if qubit and qubit > qubits then
      failure.bad_data("%s: there is no qubit %d", mistake, qubit)
    end
    for _, change in ipairs(CHANGES[mistake] or {}) do
      how[change] = not how[change]
    end
    if not CHANGES[mistake] then
      how.swapped = how.swapped ~ (qubit and 1 << qubit - 1 or (1 << qubits) - 1)
    end
  end
  return how
end

---@param measured qhi.Counts
---@param names string[]
---@return string? reason nil if these counts have such labels
function relabel.obstacle(measured, names)
  if measured.column_names then
    return "relabelling cannot go with a protocol: change its probe and setting instead"
  elseif chip_counts.is(measured) then
    local other = lists.find(names, function(name) return not name:find "^reverse" end)
    return other and ("past 20 qubits, labels and bits can only be reversed, so %s cannot apply"):format(other)
  elseif check.class(measured) ~= "qhi.counts" or not core.reads_bits(measured.measure) then
    return "relabelling needs outcomes that are bits"
  end
  local how = changes_of(names, measured.qubits)
  if (how.reverse_probes or how.negate_y_probes) and measured.probes.family ~= "product" then
    return "only product probes can be relabelled"
  elseif (how.reverse_settings or how.negate_y_settings) and measured.measure.family ~= "cube" then
    return "only settings of X, Y and Z can be relabelled"
  end
  return nil
end

---A lab whose Y has the opposite sign has measured -Y, and its readout errs on the bit that was read. So the settings
---take a sign where a measurement of their own can hold that, and otherwise the bits are flipped.
---@param measured qhi.Counts
---@param how table<string, boolean|integer>
---@return qhi.Measure?
local function signed_measure(measured, how)
  if not how.negate_y_settings or measured.qubits > measures.MOST_QUBITS then
    return nil
  end
  local used = {}
  for circuit in measured:circuits() do
    used[how.reverse_settings and circuit.setting:reverse() or circuit.setting] = true
  end
  local labels = lists.map(text.sorted_keys(used), function(axes) return (axes:gsub("[XZ]", "%0+"):gsub("Y", "Y-")) end)
  local signed = labels[1] and measures.signed(labels)
  return signed and core.reads_bits(signed) and signed or nil
end

---@param measured qhi.Counts kept as bitstrings
---@param how table<string, boolean|integer>
---@return qhi.Counts
local function reversed_chip(measured, how)
  local mended = chip_counts.new(measured.qubits)
  for circuit in measured:circuits() do
    local seen = {}
    for outcome, count in pairs(measured:get(circuit) or {}) do
      seen[how.reverse_outcomes and outcome:reverse() or outcome] = count
    end
    local probe = how.reverse_probes and circuit.probe:reverse():gsub("(.)(.)", "%2%1") or circuit.probe
    chip_counts.add(mended, probe, how.reverse_settings and circuit.setting:reverse() or circuit.setting, circuit.time,
      seen)
  end
  return mended
end

---@param measured qhi.Counts with a cell for every outcome
---@param how table<string, boolean|integer>
---@return qhi.Counts
local function relabelled_cells(measured, how)
  local exact, fractional = core.counts_kind(measured)
  local mended = core.counts(measured.probes, signed_measure(measured, how) or measured.measure, fractional, exact)
  core.counts_copy(mended, measured, {}, how)
  return mended
end

---New counts, with the notes and the unit of the old.
---@param measured qhi.Counts
---@param names string[]
---@return qhi.Counts
function relabel.undone(measured, names)
  local obstacle = relabel.obstacle(measured, names)
  if obstacle then
    failure.bad_data("%s", obstacle)
  end
  local how = changes_of(names, measured.qubits)
  local mended = chip_counts.is(measured) and reversed_chip(measured, how) or relabelled_cells(measured, how)
  local fields = core.fields(mended)
  fields.unit, fields.other_unit = measured.unit, measured.other_unit
  fields.notes, fields.warnings = measured.notes and lists.copy(measured.notes),
    measured.warnings and lists.copy(measured.warnings)
  repeats.carry(measured, mended, function(part) return relabel.undone(part, names) end)
  return mended
end

return relabel
