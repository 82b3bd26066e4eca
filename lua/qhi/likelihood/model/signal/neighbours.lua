-- The fit test where the noise is not known. A wrong model leaves residuals that change smoothly from row to row, so
-- that their differences are smaller than those of noise of the same size (von Neumann 1941; Durbin and Watson 1950).
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"

local neighbours = {}

---For each row, the one before it along some column, if there is one.
---@alias qhi.Chain table<integer, integer>

---Fewer pairs than this show nothing.
local FEWEST_PAIRS = 8

---@param rows qhi.StoredRow[]
---@param value_of fun(row: qhi.StoredRow): number|string
---@return integer[] ranks of each row's value among all, from 1
---@return integer count of the values
local function ranks_of(rows, value_of)
  local rank, ranks = {}, {}
  for _, row in ipairs(rows) do
    rank[value_of(row)] = true
  end
  local values = text.sorted_keys(rank)
  for place, value in ipairs(values) do
    rank[value] = place
  end
  for k, row in ipairs(rows) do
    ranks[k] = rank[value_of(row)]
  end
  return ranks, #values
end

---@param ranks integer[]
---@param count integer
---@return integer[] rows by rising rank
local function in_order(ranks, count)
  local starts, order, start = {}, lists.copy(ranks), 1
  for _, rank in ipairs(ranks) do
    starts[rank] = (starts[rank] or 0) + 1
  end
  for rank = 1, count do
    starts[rank], start = start, start + starts[rank]
  end
  for k, rank in ipairs(ranks) do
    order[starts[rank]], starts[rank] = k, starts[rank] + 1
  end
  return order
end

---@param order integer[]
---@param others integer[][] the ranks in each column that neighbours must share
---@return qhi.Chain?
local function chain_along(order, others)
  local chain, last, pairs_found = {}, {}, 0
  for _, k in ipairs(order) do
    local key = 0
    for _, ranks in ipairs(others) do
      key = key * 1000003 + ranks[k]
    end
    chain[k], last[key], pairs_found = last[key], k, pairs_found + (last[key] and 1 or 0)
  end
  return pairs_found >= math.max(FEWEST_PAIRS, #order / 2) and chain or nil
end

---One for each column along which most rows have a neighbour that is otherwise the same. Where columns move together,
---as a phase may with the time, the rows follow the column with the most values.
---@param source qhi.WithColumns
---@return qhi.Chain[]
function neighbours.chains(source)
  local labels, varying = { (ranks_of(source.rows, function(row) return row.probe .. row.setting end)) }, {}
  for _, name in ipairs(source.column_names) do
    local ranks, count = ranks_of(source.rows, function(row) return row.values[name] end)
    if source.columns[name] == "text" then
      labels[#labels + 1] = ranks
    elseif count > 1 then
      varying[#varying + 1] = { ranks = ranks, count = count }
    end
  end
  local chains = lists.map(varying, function(column)
    local others = lists.map(lists.without(varying, { column }), function(other) return other.ranks end)
    return column.count > 2 and chain_along(in_order(column.ranks, column.count), lists.joined(labels, others)) or nil
  end)
  local longest = not chains[1] and lists.least(varying, function(column) return -column.count end)
  return longest and { chain_along(in_order(longest.ranks, longest.count), labels) } or chains
end

---@param values number[] with the mean 0
---@param chain qhi.Chain
---@param is_second boolean whether to take the neighbour's neighbour
---@return number correlation 1 less the mean square of the differences, over twice that of the values
---@return integer pairs
local function correlation(values, chain, is_second)
  local products, squares, count = 0, 1e-300, 0
  for k = 1, #values do
    local other = chain[k]
    if is_second then
      other = other and chain[other]
    end
    if other then
      local a, b = values[k], values[other]
      products, squares, count = products + 2 * a * b, squares + a * a + b * b, count + 1
    end
  end
  return products / squares, count
end

---Fisher's transformation, in which a correlation is nearly Gaussian.
---@param value number
---@return number
local function atanh(value)
  value = math.max(-1 + 1e-12, math.min(1 - 1e-12, value))
  return math.log((1 + value) / (1 - value)) / 2
end

---@class qhi.SerialTest
---@field sigmas number of the strongest correlation, less what it gains from there being several
---@field white number the share of the residuals' variance that is noise, by that correlation

---A missing fringe that is fast alternates from row to row, and one of four rows shows only in second neighbours. So
---both signs and both distances count.
---@param residuals number[]
---@param curve number[] the model's values, less their mean
---@param taken number degrees of freedom
---@param chains qhi.Chain[]
---@return qhi.SerialTest
function neighbours.test(residuals, curve, taken, chains)
  local strongest, free = { sigmas = 0, white = 1 }, math.max(1, #residuals - taken)
  for _, chain in ipairs(chains) do
    for _, is_second in ipairs { false, true } do
      local found, count = correlation(residuals, chain, is_second)
      -- The fit has taken a constant out of the noise, and otherwise shapes that are as smooth as its own curve.
      local expected = -(1 + (taken - 1) * correlation(curve, chain, is_second)) / math.max(free, 2 * taken)
      local sigmas = math.abs(atanh(found) - atanh(expected)) * math.sqrt(count * free / #residuals)
      if count >= FEWEST_PAIRS and sigmas > strongest.sigmas then
        strongest = { sigmas = sigmas, white = 1 - math.abs(found) }
      end
    end
  end
  if chains[1] then
    strongest.sigmas = strongest.sigmas - (fit_test.threshold(2 * #chains) - fit_test.POOR)
  end
  return strongest
end

return neighbours
