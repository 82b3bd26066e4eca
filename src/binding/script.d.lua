---@meta

---@class qhi.Core
---@field as_c_function fun(call: function): function
---@field position fun(level: integer): string? "file.lua:12: ", or nil for a C function. Level 1 is the one that asks
