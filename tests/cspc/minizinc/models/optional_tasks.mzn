% Tasks that may be left out, one that always is, and one that never is.
include "disjunctive_opt.mzn";
include "cumulative_opt.mzn";
array [1..3] of var opt 1..3: start;
constraint disjunctive([start[1], start[2], start[3], <>], [2, 1, 1, 3]);
constraint disjunctive([start[1], start[2], 3], [1, 0, 1]);
constraint cumulative(start ++ [2], [2, 2, 1, 1], [1, 2, 1, 1], 2);
