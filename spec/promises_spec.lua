-- The two promises: programs written for a released commit keep working, and what it stored opens whole.
-- The scripts in spec/released are frozen. To see that they hold for their own commit, build it in another folder and
-- name that folder in QHI_RELEASED.
local support = require "spec.support"

local PROMISES = {
  program = "still runs, with every public name and option",
  commands = "still runs, with every flag of the command",
  stored = "still opens whole: counts, journals, plans, fits and a sweep's folder",
}

for commit, suffix in pairs { ["917c999"] = ".lua", ["30df0ab"] = "_30df0ab.lua" } do
  describe(("what was written for commit %s #process"):format(commit), function()
    for script, promise in pairs(PROMISES) do
      it(promise, function()
        local folder, remove = support.folder()
        finally(remove)
        support.output_of(('PATH="${QHI_RELEASED:-$PWD}/scripts:$PATH" && cp -R spec/released/. %s'):format(folder)
          .. (" && cd %s && qhi run %s%s"):format(folder, script, suffix))
      end)
    end
  end)
end
