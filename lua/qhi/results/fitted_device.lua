-- The device that a fit describes, running any circuits: their probabilities, and how the fit's errors move them.
local check = require "qhi.base.check"
local compile = require "qhi.likelihood.model.compile"
local core = require "qhi.core"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local joint = require "qhi.likelihood.model.joint"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local noise = require "qhi.experiment.noise"
local nuisance = require "qhi.likelihood.model.nuisance"
local problems = require "qhi.likelihood.model.problem"
local protocols = require "qhi.protocol"
local simulator = require "qhi.likelihood.model.simulate"
local specification = require "qhi.likelihood.model.specification"
local text = require "qhi.base.text"
local uncertainty = require "qhi.results.uncertainty"

local fitted_device = {}

---A probability of a shaped step may be this far off, which is well below the error of a good gate.
local SLICING_TOLERANCE = 1e-7

---Outcomes times parameters, whose derivatives take 48 bytes each on their way to an error.
local MOST_SLOPES = 1 << 24

---@class qhi.FittedDevice
---@field fit qhi.Fit
---@field problem qhi.Problem
---@field point qhi.Point
---@field names string[] in the fit, of the problem's terms
local Device = {}
Device.__index = Device

function Device:__close()
  self.problem:__close()
end

---@generic T: qhi.Nuisance|qhi.EffectValue
---@param fit qhi.Fit
---@param entries T[]
---@param source qhi.WithColumns?
---@return T[]
local function acting_on(fit, entries, source)
  local has_offset = not (source and source.protocol)
    or joint.has_offset(source, fit.protocol and fit.protocol.wants_offset)
  return lists.filter(entries, function(entry) return has_offset or not nuisance.is_delay(entry) end)
end

---The noise and the effects of a fit, as options. Those effects that the circuits cannot have are passed over.
---@param fit qhi.Fit
---@param source qhi.WithColumns? the circuits, if they have a protocol
---@return table
function fitted_device.options(fit, source)
  local acting = lists.map(acting_on(fit, fit.effects or {}, source), function(entry)
    local is_acting = entry.value ~= 0 and not effects.named(entry.name).count
    return is_acting and lists.merged(entry, { if_possible = true }) or nil
  end)
  local options = lists.merged(fit.noise or {}, { effects = acting })
  options.readout = options.readout and options.readout[1] and options.readout
  return options
end

---With a place in the table for the effects at 0 that the errors allow for.
---@param fit qhi.Fit
---@param options table
---@param source qhi.WithColumns?
---@return table
local function with_unseen(fit, options, source)
  local unseen = nuisance.rules(acting_on(fit, fit.full_covariance and fit.full_covariance.nuisance or {}, source))
  return lists.merged(options, { effects = lists.joined(unseen, options.effects) })
end

---@param fit qhi.Fit
---@param name string the function
---@return qhi.Fit
function fitted_device.check(fit, name)
  if check.is(fit, name, "qhi.fit").chip then
    failure.mistake(name .. ": the fit of a chip has no covariance of its whole; give its terms to qhi.simulate")
  end
  return fit
end

---@param fit qhi.Fit
---@param source qhi.WithColumns
---@param given table<string, any> in place of the fit's, or beside them
---@param name string the function
---@return table<string, number> values of the protocol's parameters
local function values_of(fit, source, given, name)
  local levels, own = assert(fit.protocol).levels, source.protocol.levels
  if table.concat(levels, ",") ~= table.concat(own, ",") then
    failure.bad_data("%s: the fit has sites of %s levels, but the protocol has sites of %s", name,
      table.concat(levels, ", "), table.concat(own, ", "))
  end
  local values, columns = {}, lists.map(source.rows, function(row) return row.values end)
  for _, range in ipairs(protocols.ranges(source.protocol, columns, true)) do
    values[range.name] = given[range.name] or fit.terms[range.name]
    if not values[range.name] then
      failure.bad_data("%s: the protocol has a parameter %s, and the fit has %s: set its value", name, range.name,
        next(fit.terms) and "only " .. text.some(text.sorted_keys(fit.terms)) or "none")
    elseif not given[range.name] and fit.units[range.name] ~= range.unit then
      failure.bad_data("%s: the parameter %s is in %s in the fit, but in %s in the protocol", name, range.name,
        fit.units[range.name] or "no unit", range.unit or "no unit")
    end
  end
  return values
end

---@param fit qhi.Fit
---@param source qhi.WithColumns
---@param values table<string, number> of its parameters
---@param options table as `fitted_device.options` gives them, with `set` for the values that are not the fit's
---@param name string the function
---@return qhi.FittedDevice
function fitted_device.of_protocol(fit, source, values, options, name)
  local request = specification.of_protocols({ source }, with_unseen(fit, options, source), name, { guess = values })
  local problem = problems.new({ source }, request --[[@as qhi.Request]])
  local point = problems.as_given(problem.start, problem.effects)
  problem:refine_slices(point, SLICING_TOLERANCE)
  return setmetatable({ fit = fit, problem = problem, point = point, names = problem:names() }, Device)
end

---Fails unless the plan suits the fit in its sites, its parameters and the unit of its durations.
---@param fit qhi.Fit
---@param source qhi.WithColumns
---@param set table<string, number> parameters in place of the fit's, or beside them
---@param name string the function
---@return qhi.FittedDevice
---@return table<string, number> values of the plan's parameters
function fitted_device.of_plan(fit, source, set, name)
  local values, options = values_of(fit, source, set, name),
    lists.merged(fitted_device.options(fit, source), { set = set })
  local device = fitted_device.of_protocol(fit, source, values, options, name)
  local compiled = device.problem.request.compiled --[[@as qhi.Compiled]]
  compile.check_names(set, compiled.ranges, {}, name .. ": set")
  joint.check_clock(assert(fit.protocol).clock, "the fit", compiled.clock, "the plan")
  return device, values
end

---@param fit qhi.Fit
---@param blank qhi.Counts with times in the fit's unit
---@param name string the function
---@return qhi.FittedDevice
function fitted_device.of_plain(fit, blank, name)
  local options = lists.merged(with_unseen(fit, fitted_device.options(fit)),
    { terms = simulator.terms_of(fit), known = fit.known })
  options.readout = noise.reads_bits(blank.measure) and options.readout or nil
  local times = lists.filter(blank:times(), function(time) return time > 0 end)
  local problem = problems.new(blank, specification.new(blank, times, options, name) --[[@as qhi.Request]])
  if not problem.has_jacobian then
    failure.raise("too_large",
      ("%s is limited to %d terms: give the fit's H to qhi.simulate"):format(name, named.MOST_WORDS))
  end
  problem.prefers_jacobian = true
  local names = problem:names()
  local terms = lists.map(names, function(term, k) return fit.terms[term] / problem:worth(k) end)
  local point = problems.as_given(problem:with_terms(problem.start, terms), problem.effects)
  return setmetatable({ fit = fit, problem = problem, point = point, names = names }, Device)
end

---@param step qhi.Terms? by which the terms are moved
---@param factor number?
---@return number[] probabilities of each circuit in turn
---@return integer stride the places that each circuit has
function Device:probabilities(step, factor)
  local terms = lists.map(self.names, function(name, k)
    return self.point.x[k] + (step and step[name] or 0) * (factor or 1) / self.problem:worth(k)
  end)
  return self.problem:predict(self.problem:with_terms(self.point, terms), 1)
end

---@return qhi.FullCovariance? covariance nil unless the fit has one of all that it fitted
function Device:covariance()
  local fit = self.fit
  local names, matrix = uncertainty.of_terms(fit)
  if not fit.noise then -- the paper's method, which has only terms
    return names and { terms = names, nuisance = {}, matrix = matrix }
  end
  return fit.full_covariance and #fit.full_covariance.terms == #(names or {})
    and (names or not next(fit.errors or {})) and fit.full_covariance or nil
end

---@param full qhi.FullCovariance
---@return qhi.Matrix? slopes a row for each of its parameters and a column for each probability; nil if none matters
function Device:slopes(full)
  local problem, by_key, free = self.problem, nuisance.by_key(self.problem), {}
  local scales = lists.map(full.terms, function(name)
    local _, k = lists.find(self.names, function(own) return own == name end)
    return k and { [k] = 1 / problem:worth(k) } or {}
  end)
  for _, entry in ipairs(full.nuisance) do
    local parameter, scale = by_key[nuisance.key(entry)], {}
    if parameter then
      table.insert(free, parameter)
      scale[problem.unknowns + #free] = 1 / nuisance.worth(parameter, problem.unit)
    end
    table.insert(scales, scale)
  end
  if problem.cells * #scales > MOST_SLOPES then
    failure.raise("too_large", ("%s outcomes times %d parameters are past the limit of 2^24: take fewer circuits at "
      .. "a time"):format(text.number(problem.cells), #scales))
  end
  local slopes = select(3, problem.likelihoods:get(free, self.point.x):predict(self.point.x, { floor = 0 }, 1))
  local places = lists.joined(self.names, free)
  return slopes and core.matrix(lists.map(scales, function(scale)
    return lists.map(places, function(_, place) return scale[place] or 0 end)
  end)) * slopes
end

return fitted_device
