-- The files of a chip that are not tables of counts: bits in an array, Qiskit's counts, edges, and terms as CSV.
local answer = require "qhi.results.answer"
local chip_counts = require "qhi.experiment.chip_counts"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local shapes = require "qhi.formats.shape"
local terms = require "qhi.results.chip_terms"
local text = require "qhi.base.text"

local format = {}

local BIG_ENDIAN = ("=I2"):pack(1) ~= "\1\0"

---@param plan qhi.Plan
---@param fill fun(made: qhi.Counts, circuit: qhi.Circuit, index: integer)
---@return qhi.Counts
local function by_circuit(plan, fill)
  local made, index = chip_counts.new(plan.qubits), 0
  for circuit in plan:circuits() do
    index = index + 1
    failure.within(("circuit %d: "):format(index), fill, made, circuit, index)
  end
  if plan.qubits > chip_counts.MOST_NARROW then
    core.fields(made).default_time = #plan.times == 1 and plan.times[1] or nil
    return made
  end
  local narrow = counts.new(plan)
  for circuit in plan:circuits() do
    counts.add(narrow, circuit, (made:get(circuit)))
  end
  return narrow
end

---A narrow plan's array may also be probes x settings x outcomes, but no register has as many qubits as outcomes.
---@param array qhi.NpyArray
---@param plan qhi.Plan
---@return boolean
function format.is_bits(array, plan)
  return not plan.dimension or plans.has_pauli_labels(plan) and #array.shape == 3 and array.shape[3] == plan.qubits
end

---@param bytes string|qhi.Bytes
---@param array qhi.NpyArray of circuits x shots x qubits
---@param plan qhi.Plan
---@return qhi.Counts
function format.from_bits(bytes, array, plan)
  local circuits, shots, qubits = table.unpack(array.shape)
  local item = array.size
  if #array.shape ~= 3 or circuits ~= #plan or qubits ~= plan.qubits then
    failure.bad_data("the array is %s, but the plan needs circuits x shots x qubits, %.0f x shots x %d, with one entry "
      .. "for each bit", table.concat(array.shape, " x "), #plan, plan.qubits)
  elseif array.kind ~= "u" and array.kind ~= "i" or item < 1 or item > 8 then
    failure.bad_data("expected bits as whole numbers or booleans")
  elseif 1.0 * circuits * shots * qubits * item ~= #bytes - array.offset then
    failure.bad_data("the array's size is not that of its shape")
  end
  local strides = array.fortran and { 1, circuits, circuits * shots } or { shots * qubits, qubits, 1 }
  return by_circuit(plan, function(made, circuit, index)
    core.chip_add_bytes(made, circuit.probe, circuit.setting, circuit.time, bytes, {
      offset = array.offset + (index - 1) * strides[1] * item, shots = shots, shot_stride = strides[2] * item,
      bit_stride = strides[3] * item, item = item, lowest_byte = array.swapped ~= BIG_ENDIAN and item - 1 or 0,
    })
  end)
end

---Whether decoded JSON is a list of what Qiskit's get_counts() or get_bitstrings() gives. With no plan, records of a
---few bits may be a table whose circuit the flags name.
---@param value any
---@param plan qhi.Plan|nil
---@return boolean
function format.is_count_list(value, plan)
  local first = type(value) == "table" and type(value[1]) == "table" and value[1] or {}
  for key, entry in pairs(first) do
    local outcome = math.type(key) and entry or key
    if type(outcome) ~= "string" or not (outcome:find "^[01 ]+$" or outcome:find "^0x%x+$")
      or not plan and #outcome <= chip_counts.MOST_NARROW then
      return false
    end
  end
  return next(first) ~= nil
end

---@param listed table[] one for each circuit of the plan, in its order
---@param options qhi.LoadOptions
---@return qhi.Counts
function format.from_count_list(listed, options)
  local plan = options.plan
  if not plan or not plans.has_pauli_labels(plan) then
    failure.bad_data("a list of counts does not say which circuits ran: give their plan, of product probes and Pauli "
      .. "settings")
  elseif options.time then
    failure.bad_data("the plan gives the times of a list of counts, so --time cannot apply")
  elseif #listed ~= #plan then
    failure.bad_data("the list holds the counts of %d circuits, but the plan has %.0f", #listed, #plan)
  end
  return by_circuit(plan, function(made, circuit, index)
    chip_counts.add(made, circuit.probe, circuit.setting, circuit.time,
      type(listed[index]) == "table" and listed[index] or failure.bad_data "expected counts by bitstring")
  end)
end

---@param cell string?
---@return integer?
local function whole_number(cell)
  return math.tointeger(cell and text.parse(cell) or 0.5)
end

---Two qubits a line, under any lines of words; or the same pairs as JSON, or as Python prints them.
---@param source string decoded
---@param first integer? the number of the first qubit, if it is not 1
---@return qhi.Edges
function format.read_edges(source, first)
  local edges, number = {}, 0
  source = source:find "^%s*%[" and source:gsub("%s", ""):gsub("[])],", "\n"):gsub("[][()]", "") or source
  for line in (source:gsub("\r\n?", "\n") .. "\n"):gmatch "(.-)\n" do
    number = number + 1
    local uncommented = line:find "#%u[%u/]" and line or line:gsub("#.*", "") -- #N/A is a spreadsheet's lost number
    local cells = " " .. uncommented:gsub('[%s,;"]+', " ") .. " "
    local a, b = cells:match "^ +(%S+) (%S+) +$"
    a, b = whole_number(a), whole_number(b)
    if a and b and math.min(a, b) < (first or 1) then
      failure.bad_data("line %d: qubits count from %s", number, first or "1 at the left of a label: give a device's "
        .. "own pairs, which count from 0, as --coupling-map")
    elseif a and b then
      edges[#edges + 1] = { a, b }
    elseif cells:find "%S" and (#edges > 0 or cells:find "^ +%-?%d" or cells:find " %d+ +$") then
      failure.bad_data("line %d: expected the two qubits of an edge and nothing else, such as 3,4", number)
    end
  end
  return #edges > 0 and edges or failure.bad_data "there are no edges: expected two qubits a line, such as 3,4"
end

---A row for each term, and then for each qubit's lifetimes, readout error and effects.
---@param fit qhi.Fit
---@return string
function format.terms_csv(fit)
  local rows = {}
  local function add(name, kind, qubits, value, sigma)
    rows[#rows + 1] = value and { name = name, kind = kind, qubits = qubits, value = value, error = sigma }
  end
  for _, entry in ipairs(fit.protocol and answer.entries(fit) or {}) do
    add(entry.name, entry.kind, nil, entry.kind ~= "lifetime" and entry.value or nil, entry.error)
  end
  for _, group in ipairs(not fit.protocol and terms.groups(fit) or {}) do
    for _, term in ipairs(group.terms) do
      add(term.name, group.pattern or "term", term.qubits and table.concat(term.qubits, " "), term.value, term.error)
    end
  end
  for q, own in ipairs(fit.coherence or {}) do
    add("t1", "lifetime", q, own.t1, own.t1_error)
    add("t2", "lifetime", q, own.t2, own.t2_error)
  end
  for q, own in ipairs(fit.chip and fit.chip.readout or {}) do
    add("zero_misread", "readout", q, own.zero, own.zero_error)
    add("one_misread", "readout", q, own.one, own.one_error)
  end
  for _, effect in ipairs(fit.effects or {}) do
    add(effect.part and fit.chip and effect.name .. ":" .. effect.part or effect.name, "effect", effect.on,
      effect.value, effect.error)
  end
  return csv.write({ "name", "kind", "qubits", "value", "error" }, rows)
end

local NUMBER, SIZE = shapes.number_in(-1e200, 1e200), shapes.number_in(0, 1e200)

---@param shape function
---@return function
local function optional(shape)
  return function(value) return value == nil or shape(value) end
end

---Of the field `chip` in a saved fit.
format.SHAPE = {
  optional = true, cut = SIZE, shift = SIZE, words = SIZE,
  edges = { list = { list = shapes.number_in(1, 10000, true), least = 2 } },
  qubit_misfit = { list = NUMBER }, edge_misfit = { list = NUMBER },
  readout = { list = { zero = NUMBER, zero_error = SIZE, one = NUMBER, one_error = SIZE } },
  missing = { list = { name = "string", nsigma = NUMBER, value = optional(NUMBER), error = optional(SIZE) } },
}

---Whether the parts of a saved local fit are all there, and of one size.
---@param fit qhi.Fit of the right shape
---@return boolean
function format.is_whole(fit)
  local chip, qubits = fit.chip, fit.qubits
  return chip ~= nil and fit.errors ~= nil and fit.goodness ~= nil and #chip.qubit_misfit == qubits
    and #chip.readout == qubits and #(fit.coherence or {}) == qubits and #chip.edge_misfit == #chip.edges
    and not lists.find(chip.edges, function(edge) return math.max(edge[1], edge[2]) > qubits or edge[1] == edge[2] end)
end

return format
