-- Qiskit Experiments: a JSON dump of ExperimentData.data().
local bases = require "qhi.formats.qiskit.bases"
local check = require "qhi.base.check"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local experiments = require "qhi.formats.qiskit.experiments"
local failure = require "qhi.base.failure"
local identify = require "qhi.results.identify"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local qiskit = {}

---@param key any binary, with spaces between registers, or hexadecimal
---@param clbits integer[]
---@return string
local function outcome_of(key, clbits)
  local hex = type(key) == "string" and key:match "^0[xX](%x+)$"
  local bits = hex and hex:gsub(".", function(digit)
    local value = tonumber(digit, 16)
    return ("%d%d%d%d"):format(value >> 3, value >> 2 & 1, value >> 1 & 1, value & 1)
  end) or type(key) == "string" and key:gsub(" ", ""):match "^[012]+$"
    or failure.bad_data("the key %s is neither binary nor hexadecimal", check.describe(key))
  local outcome = {}
  for k, clbit in ipairs(clbits) do
    if clbit >= #bits and not hex then
      failure.bad_data("the key %s has no bit %d", check.describe(key), clbit)
    end
    outcome[#clbits + 1 - k] = clbit < #bits and bits:sub(-1 - clbit, -1 - clbit) or "0"
  end
  return table.concat(outcome)
end

---Where each qubit's bit lies in the record's keys.
---@param listed any among the circuit's own bits
---@param outer integer[]? where those lie, in a parallel run
---@param qubits integer
---@return integer[]
local function clbits_of(listed, outer, qubits)
  local clbits, seen = {}, {}
  for k = 1, qubits do
    local clbit = not listed and k - 1 or type(listed) == "table" and #listed == qubits and listed[k]
    if outer then
      clbit = type(clbit) == "number" and outer[clbit + 1]
    end
    clbits[k] = type(clbit) == "number" and clbit >= 0 and not seen[clbit] and math.tointeger(clbit)
      or failure.bad_data("expected clbits to name %s", text.counted(qubits, "different bit"))
    seen[clbit] = true
  end
  return clbits
end

---@param record table
---@return table<any, any>
local function counts_in(record)
  if type(record.counts) == "table" then
    return record.counts
  elseif type(record.memory) ~= "table" or type(record.memory[1]) ~= "string" then
    failure.bad_data "expected an object with counts and metadata; IQ points must first be told apart as 0 and 1"
  end
  local tally = {}
  for _, key in ipairs(record.memory) do
    tally[key] = (tally[key] or 0) + 1
  end
  return tally
end

---@class qhi.QiskitRun
---@field experiments qhi.QiskitExperiment[]
---@field qubits integer
---@field bases qhi.QiskitBases
---@field outcomes table<string, table<any, string>> of each key, by the clbits that are read
---@field short string? the first record whose counts miss its shots

---@param run qhi.QiskitRun
---@param circuit qhi.QiskitCircuit
---@param listed any clbits
---@return table<string, number>
local function results_of(run, circuit, listed)
  local clbits, results, sum = clbits_of(listed, circuit.clbits, run.qubits), {}, 0
  local known = run.outcomes[table.concat(clbits, " ")] or {}
  run.outcomes[table.concat(clbits, " ")] = known
  for key, count in pairs(counts_in(circuit.record)) do
    if type(count) ~= "number" then
      failure.bad_data("outcome %s: expected a count, got %s", check.describe(key), check.describe(count))
    end
    local outcome = known[key] or outcome_of(key, clbits)
    -- A count that is no count is kept apart, to be refused.
    local before = results[outcome] or 0
    results[outcome] = (count < 0 or count % 1 ~= 0) and count or (before < 0 or before % 1 ~= 0) and before
      or before + count
    known[key], sum = outcome, sum + count
  end
  if type(circuit.record.shots) == "number" and circuit.record.shots ~= sum then
    run.short = run.short or ("%sthe counts add to %s, but its shots are %s"):format(circuit.where, text.scalar(sum),
      text.scalar(circuit.record.shots))
  end
  return results
end

---@param run qhi.QiskitRun
---@return qhi.Counts
---@return function add
local function empty_counts(run)
  if run.qubits > chip_counts.MOST_NARROW then
    return chip_counts.new(run.qubits), chip_counts.add
  end
  return core.counts(run.bases.probes or core.product_probes(run.qubits, false),
    run.bases.measure or core.cube_measure(run.qubits)), core.counts_add
end

---@param run qhi.QiskitRun
---@param order integer[]? for each qubit of the tomography, its bit of the calibration; nil leaves that out
---@return qhi.Counts
local function counts_of(run, order)
  local read, add = empty_counts(run)
  local function add_tomography(circuit, time)
    local probe, setting = run.bases.probe(circuit.metadata.p_idx), run.bases.setting(circuit.metadata.m_idx)
    add(read, probe, setting, time, results_of(run, circuit, circuit.metadata.clbits))
  end
  -- A calibration circuit is preparation and readout with no evolution between.
  local function add_calibration(circuit)
    local probe, setting = run.bases.calibration(outcome_of(circuit.metadata.state_label, order))
    add(read, probe, setting, 0, results_of(run, circuit, order))
  end
  for _, experiment in ipairs(run.experiments) do
    for _, circuit in ipairs(experiment.tomography) do
      failure.within(circuit.where, add_tomography, circuit, experiment.time or 1)
    end
    for _, circuit in ipairs(order and experiment.calibration or {}) do
      failure.within(circuit.where, add_calibration, circuit)
    end
  end
  return read
end

-- Each order of the calibration that is tried costs a fit.
local MOST_SETTLED = 3

-- Five sigma, in deviance.
local TELLING = 25

---Tries each exchange of two qubits, which any wrong order would gain by.
---@param run qhi.QiskitRun
---@param written integer[]
---@return integer[]? order that fits far better
local function better_order(run, written)
  local function goodness(order)
    local fit = failure.attempt(identify, counts_of(run, order), { effects = "none", errors = false })
    return fit and fit.goodness or { deviance = math.huge, dof = 1 }
  end
  local best, least = nil, run.qubits > 1 and goodness(written).deviance
  for a = 1, run.qubits do
    for b = 1, a - 1 do
      local order = lists.copy(written)
      order[a], order[b] = order[b], order[a]
      local found = goodness(order)
      if least - found.deviance > TELLING * math.max(1, found.deviance / math.max(1, found.dof)) then
        best, least = order, found.deviance
      end
    end
  end
  return best
end

---Qiskit calibrates all its physical qubits, in their own order, and its records do not show which were measured.
---@param run qhi.QiskitRun
---@param width integer of the calibration
---@param chosen qhi.Selection
---@return integer[]? order
---@return string? why it is left out
local function calibration_order(run, width, chosen)
  local given, written = chosen.wanted.calibration and chosen.wanted.calibration[1], {}
  chosen.used.calibration = true
  for k = 1, run.qubits do
    written[k] = k - 1
  end
  if given == "none" then
    return nil
  elseif given then
    local order = {}
    for digits in given:gmatch "[^, ]+" do
      order[#order + 1] = text.parse(digits) or false
    end
    return failure.within("calibration: ", clbits_of, order, nil, run.qubits)
  elseif width ~= run.qubits then
    return nil, ("it is of %d qubits, and nothing shows which %d were measured"):format(width, run.qubits)
  elseif run.qubits > MOST_SETTLED then
    return nil, "nothing shows that its qubits are in the order of the measured ones"
  end
  local better = better_order(run, written)
  if better then
    return nil, "it fits far better with its qubits in another order, such as " .. table.concat(better, ",")
  end
  return written
end

---@param records any decoded JSON
---@param options qhi.ReadOptions
---@return qhi.Counts
function qiskit.read(records, options)
  local chosen, unused = experiments.choose(records, options)
  local circuits = lists.joined(table.unpack(lists.map(chosen, function(one) return one.tomography end)))
  local calibrated, first = lists.find(chosen, function(one) return one.calibration[1] end), circuits[1]
  local qubits = type(first.metadata.m_idx) == "table" and #first.metadata.m_idx or 0
  if qubits == 0 or qubits > 10000 then
    failure.bad_data("%sexpected p_idx and m_idx, as process tomography writes them", first.where)
  end
  local run = { experiments = chosen, qubits = qubits, outcomes = {} }
  run.bases = bases.new(circuits, qubits, calibrated ~= nil, options)
  local order, why
  if calibrated then
    order, why = calibration_order(run, #calibrated.calibration[1].metadata.state_label, options.choice)
  end
  local read = counts_of(run, order)
  for _, note in ipairs {
    not options.time and counts.NO_TIME, run.bases.note or false,
    circuits[#circuits].metadata.cond_clbits and "The conditional bits are summed over." or false,
    unused > 0 and ("Left out %s of other experiments."):format(text.counted(unused, "circuit")),
    why and ("The readout calibration is left out: %s. To use it, give the run's measurement_indices, as in "
      .. "--select calibration=1,0."):format(why) or false,
  } do
    if note then
      counts.remark(read, note)
    end
  end
  for _, experiment in ipairs(chosen) do
    for _, key in ipairs(experiment.pooled) do
      counts.remark(read, ('Pooled over "%s", whose groups agree within shot noise.'):format(key))
    end
  end
  if run.short then
    counts.remark(read, run.short .. ". The counts are used as they stand", "shots_differ")
  end
  return read
end

return qiskit
