---@meta

---@class qhi.Worker a copy of this process, which is ended when this is closed
---@field wait fun(self: qhi.Worker)

---@class qhi.Core
---@field start_worker fun(work: fun()): qhi.Worker? nil if none can start. From then on OpenBLAS uses one thread
---@field stop_blas_threads fun() until OpenBLAS next needs them. No other thread may be in it
---@field processors fun(): integer those that this process may run on
