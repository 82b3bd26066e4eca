-- qhi plan --qasm: a folder with a file for each circuit, and the table to fill in.
local arguments = require "qhi.cli.arguments"
local check = require "qhi.base.check"
local checksums = require "qhi.base.checksums"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local format = require "qhi.formats.qasm"
local table_format = require "qhi.formats.table"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local units = require "qhi.base.units"

local qasm = {}

local MOST_FILES = 100000

local CHECKSUMS = "/.qhi-checksums"

---Those that mean nothing without --qasm.
qasm.FLAGS = { "gate", "define", "unit", "clock" }

---@param own table a command
function qasm.declare(own)
  own:option("--qasm", "Write each circuit to this folder as OpenQASM 3, with plan.csv, which lists them in order.")
    :argname "DIR"
  own:option("--unit", "Of the times, for the delay: " .. table.concat(format.UNITS, ", ") .. " (default s).")
    :argname "UNIT"
  own:option("--gate", "In place of a delay: cz is repeated TIME times, and in 'rx(2*t)' t is the time."):argname "GATE"
  own:option("--define", "A file of OpenQASM that defines the gate, to copy into each circuit."):argname "FILE"
  own:option("--physical", "The device's qubit for each of ours from the left, such as 5,3,8 or 0:7.")
    :argname "LIST":convert(arguments.qubits)
  own:option("--clock", "The step in which the device counts time, such as 4ns. --times are rounded to it.")
    :argname "STEP"
end

---@param options table
---@param unit string of the times
---@return number? clock in that unit
local function clock_of(options, unit)
  if not options.clock then
    return nil
  end
  local digits, own = units.split(options.clock)
  if own and not units.SECONDS[unit] then
    failure.mistake(("--clock: the times are in %s, so give it as a plain number"):format(unit))
  elseif not text.parse(digits) then
    check.fail("--clock", "a time such as 4ns", options.clock)
  end
  return check.time(text.parse(units.shifted(digits, own and units.shift(own, unit) or 0)), "--clock")
end

---A device rounds a time to its clock in silence. Rounded here, the table has the times that are run.
---@param options table
---@return number[]? times in place of --times
function qasm.times_on_clock(options)
  local clock = options.times and clock_of(options, options.unit or "s")
  if not clock then
    return options.times
  end
  local times, seen, moved = {}, {}, {}
  for _, time in ipairs(options.times) do
    local rounded = format.on_clock(check.number(time, "--times", 0, 1e100), clock)
    if rounded ~= time then
      moved[#moved + 1] = ("%s to %s"):format(text.scalar(time), text.scalar(rounded))
    end
    if not seen[rounded] then
      times[#times + 1], seen[rounded] = rounded, true
    end
  end
  if #moved > 0 then
    terminal.say(("note: the clock moves %d of %s, as %s%s"):format(#moved, text.counted(#options.times, "time"),
      moved[1], #times < #options.times and ("; %d distinct ones are left"):format(#times) or ""))
  end
  return times
end

---The table to fill in, which says the unit of its times.
---@param plan qhi.Plan
---@param unit string?
---@return fun(): string?
function qasm.table_of(plan, unit)
  local pieces = table_format.plan_pieces(plan)
  local mark = units.SECONDS[unit] and not plan.unit and ("# qhi unit: %s\n"):format(unit)
  return function()
    local piece = mark or pieces()
    mark = nil
    return piece
  end
end

---@param folder string
---@param path string
---@return boolean whether the path is that of the folder's table
function qasm.is_table_of(folder, path)
  return files.absolute(folder .. "/plan.csv") == files.absolute(path)
end

---Circuits of an earlier plan would be run as part of this one.
---@param folder string
---@param outputs qhi.Outputs
---@return string[] paths which may be removed
local function old_circuits(folder, outputs)
  local listed, old = checksums.read_list(folder .. CHECKSUMS), {}
  local function is_own(path)
    local file <close> = io.open(path, "rb")
    local program = file and file:read "a" or ""
    if listed then
      return listed[checksums.of(program)] == true
    end
    return program:sub(1, #format.OPENING) == format.OPENING -- version 0.1.0 kept no list
  end
  for _, name in ipairs(files.exists(folder) and files.list(folder) or {}) do
    if name:find "^circuit%-%d+%.qasm$" then
      old[#old + 1] = folder .. "/" .. name
      outputs:check("--qasm", old[#old], is_own)
    end
  end
  return old
end

---Whatever is refused is refused before the folder changes.
---@param plan qhi.Plan
---@param how qhi.QasmOptions
---@param folder string
---@param outputs qhi.Outputs
local function write_circuits(plan, how, folder, outputs)
  local name, paths, sums = ("/circuit-%%0%dd.qasm"):format(#text.scalar(#plan)), {}, {}
  for circuit in plan:circuits() do
    sums[#sums + 1] = checksums.of(format.write(plan, circuit, how))
    paths[#sums] = folder .. name:format(#sums)
    outputs:reserve("--qasm", paths[#sums])
  end
  local old = old_circuits(folder, outputs)
  files.make_folder(folder)
  for _, path in ipairs(old) do
    outputs:forget(path)
    local removed, problem = os.remove(path)
    terminal.need(removed, problem, "io")
  end
  files.write(folder .. CHECKSUMS, table.concat(sums, "\n"))
  local number = 0
  for circuit in plan:circuits() do
    number = number + 1
    files.write(paths[number], format.write(plan, circuit, how))
  end
end

---@param plan qhi.Plan
---@param options table
---@param outputs qhi.Outputs
function qasm.write(plan, options, outputs)
  local folder = options.qasm ~= "" and options.qasm or failure.mistake "--qasm: expected a folder"
  local how = { unit = options.unit, gate = options.gate, define = options.define and files.read(options.define),
    physical = options.physical, clock = clock_of(options, options.unit or plan.unit or "s") }
  local is_whole = format.check(plan, how, function(option) return "--" .. option end)
  if #plan > MOST_FILES then
    failure.raise("too_large", ("%.0f circuits are past the limit of %d files: use --sample"):format(#plan, MOST_FILES))
  end
  outputs:check("--qasm", folder .. "/plan.csv")
  write_circuits(plan, how, folder, outputs)
  outputs:write("--qasm", folder .. "/plan.csv", qasm.table_of(plan, options.unit))
  if not (how.gate or how.unit or plan.unit) then
    terminal.say "note: the delays are in seconds; --unit names another unit"
  elseif not is_whole then
    terminal.say "note: the gate is not a standard one: the backend must know it, or --define give it"
  end
  if not how.physical then
    terminal.say "note: a compiler may put each circuit on other qubits: give it one layout for all, or use --physical"
  end
end

return qasm
