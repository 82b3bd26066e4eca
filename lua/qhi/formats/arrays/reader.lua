-- The arrays of an HDF5 or netCDF file, from the optional module that runs the real libraries.
local failure = require "qhi.base.failure"
local rocks = require "qhi.base.rocks"

local reader = {}

---@class qhi.StoredArray
---@field number integer its place in the file's listing
---@field path string
---@field member string? of a compound type
---@field identity string?
---@field problem string? why it cannot be read
---@field kind "integer"|"real"|"text"|nil
---@field dimensions { length: integer, scale: string?, label: string? }[]
---@field units string? these are its attributes
---@field unit string?
---@field name string?
---@field long_name string?
---@field coordinates string?
---@field CLASS string?
---@field NAME string?

local MOST_VERDICT_BYTES = 512

---The marks are those of src/hdf5/process.h.
---@param bytes string|qhi.Bytes
---@param ... string
---@return string answer
---@return string message
local function run(bytes, ...)
  local hdf5 = rocks.need("qhi.hdf5", "reading HDF5 or netCDF") --[[@as qhi.Hdf5]]
  local output, problem = hdf5.run_reader(bytes, ...)
  output = output or ""
  if output:sub(1, 1) ~= "\1" then
    failure.raise("missing_rock", ("reading HDF5 or netCDF needs qhi's program hdf5-reader, which did not start: %s")
      :format(problem and problem:match "[^:]*$":sub(2) or "are libhdf5 and libnetcdf installed?"))
  end
  local stop, code, message = output:match("()\2(%S+) ([^\2\3]*)\3$", math.max(1, #output - MOST_VERDICT_BYTES))
  if not stop then
    failure.bad_data("the file is damaged: the HDF5 or netCDF library could not get through it")
  elseif code ~= "ok" then
    failure.raise(code, message)
  end
  return output:sub(2, stop - 1), message
end

---@param bytes string|qhi.Bytes
---@return qhi.StoredArray[]
function reader.list(bytes)
  local listed = {}
  for line in run(bytes):gmatch "[^\n]+" do
    local array = { number = #listed + 1, path = "", dimensions = {} }
    for key, value in line:gmatch "([^=\t]+)=([^\t]*)\t" do
      if key == "length" then
        table.insert(array.dimensions, { length = math.tointeger(tonumber(value)) or math.maxinteger })
      elseif value ~= "" and (key == "scale" or key == "label") then
        array.dimensions[#array.dimensions][key] = value
      elseif value ~= "" then
        array[key] = value
      end
    end
    listed[#listed + 1] = array
  end
  return listed
end

---@param bytes string|qhi.Bytes
---@param shape integer[]
---@param columns string[] as src/hdf5/table.h describes them
---@return string rows of CSV, one line for each point
---@return integer unfilled the lines that are empty
function reader.table(bytes, shape, columns)
  local rows, unfilled = run(bytes, table.concat(shape, " "), table.unpack(columns))
  return rows, math.tointeger(tonumber(unfilled)) or 0
end

return reader
