-- The flags of a whole chip.
local core = require "qhi.core"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local graph = require "qhi.algebra.chip_graph"

local chip = {}

---@param command table
function chip.declare_graph(command)
  command:option("--graph", "The chip: chain, ring, grid:ROWSxCOLUMNS, heavy-hex:ROWSxCOLUMNS, or a file with the two "
    .. "qubits of an edge on each line. Fits every term on a qubit or an edge; --terms Z,ZZ,XX+YY then gives patterns.")
    :argname "GRAPH"
  command:option("--coupling-map", "In place of --graph: a file of a device's couplers, whose qubit 0 is the rightmost "
    .. "of a label, as in Qiskit."):argname "FILE"
end

---@param path string
---@param first integer? the number of the first qubit
---@return qhi.Edges
local function read_edges(path, first)
  local source = files.read(path)
  return failure.within(path .. ": ", function()
    return require("qhi.formats.chip").read_edges(core.decode(source) --[[@as string]], first)
  end)
end

---@param options table
---@return qhi.Graph?
function chip.graph(options)
  if options.coupling_map and options.graph then
    failure.mistake "--graph cannot go with --coupling-map"
  elseif options.coupling_map then
    return { coupling_map = read_edges(options.coupling_map, 0), physical = options.physical }
  elseif options.physical and not options.qasm then
    failure.mistake "--physical needs --coupling-map"
  elseif options.graph and not graph.is_name(options.graph) then
    return read_edges(options.graph)
  end
  return options.graph
end

---@param H qhi.Hamiltonian?
---@return integer? qubits the last that a term such as X3Z4 names, if the terms have that form
function chip.last_qubit(H)
  local last
  for name in pairs(type(H) == "table" and H or {}) do
    for digits in name:gmatch "[XYZ](%d%d?%d?%d?%d?)" do
      last = math.max(last or 1, tonumber(digits))
    end
  end
  return last
end

return chip
