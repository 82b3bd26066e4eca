-- The arguments that several commands share.
local check = require "qhi.base.check"
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local json = require "qhi.formats.json"
local lists = require "qhi.base.lists"
local plans = require "qhi.experiment.plan"
local qhi = require "qhi"
local terminal = require "qhi.cli.terminal"
local text = require "qhi.base.text"
local typed = require "qhi.cli.typed"

local arguments = {}

---@param digits string
---@return number?, string?
function arguments.number(digits)
  return text.parse(digits), ("expected a number, got '%s'"):format(digits)
end

---@param digits string
---@return integer?, string?
function arguments.integer(digits)
  return math.tointeger(digits:find "^%-?%d+$" and tonumber(digits) or text.parse(digits) or 0.5),
    ("expected a whole number, got '%s'"):format(digits)
end

---@param listed string
---@return number[]?, string?
function arguments.numbers(listed)
  local numbers = {}
  for digits in (listed .. ","):gmatch "%s*(.-)%s*," do
    local number, problem = arguments.number(digits)
    if not number then
      return nil, problem
    end
    numbers[#numbers + 1] = number
  end
  return numbers
end

local MOST_LISTED_QUBITS = 1 << 20

---@param given string a list such as 5,3,8, in which FIRST:LAST stands for a run in either direction
---@return integer[]?, string?
function arguments.qubits(given)
  local qubits = {}
  for entry in (given .. ","):gmatch "%s*(.-)%s*," do
    local first, last = entry:match "^(%d+):(%d+)$"
    first, last = arguments.integer(first or entry), arguments.integer(last or entry)
    if not (first and last) or #qubits + math.abs(last - first) > MOST_LISTED_QUBITS then
      return nil, ("expected qubits such as 5,3,8 or 0:7, got '%s'"):format(entry)
    end
    for qubit = first, last, first <= last and 1 or -1 do
      qubits[#qubits + 1] = qubit
    end
  end
  return qubits
end

---Terms such as ZX=0.78,IX=0.1 or X=6.25MHz, or a matrix in a .npy file.
---@param given string?
---@param flag string
---@param defined qhi.TermList? whose own names keep their case
---@param unit qhi.Unit? of the times
---@return qhi.Hamiltonian?
function arguments.hamiltonian(given, flag, defined, unit)
  if given and given:sub(1, 1) == "@" then
    local listed = arguments.terms(given)
    return type(listed) == "table" and listed or arguments.hamiltonian(listed, flag, nil, unit)
  elseif given == "none" then
    return {}
  end
  if not given or given:find "%.npy$" then
    return given and terminal.need(terminal.with_arguments(qhi.load, given, { format = "npy" }))
  end
  local terms = {}
  for entry in (given .. ","):gmatch "(.-)," do
    local name, digits = entry:match "^%s*([^=]-)%s*=%s*(.-)%s*$"
    name = name and (type(defined) == "table" and defined[name] and name or name:upper())
    local value = name and typed.term(digits, unit, flag)
    if not value or terms[name] then
      failure.mistake(("%s: expected terms such as ZX=0.78,IX=0.1 or X=6.25MHz, each once, got '%s'")
        :format(flag, entry))
    end
    terms[name] = value
  end
  return terms
end

---@param path string
---@param flag string
---@return qhi.Fit
function arguments.fit(path, flag)
  local fit, message, code = terminal.with_arguments(qhi.load, path, { format = "fit" })
  return fit or failure.raise(code, ("%s: %s"):format(flag, message))
end

---A LIST, "none", or @FILE, which holds a LIST or a JSON object of named parameters over weighted words.
---@param given string?
---@return qhi.TermList?
function arguments.terms(given)
  if not given or given:sub(1, 1) ~= "@" then
    return given and given:upper()
  end
  local path = given:sub(2)
  local source = failure.within(path .. ": ", core.decode, files.read(path))
  if source:find "^%s*[{[]" then
    return failure.within(path .. ": ", json.read, source)
  end
  local listed = source:gsub("#[^\r\n]*", ""):gsub("%s*%+%s*", "+"):gsub("[%s,]+", ","):match "^,?(.-),?$"
  return (listed:gsub("([^,=]+)([^,]*)", function(name, value) return name:upper() .. value end))
end

---@param readout number[]? as --readout gives it: one chance, a pair, or a pair for each qubit
---@return qhi.Readout|qhi.Readout[]|nil
function arguments.readout(readout)
  if not readout or #readout <= 2 then
    return readout and (#readout == 1 and readout[1] or readout)
  end
  return lists.map(readout, function(chance, k) return k % 2 == 1 and { chance, readout[k + 1] } or nil end)
end

---@param given string?
---@param defined qhi.TermList?
---@param unit qhi.Unit? of the times
---@return string? effects with each term's name in the case of the model's
function arguments.effects(given, defined, unit)
  return given and typed.effects(given, unit):gsub(":([IXYZixyz%d+]+)%f[^%w_+]", function(name)
    return ":" .. (type(defined) == "table" and defined[name] and name or name:upper())
  end)
end

---@param given string?
---@param unit qhi.Unit? of the times
---@param flag string?
---@return qhi.Target?
function arguments.target(given, unit, flag)
  if given and not given:find "=" and not given:find "%.npy$" then
    terminal.with_arguments(qhi.gate, given)
    return given
  end
  return arguments.hamiltonian(given, flag or "--target", nil, unit)
end

---Runs a Lua script that must return an object of one class.
---@param path string
---@param class string
---@return any object
---@return string source
function arguments.script(path, class)
  local source = files.read(path)
  local chunk = terminal.need(loadfile(path, "t"))
  local object = chunk()
  if class == "qhi.plan" and plans.is(object) then
    return object, source
  elseif class == "qhi.plan" and type(object) == "table" then
    object = qhi.plan(object)
  elseif object == nil then
    failure.raise("bad_data", ("%s: the script returns nothing: end it with `return %s { ... }`"):format(path, class))
  elseif check.class(object) ~= class then
    failure.raise("bad_data",
      ("%s: expected the script to return %s { ... }, got %s"):format(path, class, check.describe(object)))
  end
  return object, source
end

return arguments
