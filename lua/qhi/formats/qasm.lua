-- A plan's circuits as OpenQASM 3.
-- Qubit 1 of n is q[n - 1], unless physical qubits are named, and is read into the highest bit. A bit string and a
-- Kronecker product both have index 0 at the right in OpenQASM and Qiskit, so labels, outcomes and matrices then read
-- the same there as here.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local plans = require "qhi.experiment.plan"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"
local text = require "qhi.base.text"

local qasm = {}

qasm.OPENING = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n// qhi: '
qasm.UNITS = { "s", "ms", "us", "ns", "dt" }

local MOST_REPEATS, MOST_PHYSICAL = 1000000, 1000000

---The relative error of a time that is a whole number of ticks, but was written with 12 digits.
local CLOCK_TOLERANCE = 1e-10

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
---@field physical integer[]? the device's number for each of our qubits, from the left
---@field clock number? the step in which the device counts time, in the unit of the times

---@class qhi.QasmProgram
---@field lines string[]
---@field operands table<integer, string> the name of each qubit, from 0 at the right
---@field all string the names of all

---The nearest time that the device can run. One above 0 stays so, since time 0 has no evolution at all.
---@param time number
---@param clock number
---@return number
function qasm.on_clock(time, clock)
  local ticks = math.max(time > 0 and 1 or 0, math.floor(time / clock + 0.5))
  if math.abs(ticks * clock - time) <= CLOCK_TOLERANCE * time then
    return time
  end
  return text.parse(text.format("%.12g", ticks * clock)) or time
end

---@param time number
---@param clock number?
---@param name string
local function check_on_clock(time, clock, name)
  if clock and qasm.on_clock(time, clock) ~= time then
    failure.mistake(("%s: the time %s is no multiple of %s, so the device would run another than the plan has: use %s")
      :format(name, text.scalar(time), text.scalar(clock), text.scalar(qasm.on_clock(time, clock))))
  end
end

---@param physical any
---@param qubits integer
---@param name string
local function check_physical(physical, qubits, name)
  if #check.list(physical, name) ~= qubits then
    failure.mistake(("%s: expected a number for each of %s, got %d")
      :format(name, text.counted(qubits, "qubit"), #physical))
  end
  local seen = {}
  for _, number in ipairs(physical) do
    if seen[check.integer(number, name, 0, MOST_PHYSICAL)] then
      check.fail(name, "each qubit once", number)
    end
    seen[number] = true
  end
end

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
  if options.physical ~= nil then
    check_physical(options.physical, plan.qubits, name "physical")
  end
  if options.clock ~= nil then
    check.time(options.clock, name "clock")
  end
  return not check.optional(options.gate, name "gate", "string")
    or check_gate(options.gate, plan.qubits, options.define ~= nil, name "gate")
end

---@param qubits integer
---@param physical integer[]?
---@return qhi.QasmProgram
local function new_program(qubits, physical)
  local operands, from_left = {}, {}
  for k = 1, qubits do
    from_left[k] = physical and ("$%d"):format(physical[k]) or ("q[%d]"):format(qubits - k)
    operands[qubits - k] = from_left[k]
  end
  if physical then
    local opening = ("// qhi's qubit 1, at the left of a label, is %s. A compiler must keep this layout")
    return { lines = { opening:format(from_left[1]) }, operands = operands, all = table.concat(from_left, ", ") }
  end
  local opening = ("qubit[%d] q; // qhi's qubit 1, at the left of a label, is %s"):format(qubits, from_left[1])
  return { lines = { opening }, operands = operands, all = "q" }
end

---@param program qhi.QasmProgram
---@param gate string|false|nil
---@param ... integer qubits, from 0 at the right
local function apply(program, gate, ...)
  if gate then
    local operands = lists.map({ ... }, function(index) return program.operands[index] end)
    table.insert(program.lines, ("%s %s;"):format(gate, table.concat(operands, ", ")))
  end
end

---@param program qhi.QasmProgram
---@param label string
---@param qubits integer
---@return boolean understood
local function prepare_product(program, label, qubits)
  for k = 1, qubits do
    local gate = PREPARE[label:sub(2 * k - 1, 2 * k)]
    if gate == nil then
      return false
    end
    apply(program, gate, qubits - k)
  end
  return #label == 2 * qubits
end

---|low> + phase |high>: turn the highest bit in which they differ, copy it to the others, and flip the bits of low.
---@param program qhi.QasmProgram
---@param label string
---@param qubits integer
---@return boolean understood
local function prepare_natural(program, label, qubits)
  local low, phase, high = label:match "^k(%d+)([+-]i?)k(%d+)$"
  low = math.tointeger(tonumber(low or label:match "^k(%d+)$" or "-1"))
  high = math.tointeger(tonumber(high or low))
  if not (low and high and low >= 0 and high < 1 << qubits) or phase and not (PHASES[phase] and low < high) then
    return false
  end
  local pivot
  for bit = qubits - 1, 0, -1 do
    if (low ~ high) >> bit & 1 == 1 and pivot then
      apply(program, "cx", pivot, bit)
    elseif (low ~ high) >> bit & 1 == 1 then
      pivot = bit
      apply(program, PREPARE[PHASES[phase]], bit)
    end
  end
  for bit = qubits - 1, 0, -1 do
    apply(program, low >> bit & 1 == 1 and "x", bit)
  end
  return true
end

---Barriers keep a compiler from merging the evolution with its neighbours.
---@param program qhi.QasmProgram
---@param plan qhi.Plan
---@param time number
---@param options qhi.QasmOptions
---@return string
local function evolution(program, plan, time, options)
  local barrier = ("barrier %s;"):format(program.all)
  if time == 0 then
    return barrier
  elseif not options.gate then
    local unit = options.unit or plan.unit or "s"
    return ("%s\ndelay[%s%s] %s;\n%s"):format(barrier, text.scalar(time), unit, program.all, barrier)
  end
  local word, arguments = options.gate:match "^([%w_]*)(.*)$"
  -- A whole time gets a point, since OpenQASM divides integers as integers.
  local timed, uses = arguments:gsub("%f[%w_.]t%f[^%w_]", (text.number(time + 0.0):gsub("^%d+$", "%0.0")))
  local repeats, operands = uses > 0 and 1 or math.tointeger(time), {}
  if not repeats or repeats > MOST_REPEATS then
    failure.mistake(("the gate %s is repeated, so a time must be a whole number up to %d, and not %s; in a gate such as"
      .. " rx(2*t), t is the time"):format(word, MOST_REPEATS, text.number(time)))
  end
  for k = 1, plan.qubits do
    operands[k] = program.operands[plan.qubits - k]
  end
  return barrier .. ("\n%s%s %s;\n%s"):format(word, timed, table.concat(operands, ", "), barrier):rep(repeats)
end

---@param program qhi.QasmProgram
---@param setting string
---@param read integer how many qubits
local function read_out(program, setting, read)
  for k = 1, #setting do
    apply(program, UNDO[setting:sub(k, k)], #setting - k)
  end
  for k = 1, #setting do
    if setting:sub(k, k) ~= "I" then
      read = read - 1
      apply(program, ("c[%d] = measure"):format(read), #setting - k)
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
  check_on_clock(time, options.clock, name .. "clock")
  local program = new_program(qubits, options.physical)
  local lines = program.lines
  lines[#lines + 1] = ("bit[%d] c; // from its highest bit down, this is qhi's outcome"):format(read)
  if options.physical then
    for index = qubits - 1, 0, -1 do
      apply(program, "reset", index)
    end
  else
    lines[#lines + 1] = "reset q;"
  end
  local prepare = plan.probes.family == "natural" and prepare_natural or prepare_product
  if not prepare(program, check.is(probe, name .. "probe", "string"), qubits) then
    check.fail(name .. "probe", "a label as plan:circuits gives it", probe)
  end
  lines[#lines + 1] = evolution(program, plan, time, options)
  read_out(program, setting, read)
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
  options = check.options(options, "plan:qasm", { "unit", "gate", "define", "physical", "clock" })
  qasm.check(plan, options, function(option) return "plan:qasm: " .. option end)
  return qasm.write(plan, check.is(circuit, "plan:qasm: circuit", "table"), options)
end

return qasm
