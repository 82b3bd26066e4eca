-- Mirror images of H. Conjugating by a Pauli word, and taking H to -H transposed, only change the signs of terms.
-- Those that leave every probe and every effect of the measurement in place give the same counts. They form a group,
-- which is solved for over GF(2): unknown q conjugates qubit q by X, n + q by Z, and 2n + 1 transposes.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local parity = require "qhi.algebra.parity"
local text = require "qhi.base.text"

local symmetries = {}

local MOST_IMAGES = 63

---A user's own sets are read word by word, for this many traces and up to this dimension.
local MOST_TRACES, MOST_DIMENSION = 64, 64

---@param word string
---@return qhi.Set unknowns each of which changes its sign, as an operator
local function changers(word)
  local set, n = {}, #word
  for q, letter in word:gmatch "()([XYZ])" do
    set[q], set[n + q] = letter ~= "X" or nil, letter ~= "Z" or nil
    set[2 * n + 1] = (set[2 * n + 1] == true) ~= (letter == "Y") or nil
  end
  return set
end

---@param word string
---@return qhi.Set the same, as a term of H
local function term_changers(word)
  return parity.add(changers(word), { [2 * #word + 1] = true })
end

---@param words table<string, true>
---@param operator qhi.Matrix
local function add_words(words, operator)
  for word, value in pairs(core.matrix_to_terms(operator)) do
    words[word] = words[word] or math.abs(value) * operator:size() > 1e-9 or nil
  end
end

---@param problem qhi.Problem
---@param of_probes boolean? those alone
---@return string[] words whose signs must not change
---@return boolean complete whether every circuit was looked at
local function fixed_words(problem, of_probes)
  local counts, n, words = assert(problem.counts), problem.setup.qubits, {}
  local product, cube = counts.probes.family == "product", counts.measure.family == "cube" or of_probes
  for q = 1, n do
    local axes = problem.survey.prepared[q] | (cube and not of_probes and problem.survey.read[q] or 0)
    for bit, letter in pairs { [1] = "X", [2] = "Y", [4] = "Z" } do
      words[("I"):rep(q - 1) .. letter .. ("I"):rep(n - q)] = axes & bit > 0 or nil
    end
  end
  if product and cube or counts.dimension > MOST_DIMENSION then
    return text.sorted_keys(words), product and cube or false
  end
  local traces, total = core.traces(counts, MOST_TRACES)
  for _, trace in ipairs(traces) do
    add_words(words, counts.probes:state(trace.probe))
    for _, effect in ipairs(cube and {} or counts.measure:effects(trace.setting)) do
      add_words(words, effect)
    end
  end
  return text.sorted_keys(words), #traces == total
end

---@param problem qhi.Problem
---@param of_probes boolean?
---@return qhi.Set[] generators each the parameters that change sign together
---@return boolean complete
local function qubit_generators(problem, of_probes)
  local words, complete = fixed_words(problem, of_probes)
  local equations, unknowns = lists.map(words, changers), 2 * problem.setup.qubits + 1
  if #parity.solve(unknowns, equations) == 0 then
    return {}, complete
  end
  local sums = problem.model and problem.model.words or lists.map(problem:names(), function(name) return { name } end)
  for _, sum in ipairs(sums) do
    for k = 2, #sum do
      equations[#equations + 1] = parity.add(term_changers(sum[1]), term_changers(sum[k]))
    end
  end
  for _, word in ipairs(text.sorted_keys(problem.model and problem.model.known or {})) do
    equations[#equations + 1] = term_changers(word)
  end
  return lists.map(parity.solve(unknowns, equations), function(members)
    local chosen, flipped = {}, {}
    for _, member in ipairs(members) do
      chosen[member] = true
    end
    for k, sum in ipairs(sums) do
      flipped[k] = parity.is_odd(term_changers(sum[1]), chosen) or nil
    end
    return flipped
  end), complete
end

---A protocol's symmetries are not known, so the sign of each parameter is tried whose range allows it.
---@param problem qhi.Problem
---@return qhi.Set[] generators
local function signs_in_range(problem)
  return lists.map(problem:names(), function(_, k)
    return problem.parameters[k].lower < 0 and problem.parameters[k].upper > 0 and { [k] = true } or nil
  end)
end

---On a qudit only the transposition is tried, which keeps the signs of the imaginary terms.
---@param problem qhi.Problem
---@param are_guesses boolean
---@return qhi.Set[] generators
---@return boolean complete
local function generators_of(problem, are_guesses)
  if problem.setup.is_protocol then
    return are_guesses and signs_in_range(problem) or {}, false
  elseif problem.setup.qubits then
    return qubit_generators(problem, are_guesses)
  elseif are_guesses then
    return {}, false
  end
  local flipped = {}
  for k, name in ipairs(problem:names()) do
    flipped[k] = not (problem.model and problem.model.words[k][1] or name):find "^Y" or nil
  end
  return { flipped }, false
end

---Makes the generators independent, each led by the largest term that no other changes.
---@param generators qhi.Set[]
---@param values number[]
---@return { lead: integer, flips: qhi.Set }[]
local function echelon(generators, values)
  local led, by_size = {},
    lists.sorted(lists.map(values, function(_, k) return k end), function(k) return -math.abs(values[k]) end)
  for _, k in ipairs(#generators > 0 and by_size or {}) do
    local pivot, at = lists.find(generators, function(flips) return flips[k] end)
    if pivot then
      table.remove(generators, at)
      generators = lists.map(generators, function(flips) return flips[k] and parity.add(flips, pivot) or flips end)
      for _, one in ipairs(led) do
        one.flips = one.flips[k] and parity.add(one.flips, pivot) or one.flips
      end
      led[#led + 1] = { lead = k, flips = pivot }
    end
  end
  return led
end

---@param values number[]
---@param flips qhi.Set
---@return number[]
local function flipped(values, flips)
  return lists.map(values, function(value, k) return flips[k] and -value or value end)
end

---The first has the sign of the reference, or else a plus, on each leading term. The single changes of that follow.
---@param problem qhi.Problem
---@param x number[]
---@param reference number[]?
---@param are_guesses boolean those that keep the probes alone; a setting is blind to what H conserves
---@return number[][] images the terms of x may be among them; empty if it has no other
---@return boolean exact whether each is sure to give a plain device's counts
function symmetries.images(problem, x, reference, are_guesses)
  local generators, exact = generators_of(problem, are_guesses)
  local first = #generators > 0 and table.move(x, 1, problem.unknowns, 1, {}) or {}
  local led, guide = echelon(generators, first), reference or {}
  for _, one in ipairs(led) do
    first = first[one.lead] * ((guide[one.lead] or 0) < 0 and -1 or 1) < 0 and flipped(first, one.flips) or first
  end
  local images =
    lists.joined(#led > 0 and { first } or {}, lists.map(led, function(one) return flipped(first, one.flips) end))
  for choice = 3, math.min(2.0 ^ #led - 1, MOST_IMAGES) do
    local image = first
    for k, one in ipairs(led) do
      image = choice >> k - 1 & 1 == 1 and flipped(image, one.flips) or image
    end
    images[#images + 1] = choice & choice - 1 ~= 0 and #images <= MOST_IMAGES and image or nil
  end
  return images, exact and not are_guesses
end

return symmetries
