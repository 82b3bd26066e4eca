-- The chance that a qubit is read as 2. H is fitted to the other shots, so this is simply counted.
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local failure = require "qhi.base.failure"
local leaks = require "qhi.experiment.leaks"
local lists = require "qhi.base.lists"
local qubits = require "qhi.likelihood.model.effects.qubits"

---@type qhi.Effect
local leakage = { name = "leakage", on = "number", time_power = 0, least = 0, most = 0.99 }

---Each outcome splits into one for each set of leaked qubits, in a Lua loop.
local MOST_SPLIT_CELLS = 1 << 22

---@param setup qhi.Setup
---@return string?
function leakage.needs(setup)
  if setup.is_protocol then
    return "plain counts: a protocol has `levels` in its place"
  end
  return setup.measure.family ~= "cube" and "settings such as XY" or nil
end

---@param setup qhi.Setup
---@return qhi.Parameter[]
function leakage.parameters(setup)
  return qubits.each(setup, function() return {} end)
end

---A share that is held is given back with no error, whatever the counts show.
---@param measured qhi.Counts
---@param parameters qhi.Parameter[] of this effect
---@return qhi.EffectValue[]
function leakage.count(measured, parameters)
  local totals, entries = leaks.totals(measured), {}
  for q = 1, measured.qubits or 0 do
    local held = lists.find(parameters, function(one) return one.on == q and one.role == "held" end)
    local shots = totals and totals.read[q] or 0
    if held then
      entries[#entries + 1] = { name = "leakage", on = q, value = held.value }
    elseif totals and shots > 0 then
      local share = totals.leaked[q] / shots
      entries[#entries + 1] =
        { name = "leakage", on = q, value = share, error = math.sqrt((share + 1 / shots) * (1 - share) / shots) }
    end
  end
  return entries
end

---@param chances number[] of the qubits that are read
---@param count number
---@return number[] expected of each set of leaked qubits, in outcome order
local function split(chances, count)
  local cells = { count }
  for _, chance in ipairs(chances) do
    cells = lists.joined(
      table.unpack(lists.map(cells, function(cell) return { cell * (1 - chance), cell * chance } end)))
  end
  return cells
end

---The same counts, with some of each qubit's bits turned into 2.
---@param drawn qhi.Counts
---@param chances table<integer, number> by qubit
---@param seed integer? nil for exact counts
---@return qhi.Counts
function leakage.spoil(drawn, chances, seed)
  if 1.0 * #drawn * drawn.dimension ^ 2 > MOST_SPLIT_CELLS then
    failure.raise("too_large", "simulated leakage is limited to 2^22 for the circuits times 4^qubits")
  end
  local probe, cells = core.probe_label(drawn.probes, 1), {}
  local patterns, spoilt = core.counts(drawn.probes, drawn.measure, true, true),
    core.counts(drawn.probes, drawn.measure, not seed, not seed)
  for circuit in drawn:circuits() do
    local read, seen = {}, drawn:get(circuit)
    for q in circuit.setting:gmatch "()[XYZ]" do
      read[#read + 1] = chances[q] or 0
    end
    for _, outcome in ipairs(drawn.measure:outcomes(circuit.setting)) do
      if seen[outcome] then -- a circuit of `patterns` stands for this cell, and its time for the cell's number
        cells[#cells + 1] = { circuit = circuit, outcome = outcome }
        core.counts_add(patterns, probe, circuit.setting, #cells, split(read, seen[outcome]))
      end
    end
  end
  patterns = seed and core.resample(patterns, ~seed) or patterns
  for k, cell in ipairs(cells) do
    for pattern, count in pairs((core.counts_get(patterns, probe, cell.circuit.setting, k))) do
      local outcome = cell.outcome:gsub("().", function(at) return pattern:sub(at, at) == "1" and "2" end)
      counts.add(spoilt, cell.circuit, { [outcome] = count })
    end
  end
  return spoilt
end

---@param entry qhi.EffectValue
---@param show qhi.Show
---@return string
function leakage.describe(entry, show)
  return ("qubit %d leaked in %s of shots, which the fit leaves out"):format(entry.on,
    show.percent(entry.value, entry.error))
end

return leakage
