local qhi = require "qhi"
local support = require "spec.support"

-- Each task leaves a mark, and one can be made to kill its own process or to fail.
local SCRIPT = [[
local qhi = require "qhi"
return qhi.sweep {
  over = { shots = { 100, 1000, 10000 }, axis = { "X", "Y" } }, repeats = 4, seed = 6,
  run = function(point, seed)
    if point.shots == 1000 and point.axis == "Y" then
      os.execute(os.getenv "KILL" and "kill -9 $PPID" or os.getenv "MEANWHILE" or ":")
      assert(not os.getenv "FAIL", "the laser is off")
    end
    io.stderr:write "<task>"
    local plan = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1), shots = point.shots }
    local fit = qhi.identify(qhi.simulate({ [point.axis] = 0.5 }, plan, { seed = seed }))
    return { mse = (fit.terms[point.axis] - 0.5) ^ 2, converged = fit.converged }
  end,
}
]]

describe("a sweep", function()
  it("seeds each task by the sweep's seed, its point and its repeat alone", function()
    local function seeds(values, repeats, seed)
      return qhi.sweep { over = { n = values }, repeats = repeats, seed = seed,
        run = function(_, given) return { seed = given } end }:run().rows
    end
    local few = seeds({ 1000 }, 2, 1)
    assert.same(few[2], seeds({ 5, 1e3 }, 3, 1)[5])
    assert.not_equal(few[1].seed, few[2].seed)
    assert.not_equal(few[1].seed, seeds({ 1000 }, 2, 2)[1].seed)
  end)

  it("gives means with standard errors, and log-log slopes", function()
    local sign = 1
    local results = qhi.sweep { over = { x = { 1, 10, 100 } }, repeats = 2, run = function(point)
      sign = -sign
      return { y = 3 * (1 + 0.1 * sign) / point.x ^ 2 }
    end }:run()
    assert.near(0.03, results:means "y"[2].mean, 1e-15)
    assert.near(0.003, results:means "y"[2].error, 1e-15)
    assert.near(-2, results:slopes("x", "y")[1].slope, 1e-12)
    assert.near(0.1 / (math.sqrt(2) * math.log(10)), results:slopes("x", "y")[1].error, 1e-12)
  end)

  it("shares its tasks, and loses none, where the file system has no locks", function()
    local folder, remove = support.folder()
    local core = require "qhi.core"
    local lock_bytes, runs, jobs, finished = core.lock_bytes, 0, {}, {}
    finally(function()
      core.lock_bytes = lock_bytes
      remove()
    end)
    core.lock_bytes = function() return true end
    local sweep = qhi.sweep { repeats = 60, run = function(_, seed)
      runs = runs + 1
      coroutine.yield()
      return { seed = seed }
    end }
    for k = 1, 3 do
      jobs[k] = coroutine.wrap(function() return assert(sweep:run { out = folder }) end)
    end
    repeat
      for k = 1, 3 do
        finished[k] = finished[k] or jobs[k]()
      end
    until finished[1] and finished[2] and finished[3]
    assert.is_true(runs >= 60 and runs <= 66, runs)
    assert.same({ 0, finished[1].rows }, { finished[3].pending, finished[3].rows })
    assert.truthy(finished[1].rows[60].seed)
  end)
end)

describe("qhi sweep #process", function()
  local folder, remove
  before_each(function()
    folder, remove = support.folder()
    support.write(folder .. "/sweep.lua", SCRIPT)
  end)
  after_each(function() remove() end)

  local function sweep(out, launcher)
    local status, _, complaints =
      support.run(("%s scripts/qhi sweep %s/sweep.lua --out %s"):format(launcher or "", folder,
      support.quote(folder .. "/" .. out)))
    return status, select(2, complaints:gsub("<task>", "")), complaints
  end

  local function same_as_a_lone_run(out)
    assert.equal(0, (sweep "lone"))
    for _, name in ipairs { "results.csv", "means.csv", "slopes.csv", "mse-shots.svg" } do
      assert.equal(support.read(folder .. "/lone/" .. name), support.read(folder .. "/" .. out .. "/" .. name))
    end
  end

  it("writes a row for each point and repeat, and does nothing twice", function()
    assert.same({ 0, 24 }, { table.unpack({ sweep "out" }, 1, 2) })
    local written = support.read(folder .. "/out/results.csv")
    assert.matches("^axis,shots,repeat,converged,mse\nX,100,1,true,[%d.e-]+\nX,100,2,", written)
    assert.equal(25, select(2, written:gsub("\n", "")))
    assert.equal(0, (select(2, sweep "out")))
  end)

  it("goes on after kill -9, even from a torn line", function()
    assert.equal(16, (select(2, sweep("out", "KILL=1"))))
    local log = folder .. "/out/tasks/0.log"
    support.write(log, support.read(log):sub(1, -20))
    assert.equal(9, (select(2, sweep "out")))
    same_as_a_lone_run "out"
  end)

  it("reports a failed task with its point, runs the others, and tries it again", function()
    local status, tasks, complaints = sweep("out", "FAIL=1")
    assert.same({ 1, 20 }, { status, tasks })
    assert.matches('axis = "Y", shots = 1000 %(repeat 3%): .*the laser is off', complaints)
    assert.equal(4, (select(2, sweep "out")))
    same_as_a_lone_run "out"
  end)

  it("notices a changed script, and keeps what the old one gave", function()
    sweep "out"
    support.write(folder .. "/sweep.lua", (SCRIPT:gsub("0%.5", "0.6")))
    assert.matches("changed", (select(3, sweep "out")))
    support.write(folder .. "/sweep.lua", SCRIPT)
    assert.equal(0, (select(2, sweep "out")))
  end)

  it("opens a folder of the first format", function()
    support.run(("cp -r spec/fixtures/sweep_format_1 %s/out"):format(folder))
    support.write(folder .. "/sweep.lua", support.read(folder .. "/out/script.txt"))
    assert.equal(0, (select(2, sweep "out")))
    assert.equal("x,repeat,half,name\n1,1,0.5,a b\n3,1,1.5,a b\n", support.read(folder .. "/out/results.csv"))
  end)

  it("says so when it goes on with the rows of another version", function()
    assert.not_matches("warning", (select(3, sweep("new", "FAIL=1"))) .. (select(3, sweep "new")))
    support.output_of(("cp -R spec/released/stored_30df0ab/sweep %s/old"):format(folder))
    support.write(folder .. "/sweep.lua", support.read "spec/released/stored_30df0ab/sweep.txt")
    assert.not_matches("warning", (select(3, sweep("old", "OLD=1"))))
    for _ = 1, 2 do
      local status, _, complaints = sweep "old"
      assert.equal(0, status)
      assert.equal(("warning (mixed_versions): the table has 4 rows from qhi 0.1.0 and 2 rows from qhi %s")
        :format(qhi.version), complaints:match "^(.-)%. Fits")
    end
    assert.equal("mixed_versions", dofile(folder .. "/sweep.lua"):run { out = folder .. "/old" }.warnings[1].code)
  end)

  it("keeps a table or a plot of the user's, whenever it came into the folder", function()
    for _, name in ipairs { "means.csv", "slopes.csv", "results.csv", "tasks/claims" } do
      support.output_of(("cd %s && rm -rf new && mkdir -p new/tasks && echo mine > new/%s"):format(folder, name))
      assert.same({ 1, 0 }, { table.unpack({ sweep "new" }, 1, 2) })
      assert.equal(("%s/new/%s\n"):format(folder, name), (support.output_of("find " .. folder .. "/new -type f")))
    end
    local means, picture = folder .. "/out/means.csv", folder .. "/out/mse-shots.svg"
    assert.matches("means.csv is not as the sweep",
      (select(3, sweep("out", "MEANWHILE='echo mine > " .. means .. "'"))))
    assert.equal("mine\n", support.read(means))
    os.remove(means)
    assert.same({ 0, 0 }, { table.unpack({ sweep "out" }, 1, 2) })
    same_as_a_lone_run "out"

    for path, complaint in pairs { [means] = "is kept", [picture] = "not drawn" } do
      local edited = support.read(path):gsub("mse", "error")
      support.write(path, edited)
      assert.matches(complaint, (select(3, sweep "out")))
      assert.equal(edited, support.read(path))
      os.remove(path)
    end
  end)

  it("keeps an edited table in a folder of version 0.1.0", function()
    support.output_of(("cp -R spec/released/stored_30df0ab/sweep %s/old"):format(folder))
    support.write(folder .. "/sweep.lua", support.read "spec/released/stored_30df0ab/sweep.txt")
    support.output_of(("echo 8,,,64 >> %s/old/means.csv"):format(folder))
    assert.matches("means.csv is not as the sweep", (select(3, sweep "old")))
  end)

  local MPIRUN = "timeout 60 mpirun --allow-run-as-root --oversubscribe -n 3 --mca oob_tcp_if_include lo"
    .. " --mca plm isolated"

  it("shares the tasks under mpirun", function()
    local status, tasks, complaints = sweep("out", "MEANWHILE='sleep 0.1' " .. MPIRUN)
    assert.same({ 0, 24 }, { status, tasks }, complaints)
    assert.truthy(io.open(folder .. "/out/tasks/1.log"))
    same_as_a_lone_run "out"
  end)

  it("finishes slow tasks that are tried again under mpirun, while another rank has nothing to do", function()
    support.write(folder .. "/sweep.lua", [[
      return require "qhi".sweep { over = { x = { 1, 2 } }, run = function(point)
        assert(point.x == 1 or not os.getenv "FAIL" and os.execute "sleep 0.6")
        return { y = 1 }
      end }
    ]])
    assert.equal(1, (sweep("out", "FAIL=1")))
    local status, _, complaints = sweep("out", MPIRUN)
    assert.equal(0, status, complaints)
    assert.equal("x,repeat,y\n1,1,1\n2,1,1\n", support.read(folder .. "/out/results.csv"))
  end)

  it("goes on under mpirun when a rank is killed only with --enable-recovery", function()
    local kill_once = "MEANWHILE=" .. support.quote(("mkdir %s/killed && kill -9 $PPID; sleep 0.5"):format(folder))
    assert.not_equal(0, (sweep("ended", kill_once .. " " .. MPIRUN .. " --mca odls_base_sigkill_timeout 0")))
    assert.is_nil(io.open(folder .. "/ended/results.csv"))
    os.remove(folder .. "/killed")
    sweep("out", kill_once .. " " .. MPIRUN .. " --enable-recovery")
    assert.is_true(os.remove(folder .. "/killed"))
    same_as_a_lone_run "out"
  end)

  it("leaves to a slow process only the task that it is on", function()
    local other = ("MEANWHILE= scripts/qhi sweep %s/sweep.lua --out %s/out"):format(folder, folder)
    local status, tasks, complaints = sweep("out", "MEANWHILE=" .. support.quote(other .. " && echo '<other>' >&2"))
    assert.same({ 0, 24 }, { status, tasks }, complaints)
    assert.matches("1 task left to the processes that are still running\n<other>\n<task>$", complaints)
    same_as_a_lone_run "out"
  end)

  it("takes over the task of a process that died while it ran", function()
    local other = ("KILL=1 scripts/qhi sweep %s/sweep.lua --out %s/out"):format(folder, folder)
    local status, tasks, complaints = sweep("out", "MEANWHILE=" .. support.quote(other))
    assert.same({ 0, 24 }, { status, tasks }, complaints)
    same_as_a_lone_run "out"
  end)

  for launcher, variables in pairs {
    ["a batch script of Slurm 26.05"] = "SLURM_JOB_ID=1 SLURM_STEP_ID=-5 SLURM_PROCID=0 SLURM_NTASKS=4",
    ["a shell from srun --pty"] = "SLURM_JOB_ID=1 SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4",
    ["one of an uneven job array"] = "SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=7"
      .. " SLURM_ARRAY_TASK_COUNT=4",
    ["a shell whose ls quotes names"] = "QUOTING_STYLE=c",
  } do
    it("does every task when it is alone in " .. launcher, function()
      support.output_of(("%s QHI=scripts/qhi sh scripts/sweep.sbatch %s/sweep.lua %s/a/b/out")
        :format(variables, folder, folder))
      assert.equal(25, select(2, support.read(folder .. "/a/b/out/results.csv"):gsub("\n", "")))
    end)
  end

  it("draws any text as it is written, in well-formed SVG", function()
    local path = folder .. "/plot.svg"
    for written, shown in pairs {
      ["a ]]> b"] = true, ["&#x3c;b&#x3e; &#xZ &amp;"] = true, ["<!-- </text>"] = true, ["\\U+003C \\n %1 Q1"] = true,
      ["µs ħ 😀"] = true, ["µ \xb5 \u{fffe} \u{d800} \xe2\x82"] = "µ ? ? ? ?", ["a\0b\27c"] = "a b c",
    } do
      local done = qhi.sweep { over = { x = { 1, 2 } }, run = function(point) return { [written] = point.x } end }:run()
      assert(done:plot(path, { x = "x", y = written, title = written, x_label = written }))
      local inside, texts = false, {}
      local parser = require("lxp").new {
        StartElement = function(_, name) inside, texts[#texts + 1] = name == "text" or inside, "" end,
        EndElement = function() inside = false end,
        CharacterData = function(_, piece) texts[#texts] = texts[#texts] .. (inside and piece or "") end,
      }
      assert(parser:parse(support.read(path)) and parser:parse())
      local wanted = shown == true and written or shown
      assert.equal(4, #require("qhi.base.lists").filter(texts, function(found) return found == wanted end), written)
    end
  end)

  it("keeps a user's text as text, in the shell, in gnuplot and in a cell", function()
    local mark = folder .. "/ran"
    local nasty = ("='\"`touch %s` $(touch %s)\n!touch %s\n@x"):format(mark, mark, mark)
    support.write(folder .. "/sweep.lua", ([[
      local nasty = %q
      return require "qhi".sweep { over = { x = { 1, 2 }, [nasty] = { nasty, "'" } },
        run = function(point) return { [nasty .. "y"] = point.x } end,
        plots = { p = { x = "x", y = nasty .. "y", title = "'" .. nasty, x_label = "''" .. nasty .. "\\" } } }
    ]]):format(nasty))
    local out = "o' `touch " .. mark .. "`"
    assert.equal(0, (sweep(out)))
    assert.is_nil(io.open(mark))
    assert.matches("='\"`touch ", support.read(("%s/%s/p.svg"):format(folder, out)), 1, true)
    assert.matches("^\"'='\"\"`touch", support.read(("%s/%s/results.csv"):format(folder, out)))
  end)
end)
