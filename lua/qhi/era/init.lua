-- The method of Zhang and Sarovar (Phys. Rev. Lett. 113, 080401): realise a linear system from time traces, then find
-- the coefficients for which the model has the same transfer function. They solve the polynomial equations of its
-- coefficients exactly; here its values on a circle are matched by least squares, from several starts.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local least_squares = require "qhi.algebra.least_squares"
local named = require "qhi.algebra.named"
local realise = require "qhi.era.realise"
local systems = require "qhi.era.system"
local text = require "qhi.base.text"
local traces = require "qhi.era.traces"
local warnings = require "qhi.tomography.warnings"

local NAME, MOST_TERMS, MOST_STARTS, CONFIRMATIONS = "qhi.era", 63, 60, 4

---@param measured qhi.Traces
---@param dimension integer
---@return string[] observables
---@return number[][] series
local function read_series(measured, dimension)
  for word in pairs(check.is(measured.values, NAME .. ": values", "table")) do
    check.integer(#hamiltonian.words(word, NAME .. ": values", dimension), NAME .. ": the words of an observable", 1, 1)
  end
  local observables, series = check.list(text.sorted_keys(measured.values), NAME .. ": the observables"), {}
  for k, word in ipairs(observables) do
    local name = NAME .. ": the trace of " .. word
    series[k] = check.list(measured.values[word], name)
    check.integer(#series[k], name .. ": the points", k > 1 and #series[1] or 2,
      k > 1 and #series[1] or traces.MOST_POINTS)
    for _, value in ipairs(series[k]) do
      check.number(value, name, -2, 2)
    end
  end
  return observables, series
end

---Far from the poles the misfit is smooth and sees only the nearest coefficients; close to them it sees all.
---@param system qhi.LinearSystem
---@param realised qhi.Realisation
---@param distance number from the unit circle, over the fastest frequency
---@return qhi.Residuals residuals of the coefficients over the fastest frequency
local function mismatch(system, realised, distance)
  local points, count, scale = {}, system.order + 2, realised.fastest
  for k = 1, count do
    local radius, angle = math.exp(distance * scale), math.min(math.pi, 1.2 * scale) * (k - 0.5) / count
    points[k] = { radius * math.cos(angle), radius * math.sin(angle) }
  end
  local wanted = realised:transfer(points)
  return function(x)
    local coefficients = {}
    for k, value in ipairs(x) do
      coefficients[k] = value * scale
    end
    return (system:transfer(coefficients, points) - wanted):vec() / wanted:norm()
  end
end

---@alias qhi.EraSolution { x: number[], misfit: number }

---@param stages qhi.Residuals[]
---@param x number[]
---@param free integer[][]
---@return qhi.EraSolution
local function descend(stages, x, free)
  local misfit
  for _, residuals in ipairs(stages) do
    x, misfit = least_squares.minimise(residuals, x, 1e-13)
  end
  for _, set in ipairs(free) do
    local sign = x[set[1]] < 0 and -1 or 1
    for _, k in ipairs(set) do
      x[k] = sign * x[k]
    end
  end
  return { x = x, misfit = misfit }
end

---Starts again until several descents have reached the level of the noise, so that rival answers show up.
---@param system qhi.LinearSystem
---@param realised qhi.Realisation
---@param stages qhi.Residuals[]
---@param enough number
---@return qhi.EraSolution[] solutions the best first
local function solve(system, realised, stages, enough)
  local solutions, good, free = {}, 0, system:free_signs()
  for seed = 1, MOST_STARTS do
    local solution = descend(stages, (core.gaussian(1, #system.generators, seed) * 0.2):totable().re[1], free)
    -- A frequency past pi a step is only an alias of one below it.
    if -system:modes(solution.x)[1] * realised.fastest < math.pi then
      solutions[#solutions + 1], good = solution, good + (solution.misfit <= enough and 1 or 0)
    end
    if good == CONFIRMATIONS then
      break
    end
  end
  table.sort(solutions, function(a, b) return a.misfit < b.misfit end)
  return solutions
end

---@param residuals qhi.Residuals
---@param x number[]
---@param names string[]
---@return string[] free the coefficients that can move without changing the traces
---@return number least the smallest singular value of the Jacobian
local function flat_directions(residuals, x, names)
  local curvatures, vectors = least_squares.curvature(least_squares.jacobian(residuals, x, residuals(x)))
  local free = {}
  for k, name in ipairs(names) do
    local share = 0
    for j, curvature in ipairs(curvatures) do
      local re, im = vectors:get(k, j)
      share = share + (curvature <= 1e-12 * curvatures[#curvatures] and re * re + im * im or 0)
    end
    free[#free + 1] = share > 1e-3 and name or nil
  end
  return free, math.sqrt(math.abs(curvatures[1]))
end

---@class qhi.EraFit
---@field terms qhi.Terms
---@field free_signs string[][] sets of terms that can change sign together; the first of each is given as positive
---@field order integer of the realised system
---@field misfit number relative, of the transfer function
---@field warnings qhi.Warning[]

---@param fit qhi.EraFit
---@param solutions qhi.EraSolution[]
---@param enough number
---@param least number
local function warn(fit, solutions, enough, least)
  local best, agreeing, rivalled = solutions[1], 0, false
  for _, other in ipairs(solutions) do
    local same = (core.matrix(best.x) - core.matrix(other.x)):norm() <= 1e-4 + 3 * best.misfit / least
    agreeing = agreeing + (same and 1 or 0)
    rivalled = rivalled or not same and other.misfit <= math.max(2 * best.misfit, 1e-9)
  end
  if best.misfit > enough then
    warnings.warn(fit, "poor_fit",
      "no coefficients found match the traces within their noise: a term may be missing, or the step too long")
  elseif rivalled or agreeing < CONFIRMATIONS - 1 then
    warnings.warn(fit, "aliased", ("other coefficients, beyond their signs, %s as well: add observables")
      :format(rivalled and "fit" or "may fit"))
  end
end

---@param measured qhi.Traces
---@param options { terms: string[]|string }
---@return qhi.EraFit
local function era(measured, options)
  check.options(check.is(measured, NAME .. ": traces", "table"), NAME, { "probe", "step", "values" })
  options = check.options(options, NAME, { "terms" })
  local dimension = 1 << traces.check_probe(measured.probe, NAME .. ": probe", 20)
  local step = check.time(measured.step, NAME .. ": step")
  local observables, series = read_series(measured, dimension)
  local model = failure.attempt(named.parse, options.terms, NAME .. ": terms", dimension)
  if model and (model.definitions or #model.names == 0) then
    check.fail(NAME .. ": terms", "a list of words, such as ZI,XX+YY", options.terms)
  end
  local system = model and #model.names <= MOST_TERMS and systems.new(model, observables, measured.probe)
  if not system then
    failure.raise("too_large", "ERA is limited to 63 terms, under which the observables reach at most 256 words")
  elseif #series[1] < 2 * system.order + 2 then
    failure.raise("incomplete", ("this model needs traces of at least %d points"):format(2 * system.order + 2))
  end
  local realised = realise(series, system.order)
  if not realised or realised.fastest < 1e-9
    or realised.noise > 0.9 * core.matrix(series):norm() / math.sqrt(#series * #series[1]) then
    failure.raise("no_signal", "the traces hold no oscillation")
  end
  local stages = { mismatch(system, realised, 1), mismatch(system, realised, 0.2) }
  local free, enough = system:free_signs(), 1e-9 + 3 * realised.noise
  local solutions = solve(system, realised, stages, enough)
  if #solutions == 0 then
    failure.raise("not_converged", "no coefficients were found whose frequencies the step resolves: shorten it")
  end
  local flat, least = flat_directions(stages[#stages], solutions[1].x, model.names)
  if #flat > 0 and solutions[1].misfit <= enough then
    failure.raise("incomplete",
      ("these traces leave %s free: add observables, or change the probe"):format(text.some(flat)))
  end
  local fit = { terms = {}, free_signs = free, order = realised.order, misfit = solutions[1].misfit, warnings = {} }
  for k, name in ipairs(model.names) do
    fit.terms[name] = solutions[1].x[k] * realised.fastest / step
  end
  for _, set in ipairs(free) do
    for k, parameter in ipairs(set) do
      set[k] = model.names[parameter]
    end
  end
  warn(fit, solutions, enough, least)
  return fit
end

return era
