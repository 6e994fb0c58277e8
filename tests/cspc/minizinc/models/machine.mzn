% One machine, and a job that may take no time.
include "globals.mzn";

array [1..3] of var 0..3: start;
var 0..2: last;
constraint disjunctive(start, [2, 1, last]);
constraint disjunctive_strict([start[2], start[3]], [1, last]);
