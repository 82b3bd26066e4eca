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
---@param lags integer
---@param stride integer only one row in this many is compared with those before it
---@return number[] correlations at each distance: 1 less the mean square of the differences over twice the values'
---@return integer[] pairs
local function correlations(values, chain, lags, stride)
  local products, squares, counts = {}, {}, {}
  for lag = 1, lags do
    products[lag], squares[lag], counts[lag] = 0, 1e-300, 0
  end
  for k = 1, #values, stride do
    local a, other, lag = values[k], chain[k], 1
    while other and lag <= lags do
      local b = values[other]
      products[lag], squares[lag] = products[lag] + 2 * a * b, squares[lag] + a * a + b * b
      counts[lag], other, lag = counts[lag] + 1, chain[other], lag + 1
    end
  end
  return lists.map(products, function(product, lag) return product / squares[lag] end), counts
end

---Fisher's transformation, in which a correlation is nearly Gaussian.
---@param value number
---@return number
local function atanh(value)
  value = math.max(-1 + 1e-12, math.min(1 - 1e-12, value))
  return math.log((1 + value) / (1 - value)) / 2
end

---@class qhi.SerialTest
---@field sigmas number
---@field white number the share of the residuals' variance that is noise

---Distances up to this are compared, in at most this many rows, and only while most rows have a neighbour that far.
local MOST_LAGS, MOST_COMPARED, LEAST_SHARE = 12, 2000, 0.7

---Of the correlation at each distance, beyond what noise would give.
---@param residuals number[]
---@param curve number[]
---@param taken number
---@param chain qhi.Chain
---@param lags integer
---@return number[] sigmas
---@return number white
local function sigmas_by_lag(residuals, curve, taken, chain, lags)
  local rows, free, white = #residuals, math.max(1, #residuals - taken), 1
  local stride = lags > 1 and rows // MOST_COMPARED | 1 or 1
  local found, counts = correlations(residuals, chain, lags, stride)
  local smoothness = correlations(curve, chain, lags, rows // MOST_COMPARED | 1)
  return lists.map(counts, function(count, lag)
    if count < FEWEST_PAIRS or count < LEAST_SHARE * counts[1] then
      return nil
    end
    -- The fit has taken a constant out of the noise, and otherwise shapes that are as smooth as its own curve.
    local expected = -(1 + (taken - 1) * smoothness[lag]) / math.max(free, 2 * taken)
    white = math.min(white, 1 - math.abs(found[lag]))
    return (atanh(found[lag]) - atanh(expected)) * math.sqrt(count * free / rows)
  end), white
end

---The variance of the sum over L distances in N rows is taken as 2 L (1 + TAIL L / N), as simulated noise gives it.
local TAIL = 3

---The first test is of next neighbours, and finds any smooth miss. A fringe that is missing may be too fast for that,
---but shows at many distances, whose squares the second test adds up (Box and Pierce 1970). In a short scan those rise
---and fall together, so their sum has a longer tail than chi-square.
---@param residuals number[]
---@param curve number[] the model's values, less their mean
---@param taken number degrees of freedom
---@param chains qhi.Chain[]
---@return qhi.SerialTest
function neighbours.test(residuals, curve, taken, chains)
  local strongest = { sigmas = chains[1] and -math.huge or 0, white = 1 }
  local function consider(sigmas, white)
    sigmas = sigmas - (fit_test.threshold(2 * #chains) - fit_test.POOR)
    strongest = sigmas > strongest.sigmas and { sigmas = sigmas, white = white } or strongest
  end
  for _, chain in ipairs(chains) do
    local nearest, white = sigmas_by_lag(residuals, curve, taken, chain, 1)
    consider(nearest[1] or 0, white)
    local all, least_white = sigmas_by_lag(residuals, curve, taken, chain, MOST_LAGS)
    if all[2] then
      local squares = lists.sum(all, function(sigmas) return sigmas ^ 2 end)
      consider(fit_test.gaussian_sigmas(squares, #all, 2 * #all * (1 + TAIL * #all / #residuals)), least_white)
    end
  end
  return strongest
end

return neighbours
