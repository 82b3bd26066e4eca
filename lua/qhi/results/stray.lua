-- One circuit that disagrees with all the others, and the fit without it.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local fit_test = require "qhi.likelihood.model.fit_test"
local lists = require "qhi.base.lists"
local repeats = require "qhi.experiment.repeats"

local stray = {}

---With fewer to spare, leaving out any circuit may mend a fit.
local LEAST_CIRCUITS, LEAST_DOF = 10, 8

---The counts are copied in Lua.
local MOST_CELLS = 1 << 20

---Of a poor fit's excess deviance: the least that the circuit must hold, and the most that may be left without it.
local OWN_SHARE, LEFT_SHARE = 0.25, 0.25

---@class qhi.Stray fit.stray
---@field circuit qhi.Circuit
---@field nsigma number by which the fit of all misses it
---@field is_left_out boolean
---@field terms qhi.Terms these three are of the fit without it
---@field errors qhi.Terms?
---@field coherence qhi.Coherence[]?

---@param counts qhi.Counts
---@param left_out qhi.Circuit
---@return qhi.Counts
local function cells_without(counts, left_out)
  local exact, fractional = core.counts_kind(counts)
  local made = core.counts(counts.probes, counts.measure, fractional, exact)
  for circuit in counts:circuits() do
    if circuit.time ~= left_out.time or circuit.probe ~= left_out.probe or circuit.setting ~= left_out.setting then
      core.counts_add(made, circuit.probe, circuit.setting, circuit.time, counts:get(circuit) --[[@as table]])
    end
  end
  for _, field in ipairs { "unit", "other_unit", "notes", "warnings" } do
    core.fields(made)[field] = counts[field]
  end
  repeats.carry(counts, made, function(part) return cells_without(part, left_out) end)
  return made
end

---@param sources qhi.WithColumns[]
---@param circuit qhi.Circuit
---@return qhi.WithColumns? source
---@return qhi.StoredRow? row
local function row_of(sources, circuit)
  for _, source in ipairs(sources) do
    local row = lists.find(source.rows, function(row)
      return row.probe == circuit.probe and row.setting == circuit.setting and row.shots == circuit.shots
        and not lists.find(source.column_names, function(name) return row.values[name] ~= circuit[name] end)
    end)
    if row then
      return source, row
    end
  end
  return nil
end

---@param sources qhi.WithColumns[]
---@param circuit qhi.Circuit
---@return qhi.WithColumns[]
local function rows_without(sources, circuit)
  local own, row = row_of(sources, circuit)
  return lists.map(sources, function(source)
    return source ~= own and source
      or setmetatable(lists.merged(source, { rows = lists.without(source.rows, { row }) }), getmetatable(source))
  end)
end

---The `nsigma` of counts is their deviance above its mean, in standard deviations. That of a reading is its residual.
---@param test qhi.Goodness
---@param circuits integer
---@param is_reading boolean?
---@return number? sigmas of the worst circuit, if it stands out and a second fit is worth its time
local function suspect(test, circuits, is_reading)
  local worst = test.worst[1]
  if not worst or circuits < LEAST_CIRCUITS or test.dof < LEAST_DOF then
    return nil
  end
  local dof = math.max(1, test.dof / circuits)
  local excess = is_reading and worst.nsigma ^ 2 - dof or worst.nsigma * math.sqrt(2 * dof)
  local sigmas = fit_test.gaussian_sigmas(math.max(0, dof + excess), dof, 2 * dof)
  if sigmas < fit_test.threshold(circuits) or test.widened > 1 and excess < OWN_SHARE * (test.deviance - test.dof) then
    return nil
  end
  return math.sqrt(excess)
end

---@param fit qhi.Fit
---@param data qhi.Counts|qhi.WithColumns[]
---@param refit fun(data: qhi.Counts|qhi.WithColumns[]): qhi.Fit
---@return qhi.Stray?
---@return qhi.Fit? without it
function stray.find(fit, data, refit)
  local is_plain, test = type(data) == "userdata", fit.goodness --[[@as qhi.Goodness]]
  local circuits = is_plain and #data or lists.sum(data, function(source) return #source end)
  local source = fit.signals and test.worst[1] and row_of(data, test.worst[1])
  local sigmas = suspect(test, circuits, source and source.observation ~= nil)
  if not sigmas or is_plain and #data * data.dimension > MOST_CELLS then
    return nil
  end
  local circuit = lists.merged(test.worst[1])
  circuit.nsigma = nil
  local rest, refusal = failure.attempt(refit, (is_plain and cells_without or rows_without)(data, circuit))
  if not rest and refusal.code == "cancelled" then
    error(refusal)
  end
  local left = rest and rest.goodness
  if not left or left.widened > 1 and (left.deviance - left.dof > LEFT_SHARE * (test.deviance - test.dof)
    or left.worst[1].nsigma > LEFT_SHARE * test.worst[1].nsigma) then
    return nil
  end
  return { circuit = circuit, nsigma = sigmas, is_left_out = false, terms = rest.terms, errors = rest.errors,
    coherence = rest.coherence }, rest
end

return stray
