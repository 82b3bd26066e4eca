-- The gate of which an error budget is wanted, as steps of a protocol whose parameters are the fit's terms.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local gates = require "qhi.algebra.gates"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local operators = require "qhi.protocol.operators"
local script = require "qhi.protocol.script"
local steps = require "qhi.protocol.steps"
local text = require "qhi.base.text"

---A budget runs 6^n circuits, each with every derivative.
local MOST_SITES, MOST_DIMENSION = 3, 64

---@class qhi.GateOptions
---@field time number? for which a fit of terms evolves; by default its shortest
---@field steps (fun(p: table<string, qhi.Symbol>): qhi.Step[])? for the fit of a protocol
---@field operators table<string, qhi.MatrixLike>? that those steps use

---@class qhi.Gate
---@field fit qhi.Fit with its terms under the names of the parameters
---@field levels integer[]
---@field parameters table<string, table> as qhi.protocol takes them
---@field values table<string, number>
---@field operators table<string, qhi.MatrixLike>?
---@field step fun(p: table, row: table): qhi.Step
---@field time number? if an offset lengthens it
---@field depolarizes boolean? whether the fit's depolarizing may have come about during the gate
---@field inverse_root qhi.Matrix of the target

---@param levels integer[]
---@param name string
local function check_size(levels, name)
  local has_too_many = lists.find(levels, function(count) return count > noise.MOST_DIGITS end)
  if #levels > MOST_SITES or operators.dimension(levels) > MOST_DIMENSION or has_too_many then
    failure.raise("too_large", ("%s is limited to %d sites, of %d levels each and dimension %d in all")
      :format(name, MOST_SITES, noise.MOST_DIGITS, MOST_DIMENSION))
  end
end

---@param V qhi.Matrix
---@param near qhi.Matrix? a generator, which chooses among the roots
---@return qhi.Matrix
local function inverse_root(V, near)
  return core.propagator((core.schur_log(V, 1, near, 1)), -0.5)
end

---@param fit qhi.Fit
---@param target qhi.Target
---@param options qhi.GateOptions
---@param name string
---@return qhi.Gate
local function of_steps(fit, target, options, name)
  local levels = assert(fit.protocol).levels
  if options.steps == nil or options.time ~= nil then
    failure.mistake(
      name .. ": the fit of a protocol needs the gate's `steps`, a function of the parameters, and no time")
  end
  local given = check.is(options.steps, name .. ": steps", "function") --[[@as function]]
  check_size(levels, name)
  return { fit = fit, levels = levels, operators = options.operators,
    inverse_root = inverse_root(gates.target(target, name .. ": the target", 1 << #levels, 1)),
    step = function(p)
      local listed = script.call(script.definition(given), nil, given, p)
      steps.list(listed, name .. ": what `steps` returns")
      return steps.repeated(1, listed)
    end }
end

---A term such as XX+YY cannot name a parameter, so they are numbered.
---@param fit qhi.Fit
---@param names string[]
---@return qhi.Fit
local function renumbered(fit, names)
  local new, made = {}, lists.merged(fit, { terms = {} })
  for k, name in ipairs(names) do
    new[name], made.terms["p" .. k] = "p" .. k, fit.terms[name]
  end
  local function rename(name) return new[name] end
  local function moved(entry) return lists.merged(entry, { on = new[entry.on] }) end
  made.parameters = fit.parameters and lists.map(fit.parameters, rename)
  made.effects = lists.map(fit.effects or {}, moved)
  made.full_covariance = fit.full_covariance and { matrix = fit.full_covariance.matrix,
    terms = lists.map(fit.full_covariance.terms, rename), nuisance = lists.map(fit.full_covariance.nuisance, moved) }
  return made
end

---@param fit qhi.Fit
---@param target qhi.Target
---@param options qhi.GateOptions
---@param name string
---@return qhi.Gate
local function of_terms(fit, target, options, name)
  local d, levels = fit.dimension, {}
  if options.steps ~= nil or options.operators ~= nil then
    failure.mistake(name .. ": steps and operators need the fit of a protocol; a fit of terms takes a `time`")
  elseif d & (d - 1) ~= 0 then
    failure.mistake(name .. ": expected a fit of qubits, or of a protocol, whose sites may have more levels")
  end
  for site = 1, math.log(d, 2) do
    levels[site] = 2
  end
  check_size(levels, name)
  local time = options.time == nil and fit.time or check.number(options.time, name .. ": time", 1e-100, 1e100)
  local names = lists.filter(text.sorted_keys(fit.terms), function(term) return not term:find "^I+$" end)
  local sums = lists.map(names, function(term)
    return named.words_of(named.spell_out({ [term] = 1 }, fit.definitions, name), name, d)
  end)
  local function whole(value_of)
    local H = lists.merged(fit.known or {})
    for k, sum in ipairs(sums) do
      for _, word in ipairs(text.sorted_keys(sum)) do
        H[word] = (H[word] or 0) + sum[word] * value_of(k)
      end
    end
    return H
  end
  local near = hamiltonian.matrix(whole(function(k) return fit.terms[names[k]] end), name, d) * time
  return { fit = renumbered(fit, names), levels = levels, time = time, depolarizes = #(fit.times or {}) < 2,
    inverse_root = inverse_root(gates.target(target, name .. ": the target", d, time), near),
    step = function(p, row) return steps.evolve(row.time, whole(function(k) return p["p" .. k] end)) end }
end

---@param fit qhi.Fit
---@param target qhi.Target
---@param options qhi.GateOptions
---@param name string the function
---@return qhi.Gate
local function gate_of(fit, target, options, name)
  local gate = (fit.protocol and of_steps or of_terms)(fit, target, options, name)
  gate.parameters, gate.values = {}, gate.fit.terms
  for term, value in pairs(gate.values) do
    local width = math.max(math.abs(value), 1)
    gate.parameters[term] = { value - width, value + width }
  end
  return gate
end

return gate_of
