-- What many specs share.
local assert = require "luassert"
local qhi = require "qhi"

local support = {}

-- The path of a file of real hardware counts, which the project does not ship. Returns nil if it is absent.
function support.shared(name)
  local path = (os.getenv "QHI_HARDWARE_DATA" or "") .. "/" .. name
  local file = os.getenv "QHI_HARDWARE_DATA" and io.open(path)
  return file and file:close() and path
end

-- Asserts that two matrices agree in the Frobenius norm.
function support.near(expected, actual, tolerance)
  local distance = (expected - actual):norm()
  assert(distance <= tolerance, ("matrices differ by %g, more than %g"):format(distance, tolerance))
end

-- A plan of product probes and cube settings, unless the options say otherwise.
function support.plan(qubits, options)
  options = options or {}
  options.probes = options.probes or qhi.probes.product(qubits, options.sample and 6)
  options.measure = options.measure or qhi.measure.cube(qubits)
  return qhi.plan(options)
end

-- A protocol that does nothing, for its columns.
function support.protocol(levels, columns, setting)
  return qhi.protocol { levels = levels, columns = columns, setting = setting, steps = function() return {} end }
end

-- A complex matrix with no structure.
function support.random_matrix(rows, columns, seed)
  return require("qhi.core").gaussian(rows, columns, seed)
end

function support.random_unitary(dimension, seed)
  return qhi.polar(support.random_matrix(dimension, dimension, seed))
end

function support.traceless(H)
  return H - qhi.identity((H:size())) * (H:trace() / H:size())
end

-- The two-qubit Hamiltonian of the paper's Section VI.
support.PAPER_H = qhi.matrix {
  { 5, 0.1, "3i", "4i" }, { 0.1, -1, 1.8, 0.9 }, { "-3i", 1.8, 2, "0.7i" }, { "-4i", 0.9, "-0.7i", 3 },
}

function support.damping(gamma)
  return { qhi.matrix { { 1, 0 }, { 0, math.sqrt(1 - gamma) } }, qhi.matrix { { 0, math.sqrt(gamma) }, { 0, 0 } } }
end

-- Every circuit of some counts with its outcomes, to compare as plain tables.
function support.listed(counts)
  local rows = {}
  for circuit in counts:circuits() do
    circuit.counts, rows[#rows + 1] = counts:get(circuit), circuit
  end
  return rows
end

-- Asserts that a fit has every true term, and that each of its terms lies within this many of its own sigmas of the
-- truth. Inflated errors would pass that, so none may exceed `most_error`, by default 8% of the largest true term.
function support.within_errors(truth, fit, sigmas, most_error)
  local largest = 0
  for name, value in pairs(truth) do
    if value ~= 0 and not name:find "^I+$" then
      assert(fit.terms[name], "the fit lacks " .. name)
      largest = math.max(largest, math.abs(value))
    end
  end
  assert(next(fit.terms), "the fit has no terms")
  for name, value in pairs(fit.terms) do
    assert.near(truth[name] or 0, value, sigmas * fit.errors[name], name)
    assert.near(0, fit.errors[name], most_error or 0.08 * largest, "the error of " .. name)
  end
end

-- Runs a check with the vector kernels, and again with their portable fallbacks.
function support.on_both_kernels(check)
  check()
  require("qhi.core").use_portable_kernels(true)
  local passed, problem = pcall(check)
  require("qhi.core").use_portable_kernels(false)
  return passed or error(problem, 0)
end

-- Asserts that a call raises a message that holds this plain text.
function support.raises(fragment, call, ...)
  local ok, message = pcall(call, ...)
  assert(not ok, "expected an error that says: " .. fragment)
  assert(tostring(message):find(fragment, 1, true), ("expected %q in: %s"):format(fragment, message))
end

-- Asserts that a call returned nil, a message that holds this plain text, and this code.
function support.fails(code, fragment, result, message, actual_code)
  assert.is_nil(result)
  assert.equal(code, actual_code, message)
  assert(message:find(fragment, 1, true), ("expected %q in: %s"):format(fragment, message))
end

-- The warning of a fit that has this code, if any.
function support.warning(fit, code)
  for _, warning in ipairs(fit.warnings) do
    if warning.code == code then
      return warning
    end
  end
end

function support.quote(word)
  return "'" .. word:gsub("'", [['\'']]) .. "'"
end

function support.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read "a"
end

function support.write(path, content)
  local file <close> = assert(io.open(path, "wb"))
  assert(file:write(content))
  return path
end

-- Runs a shell command. Returns its exit status, standard output and standard error.
function support.run(command)
  local errors = os.tmpname()
  local pipe = assert(io.popen(("(%s) 2>%s"):format(command, errors)))
  local output = pipe:read "a"
  local _, _, status = pipe:close()
  local complaints = support.read(errors)
  os.remove(errors)
  return status, output, complaints
end

-- Runs a shell command that must succeed. Returns its standard output and standard error.
function support.output_of(command)
  local status, output, complaints = support.run(command)
  assert.equal(0, status, complaints)
  return output, complaints
end

-- A new empty folder, and a function that removes it.
function support.folder()
  local _, output = support.run "mktemp -d"
  local path = output:gsub("\n$", "")
  return path, function()
    os.execute("rm -rf " .. support.quote(path))
  end
end

return support
