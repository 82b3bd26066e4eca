-- What a fit can do, whichever method made it.
local check = require "qhi.base.check"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local gates = require "qhi.algebra.gates"
local named = require "qhi.algebra.named"
local summary = require "qhi.results.summary"
local uncertainty = require "qhi.results.uncertainty"

---@class qhi.Fit
local Fit = {
  derive = require "qhi.results.derive",
  predict = require "qhi.results.predict",
  budget = (require "qhi.results.budget"),
}

estimates.META.__tostring = summary.with_warnings

---The error of a fidelity takes two propagators for each term. These bound the terms, and their number times d^3.
local MOST_VARIED, MOST_WORK = 256, 1 << 27

---@param fit qhi.Fit
---@param values qhi.Terms of its terms
---@return qhi.Terms by words, with the known part
local function whole_terms(fit, values)
  local terms =
    named.words_of(named.spell_out(values, fit.definitions, "fit:fidelity"), "fit:fidelity", fit.dimension)
  for word, value in pairs(fit.known or {}) do
    terms[word] = (terms[word] or 0) + value
  end
  return terms
end

---Near 1 the slope of a fidelity vanishes, and noise can only lower it. So that bias is a part of the error.
---@param fit qhi.Fit
---@param V qhi.Matrix
---@return number?
local function fidelity_error(fit, V)
  local names = uncertainty.of_terms(fit)
  if not names or #names > MOST_VARIED or #names * fit.dimension ^ 3 > MOST_WORK then
    return nil
  end
  local function fidelity_at(step, factor)
    local terms = uncertainty.moved(fit.terms, step, factor)
    terms = fit.H and terms or whole_terms(fit, terms)
    return gates.fidelity(gates.target(terms, "fit:fidelity", fit.dimension, fit.time), V)
  end
  local variance, bias, centre = 0, 0, fidelity_at({}, 0)
  for _, step in ipairs(uncertainty.principal_steps(fit) or {}) do
    local above, below = fidelity_at(step, 1), fidelity_at(step, -1)
    variance, bias = variance + (above - below) ^ 2 / 4, bias + (above + below) / 2 - centre
  end
  return math.sqrt(variance + bias ^ 2)
end

---|Tr(V^dagger U)|^2 / d^2, between the fit's propagator and a target.
---@param target qhi.Target
---@param options { error: boolean? }? a second result comes only when asked for, so that a call can stand in any list
---@return number fidelity
---@return number? error if the fit has a covariance
function Fit:fidelity(target, options)
  options = check.options(options, "fit:fidelity", { "error" })
  if check.is(self, "fit:fidelity", "qhi.fit").protocol then
    failure.mistake "fit:fidelity: the fit of a protocol has no one propagator; fit:budget takes a gate's steps"
  end
  local d = check.integer(self.dimension, "fit:fidelity: the dimension", 2, 1024)
  local V = gates.target(target, "the target", d, self.time)
  local U = self.U or gates.target(whole_terms(self, self.terms), "fit:fidelity", d, self.time)
  if check.optional(options.error, "fit:fidelity: error", "boolean") then
    return gates.fidelity(U, V), fidelity_error(self, V)
  end
  return (gates.fidelity(U, V))
end

failure.publish(Fit, estimates.methods)

return Fit
