---@meta
-- qhi.hdf5, the optional module.

---@class qhi.Hdf5
local hdf5 = {}

---Gives a file to hdf5-reader, with the arguments of src/hdf5/main.c after the first.
---@param bytes string|qhi.Bytes
---@param ... string
---@return string? output nil if it could not be started
---@return string? problem
function hdf5.run_reader(bytes, ...) end

return hdf5
