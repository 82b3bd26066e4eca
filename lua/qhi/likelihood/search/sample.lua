-- A search of very many rows looks first at a sample of them, which shows the same maxima at a small part of the cost.
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local sample = {}

---A data set of more rows than the first is cut to about the second.
local MOST_WHOLE, SAMPLED = 16000, 8000

---Its multiples by the squares have no period, so the sample follows no line of a grid and makes no alias.
local GOLDEN = (math.sqrt(5) - 1) / 2

---A maximum of the sample is worth all the rows if its loss is within this of the least, plus this share of that.
local MARGIN, SHARE = 50, 0.05

---@param set qhi.DataSet
---@return qhi.WithColumns source
---@return qhi.CompiledRows compiled
local function some_rows(set)
  local source, compiled = set.source --[[@as qhi.WithColumns]], set.compiled --[[@as qhi.CompiledRows]]
  local share = #source > MOST_WHOLE and SAMPLED / #source or 1
  local function taken(list)
    return lists.filter(list, function(_, k) return k * k * GOLDEN % 1 < share end)
  end
  return setmetatable(lists.merged(source, { rows = taken(source.rows) }), getmetatable(source)),
    lists.merged(compiled, { sequences = taken(compiled.sequences), reaches = taken(compiled.reaches) })
end

---@param problem qhi.Problem of protocols
---@return qhi.Problem? sampled with the same parameters, for the caller to close; nil if no data set is large
function sample.of(problem)
  if not lists.find(problem.sets, function(set) return #set.source > MOST_WHOLE end) then
    return nil
  end
  local sources, sets = {}, {}
  for k, set in ipairs(problem.sets) do
    sources[k], sets[k] = some_rows(set)
  end
  local compiled = lists.merged(problem.request.compiled, { sets = sets })
  return problems.new(sources, lists.merged(problem.request, { compiled = compiled }), problem)
end

---@param points qhi.Point[] maxima of a sample, by rising loss
---@return qhi.Point[]
function sample.leading(points)
  return lists.filter(points, function(point) return point.loss <= (1 + SHARE) * points[1].loss + MARGIN end)
end

return sample
