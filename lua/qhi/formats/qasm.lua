-- A plan's circuits as OpenQASM 3.
-- Qubit 1 of n is q[n - 1], and is read into the highest bit. A bit string and a Kronecker product both have index 0
-- at the right in OpenQASM and Qiskit, so labels, outcomes and matrices then read the same there as here.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local plans = require "qhi.experiment.plan"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local qasm = {}

qasm.OPENING = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n// qhi: '
qasm.UNITS = { "s", "ms", "us", "ns", "dt" }

local MOST_REPEATS = 1000000

-- A probe is one turn from |0>, and a setting undoes the turn of its outcome 0.
local PREPARE = { ["Z+"] = false, ["Z-"] = "x", ["X+"] = "ry(pi/2)", ["X-"] = "ry(-pi/2)", ["Y+"] = "rx(-pi/2)",
  ["Y-"] = "rx(pi/2)" }
local UNDO = { X = "ry(-pi/2)", Y = "rx(pi/2)" }
local PHASES = { ["+"] = "X+", ["+i"] = "Y+", ["-i"] = "Y-" }

-- The gates of stdgates.inc, by the qubits that they take.
local STANDARD_GATES = {
  " U p x y z h s sdg t tdg sx rx ry rz id phase u1 u2 u3 ", " cx cy cz cp crx cry crz ch swap cu CX cphase ",
  " ccx cswap ",
}

---@class qhi.QasmOptions
---@field unit string? of the times, for a delay; seconds if neither this nor the plan says
---@field gate string? in place of a delay: "cz" is repeated `time` times, and in "rx(2*t)" t is the time
---@field define string? OpenQASM that defines that gate

---@param gate string
---@param qubits integer
---@param defined boolean
---@param name string
---@return boolean is_whole
local function check_gate(gate, qubits, defined, name)
  local word, arguments = gate:match "^([%a_][%w_]*)(.*)$"
  if not word or arguments ~= "" and not (arguments:find "^%b()$" and arguments:find "^[%w_ .,()*/+-]+$")
    or arguments:find "/[/*]" then
    check.fail(name, "a gate such as cz or rx(2*t)", gate)
  end
  local _, takes = lists.find(STANDARD_GATES, function(words) return words:find(" " .. word .. " ", 1, true) end)
  if takes and takes ~= qubits then
    failure.mistake(("%s: %s acts on %s, and the plan has %d"):format(name, word, text.counted(takes, "qubit"), qubits))
  end
  return takes ~= nil or defined
end

---@param plan qhi.Plan
---@param options qhi.QasmOptions
---@param name fun(option: string): string how a message names an option
---@return boolean is_whole false if the gate is left for the backend to define
function qasm.check(plan, options, name)
  local has_own_sets = plan.probes.family == "own" or plan.measure.family ~= "cube"
  if has_own_sets or not plan.qubits then
    failure.mistake("OpenQASM needs qubits with product or natural probes, and settings of X, Y, Z and I")
  end
  check.one_of(options.unit or "s", name "unit", qasm.UNITS)
  if plan.unit and options.unit and options.unit ~= plan.unit then
    check.fail(name "unit", "the plan's own, " .. plan.unit, options.unit)
  elseif check.optional(options.define, name "define", "string") and not options.gate then
    failure.mistake(("%s needs %s"):format(name "define", name "gate"))
  end
  return not check.optional(options.gate, name "gate", "string")
    or check_gate(options.gate, plan.qubits, options.define ~= nil, name "gate")
end

---@param lines string[]
---@param gate string|false|nil
---@param ... integer indices in q
local function apply(lines, gate, ...)
  lines[#lines + 1] = gate and ("%s q[%s];"):format(gate, table.concat({ ... }, "], q[")) or nil
end

---@param lines string[]
---@param label string
---@param qubits integer
---@return boolean understood
local function prepare_product(lines, label, qubits)
  for k = 1, qubits do
    local gate = PREPARE[label:sub(2 * k - 1, 2 * k)]
    if gate == nil then
      return false
    end
    apply(lines, gate, qubits - k)
  end
  return #label == 2 * qubits
end

---|low> + phase |high>: turn the highest bit in which they differ, copy it to the others, and flip the bits of low.
---@param lines string[]
---@param label string
---@param qubits integer
---@return boolean understood
local function prepare_natural(lines, label, qubits)
  local low, phase, high = label:match "^k(%d+)([+-]i?)k(%d+)$"
  low = math.tointeger(tonumber(low or label:match "^k(%d+)$" or "-1"))
  high = math.tointeger(tonumber(high or low))
  if not (low and high and low >= 0 and high < 1 << qubits) or phase and not (PHASES[phase] and low < high) then
    return false
  end
  local pivot
  for bit = qubits - 1, 0, -1 do
    if (low ~ high) >> bit & 1 == 1 and pivot then
      apply(lines, "cx", pivot, bit)
    elseif (low ~ high) >> bit & 1 == 1 then
      pivot = bit
      apply(lines, PREPARE[PHASES[phase]], bit)
    end
  end
  for bit = qubits - 1, 0, -1 do
    apply(lines, low >> bit & 1 == 1 and "x", bit)
  end
  return true
end

---Barriers keep a compiler from merging the evolution with its neighbours.
---@param plan qhi.Plan
---@param time number
---@param options qhi.QasmOptions
---@return string
local function evolution(plan, time, options)
  if time == 0 then
    return "barrier q;"
  elseif not options.gate then
    return ("barrier q;\ndelay[%s%s] q;\nbarrier q;"):format(text.scalar(time), options.unit or plan.unit or "s")
  end
  local word, arguments = options.gate:match "^([%w_]*)(.*)$"
  -- A whole time gets a point, since OpenQASM divides integers as integers.
  local timed, uses = arguments:gsub("%f[%w_.]t%f[^%w_]", (text.number(time + 0.0):gsub("^%d+$", "%0.0")))
  local repeats, lines, operands = uses > 0 and 1 or math.tointeger(time), {}, {}
  if not repeats or repeats > MOST_REPEATS then
    failure.mistake(("the gate %s is repeated, so a time must be a whole number up to %d, and not %s; in a gate such as"
      .. " rx(2*t), t is the time"):format(word, MOST_REPEATS, text.number(time)))
  end
  for k = 1, plan.qubits do
    operands[k] = plan.qubits - k
  end
  apply(lines, word .. timed, table.unpack(operands))
  return "barrier q;" .. ("\n" .. lines[1] .. "\nbarrier q;"):rep(repeats)
end

---@param lines string[]
---@param setting string
---@param read integer how many qubits
local function read_out(lines, setting, read)
  for k = 1, #setting do
    apply(lines, UNDO[setting:sub(k, k)], #setting - k)
  end
  for k = 1, #setting do
    if setting:sub(k, k) ~= "I" then
      read = read - 1
      apply(lines, ("c[%d] = measure"):format(read), #setting - k)
    end
  end
end

---@param plan qhi.Plan
---@param circuit qhi.Circuit
---@param options qhi.QasmOptions which have been checked
---@return string
function qasm.write(plan, circuit, options)
  local name, qubits, probe, setting = "plan:qasm: ", plan.qubits, circuit.probe, circuit.setting
  local time = check.number(circuit.time == nil and #plan.times == 1 and plan.times[1] or circuit.time,
    name .. "time", 0, 1e100)
  local read = select(2, check.is(setting, name .. "setting", "string"):gsub("[XYZ]", ""))
  if read == 0 or #setting ~= qubits or setting:find "[^XYZI]" then
    check.fail(name .. "setting", "one of X, Y, Z and I for each qubit", setting)
  end
  local lines = { ("qubit[%d] q; // qhi's qubit 1, at the left of a label, is q[%d]"):format(qubits, qubits - 1),
    ("bit[%d] c; // from its highest bit down, this is qhi's outcome"):format(read), "reset q;" }
  local prepare = plan.probes.family == "natural" and prepare_natural or prepare_product
  if not prepare(lines, check.is(probe, name .. "probe", "string"), qubits) then
    check.fail(name .. "probe", "a label as plan:circuits gives it", probe)
  end
  lines[#lines + 1] = evolution(plan, time, options)
  read_out(lines, setting, read)
  local shots = circuit.shots and " shots " .. text.scalar(check.number(circuit.shots, name .. "shots", 0)) or ""
  return ("%sprobe %s setting %s time %s%s\n%s%s\n"):format(qasm.OPENING, probe, setting, text.scalar(time), shots,
    options.define and options.define .. "\n" or "", table.concat(lines, "\n"))
end

---@param plan qhi.Plan
---@param circuit qhi.Circuit
---@param options qhi.QasmOptions?
---@return string
function qasm.of_circuit(plan, circuit, options)
  rows.refuse(plans.check(plan, "plan:qasm"), "plan:qasm")
  options = check.options(options, "plan:qasm", { "unit", "gate", "define" })
  qasm.check(plan, options, function(option) return "plan:qasm: " .. option end)
  return qasm.write(plan, check.is(circuit, "plan:qasm: circuit", "table"), options)
end

return qasm
