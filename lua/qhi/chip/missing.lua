-- Which terms the model lacks. Each word on a qubit, an edge or a pair of next neighbours gets a score test, and
-- those that stand out are fitted beside the rest.
local chip_model = require "qhi.algebra.chip_model"
local failure = require "qhi.base.failure"
local goodness = require "qhi.chip.goodness"
local graph = require "qhi.algebra.chip_graph"
local lists = require "qhi.base.lists"
local problems = require "qhi.chip.problem"
local search = require "qhi.chip.search"
local words = require "qhi.algebra.chip_words"

local missing = {}

---A score only has to rank, so its slopes are this much coarser than the fit's.
local COARSER = 3

---The score test is the blunter, so a word is tried from this many sigmas below those that would name it.
local BENEFIT = 1

local MOST_TRIED, BATCH = 24, 4096

---@param model qhi.ChipModel
---@return integer[][] places qubits, edges and next neighbours
local function places_of(model)
  local places, seen = lists.joined(graph.places(model.edges, model.qubits, 1), model.edges), {}
  for _, edge in ipairs(model.edges) do
    seen[graph.key(edge[1], edge[2])] = true
  end
  for _, around in ipairs(graph.neighbours(model.edges, model.qubits)) do
    for i, a in ipairs(around) do
      for j = i + 1, #around do
        local key = graph.key(a, around[j])
        places[#places + 1], seen[key] = not seen[key] and { a, around[j] } or nil, true
      end
    end
  end
  return places
end

---Every word there that has no parameter to itself. So a tie or a known term that does not hold is found too.
---@param model qhi.ChipModel
---@return qhi.ChipWord[]
local function candidates_of(model)
  local shared, own, candidates = {}, {}, {}
  for _, word in ipairs(model.words) do
    shared[word.parameter or 0] = shared[word.parameter or 0] ~= nil or not word.parameter
  end
  for _, word in ipairs(model.words) do
    own[words.short(word)] = own[words.short(word)] or not shared[word.parameter or 0]
  end
  local patterns = graph.all_patterns(2)
  for _, place in ipairs(places_of(model)) do
    for _, pattern in ipairs(patterns) do
      local word = #pattern == #place and graph.word_at(pattern, place)
      candidates[#candidates + 1] = word and not own[words.short(word)] and word or nil
    end
  end
  return candidates
end

---@param problem qhi.ChipProblem at the answer
---@param values number[]
---@param candidates qhi.ChipWord[]
---@param progress qhi.Progress
---@return { word: qhi.ChipWord, nsigma: number }[] scores the largest first
local function screen(problem, values, candidates, progress)
  local cut, least_turn = problem:slope_cut(values, problem.times[#problem.times])
  local scores = {}
  for first = 1, #candidates, BATCH do
    progress:report(first / #candidates, "looking for missing terms")
    local batch = table.move(candidates, first, math.min(first + BATCH - 1, #candidates), 1, {})
    for k, sigmas in ipairs(problem.core:screen(batch, COARSER * cut, COARSER * least_turn)) do
      scores[#scores + 1] = math.abs(sigmas) > goodness.POOR and { word = batch[k], nsigma = math.abs(sigmas) } or nil
    end
  end
  return lists.sorted(scores, function(score) return -score.nsigma end)
end

---Of the words of one tied parameter, all but one can be freed.
---@param model qhi.ChipModel
---@param tried table[]
---@return table[]
local function independent(model, tried)
  local left, parameter_of = {}, {}
  for _, word in ipairs(model.words) do
    if word.parameter then
      left[word.parameter], parameter_of[words.short(word)] = (left[word.parameter] or 0) + 1, word.parameter
    end
  end
  return lists.filter(tried, function(score)
    local parameter = parameter_of[words.short(score.word)]
    if parameter then
      left[parameter] = left[parameter] - 1
    end
    return not parameter or left[parameter] > 0
  end)
end

---@class qhi.MissingTerm
---@field name string
---@field nsigma number
---@field value number? with its `error`, if it could be fitted
---@field error number?

---@param counts qhi.Counts
---@param request qhi.ChipRequest
---@param found number[] the values of the model's own parameters
---@param tried table[]
---@return qhi.MissingTerm[]
---@return boolean enough whether the fit is good with them
local function refit(counts, request, found, tried)
  local model = chip_model.extended(request.model, lists.map(tried, function(score) return score.word end))
  local problem <close> = problems.new(counts, lists.merged(request, { model = model, reference = found }))
  local values = search.solve(problem, true, request.progress:part(0.9, 1)).values
  local verdict = problem.core:judge(problem.stiffness)
  local widened = goodness.test(verdict).widened
  return lists.map(tried, function(_, j)
    local k = #request.model.names + j
    local value, sigma = values[k] / problem.unit, widened * math.sqrt(verdict.variances[k]) / problem.unit
    return { name = model.names[k], value = value, error = sigma, nsigma = math.abs(value) / sigma }
  end), widened == 1
end

---Closes the problem, to make room for a wider one.
---@param counts qhi.Counts
---@param request qhi.ChipRequest
---@param problem qhi.ChipProblem at the answer
---@param values number[]
---@return qhi.MissingTerm[] terms the most significant first
---@return boolean? enough whether the fit is known to be good with them
function missing.find(counts, request, problem, values)
  local model = request.model
  local candidates = candidates_of(model)
  local threshold = goodness.threshold(2 * #candidates)
  local tried = lists.filter(screen(problem, values, candidates, request.progress:part(0.8, 0.9)), function(score, rank)
    return rank <= MOST_TRIED and score.nsigma > threshold - BENEFIT
  end)
  tried = independent(model, tried)
  problem.core:close()
  if #tried == 0 then
    return {}
  end
  local found = lists.map(model.names, function(_, k) return values[k] / problem.unit end)
  local terms, outcome = failure.attempt(refit, counts, request, found, tried)
  if not terms and outcome.code == "cancelled" then
    error(outcome)
  end
  terms = terms or lists.map(tried, function(score)
    return { name = words.name(score.word, model.qubits), nsigma = score.nsigma }
  end)
  return lists.sorted(lists.filter(terms, function(term) return term.nsigma > threshold end),
    function(term) return -term.nsigma end), outcome == true
end

return missing
