-- When a fit is poor or finds no signal, tries the usual mistakes in labelling counts, and names any that explains it.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local fitting = require "qhi.cli.fitting"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local relabel = require "qhi.formats.relabel"
local text = require "qhi.base.text"

local trials = {}

-- Each trial is a fit, so only counts that fit in a moment are tried.
local MOST_CELLS, MOST_QUBITS = 1 << 15, 4

-- A mistake moves probabilities by tenths. A misfit of less deviance than this a shot is the device's own.
local LEAST_MISFIT = 0.01

-- Real devices leave a misfit after the mistake is undone, so a trial need not fit well, only this much better.
local LEAST_GAIN = 5

local WORDS = {
  ["reverse-bits"] = "their bits reversed",
  ["reverse-probes"] = "the qubits of their probes reversed",
  ["reverse-settings"] = "the qubits of their settings reversed",
  ["reverse-qubits"] = "their qubits reversed",
  ["reverse-bits,reverse-settings"] = "their settings and bits reversed",
  ["reverse-bits,reverse-probes"] = "their probes and bits reversed",
  ["reverse-probes,reverse-settings"] = "their probes and settings reversed",
  ["swap-01"] = "0 and 1 swapped",
  ["negate-y-settings"] = "the opposite sign of Y in their settings",
  ["negate-y-probes"] = "the opposite sign of Y in their probes",
}

---Reversing all three labels only mirrors H, and negating Y twice only conjugates it. So unless the user has named
---terms, a mistake fits exactly as well as its twin, and need not be tried twice.
local TWINS = {
  ["reverse-bits"] = "reverse-probes,reverse-settings",
  ["reverse-probes"] = "reverse-bits,reverse-settings",
  ["reverse-settings"] = "reverse-bits,reverse-probes",
  ["negate-y-settings"] = "negate-y-probes",
}

---@param listed string
---@return string[]
local function names_in(listed)
  local names = {}
  for name in listed:gmatch "[^,]+" do
    names[#names + 1] = name
  end
  return names
end

---What the labels hold that a mistake could change.
---@param counts qhi.Counts
---@return { y_probes: any, y_settings: any, several_bits: boolean?, read: table<integer, true> }
local function survey(counts)
  local has = { read = {} }
  for circuit in counts:circuits() do
    local axes = counts.measure.family == "cube" and circuit.setting or ("Z"):rep(counts.qubits)
    has.y_probes, has.y_settings = has.y_probes or circuit.probe:find "Y", has.y_settings or axes:find "Y"
    has.several_bits = has.several_bits or #axes:gsub("I", "") > 1
    for qubit in axes:gmatch "()[XYZ]" do
      has.read[qubit] = true
    end
  end
  return has
end

---@param counts qhi.Counts
---@param is_named boolean
---@return string[]
local function candidates(counts, is_named)
  local has, several = survey(counts), counts.qubits > 1
  local read = text.sorted_keys(has.read)
  local all = lists.joined({ "swap-01" }, lists.map(read[2] and read or {}, function(qubit)
    return "swap-01:" .. qubit
  end))
  for _, mistake in ipairs {
    { "reverse-bits", has.several_bits }, { "reverse-probes", several }, { "reverse-settings", several },
    { "reverse-qubits", several and is_named },
    { TWINS["reverse-bits"], has.several_bits and is_named },
    { TWINS["reverse-probes"], has.several_bits and is_named },
    { TWINS["reverse-settings"], has.several_bits and is_named },
    { "negate-y-settings", has.y_settings }, { "negate-y-probes", has.y_probes and is_named },
  } do
    all[#all + 1] = mistake[2] and mistake[1] or nil
  end
  return lists.filter(all, function(mistake) return not relabel.obstacle(counts, names_in(mistake)) end)
end

---@param fit qhi.Fit
---@param code string
---@return qhi.Warning?
local function warning_of(fit, code)
  return (lists.find(fit.warnings, function(warning) return warning.code == code end))
end

---@param counts qhi.Counts
---@param options table
---@return qhi.Fit?
local function plain_fit(counts, options)
  local plain = lists.merged(options, { method = "ml", effects = "none" })
  plain.bootstrap, plain.errors = nil, nil
  return (fitting.run(counts, plain))
end

---@param fit qhi.Fit
---@param counts qhi.Counts
---@return boolean
local function is_far_off(fit, counts)
  local goodness, shots = fit.goodness, lists.sum((select(2, core.counts_times(counts, true))))
  return warning_of(fit, "not_unitary") ~= nil or warning_of(fit, "poor_fit") ~= nil
    and (not goodness or goodness.deviance - goodness.dof > LEAST_MISFIT * shots)
end

---@param trial qhi.Fit?
---@param original qhi.Fit?
---@param counts qhi.Counts
---@return boolean
local function explains(trial, original, counts)
  if not (trial and trial.goodness) or trial.goodness.dof == 0 or warning_of(trial, "not_unitary") then
    return false
  end
  return not is_far_off(trial, counts) and (not original or warning_of(original, "not_unitary") ~= nil)
    or original ~= nil
      and trial.goodness.deviance * (warning_of(trial, "poor_fit") and LEAST_GAIN or 2) < original.goodness.deviance
end

---In a scan, an offset of half a turn in time looks much like 0 and 1 swapped, and hides that mistake in a good fit.
---@param fit qhi.Fit
---@return boolean
local function has_long_offset(fit)
  local offset = lists.find(fit.effects or {}, function(effect) return effect.name == "offset" end)
  local rate = 2 * math.sqrt(lists.sum(text.sorted_keys(fit.terms), function(name) return fit.terms[name] ^ 2 end))
  return offset ~= nil and math.abs(offset.value) * rate > math.pi / 2
end

---Terms that are named for the wrong qubits may be beyond what the circuits measure.
---@param counts qhi.Counts
---@param fit qhi.Fit?
---@param code string?
---@param is_named boolean
---@return boolean
local function is_suspect(counts, fit, code, is_named)
  if check.class(counts) ~= "qhi.counts" or (counts.qubits or math.huge) > MOST_QUBITS
    or #counts * counts.dimension > MOST_CELLS then
    return false
  end
  return code == "no_signal" or code == "incomplete" and is_named
    or fit ~= nil and (is_far_off(fit, counts) or has_long_offset(fit))
end

---A search among wrong counts is slow. On a full grid the paper's method shows at once which are those of a unitary.
---@param counts qhi.Counts
---@param listed string[]
---@return { mistake: string, counts: qhi.Counts }[]
local function promising(counts, listed)
  local all = lists.map(listed, function(mistake)
    local mended = failure.attempt(relabel.undone, counts, names_in(mistake))
    return mended and { mistake = mistake, counts = mended }
  end)
  local unitary = lists.filter(all, function(one)
    local quick = qhi.identify(one.counts, { method = "tso" })
    return quick and not warning_of(quick, "not_unitary")
  end)
  return unitary[1] and unitary or all
end

---@param mistake string
---@return string
local function described(mistake)
  return ("%s (--relabel %s)"):format(WORDS[mistake] or ("0 and 1 swapped on qubit " .. mistake:match "%d+$"),
    mistake)
end

---@param counts qhi.Counts
---@param fit qhi.Fit?
---@param code string? why there is no fit
---@param options table
---@return string?
function trials.advice(counts, fit, code, options)
  local is_named = options.terms ~= nil
  if options.relabel or not is_suspect(counts, fit, code, is_named) then
    return nil
  end
  local original = fit and is_far_off(fit, counts) and (fit.goodness and fit or plain_fit(counts, options)) or nil
  local found = lists.map(promising(counts, candidates(counts, is_named)), function(one)
    local trial = plain_fit(one.counts, options)
    return trial and explains(trial, original, counts) and { mistake = one.mistake, fit = trial } or nil
  end)
  local best = lists.least(found, function(one) return assert(one).fit.goodness.deviance end)
  if not best then
    return nil
  end
  local ways = {}
  for _, one in ipairs(found) do
    if one.fit.goodness.deviance < 1.5 * best.fit.goodness.deviance + 25 then
      ways[#ways + 1] = described(one.mistake)
      ways[#ways + 1] = not is_named and TWINS[one.mistake] and described(TWINS[one.mistake]) or nil
    end
  end
  return ("the counts fit %s with %s%s"):format(warning_of(best.fit, "poor_fit") and "far better" or "well", ways[1],
    ways[2] and (", or with %s. Each gives another H, so choose by how the counts were taken")
      :format(table.concat(ways, ", or with ", 2)) or "")
end

return trials
