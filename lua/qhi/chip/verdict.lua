-- What the user may believe of a chip's fit: its values and errors in the user's units, and its warnings.
local effects = require "qhi.likelihood.model.effects"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local search = require "qhi.chip.search"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"
local words = require "qhi.algebra.chip_words"

local verdict = {}

---A rate gives a lifetime if it lies this many sigmas above 0.
local RESOLVED = 3

---A qubit that keeps less of its signal than this at the shortest time tells little: a state that has spread over its
---neighbours looks just like one that has decayed.
local LEAST_SIGNAL = 0.25

---Past this turn in the shortest time, the turn the other way round is not much longer.
local AMBIGUOUS_TURN = 0.8 * math.pi

---@class qhi.Chip what only the local method finds
---@field edges qhi.Edges
---@field qubit_misfit number[] in sigmas
---@field edge_misfit number[]
---@field readout { zero: number, zero_error: number, one: number, one_error: number }[] the chances of misreading
---@field missing qhi.MissingTerm[]
---@field cut number on Pauli words
---@field shift number by which tightening to that cut moved the answer at most, in sigmas
---@field words integer of the widest observable

---The fit test of the whole chip, and of each site. With few degrees of freedom, the tail is at least chi-square's.
---@param found qhi.ChipVerdict
---@return qhi.Goodness
---@return number[] sigmas of the qubits, then of the edges
function verdict.test(found)
  local mean = math.max(found.mean - found.fitted, 0)
  local left = mean / math.max(found.mean, 1)
  local function tail_variance(site) return math.max(site.variance * left, 2 * site.mean * left, 2) end
  local whole = fit_test.goodness(found.loss, mean, math.max(found.variance * left, 2), tail_variance(found))
  return whole, lists.map(found.sites, function(site)
    return site.mean > 0 and fit_test.gaussian_sigmas(site.loss, site.mean * left, tail_variance(site)) or 0
  end)
end

---Bits in the wrong order agree with the probes by this many sigmas once reversed, and this many times better.
local REVERSED_SIGMAS, REVERSED_GAIN = 6, 3

---@param problem qhi.ChipProblem
function verdict.require_bit_order(problem)
  local reversed = problem.core:probe_agreement(true)
  if reversed > math.max(REVERSED_SIGMAS, REVERSED_GAIN * math.abs(problem.core:probe_agreement(false))) then
    failure.raise("no_signal", "the bits show nothing of the probes, but they do when read from the other end: "
      .. "qubit 1 is the leftmost bit, and the first of an array. Reverse them with --relabel reverse-bits")
  end
end

---Fails unless the counts fix every term.
---@param problem qhi.ChipProblem
---@param variances number[]
function verdict.require_determined(problem, variances)
  local loose = search.loose_terms(problem, variances, 1, 1)
  if #loose > 0 then
    failure.raise("incomplete",
      ("these circuits do not determine %s: add random circuits or shots, or drop them"):format(text.some(loose)))
  end
end

---@param problem qhi.ChipProblem
---@param values number[]
---@return string[] qubits
local function faded_qubits(problem, values)
  local faded = {}
  for q = 1, problem.qubits do
    local function of(effect) return values[problem:index_of(effect, q)] end
    local signal = (1 - of "zero_misread" - of "one_misread") * (1 - 2 * of "preparation")
      * math.exp(-math.max(of "relaxation", of "relaxation" / 2 + of "dephasing"))
    faded[#faded + 1] = signal < LEAST_SIGNAL and tostring(q) or nil
  end
  return faded
end

---Where the shortest time is too long, the search explains what it cannot follow as noise.
---@param problem qhi.ChipProblem
---@param solution qhi.ChipSolution
local function require_signal(problem, solution)
  local faded = #faded_qubits(problem, solution.values)
  if 2 * faded > problem.qubits or faded > 0 and not solution.converged then
    failure.raise("no_signal", text.format("by the shortest time, %.3g, ", problem.unit)
      .. "the qubits have lost too much of their state, to their neighbours or to noise, for the local method: "
      .. text.format("a time of %.2g or less may do", problem.unit / 4))
  end
end

---@param fit qhi.Fit
---@param problem qhi.ChipProblem
---@param values number[]
---@param sigma fun(index: integer): number
local function add_effects(fit, problem, values, sigma)
  fit.effects = {}
  for _, effect in ipairs(effects.LIST) do
    for k, parameter in ipairs(problem.parameters) do
      local own = parameter.of_effect
      if own and own.effect == effect and (problem.free[k] or values[k] ~= 0) then
        table.insert(fit.effects, effects.to_entry(own, values[k], problem.free[k] and sigma(k) or nil, problem.unit))
      end
    end
  end
end

---@param fit qhi.Fit
---@param problem qhi.ChipProblem
---@param values number[]
---@param sigma fun(index: integer): number
local function add_qubits(fit, problem, values, sigma)
  local function lifetime(rate, rate_error)
    if rate > RESOLVED * rate_error then
      return problem.unit / rate, problem.unit * rate_error / rate ^ 2
    end
  end
  local function chance(k) return math.max(0, math.min(0.49, values[k])) end
  fit.coherence, fit.noise = {}, { depolarizing = 0, decay = 0, readout = {} }
  for q = 1, fit.qubits do
    local relaxation, own = problem:index_of("relaxation", q), {}
    own.t1, own.t1_error = lifetime(values[relaxation], sigma(relaxation))
    local transverse = values[relaxation] / 2 + values[problem:index_of("dephasing", q)]
    own.t2, own.t2_error = lifetime(transverse, sigma(#values + q))
    local zero, one = problem:index_of("zero_misread", q), problem:index_of("one_misread", q)
    fit.coherence[q] = own
    fit.chip.readout[q] = { zero = values[zero], zero_error = sigma(zero), one = values[one], one_error = sigma(one) }
    fit.noise.readout[q] = { { 1 - chance(zero), chance(one) }, { chance(zero), 1 - chance(one) } }
  end
end

---The qubits and edges by misfit, the worst first.
---@param chip qhi.Chip
---@return { name: string, nsigma: number }[]
function verdict.places_by_misfit(chip)
  local places = lists.joined(
    lists.map(chip.qubit_misfit, function(nsigma, q) return { name = "qubit " .. q, nsigma = nsigma } end),
    lists.map(chip.edge_misfit, function(nsigma, k)
      return { name = ("edge %d-%d"):format(chip.edges[k][1], chip.edges[k][2]), nsigma = nsigma }
    end))
  return lists.sorted(places, function(place) return -place.nsigma end)
end

---@param fit qhi.Fit
local function warn_of_misfit(fit)
  local places = verdict.places_by_misfit(fit.chip)
  local threshold = fit_test.threshold(#places)
  local poor = lists.filter(places, function(place) return place.nsigma > threshold end)
  if #poor == 0 and fit.goodness.widened == 1 then
    return
  end
  local named = lists.map(#poor > 0 and poor or { table.unpack(places, 1, math.min(3, #places)) }, function(place)
    return place.name .. text.format(" (%.1f sigma)", place.nsigma)
  end)
  warnings.warn(fit, "poor_fit", ("the model does not explain the counts, worst at %s: terms there may be off by more "
    .. "than their errors"):format(text.some(named)))
end

---@param fit qhi.Fit
---@param problem qhi.ChipProblem
---@param solution qhi.ChipSolution
---@param guessed boolean
local function warn_of_aliases(fit, problem, solution, guessed)
  for _, gap in ipairs(solution.gaps) do
    warnings.warn(fit, "aliased", text.format("the times up to %.3g ", gap.from)
      .. ("do not fix %s well enough to count their turns "):format(text.some(gap.names))
      .. text.format("by time %.3g: add times between", gap.to))
  end
  local fast = lists.filter(problem.model.names, function(_, k)
    return 2 * math.abs(solution.values[k] - problem.start[k]) > AMBIGUOUS_TURN
  end)
  if #fast > 0 then
    warnings.warn(fit, "aliased", ("%s may have turned either way round by the shortest time: give a %sreference, "
      .. "or add a shorter time"):format(text.some(fast), guessed and "better " or ""))
  end
end

---@param problem qhi.ChipProblem at the answer
---@param solution qhi.ChipSolution
---@param guessed boolean
---@return qhi.Fit
function verdict.fit(problem, solution, guessed)
  local model, values = problem.model, solution.values
  require_signal(problem, solution)
  local found = problem.core:judge(problem.stiffness)
  verdict.require_determined(problem, found.variances)
  local dimension = problem.qubits <= words.MOST_SPELLED and 1 << problem.qubits or nil
  local fit = estimates.named("local", dimension --[[@as integer]], problem.unit, {})
  local misfits
  fit.qubits, fit.errors, fit.converged = problem.qubits, {}, solution.converged
  fit.definitions, fit.known, fit.notes = model.definitions, model.known, problem.notes
  fit.goodness, misfits = verdict.test(found)
  fit.chip = {
    edges = problem.edges, missing = {}, readout = {},
    cut = solution.cut, shift = solution.shift, words = problem.cones.most_words,
    qubit_misfit = table.move(misfits, 1, problem.qubits, 1, {}),
    edge_misfit = table.move(misfits, problem.qubits + 1, #misfits, 1, {}),
  }
  local function sigma(k) return fit.goodness.widened * math.sqrt(found.variances[k]) end
  for k, name in ipairs(model.names) do
    fit.terms[name], fit.errors[name] = problem:to_term(k, values[k]), problem:to_term(k, sigma(k))
  end
  add_effects(fit, problem, values, sigma)
  add_qubits(fit, problem, values, sigma)
  if not solution.converged then
    warnings.warn(fit, "not_converged", "the local fit did not settle, so its truncation is unchecked and its terms "
      .. "may be wrong: give a reference, or add a shorter time")
  end
  local faded = faded_qubits(problem, values)
  if #faded > 0 then
    warnings.warn(fit, "not_unitary", ("little signal is left by the shortest time on qubit %s: the terms there may be "
      .. "wrong"):format(text.some(faded)))
  end
  warn_of_misfit(fit)
  warn_of_aliases(fit, problem, solution, guessed)
  return fit
end

---@param fit qhi.Fit
---@param terms qhi.MissingTerm[]
---@param enough boolean? whether the fit is good with them
function verdict.add_missing(fit, terms, enough)
  fit.chip.missing = terms
  if #terms > 0 then
    warnings.warn(fit, "missing_term", "the counts call for terms that the model lacks: " .. text.some(
      lists.map(terms, function(term) return term.name .. text.format(" (%.1f sigma)", term.nsigma) end))
      .. (enough and "" or "; but they do not make the fit good, so they may stand in for something else"))
  end
end

return verdict
