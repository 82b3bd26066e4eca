-- The information at the best maximum, and what counts as unknown when it is inverted.
local errors = require "qhi.likelihood.verdict.errors"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local refuse_if_free = require "qhi.likelihood.verdict.undetermined"

local inquiries = {}

---An effect that joins at two sigmas adds, on average, this part of the variance that always fitting it would.
local TESTED_SHARE = 0.26
inquiries.TESTED_SHARE = TESTED_SHARE

---@class qhi.Inquiry
---@field problem qhi.Problem
---@field point qhi.Maximum
---@field fitted qhi.Parameter[] the noise and the active effects
---@field active qhi.Parameter[] those effects
---@field alternatives qhi.Parameter[]? of those, any that may be 0 if another takes its place
---@field unknown qhi.Parameter[] what is fitted, and the effects that the errors of the terms allow for
---@field alike qhi.Parameter[] for the effects' own errors: one that is fitted may stand in for one that is not
---@field widened number by the misfit
---@field information qhi.Information? these three where it was needed and within its limits
---@field inverse qhi.Inverse? with the covariance of the terms
---@field widenings number[]? of each term

---@generic T: number|qhi.Matrix
---@param narrow T a variance with only the fitted effects unknown
---@param wide T with those too that were tested and not seen
---@return T
function inquiries.with_unseen(narrow, wide)
  return wide * TESTED_SHARE + narrow * (1 - TESTED_SHARE)
end

---@param inquiry qhi.Inquiry
local function allow_for_unseen(inquiry)
  local inverse, information = inquiry.inverse --[[@as qhi.Inverse]], inquiry.information --[[@as qhi.Information]]
  if #inquiry.unknown == #inquiry.fitted or inquiry.problem.unknowns == 0 then
    return
  end
  local narrow = information:inverse(inquiry.fitted, "terms")
  inverse.covariance = inquiries.with_unseen(narrow.covariance, inverse.covariance)
  for k = 1, inquiry.problem.unknowns do
    inverse.sigmas[k] = math.sqrt(inquiries.with_unseen(narrow.sigmas[k] ^ 2, inverse.sigmas[k] ^ 2))
  end
end

---A poor fit's errors grow by the root of its deviance a degree of freedom, or by what the sandwich estimate shows, if
---that is at hand and is more.
---@param inquiry qhi.Inquiry
---@param has_jacobian boolean
---@return number[]
local function widenings_of(inquiry, has_jacobian)
  local information, widenings = inquiry.information --[[@as qhi.Information]], {}
  local variances = inquiry.widened > 1 and has_jacobian and information.point == inquiry.point
    and information:scatter(inquiry.unknown)
  for k = 1, inquiry.problem.unknowns do
    widenings[k] = math.max(inquiry.widened, variances and math.sqrt(variances[k]) / inquiry.inverse.sigmas[k] or 1)
  end
  return widenings
end

---The truth lies anywhere between two explanations, which adds a third of the square of their difference.
---@param inquiry qhi.Inquiry
---@param shifts number[][]
local function allow_for_shifts(inquiry, shifts)
  for k, widening in ipairs(inquiry.widenings) do
    local squares = lists.sum(shifts, function(shift) return shift[k] ^ 2 end)
    if squares > 0 then
      inquiry.widenings[k] = math.sqrt(widening ^ 2 + squares / 3 / inquiry.inverse.sigmas[k] ^ 2)
    end
  end
end

---Noise in terms that may be 0 can seem to determine another. One is free if, with those at 0, it has no information
---even where it is not 0 itself.
---@param inquiry qhi.Inquiry
---@param found qhi.Maxima
---@param progress qhi.Progress
local function refuse_if_fixed_by_noise(inquiry, found, progress)
  local problem = inquiry.problem
  local seen = errors.seen_terms(problem, inquiry.point, inquiry.inverse.sigmas)
  local function information_with(terms)
    local point = problem:with_terms(inquiry.point, lists.merged(seen, terms))
    return informations.at(problem, point, inquiry.information.listed, progress)
  end
  if #lists.filter(seen, function(value) return value == 0 end) < 2 or problem:size(seen) == 0 then
    return
  end
  local bare = information_with {}
  local inverse = bare:inverse(inquiry.unknown)
  for _, k in ipairs(errors.free_terms(problem, inverse)) do
    local alone = information_with { [k] = seen[k] + 1 / problem.setup.longest }
    local held = lists.map(seen, function(_, other) return other ~= k end)
    if alone:inverse({}, nil, held).sigmas[k] * problem.setup.longest > 2 * math.pi then
      refuse_if_free(bare, inquiry.unknown, inverse, found)
    end
  end
end

---Fails if the circuits leave a term free.
---@param found qhi.Maxima
---@param needs_information boolean even if no effect does
---@param progress qhi.Progress
---@return qhi.Inquiry
function inquiries.new(found, needs_information, progress)
  local problem, choice, best = found.problem, found.choice --[[@as qhi.Choice]], found.best
  local inquiry = { problem = problem, point = best, fitted = found.free, active = choice.active,
    alternatives = lists.joined({}, table.unpack(choice.alternatives)),
    unknown = found.free, alike = found.free, widened = best.goodness.widened }
  local weighs_effects = problem.has_jacobian and #choice.active + #choice.candidates > 0
  if weighs_effects then
    choice.point = best
    inquiry.information = choice:information()
    inquiry.unknown, inquiry.alike = choice:free(choice:unknown()), choice:free(choice:alike())
  elseif needs_information then
    inquiry.information = informations.at(problem, best, found.free, progress)
  else
    return inquiry
  end
  inquiry.inverse, inquiry.information = errors.unfolded(inquiry.information, inquiry.unknown, progress)
  refuse_if_free(inquiry.information, inquiry.unknown, inquiry.inverse, found)
  if found.is_wide and not problem.setup.is_protocol and problem:is_cheap(inquiry.information.listed) then
    refuse_if_fixed_by_noise(inquiry, found, progress)
  end
  allow_for_unseen(inquiry)
  inquiry.widenings = widenings_of(inquiry, weighs_effects or problem.setup.is_protocol or false)
  allow_for_shifts(inquiry, choice.shifts)
  return inquiry
end

---Widens every error for an answer that may also be off by some shifts. A misfit has widened them already.
---@param inquiry qhi.Inquiry
---@param shifts table<integer, number>[] by the parameters' indices
function inquiries.allow_for(inquiry, shifts)
  if not (inquiry.information and shifts[1]) then
    return
  end
  inquiry.information = inquiry.information:shifted(lists.map(shifts, function(shift)
    local scaled = {}
    for index, moved in pairs(shift) do
      scaled[index] = moved / (inquiry.widenings[index] or inquiry.widened)
    end
    return scaled
  end))
  inquiry.inverse = inquiry.information:inverse(inquiry.unknown, "terms")
  allow_for_unseen(inquiry)
end

---@param inquiry qhi.Inquiry
---@return number by which the error of any term was widened, at most
function inquiries.widest(inquiry)
  local _, least = lists.least(inquiry.widenings or {}, function(widening) return -widening end)
  return least and -least or inquiry.widened
end

return inquiries
