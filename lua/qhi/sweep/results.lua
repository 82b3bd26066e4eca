-- The table of a sweep, and its means, slopes and plots.
local check = require "qhi.base.check"
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local plot = require "qhi.sweep.plot"
local text = require "qhi.base.text"

local results = {}

---@class qhi.Results
---@field axes string[]
---@field fields string[] that some task returned
---@field rows table<string, qhi.Scalar>[] each with its axes, `repeat` and fields
---@field failures { point: table<string, qhi.Scalar>, repeat: integer, message: string }[]
---@field pending integer tasks that other ranks have yet to finish
---@field warnings { code: string, message: string }[]
---@field private tasks qhi.Tasks
local Results = { __name = "qhi.results" }

---@param outcomes table<integer, qhi.TaskResult>
---@return { code: string, message: string }? warning
local function mixed_versions(outcomes)
  local rows = {}
  for _, outcome in pairs(outcomes) do
    if outcome.fields and outcome.version then
      rows[outcome.version] = (rows[outcome.version] or 0) + 1
    end
  end
  local shares = lists.map(text.sorted_keys(rows), function(version)
    return ("%s from qhi %s"):format(text.counted(rows[version], "row"), version)
  end)
  if #shares > 1 then
    return { code = "mixed_versions", message = ("the table has %s. Fits and their errors may differ between "
      .. "versions: to compare the rows, run the sweep in a new folder"):format(table.concat(shares, " and ")) }
  end
end

---@param all qhi.Tasks
---@param outcomes table<integer, qhi.TaskResult>
---@return qhi.Results
function results.new(all, outcomes)
  local self = setmetatable({ tasks = all, axes = all.axes, rows = {}, failures = {}, pending = 0 }, Results)
  local fields = {}
  for index = 1, all.count do
    local row, repetition = all:at(index)
    local outcome = outcomes[index] or {}
    for name, value in pairs(outcome.fields or {}) do
      row[name], fields[name] = value, true
    end
    row["repeat"], self.rows[index], self.pending = repetition, row, self.pending + (outcomes[index] and 0 or 1)
    if outcome.failure then
      local point = all:at(index)
      table.insert(self.failures, { point = point, ["repeat"] = repetition,
        message = ("%s (repeat %d): %s"):format(all:describe(point), repetition, outcome.failure) })
    end
  end
  self.fields, self.warnings = text.sorted_keys(fields), { mixed_versions(outcomes) }
  return self
end

---@alias qhi.Mean { point: table<string, qhi.Scalar>, mean: number, error: number?, count: integer }

---Over the repeats of each point that gave a finite number or a boolean. The error needs two of them.
---@param field string
---@return qhi.Mean[]
function Results:means(field)
  local all, means = check.is(self, "results:means", "qhi.results").tasks, {}
  check.one_of(field, "results:means: field", self.fields)
  for first = 1, all.count, all.repeats do
    local count, mean, squares = 0, 0, 0
    for index = first, first + all.repeats - 1 do
      local value = self.rows[index][field]
      value = value == true and 1 or value == false and 0 or value
      if type(value) == "number" and value - value == 0 then
        count = count + 1
        squares, mean = squares + (value - mean) ^ 2 * (count - 1) / count, mean + (value - mean) / count
      end
    end
    local spread = count > 1 and math.sqrt(squares / (count - 1) / count) or nil
    means[#means + 1] = count > 0 and { point = all:at(first), mean = mean, error = spread, count = count } or nil
  end
  return means
end

---One curve for each setting of the other axes.
---@param self qhi.Results
---@param axis string
---@param field string
---@param name string
---@return table[]
local function curves_of(self, axis, field, name)
  local curves, by_title = {}, {}
  check.one_of(axis, name .. ": axis", check.is(self, name, "qhi.results").axes)
  for _, mean in ipairs(Results.means(self, field)) do
    mean.x, mean.point[axis] = check.number(mean.point[axis], name .. ": " .. axis), nil
    local title = self.tasks:describe(mean.point)
    if not by_title[title] then
      by_title[title] = { title = title, point = mean.point, points = {} }
      curves[#curves + 1] = by_title[title]
    end
    table.insert(by_title[title].points, mean)
  end
  for _, curve in ipairs(curves) do
    table.sort(curve.points, function(a, b) return a.x < b.x end)
  end
  return curves
end

---@param points { x: number, mean: number, error: number? }[]
---@return number? slope
---@return number? error the larger of what the scatter about the line and the points' own errors give
local function log_log_line(points)
  local n, centre_x, centre_y = #points, 0, 0
  for _, point in ipairs(points) do
    if n < 2 or point.x <= 0 or point.mean <= 0 then
      return nil
    end
    centre_x, centre_y = centre_x + math.log(point.x) / n, centre_y + math.log(point.mean) / n
  end
  local xx, xy, yy, carried = 0, 0, 0, 0
  for _, point in ipairs(points) do
    local x, y = math.log(point.x) - centre_x, math.log(point.mean) - centre_y
    xx, xy, yy, carried = xx + x * x, xy + x * y, yy + y * y, carried + (x * (point.error or 0) / point.mean) ^ 2
  end
  local scattered = n > 2 and math.max(0, yy - xy * xy / xx) / (n - 2) / xx or 0
  return xy / xx, (n > 2 or points[1].error) and math.sqrt(math.max(scattered, carried / xx ^ 2)) or nil
end

---The slope of log mean against log axis, for each setting of the other axes where all are positive.
---@param axis string
---@param field string
---@return { point: table<string, qhi.Scalar>, slope: number, error: number? }[]
function Results:slopes(axis, field)
  local slopes = {}
  for _, curve in ipairs(curves_of(self, axis, field, "results:slopes")) do
    local slope, spread = log_log_line(curve.points)
    slopes[#slopes + 1] = slope and { point = curve.point, slope = slope, error = spread }
  end
  return slopes
end

---@param curves qhi.Curve[]
---@param key "x"|"mean"
---@return boolean whether the values are positive and span a factor of ten
local function suits_log(curves, key)
  local least, most = math.huge, 0
  for _, curve in ipairs(curves) do
    for _, point in ipairs(curve.points) do
      least, most = math.min(least, point[key]), math.max(most, point[key])
    end
  end
  return least > 0 and most >= 10 * least
end

---@class qhi.PlotOptions
---@field x string an axis
---@field y string|string[] fields
---@field title string?
---@field x_label string?
---@field y_label string?
---@field log_x boolean? by default, where the values span a factor of ten
---@field log_y boolean?

---@param path string
---@param options qhi.PlotOptions
---@return true
function Results:plot(path, options)
  local name, curves = "results:plot", {}
  check.options(check.is(options, name .. ": options", "table"), name,
    { "x", "y", "title", "x_label", "y_label", "log_x", "log_y" })
  local fields = type(options.y) == "table" and check.list(options.y, name .. ": y") or { options.y or false }
  for _, field in ipairs(fields) do
    for _, curve in ipairs(curves_of(self, options.x, field, name)) do
      curve.title = curve.title == "" and field or #fields > 1 and field .. ", " .. curve.title or curve.title
      curves[#curves + 1] = curve
    end
  end
  if #curves == 0 then
    failure.raise("bad_data", "there are no numbers to plot")
  end
  local function label(key, default)
    return check.optional(options[key], name .. ": " .. key, "string") or default
  end
  return plot.draw(check.is(path, name .. ": path", "string"), curves, {
    title = label("title", ""), x_label = label("x_label", options.x),
    y_label = label("y_label", table.concat(fields, ", ")),
    log_x = options.log_x or options.log_x == nil and suits_log(curves, "x"),
    log_y = options.log_y or options.log_y == nil and suits_log(curves, "mean"),
  })
end

Results.__index = failure.publish(Results)

---@param self qhi.Results
---@return string[] axes that hold several numbers
function results.numeric_axes(self)
  local axes = {}
  for _, axis in ipairs(self.axes) do
    local numeric = #self.tasks.over[axis] > 1
    for _, value in ipairs(self.tasks.over[axis]) do
      numeric = numeric and type(value) == "number"
    end
    axes[#axes + 1] = numeric and axis or nil
  end
  return axes
end

---@param self qhi.Results
---@return { field: string, against: string, where: string, slope: number, error: number? }[]
function results.all_slopes(self)
  local rows = {}
  for _, axis in ipairs(results.numeric_axes(self)) do
    for _, field in ipairs(self.fields) do
      for _, row in ipairs(self:slopes(axis, field)) do
        row.field, row.against, row.where, rows[#rows + 1] = field, axis, self.tasks:describe(row.point), row
      end
    end
  end
  return rows
end

---@param self qhi.Results
---@return qhi.SweepTables
function results.tables(self)
  local columns, rows, by_point = lists.joined(self.axes), {}, {}
  for _, field in ipairs(self.fields) do
    local means = self:means(field)
    columns = lists.joined(columns, #means > 0 and { field, field .. "_error" } or {})
    for _, mean in ipairs(means) do
      local key = self.tasks:describe(mean.point)
      rows[#rows + 1], by_point[key] = not by_point[key] and mean.point or nil, by_point[key] or mean.point
      by_point[key][field], by_point[key][field .. "_error"] = mean.mean, mean.error
    end
  end
  return {
    ["means.csv"] = csv.write(columns, rows),
    ["slopes.csv"] = csv.write({ "field", "against", "where", "slope", "error" }, results.all_slopes(self)),
    ["results.csv"] = csv.write(lists.joined(self.axes, { "repeat" }, self.fields), self.rows),
  }
end

return results
