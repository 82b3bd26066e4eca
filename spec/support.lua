-- What many specs share.
local assert = require "luassert"

local support = {}

-- The path of a file of real hardware counts, which the project does not ship. Returns nil if it is absent.
function support.shared(name)
  local path = "../shared/data/" .. name
  local file = io.open(path)
  return file and file:close() and path
end

-- Asserts that two matrices agree in the Frobenius norm.
function support.near(expected, actual, tolerance)
  local distance = (expected - actual):norm()
  assert(distance <= tolerance, ("matrices differ by %g, more than %g"):format(distance, tolerance))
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

-- A new empty folder, and a function that removes it.
function support.folder()
  local _, output = support.run "mktemp -d"
  local path = output:gsub("\n$", "")
  return path, function()
    os.execute("rm -rf " .. support.quote(path))
  end
end

return support
