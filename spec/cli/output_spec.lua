local support = require "spec.support"

describe("the command's output #process", function()
  local folder, remove
  before_each(function() folder, remove = support.folder() end)
  after_each(function() remove() end)

  local function run(line)
    return support.run(('PATH="$PWD/scripts:$PATH" && cd %s && %s'):format(folder, line))
  end

  local function succeeds(line)
    local status, output, complaints = run(line)
    assert.equal(0, status, complaints)
    return output
  end

  local function keeps(name, line)
    local before = support.read(folder .. "/" .. name)
    local status, _, complaints = run(line)
    assert.equal(2, status, line)
    assert.matches("may hold measurements.*%-%-force", complaints)
    assert.equal(before, support.read(folder .. "/" .. name))
  end

  it("replaces no measurements, in whatever form, unless it is forced", function()
    succeeds "qhi plan --qubits 1 --out plan.csv && qhi plan --qubits 2 --out plan.csv && qhi simulate X=1 > run.csv"
    succeeds "sed -i '$s/,,,,$/,,7,,/' plan.csv && gzip -k run.csv && ln -s run.csv link"
    support.write(folder .. "/scan.txt", "delay\tsignal\n0\t0.02\n10\t0.4\n")
    for _, name in ipairs { "plan.csv", "run.csv.gz", "link", "scan.txt" } do
      keeps(name, "qhi plan --qubits 1 --out " .. name)
    end
    keeps("run.csv", "qhi simulate X=2 --out run.csv")
    keeps("plan.csv", "qhi identify run.csv --report plan.csv")
    keeps("plan.csv", "qhi channel run.csv --report plan.csv")
    keeps("plan.csv", "qhi plan --qubits 1 --qasm .")
    succeeds "qhi plan --qubits 1 --out plan.csv --force && qhi simulate X=2 --out run.csv --force"
    assert.matches(",,\n$", support.read(folder .. "/plan.csv"))
  end)

  it("replaces its own reports and simulations, until these are edited", function()
    succeeds "qhi simulate X=1 > run.csv && qhi simulate X=1 --out run.csv"
    succeeds "qhi channel run.csv --report page.html && qhi channel run.csv --target x --report page.html"
    if require("qhi.core").is_stamped(folder .. "/run.csv") then -- some file systems keep no stamps
      succeeds "qhi simulate X=1 --seed 2 --out run.csv"
    end
    succeeds "echo 1,Z+,X,0,5 >> run.csv"
    keeps("run.csv", "qhi simulate X=1 --out run.csv")
  end)

  it("replaces no notes, scripts or pages of the user's, however like its own they look", function()
    succeeds "qhi simulate X=1 > run.csv && qhi identify run.csv --report page.html --csv terms.csv"
    succeeds "qhi plan --qubits 1 > plan.csv && cp $OLDPWD/spec/released/stored_30df0ab/report.html old.html"
    local function read(name) return support.read(folder .. "/" .. name) end
    for _, content in ipairs {
      "remember the attenuator\n", '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n<p>our log</p>',
      (read "page.html":gsub("No warnings", "Checked by the night shift")), read "page.html" .. "<p>after cooling</p>",
      (read "old.html":gsub("</body>", "<p>after cooling</p>%0")), (read "old.html":gsub("<h2>", "<p>ours</p>%0", 1)),
      (read "old.html":gsub("<h2>", "<h2>Log</h2>%0", 1)), (read "old.html":gsub("<h2>", "<pre>ours</pre>%0", 1)),
      read "terms.csv" .. "the fridge was warm\n", read "terms.csv" .. read "terms.csv":match "\n(.*)",
      "name,kind,qubits,value,error\nf01,frequency,1,5.1,0.1\n", "# ask before running\n" .. read "plan.csv",
    } do
      support.write(folder .. "/mine", content)
      keeps("mine", "qhi identify run.csv --report mine")
      keeps("mine", "qhi simulate X=1 --out mine")
    end
    for _, name in ipairs { "page.html", "old.html", "terms.csv", "plan.csv", "/dev/null" } do
      succeeds(("rm mine && cat %s > mine && qhi identify run.csv --csv mine"):format(name))
    end
  end)

  it("replaces none of its inputs, even if it is forced", function()
    succeeds "qhi simulate X=1 --out run.csv && ln -s run.csv link"
    succeeds "echo X,Z > t && echo Z=0.1 > k && echo 1 2 > edges"
    support.write(folder .. "/p.lua", 'return { probes = { "Z+" }, measure = { "Z" } }')
    assert(require("qhi").gate "x":save(folder .. "/x.npy"))
    for line in ([[
      p.lua: plan --plan p.lua --out p.lua
      p.lua: simulate X=1 --plan p.lua --out ./p.lua
      p.lua: identify run.csv --plan p.lua --report p.lua
      t: identify run.csv --terms @t --csv t
      k: identify run.csv --terms X --known @k --report k
      k: plan @k --out k
      k: plan --qubits 1 --gate g --define k --qasm circuits --out k
      edges: plan ZZ=0.1 --graph edges --out edges
      x.npy: simulate x.npy --out x.npy
      x.npy: channel run.csv --target x.npy --report x.npy
      run.csv: identify link --csv run.csv
      run.csv: channel - --report link < run.csv
    ]]):gmatch "[^ \n][^\n]+" do
      local name, command = line:match "(.-): (.*)"
      local before = support.read(folder .. "/" .. name)
      local status, _, complaints = run("qhi " .. command .. " --force")
      assert.matches("would overwrite a file that this command reads", complaints)
      assert.same({ 2, before }, { status, support.read(folder .. "/" .. name) })
    end
  end)

  it("puts no two outputs in one file", function()
    succeeds "qhi simulate X=1 > run.csv && ln -s new link"
    for _, line in ipairs { "identify run.csv --csv new --report new", "identify run.csv --csv ./new --report link",
      "plan --qubits 1 --qasm new --out new/circuit-01.qasm", "identify run.csv --csv log > log" } do
      assert.equal(2, (run("qhi " .. line .. " --force")), line)
      succeeds "test ! -e new"
    end
    succeeds "qhi identify run.csv --csv /dev/null --report /dev/null && qhi plan --qubits 1 --qasm a --out a/plan.csv"
  end)

  it("keeps a circuit that was edited, and changes nothing else in its folder", function()
    succeeds "qhi plan --qubits 1 --qasm . && echo 'x q[0];' >> circuit-07.qasm"
    keeps("circuit-07.qasm", "qhi plan --qubits 2 --qasm .")
    succeeds "test -e circuit-01.qasm && qhi plan --qubits 2 --qasm . --force && test ! -e circuit-07.qasm"
  end)

  it("adds to a descriptor that it is given by name", function()
    local table_text = succeeds "qhi simulate X=1"
    for _, way in ipairs { "/dev/stdout >> log", "/dev/fd/3 3>> log", "/dev/stderr 2>> log", "out >> log" } do
      succeeds("ln -sf /dev/stdout out && echo 1 2 3 > log && qhi simulate X=1 --out " .. way)
      assert.equal("1 2 3\n" .. table_text, support.read(folder .. "/log"))
    end
    assert.equal("a\n" .. table_text .. "b\n",
      succeeds "(echo a; qhi simulate X=1 --out /dev/stdout; echo b) > log && cat log")
    assert.equal(table_text, succeeds "mkfifo pipe && (qhi simulate X=1 --out pipe & cat pipe)")
  end)

  it("fails if any of it is lost", function()
    for _, line in ipairs {
      "echo 'print(1)' | qhi run -", "echo 'io.write((\"x\"):rep(1e6))' | qhi run -",
      "echo 'io.write(1) os.exit(true)' | qhi run -", "qhi --version", "qhi plan --help",
    } do
      local status, _, complaints = run(line .. " > /dev/full")
      assert.equal(1, status, line)
      assert.matches("^qhi: cannot write the output", complaints)
    end
    assert.equal(3, (run "echo 'os.exit(3)' | qhi run -"))
  end)

  it("is no table whose times a fit would refuse", function()
    for _, command in ipairs { "simulate X=1", "plan --qubits 1" } do
      local status, output, complaints = run("qhi " .. command .. " --times 0,1e-7,1e7")
      assert.same({ 1, "" }, { status, output })
      assert.matches("factor of 1e12", complaints)
    end
  end)
end)
