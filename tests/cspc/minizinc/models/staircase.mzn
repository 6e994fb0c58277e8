% Monotone lists.
include "globals.mzn";

array [1..3] of var 1..4: up;
array [1..3] of var bool: lit;
constraint increasing(up) /\ decreasing(lit) /\ increasing([lit[3], up[1] > 1]);
constraint strictly_decreasing([5, up[3], up[1]]);
