-- The two promises: programs written for a released commit keep working, and what it stored opens whole.
-- The scripts in spec/released are frozen. To see that they hold for their own commit, build it in another folder and
-- name that folder in QHI_RELEASED.
local support = require "spec.support"

local PROMISES = {
  program = "still runs, with every public name and option",
  commands = "still runs, with every flag of the command",
  stored = "still opens whole: counts, journals, plans, fits and a sweep's folder",
}

local RELEASES = {
  ["917c999"] = { version = "0.1.0", suffix = ".lua" },
  ["30df0ab"] = { version = "0.1.0", suffix = "_30df0ab.lua" },
}

for commit, release in pairs(RELEASES) do
  describe(("what was written for commit %s #process"):format(commit), function()
    it("is told from later work by its version, as a sweep needs", function()
      assert.not_equal(release.version, require("qhi").version)
    end)

    for script, promise in pairs(PROMISES) do
      it(promise, function()
        local folder, remove = support.folder()
        finally(remove)
        support.output_of(('PATH="${QHI_RELEASED:-$PWD}/scripts:$PATH" && cp -R spec/released/. %s'):format(folder)
          .. (" && cd %s && qhi run %s%s"):format(folder, script, release.suffix))
      end)
    end
  end)
end
