---@meta

---@class qhi.Core
---@field as_c_function fun(call: function): function
