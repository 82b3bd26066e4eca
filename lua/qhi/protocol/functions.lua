-- The operations of a tape on plain numbers, and their derivatives.
local functions = {}

---Beyond this, erf is 1 to the last bit.
local ERF_SATURATES = 6

---Abramowitz and Stegun 7.1.6, whose terms all have one sign.
---@param x number
---@return number
local function erf(x)
  if math.abs(x) >= ERF_SATURATES then
    return x > 0 and 1.0 or -1.0
  end
  local term, sum, odd = x, x, 1
  while math.abs(term) > 1e-17 * math.abs(sum) do
    odd = odd + 2
    term = term * 2 * x * x / odd
    sum = sum + term
  end
  return 2 / math.sqrt(math.pi) * math.exp(-x * x) * sum
end

---Below this, 1 - exp(-2x) loses more digits than the series leaves out.
local TANH_SERIES = 0.01

---@param x number
---@return number
local function tanh(x)
  if math.abs(x) < TANH_SERIES then
    return x * (1 - x ^ 2 / 3 + 2 * x ^ 4 / 15 - 17 * x ^ 6 / 315)
  end
  local small = math.exp(-2 * math.abs(x))
  return (x > 0 and 1 or -1) * (1 - small) / (1 + small)
end

---Each gives its value, and then its derivative in each operand.
---@type table<string, fun(x: number, y: number): number, number, number?>
functions.BY_NAME = {
  add = function(x, y) return x + y, 1, 1 end,
  subtract = function(x, y) return x - y, 1, -1 end,
  multiply = function(x, y) return x * y, y, x end,
  divide = function(x, y) return x / y, 1 / y, -x / y ^ 2 end,
  power = function(x, y) return x ^ y, y * x ^ (y - 1), x > 0 and x ^ y * math.log(x) or 0 end,
  min = function(x, y) return math.min(x, y), x <= y and 1 or 0, x <= y and 0 or 1 end,
  max = function(x, y) return math.max(x, y), x >= y and 1 or 0, x >= y and 0 or 1 end,
  exp = function(x) return math.exp(x), math.exp(x) end,
  log = function(x) return math.log(x), 1 / x end,
  sqrt = function(x) return math.sqrt(x), 0.5 / math.sqrt(x) end,
  sin = function(x) return math.sin(x), math.cos(x) end,
  cos = function(x) return math.cos(x), -math.sin(x) end,
  tanh = function(x) return tanh(x), 1 - tanh(x) ^ 2 end,
  erf = function(x) return erf(x), 2 / math.sqrt(math.pi) * math.exp(-x * x) end,
  abs = function(x) return math.abs(x), x < 0 and -1 or 1 end,
}

---Piecewise linear, and flat outside the ends.
---@param points qhi.InterpolationTable
---@param x number
---@return number value
---@return number slope
function functions.interpolate(points, x)
  local xs, ys = points.xs, points.ys
  local low, high = 1, #xs
  if x < xs[low] then
    return ys[low], 0
  elseif x >= xs[high] then
    return ys[high], 0
  end
  while high - low > 1 do
    local middle = (low + high) // 2
    if x < xs[middle] then
      high = middle
    else
      low = middle
    end
  end
  local slope = (ys[high] - ys[low]) / (xs[high] - xs[low])
  return ys[low] + slope * (x - xs[low]), slope
end

return functions
