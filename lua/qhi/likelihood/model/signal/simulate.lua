-- Readings from a simulated device: its populations times the level of each state, and then the noise.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local readings = require "qhi.experiment.readings"
local rows = require "qhi.experiment.rows"

local simulate = {}

---The option `signal`.
---@class qhi.SignalOption
---@field levels (number|number[])[]? what each state reads: a number, or I and Q
---@field noise number? one sigma of one shot, in each quadrature
---@field photons number[]? in place of those two: that a shot of each state gives on average
---@field reference number? the photons of a shot's reference
---@field unit string?

---@class qhi.SimulatedSignal: qhi.ReadingKind
---@field levels number[][] by state, then channel
---@field noise number?
---@field reference number?

local MOST_PHOTONS = 1e9

---@param level any
---@param name string
---@return number[]
local function level_of(level, name)
  local parts = type(level) == "table" and check.list(level, name) or { level }
  if #parts > 2 then
    check.fail(name, "a number, or a pair of I and Q", level)
  end
  return lists.map(parts, function(part) return check.number(part, name, -1e30, 1e30) end)
end

---@param option any
---@param name string of the option
---@return qhi.SimulatedSignal
function simulate.check(option, name)
  local counts_photons = check.is(option, name, "table").photons ~= nil
  check.options(option, name, counts_photons and { "photons", "reference" } or { "levels", "noise", "unit" })
  local signal = { signal_unit = check.optional(option.unit, name .. ": unit", "string") }
  if counts_photons then
    signal.levels = lists.map(check.list(option.photons, name .. ": photons"),
      function(rate) return { check.number(rate, name .. ": photons", 0, MOST_PHOTONS) } end)
    signal.reference = option.reference ~= nil and check.positive(option.reference, name .. ": reference") or nil
    return lists.merged(signal, readings.kind { "photons", signal.reference and "reference" } --[[@as table]])
  end
  signal.levels = lists.map(check.list(option.levels, name .. ": levels"),
    function(level) return level_of(level, name .. ": levels") end)
  if lists.find(signal.levels, function(level) return #level ~= #signal.levels[1] end) then
    failure.mistake(name .. ": levels: expected a number for every state, or a pair of I and Q for every state")
  elseif signal.signal_unit and not signal.signal_unit:find '^[^%c"()]+$' then
    check.fail(name .. ": unit", "a short text with no brackets, such as mV", signal.signal_unit)
  end
  signal.noise = check.number(option.noise, name .. ": noise", 1e-30, 1e30)
  return lists.merged(signal, readings.kind(signal.levels[1][2] and { "I", "Q" } or { "signal" }) --[[@as table]])
end

---What a fit found of a signal, as that option.
---@param found qhi.SignalFit
---@return qhi.SignalOption? option nil for populations
function simulate.option_of(found)
  if found.observation == "photons" then
    local reference = found.reference or 1
    return { photons = lists.map(found.levels, function(level) return level[1] * reference end),
      reference = found.reference }
  end
  return found.observation ~= "populations" and { levels = found.levels, noise = found.noise, unit = found.unit } or nil
end

---The circuits of readings, as those of counts that tell all the levels apart.
---@param source qhi.WithColumns
---@return qhi.WithColumns
function simulate.as_counts(source)
  local plain = setmetatable(lists.merged(source, { named_levels = source.levels }), getmetatable(source))
  plain.observation, plain.channels, plain.has_errors, plain.signal_unit, plain.calibration = nil, nil, nil, nil, nil
  return plain
end

---@param levels number[][] by state. A state past the last reads as that does
---@param row qhi.StoredRow of exact counts
---@return number[] mean of each channel
function simulate.mean(levels, row)
  local mean = lists.map(levels[1], function() return 0 end)
  for state = 0, 9 do
    local share = (row.counts[tostring(state)] or 0) / row.shots
    for c, level in ipairs(share ~= 0 and levels[math.min(state + 1, #levels)] or {}) do
      mean[c] = mean[c] + share * level
    end
  end
  return mean
end

---@param count integer
---@param seed integer
---@return number[] draws of the standard Gaussian
local function normals(count, seed)
  return core.gaussian(1, count, seed):totable().re[1]
end

---A binomial of a million times as many trials is Poisson's distribution to one part in a million.
local RARITY = 1e6

---@param means number[]
---@param seed integer
---@return number[] draws
local function poissons(means, seed)
  local chances, trials = {}, {}
  for k, mean in ipairs(means) do
    if mean > MOST_PHOTONS then
      failure.raise("too_large", "a simulated row is limited to 1e9 photons")
    end
    trials[k] = math.ceil(RARITY * math.max(mean, 1))
    chances[2 * k - 1], chances[2 * k] = mean / trials[k], 1 - mean / trials[k]
  end
  local cells = core.multinomials(chances, trials, seed)
  return lists.map(means, function(_, k) return cells[2 * k - 1] end)
end

---@param populations qhi.WithColumns exact counts
---@param signal qhi.SimulatedSignal
---@param seed integer? with none the readings are their means, and a signal states its error
---@return qhi.WithColumns
function simulate.readings(populations, signal, seed)
  local made = rows.new(rows.COUNTS, lists.merged(populations, signal, { levels = populations.levels }))
  local all, width = {}, #signal.channels
  made.notes, made.has_errors = populations.notes, signal.noise and not seed or nil
  for _, row in ipairs(lists.filter(populations.rows, function(one) return one.shots > 0 end)) do
    local site = failure.blame_caller("", readings.site, signal, row.setting, made.levels)
    if #signal.levels < 2 or #signal.levels > made.levels[site] then
      failure.mistake(("signal: expected a level for each state of site %d, which has %d")
        :format(site, made.levels[site]))
    end
    local own, mean = rows.enter(made, row.probe, row.setting, row.values), simulate.mean(signal.levels, row)
    own.shots, own.reading, mean[2] = math.floor(row.shots + 0.5), mean, signal.reference or mean[2]
    own.error = made.has_errors and signal.noise / math.sqrt(own.shots) or nil
    for c = 1, width do
      all[#all + 1] = mean[c] * (signal.noise and 1 or own.shots)
    end
  end
  local draws = seed and all[1] and (signal.noise and normals(#all, seed) or poissons(all, seed))
  for k, row in ipairs(made.rows) do
    for c = 1, width do
      local at = (k - 1) * width + c
      if draws and signal.noise then
        row.reading[c] = all[at] + draws[at] * signal.noise / math.sqrt(row.shots)
      else
        row.reading[c] = draws and draws[at] or all[at]
      end
    end
  end
  return made
end

---For the bootstrap: a data set's own readings, drawn again about the fit with the noise that was found.
---@param signal qhi.Signal
---@param predicted number[] each row's channels, inside the fit
---@param x number[]
---@param seed integer
---@return qhi.WithColumns
function simulate.again(signal, predicted, x, seed)
  local source, detector, noise = signal.source, signal.detector, signal.noise
  local all, width, means = lists.joined(source.rows, source.calibration or {}), #detector.channels, {}
  for state in ipairs(source.calibration or {}) do
    for _, levels in ipairs(detector.levels) do
      predicted[#predicted + 1] = x[levels[state].index] * (levels[state].gain or 1)
    end
  end
  for k, pooled in ipairs(source.observation == "photons" and all or {}) do
    local rate, exposure = math.max(0, predicted[k]), pooled.shots
    exposure = detector.has_reference and lists.sum(pooled.reading) / (1 + rate) or exposure
    means[#means + 1] = exposure * rate
    means[#means + 1] = detector.has_reference and exposure or nil
  end
  local draws = means[1] and poissons(means, seed) or normals(#all * width, seed)
  local function gaussian(pooled, k)
    return lists.map(detector.centres, function(centre, c)
      local scatter = lists.sum(noise.axes, function(axis, a)
        local variance = noise.variances[a] * (a == 1 and noise.shapes and noise.shapes[k] or 1)
        local sigma = pooled.error or detector.scale * math.sqrt(variance / pooled.shots)
        return axis[c] * draws[(k - 1) * width + a] * sigma
      end)
      return centre + detector.scale * predicted[(k - 1) * width + c] + scatter
    end)
  end
  local drawn = lists.map(all, function(pooled, k)
    local count = #pooled.reading
    return lists.merged(pooled,
      { reading = means[1] and table.move(draws, (k - 1) * count + 1, k * count, 1, {}) or gaussian(pooled, k) })
  end)
  return setmetatable(lists.merged(source, { rows = table.move(drawn, 1, #source, 1, {}),
    calibration = source.calibration and { drawn[#source + 1], drawn[#source + 2] } }), getmetatable(source))
end

return simulate
