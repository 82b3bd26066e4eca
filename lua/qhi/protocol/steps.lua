-- The four kinds of step. Each checks what it can without knowing the sites, and remembers the line that made it.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local gates = require "qhi.algebra.gates"
local hamiltonian = require "qhi.algebra.hamiltonian"
local limits = require "qhi.protocol.limits"
local matrix = require "qhi.algebra.matrix"
local script = require "qhi.protocol.script"
local symbols = require "qhi.protocol.symbols"

local steps = {}

---@alias qhi.StepTerms table<string, qhi.Value>

---@class qhi.Step
---@field kind "evolve"|"pulse"|"apply"|"repeated"
---@field position string? "file.lua:12: "
---@field duration qhi.Value? of evolve
---@field terms qhi.StepTerms? of evolve, or of apply
---@field site integer? of pulse, as are the next three
---@field angle qhi.Value?
---@field phase qhi.Value?
---@field level integer?
---@field unitary qhi.Matrix? of apply
---@field gate string? the name of that unitary, which then acts on levels 0 and 1
---@field count integer? of repeated
---@field body qhi.Steps? of repeated
local Step = { __name = "qhi.step" }

---@class qhi.Steps
---@field [integer] qhi.Step
---@field size integer? steps, counting what a repeat holds once
---@field nesting integer? of repeats
---@field repeats number? the most that any step is repeated
---@field row table<string, qhi.Scalar>? to name in a message

local CALLER = script.CALLER

---@param value any
---@param name string
---@return qhi.Value
local function checked_value(value, name)
  if not symbols.is_value(value) then
    check.fail(name, "a finite number or a symbol", value)
  end
  return value
end

---@param extra any the argument after the last
---@param usage string
local function check_no_more(extra, usage)
  if extra ~= nil then
    failure.mistake("too many arguments for " .. usage)
  end
end

---A copy, since a script may change one table from step to step.
---@param terms any
---@param name string
---@return qhi.StepTerms
local function copy_of_terms(terms, name)
  if getmetatable(terms) and check.class(terms) ~= "table" or not hamiltonian.is_terms(terms) then
    check.fail(name, "a table of terms, such as { X = 1 }, in which a matrix needs a name from `operators`", terms)
  end
  local copy = {}
  for term, coefficient in pairs(terms) do
    if type(term) ~= "string" then
      check.fail(name, "the names of terms as keys", term)
    elseif not symbols.is_value(coefficient) then
      check.fail(name .. ": " .. term, "a finite real number or a symbol", coefficient)
    end
    copy[term] = coefficient
  end
  return copy
end

---@param entry any that is no step
---@param k integer
---@param name string of the list
local function refuse_entry(entry, k, name)
  if entry == nil then
    failure.mistake(("%s: expected a list of steps with no gap and no named key, but entry %d is nil"):format(name, k))
  elseif type(entry) == "table" and getmetatable(entry) == nil then
    failure.mistake(("%s: entry %d is a table and no step; a list within the list needs qhi.repeated(1, list)")
      :format(name, k))
  end
  check.fail(("%s: entry %d"):format(name, k), "a step from qhi.evolve, pulse, apply or repeated", entry)
end

---A checked copy of a list of steps, with its size.
---@param list any
---@param name string
---@return qhi.Steps
function steps.list(list, name)
  if getmetatable(list) == Step then
    failure.mistake(name .. ": expected a list of steps, got one step; put it in braces")
  elseif type(list) ~= "table" or getmetatable(list) ~= nil then
    check.fail(name, "a list of steps", list)
  end
  local count = 0
  for _ in pairs(list) do
    count = count + 1
  end
  local copy, size, nesting, repeats = { list[1], size = 0, nesting = 0, repeats = 0 }, count, 0, 1.0
  for k = 1, count do
    local step = list[k]
    if getmetatable(step) ~= Step then
      refuse_entry(step, k, name)
    elseif step.body then
      size, nesting = size + step.body.size, math.max(nesting, step.body.nesting + 1)
      repeats = math.max(repeats, step.count * step.body.repeats)
    end
    copy[k] = step
  end
  if size > limits.STEPS then
    failure.mistake(("%s: %d steps are past the limit of %d in a row; use qhi.repeated")
      :format(name, size, limits.STEPS))
  end
  copy.size, copy.nesting, copy.repeats = size, nesting, repeats
  return copy
end

---@param duration qhi.Value
---@param H qhi.StepTerms|fun(t: qhi.Symbol): qhi.StepTerms in radians per unit of the duration
---@param extra nil
---@return qhi.Step
function steps.evolve(duration, H, extra)
  check_no_more(extra, "qhi.evolve(duration, H)")
  if not symbols.is_value(duration) or type(duration) == "number" and duration < 0 then
    check.fail("qhi.evolve: duration", "a finite number of at least 0, or a symbol", duration)
  end
  local terms
  if type(H) == "function" or getmetatable(H) and core.call_metamethod(H) then
    terms = copy_of_terms(H(symbols.tape().time), "qhi.evolve: what H returns")
  else
    terms = copy_of_terms(H, "qhi.evolve: H")
  end
  return setmetatable({ kind = "evolve", position = core.position(CALLER), duration = duration, terms = terms }, Step)
end

---exp(-i angle (cos(phase) X + sin(phase) Y) / 2) between a level and the next.
---@param site integer
---@param angle qhi.Value
---@param phase qhi.Value?
---@param level integer?
---@param extra nil
---@return qhi.Step
function steps.pulse(site, angle, phase, level, extra)
  check_no_more(extra, "qhi.pulse(site, angle, phase, level)")
  return setmetatable({
    kind = "pulse",
    position = core.position(CALLER),
    site = check.integer(site, "qhi.pulse: site", 1, limits.SITES),
    angle = checked_value(angle, "qhi.pulse: angle"),
    phase = phase == nil and 0 or checked_value(phase, "qhi.pulse: phase"),
    level = level == nil and 0 or check.integer(level, "qhi.pulse: level", 0, limits.LEVELS - 2),
  }, Step)
end

---@param rows any
---@return boolean
local function holds_symbol(rows)
  for _, row in ipairs(type(rows) == "table" and rows or {}) do
    for _, entry in ipairs(type(row) == "table" and row or {}) do
      if symbols.is(entry) then
        return true
      end
    end
  end
  return false
end

---@param gate string|qhi.MatrixLike|qhi.StepTerms a name, a unitary, or terms, for exp(-i sum)
---@param extra nil
---@return qhi.Step
function steps.apply(gate, extra)
  check_no_more(extra, "qhi.apply(gate), whose gate acts on all the sites in their order")
  local step = { kind = "apply", position = core.position(CALLER) }
  if type(gate) == "string" then
    step.gate, step.unitary = gate:lower(), gates.named(gate)
  elseif hamiltonian.is_terms(gate) then
    step.terms = copy_of_terms(gate, "qhi.apply: gate")
  elseif holds_symbol(gate) then
    failure.mistake("qhi.apply: a matrix cannot hold a parameter; give terms, such as { X = angle / 2 }")
  else
    check.integer(matrix.from(gate, "qhi.apply: gate"):size(), "qhi.apply: the dimension", 2, limits.DENSE)
    step.unitary = matrix.unitary(gate, "qhi.apply: gate")
  end
  return setmetatable(step, Step)
end

---@param count integer may be 0
---@param list qhi.Step[] may be empty
---@param extra nil
---@return qhi.Step
function steps.repeated(count, list, extra)
  check_no_more(extra, "qhi.repeated(n, { step, step })")
  if symbols.is(count) then
    failure.mistake("qhi.repeated: the count cannot be a parameter; take it from a column")
  end
  count = check.integer(count, "qhi.repeated: the count", 0, limits.REPEATS)
  local body = steps.list(list, "qhi.repeated")
  if body.nesting >= limits.NESTING then
    failure.mistake(("qhi.repeated: past the limit of %d repeats within one another"):format(limits.NESTING))
  elseif count * body.repeats > limits.REPEATS then
    failure.mistake(("qhi.repeated: with the repeats that it holds, past the limit of %d"):format(limits.REPEATS))
  end
  return setmetatable({ kind = "repeated", position = core.position(CALLER), count = count, body = body }, Step)
end

return steps
