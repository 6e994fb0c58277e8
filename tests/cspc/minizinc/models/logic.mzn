% Every connective.
include "globals.mzn";

array [1..5] of var bool: b;
var 0..4: i;
constraint xorall(b) /\ (b[1] -> b[2] xor b[3]);
constraint (b[4] <-> not b[5]) \/ b[i];
constraint b[1] < b[2] \/ sum(b) = i;
