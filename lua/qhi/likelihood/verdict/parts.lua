-- The fit test of each data set of a joint fit, and whether each agrees with the others on what they share.
-- A set's own deviance cannot see a disagreement that is spread over many rows, and a small set takes the blame for a
-- large one. So each also has a score test. In coordinates where the whole information is the identity, the set's has
-- eigenvalues s from 0 to 1, its shares, and its gradient along each has the variance s (1 - s).
local core = require "qhi.core"
local fit_test = require "qhi.likelihood.model.fit_test"
local goodness = require "qhi.likelihood.model.goodness"
local informations = require "qhi.likelihood.model.information"
local joint = require "qhi.likelihood.model.joint"
local lists = require "qhi.base.lists"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

---A direction is shared if the set, and the others, each have at least this part of the information on it.
local LEAST_SHARE = 1e-3

---An eigenvalue of the scaled information below this is a direction that nothing fixes.
local LEAST_INFORMATION = 1e-8

---In deviance: sets whose disagreements are this near are equally to blame, as two that disagree must be.
local AS_LIKELY = 4

---@class qhi.GoodnessPart
---@field name string
---@field deviance number
---@field dof integer
---@field nsigma number
---@field disagreement number with the other sets, in sigmas

---@param information qhi.Matrix
---@return qhi.Matrix? W with W^T information W the identity
local function whitening(information)
  local size, scales = information:size(), {}
  for k = 1, size do
    scales[k] = 1 / math.sqrt(math.max(information:get(k, k), LEAST_INFORMATION))
  end
  local scaling = core.compose(core.identity(size), scales)
  local values, vectors = core.eigh(scaling * information * scaling)
  local columns = lists.map(values, function(value, k)
    return value > LEAST_INFORMATION and vectors:column(k) / math.sqrt(value) or nil
  end)
  return columns[1] and scaling * core.join_columns(columns)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param moving qhi.Parameter[]
---@param progress qhi.Progress
---@return qhi.Matrix gradient
---@return qhi.Matrix information
local function slopes_of(problem, point, moving, progress)
  local gradient, information = informations.at(problem, point, moving, progress).core:slopes()
  return core.matrix(gradient) --[[@as qhi.Matrix]], information
end

---@alias qhi.SetScore { taken: number, deviance: number, dof: integer }

---@param found qhi.Maxima
---@param progress qhi.Progress
---@return qhi.SetScore[] scores with the degrees of freedom that the fit takes from each set
local function scores_of(found, progress)
  local problem, point = found.problem, found.best
  local moving = lists.filter(problem:movable(found.free), function(one) return point.x[one.index] > one.lower end)
  local scores = lists.map(problem.sets, function() return { taken = 0, deviance = 0, dof = 0 } end)
  if problem.unknowns + #moving == 0 then
    return scores
  end
  local left, whole = slopes_of(problem, point, moving, progress)
  local W = whitening(whole)
  for k, score in ipairs(W and scores or {}) do
    ---@cast W qhi.Matrix
    local part <close> = problem:with_data(lists.map(problem.sets, function(set, j) return j == k and set.source end))
    part:take_priors {}
    local gradient, information = slopes_of(part, point, moving, progress)
    local shares, directions = core.eigh(W:dagger() * information * W)
    -- The gradient at the very maximum, which is one Newton step away.
    local along = directions:dagger() * W:dagger() * (gradient - information * W * W:dagger() * left)
    for j, share in ipairs(shares) do
      score.taken = score.taken + share
      if share > LEAST_SHARE and share < 1 - LEAST_SHARE then
        local re, im = along:get(j)
        score.deviance, score.dof = score.deviance + (re ^ 2 + im ^ 2) / (share * (1 - share)), score.dof + 1
      end
    end
  end
  return scores
end

---@param fit qhi.Fit
---@param parts qhi.GoodnessPart[]
---@param scores qhi.SetScore[]
---@param tests qhi.Goodness[]
local function name_culprits(fit, parts, scores, tests)
  local bar = fit_test.threshold(2 * #parts)
  local most = assert(lists.least(parts, function(part) return -part.disagreement end))
  local worst, at = lists.find(parts, function(part)
    return not lists.find(parts, function(other) return other.nsigma > part.nsigma end)
  end)
  local _, first = lists.find(parts, function(part) return part == most end)
  local culprits = most.disagreement <= bar and {} or lists.map(parts, function(part, k)
    local is_tied = part.disagreement > bar and scores[k].deviance > 0.9 * scores[first].deviance - AS_LIKELY
    return is_tied and part.name or nil
  end)
  if culprits[1] then
    warnings.warn(fit, "poor_fit", ("%s by %s sigma on the parameters, effects or readout that they share: fit them "
      .. "apart to see which"):format(culprits[2] and table.concat(culprits, " and ") .. " disagree"
      or culprits[1] .. " disagrees with the other data sets", text.format("%.1f", most.disagreement)))
  end
  local test = tests[at]
  -- One set of several must pass the bar by a sigma more, since the tail of a deviance is longer than a Gaussian's.
  local is_poor = test.widened > 1 and (fit.goodness.widened > 1 or test.nsigma > bar + 1)
  if worst and is_poor and #culprits ~= 1 then
    warnings.warn(fit, "poor_fit", ("%s fits worst, with a misfit of %s sigma"):format(worst.name,
      text.format("%.1f", worst.nsigma)))
  end
end

---@param fit qhi.Fit
---@param found qhi.Maxima
---@param progress qhi.Progress
local function test_parts(fit, found, progress)
  local problem = found.problem
  if #problem.sets < 2 then
    return
  end
  local scores = scores_of(found, progress)
  local tests = goodness.by_set(problem, found.best, found.free, lists.map(scores, function(one) return one.taken end))
  fit.goodness.parts = lists.map(tests, function(test, k)
    local score, whole = scores[k], found.best.goodness
    -- What is left of a misfit once the disagreement is taken out is noise beyond that of the shots.
    local inflation = whole.widened > 1 and math.max(1, (whole.deviance - score.deviance) / math.max(whole.dof, 1)) or 1
    local sigmas = score.dof > 0 and fit_test.gaussian_sigmas(score.deviance / inflation, score.dof, 2 * score.dof) or 0
    return { name = joint.title(problem.sets[k].source --[[@as qhi.WithColumns]], k), deviance = test.deviance,
      dof = test.dof, nsigma = test.nsigma, disagreement = math.max(sigmas, 0) }
  end)
  name_culprits(fit, fit.goodness.parts, scores, tests)
end

return test_parts
