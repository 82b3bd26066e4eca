-- What a fit with a protocol has beside any other: its data sets, the units, and the derived values.
local check = require "qhi.base.check"
local core = require "qhi.core"
local counts = require "qhi.experiment.counts"
local curves = require "qhi.results.curves"
local failure = require "qhi.base.failure"
local joint = require "qhi.likelihood.model.joint"
local lists = require "qhi.base.lists"
local protocols = require "qhi.protocol"
local rows = require "qhi.experiment.rows"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local of_protocol = {}

local NAME = "qhi.identify"

---@param measured any
---@return boolean whether it is a list of data sets, and not of typed rows
local function is_joint(measured)
  if check.class(measured) ~= "table" then
    return false
  end
  return counts.storage(measured[1]) ~= nil or check.class(measured[1]) == "table" and type(measured[1][1]) == "table"
end

---The data sets of a fit, each with its protocol.
---@param measured any counts, typed rows, or a list of either
---@param options qhi.IdentifyOptions
---@return qhi.WithColumns[]? sources nil if there is no protocol
function of_protocol.sources(measured, options)
  local given, listed = is_joint(measured) and check.list(measured, NAME .. ": counts") or { measured },
    options.protocol
  if listed == nil and not is_joint(measured) and not (rows.is(measured) and measured.protocol) then
    return nil
  elseif check.class(listed) == "table" and #check.list(listed, NAME .. ": protocol") ~= #given then
    check.fail(NAME .. ": protocol", ("one, or a list of %d: one for each data set"):format(#given), listed)
  end
  return lists.map(given, function(source, k)
    local protocol = listed
    if check.class(listed) == "table" then
      protocol = (listed --[[@as table]])[k]
    end
    if protocol == nil and not (rows.is(source) and source.protocol) then
      failure.mistake(("%s: a joint fit needs a protocol for each data set, and number %d has none"):format(NAME, k))
    elseif check.class(source) == "qhi.plan" then
      check.fail(NAME .. ": counts", "counts", source)
    end
    local made = rows.of(source, protocol ~= nil and protocols.resolve(protocol, NAME .. ": protocol") or nil,
      check.optional(options.set, NAME .. ": set", "table"))
    if not lists.find(made.rows, function(row) return row.shots > 0 end) then
      failure.raise("incomplete", "there are no counts")
    end
    return made
  end)
end

---A formula of the parameters, at the fit's values.
---@param fit qhi.Fit
---@param value qhi.Value on a tape whose parameters are those that `names` lists
---@param names string[]
---@return number value
---@return number? error to first order
local function evaluate(fit, value, names)
  local number, gradient = symbols.evaluate(value, lists.map(names, function(name) return fit.terms[name] end))
  if not fit.covariance then
    return number, fit.errors and 0 or nil
  end
  local slopes = {}
  for k, name in ipairs(names) do
    slopes[name] = gradient[k]
  end
  local column = lists.map(fit.parameters, function(name) return slopes[name] or 0 end)
  if lists.find(column, function(slope) return slope - slope ~= 0 end) then
    return number, math.huge
  end
  local direction = core.matrix(column) --[[@as qhi.Matrix]]
  return number, math.sqrt(math.abs((core.inner(direction, fit.covariance * direction))))
end

---One that is not finite at the answer is left out, with a note.
---@param fit qhi.Fit
---@param sources qhi.WithColumns[]
---@param names string[]
local function derive(fit, sources, names)
  local tape, p = symbols.tape(), {}
  for k, name in ipairs(names) do
    p[name] = tape:parameter(k)
  end
  fit.derived = {}
  for _, source in ipairs(sources) do
    local all = protocols.derived(source.protocol, p)
    for _, name in ipairs(text.sorted_keys(all)) do
      local value, sigma = evaluate(fit, all[name].value, names)
      if value - value == 0 and (sigma or 0) < math.huge then
        fit.derived[name] = fit.derived[name] or { value = value, error = sigma, unit = all[name].unit }
      else
        table.insert(fit.notes, ("%s is not finite at these values."):format(name))
      end
    end
  end
end

---With no column `time`, a parameter in hertz shows it: 2 pi times that, times a duration, is an angle.
---@param columns table<string, qhi.ColumnUnit>
---@param terms qhi.Parameter[]
---@return boolean whether the durations are in seconds
local function is_in_seconds(columns, terms)
  if columns.time then
    return columns.time == "s"
  end
  return lists.find(terms, function(term) return term.unit == "Hz" end) ~= nil
end

---@param fit qhi.Fit
---@param sources qhi.WithColumns[]
---@param request qhi.Request
function of_protocol.complete(fit, sources, request)
  local model = sources[1].protocol.model
  if model then
    fit.definitions, fit.known = model.definitions, model.known
    fit.unit, fit.time, fit.times = sources[1].unit, request.times[1], request.times
    curves.attach(fit, sources)
    return
  end
  local terms, columns, titles = request.compiled.terms, {}, {}
  for _, set in ipairs(request.compiled.sets) do
    set.program:check_values(lists.map(terms, function(term) return fit.terms[term.name] end), "at the answer")
  end
  fit.units = {}
  for _, term in ipairs(terms) do
    fit.units[term.name] = term.unit
  end
  for _, source in ipairs(sources) do
    columns, titles[#titles + 1] = lists.merged(columns, source.columns), source.protocol.name
  end
  fit.protocol = { name = titles[1] and table.concat(titles, ", "), levels = request.setup.levels, columns = columns }
  fit.protocol.clock, fit.protocol.wants_offset = request.compiled.clock, joint.wants_offset(sources)
  fit.unit, fit.time, fit.times = is_in_seconds(columns, terms) and "s" or nil, request.times[1],
    request.times[1] and request.times
  derive(fit, sources, lists.map(terms, function(term) return term.name end))
  curves.attach(fit, sources)
end

return of_protocol
