-- fit:budget: what a gate's infidelity is made of.
-- With the target V split about the gate, E = V^(-1/2) gate V^(-1/2) is the identity for a perfect one. The diagonal of
-- E's process matrix gives the chance of each Pauli error on levels 0 and 1, and what those lack of 1 has leaked. That
-- diagonal follows from how often each qubit flips when it is prepared and read along X, Y or Z. The fitted device runs
-- those circuits twice: with its decay, and without.
local check = require "qhi.base.check"
local core = require "qhi.core"
local definition = require "qhi.protocol.definition"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local figures = require "qhi.results.figures"
local fitted_device = require "qhi.results.fitted_device"
local gate_of = require "qhi.results.gate"
local lists = require "qhi.base.lists"
local pauli_errors = require "qhi.results.pauli_errors"
local plans = require "qhi.experiment.plan"
local text = require "qhi.base.text"
local uncertainty = require "qhi.results.uncertainty"

local NAME = "fit:budget"

---A term with less than this part of the infidelity is not printed by itself.
local LEAST_SHOWN = 0.01

---@alias qhi.BudgetPart { value: number, error: number? }

---@class qhi.Budget
---@field infidelity qhi.BudgetPart 1 less the process fidelity, and the sum of the rest
---@field terms table<string, qhi.BudgetPart> by Pauli word
---@field decay qhi.BudgetPart with all that varies from shot to shot
---@field leakage qhi.BudgetPart
local Budget = { __name = "qhi.budget" }

---@param budget qhi.Budget
---@return string
function Budget.__tostring(budget)
  local lines, rest = {}, 0
  local function add(label, part)
    local is_rounding = math.abs(part.value) < 1e-12 and (part.error or 0) < 1e-12
    lines[#lines + 1] = ("%-15s%s"):format(label, is_rounding and "0" or figures.concise(part.value, part.error))
  end
  add("infidelity", budget.infidelity)
  local words = lists.sorted(text.sorted_keys(budget.terms), function(word) return -budget.terms[word].value end)
  for _, word in ipairs(words) do
    if budget.terms[word].value >= LEAST_SHOWN * budget.infidelity.value then
      add("  " .. word, budget.terms[word])
    else
      rest = rest + budget.terms[word].value
    end
  end
  lines[#lines + 1] = rest > 1e-12 and ("%-15s%s"):format("  other terms", text.format("%.2g", rest)) or nil
  add("  decay", budget.decay)
  add("  leakage", budget.leakage)
  return table.concat(lines, "\n")
end

---Effects of the probes and of the readout are no part of a gate.
local NOT_OF_GATES = { preparation = true, crosstalk = true, readout = true, level = true }

---@param entry qhi.Nuisance|qhi.EffectValue
---@return boolean
local function is_incoherent(entry)
  local effect = effects.named(entry.name)
  return not effect or effect.time_power < 0
end

---The fit with only some of its noise and effects, in the covariance too.
---@param gate qhi.Gate
---@param decays boolean
---@return qhi.Fit
local function narrowed(gate, decays)
  local fit = lists.merged(gate.fit)
  local function acts(entry)
    local is_idle = NOT_OF_GATES[entry.name] or entry.name == "depolarizing" and not gate.depolarizes
    return not is_idle and (decays or not is_incoherent(entry))
  end
  fit.effects = lists.filter(fit.effects or {}, acts)
  fit.noise = fit.noise and { decay = decays and fit.noise.decay or 0,
    depolarizing = acts { name = "depolarizing" } and fit.noise.depolarizing or 0 }
  fit.full_covariance = fit.full_covariance and lists.merged(fit.full_covariance, {
    nuisance = lists.map(fit.full_covariance.nuisance,
      function(entry) return acts(entry) and entry or { name = "" } end),
  })
  return fit
end

---@class qhi.Shares of some sums of probabilities: each list has an entry for each sum
---@field values number[]
---@field biases number[] that the errors of the terms give them, where a slope of 0 hides those errors
---@field slopes qhi.Matrix? a column for each

---@param gate qhi.Gate
---@param plan qhi.WithColumns
---@param weights qhi.Matrix a row for each probability and a column for each sum
---@param decays boolean
---@return qhi.Shares
---@return qhi.FullCovariance?
local function shares_of(gate, plan, weights, decays)
  local fit = narrowed(gate, decays)
  local device <close> = fitted_device.of_protocol(fit, plan, gate.values, fitted_device.options(fit), NAME)
  local function sums(step, factor)
    return (core.matrix { (device:probabilities(step, factor)) } * weights):totable().re[1]
  end
  local values, full = sums(), device:covariance()
  local biases = lists.map(values, function() return 0 end)
  for _, step in ipairs(full and not decays and uncertainty.principal_steps(fit) or {}) do
    local above, below = sums(step, 1), sums(step, -1)
    biases = lists.map(biases, function(bias, k) return bias + (above[k] + below[k]) / 2 - values[k] end)
  end
  local slopes = full and device:slopes(full)
  return { values = values, biases = biases, slopes = slopes and slopes * weights }, full
end

---@param gate qhi.Gate
---@return qhi.WithColumns
local function plan_of(gate)
  local circuits = pauli_errors.circuits(gate.levels, gate.inverse_root)
  local protocol = definition.new { levels = gate.levels, parameters = gate.parameters, operators = gate.operators,
    columns = { circuit = "number", time = gate.time and "number" },
    steps = function(p, row)
      local circuit = circuits[row.circuit]
      return { circuit.before, gate.step(p, row), circuit.after }
    end }
  local rows = lists.map(circuits, function(_, k) return { circuit = k, time = gate.time } end)
  return plans.new({ protocol = protocol, shots = 1, circuits = rows } --[[@as table]]) --[[@as qhi.WithColumns]]
end

---A fit of terms only counts the shots that leak, and describes the rest. So each part shrinks by their share.
---@param made qhi.Budget
---@param fit qhi.Fit
local function add_counted_leakage(made, fit)
  local kept, variance = 1, 0
  for _, entry in ipairs(fit.effects or {}) do
    if entry.name == "leakage" then
      kept, variance = kept * (1 - entry.value), variance + (entry.error or 0) ^ 2
    end
  end
  for _, part in pairs(lists.merged(made.terms, { made.decay })) do
    part.value, part.error = kept * part.value, part.error and kept * part.error
  end
  for _, part in ipairs { made.infidelity, made.leakage } do
    part.value, part.error = kept * part.value + (1 - kept),
      part.error and math.sqrt((kept * part.error) ^ 2 + variance)
  end
end

---@param fit qhi.Fit
---@param target qhi.Target on levels 0 and 1 of each site
---@param options qhi.GateOptions?
---@return qhi.Budget
local function budget(fit, target, options)
  options = check.options(options, NAME, { "time", "steps", "operators" })
  local gate = gate_of(fitted_device.check(fit, NAME), target, options, NAME)
  local plan, words, weights = plan_of(gate), pauli_errors.weights(gate.levels)
  local coherent, full = shares_of(gate, plan, weights, false)
  local whole = shares_of(gate, plan, weights, true)
  local function slope(shares, k)
    return full and (shares.slopes and shares.slopes:column(k) or full.matrix:column(1) * 0)
  end
  local function part(value, slopes, bias)
    if value ~= value then
      failure.bad_data("%s: the steps have no finite value at the fitted parameters", NAME)
    end
    return { value = value,
      error = full and math.sqrt(math.abs((core.inner(slopes, full.matrix * slopes))) + bias ^ 2) }
  end
  local KEPT = #words + 1 -- the last sum is the chance of staying in levels 0 and 1, and the first is the identity's
  local made = { terms = {}, infidelity = part(1 - whole.values[1], slope(whole, 1), coherent.biases[1]),
    decay = part(coherent.values[1] - whole.values[1], full and slope(coherent, 1) - slope(whole, 1), 0),
    leakage = part(math.max(0, 1 - coherent.values[KEPT]), slope(coherent, KEPT), coherent.biases[KEPT]) }
  for k = 2, #words do
    made.terms[words[k]] = part(math.max(0, coherent.values[k]), slope(coherent, k), coherent.biases[k])
  end
  add_counted_leakage(made, fit)
  return setmetatable(made, Budget)
end

return budget
