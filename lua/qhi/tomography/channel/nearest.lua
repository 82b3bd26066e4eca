-- The paper's Problem 2: the physical channel nearest to a process matrix.
local core = require "qhi.core"
local forms = require "qhi.tomography.channel.forms"
local lists = require "qhi.base.lists"

local nearest = {}

-- An input that nearly always leaks has too few shots left to be scaled up by more than this.
local LEAST_SURVIVAL = 0.05

---@param process qhi.Matrix
---@param tolerance number
---@param progress qhi.Progress
---@return qhi.Matrix factor F of the completely positive, trace-preserving F F^dagger, the heaviest column first
function nearest.preserving(process, tolerance, progress)
  progress:report(0, "projection")
  local projection <close>, first = core.channel_projection(process, tolerance)
  local residual = first
  while residual > tolerance do
    local digits = math.max(0, math.log(first / residual) / math.log(first / tolerance))
    progress:report(0.2 + 0.8 * math.sqrt(digits), "projection") -- Newton's method doubles the digits in a step
    residual = projection:step()
  end
  return projection:finish()
end

---For a process that loses shots. S = Tr_1 X is the chance that each input survives. The channel of the survivors,
---S^(-1/2) X S^(-1/2), is projected, and the loss is put back.
---@param process qhi.Matrix
---@param tolerance number
---@param progress qhi.Progress
---@return qhi.Matrix factor
function nearest.leaking(process, tolerance, progress)
  local d = forms.dimension(process)
  local survivals, inputs = core.eigh(core.partial_trace(process, 1, d))
  local function on_input(scale_of)
    return core.identity(d):kron(core.compose(inputs, lists.map(survivals, scale_of)))
  end
  local up = on_input(function(survival) return math.max(survival, LEAST_SURVIVAL) ^ -0.5 end)
  local down = on_input(function(survival) return math.sqrt(math.max(0, math.min(1, survival))) end)
  local columns, sizes = core.svd(down * nearest.preserving(up * process * up, tolerance, progress))
  return columns * core.compose(core.identity(#sizes), sizes)
end

---@param factor qhi.Matrix
---@param d integer
---@return qhi.Matrix[] kraus
---@return number[] weights
function nearest.kraus(factor, d)
  local kraus, weights = {}, {}
  for k = 1, select(2, factor:size()) do
    local column = factor:column(k)
    local weight, large = column:norm() ^ 2 / d, 0
    local re, im
    repeat -- the phase is free: make the first large entry positive
      large = large + 1
      re, im = column:get(large)
    until (re * re + im * im) * d >= 0.3 * weight
    if weight > 1e-12 then
      weights[#weights + 1] = weight
      kraus[#weights] = column:unvec():transpose() * { re, -im } / math.sqrt(re * re + im * im)
    end
  end
  return kraus, weights
end

return nearest
