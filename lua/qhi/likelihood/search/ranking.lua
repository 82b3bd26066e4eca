-- Which of the maxima to believe, and which others fit about as well.
local goodness = require "qhi.likelihood.model.goodness"
local lists = require "qhi.base.lists"
local parameters = require "qhi.likelihood.model.parameters"
local signals = require "qhi.likelihood.model.signal"

local ranking = {}

---In loss. The truth lies further below the best maximum than this about as seldom as 3.7 sigmas happen.
local TIE_MARGIN = 7

---What the model lacks is no noise: a wrong maximum can fit this share of it, and so pass the true one.
local MIMICKED_MISFIT = 0.1

---In loss: closer than this, two maxima are equally good, and the choice between them is one of convention.
local EQUAL = 0.01

---Among ties, a Hamiltonian twice as large has to fit better by 0.7 in loss for each of up to this many terms.
local MOST_PENALISED = 6

---Nothing says on which side of the limit a device lies, if it is this near: a half turn, or two fast qubits.
ranking.NEAR_LIMIT = 1.1

---A maximum past the limit of the step must win by this many margins of a tie to be believed.
local MARGINS_FOR_FAST = 5

---In radians of a term. Offsets that are half a period apart differ by pi / 2, and make two maxima of the same terms.
local SAME_PHASE = 1

---Beside those that tie, this many maxima are optimised again once the effects are chosen.
local MOST_LESSER = 3

---@class qhi.Maximum: qhi.Point
---@field loss number
---@field goodness qhi.Goodness
---@field spread number?
---@field lead number? at a single time, by how much its branch wins
---@field mirrors qhi.Maximum? of which it was made as an image

---@param found qhi.Maxima
---@param maximum qhi.Maximum
---@return qhi.Goodness
local function goodness_of(found, maximum)
  maximum.goodness = maximum.goodness or goodness.test(found.problem, maximum, found.free)
  return maximum.goodness
end

---How much worse than this one a maximum may be, and still fit about as well.
---@param found qhi.Maxima
---@param least qhi.Maximum
---@return number
function ranking.margin(found, least)
  if found.problem.exact then
    return 1e-12 * found.problem.total_shots + least.loss
  end
  local test = goodness_of(found, least)
  local tie = signals.allowing_for_noise(found.problem.sets, 2 * TIE_MARGIN) / 2
  return tie * test.widened ^ 2 + MIMICKED_MISFIT * (test.widened ^ 2 - 1) * test.dof / 2
end

---Maxima that are nearer than this are one.
---@param problem qhi.Problem
---@param least qhi.Point
---@return number
function ranking.apart(problem, least)
  local longest = problem.setup.longest
  return math.max(math.min(problem:spacing_noise(least, math.huge), 0.3 / longest), 1e-3 / longest)
end

---The best of each group of points that are one, by rising loss.
---@generic Point: qhi.Point
---@param problem qhi.Problem
---@param points Point[]
---@param margin number above the least loss
---@param apart number? the distance within which they are one
---@param most integer? to keep
---@return Point[]
function ranking.distinct(problem, points, margin, apart, most)
  local sorted, kept = lists.sorted(points, function(point) return point.loss end), {}
  apart = apart or sorted[2] and ranking.apart(problem, sorted[1])
  local compiled = problem.request.compiled
  local offset = parameters.step_index(compiled and #compiled.terms or problem.unknowns, "delay")
  for _, point in ipairs(sorted) do
    local function is_same(one)
      return problem:distance(one.x, point.x) <= apart
        and math.abs(one.x[offset] - point.x[offset]) * problem:size(point.x) < SAME_PHASE
    end
    if #kept == most or point.loss > sorted[1].loss + margin then
      break
    elseif not lists.find(kept, is_same) then
      kept[#kept + 1] = point
    end
  end
  return kept
end

---The maxima that effects could raise above the best: one of each family of mirror images, but for the best's own.
---@param found qhi.Maxima
---@param gain number in loss, that the effects brought to the best
---@return qhi.Maximum[]
function ranking.within_reach(found, gain)
  local best, margin = found.best, ranking.margin(found, found.best)
  local taken = { [best.mirrors or best] = true }
  local function is_new(maximum)
    local was_taken = taken[maximum.mirrors or maximum]
    taken[maximum.mirrors or maximum] = true
    return not was_taken
  end
  local ties = lists.filter(found.others, is_new)
  local lesser = lists.filter(ranking.distinct(found.problem, found.all, margin + 2 * math.max(gain, 0)),
    function(maximum) return maximum.loss > best.loss + margin and is_new(maximum) end)
  return lists.joined(ties, table.move(lesser, 1, MOST_LESSER, 1, {}))
end

---@param problem qhi.Problem
---@param maximum qhi.Maximum
---@return number
local function spread_of(problem, maximum)
  maximum.spread = maximum.spread or problem:spread(maximum.x)
  return maximum.spread
end

---@param found qhi.Maxima
---@param maximum qhi.Maximum
---@return boolean
function ranking.has_aliased_effect(found, maximum)
  return lists.find(found.free, function(parameter)
    local is_alias = parameter.role ~= "held" and parameter.effect and parameter.effect.is_alias
    return is_alias and is_alias(maximum.x[parameter.index], spread_of(found.problem, maximum))
  end) ~= nil
end

---Frequencies well past what the step resolves always fit as well as some below, so they are no rivals. A protocol's
---ranges say instead what may be. Of those that are left, the same goes for an offset of half a period or more.
---@param found qhi.Maxima
---@param ties qhi.Maximum[]
---@param kept qhi.Maximum? the one that a reference chose
---@return qhi.Maximum[]
local function without_aliases(found, ties, kept)
  local problem = found.problem
  if not problem.setup.is_protocol then
    local slowest = kept or lists.least(ties, function(tie) return spread_of(problem, tie) end) --[[@as qhi.Maximum]]
    local doubt = 5 * problem:spacing_noise(slowest, math.huge) * goodness_of(found, ties[1]).widened + 1e-7
    local limit = math.max(problem.setup.fastest, spread_of(problem, slowest))
    limit = (problem.setup.step and ranking.NEAR_LIMIT or 1) * limit + doubt
    ties = lists.filter(ties, function(tie) return spread_of(problem, tie) <= limit end)
  end
  local modest =
    lists.filter(ties, function(tie) return tie == kept or not ranking.has_aliased_effect(found, tie) end)
  return modest[1] and modest or ties
end

---Whether the largest term in which they differ is larger in the first.
---@param problem qhi.Problem
---@param a qhi.Maximum
---@param b qhi.Maximum
---@return boolean
local function leads_with_plus(problem, a, b)
  local apart, lead, its_size = ranking.apart(problem, a), nil, 0
  for k = 1, problem.unknowns do
    local size = math.max(math.abs(a.x[k]), math.abs(b.x[k]))
    if math.abs(a.x[k] - b.x[k]) > apart / problem.unknowns and size > its_size * (1 + 1e-3) then
      lead, its_size = k, size
    end
  end
  return lead ~= nil and a.x[lead] > b.x[lead]
end

---Noise in a trace that hardly moves is fitted by some fast, faint wiggle, so the smaller H is preferred. A beat's
---centre and its width can change places, and then the narrower is preferred.
---@param found qhi.Maxima
---@param ties qhi.Maximum[]
---@return qhi.Maximum
local function likeliest(found, ties)
  local problem = found.problem
  local unit = problem.exact and math.huge or goodness_of(found, ties[1]).widened ^ 2
  local function score(tie)
    local widths = lists.sum(found.free, function(one) return one.kind == "mixture" and tie.x[one.index] ^ 0.5 or 0 end)
    local size = problem:size(tie.x) + 2 * widths + 1 / problem.setup.longest
    return tie.loss / unit + math.min(problem.unknowns, MOST_PENALISED) * math.log(size)
  end
  local best, least = lists.least(ties, score)
  ---@cast best qhi.Maximum
  for _, tie in ipairs(ties) do
    best = score(tie) <= least + EQUAL and leads_with_plus(problem, tie, best) and tie or best
  end
  return best
end

---At even steps only the phase at the start tells a fast alias from the slow truth, and an effect that is not yet
---fitted can tip that. So the best maximum below the limit is believed unless it loses by several margins.
---@param found qhi.Maxima
---@param ties qhi.Maximum[]
---@return qhi.Maximum? slower than all of them, if they are past the limit
local function slow_challenger(found, ties)
  local problem, least = found.problem, ties[1]
  local limit = ranking.NEAR_LIMIT * problem.setup.fastest
  local function is_slow(maximum) return spread_of(problem, maximum) <= limit end
  if found.reference or not problem.setup.step or problem.setup.is_protocol or lists.find(ties, is_slow) then
    return nil
  end
  local most = least.loss + MARGINS_FOR_FAST * ranking.margin(found, least)
  local near = lists.filter(found.all, function(maximum) return maximum.loss <= most and is_slow(maximum) end)
  return (lists.least(near, function(maximum) return maximum.loss end))
end

---@param found qhi.Maxima
---@return qhi.Maximum best
---@return qhi.Maximum[] others that fit about as well
function ranking.choose(found)
  local problem, reference = found.problem, found.reference
  local least = lists.least(found.all, function(maximum) return maximum.loss end) --[[@as qhi.Maximum]]
  local ties = ranking.distinct(problem, found.all, ranking.margin(found, least))
  local best, slow = ties[1], slow_challenger(found, ties)
  if slow then
    best = slow
  elseif #ties > 1 then
    local function from_reference(tie) return problem:distance(tie.x, reference --[[@as number[] ]]) end
    local nearest, distance = lists.least(reference and ties or {}, from_reference)
    ties = without_aliases(found, ties, nearest)
    best = likeliest(found,
      lists.filter(ties, function(tie) return not nearest or from_reference(tie) <= distance * (1 + 1e-12) end))
  end
  goodness_of(found, best)
  return best, lists.without(ties, { best })
end

return ranking
