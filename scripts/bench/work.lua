-- Prints the figures of one of works.lua, in whichever build of qhi runs this. Arguments: NAME QUBITS.
package.path, package.cpath = "scripts/bench/?.lua;" .. package.path, package.cpath .. ";build/?.so"
local work = require("works")[arg[1]](math.tointeger(tonumber(arg[2])) or arg[2])
print(work.seconds, work.answer, work.variance or 0, work.longest)
