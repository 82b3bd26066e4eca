-- The points of a picture: which of many to draw, and how far each lies from the fit.
local charts = require "qhi.results.report.charts"
local lists = require "qhi.base.lists"

local points = {}

---Of a signal, `shots` is 1 / variance, and `seen` and `expected` are the two values times that.
---@alias qhi.ScanPoint { x: number, y: number?, shots: number, seen: number, expected: number, pooled: integer }

---A point of fewer shots says little, so neighbours are pooled, while that leaves enough points.
local LEAST_SHOTS, LEAST_POOLS = 10, 100

local GOLDEN = 0.6180339887498949

---Measured less fitted, in sigmas.
---@param series { is_signal: boolean? }
---@param point qhi.ScanPoint
---@return number
function points.miss(series, point)
  if series.is_signal then
    return (point.seen - point.expected) / math.sqrt(point.shots)
  end
  return charts.miss(point.seen, point.expected, point.shots)
end

---One from each of so many stretches, at places that fall in step with no oscillation.
---@generic T
---@param list T[]
---@param most integer
---@return T[]
function points.thinned(list, most)
  local kept = {}
  for k = 0, math.min(most, #list) - 1 do
    local from, to = k * #list // math.min(most, #list), (k + 1) * #list // math.min(most, #list)
    kept[k + 1] = list[from + math.floor(k * GOLDEN % 1 * (to - from)) + 1]
  end
  return kept
end

---@param all qhi.ScanPoint[]
---@return qhi.ScanPoint[]
function points.pooled(all)
  local pools, most = {}, #all // LEAST_POOLS
  for _, point in ipairs(all) do
    local last = pools[#pools]
    if last and last.shots < LEAST_SHOTS and last.pooled < most then
      last.x = (last.x * last.shots + point.x * point.shots) / (last.shots + point.shots)
      last.seen, last.expected = last.seen + point.seen, last.expected + point.expected
      last.shots, last.pooled = last.shots + point.shots, last.pooled + 1
    else
      pools[#pools + 1] = point
    end
  end
  return pools
end

---@param series qhi.Series
---@return number variance of what was measured
function points.movement(series)
  local mean = lists.sum(series.points, function(point) return point.seen / point.shots end) / #series.points
  return lists.sum(series.points, function(point) return (point.seen / point.shots - mean) ^ 2 end) / #series.points
end

---@param series qhi.Series
---@return number sigmas by which its chi-squared exceeds that of shot noise
local function misfit(series)
  return lists.sum(series.points, function(at) return points.miss(series, at) ^ 2 - 1 end)
    / math.sqrt(2 * #series.points)
end

---In sigmas of `misfit`, whose tail is long: shot noise hardly ever passes this.
local STRAYING = 6

---A quarter of the places go to those that fit worst, if they stray, and the rest to those that move most.
---@generic T
---@param list T[]
---@param most integer
---@param series_in fun(entry: T): qhi.Series[]
---@return T[] in their old order
function points.most_telling(list, most, series_in)
  local function ranked(score)
    return lists.sorted(lists.map(list, function(entry)
      return { entry = entry, score = -select(2, lists.least(series_in(entry), function(one) return -score(one) end)) }
    end), function(one) return -one.score end)
  end
  local straying = lists.filter(ranked(misfit), function(one, k) return k <= most // 4 and one.score > STRAYING end)
  local chosen, count = {}, 0
  for _, one in ipairs(lists.joined(straying, ranked(points.movement))) do
    if count < most and not chosen[one.entry] then
      chosen[one.entry], count = true, count + 1
    end
  end
  return lists.filter(list, function(entry) return chosen[entry] end)
end

return points
