-- The whole bring-up of scripts/protocols, with its simulated device and its journals.
local measure = require "measure"

return function()
  local quiet = setmetatable({ print = function() end }, { __index = _G })
  local script, start = assert(loadfile("scripts/protocols/bring_up.lua", "t", quiet)), measure.now()
  local fit = script(assert(os.getenv "BENCH_FOLDER"))
  assert(#fit.warnings == 0, "the joint fit has a warning")
  measure.line("bring-up of two transmons", "s %s; MiB %s", measure.goal(measure.now() - start, "<=", 60),
    measure.goal(measure.memory(), "<=", 1024))
end
