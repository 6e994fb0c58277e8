% Tasks that share workers.
include "globals.mzn";

array [1..5] of int: days = [3, 2, 4, 1, 2];
array [1..5] of var 0..12: start;
var int: finish;
constraint cumulative(start, days, [2, 1, 2, 3, 1], 3);
constraint start[1] + 3 <= start[4];
constraint forall (i in 1..5) (finish >= start[i] + days[i]);
solve minimize finish;
