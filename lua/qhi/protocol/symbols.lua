-- Symbols: arithmetic on them is written to a tape, which the engine runs with exact derivatives.
-- Equal expressions get one node, and all sharing of work between rows rests on that.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local functions = require "qhi.protocol.functions"
local limits = require "qhi.protocol.limits"

local symbols = {}

local getmetatable, type = getmetatable, type

---@class qhi.Symbol
---@field tape qhi.Tape
---@field id integer
---@operator add(qhi.Value): qhi.Value
---@operator sub(qhi.Value): qhi.Value
---@operator mul(qhi.Value): qhi.Value
---@operator div(qhi.Value): qhi.Value
---@operator pow(qhi.Value): qhi.Value
---@operator unm: qhi.Value
local Symbol = { __name = "qhi.symbol" }

---@alias qhi.Value number|qhi.Symbol
---@alias qhi.InterpolationTable { xs: number[], ys: number[] }

---@class qhi.Tape
---@field operations string[] by node; operands come before their use
---@field left number[] a node, or the number of a constant, or the index of a parameter
---@field right integer[] a node, or an index of `tables`, or 0
---@field tables qhi.InterpolationTable[]
---@field time qhi.Symbol since the step began
---@field package length integer
---@field package has_parameters boolean
---@field package constants table<number, integer> their nodes
---@field package nodes table<string, table<number, integer>> by operation and operands
---@field package symbols table<integer, qhi.Symbol>
---@field package table_ids table<number, integer> by a hash of their numbers
---@field package timed boolean[] by node, as far as it was asked
---@field package copies { tape: qhi.Tape, [integer]: integer }? this tape's nodes on another
local Tape = {}
Tape.__index = Tape

---a * PAIR + b is one key for two ids. It is above 2^32, and its bits are mixed so that Lua's hash spreads the keys.
local PAIR = 0x19E3779B9
symbols.PAIR = PAIR

---@param tape qhi.Tape
---@param operation string
---@param left number
---@param right integer
---@param key number
---@return integer id
local function intern(tape, operation, left, right, key)
  local known = tape.nodes[operation]
  if not known then
    known = {}
    tape.nodes[operation] = known
  end
  local id = known[key]
  if not id then
    id = tape.length + 1
    if id > limits.OPERATIONS then
      failure.raise("too_large", ("the protocol is past the limit of %d distinct operations"):format(limits.OPERATIONS))
    end
    tape.length, tape.operations[id], tape.left[id], tape.right[id], known[key] = id, operation, left, right, id
  end
  return id
end

local COMMUTES = { add = true, multiply = true, min = true, max = true }

---@param tape qhi.Tape
---@param operation string
---@param left integer
---@param right integer
---@return integer id
local function intern_operation(tape, operation, left, right)
  if left > right and COMMUTES[operation] then
    left, right = right, left
  end
  return intern(tape, operation, left, right, left * PAIR + right)
end

---@param tape qhi.Tape
---@param id integer
---@return qhi.Symbol
local function symbol_at(tape, id)
  local symbol = tape.symbols[id]
  if not symbol then
    symbol = setmetatable({ tape = tape, id = id }, Symbol)
    tape.symbols[id] = symbol
  end
  return symbol
end

---@return qhi.Tape
function symbols.tape()
  local constants = {}
  local tape = setmetatable({ length = 0, operations = {}, left = {}, right = {}, tables = {}, has_parameters = false,
    nodes = { constant = constants }, constants = constants, symbols = {}, table_ids = {}, timed = {} }, Tape)
  tape.time = symbol_at(tape, intern(tape, "time", 0, 0, 0))
  return tape
end

---@param value any
---@return boolean
function symbols.is(value)
  return getmetatable(value) == Symbol
end

---Whether this is a symbol or a finite number.
---@param value any
---@return boolean
function symbols.is_value(value)
  if type(value) == "number" then
    return value - value == 0
  end
  return getmetatable(value) == Symbol
end

---@param index integer
---@return qhi.Symbol
function Tape:parameter(index)
  self.has_parameters = true
  return symbol_at(self, intern(self, "parameter", index, 0, index))
end

---@param a qhi.InterpolationTable
---@param b qhi.InterpolationTable
---@return boolean
local function same_points(a, b)
  for k = 1, math.max(#a.xs, #b.xs) do
    if a.xs[k] ~= b.xs[k] or a.ys[k] ~= b.ys[k] then
      return false
    end
  end
  return true
end

---@param tape qhi.Tape
---@param points qhi.InterpolationTable
---@return integer index
local function intern_table(tape, points)
  local hash = 0
  for k, x in ipairs(points.xs) do
    local x_bits, y_bits = string.unpack("jj", string.pack("dd", x, points.ys[k]))
    hash = (hash * PAIR ~ x_bits) * PAIR ~ y_bits
  end
  while tape.table_ids[hash] and not same_points(tape.tables[tape.table_ids[hash]], points) do
    hash = hash + 1
  end
  if not tape.table_ids[hash] then
    tape.tables[#tape.tables + 1] = points
    tape.table_ids[hash] = #tape.tables
  end
  return tape.table_ids[hash]
end

---A pulse's shape is written on a tape of its own, since its step knows of no other. It moves over when it meets one.
---@param tape qhi.Tape
---@param symbol qhi.Symbol of another tape
---@return integer id
local function copy_onto(tape, symbol)
  local source = symbol.tape
  if source.has_parameters then
    failure.mistake("a parameter was kept from an earlier fit: make the steps anew in each call of `steps`")
  elseif not source.copies or source.copies.tape ~= tape then
    source.copies = { tape = tape, tape.time.id }
  end
  local copies = source.copies --[[@as table]]
  for id = #copies + 1, symbol.id do
    local operation, left, right = source.operations[id], source.left[id], source.right[id]
    if operation == "constant" then
      copies[id] = tape:node(left)
    elseif operation == "interpolate" then
      copies[id] = intern_operation(tape, operation, copies[left], intern_table(tape, source.tables[right]))
    else
      copies[id] = intern_operation(tape, operation, copies[left], copies[right] or 0)
    end
  end
  return copies[symbol.id]
end

---@param value qhi.Value a finite number, or a symbol
---@return integer id
function Tape:node(value)
  if type(value) == "number" then
    return self.constants[value] or intern(self, "constant", value + 0.0, 0, value)
  elseif value.tape == self then
    return value.id
  end
  return copy_onto(self, value)
end

---@param first integer
---@param second integer
---@return integer id
function Tape:sum(first, second)
  return intern_operation(self, "add", first, second)
end

---@param id integer
---@return boolean whether the node depends on the time within a step
function Tape:holds_time(id)
  local holds = self.timed
  for node = #holds + 1, id do
    local operation, left = self.operations[node], self.left[node]
    holds[node] = operation == "time" or operation ~= "constant" and operation ~= "parameter"
      and (holds[left] or operation ~= "interpolate" and holds[self.right[node]] == true)
  end
  return holds[id]
end

---One operation on two values, of which at least one is a symbol.
---@param operation string
---@param a qhi.Value
---@param b qhi.Value
---@return qhi.Symbol
function symbols.binary(operation, a, b)
  local tape
  if type(a) == "number" or type(b) ~= "number" and b.tape.has_parameters then
    tape = b --[[@as qhi.Symbol]].tape
  else
    tape = a.tape
  end
  return symbol_at(tape, intern_operation(tape, operation, tape:node(a), tape:node(b)))
end

---@param operation string
---@param x qhi.Symbol
---@return qhi.Symbol
function symbols.unary(operation, x)
  return symbol_at(x.tape, intern_operation(x.tape, operation, x.id, 0))
end

---@param points qhi.InterpolationTable which the tape keeps
---@param x qhi.Symbol
---@return qhi.Symbol
function symbols.interpolate(points, x)
  return symbol_at(x.tape, intern_operation(x.tape, "interpolate", x.id, intern_table(x.tape, points)))
end

---Raises at the line that used a symbol. A C function such as math.max may stand between that line and the metamethod.
---@param message string
local function refuse(message)
  error((core.position(3) or core.position(4) or "") .. message, 0)
end

local binary, is_value = symbols.binary, symbols.is_value

---@param operation string
---@param simplified fun(a: qhi.Value, b: qhi.Value): qhi.Value? the result, where it needs no new node
---@return fun(a: any, b: any): qhi.Value
local function arithmetic(operation, simplified)
  local commutes = COMMUTES[operation]
  return function(a, b)
    -- The rows of a sweep repeat most of their arithmetic, so what is on the tape already is looked for first.
    local tape, left, right
    if getmetatable(a) ~= Symbol then
      tape = b.tape
      left, right = tape.constants[a], b.id
    else
      tape = a.tape
      left, right = a.id, tape.constants[b] or getmetatable(b) == Symbol and b.tape == tape and b.id
    end
    local known = left and right and tape.nodes[operation]
    if known then
      local symbol = tape.symbols[known[commutes and left > right and right * PAIR + left or left * PAIR + right]]
      if symbol then
        return symbol
      end
    end
    if not (left or is_value(a)) then
      refuse(("cannot %s with a parameter and %s"):format(operation, check.describe(a)))
    elseif not (right or is_value(b)) then
      refuse(("cannot %s with a parameter and %s"):format(operation, check.describe(b)))
    elseif b == 0 and operation == "divide" then
      refuse("a parameter is divided by 0")
    end
    return simplified(a, b) or binary(operation, a, b)
  end
end

Symbol.__add = arithmetic("add", function(a, b)
  if a == 0 then
    return b
  end
  return b == 0 and a or nil
end)

Symbol.__sub = arithmetic("subtract", function(a, b)
  if rawequal(a, b) then
    return 0.0
  end
  return b == 0 and a or nil
end)

Symbol.__mul = arithmetic("multiply", function(a, b)
  if a == 0 or b == 0 then
    return 0.0
  elseif a == 1 then
    return b
  end
  return b == 1 and a or nil
end)

Symbol.__div = arithmetic("divide", function(a, b)
  return (a == 0 or b == 1) and a or nil
end)

Symbol.__pow = arithmetic("power", function(a, b)
  if b == 0 then
    return 1.0
  end
  return b == 1 and a or nil
end)

---@param a qhi.Symbol
---@return qhi.Symbol
function Symbol.__unm(a)
  return binary("multiply", -1, a)
end

local NO_VALUE = "a parameter, or the time within a step, has no value while the script runs, so it cannot be "

for metamethod, message in pairs {
  __lt = "compared; use qhi.math.min, max, abs or interpolate",
  __le = "compared; use qhi.math.min, max, abs or interpolate",
  __eq = "compared; use qhi.math.min, max, abs or interpolate",
  __mod = "used with %; a symbol has + - * / ^ and the functions of qhi.math",
  __idiv = "used with //; a symbol has + - * / ^ and the functions of qhi.math",
  __concat = "made into text",
} do
  rawset(Symbol, metamethod, function() refuse(NO_VALUE .. message) end)
end

---The value of every node up to one, and its derivative in each operand.
---@param values table<integer, number> by the index of the parameter
---@param time number
---@param last integer?
---@return number[] values
---@return number[] by_left
---@return number[] by_right
function Tape:run(values, time, last)
  local results, by_left, by_right = {}, {}, {}
  for id = 1, last or #self.operations do
    local operation, left, right = self.operations[id], self.left[id], self.right[id]
    if operation == "constant" then
      results[id] = left
    elseif operation == "parameter" then
      results[id] = (values[left] or (0 / 0)) + 0.0
    elseif operation == "time" then
      results[id] = time + 0.0
    elseif operation == "interpolate" then
      results[id], by_left[id] = functions.interpolate(self.tables[right], results[left])
    else
      results[id], by_left[id], by_right[id] = functions.BY_NAME[operation](results[left], results[right])
    end
  end
  return results, by_left, by_right
end

---@param value qhi.Value
---@param values table<integer, number> by the index of the parameter
---@param time number? 0 by default
---@return number value
---@return table<integer, number> gradient in the parameters that it holds, by their index
function symbols.evaluate(value, values, time)
  if type(value) == "number" then
    return value, {}
  end
  local tape, gradient, adjoints = value.tape, {}, { [value.id] = 1.0 }
  local results, by_left, by_right = tape:run(values, time or 0, value.id)
  for id = value.id, 1, -1 do
    local adjoint, left, right = adjoints[id], tape.left[id], tape.right[id]
    if adjoint and tape.operations[id] == "parameter" then
      gradient[left] = adjoint
    elseif adjoint and by_left[id] then
      adjoints[left] = (adjoints[left] or 0) + adjoint * by_left[id]
      if by_right[id] then
        adjoints[right] = (adjoints[right] or 0) + adjoint * by_right[id]
      end
    end
  end
  return results[value.id], gradient
end

return symbols
