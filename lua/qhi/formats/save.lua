-- The methods that write an object in its file format. Each writer is loaded when it is first needed.
local check = require "qhi.base.check"
local counts = require "qhi.experiment.counts"
local estimates = require "qhi.tomography.estimate"
local failure = require "qhi.base.failure"
local files = require "qhi.base.files"
local matrix = require "qhi.algebra.matrix"
local plan = require "qhi.experiment.plan"

local save = {}

local PLAN_HEADER = "^(.-)\"?probe\"?[,;\t]\"?setting\"?[,;\t]\"?shots\"?([,;\t].*)"

---A spreadsheet may have saved the table with other separators, quotes and line ends.
---@param path string of a plain file
---@return "blank"|"filled"|nil state nil unless it is a table that plan:save wrote
function save.state_of_plan(path)
  local file <close> = io.open(path, "rb")
  local blank_row, has_columns
  local start = file and file:read(1 << 16)
  if not (start and (start:find "probe" or start:find "^# qhi ")) or not file:seek "set" then
    return nil
  end
  for line in file:lines() do
    line = line:gsub("^\xef\xbb\xbf", ""):gsub("\r$", "")
    has_columns = has_columns or line:find '^"?# qhi columns: '
    local is_row = line:find "[^%s,;]" and not line:find '^"?#'
    if is_row and not blank_row then
      local before, columns = line:match(PLAN_HEADER)
      if not (columns and (has_columns or before:find "^\"?time[^,;\t]*[,;\t]$")) then
        return nil
      end
      local separator = columns:sub(1, 1)
      if columns:find "\r" then -- lines that end in CR alone have been through an editor
        return "filled"
      end
      local labels = 2 + select(2, before:gsub(separator, ""))
      blank_row = "^" .. ("[^" .. separator .. "]*" .. separator):rep(labels) .. "%d+"
        .. columns:gsub("[^" .. separator .. "]", "") .. "$"
    elseif is_row and not line:gsub('"[^"]*"', ""):find(blank_row) then
      return "filled"
    end
  end
  return blank_row and "blank"
end

---A script that makes a plan is often run again after its table has been filled in.
---@param path string
local function spare_filled_plan(path)
  if files.place(path).replaceable and save.state_of_plan(path) == "filled" then
    failure.raise("io", path .. ": this table has counts filled in, so it is kept: remove it, or choose another name")
  end
end

local CHECKS = { counts = counts.check, plan = plan.check }

---@param methods table
---@param name string of the class, as in "matrix"
---@param content_of fun(object: any, path: string): qhi.Content
---@param guard fun(path: string)?
local function add_save(methods, name, content_of, guard)
  methods.save = failure.public(function(object, path)
    (CHECKS[name] or check.is)(object, name .. ":save", "qhi." .. name)
    local content = content_of(object, check.is(path, name .. ":save: path", "string"))
    if guard then
      guard(path)
    end
    return files.write(path, content)
  end)
end

---@param saved qhi.Counts
---@return qhi.Content
local function counts_table(saved)
  return require("qhi.formats.table").pieces(saved)
end

---@param saved qhi.Plan
---@return qhi.Content
local function plan_table(saved)
  return require("qhi.formats.table").plan_pieces(saved)
end

---@param fit qhi.Fit
---@param path string
---@return qhi.Content
local function fit_file(fit, path)
  if path:lower():find "%.csv$" then
    return require("qhi.formats.chip").terms_csv(fit)
  end
  return require("qhi.formats.fit").write(fit, true)
end

add_save(matrix.methods, "matrix", function(a) return require("qhi.formats.npy").from_matrix(a) end)
add_save(counts.methods, "counts", counts_table)
add_save(plan.methods, "plan", plan_table, spare_filled_plan)
add_save(estimates.methods, "fit", fit_file)

plan.methods.qasm = failure.public(function(...) return require("qhi.formats.qasm").of_circuit(...) end)

return save
