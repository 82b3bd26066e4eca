-- A saved fit in place of H, for `qhi simulate` and `qhi plan`: its terms, its effects and its readout.
local arguments = require "qhi.cli.arguments"
local effects = require "qhi.likelihood.model.effects"
local failure = require "qhi.base.failure"
local fitted_device = require "qhi.results.fitted_device"
local library = require "qhi.protocol.library"
local lists = require "qhi.base.lists"
local simulator = require "qhi.likelihood.model.simulate"
local summary = require "qhi.results.summary"
local terminal = require "qhi.cli.terminal"

local saved_device = {}

---Reads the fit, and lets it answer for the flags that were not given.
---@param given string? H as it was typed
---@param options table
---@return qhi.Fit? fit nil if that names no saved fit
function saved_device.open(given, options)
  if not (given and given:find "%.json$" and given:sub(1, 1) ~= "@") then
    return nil
  end
  local fit = arguments.fit(given, "TERMS")
  if fit.protocol and not (options.plan or options.protocol[1]) then
    options.protocol[1] = library.protocols[fit.protocol.name] and fit.protocol.name
      or failure.mistake(("%s holds no script: say with --protocol what is to be run"):format(given))
  elseif not (fit.protocol or options.plan or options.protocol[1]) then
    options.unit = options.unit or fit.unit
    options.qubits = options.qubits or fit.qubits or math.tointeger(math.log(fit.dimension, 2))
      or failure.mistake(("%s is not a fit of qubits: give the circuits with --plan"):format(given))
  end
  for _, warning in ipairs(fit.warnings) do
    terminal.say(("%s: %s"):format(given, summary.warning(warning)))
  end
  return fit
end

---@param fit qhi.Fit
---@param found qhi.TypedExperiment which gains the fit's device, but for what the flags gave
---@param path string of the fit
---@param is_guess boolean for a plan, whose fit will look for the other effects too
function saved_device.fill(fit, found, path, is_guess)
  local plan = found.plan --[[@as qhi.WithColumns]]
  local noise = fitted_device.options(fit, plan)
  if (fit.protocol ~= nil) ~= (plan.protocol ~= nil) then
    failure.mistake(path .. (fit.protocol and " is the fit of a protocol, and this plan has none"
      or " is a fit of the terms of H, which cannot go with a protocol"))
  elseif fit.protocol then
    local given = {}
    for name, value in pairs(found.noise.set or {}) do
      given[name] = type(value) == "table" and value[1] or value
    end
    local _ <close>, values = fitted_device.of_plan(fit, plan, given, path)
    found.H = values
  elseif found.unit and found.unit ~= fit.unit then
    failure.bad_data("%s has times in %s, but the plan has them in %s", path, fit.unit or "no unit", found.unit)
  else
    found.H, found.unit = fit.H or fit.terms, fit.unit
    noise.terms, noise.known = not fit.chip and simulator.terms_of(fit) or nil, fit.known
    noise.effects = lists.joined(noise.effects,
      lists.filter(fit.effects or {}, function(entry) return effects.named(entry.name).spoil end))
  end
  noise.effects = noise.effects[1] and lists.joined(is_guess and { "auto" } or {}, noise.effects)
  found.noise = lists.merged(noise, found.noise)
end

return saved_device
