-- What a fit can do, whichever method made it.
local check = require "qhi.base.check"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local gates = require "qhi.algebra.gates"
local named = require "qhi.algebra.named"
local summary = require "qhi.results.summary"

---@class qhi.Fit
local Fit = {}

estimates.META.__tostring = summary.with_warnings

---@param fit qhi.Fit
---@return qhi.Terms by words, with the known part
local function whole_terms(fit)
  local terms =
    named.words_of(named.spell_out(fit.terms, fit.definitions, "fit:fidelity"), "fit:fidelity", fit.dimension)
  for word, value in pairs(fit.known or {}) do
    terms[word] = (terms[word] or 0) + value
  end
  return terms
end

---|Tr(V^dagger U)|^2 / d^2, between the fit's propagator and a target.
---@param target qhi.Target
---@return number
function Fit:fidelity(target)
  if check.is(self, "fit:fidelity", "qhi.fit").protocol then
    failure.mistake "fit:fidelity: the fit of a protocol has no one propagator"
  end
  local d = check.integer(self.dimension, "fit:fidelity: the dimension", 2, 1024)
  local V = gates.target(target, "the target", d, self.time)
  return gates.fidelity(self.U or gates.target(whole_terms(self), "fit:fidelity", d, self.time), V)
end

failure.publish(Fit, estimates.methods)

return Fit
