-- The experiments in Qiskit's records. A batch, a parallel run and a mitigated run each wrap the metadata of their
-- circuits once, and may be nested.
local choice = require "qhi.formats.choice"
local failure = require "qhi.base.failure"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local experiments = {}

---@class qhi.QiskitCircuit
---@field metadata table its own
---@field record table which it may share with others that ran in parallel
---@field where string
---@field clbits integer[]? where its classical bits lie in the record's keys
---@field qubits string? which of a parallel run's qubits it ran on
---@field path string of indices through the wrappings, which sorts as they do

---@class qhi.QiskitExperiment
---@field name string its number
---@field tomography qhi.QiskitCircuit[]
---@field calibration qhi.QiskitCircuit[]
---@field others qhi.QiskitCircuit[]
---@field time number?

---@param listed any
---@param k integer
---@return any
local function entry(listed, k)
  return type(listed) == "table" and listed[k] or nil
end

---@param outer qhi.QiskitCircuit
---@param k integer
---@return qhi.QiskitCircuit
local function inner_of(outer, k)
  local metadata = outer.metadata
  local inner = lists.merged(outer, { metadata = metadata.composite_metadata[k] })
  local index, clbits = entry(metadata.composite_index, k) or k - 1, entry(metadata.composite_clbits, k)
  if math.type(index) ~= "integer" or index < 0 or type(clbits or {}) ~= "table"
    or #metadata.composite_metadata > 1 and not clbits then
    failure.bad_data("%sexpected composite_index, and composite_clbits for experiments that ran in parallel",
      outer.where)
  end
  if not tostring(metadata.experiment_type):find "^Mitigated" then
    inner.path = ("%s%019d"):format(outer.path, index)
  end
  if clbits then
    inner.clbits = lists.map(clbits, function(clbit)
      return not outer.clbits and clbit or type(clbit) == "number" and outer.clbits[clbit + 1] or false
    end)
    inner.qubits = json.write(entry(metadata.composite_qubits, k) or clbits)
  end
  return inner
end

---@param circuit qhi.QiskitCircuit
---@param by_path table<string, qhi.QiskitExperiment>
local function unwrap(circuit, by_path)
  local metadata = circuit.metadata
  if type(metadata) ~= "table" then
    failure.bad_data("%sexpected an object with counts and metadata", circuit.where)
  elseif type(metadata.composite_metadata) == "table" then
    for k in ipairs(metadata.composite_metadata) do
      unwrap(inner_of(circuit, k), by_path)
    end
    return
  end
  by_path[circuit.path] = by_path[circuit.path] or { tomography = {}, calibration = {}, others = {} }
  local calibrates = type(metadata.state_label) == "string" and metadata.state_label:find "^[01]+$"
  table.insert(by_path[circuit.path][calibrates and "calibration" or metadata.m_idx and "tomography" or "others"],
    circuit)
end

---@param records any
---@return qhi.QiskitExperiment[]
local function gather(records)
  local by_path = {}
  for k, record in ipairs(type(records) == "table" and records or {}) do
    unwrap({ metadata = entry(record, "metadata"), record = record, where = ("record %d: "):format(k), path = "" },
      by_path)
  end
  local paths = text.sorted_keys(by_path)
  local is_flat = not lists.find(paths, function(path) return #path ~= 19 end)
  return lists.map(paths, function(path, k)
    by_path[path].name = tostring(is_flat and tonumber(path) or k - 1)
    return by_path[path]
  end)
end

---@param experiment qhi.QiskitExperiment
---@return string
local function describe(experiment)
  local first = experiment.tomography[1]
  local width = type(first.metadata.m_idx) == "table" and #first.metadata.m_idx or 0
  return ("%s (%s on %s)"):format(experiment.name, text.counted(#experiment.tomography, "circuit"),
    first.qubits and "the run's qubits " .. first.qubits or text.counted(width, "qubit"))
end

---A list of times says that the experiments are one process, at those times.
---@param all qhi.QiskitExperiment[]
---@param options qhi.ReadOptions
---@return qhi.QiskitExperiment[]
local function choose(all, options)
  local names = lists.map(all, function(one) return one.name end)
  local chosen = options.choice:offer("experiment", names) or names
  local picked =
    lists.filter(all, function(one) return lists.find(chosen, function(name) return name == one.name end) end)
  local timed = options.times and #options.times == #all and all or picked
  if options.times and #options.times ~= #timed then
    failure.bad_data("there are %d times for %s: give one for each", #options.times, text.counted(#all, "experiment"))
  end
  for k, experiment in ipairs(timed) do
    experiment.time = options.times and options.times[k] or options.time
  end
  local apart = lists.find(picked, function(one) return one.tomography[1].qubits ~= picked[1].tomography[1].qubits end)
  if #picked > 1 and (apart or not options.times) and not options.choice.pooled.experiment then
    failure.bad_data("the file holds %d experiments: %s. %s%s", #all, text.some(lists.map(all, describe)),
      choice.cures("experiment", names[1]), apart and "" or "; or if they are one process at several times, give "
      .. "a time for each, as in --time 1,2")
  end
  return picked
end

local OWN_KEYS = { clbits = true, cond_clbits = true, m_idx = true, p_idx = true }

---What a user adds to the metadata is like a column of a table.
---@param experiment qhi.QiskitExperiment
---@param chosen qhi.Selection
local function narrow_by_metadata(experiment, chosen)
  local keys = {}
  for _, circuit in ipairs(experiment.tomography) do
    for key in pairs(circuit.metadata) do
      keys[key] = type(key) == "string" and not OWN_KEYS[key] or nil
    end
  end
  local function value_of(circuit, key)
    local value = circuit.metadata[key] or ""
    return type(value) == "table" and json.write(value) or text.scalar(value)
  end
  for _, key in ipairs(lists.sorted(text.sorted_keys(keys),
    function(key) return chosen.wanted[key:lower()] and 0 or 1 end)) do
    local values, seen, first_of, tells_apart = {}, {}, {}, false
    for _, circuit in ipairs(experiment.tomography) do
      local value, labels = value_of(circuit, key),
        json.write { circuit.metadata.p_idx or false, circuit.metadata.m_idx }
      values[#values + 1], seen[value] = not seen[value] and value or nil, true
      first_of[labels] = first_of[labels] or value
      tells_apart = tells_apart or first_of[labels] ~= value
    end
    local is_repeat =
      require("qhi.formats.table.groups").is_repeat(require("qhi.formats.table.headings").read(key).name)
    local kept = tells_apart and not is_repeat and chosen:among(key:lower(), values)
      or chosen:offer(key:lower(), values)
    experiment.tomography = lists.filter(experiment.tomography, function(circuit)
      return not kept or lists.find(kept, function(value) return value == value_of(circuit, key) end)
    end)
  end
end

---@param records any decoded JSON
---@param options qhi.ReadOptions
---@return qhi.QiskitExperiment[] chosen
---@return integer unused the circuits that are neither tomography nor its calibration
function experiments.choose(records, options)
  local all = gather(records)
  local tomographies = lists.filter(all, function(one) return one.tomography[1] end)
  if #tomographies == 0 then
    failure.bad_data("expected a list of Qiskit Experiments records with p_idx and m_idx, as process tomography "
      .. "writes them")
  end
  local unused = 0
  for _, experiment in ipairs(all) do
    local lone = not experiment.tomography[1] and experiment.calibration or {}
    if #tomographies == 1 and lone[1] and lone[1].qubits == tomographies[1].tomography[1].qubits then
      tomographies[1].calibration, lone = lists.joined(tomographies[1].calibration, lone), {}
    end
    unused = unused + #experiment.others + #lone
  end
  local chosen = choose(tomographies, options)
  for _, experiment in ipairs(chosen) do
    narrow_by_metadata(experiment, options.choice)
  end
  return chosen, unused
end

return experiments
