-- The public surface as a whole: all of it bears misuse, and is documented and annotated.
local core = require "qhi.core"
local qhi = require "qhi"
local support = require "spec.support"
local text = require "qhi.base.text"

local function methods_of(object)
  for name, meta in pairs(debug.getregistry()) do
    if name == getmetatable(object) then
      return meta.methods
    end
  end
  return getmetatable(object).__index
end

-- Every export that can be reached from the module or from one of these objects, by its name in the manual.
local function exports_of(calls)
  local found = {}
  local function collect(prefix, members)
    for name, member in pairs(members) do
      if type(member) == "table" and not name:find "^__" and member ~= qhi.protocols then
        collect(prefix .. name .. ".", member)
      elseif type(member) == "function" and not name:find "^__" then
        found[prefix .. name] = member
      end
    end
  end
  collect("qhi.", qhi)
  for name, arguments in pairs(calls) do
    if name:find ":" then
      collect(name:match ".*:", methods_of(arguments[1]))
    end
  end
  return found
end

local function wrong_values()
  return {
    false, true, 0, -1, 0.5, 0 / 0, math.huge, -math.huge, 1e300, 1e-320, 1 << 40, math.mininteger, math.maxinteger,
    "", "\0", {}, { {} }, { 0 / 0 }, { { 1, 2, 3 }, { 4 } }, { X = math.huge }, { X = 1e308,
      Y = 1e308 }, { [true] = 1 },
    { kraus = 1 }, { re = { 1 }, im = { 1, 2 } }, type, coroutine.create(type), io.stdin,
      qhi.identity(1), qhi.identity(3),
    qhi.identity(2) * 0, qhi.identity(4) * 1e308, qhi.identity(2) * 1e308 * 10, support.random_matrix(2, 3, 1),
    qhi.probes.product(20), support.plan(20), qhi.counts(support.plan(2)),
  }
end

-- Calls `try` with a copy of a table in which one entry, at any depth, is replaced.
local function each_corruption(original, wrong, try, depth)
  for key, value in pairs(original) do
    local copy = {}
    for other, kept in pairs(original) do
      copy[other] = kept
    end
    local function try_with(replacement)
      copy[key] = replacement
      try(copy)
    end
    for k = 0, #wrong do
      try_with(wrong[k])
    end
    if type(value) == "table" and not getmetatable(value) and depth < 3 then
      each_corruption(value, wrong, try_with, depth + 1)
    end
  end
end

local function is_finite(result)
  local matrix = getmetatable(result) == "qhi.matrix" and result or type(result) == "table" and result.H
  local size = matrix and matrix:norm() or type(result) == "number" and result or 0
  return size == size
end

describe("every export", function()
  local folder, remove = support.folder()
  local calls = require "spec.surface"(folder)
  local exports = exports_of(calls)
  teardown(remove)

  it("is listed in spec/surface.lua", function()
    assert.same(text.sorted_keys(exports), text.sorted_keys(calls))
  end)

  for _, name in ipairs(text.sorted_keys(calls)) do
    it("bears wrong types, shapes, NaN, Inf and huge sizes: " .. name, function()
      local call, count, faults = exports[name], #calls[name], {}
      assert.is_nil((select(3, call(table.unpack(calls[name]))) and not name:find "svd" or nil))
      each_corruption(calls[name], wrong_values(), function(arguments)
        local finished, result, message, code = pcall(call, table.unpack(arguments, 1, count))
        local fault = not finished and (result:find "attempt to" or result:find "memory"
          or result:find "for iterator" or result:find "concat") and result
          or finished and result == nil and message and type(code) ~= "string" and "no code: " .. message
          or finished and not name:find "^matrix" and not is_finite(result) and "NaN"
        faults[fault or ""] = fault and true or nil
      end, 1)
      assert.same({}, faults)
    end)
  end

  it("is in the manual", function()
    local manual = support.read "docs/api.md"
    for name, arguments in pairs(calls) do
      assert.truthy(manual:find("`" .. name .. "[( ]"), name)
      local options = arguments[#arguments]
      local _, message = pcall(exports[name], table.unpack(table.move({ { unknown = 1 } }, 1, 1, #arguments,
        table.move(arguments, 1, #arguments, 1, {}))))
      for key in (type(options) == "table" and tostring(message):match "unknown option.*; expected (.*)" or "")
        :gmatch "[%w_]+" do
        assert.truthy(manual:find("`" .. key .. "`", 1, true), name .. ": " .. key)
      end
    end
  end)

  it("is annotated, and so is all that the C code exports #process", function()
    local declared = support.output_of "cat src/binding/*.d.lua"
    for name in pairs(core) do
      assert.truthy(declared:find("@field " .. name .. " fun", 1, true)
        or declared:find("function core." .. name .. "(", 1, true), name)
    end
    for name, export in pairs(exports) do
      local _, wrapped = debug.getupvalue(export, 1)
      assert.truthy(debug.getinfo(export).what ~= "C" or type(wrapped) == "function"
        or declared:find("@field " .. name:match "[%w_]+$" .. " fun"), name)
    end
    for path in select(2, support.run "find lua scripts -name '*.lua'"):gmatch "[^\n]+" do
      for comment, name, parameters in support.read(path):gmatch "\n\n(%-?%-?[^\0]-)function ([%w_.:]+)%(([^)]*)%)" do
        comment = comment:match ".*\n\n(.*)" or comment
        for parameter in (comment:find "\n +local $" and "" or parameters):gmatch "[%w_.]+" do
          assert.truthy(comment:find("@param " .. parameter .. " ", 1, true),
            ("%s: %s: %s"):format(path, name, parameter))
        end
      end
    end
  end)
end)
