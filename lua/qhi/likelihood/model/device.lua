-- Tells the C device what each active parameter does: one that is free, or is held away from 0.
local core = require "qhi.core"
local detectors = require "qhi.likelihood.model.signal.detectors"
local gaussian_nodes = require "qhi.algebra.gaussian_nodes"
local lists = require "qhi.base.lists"
local operators = require "qhi.protocol.operators"

local devices = {}

---Up to this dimension the general engine is quicker than an eigendecomposition, even for plain kets.
local MOST_SMALL_DIMENSION = 4

---A Gaussian mixture's nodes hold up to this many times the width that it starts from, and at least to this phase.
local ROOM_TO_GROW, LEAST_TURN = 1.3, 0.1

---Widths share their nodes in steps of ROOM_TO_GROW, so that a device serves for more than one point.
---@param mixture qhi.Parameter
---@param variance number
---@param room number? by which the width may still grow
---@return integer grade
function devices.grade(mixture, variance, room)
  local turn = (room or ROOM_TO_GROW) * math.sqrt(variance) * (mixture.turn or 0)
  return math.ceil(math.log(math.max(turn / LEAST_TURN, 1), ROOM_TO_GROW))
end

---@type table<integer, number[][]>
local GAUSSIANS = {}

---@param mixture qhi.Parameter
---@param variance number
---@return number[] nodes
---@return number[] weights
function devices.nodes(mixture, variance)
  if mixture.nodes then
    return mixture.nodes, mixture.weights
  end
  local grade = devices.grade(mixture, variance)
  GAUSSIANS[grade] = GAUSSIANS[grade] or { gaussian_nodes(LEAST_TURN * ROOM_TO_GROW ^ grade) }
  return GAUSSIANS[grade][1], GAUSSIANS[grade][2]
end

---@param sum qhi.Sum
---@param setup qhi.Setup
---@return qhi.CoreOperator
local function operator_of_words(sum, setup)
  local letters = lists.map({ "X", "Y", "Z" }, function(letter)
    return operators.product({ 2 }, { letter })[1].factors[1]
  end)
  local products = lists.map(sum, function(word, k)
    local product = { weight = sum.weights and sum.weights[k] or 1, factors = {} }
    if not setup.qubits then
      product.matrix = core.terms_to_matrix({ [word] = 1 }, setup.dimension)
    end
    for site, letter in (setup.qubits and word or ""):gmatch "()([XYZ])" do
      product.factors[site] = letters[("XYZ"):find(letter)]
    end
    return product
  end)
  return (core.operator(setup.levels, products))
end

---@param pair qhi.JumpPair
---@param levels integer[]
---@return qhi.Sandwich[]
local function sandwiches_of(pair, levels)
  local P, Q = operators.product(levels, pair[1]), operators.product(levels, pair[2])
  local loss, adjoint = {}, {} -- Q^dagger P, and its adjoint
  for site, count in ipairs(levels) do
    local left, right = Q[1].factors[site], P[1].factors[site]
    if left or right then
      loss[site] = (left or core.identity(count)):dagger() * (right or core.identity(count))
      adjoint[site] = loss[site]:dagger()
    end
  end
  local half = { (core.matrix { { pair[3] } } * -0.5):get(1) }
  return {
    { left = core.operator(levels, P), right = core.operator(levels, Q), weight = pair[3] },
    { left = core.operator(levels, { { factors = loss } }), weight = half },
    { right = core.operator(levels, { { factors = adjoint } }), weight = half },
  }
end

---What acts in every evolution, made once for all of a problem's devices.
---@param problem qhi.Problem
---@param index integer of the parameter; 0 for the known part of H
---@return qhi.Background
local function background_of(problem, index)
  local made = problem.backgrounds[index]
  if not made then
    local parameter, levels = problem.parameters[index] or {}, problem.setup.levels
    made = { parameter = index }
    if parameter.pairs then
      made.sandwiches =
        lists.joined(table.unpack(lists.map(parameter.pairs, function(pair) return sandwiches_of(pair, levels) end)))
    elseif parameter.letters then
      made.hamiltonian = core.operator(levels, operators.product(levels, parameter.letters))
    else
      made.hamiltonian = operator_of_words(problem:sums()[index == 0 and "known" or index], problem.setup)
    end
    problem.backgrounds[index] = made
  end
  return made
end

---@param problem qhi.Problem
---@param index integer
---@return qhi.Sum
local function words_of(problem, index)
  local letters = index > 0 and problem.parameters[index].letters
  if letters then
    return { (("I"):rep(problem.setup.qubits):gsub("().", letters)) }
  end
  return problem:sums()[index == 0 and "known" or index]
end

---@param specification qhi.DeviceSpecification
---@param parameter qhi.Parameter
---@param variance number
---@param digits integer[]
local function describe(specification, parameter, variance, digits)
  local kind, index, site = parameter.kind, parameter.index, specification.sites[parameter.on]
  if kind == "depolarizing" or kind == "decay" then
    specification[kind] = index
  elseif kind == "flip" or kind == "angle" or kind == "phase" then
    site[kind] = index
  elseif kind == "readout" and math.max(parameter.from, parameter.to) < digits[parameter.on] then
    table.insert(site.misreadings, { parameter = index, from = parameter.from, to = parameter.to })
  elseif kind == "confusion" then
    table.insert(specification.confusions,
      { parameter = index, mask = parameter.mask, from = parameter.from, to = parameter.to })
  elseif kind == "mixture" then
    local nodes, weights = devices.nodes(parameter, variance)
    table.insert(specification.mixtures,
      { parameter = parameter.target, variance = index, nodes = nodes, weights = weights })
  end
end

---@param problem qhi.Problem
---@param active qhi.Parameter[]
---@return integer[] indices of the parameters that act in every evolution
local function acting_throughout(problem, active)
  local indices, is_listed = {}, {}
  local function add(index)
    if not is_listed[index] then
      indices[#indices + 1], is_listed[index] = index, true
    end
  end
  for index = 1, problem.setup.is_protocol and 0 or problem.unknowns do
    add(index)
  end
  for _, parameter in ipairs(active) do
    if parameter.kind == "dissipator" or parameter.kind == "shift" then
      add(parameter.index)
    elseif parameter.kind == "mixture" and (parameter.letters or not problem.setup.is_protocol) then
      add(parameter.target)
    end
  end
  if problem.model and problem.model.known then
    add(0)
  end
  return indices
end

---@param problem qhi.Problem
---@param active qhi.Parameter[]
---@return boolean whether the spectral engine takes it, and not the general one
function devices.is_spectral(problem, active)
  return not problem.setup.is_protocol and problem.setup.dimension > MOST_SMALL_DIMENSION
    and not lists.find(active, function(parameter) return parameter.kind == "dissipator" end)
end

---@param problem qhi.Problem
---@param set qhi.DataSet
---@param active qhi.Parameter[] all but the terms
---@param x number[] near which the mixtures must hold
---@return qhi.DeviceSpecification
function devices.specification(problem, set, active, x)
  local experiment, observation = set.parts()
  local made = { experiment = experiment, observation = observation, mixtures = {}, confusions = {},
    sites = lists.map(problem.setup.levels, function() return { misreadings = {} } end), slices = problem.slices }
  for _, parameter in ipairs(active) do
    if not (set.signal and (parameter.kind == "readout" or parameter.kind == "confusion")) then
      describe(made, parameter, x[parameter.index], set.digits)
    end
  end
  if set.signal then
    made.channels = #set.signal.detector.channels
    made.levels = lists.map(detectors.levels(set.signal.detector), function(level) return level.index end)
  end
  local indices = acting_throughout(problem, active)
  if devices.is_spectral(problem, active) then
    made.backgrounds = lists.map(indices, function(index) return { parameter = index } end)
    made.words, made.series = lists.map(indices, function(index) return words_of(problem, index) end), problem.series
  else
    made.backgrounds = lists.map(indices, function(index) return background_of(problem, index) end)
  end
  return made
end

return devices
