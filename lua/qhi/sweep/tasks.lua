-- The tasks of a sweep, in their fixed order, and the seed of each.
local check = require "qhi.base.check"
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local tasks = {}

local MOST_TASKS = 10000000

---FNV-1a, finished with SplitMix64's mixer, cut to 53 bits so that any JSON reader or spreadsheet keeps it.
---@param source string
---@return integer
function tasks.hash(source)
  local hash = core.checksum(source)
  hash = (hash ~ hash >> 30) * 0xbf58476d1ce4e5b9
  hash = (hash ~ hash >> 27) * 0x94d049bb133111eb
  return (hash ~ hash >> 31) >> 11
end

---@class qhi.Tasks
---@field axes string[] sorted; the last runs fastest, and the repeats faster still
---@field over table<string, qhi.Scalar[]>
---@field repeats integer
---@field seed integer
---@field count integer
local Tasks = {}
Tasks.__index = Tasks

---@param values any
---@param name string
---@return qhi.Scalar[]
local function check_axis(values, name)
  local seen = {}
  for _, value in ipairs(check.list(values, name)) do
    if type(value) ~= "string" and type(value) ~= "boolean" then
      check.number(value, name .. " (numbers, strings or booleans)")
    end
    seen[value] = not seen[value] or check.fail(name, "each value once", value)
  end
  return lists.copy(values)
end

---@param over table<string, qhi.Scalar[]>
---@param repeats integer
---@param seed integer
---@return qhi.Tasks
function tasks.new(over, repeats, seed)
  local self, count = setmetatable({ over = {}, repeats = repeats, seed = seed }, Tasks), 1.0 * repeats
  for axis, values in pairs(check.is(over, "qhi.sweep: over", "table")) do
    if type(axis) ~= "string" or axis == "repeat" then
      check.fail("qhi.sweep: over", 'axes named by strings other than "repeat"', axis)
    end
    self.over[axis] = check_axis(values, "qhi.sweep: over." .. axis)
    count = count * #values
  end
  self.axes = text.sorted_keys(self.over)
  self.count = math.tointeger(check.number(count, "qhi.sweep: the number of tasks", 1, MOST_TASKS))
  return self
end

---@param index integer from 1
---@return table<string, qhi.Scalar> point
---@return integer repeat from 1
function Tasks:at(index)
  local point, rest = {}, (index - 1) // self.repeats
  for k = #self.axes, 1, -1 do
    local values = self.over[self.axes[k]]
    point[self.axes[k]], rest = values[rest % #values + 1], rest // #values
  end
  return point, (index - 1) % self.repeats + 1
end

---@param point table<string, qhi.Scalar>
---@return string
function Tasks:describe(point)
  local parts = {}
  for _, axis in ipairs(self.axes) do
    local value = point[axis]
    parts[#parts + 1] = value ~= nil
      and axis .. " = " .. (type(value) == "string" and ("%q"):format(value) or text.scalar(value)) or nil
  end
  return table.concat(parts, ", ")
end

---It depends on nothing but the sweep's seed, the point and the repeat.
---@param point table<string, qhi.Scalar>
---@param repetition integer
---@return integer
function Tasks:seed_of(point, repetition)
  return tasks.hash(("%d; %s; %d"):format(self.seed, self:describe(point), repetition))
end

---@param script string
---@return string
function Tasks:fingerprint(script)
  local parts = { script, self.seed, self.repeats }
  for _, axis in ipairs(self.axes) do
    for _, value in ipairs(self.over[axis]) do
      parts[#parts + 1] = self:describe { [axis] = value }
    end
  end
  return ("%014x"):format(tasks.hash(table.concat(parts, "\n")))
end

return tasks
