-- What the chip's benchmark cases share: a random chain, and its files for chip.py.
local graph = require "qhi.algebra.chip_graph"
local json = require "qhi.formats.json"
local files = require "qhi.base.files"
local words = require "qhi.algebra.chip_words"

local data = { TIME = 0.3 }

---All twelve terms a site: those on a qubit within 1 of zero, and those on an edge within 0.5.
---@param qubits integer
---@return qhi.Terms
function data.chain(qubits)
  local H = {}
  math.randomseed(qubits)
  for _, name in ipairs(graph.terms(qubits, "chain", 2, "the chain")) do
    local word = words.parse(name, qubits)
    H[words.short(word)] = (2 * math.random() - 1) * 2 / #word
  end
  return H
end

---@param folder string
---@param H qhi.Terms
---@param source qhi.Plan
function data.write(folder, H, source)
  local circuits = {}
  for circuit in source:circuits() do
    circuits[#circuits + 1] = circuit
  end
  files.write(folder .. "/terms.json", json.write(H))
  files.write(folder .. "/circuits.json", json.write(circuits))
end

---@param module string that it needs
---@param arguments string
---@return string? output nil if the module is missing
function data.python(module, arguments)
  if not os.execute(('"${BENCH_PYTHON:-false}" -c "import %s" 2>/dev/null'):format(module)) then
    return nil
  end
  local pipe = io.popen('OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1 monoprop_NUM_THREADS=1 '
    .. '"$BENCH_PYTHON" scripts/bench/chip.py ' .. arguments)
  local output = pipe:read "a"
  assert(pipe:close(), "chip.py failed")
  return output
end

return data
