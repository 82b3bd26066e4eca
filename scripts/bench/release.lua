-- Builds an older release beside this tree, and times the same work in it.
local measure = require "measure"

local RELEASE = "30df0ab"

---The fit stops within a small part of an error, and the information is needed to 2%.
local SAME_ANSWER, SAME_VARIANCE = 1e-4, 0.02

---No work may take a tenth longer than it did.
local MOST_RATIO = 1.1

---@return boolean built false where git does not have it
local function build()
  if os.getenv "BENCH_RELEASE" then
    return true
  elseif not os.execute(("git cat-file -e %s:scripts/qhi 2>/dev/null"):format(RELEASE)) then
    return false
  end
  assert(os.execute(([[
    release=$BENCH_FOLDER/release
    [ -d "$release" ] || { mkdir "$release" && git archive %s | tar -x -C "$release"; } &&
    MAKEFLAGS= make -s -j"$(nproc)" -C "$release" module]]):format(RELEASE)), "the release did not build")
  return true
end

---@param name string of one of works.lua
---@param qubits integer|string
---@param ours bench.Work
return function(name, qubits, ours)
  if not build() then
    return measure.line("", "%s was not run: it needs a git checkout with that commit", RELEASE)
  end
  local pipe = io.popen(('"${BENCH_RELEASE:-$BENCH_FOLDER/release}/scripts/qhi" run scripts/bench/work.lua %s %s')
    :format(name, qubits))
  local seconds, answer, variance = pipe:read("n", "n", "n")
  assert(pipe:close(), "the release failed")
  assert(math.abs(ours.answer - answer) <= SAME_ANSWER * answer, "the answers disagree")
  assert(math.abs((ours.variance or 0) - variance) <= SAME_VARIANCE * variance, "the errors disagree")
  measure.line("", "%s against %s in %s, ratio %s", measure.spell(ours.seconds), measure.spell(seconds), RELEASE,
    measure.goal(ours.seconds / seconds, "<=", MOST_RATIO))
end
