OPENQASM 3.0;
include "stdgates.inc";
qubit[1] q;
h q[0];
p(5*pi/4) q[0];
