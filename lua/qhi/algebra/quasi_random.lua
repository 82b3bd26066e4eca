-- Points that fill the unit cube evenly however many are taken: Roberts's additive sequence, which in one dimension
-- steps by the golden ratio.

---@type table<integer, number[]>
local STEPS = {}

---The steps are the powers of 1 / r, where r^(d + 1) = r + 1.
---@param dimension integer
---@return number[]
local function steps_of(dimension)
  local root, steps = 2.0, {}
  for _ = 1, 60 do
    root = (1 + root) ^ (1 / (dimension + 1))
  end
  for k = 1, dimension do
    steps[k] = root ^ -k
  end
  return steps
end

---@param dimension integer
---@param index integer
---@return number[]
local function quasi_random(dimension, index)
  STEPS[dimension] = STEPS[dimension] or steps_of(dimension)
  local point = {}
  for k, step in ipairs(STEPS[dimension]) do
    point[k] = (0.5 + index * step) % 1
  end
  return point
end

return quasi_random
