OPENQASM 3.0;
include "stdgates.inc";
// qhi: probe X+ setting X time 40 shots 1000
qubit[1] q; // qhi's qubit 1, at the left of a label, is q[0]
bit[1] c; // from its highest bit down, this is qhi's outcome
reset q;
ry(pi/2) q[0];
barrier q;
delay[40ns] q;
barrier q;
ry(-pi/2) q[0];
c[0] = measure q[0];
