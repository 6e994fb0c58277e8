% Sorting, and the positions of extremes.
include "globals.mzn";

array [1..3] of var 1..3: score;
array [1..3] of var 1..3: sorted;
constraint sort(score, sorted) /\ arg_max(score) = 2 /\ member(score, 1);
