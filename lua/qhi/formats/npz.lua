-- NumPy's .npz: one array of it, or its arrays as the columns of a table.
local failure = require "qhi.base.failure"
local frames = require "qhi.formats.frames"
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"
local npy = require "qhi.formats.npy"

local npz = {}

---@param archive qhi.Zip
---@return string[]
local function names_in(archive)
  return lists.map(archive.names, function(name) return name:match "^(.*)%.npy$" end)
end

---@param archive qhi.Zip
---@param options qhi.ReadOptions
---@return boolean
function npz.holds_columns(archive, options)
  local names = names_in(archive)
  local has_probes = options.probe or options.protocol
    or lists.find(names, function(name) return headings.read(name).ranks.probe end)
  return #names > 1 and not options.choice.wanted.array and (has_probes or options.columns) ~= nil
end

---@param archive qhi.Zip
---@param options qhi.ReadOptions
---@return string bytes
function npz.one_array(archive, options)
  return archive:read(options.choice:one_of("array", names_in(archive)) .. ".npy")
end

---An array that cannot be a column is passed over, unless it is named as one or could label the rows.
---@param archive qhi.Zip
---@param options qhi.ReadOptions
---@return qhi.Frame
function npz.frame(archive, options)
  local values, unread = {}, {}
  for _, name in ipairs(names_in(archive)) do
    local bytes = archive:read(name .. ".npy")
    local read, failed = failure.attempt(npy.values, bytes)
    values[name] = read or ""
    unread[#unread + 1] = failed and { name = name, failed = failed, labels = failure.attempt(npy.labels, bytes) }
  end
  local frame = frames.of_columns(values, options)
  for _, array in ipairs(unread) do
    if array.labels == frame.length or frames.is_wanted(array.name, options) then
      failure.raise(array.failed.code, ("array %s: %s"):format(array.name, array.failed.message))
    end
  end
  return frame
end

return npz
