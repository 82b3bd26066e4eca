-- Runs each protocol once for each of its rows, and gives the parameters coordinates in which they are alike: one unit
-- of any turns the farthest row as far as one unit of a Pauli term does at the longest time of a plain scan.
local check = require "qhi.base.check"
local core = require "qhi.core"
local data_sets = require "qhi.likelihood.model.data_set"
local failure = require "qhi.base.failure"
local joint = require "qhi.likelihood.model.joint"
local limits = require "qhi.protocol.limits"
local lists = require "qhi.base.lists"
local parameters = require "qhi.likelihood.model.parameters"
local programs = require "qhi.protocol.program"
local protocols = require "qhi.protocol"
local quasi_random = require "qhi.algebra.quasi_random"
local symbols = require "qhi.protocol.symbols"
local text = require "qhi.base.text"

local compile = {}

---@class qhi.CompiledRows
---@field program qhi.Program
---@field core qhi.CoreProgram
---@field sequences integer[] of each row
---@field reaches number[] of each row: how far its phase can move over the parameters' ranges
---@field digits integer[]
---@field detector qhi.Detector? if the rows hold readings
---@field ranges qhi.Range[] of its own parameters
---@field clock qhi.Clock?

---@class qhi.Compiled
---@field terms qhi.Parameter[] those that are fitted come first
---@field unknowns integer
---@field sets qhi.CompiledRows[]
---@field durations number[] the rows' distinct totals above 0, ascending
---@field clock qhi.Clock? their unit
---@field priors qhi.Prior[]
---@field ranges qhi.Range[] of each term, in its own unit
---@field samples number[][] values of the terms at which the reach is taken

---@class qhi.CompileOptions
---@field set table<string, any> parameters that are held, or have a prior
---@field guess table<string, number>? values near which the answer is expected, as in a plan
---@field holds_all boolean? at the guess, as in a simulation
---@field has_offset boolean
---@field has_rotations boolean
---@field name string the function
---@field progress qhi.Progress

---The reach changes over the ranges where a protocol is not linear, so it is the mean at this many places.
local REACH_SAMPLES = 4

---The script runs for about a millisecond between two reports.
local ROWS_PER_REPORT = 64

---A solver's step moves a parameter by no more than this part of its range.
local LONGEST_STEP = 0.25

---Parameters of one name are one, with a range that covers each protocol's.
---@param sources qhi.WithColumns[]
---@param options qhi.CompileOptions
---@return qhi.Range[] by name
local function joint_ranges(sources, options)
  local by_name, first = {}, {}
  joint.check_sites(sources)
  for k, source in ipairs(sources) do
    local values = lists.map(source.rows, function(row) return row.values end)
    for _, range in ipairs(protocols.ranges(source.protocol, values, options.guess and true or options.set,
      source.observation ~= nil)) do
      local known = by_name[range.name] or lists.merged(range)
      first[range.name] = first[range.name] or k
      if known.unit ~= range.unit then
        failure.bad_data("the parameter %s is in %s in %s, but in %s in %s", range.name, known.unit or "no unit",
          joint.title(sources[first[range.name]], first[range.name]), range.unit or "no unit", joint.title(source, k))
      end
      known.low, known.high = math.min(known.low, range.low), math.max(known.high, range.high)
      by_name[range.name] = known
    end
  end
  return lists.map(text.sorted_keys(by_name), function(name) return by_name[name] end)
end

---@param given table<string, any>
---@param ranges qhi.Range[]
---@param sources qhi.WithColumns[] whose columns may be named too
---@param name string
function compile.check_names(given, ranges, sources, name)
  local names = lists.map(ranges, function(range) return range.name end)
  for key in pairs(given) do
    local is_column = lists.find(sources, function(source) return source.protocol.columns[key] end)
    if not is_column and not lists.find(names, function(one) return one == key end) then
      failure.mistake(("%s: the protocol has no parameter %s; it has %s"):format(name, check.describe(key),
        names[1] and table.concat(names, ", ") or "none"))
    end
  end
end

---@param given any a number, or a value with its error
---@param name string
---@return number value
---@return number? sigma
local function read_set(given, name)
  if type(given) ~= "table" then
    return check.number(given, name), nil
  end
  return check.number(given.value or given[1], name), check.positive(given.error or given[2], name .. ": the error")
end

---@class qhi.TermRange: qhi.Range
---@field usual number
---@field is_held boolean

---@param sources qhi.WithColumns[]
---@param options qhi.CompileOptions
---@return qhi.TermRange[] the fitted first
local function ranges_of(sources, options)
  local ranges, guess = joint_ranges(sources, options), options.guess --[[@as qhi.TermRange[] ]]
  if #ranges > limits.PARAMETERS then
    failure.raise("too_large", ("%d parameters are past a protocol's limit of %d"):format(#ranges, limits.PARAMETERS))
  end
  compile.check_names(options.set, ranges, sources, options.name .. ": set")
  compile.check_names(guess or {}, ranges, {}, options.name)
  for _, range in ipairs(ranges) do
    local value, sigma
    if options.set[range.name] ~= nil then
      value, sigma = read_set(options.set[range.name], options.name .. ": set: " .. range.name)
    end
    ---@cast range qhi.TermRange
    range.is_held = options.holds_all or value ~= nil and not sigma
    if value then
      range.prior = sigma and { value, sigma }
    end
    if guess and (guess[range.name] ~= nil or not value) then
      value = check.number(guess[range.name], ("%s: the value of %s"):format(options.name, range.name))
    end
    range.usual = value or (range.low + range.high) / 2
    range.low, range.high = math.min(range.low, range.usual), math.max(range.high, range.usual)
    if sigma and range.low >= range.high then
      range.low, range.high = range.usual - 8 * sigma, range.usual + 8 * sigma
    end
  end
  ---@cast ranges qhi.TermRange[]
  return lists.sorted(ranges, function(range) return range.is_held and 1 or 0 end)
end

---@param tape qhi.Tape
---@param terms integer
---@param source qhi.WithColumns
---@param options qhi.CompileOptions of this source
---@return qhi.StepEffects
local function step_effects(tape, terms, source, options)
  local effects = { angles = {}, phases = {} }
  if options.has_offset then
    effects.offset = tape:parameter(parameters.step_index(terms, "delay") --[[@as integer]])
    effects.dead_time = tape:parameter(parameters.step_index(terms, "dead_time") --[[@as integer]])
  end
  for site = 1, options.has_rotations and #source.protocol.levels or 0 do
    effects.angles[site] = tape:parameter(parameters.step_index(terms, "angle", site) --[[@as integer]])
    effects.phases[site] = tape:parameter(parameters.step_index(terms, "phase", site) --[[@as integer]])
  end
  return effects
end

---@param source qhi.WithColumns
---@param ranges qhi.TermRange[]
---@param options qhi.CompileOptions
---@return qhi.CompiledRows
local function run_script(source, ranges, options)
  local protocol, tape, p, sequences = source.protocol --[[@as qhi.Protocol]], symbols.tape(), {}, {}
  local own = {}
  local columns = lists.map(source.rows, function(row) return row.values end)
  local own_ranges = protocols.ranges(protocol, columns, true, source.observation ~= nil)
  for _, range in ipairs(own_ranges) do
    own[range.name] = true
  end
  for k, range in ipairs(ranges) do
    p[range.name] = own[range.name] and tape:parameter(k)
  end
  local program = programs.new(protocol.levels, tape, protocol.operators)
  local effects = step_effects(tape, #ranges, source, options)
  for k, row in ipairs(source.rows) do
    sequences[k] = program:add(protocols.steps(protocol, p, row.values), effects)
    if k % ROWS_PER_REPORT == 0 then
      options.progress:report(0, "reading the protocol")
    end
  end
  options.progress:report(0, "reading the protocol")
  local usual = lists.map(ranges, function(range) return range.usual end)
  return { program = program, core = data_sets.core_program(program, usual), sequences = sequences,
    ranges = own_ranges }
end

---@param ranges qhi.TermRange[]
---@param is_guessed boolean
---@return number[][]
local function samples_of(ranges, is_guessed)
  local samples = {}
  for sample = 1, is_guessed and 1 or REACH_SAMPLES do
    local shares = quasi_random(#ranges, sample)
    samples[sample] = lists.map(ranges, function(range, k)
      return (is_guessed or range.is_held) and range.usual or range.low + shares[k] * (range.high - range.low)
    end)
  end
  return samples
end

---@param compiled qhi.Compiled
---@param set qhi.CompiledRows
---@param sequences integer[]
---@return number[] reaches of each of those sequences
---@return number[] largest for each term, of one of its own units
function compile.reach(compiled, set, sequences)
  local reaches, largest, count = {}, {}, #compiled.samples
  local widths = lists.map(compiled.ranges, function(range, k)
    return k <= compiled.unknowns and range.high - range.low or 0
  end)
  for _, values in ipairs(compiled.samples) do
    local of_rows, of_terms = set.core:reach(values, widths, sequences)
    for k, reach in ipairs(of_rows) do
      reaches[k] = (reaches[k] or 0) + reach / count
    end
    for k, reach in ipairs(of_terms) do
      largest[k] = (largest[k] or 0) + reach / count
    end
  end
  return reaches, largest
end

---A script may have no meaning in a part of its ranges, but one that has none at any sample or either end is wrong.
---@param program qhi.Program
---@param ranges qhi.TermRange[]
---@param samples number[][]
local function check_somewhere(program, ranges, samples)
  local where, ends = "within the parameters' ranges", lists.map({ "low", "high" }, function(side)
    return lists.map(ranges, function(range) return range.is_held and range.usual or range[side] end)
  end)
  local function has_meaning(values)
    return pcall(program.check_values, program, values, where)
  end
  if not lists.find(lists.joined(samples, ends), has_meaning) then
    program:check_values(samples[1], where)
  end
end

---Totals that agree to this many digits are one.
local DURATION_FORMAT = "%.9g"

---@param sets qhi.CompiledRows[]
---@param usual number[]
---@return number[]
local function durations_of(sets, usual)
  local seen = {}
  for _, set in ipairs(sets) do
    local values, is_done = set.core:node_values(usual), {}
    for _, node in pairs(set.program.totals) do
      local total = values[node]
      if not is_done[node] and total > 0 and total < math.huge then
        local key = text.format(DURATION_FORMAT, total)
        seen[key], is_done[node] = math.min(seen[key] or total, total), true
      end
    end
  end
  return lists.sorted(lists.map(lists.keys(seen), function(key) return seen[key] end), math.abs)
end

---The origin is the point of the range nearest to 0, so that among ties the smaller value is preferred.
---@param range qhi.TermRange
---@param reach number of one of its own units
---@param longest number
---@param is_guessed boolean
---@return qhi.Parameter
local function term_of(range, reach, longest, is_guessed)
  local width = range.high - range.low
  local term = { kind = "term", name = range.name, unit = range.unit, role = range.is_held and "held" or "fitted",
    origin = range.is_held and range.usual or math.max(range.low, math.min(range.high, 0)) }
  term.gain = reach > 0 and 2 * longest / reach or width > 0 and width or 1
  term.value, term.width = (range.usual - term.origin) / term.gain, width / term.gain
  if not is_guessed then
    term.lower, term.upper = (range.low - term.origin) / term.gain, (range.high - term.origin) / term.gain
    term.longest_step = LONGEST_STEP * width / term.gain
  end
  return term
end

---@param sources qhi.WithColumns[]
---@param options qhi.CompileOptions
---@return qhi.Compiled without the sets' digits
function compile.new(sources, options)
  local ranges, is_guessed, largest = ranges_of(sources, options), options.guess ~= nil, {}
  local made = { ranges = ranges, samples = samples_of(ranges, is_guessed), priors = {},
    unknowns = #lists.filter(ranges, function(range) return not range.is_held end),
    sets = lists.map(sources, function(source)
      local has_offset = options.has_offset and joint.has_offset(source, joint.wants_offset(sources))
      return run_script(source, ranges, lists.merged(options, { has_offset = has_offset }))
    end) }
  local usual = lists.map(ranges, function(range) return range.usual end)
  for _, set in ipairs(made.sets) do
    options.progress:report(0, "reading the protocol")
    if is_guessed then
      set.program:check_values(usual, "at these values")
    else
      check_somewhere(set.program, ranges, made.samples)
    end
  end
  options.progress:report(0, "reading the protocol")
  made.durations = durations_of(made.sets, usual)
  for k, set in ipairs(made.sets) do
    set.clock = joint.clock_of(sources[k], set.ranges, made.sets[2] and durations_of({ set }, usual) or made.durations)
  end
  made.clock = joint.clock(sources, made.sets)
  for _, set in ipairs(made.sets) do
    local of_terms
    set.reaches, of_terms = compile.reach(made, set, set.sequences)
    for k, reach in ipairs(of_terms) do
      largest[k] = math.max(largest[k] or 0, reach)
    end
  end
  local longest = made.durations[1] and made.durations[#made.durations] / made.durations[1] or 1
  made.terms = lists.map(ranges, function(range, k)
    local term = lists.merged(term_of(range, largest[k], longest, is_guessed), { index = k })
    if range.prior and not range.is_held then
      table.insert(made.priors, { is_given = options.set[range.name] ~= nil,
        parameters = { k }, means = { (range.prior[1] - term.origin) / term.gain },
        precision = core.matrix { (term.gain / range.prior[2]) ^ 2 } })
    end
    return term
  end)
  return made
end

return compile
