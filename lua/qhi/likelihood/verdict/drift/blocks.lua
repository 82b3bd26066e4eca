-- The repeats of a data set, each as a problem of its own over the same parameters.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local rows = require "qhi.experiment.rows"

---Unless the circuits come this often on average, the parts are different experiments, which a misfit would part too.
local LEAST_OVERLAP = 1.5

---@class qhi.Block
---@field problem qhi.Problem
---@field label string? absent for the other data sets of a joint fit, which only help to fix what is common

---@param counts qhi.Counts
---@return number
local function shots_of(counts)
  if counts.rows then
    return lists.sum(counts.rows, function(row) return row.shots end)
  end
  return lists.sum((select(2, core.counts_times(counts, true))))
end

---A protocol was compiled for the rows of the whole, so a repeat must have just those. A signal cannot have a gap.
---@param whole qhi.WithColumns
---@param part qhi.Counts
---@return qhi.WithColumns?
local function aligned(whole, part)
  local own = rows.of(part, whole.protocol, rows.set_of(whole))
  local listed = lists.map(whole.rows, function(row)
    local found = rows.find(own, row)
    if whole.observation then
      return found and found.reading and found or nil
    end
    return found or lists.merged(row, { shots = 0, counts = {} })
  end)
  return #listed == #whole.rows and setmetatable(lists.merged(whole, { rows = listed }), getmetatable(whole)) or nil
end

---@param source qhi.Counts
---@return qhi.Repeat[] none if the counts have changed since they were read
local function repeats_of(source)
  local circuits = 0
  ---@type qhi.Repeat[]
  local parts = lists.map(source.repeats.read(), function(part)
    local counts = part.counts
    if source.rows then
      counts = aligned(source --[[@as qhi.WithColumns]], counts) --[[@as qhi.Counts]]
    end
    circuits = circuits + #part.counts
    return counts and shots_of(counts) > 0 and { label = part.label, counts = counts } or nil
  end)
  local missed = 1 - lists.sum(parts, function(part) return shots_of(part.counts) end) / shots_of(source)
  local is_whole = math.abs(missed) < 1e-9 or source.observation and missed > 0
  return is_whole and parts[2] and circuits >= LEAST_OVERLAP * #source and parts or {}
end

---@param problem qhi.Problem
---@param set integer whose source has repeats
---@return qhi.Block[] blocks to be closed by the caller
local function blocks_of(problem, set)
  local function only(is_wanted, part)
    return problem:with_data(lists.map(problem.sets, function(one, k) return is_wanted(k) and (part or one.source) end))
  end
  local blocks = lists.map(repeats_of(problem.sets[set].source), function(part)
    if problem.counts then
      return { label = part.label, problem = problem:with_data(part.counts) }
    end
    return { label = part.label, problem = only(function(k) return k == set end, part.counts) }
  end)
  if blocks[1] and problem.sets[2] then
    table.insert(blocks, { problem = only(function(k) return k ~= set end) })
  end
  local shared = lists.map(problem.priors,
    function(prior) return lists.merged(prior, { precision = prior.precision / math.max(1, #blocks) }) end)
  for _, block in ipairs(blocks) do
    block.problem.priors, block.problem.prefers_jacobian = shared, true
  end
  return blocks
end

return blocks_of
