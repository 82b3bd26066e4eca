-- The options of qhi.identify and qhi.precision, checked against what the local method can do.
local check = require "qhi.base.check"
local chip_model = require "qhi.algebra.chip_model"
local chip_noise = require "qhi.likelihood.model.chip_noise"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local hamiltonian = require "qhi.algebra.hamiltonian"
local lists = require "qhi.base.lists"

local requests = {}

---Times closer together than this factor cannot tell an offset from the size of H.
local OFFSET_SPAN = 1.5

requests.NO_OFFSET = "The times are too alike to show a time offset, so it is taken as 0: one would scale every term."

---@param counts qhi.Counts
---@return number[]
local function evolution_times(counts)
  local times = lists.filter(core.chip_survey(counts), function(time) return time > 0 end)
  if #times == 0 then
    failure.raise("incomplete", "there are no counts at a time above 0: add circuits that evolve")
  elseif times[1] < 1e-100 or times[#times] > 1e100 or times[#times] > 1e6 * times[1] then
    failure.raise("too_large", "times of the local method must lie from 1e-100 to 1e100, and within a factor of 1e6")
  end
  return times
end

---@param H qhi.Hamiltonian
---@param qubits integer
---@param name string
---@return qhi.Terms
function requests.terms_of(H, qubits, name)
  if hamiltonian.is_terms(H) or qubits > 12 then
    return H
  end
  local terms = core.matrix_to_terms(hamiltonian.matrix(H, name, 1 << qubits))
  for word, value in pairs(terms) do
    terms[word] = math.abs(value) > 0 and select(2, word:gsub("[XYZ]", "")) <= chip_model.MOST_LETTERS and value or nil
  end
  return terms
end

---@param request qhi.ChipRequest
---@param wanted qhi.ChipNoise
local function choose_effects(request, wanted)
  local times, auto = request.times, wanted.auto
  local is_blind = times[#times] < OFFSET_SPAN * times[1]
  local has_terms = #request.model.names > 0
  if wanted.listed.offset[1] and is_blind and has_terms then
    failure.raise("incomplete", "these times cannot tell an offset from H: add one at least 1.5 times as long")
  end
  local by_default = { zero_misread = true, one_misread = true, relaxation = auto, dephasing = auto,
    offset = auto and has_terms and not is_blind }
  request.given = wanted.given
  function request.is_fitted(effect, qubit)
    return wanted.listed[effect][qubit] or by_default[effect] and not wanted.given[effect][qubit] or false
  end
  request.tests_preparation = auto and not next(wanted.given.preparation) and not next(wanted.listed.preparation)
  request.notes = { auto and is_blind and has_terms and not wanted.given.offset[1] and requests.NO_OFFSET or nil }
end

---@param counts qhi.Counts
---@param options table
---@param name string the function
---@param progress qhi.Progress
---@return qhi.ChipRequest
function requests.new(counts, options, name, progress)
  for key, reason in pairs {
    ground = "needs the levels, which the local method does not find",
    bootstrap = "is not done by the local method, whose errors already come from the shots",
  } do
    if options[key] ~= nil then
      failure.mistake(("%s: %s %s"):format(name, key, reason))
    end
  end
  local qubits = counts.qubits
  local known = options.known ~= nil and requests.terms_of(options.known, qubits, name .. ": known") or nil
  local model = chip_model.new({ terms = options.terms, graph = options.graph, known = known }, qubits, name)
  local wanted = chip_noise.read(options, qubits, name)
  local request = { model = model, threads = check.threads(options, name), progress = progress }
  if options.reference ~= nil then
    request.reference = chip_model.values_from(model,
      requests.terms_of(options.reference, qubits, name .. ": reference"), name .. ": reference")
  end
  request.times = evolution_times(counts)
  choose_effects(request, wanted)
  return request
end

return requests
