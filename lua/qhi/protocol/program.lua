-- A program: the steps of all rows, as a tree of shared beginnings in flat lists that the engine reads.
local Hamiltonians = require "qhi.protocol.hamiltonians"
local failure = require "qhi.base.failure"
local limits = require "qhi.protocol.limits"
local maths = require "qhi.protocol.math"
local operators = require "qhi.protocol.operators"
local script = require "qhi.protocol.script"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local programs = {}

local PAIR = symbols.PAIR

---Flat lists by sequence, in which a parent and a body come before their use.
---@class qhi.Sequences
---@field parents integer[] the sequence that it continues, or 0
---@field hamiltonians integer[] of its last step, or 0 for a repeat
---@field durations integer[] the node of that step's duration, or 0 for a repeat
---@field bodies integer[] the sequence that is repeated, or 0
---@field repeats integer[] how often, or 0

---@class qhi.StepEffects
---@field offset qhi.Value? by which a row's evolutions together last longer
---@field dead_time qhi.Value? for which they last where they would take no time
---@field angles table<integer, qhi.Value>? by site: the part by which a pulse turns too far
---@field phases table<integer, qhi.Value>? by site: the error of the axis of a pulse about Y

---@class qhi.Program
---@field levels integer[]
---@field tape qhi.Tape
---@field operators qhi.Operator[] Hermitian
---@field forms qhi.Form[]
---@field hamiltonians qhi.StepHamiltonian[]
---@field sequences qhi.Sequences
---@field totals table<integer, integer> for what `add` returned, the node of the summed durations
---@field package own table<string, qhi.Matrix>?
---@field package distinct qhi.Hamiltonians
---@field package term_ids table<any, integer> by a term's name, a pulse's number or a unitary
---@field package step_ids table<integer, integer>
---@field package step_count integer
---@field package sequence_ids table<integer, integer>
---@field package row table<string, qhi.Scalar>? that is being added
---@field package rows (table|false)[] by sequence, the first row that had it
---@field package positions (string|false)[] by sequence, the line of its last step
---@field package terms integer[] scratch
---@field package coefficients table<integer, qhi.Value> scratch
local Program = {}
Program.__index = Program

---@param levels integer[]
---@param tape qhi.Tape
---@param own table<string, qhi.Matrix>? the protocol's `operators`
---@return qhi.Program
function programs.new(levels, tape, own)
  local distinct = Hamiltonians.new()
  return setmetatable({
    levels = levels, tape = tape, operators = distinct.operators, forms = distinct.forms, hamiltonians = distinct.list,
    sequences = { parents = {}, hamiltonians = {}, durations = {}, bodies = {}, repeats = {} }, totals = {},
    own = own, distinct = distinct, term_ids = {}, step_ids = {}, step_count = 0, sequence_ids = {},
    rows = {}, positions = {}, terms = {}, coefficients = {},
  }, Program)
end

---New terms get their ids in the order of their names, so that no result depends on the order of a hash.
---@param program qhi.Program
---@param step qhi.Step
local function learn_terms(program, step)
  for _, name in ipairs(text.sorted_keys(step.terms)) do
    if not program.term_ids[name] then
      local operator = script.call(step.position, program.row, operators.parse, name, program.levels, program.own)
      program.term_ids[name] = program.distinct:add_term(operator)
    end
  end
end

---@param program qhi.Program
---@param step qhi.Step
---@return integer count of the terms that are not 0, which are left in the program's scratch lists
local function gather_terms(program, step)
  local count = 0
  for name, coefficient in pairs(step.terms) do
    if not program.term_ids[name] then
      learn_terms(program, step)
    end
    if coefficient ~= 0 then
      local term = program.term_ids[name]
      Hamiltonians.insert(program.terms, count, term)
      program.coefficients[term], count = coefficient, count + 1
    end
  end
  return count
end

---@param program qhi.Program
---@param step qhi.Step
---@return integer term of the pulse's X; that of its Y is the next
local function pulse_terms(program, step)
  local site, level, levels = step.site --[[@as integer]], step.level --[[@as integer]], program.levels
  local key = site * limits.LEVELS + level
  if not program.term_ids[key] then
    if site > #levels then
      script.mistake(step.position, ("qhi.pulse acts on site %d, but the protocol has %s")
        :format(site, text.counted(#levels, "site")), program.row)
    elseif level + 1 >= levels[site] then
      script.mistake(step.position, ("qhi.pulse joins levels %d and %d, but site %d has levels 0 to %d")
        :format(level, level + 1, site, levels[site] - 1), program.row)
    end
    program.term_ids[key] = program.distinct:add_term(operators.transition(levels, site, level, "X"))
    program.distinct:add_term(operators.transition(levels, site, level, "Y"))
  end
  return program.term_ids[key]
end

---@param program qhi.Program
---@param step qhi.Step
---@param effects qhi.StepEffects
---@return integer count as of gather_terms
local function gather_pulse(program, step, effects)
  local x, angle, phase = pulse_terms(program, step), step.angle --[[@as number]], step.phase --[[@as number]]
  if effects.angles and effects.angles[step.site] then
    angle = angle * (1 + effects.angles[step.site])
  end
  if effects.phases and effects.phases[step.site] then
    phase = phase + effects.phases[step.site] * maths.sin(phase) ^ 2
  end
  local count, half = 0, angle / 2
  program.coefficients[x], program.coefficients[x + 1] = half * maths.cos(phase), half * maths.sin(phase)
  for term = x, x + 1 do
    if program.coefficients[term] ~= 0 then
      count = count + 1
      program.terms[count] = term
    end
  end
  return count
end

---@param step qhi.Step
---@param levels integer[]
---@return qhi.Operator
local function generator_of(step, levels)
  local unitary = step.unitary --[[@as qhi.Matrix]]
  local size, dimension = unitary:size(), operators.dimension(levels)
  if step.gate and size ~= 1 << #levels then
    failure.mistake(("qhi.apply: the gate %q acts on %s, but the protocol has %s; use qhi.pulse, or give terms")
      :format(step.gate, text.counted(math.log(size, 2), "qubit"), text.counted(#levels, "site")))
  elseif step.gate then
    unitary = operators.on_lowest_levels(unitary, levels)
  elseif size ~= dimension then
    failure.mistake(("qhi.apply: expected a %d x %d matrix, got %d x %d"):format(dimension, dimension, size, size))
  end
  return operators.logarithm(unitary)
end

---@param program qhi.Program
---@param step qhi.Step
---@return integer count as of gather_terms
local function gather_gate(program, step)
  if step.gate == "i" or step.gate == "id" then
    return 0
  end
  local key = step.gate and "gate " .. step.gate or step.unitary --[[@as any]]
  if not program.term_ids[key] then
    local generator = script.call(step.position, program.row, generator_of, step, program.levels)
    program.term_ids[key] = program.distinct:add_term(generator)
  end
  program.terms[1], program.coefficients[program.term_ids[key]] = program.term_ids[key], 1
  return 1
end

---The sequence that is `parent` and then one step: a Hamiltonian for a duration, or a body some times.
---@param program qhi.Program
---@param parent integer
---@param step qhi.Step
---@param hamiltonian integer
---@param duration integer
---@param body integer
---@return integer sequence
local function extend(program, parent, step, hamiltonian, duration, body)
  local repeats = step.count or 0
  local step_key = (hamiltonian - body) * PAIR + duration + repeats
  if not program.step_ids[step_key] then
    program.step_count = program.step_count + 1
    program.step_ids[step_key] = program.step_count
  end
  local key = parent * PAIR + program.step_ids[step_key]
  local id = program.sequence_ids[key]
  if not id then
    local all = program.sequences
    id = #all.parents + 1
    if id > limits.SEQUENCES then
      failure.raise("too_large", ("the rows are past the limit of %d steps in all"):format(limits.SEQUENCES))
    end
    all.parents[id], all.hamiltonians[id], all.durations[id] = parent, hamiltonian, duration
    all.bodies[id], all.repeats[id] = body, repeats
    program.sequence_ids[key] = id
    program.rows[id], program.positions[id] = program.row or false, step.position or false
  end
  return id
end

---A row's evolutions share its offset in proportion, and its dead time equally. The engine takes a time below 0 as 0.
---@param duration qhi.Value
---@param total qhi.Value of the row
---@param evolutions number in the row, where that total is 0
---@param effects qhi.StepEffects
---@return qhi.Value
local function lengthened(duration, total, evolutions, effects)
  if total == 0 then
    return effects.dead_time and duration + effects.dead_time / evolutions or duration
  elseif not effects.offset then
    return duration
  elseif type(total) == "number" and type(duration) == "number" then
    local share = duration == total and effects.offset or duration / total * effects.offset
    return duration + share -- so the rows of a scan differ by constants
  end
  return duration * maths.max(0, 1 + effects.offset / total)
end

---Steps that do nothing are checked, and left out.
---@param program qhi.Program
---@param steps qhi.Steps
---@param effects qhi.StepEffects
---@param total qhi.Value these two as for `lengthened`
---@param evolutions number
---@return integer sequence
local function sequence_of(program, steps, effects, total, evolutions)
  local sequence, tape = 0, program.tape
  for k = 1, #steps do
    local step = steps[k]
    if step.body then
      local body = sequence_of(program, step.body, effects, total, evolutions)
      if body ~= 0 and step.count > 0 then
        sequence = extend(program, sequence, step, 0, 0, body)
      end
    else
      local count
      if step.terms then
        count = gather_terms(program, step)
      elseif step.unitary then
        count = gather_gate(program, step)
      else
        count = gather_pulse(program, step, effects)
      end
      local decays = step.kind == "evolve"
      local duration = decays and lengthened(step.duration, total, evolutions, effects) or 1
      if duration ~= 0 and (decays or count > 0) then
        local hamiltonian = program.distinct:intern(tape, program.terms, program.coefficients, count, decays)
        sequence = extend(program, sequence, step, hamiltonian, tape:node(duration), 0)
      end
    end
  end
  return sequence
end

---@param steps qhi.Steps
---@param each number? in place of every step's own
---@return qhi.Value
local function total_duration(steps, each)
  local total = 0.0 ---@type any
  for k = 1, #steps do
    local step = steps[k]
    if step.body then
      total = total + step.count * total_duration(step.body, each)
    elseif step.duration then
      total = total + (each or step.duration)
    end
  end
  return total
end

local NO_EFFECTS = {}

---@param steps qhi.Steps
---@param effects qhi.StepEffects? the same for every row
---@return integer sequence 0 for no steps
function Program:add(steps, effects)
  effects, self.row = effects or NO_EFFECTS, steps.row
  local total = total_duration(steps)
  if not symbols.is_value(total) then
    script.mistake(nil, "the durations of the steps have no finite sum", self.row)
  end
  local evolutions = total == 0 and total_duration(steps, 1) or 1 --[[@as number]]
  local sequence = sequence_of(self, steps, effects, total, evolutions > 0 and evolutions or 1)
  self.totals[sequence] = self.tape:node(evolutions > 0 and lengthened(total, total, 1, effects) or total)
  return sequence
end

---A duration this little below 0, relative to the longest, is 0 after rounding.
local ROUNDING = 1e-9

---@param program qhi.Program
---@param hamiltonian qhi.StepHamiltonian
---@param results number[] of each node
---@return string? fault
local function coefficient_fault(program, hamiltonian, results)
  for _, node in ipairs(hamiltonian) do
    if results[node] - results[node] ~= 0 and not program.tape:holds_time(node) then
      return "a coefficient or an angle is " .. text.scalar(results[node])
    end
  end
  return nil
end

---Raises, at the script's line, if at these values a duration is negative or a number is not finite. Where those hold
---parameters, the script alone cannot tell.
---@param terms number[] the protocol's parameters; the effects that follow them are 0
---@param where string such as "at the answer"
function Program:check_values(terms, where)
  local values = setmetatable(table.move(terms, 1, #terms, 1, {}), { __index = function() return 0 end })
  local results, all, longest = self.tape:run(values, 0), self.sequences, 0
  for _, node in pairs(self.totals) do
    longest = results[node] < math.huge and math.max(longest, results[node]) or longest
  end
  for id, hamiltonian in ipairs(all.hamiltonians) do
    local duration = results[all.durations[id]]
    local fault = hamiltonian ~= 0 and coefficient_fault(self, self.hamiltonians[hamiltonian], results)
    if hamiltonian ~= 0 and (duration < -ROUNDING * longest or duration - duration ~= 0) then
      fault = ("the duration is %s; qhi.math.max(0, ...) keeps one from going below 0"):format(text.scalar(duration))
    end
    if fault then
      script.mistake(self.positions[id] or nil, where .. ", " .. fault, self.rows[id] or nil)
    end
  end
end

return programs
