% Sums over a sliding window, and a reified global.
include "globals.mzn";

array [1..5] of var 0..2: x;
constraint sliding_sum(2, 3, 3, x);
constraint all_different(x[1..3]) \/ x[5] = 0;
