---@meta

---@class qhi.ResumableJob
---@field resume fun(self: qhi.ResumableJob, seconds: number?): has_more: boolean, instructions: integer?

---@class qhi.Core
---@field resumable_job fun(job: fun(), guard: fun()?): qhi.ResumableJob? the guard is called before each resumption
---@field pause fun() the job that is running, if any
