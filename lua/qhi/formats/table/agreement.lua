-- Whether the rows that share a circuit agree within shot noise. src/formats/table_agreement.h has the test.
local core = require "qhi.core"
local fit_test = require "qhi.likelihood.model.fit_test"

local agreement = {}

---In sigma: groups that do agree are taken not to in about one file of 4,000.
local DISAGREES = 3.5

---With fewer shots in a group than this, even a whole Rabi fringe could pass for noise.
local FEWEST_SHOTS = 5

---@class qhi.Agreement
---@field verdict "agree"|"differ"|"unknown"
---@field sigmas number by which the groups differ, in the test where they differ most
---@field has_no_counts boolean? so that there is no shot noise to judge by
---@field scatter number in that test, as a multiple of shot noise
---@field has_strays boolean some labels, but not all, never stand beside two outcomes of a circuit
---@field share number of the shots, which lie in circuits that have several groups

---@param source string|qhi.Bytes
---@param layout qhi.Layout
---@param grouping qhi.Grouping
---@return qhi.Agreement
function agreement.test(source, layout, grouping)
  local found = core.table_agreement(source, layout, grouping)
  local result = { verdict = "agree", sigmas = 0, scatter = 1, share = found.compared_shots / math.max(1, found.shots) }
  result.has_strays = found.lone_labels > 0 and found.lone_labels < found.labels
  for _, test in ipairs(found.tests) do
    -- Where no outcome comes twice the statistic is fixed, and its variance is rounding.
    if test.variance > 1e-6 * test.mean then
      local sigmas = fit_test.gaussian_sigmas(math.max(0, test.value), test.mean, test.variance)
      if sigmas > result.sigmas then
        result.sigmas, result.scatter = sigmas, math.sqrt(test.value / test.mean)
      end
    end
  end
  if result.sigmas > math.sqrt(DISAGREES ^ 2 + 2 * math.log(#found.tests)) then
    result.verdict = "differ"
  elseif found.compared_shots < FEWEST_SHOTS * found.compared_groups then
    result.verdict = "unknown"
  end
  return result
end

return agreement
