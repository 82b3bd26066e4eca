-- qhi.math: functions of symbols and numbers alike.
local check = require "qhi.base.check"
local failure = require "qhi.base.failure"
local functions = require "qhi.protocol.functions"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

---@class qhi.Math
---@field exp fun(x: qhi.Value): qhi.Value
---@field log fun(x: qhi.Value): qhi.Value
---@field sqrt fun(x: qhi.Value): qhi.Value
---@field sin fun(x: qhi.Value): qhi.Value
---@field cos fun(x: qhi.Value): qhi.Value
---@field tanh fun(x: qhi.Value): qhi.Value
---@field erf fun(x: qhi.Value): qhi.Value
---@field abs fun(x: qhi.Value): qhi.Value
---@field min fun(first: qhi.Value, ...: qhi.Value): qhi.Value
---@field max fun(first: qhi.Value, ...: qhi.Value): qhi.Value
local maths = {}

---@param value any
---@param name string
local function check_value(value, name)
  if not symbols.is_value(value) then
    check.fail(name, "a finite number or a symbol", value)
  end
end

for _, operation in ipairs { "exp", "log", "sqrt", "sin", "cos", "tanh", "erf", "abs" } do
  local name, of_number = "qhi.math." .. operation, functions.BY_NAME[operation]
  maths[operation] = function(x, extra)
    check_value(x, name)
    if extra ~= nil then
      failure.mistake(name .. ": expected one argument")
    elseif type(x) ~= "number" then
      return symbols.unary(operation, x)
    end
    local value = of_number(x + 0.0, 0)
    if value - value ~= 0 then
      failure.mistake(("%s has no finite value at %s"):format(name, text.number(x)))
    end
    return value
  end
end

for _, operation in ipairs { "min", "max" } do
  local name = "qhi.math." .. operation
  maths[operation] = function(extreme, ...)
    check_value(extreme, name)
    for k = 1, select("#", ...) do
      local other = select(k, ...)
      check_value(other, name)
      if type(extreme) == "number" and type(other) == "number" then
        extreme = math[operation](extreme, other)
      else
        extreme = symbols.binary(operation, extreme, other)
      end
    end
    return extreme
  end
end

---Two corners this near, relative to their size, are one: a flat top of no length, after rounding.
local SAME_CORNER = 1e-12

---Copies of the points, without those that repeat the one before.
---@param xs any
---@param ys any
---@return { xs: any[], ys: any[] } points
---@return boolean are_numbers
local function distinct_points(xs, ys)
  if #check.list(xs, "qhi.math.interpolate: xs") ~= #check.list(ys, "qhi.math.interpolate: ys") then
    failure.mistake(("qhi.math.interpolate: expected as many ys as xs, got %d and %d"):format(#ys, #xs))
  end
  local points, are_numbers, kept = { xs = {}, ys = {} }, true, 0
  for k = 1, #xs do
    local x, y, last = xs[k], ys[k], points.xs[kept]
    check_value(x, "qhi.math.interpolate: each of xs")
    check_value(y, "qhi.math.interpolate: each of ys")
    are_numbers = are_numbers and type(x) == "number" and type(y) == "number"
    if type(x) ~= "number" or type(last) ~= "number" or x > last then
      kept = kept + 1
      points.xs[kept], points.ys[kept] = x + 0.0, y + 0.0
    elseif last - x > SAME_CORNER * math.abs(last) or not rawequal(y, points.ys[kept]) then
      failure.mistake(("qhi.math.interpolate: expected xs that rise, got %s after %s; for a jump, begin a new step")
        :format(text.number(x), text.number(last)))
    end
  end
  return points, are_numbers
end

---Piecewise linear through the points, and flat outside them.
---@param xs qhi.Value[] rising
---@param ys qhi.Value[]
---@param x qhi.Value
---@return qhi.Value
function maths.interpolate(xs, ys, x)
  local points, are_numbers = distinct_points(xs, ys)
  check_value(x, "qhi.math.interpolate: x")
  if are_numbers and type(x) == "number" then
    return (functions.interpolate(points, x))
  elseif are_numbers then
    return symbols.interpolate(points, x --[[@as qhi.Symbol]])
  end
  local value = points.ys[1]
  for k = 2, #points.xs do
    local rise, start = points.ys[k] - points.ys[k - 1], points.xs[k - 1]
    if rise ~= 0 then
      value = value + rise * maths.max(0, maths.min(1, (x - start) / (points.xs[k] - start)))
    end
  end
  return value
end

return maths
