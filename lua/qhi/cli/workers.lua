-- One function for many indices, on several cores. Copies of this process divide the tasks as those of a sweep do.
local claims = require "qhi.sweep.claims"
local core = require "qhi.core"
local failure = require "qhi.base.failure"

local workers = {}

local RESULT = "js"

---@class qhi.Share what one process needs to take part. Its files have no names, so none is left behind.
---@field claims qhi.Claims
---@field results file*
---@field worker qhi.Worker?

local SHARES = {
  ---@param shares qhi.Share[]
  __close = function(shares)
    for _, share in ipairs(shares) do
      local _ <close> = share.claims
      local _ <close> = share.results
      local _ <close> = share.worker
    end
  end,
}

---@param processes integer
---@param count integer of tasks
---@return qhi.Share[] shares fewer, or none, where there is no room for temporary files
local function open_shares(processes, count)
  local shares, has_name, path = setmetatable({}, SHARES), pcall(os.tmpname)
  if has_name then
    for _ = 1, processes do
      local results = io.tmpfile()
      local own = results and failure.attempt(claims.open, path, count)
      shares[#shares + 1] = own and { claims = own, results = results } or nil
    end
    os.remove(path)
  end
  return shares
end

---@param share qhi.Share
---@param count integer
---@param run fun(index: integer)
local function run_unclaimed(share, count, run)
  for index = 1, count do
    if failure.attempt(share.claims.take, share.claims, index) then
      run(index)
      failure.attempt(share.claims.give_back, share.claims, index)
    end
  end
end

---The last one is cut short if its worker was killed, or the disk is full.
---@param file file*
---@param results table<integer, string>
local function read_results(file, results)
  local written, at = file:seek "set" and file:read "a" or "", 1
  while true do
    local is_whole, index, result, next_at = pcall(string.unpack, RESULT, written, at)
    if not is_whole then
      return
    end
    results[index], at = result, next_at
  end
end

---A task that a worker did not finish is run again here, so what it raises is raised as it would be with no workers.
---@param count integer
---@param processes integer with this one
---@param task fun(index: integer): string
---@param progress qhi.ProgressCallback?
---@return string[] results by index
function workers.map(count, processes, task, progress)
  local results = {}
  local function run_here(index)
    results[index] = task(index)
    if progress then
      progress(index / count, ("%d of %d"):format(index, count))
    end
  end
  local shares <close> = processes > 1 and open_shares(processes, count) or setmetatable({}, SHARES)
  for k = 2, #shares do
    local share = shares[k]
    share.worker = core.start_worker(function()
      run_unclaimed(share, count, function(index)
        assert(share.results:write(RESULT:pack(index, task(index))))
        assert(share.results:flush())
      end)
    end)
  end
  if shares[1] then
    run_unclaimed(shares[1], count, run_here)
  end
  for _, share in ipairs(shares) do
    if share.worker then
      share.worker:wait()
      read_results(share.results, results)
    end
  end
  for index = 1, count do
    if not results[index] then
      run_here(index)
    end
  end
  return results
end

return workers
