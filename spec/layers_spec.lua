-- Calls go downward only.
local support = require "spec.support"

local LAYERS = {
  "version", "core", "base", "algebra", "protocol", "experiment", "tomography", "likelihood", "chip", "planning",
  "results", "formats", "era", "sweep", "init", "cli",
}

local function layer_of(module)
  return module == "qhi" and "init" or module:match "^qhi%.([%w_]+)"
end

-- The modules that each one requires, by name. The library's protocols are users' scripts, so they stand above all.
local function requirements()
  local graph = {}
  for path in support.output_of("find lua -name '*.lua' ! -path '*/library/*' -o -name init.lua"):gmatch "[^\n]+" do
    local module = path:match("^lua/(.*)%.lua$"):gsub("/init$", ""):gsub("/", ".")
    graph[module] = {}
    for required in support.read(path):gsub("%-%-[^\n]*", ""):gmatch "[^'\"]require ?%(?\"(qhi[%w_.]*)\"" do
      table.insert(graph[module], required)
    end
  end
  return graph
end

local function upward_calls(graph)
  local height, faults = {}, {}
  for k, layer in ipairs(LAYERS) do
    height[layer] = k
  end
  for module, required in pairs(graph) do
    assert(height[layer_of(module)], module .. " lies in no layer")
    for _, other in ipairs(required) do
      faults[#faults + 1] = height[layer_of(other)] > height[layer_of(module)] and module .. " > " .. other or nil
    end
  end
  return faults
end

local function find_cycle(graph)
  local state = {}
  local function visit(module)
    if state[module] then
      return state[module] == "open" and module or nil
    end
    state[module] = "open"
    for _, other in ipairs(graph[module] or {}) do
      local cycle = visit(other)
      if cycle then
        return module .. " > " .. cycle
      end
    end
    state[module] = "closed"
  end
  for module in pairs(graph) do
    local cycle = visit(module)
    if cycle then
      return cycle
    end
  end
end

describe("the Lua modules #process", function()
  it("require no folder above their own", function()
    assert.same({}, upward_calls(requirements()))
    assert.same({ "qhi.base.a > qhi.formats.b" }, upward_calls { ["qhi.base.a"] = { "qhi.formats.b" } })
  end)

  it("require one another in no cycle", function()
    assert.is_nil(find_cycle(requirements()))
    assert.truthy(find_cycle { a = { "b" }, b = { "a" } })
  end)
end)
