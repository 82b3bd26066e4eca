-- What has been worked out from a file, kept while --each reads one experiment of it after another.
local memo = {}

---@alias qhi.Memo table<function, table>

---Calls `make(input, ...)` once for each input. Its other arguments must not depend on what is selected, and the caller
---must not change what it gives.
---@param kept qhi.Memo? nil for a single read
---@param make function
---@param input any
---@param ... any
---@return any ...
function memo.call(kept, make, input, ...)
  if not kept then
    return make(input, ...)
  end
  kept[make] = kept[make] or {}
  kept[make][input] = kept[make][input] or table.pack(make(input, ...))
  return table.unpack(kept[make][input], 1, kept[make][input].n)
end

return memo
