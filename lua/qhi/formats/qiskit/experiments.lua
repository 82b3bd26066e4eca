-- The experiments in Qiskit's records. A batch, a parallel run and a mitigated run each wrap the metadata of their
-- circuits once, and may be nested.
local agreement = require "qhi.formats.table.agreement"
local choice = require "qhi.formats.choice"
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local groups = require "qhi.formats.table.groups"
local headings = require "qhi.formats.table.headings"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local text = require "qhi.base.text"

local experiments = {}

local MOST_BITS = 10000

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
---@field pooled string[]? keys of the metadata whose values gave the same counts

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

---@param all qhi.QiskitExperiment[]
---@return string[]
local function names_of(all)
  return lists.map(all, function(one) return one.name end)
end

---A list of times says that the experiments are one process, at those times.
---@param all qhi.QiskitExperiment[]
---@param options qhi.ReadOptions
---@return qhi.QiskitExperiment[]
local function choose(all, options)
  local names = memo.call(options.memo, names_of, all)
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

---@param circuit qhi.QiskitCircuit
---@return string
local function labels_of(circuit)
  return json.write { circuit.metadata.p_idx or false, circuit.metadata.m_idx }
end

---@class qhi.QiskitKey one key of the metadata
---@field name string
---@field values string[]
---@field circuits table<string, qhi.QiskitCircuit[]> by value
---@field tells_apart boolean whether some circuit was run under two values

---@param circuits qhi.QiskitCircuit[]
---@return qhi.QiskitKey[]
local function index_metadata(circuits)
  local names, labels = {}, lists.map(circuits, labels_of)
  for _, circuit in ipairs(circuits) do
    for name in pairs(circuit.metadata) do
      names[name] = type(name) == "string" and not OWN_KEYS[name] or nil
    end
  end
  return lists.map(text.sorted_keys(names), function(name)
    local key, first_of = { name = name, values = {}, circuits = {}, tells_apart = false }, {}
    for k, circuit in ipairs(circuits) do
      local value = circuit.metadata[name] or ""
      value = type(value) == "table" and json.write(value) or text.scalar(value)
      if not key.circuits[value] then
        key.values[#key.values + 1], key.circuits[value] = value, {}
      end
      table.insert(key.circuits[value], circuit)
      first_of[labels[k]] = first_of[labels[k]] or value
      key.tells_apart = key.tells_apart or first_of[labels[k]] ~= value
    end
    return key
  end)
end

---Whether the circuits that were run under several values of a key gave the same counts, within shot noise.
---@param key qhi.QiskitKey
---@return boolean
local function agrees(key)
  local lines, bits = {}, 0
  for group, value in ipairs(key.values) do
    for _, circuit in ipairs(key.circuits[value]) do
      if circuit.clbits or type(circuit.record.counts) ~= "table" then
        return false -- the counts are those of a whole parallel run, or are yet to be tallied
      end
      for outcome, count in pairs(circuit.record.counts) do
        lines[#lines + 1] = csv.line({ labels_of(circuit), tostring(group), tostring(outcome), tostring(count) }, 4)
        bits = math.max(bits, tostring(outcome):find "^[01 ]+$" and math.min(#tostring(outcome), MOST_BITS) or 0)
      end
    end
  end
  local layout = { delimiter = ",", offset = 0, line = 1, header = { "circuit", "group", "outcome", "count" },
    form = "counts", probe = { columns = { 1 } }, outcome = { columns = { 3 } }, values = { { column = 4 } } }
  local found = failure.attempt(agreement.test, table.concat(lines), layout,
    { kept = {}, group = { 2 }, bits = bits > 1 and bits or 0, stride = 1 })
  return found ~= nil and found.verdict == "agree"
end

---What a user adds to the metadata is like a column of a table. Keys that were selected by come first.
---@param experiment qhi.QiskitExperiment
---@param chosen qhi.Selection
---@return qhi.QiskitExperiment narrowed
local function narrow_by_metadata(experiment, chosen)
  local narrowed, done = lists.merged(experiment, { pooled = {} }), {}
  while true do
    local open = lists.filter(memo.call(chosen.memo, index_metadata, narrowed.tomography),
      function(key) return not done[key.name] end)
    local key = lists.find(open, function(one) return chosen.wanted[one.name:lower()] end) or open[1]
    if not key then
      return narrowed
    end
    local name = key.name:lower()
    local is_repeat = groups.is_repeat(headings.read(key.name).name)
    local kept = chosen:offer(name, key.values)
    if key.tells_apart and not is_repeat and not kept and not chosen.pooled[name] and agrees(key) then
      table.insert(narrowed.pooled, key.name)
    elseif key.tells_apart and not is_repeat then
      kept = chosen:among(name, key.values)
    end
    if kept and #kept < #key.values then
      local parts = lists.map(kept, function(value) return key.circuits[value] end)
      narrowed.tomography = parts[2] and lists.joined(table.unpack(parts)) or parts[1]
    end
    done[key.name] = true
  end
end

---@param records any decoded JSON
---@return qhi.QiskitExperiment[] tomographies each with its calibration
---@return integer unused
local function find_tomographies(records)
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
  return tomographies, unused
end

---@param records any decoded JSON
---@param options qhi.ReadOptions
---@return qhi.QiskitExperiment[] chosen
---@return integer unused the circuits that are neither tomography nor its calibration
function experiments.choose(records, options)
  local tomographies, unused = memo.call(options.memo, find_tomographies, records)
  return lists.map(choose(tomographies, options), function(experiment)
    return narrow_by_metadata(experiment, options.choice)
  end), unused
end

return experiments
