% Bounds on how often each shift is worked.
include "globals.mzn";

array [1..5] of var 1..4: shift;
constraint global_cardinality_closed(shift, [1, 2, 4], [1, 0, 2], [2, 1, 3]);
