---@meta

---@class qhi.ResumableJob
---@field resume fun(self: qhi.ResumableJob, seconds: number): boolean whether there is more to do

---@class qhi.Core
---@field resumable_job fun(job: fun()): qhi.ResumableJob? nil where there are no fibers
---@field pause fun() the job that is running, if any
