-- The repeats that were added up to make some counts, kept so that a fit can ask whether they agree.
local core = require "qhi.core"
local lists = require "qhi.base.lists"

local repeats = {}

---Each costs a fit one Jacobian. More are taken in runs of neighbours, which only sharpens the test of a slow drift.
repeats.MOST = 32

---@alias qhi.Repeat { label: string, counts: qhi.Counts }

---@class qhi.Repeats
---@field over string what tells them apart: a column, "file", or "repeat" for the order of the rows
---@field advice string? how to fit them apart
---@field warning string? that the counts carry, if they disagree circuit by circuit
---@field read fun(): qhi.Repeat[] in their order; empty if they cannot be told apart after all

---@generic T
---@param list T[]
---@param most integer
---@return T[][] runs of neighbours, of about one length
function repeats.in_runs(list, most)
  local count, runs = math.min(#list, most, repeats.MOST), {}
  for k = 1, count do
    runs[k] = table.move(list, (k - 1) * #list // count + 1, k * #list // count, 1, {})
  end
  return runs
end

---Gives counts that were made from others the repeats of those.
---@param from qhi.Counts
---@param to qhi.Counts
---@param change fun(part: qhi.Counts): qhi.Counts as was done to the whole
function repeats.carry(from, to, change)
  local given = from.repeats
  core.fields(to).repeats = given and lists.merged(given, { read = function()
    return lists.map(given.read(), function(one) return { label = one.label, counts = change(one.counts) } end)
  end })
end

return repeats
