% Globals that our library replaces, in a context where the standard library must still decompose them.
include "globals.mzn";
array [1..3] of var 0..2: x;
array [1..9] of var bool: holds;
constraint holds[1] <-> all_different(x);
constraint holds[2] <-> cumulative(x, [2, 1, 2], [1, 1, 1], 2);
constraint holds[3] <-> disjunctive(x, [1, 0, 2]);
constraint holds[4] <-> disjunctive_strict(x, [1, 0, 2]);
constraint holds[5] <-> lex_less([x[1], x[2]], [x[3], x[1]]);
constraint holds[6] <-> increasing(x);
constraint holds[7] <-> diffn([x[1], x[2]], [x[3], 0], [1, 2], [1, 1]);
constraint holds[8] <-> alldifferent_except(x, {0});
constraint holds[9] <-> global_cardinality(x, [0, 1], [1, 0], [2, 1]);
