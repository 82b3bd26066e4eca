-- The local method: every term of a whole chip, from the bits of each qubit and each edge.
local chip_counts = require "qhi.experiment.chip_counts"
local missing = require "qhi.chip.missing"
local problems = require "qhi.chip.problem"
local search = require "qhi.chip.search"
local verdict = require "qhi.chip.verdict"

local chip = {}

---@param data qhi.Counts
---@param request qhi.Request
---@return qhi.Fit
function chip.identify(data, request)
  local counts, progress = chip_counts.from(data), request.progress
  local problem <close> = problems.new(counts, request)
  if not request.reference or counts:times()[1] == 0 then -- else H may really have mirrored the chip
    verdict.require_bit_order(problem)
  end
  local solution = search.solve(problem, request.reference ~= nil, progress:part(0, 0.75))
  progress:report(0.75, "errors")
  local fit = verdict.fit(problem, solution, request.reference ~= nil)
  if solution.converged then
    verdict.add_missing(fit, missing.find(counts, request, problem, solution.values))
  end
  return fit
end

return chip
