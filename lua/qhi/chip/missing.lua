-- Which terms the model lacks. Each word on a qubit, an edge or a pair of next neighbours gets a score test, and
-- those that stand out are fitted beside the rest.
local failure = require "qhi.base.failure"
local fit_test = require "qhi.likelihood.model.fit_test"
local graph = require "qhi.algebra.chip_graph"
local lists = require "qhi.base.lists"
local problems = require "qhi.chip.problem"
local search = require "qhi.chip.search"
local verdict = require "qhi.chip.verdict"
local words = require "qhi.algebra.chip_words"

local missing = {}

---A score only has to rank, so its slopes are this much coarser than the fit's.
local COARSER = 3

---The score test is the blunter, so a word is tried from this many sigmas below those that would name it.
local BENEFIT = 1

local MOST_TRIED, BATCH = 24, 4096

---@param problem qhi.ChipProblem
---@return integer[][] places qubits, edges and next neighbours
local function places_of(problem)
  local places, seen = lists.joined(graph.places(problem.edges, problem.qubits, 1), problem.edges), {}
  for _, edge in ipairs(problem.edges) do
    seen[graph.key(edge[1], edge[2])] = true
  end
  for _, around in ipairs(graph.neighbours(problem.edges, problem.qubits)) do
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
---@param problem qhi.ChipProblem
---@return qhi.ChipWord[]
local function candidates_of(problem)
  local has_own, candidates, patterns = {}, {}, graph.all_patterns(2)
  for _, sum in ipairs(problem.model.words) do
    has_own[sum[1]] = has_own[sum[1]] or #sum == 1
  end
  for _, place in ipairs(places_of(problem)) do
    for _, pattern in ipairs(patterns) do
      local word = #pattern == #place and graph.word_at(pattern, place)
      if word and not has_own[words.name(word, problem.qubits)] then
        candidates[#candidates + 1] = word
      end
    end
  end
  return candidates
end

---@param problem qhi.ChipProblem at the answer
---@param values number[]
---@param candidates qhi.ChipWord[]
---@param progress qhi.Progress
---@return qhi.MissingTerm[] scores the largest first
local function screen(problem, values, candidates, progress)
  local cut, least_turn = problem:slope_cut(values, problem.times[#problem.times])
  local scores = {}
  for first = 1, #candidates, BATCH do
    progress:report(first / #candidates, "looking for missing terms")
    local batch = table.move(candidates, first, math.min(first + BATCH - 1, #candidates), 1, {})
    for k, sigmas in ipairs(problem.core:screen(batch, COARSER * cut, COARSER * least_turn)) do
      if math.abs(sigmas) > fit_test.POOR then
        scores[#scores + 1] = { name = words.name(batch[k], problem.qubits), nsigma = math.abs(sigmas) }
      end
    end
  end
  return lists.sorted(scores, function(score) return -score.nsigma end)
end

---Of the words of one tied parameter, all but one can be freed.
---@param model qhi.Model
---@param tried qhi.MissingTerm[]
---@return qhi.MissingTerm[]
local function independent(model, tried)
  local left, parameter_of = {}, {}
  for k, sum in ipairs(model.words) do
    left[k] = #sum
    for _, word in ipairs(sum) do
      parameter_of[word] = k
    end
  end
  return lists.filter(tried, function(score)
    local parameter = parameter_of[score.name]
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
---@field alike string[]? words that would do as well

---@param counts qhi.Counts
---@param request qhi.Request
---@param found number[] the values of the model's own parameters
---@param tried qhi.MissingTerm[]
---@return qhi.MissingTerm[]
---@return boolean enough whether the fit is good with them
local function refit(counts, request, found, tried)
  local model = request.model:extended(lists.map(tried, function(score) return score.name end))
  local start = lists.map(model.names, function(_, k) return found[k] or 0 end)
  local problem <close> = problems.new(counts, lists.merged(request, { model = model }), start)
  local values = search.solve(problem, true, request.progress:part(0.9, 1)).values
  local judged = problem.core:judge(problem.stiffness)
  local widened = verdict.test(judged).widened
  return lists.map(tried, function(_, j)
    local k = #request.model.names + j
    local value, sigma = values[k] / problem.unit, widened * math.sqrt(judged.variances[k]) / problem.unit
    return { name = model.names[k], value = value, error = sigma, nsigma = math.abs(value) / sigma }
  end), widened == 1
end

---Closes the problem, to make room for a wider one.
---@param counts qhi.Counts
---@param request qhi.Request
---@param problem qhi.ChipProblem at the answer
---@param values number[]
---@return qhi.MissingTerm[] terms the most significant first
---@return boolean? enough whether the fit is known to be good with them
function missing.find(counts, request, problem, values)
  local model = problem.model
  local candidates = candidates_of(problem)
  local threshold = fit_test.threshold(2 * #candidates)
  local tried = lists.filter(screen(problem, values, candidates, request.progress:part(0.8, 0.9)), function(score, rank)
    return rank <= MOST_TRIED and score.nsigma > threshold - BENEFIT
  end)
  tried = independent(model, tried)
  problem.core:close()
  if #tried == 0 then
    return {}
  end
  local found = table.move(values, 1, #model.names, 1, {})
  local terms, outcome = failure.attempt(refit, counts, request, found, tried)
  if not terms and outcome.code == "cancelled" then
    error(outcome)
  end
  return lists.sorted(lists.filter(terms or tried, function(term) return term.nsigma > threshold end),
    function(term) return -term.nsigma end), outcome == true
end

return missing
