-- The Fisher information at one point, over the terms and some other parameters, and its inverse with some held.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local problems = require "qhi.likelihood.model.problem"

local informations = {}

---@class qhi.Information
---@field problem qhi.Problem
---@field point qhi.Point
---@field listed qhi.Parameter[] that follow the terms
---@field place table<qhi.Parameter, integer> of each of those
---@field view qhi.View
---@field core qhi.CoreInformation
---@field shifts table<integer, number>[]? by index. Every inverse gains the outer product of each
local Information = {}
Information.__index = Information

---@param problem qhi.Problem
---@param point qhi.Point
---@param listed qhi.Parameter[]
---@param view qhi.View
---@param matrix qhi.CoreInformation
---@return qhi.Information
function informations.new(problem, point, listed, view, matrix)
  local place = {}
  for k, parameter in ipairs(listed) do
    place[parameter] = problem.unknowns + k
  end
  return setmetatable({ problem = problem, point = point, listed = listed, place = place, view = view, core = matrix },
    Information)
end

---@param problem qhi.Problem
---@param point qhi.Point
---@param listed qhi.Parameter[] those that are held are left out
---@param progress qhi.Progress
---@param view qhi.View?
---@return qhi.Information
function informations.at(problem, point, listed, progress, view)
  listed, view = problem:movable(listed), view or { floor = problems.FLOOR }
  progress:report(0, "errors")
  local matrix = problem.likelihoods:get(listed, point.x):inform(point.x, view)
  progress:report(1, "errors")
  return informations.new(problem, point, listed, view, matrix)
end

---Fails if the information on the terms and the plain noise is past its limits.
---@param problem qhi.Problem
---@return true
function informations.check_size(problem)
  if problem.prefers_jacobian then
    return true
  end
  return problem.likelihoods:get(problem:movable(problem.noise), problem.start.x):check_information_size()
end

---@param problem qhi.Problem
---@return boolean
function informations.is_within_limits(problem)
  return failure.attempt(informations.check_size, problem) or false
end

---@param unknown qhi.Parameter[]
---@param held_terms boolean[]?
---@return boolean[] held by place, so that beside the terms just those are unknown
function Information:held(unknown, held_terms)
  local held = held_terms and lists.merged(held_terms) or {}
  for k = 1, #self.listed do
    held[self.problem.unknowns + k] = true
  end
  for _, parameter in ipairs(unknown) do
    held[self.place[parameter] or 0] = false
  end
  return held
end

---@param self qhi.Information
---@param inverse qhi.Inverse
---@param held boolean[]
---@param first integer the place at which its covariance starts
local function add_shifts(self, inverse, held, first)
  local terms = self.problem.unknowns
  for _, shift in ipairs(self.shifts) do
    local by_place = lists.map(inverse.sigmas, function(_, place)
      return not held[place] and shift[place <= terms and place or self.listed[place - terms].index] or 0
    end)
    for place, moved in ipairs(by_place) do
      inverse.sigmas[place] = math.sqrt(inverse.sigmas[place] ^ 2 + moved ^ 2)
    end
    local size = inverse.covariance and inverse.covariance:size() or 0
    if size > 0 then
      local column = assert(core.matrix(table.move(by_place, first, first + size - 1, 1, {})))
      inverse.covariance = inverse.covariance + column * column:transpose()
    end
  end
end

---@param unknown qhi.Parameter[]
---@param block "terms"|"others"|"all"|nil of which to give the covariance
---@param held_terms boolean[]?
---@param precisions number[]? of Gaussian priors, by place
---@return qhi.Inverse
function Information:inverse(unknown, block, held_terms, precisions)
  local terms, held = self.problem.unknowns, self:held(unknown, held_terms)
  local first, last = block == "others" and terms + 1 or 1, block == "terms" and terms or terms + #self.listed
  local inverse = self.core:inverse(held, block and first, last, precisions)
  if self.shifts then
    add_shifts(self, inverse, held, first)
  end
  return inverse
end

---The same information, for an answer that may also be off by each of some shifts, at one sigma.
---@param shifts table<integer, number>[] by the parameters' indices
---@return qhi.Information
function Information:shifted(shifts)
  return setmetatable(lists.merged(self, { shifts = lists.joined(self.shifts or {}, shifts) }), Information)
end

---By the sandwich estimate.
---@param unknown qhi.Parameter[]
---@return number[] variances of the terms
function Information:scatter(unknown)
  local x = self.point.x
  return self.problem.likelihoods:get(self.listed, x):scatter(x, self.view, self.core, self:held(unknown))
end

return informations
