-- Which terms a scan's model lacks. Each word that was left out gets a score test, beside the effects and in place of
-- each that was seen, and what passes is fitted. In a protocol such a word acts in every evolution.
local fit_test = require "qhi.likelihood.model.fit_test"
local goodness = require "qhi.likelihood.model.goodness"
local identifiability = require "qhi.likelihood.model.identifiability"
local informations = require "qhi.likelihood.model.information"
local lists = require "qhi.base.lists"
local optimise = require "qhi.likelihood.search.optimise"
local problems = require "qhi.likelihood.model.problem"
local told = require "qhi.likelihood.verdict.effects"

---So many words cost a good fit about one more Jacobian. A poor one is worth more.
local MOST_WORDS, MOST_WORDS_IF_POOR, MOST_ADDED = 15, 120, 3

---In deviance. Words within this of each other are about as good.
local TIE = 2

---In deviance, the most by which a word may do worse than the effect that it replaces. At a TIE, a true error of the
---pulses' phase would be taken for a term in over one fit of 50.
local AS_WELL = 0.5

---The refit must gain this share of the sigmas that the score needed.
local CONFIRMED = 0.8

---In radians at the longest time: the most that one step moves a word.
local LONGEST_TURN = 0.5

---@class qhi.Missing fit.missing
---@field terms qhi.MissingTerm[] each with the words that are `alike`, in that they would do as well
---@field in_place_of string[] the effects that are then not needed
---@field answer qhi.Terms the fit's own terms, beside these
---@field errors qhi.Terms
---@field is_enough boolean whether the fit is then good

---@class qhi.Trial the model with some words more
---@field problem qhi.Problem that has all the words
---@field point qhi.Point
---@field free qhi.Parameter[]
---@field unfitted qhi.Parameter[] effects that the errors allow for
---@field inflation number of every variance, by the misfit

---@param problem qhi.Problem
---@return table<integer, string>[] letters by site: on one site, then on two neighbours, then on any two
local function words_of(problem)
  local sites, words = #problem.setup.levels, {}
  for gap = 0, sites - 1 do
    for site = 1, sites - gap do
      for first in ("ZXY"):gmatch "." do
        for second in (gap == 0 and first or "ZXY"):gmatch "." do
          words[#words + 1] = { [site] = first, [site + gap] = second }
        end
      end
    end
  end
  return words
end

---Every word with no parameter to itself, so a tie or a known term that does not hold is found too.
---@param problem qhi.Problem
---@param most integer
---@return qhi.Parameter[]
local function candidates_of(problem, most)
  local has_own, candidates, setup = {}, {}, problem.setup
  for _, sum in ipairs(problem.model and problem.model.words or {}) do
    has_own[sum[1]] = has_own[sum[1]] or #sum == 1
  end
  for _, letters in ipairs(words_of(problem)) do
    local name = ("I"):rep(#setup.levels):gsub("().", letters)
    if not has_own[name] and #candidates < most then
      candidates[#candidates + 1] = { kind = "shift", role = "fitted", value = 0, name = name, letters = letters,
        gain = 1 / setup.clock, lower = -math.huge, upper = math.huge, longest_step = LONGEST_TURN / setup.longest }
    end
  end
  return candidates
end

---What rests at a bound stays there, as in the score test of an effect.
---@param trial qhi.Trial
---@return qhi.Parameter[]
local function yielding(trial)
  local x = trial.point.x
  return lists.filter(trial.problem:movable(lists.joined(trial.free, trial.unfitted)),
    function(one) return x[one.index] > one.lower and x[one.index] < one.upper end)
end

---@param information qhi.Information
---@param inverse qhi.Inverse
---@param parameter qhi.Parameter
---@return number? deviance by which the best value differs from 0; nil if it is undetermined
local function worth(information, inverse, parameter)
  local at = information.place[parameter]
  return not inverse.undetermined[at]
    and ((information.point.x[parameter.index] + inverse.steps[at]) / inverse.sigmas[at]) ^ 2 or nil
end

---@alias qhi.Proposal { word: qhi.Parameter, effect: qhi.Parameter?, gain: number, alike: string[]? }

---The first of those that gain about the most, since simple words come first.
---@param proposals qhi.Proposal[]
---@return qhi.Proposal?
local function best_of(proposals)
  local _, least = lists.least(proposals, function(one) return -one.gain end)
  local tied = lists.filter(proposals, function(one) return one.gain >= -least - TIE end)
  local best = table.remove(tied, 1)
  return best and lists.merged(best, { alike = lists.map(tied, function(one)
    return one.effect == best.effect and one.word.name or nil
  end) })
end

---@param trial qhi.Trial
---@param information qhi.Information
---@param words qhi.Parameter[]
---@param seen qhi.Parameter[] effects that a word may replace
---@return qhi.Proposal[] additions with the deviance that each would gain
---@return qhi.Proposal[] exchanges that would lose next to none
local function screen(trial, information, words, seen)
  local beside, additions, exchanges = yielding(trial), {}, {}
  for _, word in ipairs(words) do
    local inverse = information:inverse(lists.joined(beside, { word }))
    local gain = worth(information, inverse, word)
    additions[#additions + 1] = gain and { word = word, gain = gain / trial.inflation }
    for _, effect in ipairs(seen) do
      local loss = worth(information, inverse, effect)
      local balance = gain and loss and (gain - loss) / trial.inflation
      if not (gain or loss) then -- the two may be one to first order
        local without = information:inverse(lists.joined(lists.without(beside, { effect }), { word }))
        balance = not without.undetermined[information.place[word]] and 0 or nil
      end
      if balance and balance >= -AS_WELL then
        exchanges[#exchanges + 1] = { word = word, effect = effect, gain = balance }
      end
    end
  end
  return additions, exchanges
end

---Up to this dimension a density matrix is small with any word.
local MOST_SMALL_DIMENSION = 4

---Of the most information that a word has. Less is rounding.
local UNSEEN = 1e-16

---A word that breaks a conservation law of the model has no slope at 0, yet it makes the whole density matrix count.
---Such words are found on kets, and left out.
---@param trial qhi.Trial
---@param words qhi.Parameter[]
---@param progress qhi.Progress
---@return qhi.Parameter[]
local function with_slopes(trial, words, progress)
  local problem, no_decay = trial.problem, {}
  for _, one in ipairs(problem.effects) do
    if one.kind == "dissipator" then
      no_decay[one] = 0
    end
  end
  local is_open = lists.find(lists.joined(trial.free, trial.unfitted), function(one) return no_decay[one] end)
  if not (is_open and problem.setup.is_protocol) or problem.setup.dimension <= MOST_SMALL_DIMENSION then
    return words
  end
  local information = informations.at(problem, problems.moved(trial.point, no_decay), words, progress)
  local _, matrix = information.core:slopes()
  local most = 0
  for place = 1, matrix:size() do
    most = math.max(most, (matrix:get(place, place)))
  end
  return lists.filter(words, function(word)
    return matrix:get(information.place[word], information.place[word]) > UNSEEN * most
  end)
end

---@param trial qhi.Trial
---@param proposal qhi.Proposal
---@param progress qhi.Progress
---@return qhi.Trial
local function refitted(trial, proposal, progress)
  local free = lists.joined(lists.without(trial.free, { proposal.effect }), { proposal.word })
  local start = problems.moved(trial.point, proposal.effect and { [proposal.effect] = 0 } or {})
  local point = optimise.refine(trial.problem, start, free, progress)
  local inflation = trial.problem.exact and trial.inflation or goodness.test(trial.problem, point, free).widened ^ 2
  return lists.merged(trial, { point = point, free = free, inflation = inflation })
end

---@param trial qhi.Trial
---@param inquiry qhi.Inquiry
---@return boolean whether it moves one of the terms by more than its errors allow
local function matters(trial, inquiry)
  return lists.find(inquiry.widenings, function(widening, k)
    return math.abs(trial.point.x[k] - inquiry.point.x[k]) > told.SEEN * widening * inquiry.inverse.sigmas[k]
  end) ~= nil
end

---@param trial qhi.Trial
---@param added qhi.Proposal[]
---@param seen qhi.Parameter[]
---@param progress qhi.Progress
---@return qhi.Missing
local function described(trial, added, seen, progress)
  local problem, x, scale = trial.problem, trial.point.x, math.sqrt(trial.inflation)
  local information = informations.at(problem, trial.point, trial.free, progress)
  local inverse, is_named = information:inverse(trial.free), {}
  local found = { answer = problem:to_terms(x), errors = {}, is_enough = problem.exact or trial.inflation == 1 }
  for k, name in ipairs(problem:names()) do
    found.errors[name] = scale * inverse.sigmas[k] * problem:worth(k)
  end
  found.terms = lists.map(added, function(proposal)
    local value, sigma = x[proposal.word.index], scale * inverse.sigmas[information.place[proposal.word]]
    return { name = proposal.word.name, value = value / problem.unit, error = sigma / problem.unit,
      nsigma = math.abs(value) / sigma, alike = proposal.alike }
  end)
  found.in_place_of = lists.map(seen, function(one)
    local at, name = information.place[one], one.effect.name
    local is_gone = not is_named[name] and not (at and math.abs(x[one.index]) > told.SEEN * scale * inverse.sigmas[at])
    is_named[name] = is_named[name] or is_gone
    return is_gone and name or nil
  end)
  return found
end

---@param found qhi.Maxima
---@param inquiry qhi.Inquiry
---@return qhi.Parameter[]
local function affordable_words(found, inquiry)
  local problem, setup = found.problem, found.problem.setup
  if not (problem.is_scan and problem.has_jacobian and setup.qubits and setup.has_durations and inquiry.information)
    or problem:is_dense() or problem.unknowns == 0 and not found:is_poor() then
    return {}
  end
  local words = candidates_of(problem, found:is_poor() and MOST_WORDS_IF_POOR or MOST_WORDS)
  local columns = problem.unknowns + #inquiry.unknown
  local cost = problem:cost(inquiry.unknown, found.best.x) * (1 + #words / (columns + 4))
  return identifiability.affords(found:is_poor() and cost / 10 or cost) and words or {}
end

---@param found qhi.Maxima
---@param inquiry qhi.Inquiry
---@param progress qhi.Progress
---@return qhi.Doubt?
local function find_missing(found, inquiry, progress)
  local words, choice = affordable_words(found, inquiry), found.choice --[[@as qhi.Choice]]
  if not words[1] then
    return nil
  end
  local problem <close> = found.problem:extended(words)
  local start = problems.as_given(found.best, words)
  start.loss = found.best.loss
  local trial = { problem = problem, point = start, free = inquiry.fitted, inflation = choice:inflation(),
    unfitted = lists.without(inquiry.unknown, inquiry.fitted) }
  local seen = lists.filter(yielding(trial), function(one)
    return one.role == "tested" and start.x[one.index] ~= 0 and choice:score(one) >= told.SEEN
  end)
  local added, needed = {}, fit_test.threshold(2 * #words)
  while #added < MOST_ADDED do
    local tested = with_slopes(trial, words, progress)
    local listed = lists.joined(trial.free, trial.unfitted, tested)
    local additions, exchanges =
      screen(trial, informations.at(problem, trial.point, listed, progress), tested, added[1] and {} or seen)
    local proposal = best_of(lists.filter(additions, function(one) return one.gain > needed ^ 2 end))
      or best_of(exchanges)
    if not proposal then
      break
    end
    local better = refitted(trial, proposal, progress)
    local gain = 2 * (trial.point.loss - better.point.loss) / better.inflation
    if gain < (proposal.effect and -AS_WELL or (CONFIRMED * needed) ^ 2)
      or proposal.effect and not matters(better, inquiry) then
      break
    end
    trial, added[#added + 1], words = better, proposal, lists.without(words, { proposal.word })
  end
  if not added[1] then
    return nil
  end
  local shift = lists.map(found.best.x, function(value, index) return trial.point.x[index] - value end)
  return { missing = described(trial, added, seen, progress), shift = shift,
    gain = 2 * (start.loss - trial.point.loss) }
end

return find_missing
