-- Starts from all over a protocol's ranges.
local beam = require "qhi.likelihood.search.beam"

---@param found qhi.Maxima
---@return qhi.Offer
local function ranges(found)
  return function()
    if not (found.problem.setup.is_protocol and found:wants_draws()) then
      return nil
    end
    found.draws = found.draws + 1
    return beam(found, found.draws)
  end
end

return ranges
