-- The other Hamiltonians that fit about as well: how they differ, and which circuit would tell them apart.
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local notation = require "qhi.base.notation"
local logarithm = require "qhi.likelihood.search.logarithm"
local plans = require "qhi.experiment.plan"
local signals = require "qhi.likelihood.verdict.signals"
local ranking = require "qhi.likelihood.search.ranking"
local simulator = require "qhi.likelihood.model.simulate"
local text = require "qhi.base.text"
local warnings = require "qhi.tomography.warnings"

local rivals = {}

---A maximum whose every term lies within this many sigmas of the answer is covered by its errors.
local DISTINCT = 2.5

---@param a qhi.Maximum
---@param b qhi.Maximum
---@param sigmas number[]
---@return integer[] terms
local function differing(a, b, sigmas)
  return lists.map(sigmas, function(sigma, k) return math.abs(a.x[k] - b.x[k]) > DISTINCT * sigma and k or nil end)
end

---At one time, the branch across the cut is a rival too.
---@param found qhi.Maxima
---@return qhi.Maximum[]
local function across_the_cut(found)
  local best, problem = found.best, found.problem
  if not (best.lead and best.lead < found:phase_doubt()) then
    return {}
  end
  local U = core.propagator(problem:to_matrix(best.x), 1)
  local branches = lists.map({ 1, 2 }, function(choice) return logarithm(problem, U, 1, found.reference, choice) end)
  local farther = lists.least(branches, function(terms) return -problem:distance(terms, best.x) end)
  return { lists.merged(best, problem:with_terms(best, farther)) }
end

---@param found qhi.Maxima
---@param sigmas number[] of the terms, in the problem's units
---@return qhi.Maximum[]
function rivals.among(found, sigmas)
  local kept = { found.best }
  for _, other in ipairs(lists.joined(found.others, across_the_cut(found))) do
    local is_covered = lists.find(kept, function(one) return #differing(one, other, sigmas) == 0 end)
    kept[#kept + 1] = not is_covered and other or nil
  end
  return table.move(kept, 2, #kept, 1, {})
end

---Below this cosine between them, a reference says nothing about a change of signs.
local LEAST_ALIGNMENT = 0.02

---A reference that lies more than this many of their distances beyond the answer is too rough to choose between them.
local MOST_OVERSHOOT = 3

---@param found qhi.Maxima
---@param rival qhi.Maximum
---@return boolean
local function is_settled(found, rival)
  local problem, best, reference = found.problem, found.best, found.reference
  if not reference then
    return false
  end
  local gap, near, far = problem:distance(best.x, rival.x), problem:distance(best.x, reference),
    problem:distance(rival.x, reference)
  local lean = (far ^ 2 - near ^ 2) / (2 * gap) -- of the reference from halfway, along the line between them
  if math.abs(problem:size(best.x) - problem:size(rival.x)) <= 1e-3 * gap then
    return lean > LEAST_ALIGNMENT * math.min(problem:size(reference), gap)
  end
  return lean > problem:spacing_noise(best, math.huge) + LEAST_ALIGNMENT * gap and lean < (MOST_OVERSHOOT + 0.5) * gap
end

---@param problem qhi.Problem
---@param best qhi.Maximum
---@param rival qhi.Maximum
---@param sigmas number[]
---@return string as in "the sign of X"
local function difference(problem, best, rival, sigmas)
  local names, ours, theirs = problem:names(), best.x, rival.x
  local terms =
    lists.sorted(differing(best, rival, sigmas), function(k) return -math.abs(ours[k] - theirs[k]) end)
  if not lists.find(terms, function(k) return math.abs(ours[k] + theirs[k]) > DISTINCT * sigmas[k] end) then
    return ("the %s of %s"):format(#terms == 1 and "sign" or "signs",
      text.some(lists.map(terms, function(k) return names[k] end)))
  end
  local own, other = problem:to_terms(best.x), problem:to_terms(rival.x)
  return text.some(lists.map(table.move(terms, 1, 3, 1, {}), function(k)
    local function shown(value)
      if problem.setup.is_protocol then
        return notation.rounded(value, math.abs(other[names[k]] - own[names[k]]) / 10, problem.parameters[k].unit)
      end
      return text.format("%.4g", value)
    end
    return ("%s (%s against %s)"):format(names[k], shown(other[names[k]]), shown(own[names[k]]))
  end), #terms)
end

---The cells of the circuits that are tried, and the dimension up to which any are.
local MOST_CELLS, MOST_DIMENSION = 2000, 1024

---A circuit that moves this share of the shots to other outcomes is good enough, and one below the second is no use.
local TELLING, USELESS = 0.4, 0.02

---@param problem qhi.Problem
---@param plan qhi.PlanOptions
---@param pair qhi.Maximum[]
---@return qhi.Circuit? circuit with the share of shots that it `moves`
local function most_telling(problem, plan, pair)
  local all = 1.0 * #plan.probes * #plan.measure * #plan.times
  plan.shots, plan.sample = 1, math.floor(math.min(all, math.max(8, MOST_CELLS // problem.counts.dimension)))
  local circuits = plans.new(plan)
  local expected = lists.map(pair, function(maximum)
    local terms = lists.map(problem:names(), function(_, k) return maximum.x[k] / problem.unit end)
    local H = problem.model and problem.model:expand(terms, 1) or problem:to_matrix(terms)
    local beats = lists.map(problem.effects, function(one) -- in which alone two rivals may differ
      local is_beat = one.nodes and maximum.x[one.index] > 0
      return is_beat and effects.to_entry(one, maximum.x[one.index], nil, problem.unit) or nil
    end)
    return (failure.attempt(simulator.simulate, H, circuits, { exact = true, effects = beats[1] and beats }))
  end)
  local best
  for circuit in #expected == 2 and circuits:circuits() or function() end do
    local first, second = expected[1]:get(circuit), expected[2]:get(circuit)
    circuit.moves = lists.sum(text.sorted_keys(first),
      function(outcome) return math.max(0, first[outcome] - (second[outcome] or 0)) end)
    best = best and best.moves >= circuit.moves - 1e-9 and best or circuit
  end
  return best
end

---The smallest change is tried first: another setting, and only then another probe.
---@param problem qhi.Problem
---@param best qhi.Maximum
---@param rival qhi.Maximum
---@return qhi.Circuit?
local function telling_circuit(problem, best, rival)
  local counts, n, used = problem.counts, problem.setup.qubits, {}
  if not counts or counts.dimension > MOST_DIMENSION then
    return nil
  end
  local quarter_turn = math.pi / 4 * problem.unit / problem:distance(best.x, rival.x)
  local times =
    lists.map({ 0.7, 2 }, function(factor) return text.parse(text.format("%.2g", factor * quarter_turn)) end)
  for _, trace in ipairs((core.traces(counts, 16))) do
    used[trace.probe] = true
  end
  local measure, found = n and core.cube_measure(n) or counts.measure, nil
  local probes = { counts.probes.family == "product" and text.sorted_keys(used) or counts.probes,
    n and core.product_probes(n, true) or core.natural_probes(counts.dimension, true) }
  for _, set in ipairs(probes) do
    local circuit = not (found and found.moves >= TELLING)
      and most_telling(problem, { probes = set, measure = measure, times = times }, { best, rival })
    found = circuit and circuit.moves > (found and found.moves or USELESS) and circuit or found
  end
  return found
end

---Lists them in the fit, and warns of those that no reference settles.
---@param fit qhi.Fit
---@param found qhi.Maxima
---@param others qhi.Maximum[]
---@param sigmas number[]
---@return boolean warned
function rivals.report(fit, found, others, sigmas)
  local problem, best = found.problem, found.best
  fit.rivals = lists.map(others, function(rival)
    return { terms = problem:to_terms(rival.x),
      deviance = math.max(0, best.goodness.deviance + 2 * (rival.loss - best.loss)) }
  end)
  local open = lists.filter(others, function(rival) return not is_settled(found, rival) end)
  if #open == 0 then
    return false
  end
  open = lists.sorted(open, function(rival) -- one that differs in more than signs matters most
    return lists.find(sigmas,
      function(sigma, k) return math.abs(math.abs(rival.x[k]) - math.abs(best.x[k])) > DISTINCT * sigma end) and 0 or 1
  end)
  local circuit = telling_circuit(problem, best, open[1])
  local advice = circuit and ("run %s, which tells them apart"):format(text.circuit(circuit))
    or problem.setup.has_script and "narrow the ranges" or "add other probes and settings"
  if signals.are_swapped(problem, best, open[1]) then
    advice = "add calibration points, since these rows cannot tell which end of the signal is |0>"
  end
  local noun = problem.setup.has_script and "answer" or "Hamiltonian"
  local subject = #open == 1 and ("another %s fits about as well, and differs"):format(noun)
    or ("%d other %ss fit about as well, of which one differs"):format(#open, noun)
  warnings.warn(fit, "aliased", ("%s in %s: give a %sreference, or %s"):format(subject,
    difference(problem, best, open[1], sigmas), found.reference and "better " or "", advice))
  return true
end

---A reference that misses by this share of the answer's size chose no more than signs.
local FAR_REFERENCE = 0.5

---Says so where the reference decided more than the counts can check, or had little to do with the answer.
---@param fit qhi.Fit
---@param found qhi.Maxima
---@param sigmas number[]
function rivals.check_reference(fit, found, sigmas)
  local problem, best, reference = found.problem, found.best, found.reference
  if not reference then
    return
  end
  local setup, gap = problem.setup, problem:distance(best.x, reference)
  local slowest = lists.least(found.others, function(other) return problem:spread(other.x) end)
  if slowest and setup.step and not setup.is_protocol
    and problem:spread(best.x) > ranking.NEAR_LIMIT * math.max(setup.fastest, problem:spread(slowest.x)) then
    warnings.warn(fit, "aliased", ("the reference chose an alias that is faster than the step resolves, and a slower "
      .. "Hamiltonian fits as well, which differs in %s: check the reference's unit, or add times between these")
      :format(difference(problem, best, slowest, sigmas)))
  elseif gap > FAR_REFERENCE * problem:size(best.x) and gap > 2 * DISTINCT * problem:size(sigmas) then
    table.insert(fit.notes,
      "The reference is far from the answer. If it was meant to give more than signs, check its unit.")
  end
end

return rivals
