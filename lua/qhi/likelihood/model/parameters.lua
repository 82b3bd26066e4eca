-- The one table of parameters: the terms, then the effects that steps hold, the plain noise, the readout and the
-- other effects. A point is a list with a coordinate for each.
local detectors = require "qhi.likelihood.model.signal.detectors"
local lists = require "qhi.base.lists"
local noise = require "qhi.experiment.noise"

local parameters = {}

---What a parameter does to the device. An effect with no kind is not in the table, since the counts show it directly.
---@alias qhi.ParameterKind
---| "term" # of H, or a parameter of a protocol
---| "delay" # added to every time above 0
---| "dead_time" # of the circuits whose time is 0
---| "angle" # the part by which a site's pulses turn too far
---| "phase" # by which its pulses about Y are off their axis
---| "flip" # the chance that a site starts in the opposite state
---| "dissipator" # the rate of its `pairs`
---| "mixture" # the variance, from shot to shot, of its `target`
---| "shift" # multiplies its `letters` in every evolution
---| "confusion" # the chance that some bits are read as others
---| "depolarizing"
---| "decay"
---| "readout" # the chance that a site's digit `from` is read as `to`
---| "level" # what a signal reads for one state

---@class qhi.Parameter
---@field kind qhi.ParameterKind?
---@field role "fitted"|"held"|"tested"|"absent"|nil "absent" is a rate that was not asked for
---@field index integer? in the table
---@field value number? its coordinate where it is held, or starts
---@field lower number? of its coordinate
---@field upper number?
---@field origin number? the device takes the value origin + gain x for the coordinate x
---@field gain number?
---@field longest_step number? of a solver
---@field has_prior boolean? from an earlier fit, at whose value it starts
---@field width number? of its range in a protocol
---@field is_linear boolean? it only sets the contrast or the baseline, and moves even in a rough stage
---@field name string? of a protocol's parameter
---@field unit string?
---@field effect qhi.Effect?
---@field on integer|string|nil a site, or a term's name
---@field with integer? a second site
---@field part string?
---@field scale number? of the term that an effect is on
---@field pairs qhi.JumpPair[]?
---@field target integer? the index of the parameter that a mixture moves
---@field letters table<integer, string>? by site: of a shift, or of the shift that a mixture needs for a target
---@field turn number? of a Gaussian mixture: the phase at the longest time for a width of 1
---@field nodes number[]? of any other mixture
---@field weights number[]?
---@field centre number? a level reads centre + swing x
---@field swing number?
---@field mask integer?
---@field from integer?
---@field to integer?

---Letters by site P and Q, and a weight, for P rho Q^dagger - {Q^dagger P, rho} / 2.
---@alias qhi.JumpPair { [1]: table<integer, string>, [2]: table<integer, string>, [3]: qhi.Complex }

---In radians at the shortest time, the most that one step moves a term of H: more could land on another branch.
local LONGEST_TURN = 0.25

---The terms of H are all alike, and there may be a million, so they share one entry.
local TERM = { kind = "term", role = "fitted", value = 0, longest_step = LONGEST_TURN }

local UNUSED = { role = "held", value = 0 }

---Readout matrices stay invertible. A protocol's weak line may need a 1 that is mostly read as 0.
local MOST_MISREAD, MOST_MISSED_EXCITATION = 0.49, 0.95

---Where the effects that steps hold lie. The steps are made before the table is, so those places are fixed.
---@param terms integer how many there are
---@param kind qhi.ParameterKind?
---@param site integer?
---@return integer? index
function parameters.step_index(terms, kind, site)
  if kind == "delay" then
    return terms + 1
  elseif kind == "dead_time" then
    return terms + 2
  elseif kind == "angle" or kind == "phase" then
    return terms + 2 * site + (kind == "phase" and 2 or 1)
  end
  return nil
end

---@param request qhi.Specification
---@param digits integer[] of each site that is read, and otherwise 1
---@return qhi.Parameter[]
local function readout_of(request, digits)
  local all = {}
  for site, count in ipairs(digits) do
    local given = request.readout[site]
    for pair = 0, count * count - 1 do
      local from, to = pair // count, pair % count
      if from ~= to then
        local is_weak = request.setup.is_protocol and count == 2 and from == 1
        all[#all + 1] = { kind = "readout", on = site, from = from, to = to, lower = 0,
          upper = is_weak and MOST_MISSED_EXCITATION or MOST_MISREAD,
          role = request.holds_readout and "held" or "fitted",
          value = given and given[to + 1] and given[to + 1][from + 1] or 0, is_linear = request.setup.is_protocol }
      end
    end
  end
  return all
end

---@param request qhi.Specification
---@param digits integer[]
---@return qhi.Parameter depolarizing
---@return qhi.Parameter decay
local function plain_noise_of(request, digits)
  local setup = request.setup
  local function entry(kind, place, is_idle)
    return { kind = kind, lower = 0, upper = noise.most(place), value = request.noise[place],
      role = (request.held[place] or is_idle) and "held" or "fitted" }
  end
  -- Where one site is read, depolarizing does just what its readout error does.
  local is_in_readout = setup.is_protocol and not request.holds_readout
    and #lists.filter(digits, function(count) return count > 1 end) <= 1
  local depolarizing = entry("depolarizing", noise.DEPOLARIZING, is_in_readout)
  local decay = entry("decay", noise.DECAY, not setup.has_durations)
  depolarizing.is_linear = setup.is_protocol
  decay.value, decay.gain = decay.value * setup.unit, 1 / setup.clock
  return depolarizing, decay
end

---@class qhi.ParameterTable
---@field parameters qhi.Parameter[]
---@field nuisance qhi.Parameter[] all but the terms
---@field effects qhi.Parameter[]
---@field depolarizing qhi.Parameter
---@field decay qhi.Parameter
---@field readout qhi.Parameter[]
---@field levels qhi.Parameter[] of the signals

---@param request qhi.Specification
---@param terms qhi.Parameter[]|integer a protocol's parameters, or how many terms H has
---@param digits integer[] by site, if outcomes are digits
---@return qhi.ParameterTable
function parameters.new(request, terms, digits)
  local count, all, nuisance = type(terms) == "table" and #terms or terms, {}, {}
  for k = 1, parameters.step_index(count --[[@as integer]], "phase", #request.setup.levels) do
    all[k] = k > count and UNUSED or type(terms) == "table" and terms[k] or TERM
  end
  local function add(parameter)
    parameter.index = parameters.step_index(count --[[@as integer]], parameter.kind, parameter.on) or #all + 1
    all[parameter.index], nuisance[#nuisance + 1] = parameter, parameter
    return parameter
  end
  local depolarizing, decay = plain_noise_of(request, digits)
  local made = { parameters = all, nuisance = nuisance, depolarizing = add(depolarizing), decay = add(decay),
    readout = lists.map(readout_of(request, digits), add) }
  made.levels = {}
  for _, detector in ipairs(detectors.among(request.compiled and request.compiled.sets or {})) do
    made.levels = lists.joined(made.levels, lists.map(detectors.levels(detector), add))
  end
  made.effects = lists.map(request.effects, function(parameter) return parameter.kind and add(parameter) end)
  for _, parameter in ipairs(made.effects) do
    if parameter.kind == "delay" or parameter.kind == "dead_time" then
      parameter.gain = request.setup.clock
    elseif parameter.kind == "dissipator" or parameter.kind == "shift" then
      parameter.gain = 1 / request.setup.clock
    elseif parameter.letters then
      parameter.target = add({ kind = "shift", role = "held", value = 0, letters = parameter.letters,
        gain = 1 / request.setup.clock }).index
    end
  end
  return made
end

return parameters
