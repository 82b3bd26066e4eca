-- One fit of all the repeats, in which a few parameters have a value for each, and the rest are common.
-- By Levenberg and Marquardt's method on the sum of the repeats' informations.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local follow = {}

local VIEW = { floor = problems.FLOOR }

local MOST_STEPS, FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 40, 1e-3, 1e-6, 1e4

---In loss: a step that gains less is the last.
local LEAST_GAIN = 0.05

---Where each repeat stands. A place is one in the information: a term, or one of the `listed` after them.
---@class qhi.Following
---@field blocks qhi.Block[]
---@field listed qhi.Parameter[]
---@field indices integer[] in the table of parameters, by place
---@field moving integer[] the places that each repeat has for itself
---@field points number[][] of each block
---@field informations qhi.CoreInformation[] there
---@field deviance number of the counts among them
---@field loss number?

---@param following qhi.Following
function follow.inform(following)
  following.deviance = 0
  for r, block in ipairs(following.blocks) do
    local x = following.points[r]
    local misfits, information = block.problem.likelihoods:get(following.listed, x):test(x, VIEW)
    following.informations[r] = information
    following.deviance = following.deviance + lists.sum(misfits, function(misfit) return misfit.deviance end)
  end
end

---@param problem qhi.Problem
---@param blocks qhi.Block[]
---@param listed qhi.Parameter[]
---@param point qhi.Point
---@return qhi.Following with nothing moving
function follow.new(problem, blocks, listed, point)
  local following = { blocks = blocks, listed = listed, indices = {}, moving = {}, informations = {},
    points = lists.map(blocks, function() return point.x end) }
  for place = 1, problem.unknowns + #listed do
    following.indices[place] = place <= problem.unknowns and place or listed[place - problem.unknowns].index
  end
  follow.inform(following)
  return following
end

---@param following qhi.Following
---@param points number[][]
---@return number
local function loss_at(following, points)
  return lists.sum(following.blocks,
    function(block, r) return (block.problem.likelihoods:get(following.listed, points[r]):loss(points[r], VIEW)) end)
end

---@param following qhi.Following
---@return integer[][] unknowns of the whole, by block and place
---@return integer count
local function numbered(following)
  local count, unknowns = #following.indices, {}
  for r in ipairs(following.blocks) do
    unknowns[r] = lists.map(following.indices, function(_, place) return place end)
    for _, place in ipairs(r > 1 and following.moving or {}) do
      count = count + 1
      unknowns[r][place] = count
    end
  end
  return unknowns, count
end

---@param following qhi.Following
---@param unknowns integer[][]
---@param count integer
---@return number[] gradient
---@return number[][] information
local function summed(following, unknowns, count)
  local gradient, information = {}, {}
  for k = 1, count do
    gradient[k] = 0
  end
  for k = 1, count do
    information[k] = lists.copy(gradient)
  end
  for r, own in ipairs(unknowns) do
    local slopes, matrix = following.informations[r]:slopes()
    for a, row in ipairs(matrix:totable().re) do
      gradient[own[a]] = gradient[own[a]] + slopes[a]
      for b, entry in ipairs(row) do
        information[own[a]][own[b]] = information[own[a]][own[b]] + entry
      end
    end
  end
  return gradient, information
end

---@param following qhi.Following
---@return fun(damping: number): number[][] points after one step. What is pressed against a bound stays there
local function stepper(following)
  local unknowns, count = numbered(following)
  local gradient, information = summed(following, unknowns, count)
  local parameters, scales = following.blocks[1].problem.parameters, {}
  for r, own in ipairs(unknowns) do
    for place, k in ipairs(own) do
      local parameter, value = parameters[following.indices[place]], following.points[r][following.indices[place]]
      local is_pressed = value == (gradient[k] > 0 and parameter.lower or gradient[k] <= 0 and parameter.upper)
      scales[k] = (is_pressed or information[k][k] < 1e-6) and 0 or information[k][k] ^ -0.5
    end
  end
  local values, vectors = core.eigh(assert(core.matrix(lists.map(information, function(row, a)
    return lists.map(row, function(entry, b) return entry * (scales[a] * scales[b]) end)
  end))))
  local descent = assert(core.matrix(lists.map(gradient, function(slope, k) return -slope * scales[k] end)))
  return function(damping)
    local step = core.compose(vectors, lists.map(values, function(value) return 1 / (value + damping) end)) * descent
    return lists.map(unknowns, function(own, r)
      local x = lists.copy(following.points[r])
      for place, index in ipairs(following.indices) do
        local parameter = parameters[index]
        x[index] = math.max(parameter.lower or -math.huge,
          math.min(parameter.upper or math.huge, x[index] + scales[own[place]] * step:get(own[place])))
      end
      return x
    end)
  end
end

---@param following qhi.Following moves to the maximum
---@param progress qhi.Progress
function follow.fit(following, progress)
  local damping = FIRST_DAMPING
  following.loss = following.loss or loss_at(following, following.points)
  for _ = 1, MOST_STEPS do
    progress:report(0, "comparing the repeats")
    local step, points, gain = stepper(following), following.points, 0
    while gain <= 0 do
      if damping > MOST_DAMPING then
        return
      end
      points = step(damping)
      gain = following.loss - loss_at(following, points)
      damping = gain > 0 and math.max(LEAST_DAMPING, damping / 10) or damping * 10
    end
    following.points, following.loss = points, following.loss - gain
    follow.inform(following)
    if gain < LEAST_GAIN then
      return
    end
  end
end

return follow
