-- The data sets that readings make. Those with no protocol get the simplest one: a single evolution under named terms.
local core = require "qhi.core"
local definition = require "qhi.protocol.definition"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local named = require "qhi.algebra.named"
local readings = require "qhi.experiment.readings"
local rows = require "qhi.experiment.rows"
local steps = require "qhi.protocol.steps"
local text = require "qhi.base.text"

local sources = {}

---Each site that is read has levels and noise of its own. Rows with no reading are left out.
---@param source qhi.WithColumns
---@return qhi.WithColumns[]
function sources.by_site(source)
  local sites, by_site, is_whole = {}, {}, true
  for _, row in ipairs(source.observation and source.rows or {}) do
    sites[row.setting] = sites[row.setting] or readings.site(source, row.setting, source.levels)
    local site = sites[row.setting]
    if row.reading then
      by_site[site] = by_site[site] or {}
      table.insert(by_site[site], row)
    end
    is_whole = is_whole and row.reading ~= nil
  end
  local read = text.sorted_keys(by_site)
  if read[2] and source.calibration then
    failure.bad_data("the rows read %d sites, so nothing says whose the calibration points are: give each site's rows "
      .. "in a file of their own", #read)
  elseif is_whole and not read[2] then
    return { source }
  end
  return lists.map(read, function(site, k)
    local part = setmetatable(lists.merged(source, { rows = by_site[site] }), getmetatable(source))
    if k > 1 then
      part.notes, part.warnings = nil, nil
    end
    return part
  end)
end

---Up to the size at which the step of the scan can no longer tell a term from a smaller one, and past the reference.
---@param model qhi.Model
---@param step number
---@param reference qhi.Terms
---@return qhi.Range[]
local function ranges_of(model, step, reference)
  return lists.map(text.sorted_keys(reference), function(name)
    local _, k = lists.find(model.names, function(one) return one == name end)
    local words = model.words[k]
    local size = model.scales[k] * (words.weights and lists.sum(words.weights, math.abs) or #words)
    local fastest = step > 0 and math.pi / (2 * step * size) or 0
    local most = math.max(fastest, math.abs(reference[name]) + fastest / 2)
    return { name = name, low = -most, high = most }
  end)
end

---@param model qhi.Model
---@param qubits integer
---@param reference qhi.Terms? by the model's names
---@return qhi.Protocol whose times are in whatever unit the rows have
function sources.protocol_of(model, qubits, reference)
  local protocol = definition.new {
    qubits = qubits,
    columns = { time = "number" },
    parameters = function(scan)
      local all = {}
      for _, name in ipairs(model.names) do
        all[name] = reference and reference[name] or 0
      end
      return ranges_of(model, scan.time.step, all)
    end,
    steps = function(p, row)
      local values = lists.map(model.names, function(name, k) return p[name] * model.scales[k] end)
      return { steps.evolve(row.time, model:expand(values, 1)) }
    end,
  }
  protocol.model = model
  return protocol
end

---Past this, every term is far more than one site's signal could show.
local MOST_DENSE_QUBITS = 2

---@param measured qhi.WithColumns readings with no protocol
---@param options qhi.IdentifyOptions
---@param name string the function
---@return qhi.WithColumns source
---@return qhi.IdentifyOptions options as those of a fit with that protocol
function sources.with_terms(measured, options, name)
  if options.set ~= nil then
    failure.mistake(name .. ": set needs a protocol; a part of H that is given goes in `known`")
  end
  local model = named.from_options(options, name, measured.dimension)
  if not model and measured.qubits > MOST_DENSE_QUBITS then
    failure.raise("too_large", ("a signal of over %d qubits needs --terms, or a protocol"):format(MOST_DENSE_QUBITS))
  end
  model = model or named.parse(table.concat(core.term_names(measured.dimension), ","), name, measured.dimension)
  local rest, guess = lists.merged(options), options.reference
  rest.terms, rest.known, rest.graph = nil, nil, nil
  if guess ~= nil then
    rest.reference = {}
    for k, value in ipairs(model:project(model:resolve(guess --[[@as qhi.Hamiltonian]], name .. ": reference"))) do
      rest.reference[model.names[k]] = value / model.scales[k]
    end
  end
  local source = rows.of(measured, sources.protocol_of(model, measured.qubits, rest.reference --[[@as qhi.Terms]]))
  source.unit, source.columns = measured.unit, measured.columns
  return source, rest
end

return sources
