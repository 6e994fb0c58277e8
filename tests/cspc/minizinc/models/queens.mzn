% Eight queens, on a smaller board.
include "globals.mzn";

int: n = 6;
array [1..n] of var 1..n: q;
constraint all_different(q);
constraint all_different([q[i] + i | i in 1..n]) /\ all_different([q[i] - i | i in 1..n]);
